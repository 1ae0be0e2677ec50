using EcrmDsl.Explaining;
using EcrmDsl.Tool.Screens;

namespace EcrmDsl.Tool.Report;

/// <summary>The report's sections, from what a manager needs to what an analyst checks.</summary>
internal static class ReportPage
{
    public static Page Of(
        Findings findings,
        ModelSettings settings,
        string? source,
        Simplification? simple,
        (Sensitivity? Found, string? Instead) sensitivity
    )
    {
        var page = Page.About(findings.Name, Words.Size(findings.Name, findings.Mdp), settings);
        var asked = QuestionWords.Of(findings.Solution);
        List<string> lines = [.. (source ?? "").ReplaceLineEndings("\n").Split('\n').Select(line => line.Trim())];
        page.Recommend(findings.Recommended, findings.Rival);
        if (lines.SkipWhile(line => line == "").TakeWhile(line => line.StartsWith('#')).ToList() is [_, ..] comment)
            page.Paragraph(string.Join(' ', comment.Select(line => line.TrimStart('#', ' '))));
        RecommendationSection.Write(page, findings, simple, sensitivity.Found);
        if (Parameters(lines, settings) is [_, ..] parameters)
            page.Paragraph($"Parameters: {string.Join(", ", parameters)}.", "note");
        if (findings.Constraints is { } constraints)
            RequirementSection.Write(page, constraints, findings);
        AmbiguitySections.Write(page, findings);
        if (findings.Solution.Target?.Parts is null)
            PolicySection.Write(page, findings);
        if (sensitivity.Found is { } found)
            SensitivitySection.Write(page, found);
        else if (sensitivity.Instead is { } reason)
            page.Paragraph(
                $"How far the decision depends on the parameters is left out: {reason}. The command `ecrm sensitivity` works it out.",
                "note"
            );
        if (asked is { IsProbability: false, HasRuns: true })
            OutcomesSection.Write(page, findings);
        if (findings is { Solution.Plan.HasWorstCases: true, Comparison: { } comparison })
            CautionSections.Measures(page, findings, comparison);
        else if (findings.Comparison is { Policies.Count: > 1 } declared && findings.Solution.Target is null)
            CautionSections.Declared(page, findings, declared);
        if (findings is { Constraints: not null, Solution.Plan.HasWorstCases: true })
            page.Paragraph(
                "With requirements, other measures and other weights on the bad cases take many solves each, so they are left out. The commands `ecrm compare` and `ecrm sweep` show them.",
                "note"
            );
        if (findings.TradeOffs is { } curve)
            TradeOffSection.Write(page, findings, curve);
        AccuracySection.Write(page, findings);
        return page;
    }

    /// <summary>As they were for this solve.</summary>
    private static List<string> Parameters(List<string> lines, ModelSettings settings) =>
        [
            .. lines
                .SelectMany(line => line.Split('#')[0].Split(';'))
                .Select(line => line.Trim())
                .Where(line => line.StartsWith("param ", StringComparison.Ordinal))
                .Select(line => line[6..].Split('=', 2, StringSplitOptions.TrimEntries))
                .Where(parts => parts.Length == 2)
                .Select(parts =>
                    $"{parts[0]} = {settings.Parameters.GetValueOrDefault(parts[0]) ?? (parts[1] is "" or [.., '[' or ',' or '('] ? parts[1] + "..." : parts[1])}"
                ),
        ];
}
