using EcrmDsl.Diagnostics;
using EcrmDsl.Explaining;
using EcrmDsl.Policies;

namespace EcrmDsl.Tool.Screens;

/// <summary>The answer of `evaluate`: a policy beside the optimal one.</summary>
internal static class OptimalityGapScreen
{
    /// <summary>`best` is what the optimal policy averages.</summary>
    public static void Write(
        Screen screen,
        string model,
        string name,
        OptimalityGap shortfall,
        Evaluation best,
        (double? Given, double? Best) nominal,
        IEnumerable<(TrackedAmount Given, TrackedAmount Best)> tracked
    )
    {
        var (policy, given, optimum) = shortfall;
        var mdp = optimum.Mdp;
        var objective = optimum.Objective;
        var gap = shortfall.Gap;
        var error = shortfall.Error;
        screen.Line(Words.Size(model, mdp));
        var asked = QuestionWords.Of(optimum);
        screen.Paragraph(asked.Goal);
        screen.Line();
        screen.Line(Words.Start(mdp));
        screen.Table(
            [
                ["", Path.GetFileName(name), "optimal"],
                [
                    asked.ValueName,
                    objective.IsThePapers
                        ? Numbers.Supported(given.Value, given.ErrorBound)
                        : Words.Figure(given.Value, given.ErrorBound, objective),
                    Words.Figure(optimum.Value, optimum.ErrorBound, objective),
                ],
                .. objective.IsNeutral
                    ? []
                    : new string[][]
                    {
                        [
                            asked.MeanName,
                            Numbers.Supported(given.Expected, given.ExpectedError),
                            Numbers.Supported(best.Expected, best.ErrorBound),
                        ],
                    },
                .. nominal is ({ } own, { } other)
                    ? new string[][]
                    {
                        [
                            $"Value {AmbiguityWords.World(mdp)}",
                            Numbers.Supported(own, given.ErrorBound),
                            Numbers.Supported(other, optimum.ErrorBound),
                        ],
                    }
                    : [],
                .. policy.FirstAction is null
                    ? []
                    : new string[][] { ["First action", Opening(policy), Opening(optimum.Policy)] },
                .. tracked.Select(pair =>
                    new[]
                    {
                        $"Expected {pair.Given.Name}",
                        TrackedWords.Both(pair.Given, asked),
                        TrackedWords.Both(pair.Best, asked),
                    }
                ),
            ],
            startsWithHeading: true
        );
        RequirementScreen.Write(screen, shortfall.Requirements);
        if (RequirementWords.Breaches(shortfall.Requirements) is { } breaches)
        {
            screen.Paragraph(
                $"This policy breaks {breaches}, so it is no rival to the optimum, which keeps every requirement."
            );
            return;
        }

        var isInterval = Words.IsInterval(optimum.Value, error, objective);
        screen.Paragraph(
            gap <= error
                ? (
                    isInterval
                        ? $"This policy may be optimal: it is 0 to {Numbers.Bound(gap + error)} worse than the optimum."
                        : $"This policy is optimal, to within {Numbers.Bound(error)}."
                )
                : $"This policy is {Words.Amount(gap, error, optimum.Value, isInterval)} worse than the optimum."
        );
    }

    private static string Opening(Policy policy) =>
        policy.FirstAction
        + (
            policy.FirstAction is not (null or "") && policy.Tosses(policy.FirstStepRule(policy.Mdp.Start[0].State))
                ? " (likeliest)"
                : ""
        );
}
