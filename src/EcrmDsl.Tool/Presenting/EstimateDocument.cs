using EcrmDsl.Batches;
using EcrmDsl.Diagnostics;
using EcrmDsl.Tool.Answers;
using EcrmDsl.Tool.Documents;
using EcrmDsl.Tool.Wording;

namespace EcrmDsl.Tool.Presenting;

/// <summary>What policies are worth in a model that is not explored as a whole.</summary>
internal static class EstimateDocument
{
    public static Document Of(EstimateAnswer answer)
    {
        var (subject, found) = (answer.Subject, answer.Found);
        var model = Path.GetFileName(subject.Name);
        var name = Path.GetFileName(answer.Name);
        var document = new Document();
        document.Paragraph(
            found.Sample is { } sample
                ? $"{model}: too large to evaluate exactly, so {name} is judged by {Episodes(found, sample)}."
                : $"{model}: too large to solve on the side, so {name} is evaluated over the {Numbers.Count(found.Listed!.Value.Policy.Mdp.Size.States, "state")} that it reaches."
        );
        document.Gap();
        Write(document, found, subject, []);
        return document;
    }

    public static Document Of(EstimatesAnswer answer)
    {
        var subject = answer.Subject;
        var first = answer.Ranked[0].Found;
        var asked = Asked(subject, first);
        var document = new Document();
        document.Paragraph(
            $"{Path.GetFileName(subject.Name)}: too large to solve, so only the given policies are compared, under the model's own measure."
        );
        document.Paragraph(asked.Goal);
        document.Gap();
        string[] header =
        [
            "policy",
            "value",
            "95% interval",
            .. subject.Objective!.IsNeutral ? Array.Empty<string>() : ["mean"],
            .. first.Tracked.Value.Select(amount => amount.Name),
            .. first.Requirements.Take(1).Select(_ => "requirements"),
        ];
        string[] Row(string name, PolicyValue found) =>
            [
                Path.GetFileName(name),
                Figure(found, subject.Objective),
                found.IsExact ? Proof(found, subject.Objective) : Interval(found),
                .. subject.Objective.IsNeutral ? Array.Empty<string>() : [Numbers.Short(found.Expected, 4)],
                .. found.Tracked.Value.Select(amount => Numbers.Supported(amount.Total, amount.ErrorBound / 10, 4)),
                .. first
                    .Requirements.Take(1)
                    .Select(_ => found.Requirements.All(status => status.Met) ? "met" : "BROKEN"),
            ];
        document.Table(header, answer.Ranked.Select(one => Row(one.Name, one.Found)));
        return document;
    }

    public static QuestionWords Asked(Subject subject, PolicyValue found) =>
        found.Listed is (_, { } plan)
            ? new(plan)
            : new(subject.Sense, subject.Objective!) { HasRates = subject.HasRates };

    public static string Episodes(PolicyValue found, SampleSize sample) =>
        Numbers.Count(sample.Episodes, "episode")
        + (found.IsOfTheLongRun ? $" of about {Numbers.Count(sample.Steps, "step")}" : "");

    public static string Figure(PolicyValue found, Objective objective) =>
        found.IsExact ? Words.Figure(found.Value, found.Error, objective) : Numbers.Short(found.Value, Digits(found));

    private static string Proof(PolicyValue found, Objective objective) =>
        found.IsRounded ? Words.RoundedBeliefs
        : Words.IsInterval(found.Value, found.Error, objective) ? "proven"
        : "exact";

    public static string Interval(PolicyValue found) =>
        $"{Numbers.Short(found.Low, Digits(found))} to {Numbers.Short(found.High, Digits(found))}";

    /// <summary>The value, the mean, some further rows, the tracked amounts and the requirements.</summary>
    public static void Write(Document document, PolicyValue found, Subject subject, IEnumerable<string[]> more)
    {
        var asked = Asked(subject, found);
        var objective = subject.Objective!;
        string Counted(TrackedAmount amount) => found.IsExact ? "" : $"± {Numbers.Bound(amount.ErrorBound)}";
        document.KeyFigures([
            [
                asked.ValueName,
                Figure(found, objective),
                found.IsExact ? Proof(found, objective) : "an estimate; 95% interval " + Interval(found),
            ],
            .. objective.IsNeutral
                ? Array.Empty<string[]>()
                :
                [
                    [asked.MeanName, Numbers.Short(found.Expected, 4), ""],
                ],
            .. more,
            .. found.Tracked.Value.Select(amount =>
                new[]
                {
                    $"Expected {amount.Name}" + (objective.IsAverage ? $" per {asked.Unit}" : ""),
                    Numbers.Supported(amount.Total, found.IsExact ? amount.ErrorBound : amount.ErrorBound / 10, 5),
                    Counted(amount),
                }
            ),
        ]);
        if (found.IsExact)
        {
            RequirementPart.Write(document, found.Requirements);
            return;
        }

        if (found.Requirements.Count == 0)
            return;
        document.Gap();
        document.Table(
            [
                [.. RequirementWords.Header[..^1], "margin", ""],
                .. found.Requirements.Select(Row),
            ],
            startsWithHeading: true
        );
    }

    /// <summary>Four, or as many as tell the ends apart.</summary>
    private static int Digits(PolicyValue found) =>
        found.Error > 0
            ? (int)Math.Clamp(Math.Ceiling(Math.Log10(Math.Abs(found.Value) / found.Error + 1)) + 1, 4, 7)
            : 7;

    private static string[] Row(RequirementStatus status) =>
        [
            status.Text,
            Numbers.Short(status.Left, 4),
            Numbers.Short(status.Right, 4),
            "± " + Numbers.Bound(status.Error),
            status.IsInDoubt ? "too close to tell"
            : status.Met ? "met"
            : "BROKEN",
        ];
}
