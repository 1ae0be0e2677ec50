using EcrmDsl.Chains;
using EcrmDsl.Diagnostics;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Processes;
using EcrmDsl.Queries;

namespace EcrmDsl.Iterating;

/// <summary>
/// The default tolerance follows the largest cost. Where that is a huge penalty which no good policy pays, a bound
/// within it can still say nothing, so bounds are also held against the size of the answer itself.
/// </summary>
internal static class Precision
{
    private const int CostsSampled = 1000;

    /// <summary>For a discount below 1 or a finite horizon, where the number of steps that count is known beforehand.</summary>
    public static double DefaultTolerance(Mdp mdp, Objective objective, double tau = 0) =>
        objective.Horizon.Steps is { } steps
            ? 1e-9
                * (
                    Math.Max(mdp.LargestAbsoluteCost, tau) * objective.Weight(steps)
                    + (mdp.FinalCosts is { } final ? Interval.Of(final).Magnitude : 0)
                )
            : 1e-9 * Math.Max(mdp.LargestAbsoluteCost, tau) / (1 - objective.StepDiscount);

    /// <summary>Under any horizon. Until the end and for the average, the answer itself sets the scale.</summary>
    public static double DefaultTolerance(Iterate found, Objective objective, double tau = 0) =>
        objective.HorizonKind switch
        {
            HorizonKind.Discounted => DiscountedTolerance(found.Policy.Mdp, objective, found.ValueAtStart, tau),
            HorizonKind.Finite => DefaultTolerance(found.Policy.Mdp, objective, tau),
            HorizonKind.UntilEnd or HorizonKind.Average => 1e-6
                * Scale(found.Policy.Mdp, found.StateValues.Max(value => double.IsFinite(value) ? Math.Abs(value) : 0)),
        };

    /// <summary>Above this many steps that count, a discount is better replaced by another horizon.</summary>
    public static bool IsNearlyUndiscounted(Objective objective) =>
        objective.IsDiscountedForEver && objective.Weight(null) > 1e6;

    /// <summary>What counts as converged under a discount for ever, unless a tolerance is asked for.</summary>
    public static double DiscountedTolerance(Mdp mdp, Objective objective, double value, double tau = 0)
    {
        var tolerance = DefaultTolerance(mdp, objective, tau);

        // Uniformisation multiplies the rounding by the fastest rate, which says nothing about the amounts.
        if (objective.IsUniformised)
            tolerance *= Math.Clamp(objective.Weight(null) / 1e4, 1, 1e3);

        // The usual tolerance grows with 1/(1 − γ), until it would pass any answer.
        return IsNearlyUndiscounted(objective) ? Math.Min(tolerance, Coarsest(mdp, value)) : tolerance;
    }

    /// <summary>The bound that a solve goes on to, if rounding allows, when no tolerance is asked for.</summary>
    public static double Aim(Mdp mdp, double value) => 1e-7 * Scale(mdp, value);

    /// <summary>A bound above this is worth a slower solver.</summary>
    public static double Acceptable(Mdp mdp, double value) => 1e-6 * Scale(mdp, value);

    /// <summary>Whether an error leaves about seven digits of a value, however small that is.</summary>
    public static bool IsFine(double value, double error) => error <= 1e-7 * Math.Abs(value) + Kernels.Underflow;

    /// <summary>What state elimination may spend: all of the limit where nothing else gives an answer, and a little on a value near 0.</summary>
    public static Allowance ForElimination(Mdp mdp, double value, double error, Work work) =>
        new(mdp.Limits[Limit.Effort] / (error <= Acceptable(mdp, value) ? 50 : 1), work);

    /// <summary>Whether an error leaves fewer than about four digits of a value.</summary>
    public static bool IsCoarse(Mdp mdp, double value, double error) => error > Coarsest(mdp, value);

    public static double Coarsest(Mdp mdp, double value) => 1e-4 * Scale(mdp, value);

    /// <summary>Names the cost that makes a solution coarse, if it is.</summary>
    public static Diagnostic? Warning(Mdp mdp, double value, double error)
    {
        if (!IsCoarse(mdp, value, error))
            return null;
        var choice = Enumerable.Range(0, mdp.ChoiceCount).MaxBy(mdp.LargestAbsoluteCostOf);
        return new(
            Severity.Warning,
            "W421",
            $"rounding allows no better error bound than {Numbers.Bound(error)}, so a better policy may exist",
            $"the bound grows with the largest amount, {Numbers.Short(mdp.LargestAbsoluteCost, 3)} for {mdp.ActionName(choice)} in state {mdp.StateName(mdp.StateOf(choice))}, and as the discount nears 1",
            "to forbid an action, give it a `when` guard or leave its rows out, in place of a penalty"
        );
    }

    /// <summary>A value can be near 0 by chance, so the smaller costs count too.</summary>
    public static double Scale(Mdp mdp, double value)
    {
        if (mdp.Process is { Factored: { } factored, Listed.IsMade: false })
            return Math.Max(Math.Abs(value), 1e-3 * factored.LargestMean);
        var costs = mdp.Costs;
        var sizes = new List<double>();
        for (var i = 0; i < costs.Entries; i += 1 + costs.Entries / CostsSampled)
        {
            if (costs.AllValues[i] != 0)
                sizes.Add(Math.Abs(costs.AllValues[i]));
        }

        sizes.Sort();
        return Math.Max(Math.Abs(value), sizes.Count == 0 ? mdp.LargestAbsoluteCost : sizes[sizes.Count / 10]);
    }
}
