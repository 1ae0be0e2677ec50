using EcrmDsl.Tool.Answers;
using EcrmDsl.Tool.Documents;
using EcrmDsl.Tool.Presenting;
using EcrmDsl.Tool.Wording;

namespace EcrmDsl.Tool.Report;

/// <summary>The report's sections, from what a manager needs to what an analyst checks.</summary>
internal static class ReportDocument
{
    public static Document Of(ReportAnswer answer)
    {
        var findings = answer.Findings;
        var settings = answer.Subject.Settings;
        var document = Opening.Of(answer.Subject);
        var asked = QuestionWords.Of(findings.Solution);
        var lines = Lines(answer.Source);
        document.Colours.Recommend(findings.Recommended, findings.Rival);
        WriteComment(document, answer.Source);
        if (findings.Evidence is { } evidence)
            document.Paragraph(AmbiguityWords.Origin(evidence));
        RecommendationSection.Write(document, findings, answer.Simplification, answer.Sensitivity?.Found);
        if (Parameters(lines, settings) is [_, ..] parameters)
            document.Note($"Parameters: {string.Join(", ", parameters)}.");
        if (findings.Constraints is { } constraints)
            RequirementSection.Write(document, constraints, findings);
        AmbiguitySections.Write(document, findings);
        if (findings.Solution.Target?.Parts is null)
            PolicySection.Write(document, findings);
        ForecastDocument.WriteSection(document, answer.Forecasts);
        TuneDocument.WriteSection(document, answer.Tuning);
        if (answer.Verdicts.Count > 0)
        {
            document.Section("What the model claims");
            VerdictPart.Write(document, answer.Verdicts);
        }

        if (answer.WhyNoVerdicts is { } obstacle)
            document.Note($"The model's properties are not checked: {obstacle}. The command `ecrm verify` says more.");
        if (answer.Sensitivity is { } sensitivity)
        {
            document.Section("If the numbers are off");
            SensitivityDocument.Write(document, sensitivity);
        }

        if (answer.WhyNoSensitivity is { } reason)
            document.Note(
                $"How far the decision depends on the parameters is left out: {reason}. The command `ecrm sensitivity` works it out."
            );
        if (asked is { IsProbability: false, HasRuns: true })
            OutcomesSection.Write(document, findings);
        if (findings is { Solution.Plan.HasWorstCases: true, Comparison: { } comparison })
            CautionSections.Measures(document, findings, comparison);
        else if (findings.Comparison is { Policies.Count: > 1 } declared && findings.Solution.Target is null)
            CautionSections.Declared(document, findings, declared);
        if (findings is { Constraints: not null, Solution.Plan.HasWorstCases: true })
            document.Note(
                "With requirements, other measures and other weights on the bad cases take many solves each, so they are left out. The commands `ecrm compare` and `ecrm sweep` show them."
            );
        if (findings.IsBrief)
            document.Note(
                "On a model of this size, other measures and other weights on the bad cases take far longer than the solve, so they are left out. The commands `ecrm compare` and `ecrm sweep` show them where the model allows it."
            );
        if (findings.TradeOffs is { } curve)
            TradeOffSection.Write(document, findings, curve);
        AccuracySection.Write(document, findings);
        return document;
    }

    /// <summary>The comment with which the model's text begins.</summary>
    public static void WriteComment(Document document, string? source)
    {
        if (
            Lines(source).SkipWhile(line => line == "").TakeWhile(line => line.StartsWith('#')).ToList()
            is [_, ..] comment
        )
            document.Paragraph(string.Join(' ', comment.Select(line => line.TrimStart('#', ' '))));
    }

    private static List<string> Lines(string? source) =>
        [.. (source ?? "").ReplaceLineEndings("\n").Split('\n').Select(line => line.Trim())];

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
