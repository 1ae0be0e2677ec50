using EcrmDsl.Explaining;
using EcrmDsl.Tool.Screens;

namespace EcrmDsl.Tool.Report;

/// <summary>The report's sections on probabilities that may be off, and on the log that they came from.</summary>
internal static class AmbiguitySections
{
    public static void Write(Page page, Findings findings)
    {
        if (findings.Robustness is { } both)
        {
            page.Heading("If the probabilities are off");
            page.Paragraph(AmbiguityWords.Verdict(both));
            page.Table(
                [new QuestionWords(both.Ordinary.Plan).ValueName, .. AmbiguityWords.Header(both)[1..]],
                AmbiguityWords.Rows(both)
            );
        }

        if (findings.Evidence is not { } evidence)
            return;
        page.Heading("What the log shows");
        if (evidence.Warning(findings.Solution.Objective) is { } thin)
            page.Paragraph($"{Words.Capital(thin.Message)}. {Words.Capital(thin.Notes[0])}.");
        page.SearchableTable(
            [.. AmbiguityWords.EvidenceHeader.Select(Words.Capital)],
            evidence.Advice.Select(choice => AmbiguityWords.EvidenceRow(evidence, choice))
        );
    }
}
