using EcrmDsl.Explaining;
using EcrmDsl.Tool.Documents;
using EcrmDsl.Tool.Wording;

namespace EcrmDsl.Tool.Report;

/// <summary>The report's sections on probabilities that may be off, and on the log that they came from.</summary>
internal static class AmbiguitySections
{
    public static void Write(Document document, Findings findings)
    {
        if (findings.Robustness is { } both)
        {
            document.Section("If the probabilities are off");
            document.Paragraph(AmbiguityWords.Verdict(both));
            document.Table(
                [new QuestionWords(both.Ordinary.Plan).ValueName, .. AmbiguityWords.Header(both)[1..]],
                AmbiguityWords.Rows(both)
            );
        }

        if (findings.Evidence is not { } evidence)
            return;
        document.Section("What the log shows");
        if (evidence.Warning(findings.Solution.Objective) is { } thin)
            document.Paragraph($"{Words.Capital(thin.Message)}. {Words.Capital(thin.Notes[0])}.");
        document.Listing(
            [.. AmbiguityWords.EvidenceHeader.Select(Words.Capital)],
            evidence.Advice.Select(choice => AmbiguityWords.EvidenceRow(evidence, choice))
        );
    }
}
