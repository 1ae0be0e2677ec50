using EcrmDsl.Diagnostics;
using EcrmDsl.Tool.Answers;
using EcrmDsl.Tool.Documents;
using EcrmDsl.Tool.Wording;

namespace EcrmDsl.Tool.Presenting;

/// <summary>The document of `simplify`: each rule under a comment with its worth, so that the whole can be pasted.</summary>
internal static class SimplificationDocument
{
    public static Document Of(SimplificationAnswer answer)
    {
        var found = answer.Found;
        var optimum = found.Optimum;
        var mdp = found.Optimum.Mdp;
        var document = Opening.Of(answer.Subject);
        document.Paragraph(new QuestionWords(optimum.Plan).Goal);
        document.Gap();
        document.Heading(Words.Start(mdp));
        document.KeyFigures([
            ["The optimum", Words.Figure(answer.Value, answer.ErrorBound, optimum.Objective)],
            [
                "Best plain table found",
                Words.Figure(answer.TableValue, answer.TableErrorBound - answer.ErrorBound, optimum.Objective),
                Breach(found.TableRequirements) ?? Words.Loss(answer.TableLoss, answer.TableErrorBound, answer.Value),
            ],
        ]);
        if (optimum.IsConstrained)
            document.Note(
                "The optimum keeps the requirements, and so does each table or rule that is not marked BREAKS."
            );
        document.Gap();
        if (found.Rules.Count == 0)
            document.Paragraph(
                mdp.States.IsLabelled
                    ? $"Rules need a model's own variables, and a table has none. {Setting.Output} saves the plain table."
                : !found.SeeksRules
                    ? $"Rules are written for .ecrm models only. {Setting.Output} saves the plain table."
                : $"No short rule was found that respects every guard and has a finite value. {Setting.Output} saves the plain table."
            );
        foreach (var rule in found.Rules)
        {
            document.Heading(
                $"# {Words.Figure(rule.Value, rule.ErrorBound - optimum.ErrorBound, optimum.Objective)}: {Breach(rule.Requirements) ?? Words.Loss(rule.Loss, rule.ErrorBound, optimum.Value)}"
            );
            document.Code(rule.Declaration);
        }

        return document;
    }

    private static string? Breach(IReadOnlyList<RequirementStatus> statuses) =>
        RequirementWords.Breaches(statuses) is { } breaches ? "BREAKS " + breaches : null;
}
