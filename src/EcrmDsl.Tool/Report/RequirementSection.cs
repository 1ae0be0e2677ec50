using EcrmDsl.Diagnostics;
using EcrmDsl.Explaining;
using EcrmDsl.Tool.Documents;
using EcrmDsl.Tool.Presenting;
using EcrmDsl.Tool.Wording;

namespace EcrmDsl.Tool.Report;

/// <summary>The report's section on the requirements: their prices, the coins, and the frontier of one of them.</summary>
internal static class RequirementSection
{
    public static void Write(Document document, ConstraintSummary constraints, Findings findings)
    {
        document.Section("The requirements and their price");
        document.Table(RequirementWords.Header, constraints.Statuses.Select(RequirementWords.Row));
        document.Note("The left and the right side are what the two sides of a requirement come to under this policy.");
        document.Paragraph(string.Join(' ', RequirementWords.Findings(constraints)));
        if (RequirementWords.Coins(findings.Digest!) is [_, ..] coins)
        {
            document.Paragraph("The policy tosses a coin each time that it is at:");
            document.Code(ActionWords.Named(findings.Mdp, string.Join('\n', coins)));
        }

        document.Paragraph(RequirementWords.WithoutCoin(constraints));
        var curve = findings.Curve!;
        if (curve.Summary is not { } summary)
        {
            document.Note(
                $"The frontier is left out, because it is not found in a few seconds. The command `ecrm frontier --require none --against \"{curve.Against.Text}\"` draws it{(constraints.Statuses.Count > 1 ? ", if the other requirements are given again with --require" : "")}."
            );
            return;
        }

        if (summary.Frontier.Corners.Count > 1)
            document.Charts(Draw(document, curve, summary));
        document.Note(
            summary.Frontier.Corners.Count == 1
                ? FrontierDocument.NoTradeOff
                : $"The curve is the best that can be done for each limit on {curve.Against.Text}{(summary.Plan.Requirements.Count > 0 ? ", with the other requirements in force" : "")}. {FrontierDocument.Accuracy(summary.Frontier)}"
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

        document.Table(
            [.. FrontierDocument.Header(summary), "requirements"],
            FrontierDocument.Rows(summary).Select((row, i) => (string[])[.. row, Verdict(i)])
        );
        document.Notes(FrontierDocument.Legend(summary));
    }

    private static Chart Draw(Document document, RequirementCurve curve, FrontierSummary summary)
    {
        var chart = FrontierCharts.Draw(document, summary, "What another limit would be worth");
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
        FrontierCharts.Mark(chart, summary, curve.Chosen, "recommended");
        return chart;
    }
}
