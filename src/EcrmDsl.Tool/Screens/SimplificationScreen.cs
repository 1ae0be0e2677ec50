using EcrmDsl.Diagnostics;

namespace EcrmDsl.Tool.Screens;

/// <summary>The answer of `simplify`: each rule under a comment with its worth, so that the whole can be pasted.</summary>
internal static class SimplificationScreen
{
    public static void Write(Screen screen, string model, Simplification found)
    {
        var optimum = found.Optimum;
        var mdp = found.Optimum.Mdp;
        screen.Line(Words.Size(model, mdp));
        screen.Paragraph(new QuestionWords(optimum.Plan).Goal);
        screen.Line();
        screen.Heading(Words.Start(mdp));
        screen.Table(
            [
                ["The optimum", Words.Figure(optimum.Value, optimum.ErrorBound, optimum.Objective)],
                [
                    "Best plain table found",
                    Words.Figure(found.TableValue, found.TableError - optimum.ErrorBound, optimum.Objective),
                    Breach(found.TableRequirements)
                        ?? Loss(mdp.Shown(found.TableValue - optimum.Value), found.TableError, optimum.Value),
                ],
            ],
            boldColumn: 1
        );
        if (optimum.IsConstrained)
            screen.Paragraph(
                "The optimum keeps the requirements, and so does each table or rule that is not marked BREAKS.",
                "  "
            );
        screen.Line();
        if (found.Rules.Count == 0)
            screen.Paragraph(
                mdp.States.IsLabelled
                    ? $"Rules need a model's own variables, and a table has none. {Setting.Output} saves the plain table."
                : !found.SeeksRules
                    ? $"Rules are written for .ecrm models only. {Setting.Output} saves the plain table."
                : $"No short rule was found that respects every guard and has a finite value. {Setting.Output} saves the plain table."
            );
        foreach (var rule in found.Rules)
        {
            screen.Heading(
                $"# {Words.Figure(rule.Value, rule.ErrorBound - optimum.ErrorBound, optimum.Objective)}: {Breach(rule.Requirements) ?? Loss(rule.Loss, rule.ErrorBound, optimum.Value)}"
            );
            foreach (var line in rule.Declaration.Split('\n'))
                screen.Code(line);
        }
    }

    private static string? Breach(IReadOnlyList<RequirementStatus> statuses) =>
        RequirementWords.Breaches(statuses) is { } breaches ? "BREAKS " + breaches : null;

    public static string Loss(double loss, double error, double optimum) =>
        loss > error ? $"loses {Words.Amount(loss, error, optimum)}"
        : error > 1e-5 * Math.Abs(optimum) && error > 1e-6 ? $"loses at most {Numbers.Bound(loss + error)}"
        : "loses nothing";
}
