using EcrmDsl.Diagnostics;
using EcrmDsl.Explaining;
using EcrmDsl.Requirements;
using EcrmDsl.Tool.Screens;

namespace EcrmDsl.Tool.Report;

/// <summary>The report's section on the requirements: their prices, the coins, and the frontier of one of them.</summary>
internal static class RequirementSection
{
    public static void Write(Page page, PromiseSummary promises, Findings findings)
    {
        page.Heading("The requirements and their price");
        page.Table(RequirementWords.Header, promises.Statuses.Select(RequirementWords.Row));
        page.Paragraph(Plain(RequirementWords.Findings(promises)), "lead");
        if (RequirementWords.Coins(findings.Digest) is [_, ..] coins)
        {
            page.Paragraph("The policy tosses a coin each time that it is at:");
            page.Code(string.Join('\n', coins));
        }

        page.Paragraph(RequirementWords.Coinless(promises));
        var curve = findings.Curve!;
        if (curve.Summary is not { } summary)
        {
            page.Paragraph(
                $"The frontier is left out, because it is not found in a few seconds. The command ecrm frontier --require none --against \"{curve.Against.Text}\" draws it{(promises.Statuses.Count > 1 ? ", if the other requirements are given again with --require" : "")}.",
                "note"
            );
            return;
        }

        page.Charts(Draw(curve, summary));
        page.Paragraph(
            $"The curve is the best that can be done for each limit on {curve.Against.Text}{(summary.InForce.Count > 0 ? ", with the other requirements in force" : "")}. {FrontierScreen.Accuracy(summary.Frontier)}",
            "note"
        );
        if (summary.Policies.Count == 0)
            return;
        string Verdict(int policy) =>
            summary.Policies[policy] is var (standing, others)
            && standing.Place.Against > curve.Limit + 1e-9 * Math.Abs(curve.Limit)
                ? "BROKEN"
                : RequirementWords.Verdict(others);
        page.Table(
            [.. FrontierScreen.Header(summary), "requirements"],
            FrontierScreen.Rows(summary).Select((row, i) => (string[])[.. row, Verdict(i)])
        );
        if (Plain(FrontierScreen.Legend(summary)) is not "" and var legend)
            page.Paragraph(legend, "note");
    }

    private static string Plain(IEnumerable<string> sentences) =>
        string.Join(' ', sentences)
            .Split('`')
            .Select((part, i) => i % 2 == 0 ? part : $"“{part}”")
            .Aggregate(string.Concat);

    private static Chart Draw(RequirementCurve curve, FrontierSummary summary)
    {
        var chart = new Chart(
            "What another limit would be worth",
            curve.Against.Text,
            FrontierScreen.ValueName(summary)
        );
        (double, double, string?) Point(FrontierCorner place) =>
            (place.Against, place.Value, string.Join(", ", FrontierScreen.Figures(summary, place)));
        var places = summary.Frontier.Corners.Concat(summary.Policies.Select(one => one.Standing.Place)).ToList();
        chart.Line(
            "best policies",
            summary.Frontier.Corners.Select(Point),
            Chart.Grey,
            places.Count > 60 ? "lines" : "lines+markers"
        );
        chart.Line(
            $"the limit, {Numbers.Short(curve.Limit)}",
            [
                (curve.Limit, places.Min(place => place.Value), null),
                (curve.Limit, places.Max(place => place.Value), null),
            ],
            Chart.Grey,
            "lines",
            "dot"
        );
        if (summary.Policies.Count > 0)
        {
            var named = chart.Line(
                "declared policies",
                summary.Policies.Select(one => Point(one.Standing.Place)),
                Chart.Neutral,
                "markers+text"
            );
            (named["text"], named["textposition"], named["cliponaxis"]) = (
                Chart.Labels(summary.Policies.Select(one => one.Standing.Name)),
                "top center",
                false
            );
        }

        chart.Line("recommended", [Point(curve.Chosen)], Chart.Cautious, "markers")["marker"]!["size"] = 14;
        return chart;
    }
}
