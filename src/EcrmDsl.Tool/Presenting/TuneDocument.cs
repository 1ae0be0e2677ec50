using EcrmDsl.Diagnostics;
using EcrmDsl.Tool.Answers;
using EcrmDsl.Tool.Documents;
using EcrmDsl.Tool.Wording;

namespace EcrmDsl.Tool.Presenting;

/// <summary>The document of `tune`.</summary>
internal static class TuneDocument
{
    /// <summary>A screen lists the small losses of at most so many numbers.</summary>
    private const int MostRanges = 12;

    public static Document Of(TuneAnswer answer)
    {
        var subject = answer.Subject;
        var names = Words.Listed(answer.Ranked.Select(rule => rule.Family.Signature));
        var heading = $"{Path.GetFileName(subject.Name)}: tuning {names}";
        var document = Opening.Titled(subject.Name, heading, subject.Settings);
        document.Byline(heading);
        document.Paragraph(EstimateDocument.Asked(subject, answer.Ranked[0].Found).Goal);
        Write(document, answer);
        return document;
    }

    /// <summary>As a part of a report.</summary>
    public static void WriteSection(Document document, TuneAnswer? answer)
    {
        if (answer is null)
            return;
        document.Section("The best numbers for a simple rule");
        Write(document, answer);
    }

    /// <summary>The best rule in full, and the others in a table.</summary>
    private static void Write(Document document, TuneAnswer answer)
    {
        var rules = answer.Rules;
        var best = rules[0];
        document.Gap();
        document.Heading($"The best {(best.Exhaustive ? "is" : "that was found is")} {best.Call}");
        EstimateDocument.Write(document, best.Found, answer.Subject, Rival(best, answer.Subject.Objective!));
        if (best.Found.Requirements.Count > 0)
            document.Gap();
        document.Note(Method(best));
        document.Note(Flatness(best));
        document.Figure(page => LossCharts.Draw(page, best.Rule), screen => LossCharts.Sketch(screen, best.Rule));
        if (best.Line is { } line)
        {
            document.Gap();
            document.Code(line);
        }

        if (rules.Count == 1)
            return;
        document.Gap();
        document.Table(
            ["rule", "value", "95% interval", "tried"],
            rules.Select(rule => Row(rule, answer.Subject.Objective!))
        );
        var (first, second) = (best.Found, rules[1].Found);
        if (!(first.IsExact && second.IsExact) && first.Low <= second.High && second.Low <= first.High)
            document.Note("The first two are too close for these episodes to rank.");
    }

    private static string[] Row(TunedFields rule, Objective objective) =>
        [
            rule.Call,
            EstimateDocument.Figure(rule.Found, objective),
            rule.Found.IsRounded ? Words.RoundedBeliefs
            : rule.Found.IsExact ? "exact"
            : EstimateDocument.Interval(rule.Found),
            (rule.Exhaustive ? "all " : "") + Numbers.Grouped(rule.Tried),
        ];

    private static IEnumerable<string[]> Rival(TunedFields best, Objective objective)
    {
        if (best.Gap is not { } gap)
            yield break;
        var optimum = best.Rule.Rival;
        var loss = Words.Loss(gap, best.Found.Error + (optimum?.Error ?? 0), optimum?.Value ?? best.Bound!.Value);
        yield return optimum is null
            ? ["No policy beats", Numbers.Short(best.Bound!.Value, 6), $"against that, the rule {loss}"]
            : ["The optimum", Words.Figure(optimum.Value, optimum.Error, objective), $"the rule {loss}"];
    }

    private static string Method(TunedFields best)
    {
        var rule = best.Rule;
        var all = best.Candidates < 1e15 ? Numbers.Grouped((long)best.Candidates) : Numbers.Short(best.Candidates, 2);
        var tried = best.Exhaustive
            ? best.Candidates == 1
                ? "The one candidate was tried"
                : $"All {all} candidates were tried"
            : $"A search tried {Numbers.Grouped(best.Tried)} of the {all} candidates";
        var how =
            best.TriedExactly == best.Tried
                ? (
                    best.Found.IsRounded ? "."
                    : best.Tried == 1 ? " exactly."
                    : ", each exactly."
                )
            : best.ChosenExactly ? $" by episodes, and {Numbers.Grouped(best.TriedExactly)} of the best exactly."
            : best.Found.Sample is { } sample
                ? $" by episodes, and the winner again on {EstimateDocument.Episodes(best.Found, sample).Replace("episodes", "fresh episodes", StringComparison.Ordinal)}."
            : " by episodes, and the winner exactly.";
        var steps = rule
            .Family.Parameters.Where(one => one.Domain.Step is not null)
            .Select(one => $"`{one.Name}` went in steps of {Numbers.Exact(one.Domain.Step!.Value)}")
            .ToList();
        var excluded = rule.Excluded.Select(group => group.Told).ToList();
        if (best.Infeasible is > 0 and int infeasible)
            excluded.Add($"{Numbers.Grouped(infeasible)} {(infeasible == 1 ? "breaks" : "break")} a requirement");
        return tried
            + how
            + (steps.Count > 0 ? $" Here {Words.Listed(steps)}." : "")
            + (excluded.Count > 0 ? $" Of the candidates, {Words.Listed(excluded)}." : "")
            + (
                best.Gap is null
                    ? $" The optimum is not known; {Setting.Optimum} solves the whole model, if it can be."
                    : ""
            );
    }

    private static string Flatness(TunedFields best)
    {
        var axes = best.Rule.Family.Axes;
        string Told(int axis)
        {
            var (name, domain) = axes[axis];
            var texts = best.Rule.Flatness.Near[axis].Distinct().Select(domain.Text).ToList();
            return texts is [var only] ? $"{name} at {only} only"
                : domain.IsOrdered ? $"{name} from {texts[0]} to {texts[1]}"
                : $"{name} at {string.Join(" or ", texts)}";
        }

        var told = Enumerable.Range(0, Math.Min(axes.Length, MostRanges)).Select(Told);
        return $"The loss stays under {Numbers.Percent(Tuning.Flatness.Small)} with {Words.Listed(told)}"
            + (axes.Length > 1 ? ", while the other numbers stay." : ".")
            + (axes.Length > MostRanges ? " The JSON has the rest." : "");
    }
}
