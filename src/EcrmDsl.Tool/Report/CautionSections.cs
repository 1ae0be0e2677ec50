using EcrmDsl.Explaining;
using EcrmDsl.Tool.Documents;
using EcrmDsl.Tool.Presenting;
using EcrmDsl.Tool.Wording;

namespace EcrmDsl.Tool.Report;

/// <summary>The report's sections on other policies: the best for other measures, and those that the model declares.</summary>
internal static class CautionSections
{
    public static void Measures(Document document, Findings findings, Comparison comparison)
    {
        var asked = QuestionWords.Of(findings.Solution);
        document.Section("Other ways to count risk");
        document.Paragraph(
            $"Each row is a policy, named after the measure that it is best for{(comparison.Policies.Count > 1 + comparison.Measures.Count ? ", or as the model declares it" : "")}; the recommended one is `{findings.Recommended}`."
                + $" Each column is its computed value under one measure. {ComparisonDocument.Legend}"
        );
        document.Table(ComparisonDocument.Header(comparison), [.. ComparisonDocument.Rows(comparison)]);
        document.List(ComparisonDocument.Verdicts(comparison, asked));
        document.Notes(ComparisonDocument.Meanings(comparison, asked));
        if (comparison.Diagnostics.Count > 0)
            document.Note(
                string.Concat(comparison.Diagnostics.Select(notice => Words.Capital(notice.Message) + ". "))
                    + "A report waits only a few seconds for each part. The command `ecrm compare` waits longer, and says which `--limit` to raise for the rest."
            );
        Totals(document, findings, asked);
    }

    /// <summary>For a model in which only the mean counts.</summary>
    public static void Declared(Document document, Findings findings, Comparison comparison)
    {
        document.Section("The model's own policies");
        document.Paragraph($"The row `{findings.Recommended}` is the recommended policy. {ComparisonDocument.Legend}");
        document.Table(ComparisonDocument.Header(comparison), [.. ComparisonDocument.Rows(comparison)]);
        Totals(document, findings, QuestionWords.Of(findings.Solution));
    }

    private static void Totals(Document document, Findings findings, QuestionWords asked)
    {
        var chart = new Chart("Simulated runs of each policy", asked.Outcome, "share of runs at or below");
        var laws = new List<(string, Func<double, double>, string)>();
        foreach (var (name, total) in findings.Totals)
            laws.Add(
                (
                    name == findings.Recommended ? $"{name} (recommended)" : name,
                    total.Quantile,
                    document.Colours.Of(name)
                )
            );
        document.Charts(chart.Cumulative(laws));
    }
}
