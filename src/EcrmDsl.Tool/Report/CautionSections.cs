using EcrmDsl.Explaining;
using EcrmDsl.Tool.Screens;

namespace EcrmDsl.Tool.Report;

/// <summary>The report's sections on other policies: the best for other measures, and those that the model declares.</summary>
internal static class CautionSections
{
    public static void Measures(Page page, Findings findings, Comparison comparison)
    {
        var asked = QuestionWords.Of(findings.Solution);
        page.Heading("Other ways to count risk");
        page.Paragraph(
            $"Each row is a policy, named after the measure that it is best for{(comparison.Policies.Count > 1 + comparison.Measures.Count ? ", or as the model declares it" : "")}; the recommended one is `{findings.Recommended}`."
                + $" Each column is its computed value under one measure. {ComparisonScreen.Legend}"
        );
        page.Table(ComparisonScreen.Header(comparison), [.. ComparisonScreen.Rows(comparison)]);
        page.List(ComparisonScreen.Verdicts(comparison, asked));
        page.List(ComparisonScreen.Meanings(comparison, asked), "note");
        if (comparison.Diagnostics.Count > 0)
            page.Paragraph(
                string.Concat(comparison.Diagnostics.Select(notice => Words.Capital(notice.Message) + ". "))
                    + "A report waits only a few seconds for each part. The command `ecrm compare` waits longer, and says which `--limit` to raise for the rest.",
                "note"
            );
        Totals(page, findings, asked);
    }

    /// <summary>For a model in which only the mean counts.</summary>
    public static void Declared(Page page, Findings findings, Comparison comparison)
    {
        page.Heading("The model's own policies");
        page.Paragraph($"The row `{findings.Recommended}` is the recommended policy. {ComparisonScreen.Legend}");
        page.Table(ComparisonScreen.Header(comparison), [.. ComparisonScreen.Rows(comparison)]);
        Totals(page, findings, QuestionWords.Of(findings.Solution));
    }

    private static void Totals(Page page, Findings findings, QuestionWords asked)
    {
        var chart = new Chart("Simulated runs of each policy", asked.Outcome, "share of runs at or below");
        foreach (var (name, total) in findings.Totals)
        {
            var shares = Enumerable.Range(0, 201).Select(step => Math.Clamp(step / 200.0, 0.001, 0.999));
            chart.Line(
                name == findings.Recommended ? $"{name} (recommended)" : name,
                shares.Select(share => (total.Quantile(share), share, (string?)null)),
                page.ColourOf(name),
                "lines"
            )["line"]!["shape"] = "hv";
        }

        chart.Up["tickformat"] = ".0%";
        chart.Layout["showlegend"] = true;
        page.Charts(chart.Layered());
    }
}
