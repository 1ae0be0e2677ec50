using EcrmDsl.Chains;
using EcrmDsl.Diagnostics;
using EcrmDsl.Iterating;
using EcrmDsl.Models;
using EcrmDsl.Operators;
using EcrmDsl.Policies;
using EcrmDsl.Processes;

namespace EcrmDsl.Solvers;

/// <summary>
/// The best discounted mean where rates are far apart. The step's discount γ is then very near 1, and the usual bound is the
/// rounding of the largest value of any state, over 1 − γ.
///
/// Guarantee: a discount is the same as ending with the chance 1 − γ in each step. So the bounds of
/// <see cref="StochasticShortestPath"/> hold, which belong to each state's own value, and which fall back on state elimination.
/// </summary>
internal static class StiffDiscount
{
    /// <summary>Up to this many transitions, elimination costs next to nothing.</summary>
    private const int SmallModel = 2000;

    /// <summary>Whether an answer misses its tolerance, or on a small model leaves fewer than six digits. It can prove no more than seven.</summary>
    public static bool IsNeeded(Iterate rough, Objective objective, double? tolerance)
    {
        var mdp = rough.Policy.Mdp;
        var acceptable = Precision.Acceptable(mdp, rough.ValueAtStart);
        var usual = Precision.DiscountedTolerance(mdp, objective, rough.ValueAtStart);
        var enough =
            tolerance is { } asked ? Math.Max(asked, acceptable)
            : mdp.TransitionCount <= SmallModel ? Math.Min(usual, acceptable)
            : usual;
        return !(rough.ErrorBound <= enough);
    }

    /// <summary>The rough answer is kept unless a closer bound is proven at the start.</summary>
    public static Iterate Solve(Iterate rough, double discount, Work work)
    {
        var mdp = rough.Policy.Mdp;
        var ending = Ending(mdp, discount);
        Iterate found;
        try
        {
            found = StochasticShortestPath.Solve(new NeutralOperator(ending, new(1), work));
        }
        catch (EcrmException refusal) when (refusal.Cause == Cause.Unsettled)
        {
            return rough;
        }

        var values = found.StateValues[..mdp.StateCount];
        var errors = found.StateErrors![..mdp.StateCount];
        if (!(found.ErrorAtStart < rough.ErrorBound) || !Array.TrueForAll(values, double.IsFinite))
            return rough;
        var policy = PolicyBuilder.Table(mdp, found.Policy.TableChoices()[..mdp.StateCount]);
        return new(values, errors.Max(), rough.Iterations + found.Iterations, policy, [.. values])
        {
            StateErrors = errors,
            Duration = rough.Duration,
        };
    }

    /// <summary>The same states and choices, and one more state, which has ended.</summary>
    private static Mdp Ending(Mdp mdp, double discount)
    {
        var rows = ChainBuilder.Discounted(mdp.Rows, discount, mdp.StateCount);
        return new(
            Process.Bare(
                [.. mdp.FirstChoice, mdp.ChoiceCount + 1],
                rows,
                [.. mdp.RowOf, mdp.Rows.Count],
                [.. mdp.MeanCost, 0]
            )
        )
        {
            Limits = mdp.Limits,
            Start = mdp.Start,
        };
    }
}
