using System.Text.Json.Nodes;
using EcrmDsl.Diagnostics;
using EcrmDsl.Explaining;
using EcrmDsl.Numerics;
using EcrmDsl.Tool.Screens;

namespace EcrmDsl.Tool.Report;

/// <summary>The report's sections on other ways to be cautious: other measures, and other weights.</summary>
internal static class CautionSections
{
    public static void Measures(Page page, Findings findings, Comparison comparison)
    {
        var sense = findings.Mdp.Sense;
        page.Heading("Other ways to count risk");
        page.Paragraph(
            $"Each row is a policy, named after the measure that it is best for. Each column is its computed value under one measure. {ComparisonScreen.Legend}"
        );
        page.Table(ComparisonScreen.Header(comparison), [.. ComparisonScreen.Rows(comparison)]);
        page.Paragraph(string.Join(' ', ComparisonScreen.Verdicts(comparison, sense)));
        page.Paragraph(
            string.Join(
                ' ',
                ComparisonScreen
                    .Meanings(comparison)
                    .Concat(comparison.Diagnostics.Select(notice => Words.Capital(notice.Message) + "."))
                    .Concat(
                        comparison.Diagnostics.Count == 0
                            ? []
                            :
                            [
                                "A report waits only a few seconds for each part. The command ecrm compare waits longer, and says which --limit to raise for the rest.",
                            ]
                    )
            ),
            "note"
        );

        var chart = new Chart(
            $"The {Words.Total(comparison.Objective)} of each policy, simulated",
            Words.Noun(sense),
            "share of runs at or below"
        );
        foreach (var (i, (name, total)) in findings.Totals.Index())
        {
            var shares = Enumerable.Range(0, 201).Select(step => Math.Clamp(step / 200.0, 0.001, 0.999));
            chart.Line(
                name,
                shares.Select(share => (total.Quantile(share), share, (string?)null)),
                i == 0 ? Chart.Grey : Chart.Palette[(i - 1) % Chart.Palette.Length],
                "lines"
            );
        }

        (chart.Up["tickformat"], chart.Layout["showlegend"]) = (".0%", true);
        page.Charts(chart);
    }

    public static void Price(Page page, Findings findings)
    {
        page.Heading("The price of caution");
        page.Paragraph(
            "Each point is the best policy for one weight λ on the bad cases, from 0 (only the mean counts) to 1 (only the bad cases count)."
                + $" The bad-case total adds up the worst {Numbers.Percent(findings.Solution.Objective.Alpha)} of every step."
        );
        page.Charts(TradeOffChart(findings));
    }

    private static Chart TradeOffChart(Findings findings)
    {
        var amounts =
            (findings.Solution.Objective.Horizon == Horizon.Average ? "" : "total ")
            + Words.Amounts(findings.Mdp.Sense, findings.Solution.Objective);
        var chart = new Chart("", $"expected {amounts}", $"bad-case {amounts}");
        (string, string) Place(TradeOff point) =>
            (
                Numbers.Supported(point.Expected, 10 * point.ErrorBound, 9),
                Numbers.Supported(point.Tail, 10 * point.ErrorBound, 9)
            );
        var groups = findings
            .TradeOffs.GroupBy(Place)
            .Select(same =>
                (
                    Point: same.First(),
                    Label: $"λ = {Numbers.Short(same.First().Lambda)}"
                        + (same.Count() > 1 ? $" to {Numbers.Short(same.Last().Lambda)}" : "")
                )
            )
            .ToList();
        var line = chart.Line(
            "best policies",
            groups.Select(group => (group.Point.Expected, group.Point.Tail, (string?)group.Label)),
            Chart.Grey,
            "lines+markers+text"
        );

        // A label too near the one before would cover it; hovering still shows it.
        var (across, up) = (
            Interval.Of([.. groups.Select(group => group.Point.Expected)]).Span,
            Interval.Of([.. groups.Select(group => group.Point.Tail)]).Span
        );
        var labelled = new List<TradeOff>();
        bool HasRoom(TradeOff point) =>
            labelled.TrueForAll(other =>
                Math.Abs(other.Expected - point.Expected) > across / 10 || Math.Abs(other.Tail - point.Tail) > up / 14
            );
        var texts = new List<string>();
        foreach (var (point, label) in groups)
        {
            texts.Add(HasRoom(point) ? label : "");
            labelled.AddRange(texts[^1] == "" ? [] : [point]);
        }

        (line["text"], line["textposition"], line["cliponaxis"]) = (
            Chart.Labels(texts),
            findings.Mdp.Sense == Sense.Reward ? "top right" : "bottom left",
            false
        );
        chart.Layout["margin"] = new JsonObject
        {
            ["l"] = 60,
            ["r"] = 70,
            ["t"] = 30,
            ["b"] = 50,
        };
        var own = findings.TradeOffs.First(point => point.Lambda == findings.Solution.Objective.Lambda);
        chart.Line("recommended", [(own.Expected, own.Tail, null)], Chart.Cautious, "markers")["marker"]!["size"] = 14;
        return chart;
    }
}
