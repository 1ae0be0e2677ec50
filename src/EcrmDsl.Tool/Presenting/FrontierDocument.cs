using EcrmDsl.Diagnostics;
using EcrmDsl.Explaining;
using EcrmDsl.Numerics;
using EcrmDsl.Requirements;
using EcrmDsl.Tool.Answers;
using EcrmDsl.Tool.Documents;
using EcrmDsl.Tool.Wording;

namespace EcrmDsl.Tool.Presenting;

/// <summary>The document of `frontier`: its curve, its corners, and the declared policies. The report uses the same words.</summary>
internal static class FrontierDocument
{
    private const int MostCorners = 12;
    private const int PolicyLines = 12;
    private const int PageLines = 60;

    /// <summary>The policies on a page, times the model's transitions.</summary>
    private const long PolicyEffort = 2_000_000;

    public const string NoTradeOff = "There is no trade-off: one policy is the best on both counts.";

    /// <summary>`whereTheRestIs` tells how to see the part of the chosen policy that has no room.</summary>
    public static Document Of(FrontierAnswer answer, string whereTheRestIs)
    {
        var summary = answer.Summary;
        var document = Opening.Of(answer.Subject);

        // With a gain, the model's own goal plays no part.
        if (answer.Gain is null)
            document.Paragraph(new QuestionWords(summary.Plan).Goal);
        document.Lead(Subject(summary, answer.Subject.Fleet is not null));
        document.Gap();
        if (answer.Frontier.Corners.Count > 1)
            document.Figure(
                page => page.Charts(FrontierCharts.Draw(page, answer)),
                screen => screen.Fit((part, room) => FrontierCharts.Sketch(part, room, summary))
            );
        WriteCorners(document, summary);
        if (summary.Policies.Count > 0)
        {
            document.Gap();
            document.Table(Header(summary), Rows(summary));
            document.Notes(Legend(summary));
        }

        if (answer.Chosen is { } chosen)
        {
            var figures = Figures(summary, chosen.Place);
            document.Gap();
            document.Paragraph(
                $"Under the best policy for `{answer.Frontier.AtMost(chosen.Level).Text}`, {answer.Against} is {figures[0]} and {ValueName(summary)} is {figures[1]}."
            );
            PolicyPart.Write(
                document,
                new(chosen.Policy, summary.Objective, answer.Subject.Work),
                PolicyLines,
                whereTheRestIs
            );
        }

        document.Figure(page => WritePolicies(page, answer));

        return document;
    }

    /// <summary>Each policy takes a solve, so a large model has only some of them.</summary>
    private static void WritePolicies(Document page, FrontierAnswer answer)
    {
        var summary = answer.Summary;
        var work = answer.Subject.Work;
        var count = answer.Frontier.Corners.Count;
        var noun = answer.Frontier.IsConvex ? "corner" : "point";
        var shown = Spread(count, (int)Math.Max(MostCorners, PolicyEffort / (summary.Mdp.TransitionCount + 1)));
        page.Section($"The policy at each {noun}");
        if (shown.Count < count)
            page.Note(
                $"These are {Numbers.Whole(shown.Count)} of {Numbers.Whole(count)}. The option --at gives the policy for any limit."
            );
        PolicyPrint? before = null;
        foreach (var corner in shown)
        {
            var policy = answer.PolicyAt(corner);
            var print = PolicyPrint.Of(policy, summary.Objective, countsCoins: true, work);
            var figures = Figures(summary, answer.Frontier.Corners[corner]);
            var change = before is null
                ? ""
                : $" Against the one above: {PolicyDifferences.InWords(before.Actions, print.Actions)}.";
            page.Details(
                $"{Words.Capital(noun)} {Numbers.Whole(corner + 1)}: {answer.Against} {figures[0]}, {ValueName(summary)} {figures[1]}.{change}",
                part =>
                    PolicyPart.Write(
                        part,
                        new(policy, summary.Objective, work),
                        PageLines,
                        $"--at {figures[0]} --output policy.csv saves them all."
                    ),
                isOpen: corner == 0
            );
            before = print;
        }
    }

    /// <summary>At most so many places, evenly spaced from the first to the last.</summary>
    private static List<int> Spread(int count, int most) =>
        [.. Enumerable.Range(0, Math.Min(count, most)).Select(i => count <= most ? i : i * (count - 1) / (most - 1))];

