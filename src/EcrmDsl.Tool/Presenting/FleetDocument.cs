using EcrmDsl.Diagnostics;
using EcrmDsl.Sources;
using EcrmDsl.Tool.Answers;
using EcrmDsl.Tool.Documents;
using EcrmDsl.Tool.Wording;

namespace EcrmDsl.Tool.Presenting;

/// <summary>The documents of `check`, `solve` and `evaluate` for a fleet.</summary>
internal static class FleetDocument
{
    private const int MostActions = 7;
    private const int MostNames = 12;
    private const int MostRanked = 4;

    public static Document Of(FleetCheckAnswer answer)
    {
        var fleet = answer.Subject.Fleet!;
        var document = Document.Saying(FleetWords.Size(answer.Subject.Name, fleet) + ", no errors");
        document.Paragraph(FleetWords.Goal(fleet));
        document.Paragraph(FleetWords.Method(answer.Solver.Method));
        if (answer.Required.Count > 0)
            document.Paragraph("Requirements: " + string.Join("; ", answer.Required));
        if (answer.Declared.Count > 0)
            document.Paragraph("Declared policies: " + string.Join(", ", answer.Declared));
        if (answer.Tunable is { } rules)
            document.Paragraph("Policies to tune: " + string.Join(", ", rules));
        return document;
    }

    /// <summary>`rest` says where the whole policy is.</summary>
    public static Document Of(FleetAnswer answer, string rest)
    {
        var document = Opening.Of(answer.Subject);
        var solution = answer.Solution;
        document.Paragraph(FleetWords.Goal(answer.Subject.Fleet!));
        document.Gap();
        document.Heading("What to do now");
        WriteNow(document, solution, rest);
        document.Gap();
        WriteWorth(document, solution);
        var ranked = answer.Ranking;
        if (ranked is not [_, _, ..])
            return document;
        document.Gap();
        document.Heading("Order of priority now, by the gain for each unit of the limit");
        document.Table(
            ranked
                .Take(MostRanked)
                .Select(one => new[] { one.Unit, one.State, one.Action, Numbers.Short(one.Priority, 4) })
        );
        if (ranked.Count > MostRanked)
            document.Note($"... and {Numbers.Grouped(ranked.Count - MostRanked)} more; {rest}");
        return document;
    }

    public static Document Of(FleetEvaluationAnswer answer)
    {
        var (given, best) = answer.Compared;
        var fleet = answer.Subject.Fleet!;
        var document = Opening.Of(answer.Subject);
        document.Paragraph(FleetWords.Goal(fleet));
        document.Gap();
        document.Heading(Path.GetFileName(answer.Name));
        List<string[]> figures = [ValueRow(fleet, given, "exact")];
        if (best is { Worth.IsExact: true })
            figures.Add(["The optimum", FleetWords.Value(best.Worth)]);
        else if (best is not null)
            figures.AddRange(["The best policy found", FleetWords.Value(best.Worth)], BoundRow(best));
        document.KeyFigures([.. figures, .. AmountRows(fleet, given)]);
        WriteRequirements(document, given);
        if (best is not null)
            document.Paragraph(
                answer.Gap is not { } gap
                    ? "This policy breaks a requirement, so it is no rival to those that keep them."
                : best.Worth.IsExact && gap <= given.Margin + best.Worth.Margin
                    ? "This policy is as good as the optimum."
                : $"This policy is {(best.Worth.IsExact ? "" : "at most ")}{FleetWords.Gap(gap, best.Bound)} worse than the optimum."
            );
        return document;
    }

    /// <summary>The value, how far it can be from the best, and the requirements.</summary>
    public static void WriteWorth(Document document, FleetSolution solution)
    {
        var worth = solution.Worth;
        var fleet = solution.Solver.Problem.Fleet;
        List<string[]> figures =
        [
            ValueRow(
                fleet,
                worth,
                solution.Converged ? $"optimal, proven to within {Numbers.Bound(worth.Margin)}" : "NOT converged"
            ),
        ];
        if (!worth.IsExact)
            figures.Add(BoundRow(solution));
        if (!worth.IsExact && solution.Converged)
            figures.Add(["Gap", FleetWords.Gap(solution.Gap, solution.Bound), "the most left to gain"]);
        document.KeyFigures([.. figures, .. AmountRows(fleet, worth)]);
        if (!worth.IsExact && fleet.Objective.IsAverage)
            document.Note(
                $"The interval does not cover units that take more than {Numbers.Grouped(solution.Solver.Relaxed.Estimator.Steps / 4)} steps to forget their start."
            );
        WriteRequirements(document, worth);
    }

