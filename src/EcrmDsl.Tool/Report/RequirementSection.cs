using EcrmDsl.Diagnostics;
using EcrmDsl.Explaining;
using EcrmDsl.Tool.Screens;

namespace EcrmDsl.Tool.Report;

/// <summary>The report's section on the requirements: their prices, the coins, and the frontier of one of them.</summary>
internal static class RequirementSection
{
    public static void Write(Page page, ConstraintSummary constraints, Findings findings)
    {
        page.Heading("The requirements and their price");
        page.Table(RequirementWords.Header, constraints.Statuses.Select(RequirementWords.Row));
        page.Paragraph(string.Join(' ', RequirementWords.Findings(constraints)));
        if (RequirementWords.Coins(findings.Digest) is [_, ..] coins)
        {
            page.Paragraph("The policy tosses a coin each time that it is at:");
            page.Code(ActionWords.Named(findings.Mdp, string.Join('\n', coins)));
        }

        page.Paragraph(RequirementWords.WithoutCoin(constraints));
        var curve = findings.Curve!;
        if (curve.Summary is not { } summary)
        {
            page.Paragraph(
                $"The frontier is left out, because it is not found in a few seconds. The command `ecrm frontier --require none --against \"{curve.Against.Text}\"` draws it{(constraints.Statuses.Count > 1 ? ", if the other requirements are given again with --require" : "")}.",
                "note"
            );
            return;
        }

        if (summary.Frontier.Corners.Count > 1)
            page.Charts(Draw(page, curve, summary));
        page.Paragraph(
            summary.Frontier.Corners.Count == 1
                ? FrontierScreen.NoTradeOff
                : $"The curve is the best that can be done for each limit on {curve.Against.Text}{(summary.Plan.Requirements.Count > 0 ? ", with the other requirements in force" : "")}. {FrontierScreen.Accuracy(summary.Frontier)}",
            "note"
        );
        if (summary.Policies.Count == 0)
            return;
        string Verdict(int policy)
        {
            var (ranked, others) = summary.Policies[policy];
            return ranked.Place.Against > curve.Limit + 1e-9 * Math.Abs(curve.Limit)
                ? "BROKEN"
                : RequirementWords.Verdict(others);
        }

        page.Table(
            [.. FrontierScreen.Header(summary), "requirements"],
            FrontierScreen.Rows(summary).Select((row, i) => (string[])[.. row, Verdict(i)])
        );
        page.List(FrontierScreen.Legend(summary), "note");
    }

    private static Chart Draw(Page page, RequirementCurve curve, FrontierSummary summary)
    {
        var chart = FrontierPage.Draw(page, summary, "What another limit would be worth");
        var values = summary
            .Frontier.Corners.Concat(summary.Policies.Select(one => one.Ranked.Place))
            .Select(place => place.Value)
            .ToList();
        chart.Line(
            $"the limit, {Numbers.Short(curve.Limit)}",
            [(curve.Limit, values.Min(), null), (curve.Limit, values.Max(), null)],
            Chart.Grey,
            "lines",
            "dot"
        );
        chart.Line("recommended", [FrontierPage.Point(summary, curve.Chosen)], Chart.Recommended, "markers")["marker"]![
            "size"
        ] = 14;
        return chart;
    }
}
