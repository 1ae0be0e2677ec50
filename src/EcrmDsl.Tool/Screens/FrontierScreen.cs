using EcrmDsl.Diagnostics;
using EcrmDsl.Explaining;
using EcrmDsl.Numerics;
using EcrmDsl.Requirements;

namespace EcrmDsl.Tool.Screens;

/// <summary>A trade-off: its plot, its corners, and the declared policies. The report uses the same words.</summary>
internal static class FrontierScreen
{
    private const int MostCorners = 12;
    private const int MostLetters = 26;

    public const string NoTradeOff = "There is no trade-off: one policy is the best on both counts.";

    public static void Write(Screen screen, string model, FrontierSummary summary)
    {
        var frontier = summary.Frontier;
        var mdp = summary.Mdp;
        var corners = frontier.Corners;
        screen.Line(Words.Size(model, mdp));
        screen.Paragraph(Subject(summary));
        screen.Line();
        if (corners.Count > 1)
        {
            Plot(screen, summary);
            screen.Line();
        }

        List<int> shown =
        [
            .. Enumerable
                .Range(0, Math.Min(corners.Count, MostCorners))
                .Select(i => corners.Count <= MostCorners ? i : i * (corners.Count - 1) / (MostCorners - 1)),
        ];
        string Slope(int from, int to) =>
            Numbers.Short(
                Math.Abs((corners[to].Value - corners[from].Value) / (corners[to].Against - corners[from].Against)),
                3
            );
        screen.Table(
            [
                [
                    frontier.IsConvex ? "Corner" : "Point",
                    frontier.Against.Text,
                    ValueName(summary),
                    corners.Count > 1 ? "price" : "",
                ],
                .. shown.Select(
                    (at, i) =>
                        (string[])
                            [
                                Numbers.Whole(at + 1),
                                .. Figures(summary, corners[at]),
                                i == 0 ? "" : Slope(shown[i - 1], at),
                            ]
                ),
            ],
            startsWithHeading: true
        );
        screen.Paragraph(
            corners.Count == 1
                ? NoTradeOff
                : $"The price is what each further unit of {frontier.Against.Text} gains since the row above. {Accuracy(frontier)}"
                    + (
                        shown.Count < corners.Count
                            ? $" These are {Numbers.Whole(shown.Count)} of {Numbers.Whole(corners.Count)}; {Setting.Output} saves them all."
                            : ""
                    ),
            "  "
        );
        if (summary.Policies.Count == 0)
            return;
        screen.Line();
        screen.Table(
            [Header(summary), .. Rows(summary).Select((row, i) => (string[])[$"{Letter(i)} {row[0]}", .. row[1..]])],
            startsWithHeading: true
        );
        foreach (var sentence in Legend(summary))
            screen.Paragraph(sentence, "  ");
    }

    public static string Subject(FrontierSummary summary) =>
        $"{Words.Start(summary.Mdp)}, the {(summary.Frontier.Gain is not null || summary.Mdp.Sense == Sense.Reward ? "highest" : "lowest")} {ValueName(summary)} for each limit on {summary.Frontier.Against.Text}."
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
            ? $"A coin reaches any point between two corners, and the true curve is within {Numbers.Bound(frontier.ErrorBound)} of those lines."
            : $"Each point is solved on its own; between two of them, the true curve is within {Numbers.Bound(frontier.ErrorBound)} of the line.";

    public static string Status(RankedPolicy ranked) =>
        ranked.Dominated switch
        {
            Dominated.No => "efficient",
            Dominated.ByOne => "dominated",
            _ => "mixed",
        };

    public static string[] Header(FrontierSummary summary) =>
        ["Policy", summary.Frontier.Against.Text, ValueName(summary), "status", "ICER"];

    public static IEnumerable<string[]> Rows(FrontierSummary summary) =>
        summary.Policies.Select(one =>
            (string[])
                [
                    one.Ranked.Name,
                    .. Figures(summary, one.Ranked.Place),
                    Status(one.Ranked),
                    one.Ranked.Ratio is { } ratio ? Numbers.Short(ratio, 5) : "",
                ]
        );

    public static IEnumerable<string> Legend(FrontierSummary summary) =>
        summary
            .Policies.Where(one => one.Requirements.Any(status => !status.Met))
            .Select(one =>
                $"The policy {one.Ranked.Name} BREAKS {RequirementWords.Breaches(one.Requirements)}, so it may lie beyond the curve."
            )
            .Concat(
                summary.Policies.Count < 2
                    ? []
                    :
                    [
                        $"The status is among these policies: another one beats a dominated one, and only a mix of two beats a mixed one. The ICER is the rise in {summary.Frontier.Against.Text} for each unit of {ValueName(summary)} gained on the efficient policy before.",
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

    private static char Letter(int policy) => policy < MostLetters ? (char)('A' + policy) : '+';

    private static void Plot(Screen screen, FrontierSummary summary)
    {
        var corners = summary.Frontier.Corners;
        var named = summary
            .Policies.Select((one, i) => (one.Ranked.Place, Mark: Letter(i)))
            .Where(one => double.IsFinite(one.Place.Against + one.Place.Value));
        var marks = corners.Select(corner => (Place: corner, Mark: '●')).Concat(named).ToList();
        var plot = new TextPlot(
            Interval.Of([.. marks.Select(one => one.Place.Against)]),
            Interval.Of([.. marks.Select(one => one.Place.Value)]),
            Math.Max(20, screen.Columns - 18)
        );
        foreach (var (from, to) in corners.Zip(corners.Skip(1)))
            plot.Join((from.Against, from.Value), (to.Against, to.Value));
        marks.ForEach(one => plot.Mark(one.Place.Against, one.Place.Value, one.Mark));
        plot.Write(screen, summary.Frontier.Against.Text, ValueName(summary));
    }
}