    public static string Who(UnitAction one, int groupSize) =>
        (
            groupSize == 1 ? one.Unit
            : one.Count == groupSize ? $"all {Numbers.Grouped(groupSize)} of {one.Unit}"
            : $"{Numbers.Grouped(one.Count)} of {one.Unit}"
        ) + (one.Probability < 1 ? $" (with a chance of {Numbers.Percent(one.Probability, 3)})" : "");

    /// <summary>The action that most units take comes last, and is not spelt out if it is everyone else's.</summary>
    private static void WriteNow(Document document, FleetSolution solution, string rest)
    {
        if (solution.Now is [])
        {
            document.Note(
                solution.Starts is null
                    ? $"That depends on the start, which is random; {rest}."
                    : "Every unit has ended."
            );
            return;
        }

        var sizes = solution.Worth.Rule.Roster.Groups.ToDictionary(group => group.Name, group => group.Count);
        var actions = solution.Now.GroupBy(one => one.Action).OrderBy(same => same.Sum(one => one.Count)).ToList();
        var shown = actions.Count <= MostActions ? actions : actions[^MostActions..];
        foreach (var same in shown)
        {
            var names = same.OrderByDescending(one => one.Priority).Select(one => Who(one, sizes[one.Unit])).ToList();
            var isTheRest = same == actions[^1] && actions.Count <= MostActions && names.Count > MostNames;
            document.Note(
                isTheRest
                    ? $"{same.Key}: {(actions.Count == 1 ? "all" : "the other")} {Numbers.Count(same.Sum(one => one.Count), "unit")}"
                : names.Count <= MostNames ? $"{same.Key}: {string.Join(", ", names)}"
                : $"{same.Key}: {string.Join(", ", names.Take(MostNames / 2))} and {Numbers.Grouped(names.Count - MostNames / 2)} more"
            );
        }
        if (shown.Count < actions.Count || shown.SkipLast(1).Any(same => same.Count() > MostNames))
            document.Note(
                $"For {(shown.Count < actions.Count ? Numbers.Count(actions.Count - shown.Count, "more action") + " and " : "")}the whole list, {rest}."
            );
    }

    private static string[] ValueRow(Fleet fleet, FleetWorth worth, string ifExact) =>
        [
            new QuestionWords(fleet.Sense, fleet.Objective).ValueName,
            FleetWords.Value(worth),
            worth.IsExact ? ifExact : $"95% interval; {Numbers.Count(worth.Episodes, "episode")}",
        ];

    private static string[] BoundRow(FleetSolution solution) =>
        ["No policy can do better than", FleetWords.Bound(solution), "proven"];

    private static IEnumerable<string[]> AmountRows(Fleet fleet, FleetWorth worth)
    {
        var digits = worth.IsExact ? 6 : 3;
        var how = worth.IsExact ? "" : ", sampled";
        if (!fleet.Objective.IsNeutral)
            yield return
            [
                new QuestionWords(fleet.Sense, fleet.Objective).MeanName,
                Numbers.Short(worth.Expected, digits),
                "what this policy averages" + how,
            ];
        foreach (var amount in worth.Tracked)
            yield return
            [
                $"Expected {amount.Name}",
                Numbers.Short(amount.Total, digits),
                (fleet.Objective.IsAverage ? "per step" : $"in all; {Numbers.Short(amount.PerStep, 3)} per step") + how,
            ];
    }

    private static void WriteRequirements(Document document, FleetWorth worth)
    {
        RequirementPart.Write(document, worth.Requirements);
        if (
            worth.Requirements.Any(status =>
                status.Requirement.EachStep is not null && status.Met && status.Left != status.Right
            )
        )
            document.Note("A limit of each step is shown at the step that comes nearest to it.");
        foreach (var status in worth.Requirements)
        {
            if (!worth.IsExact && status is { Met: true, Requirement.EachStep: null })
                document.Note(
                    $"`{status.Text}` is sampled, so it is kept only to within {Numbers.Short(status.Error, 2)}."
                );
            if (FleetWords.Finding(status, worth) is { } finding)
                document.Note(finding);
        }
    }
}
