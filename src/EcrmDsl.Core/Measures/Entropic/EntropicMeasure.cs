using EcrmDsl.Iterating;
using EcrmDsl.Models;
using EcrmDsl.Operators;
using EcrmDsl.Processes;
using EcrmDsl.Solvers;

namespace EcrmDsl.Measures.Entropic;

/// <summary>
/// log E[exp(βZ)] / β. Under a discount, what is left after T steps is nearly risk-neutral: its entropic value lies between
/// its mean and the mean plus βγ^T Δ²/8, where Δ is its range (Hoeffding's lemma).
/// </summary>
internal sealed class EntropicMeasure : IMeasure
{
    public Optimum Solve(Mdp mdp, Objective objective, SolveOptions options, List<TraceRow>? trace, Work work)
    {
        var neutral = objective.IsDiscountedForEver
            ? Driver.Run(new NeutralOperator(mdp, objective.Neutral, work))
            : null;
        var tolerance = options.Tolerance
            ?? (
                neutral is null
                    ? 0
                    : Math.Min(
                        Precision.DefaultTolerance(mdp, objective),
                        Precision.Aim(mdp, mdp.AtStart(neutral.StateValues))
                    ) / 10
            );
        return new(At(objective.Aversion!.Value, mdp, objective, neutral, tolerance, options.Time, work));
    }

    /// <summary>The optimum for one aversion. A discount for ever needs the risk-neutral one and the tolerance.</summary>
    public static Iterate At(
        double aversion,
        Mdp mdp,
        Objective objective,
        Iterate? neutral,
        double tolerance,
        int time,
        Work work
    )
    {
        var bellman = new NestedRiskOperator<EntropicRisk>(mdp, objective, work, now =>
            new(aversion * Math.Pow(objective.StepDiscount, now))
        );
        if (!objective.IsDiscountedForEver)
        {
            // From a later time the aversion is the one that is left by then.
            return Driver.Run(bellman, time: time, means: neutral);
        }

        var discount = objective.StepDiscount;
        var range = (mdp.GreatestCost - mdp.LeastCost) * objective.Weight(null);
        var count = Math.Ceiling(Math.Log(8 * tolerance / (aversion * range * range)) / (2 * Math.Log(discount)));
        var needed = double.IsFinite(count) ? Math.Max(1, count) : 1;
        mdp.Limits.Check(
            Limit.Effort,
            (long)Math.Min(1e18, 20 * needed * (mdp.TransitionCount + 100)),
            "a discount this near 1 takes",
            null
        );
        var steps = (int)needed;
        var weight = Math.Pow(discount, needed);
        var doubt = range == 0 ? 0 : aversion * weight * range * range / 16;
        var found = BackwardInduction.Run(
            mdp,
            objective with
            {
                Horizon = Horizon.Of(steps),
            },
            new StagedValues(bellman, [.. neutral!.StateValues.Select(value => value + doubt)]),
            work,
            sequel: neutral.Policy
        );
        var bound = found.ErrorBound + weight * (doubt + neutral.ErrorBound);
        return found with { ErrorBound = bound, ValueError = bound };
    }
}