    private static string Subject(FrontierSummary summary, bool isFleet) =>
        $"{(isFleet ? "For the whole fleet" : Words.Start(summary.Mdp))}, the {(summary.Frontier.Gain is not null || summary.Mdp.Sense == Sense.Reward ? "highest" : "lowest")} {ValueName(summary)} for each limit on {summary.Frontier.Against.Text}."
        + (
            summary.Plan.Requirements.Count == 0
                ? ""
                : $" Every point keeps {string.Join(" and ", summary.Plan.Requirements.Select(one => $"`{one.Text}`"))}."
        );

    public static string ValueName(FrontierSummary summary) =>
        summary.Frontier.Gain?.Text
        ?? summary.Plan.Target?.Axes?.Value
        ?? new QuestionWords(summary.Plan).ValueName.ToLowerInvariant();

    public static string Accuracy(Frontier frontier) =>
        frontier.IsConvex
            ? $"A coin, which is a random choice of action, reaches any point between two corners, and the true curve is within {Numbers.Bound(frontier.ErrorBound)} of those lines."
            : $"Each point is solved on its own; between two of them, the true curve is within {Numbers.Bound(frontier.ErrorBound)} of the line.";

    public static string[] Header(FrontierSummary summary) =>
        [
            "Policy",
            summary.Frontier.Against.Text,
            ValueName(summary),
            .. AreRanked(summary) ? ["status", "ICER"] : Array.Empty<string>(),
        ];

    public static IEnumerable<string[]> Rows(FrontierSummary summary) =>
        summary.Policies.Select(one =>
            (string[])
                [
                    one.Ranked.Name,
                    .. Figures(summary, one.Ranked.Place),
                    .. AreRanked(summary)
                        ?
                        [
                            FrontierAnswer.Status(one.Ranked),
                            one.Ranked.Ratio is { } ratio ? Numbers.Short(ratio, 5) : "",
                        ]
                        : Array.Empty<string>(),
                ]
        );

    /// <summary>A status is among the declared policies, so a lone one has none.</summary>
    private static bool AreRanked(FrontierSummary summary) => summary.Policies.Count > 1;

    public static IEnumerable<string> Legend(FrontierSummary summary) =>
        summary
            .Policies.Where(one => one.Requirements.Any(status => !status.Met))
            .Select(one =>
                $"The policy {one.Ranked.Name} BREAKS {RequirementWords.Breaches(one.Requirements)}, so it may lie beyond the curve."
            )
            .Concat(
                !AreRanked(summary)
                    ? []
                    :
                    [
                        $"The status is among these policies: another one beats a dominated one, and only a mix of two beats a mixed one. The ICER (incremental cost-effectiveness ratio) is the rise in {summary.Frontier.Against.Text} for each unit of {ValueName(summary)} gained on the efficient policy before.",
                    ]
            );

    /// <summary>A place, without the digits that are noise beside the size of the curve.</summary>
    public static string[] Figures(FrontierSummary summary, FrontierCorner place)
    {
        string Figure(Func<FrontierCorner, double> part)
        {
            if (!double.IsFinite(part(place)))
                return "infinite";
            var range = Interval.Of([.. summary.Frontier.Corners.Select(part)]);
            return range.Span > 0
                ? Numbers.Supported(part(place), 1e-8 * range.Span, range.Span < 1e-2 * range.Magnitude ? 9 : 6)
                : Numbers.Supported(part(place), 1e-12, 6);
        }
        return [Figure(corner => corner.Against), Figure(corner => corner.Value)];
    }

    private static void WriteCorners(Document document, FrontierSummary summary)
    {
        var frontier = summary.Frontier;
        var count = frontier.Corners.Count;
        string[] Row(int corner) =>
            [
                Numbers.Whole(corner + 1),
                .. Figures(summary, frontier.Corners[corner]),
                corner == 0 ? "" : Numbers.Short(frontier.Price(corner), 3),
            ];
        string[] header =
        [
            frontier.IsConvex ? "Corner" : "Point",
            frontier.Against.Text,
            ValueName(summary),
            count > 1 ? "price" : "",
        ];
        document.Add(
            new Listing(header, count, Row)
            {
                OnScreen = Spread(count, MostCorners),
                Omission =
                    $"These are {Numbers.Whole(MostCorners)} of {Numbers.Whole(count)}; {Setting.Output} saves them all.",
            }
        );
        document.Note(
            count == 1
                ? NoTradeOff
                : $"The price is what each further unit of {frontier.Against.Text} gains since the {header[0].ToLowerInvariant()} before. {Accuracy(frontier)}"
        );
    }
}
