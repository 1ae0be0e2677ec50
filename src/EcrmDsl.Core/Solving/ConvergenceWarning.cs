using EcrmDsl.Diagnostics;
using EcrmDsl.Iterating;
using EcrmDsl.Numerics;
using EcrmDsl.Planning;

namespace EcrmDsl.Solving;

/// <summary>The warning that an error bound has missed its tolerance, with the cause and what to do about it.</summary>
internal static class ConvergenceWarning
{
    /// <summary>No solver's allowance for rounding is more than this, for each step and each entry of a row.</summary>
    private const double RoundingPerEntry = 1000 * Kernels.Roundoff;

    public static Diagnostic Of(Iterate found, Plan plan, double tolerance) =>
        new(
            Severity.Warning,
            "W420",
            $"the error bound is {Numbers.Bound(found.ErrorBound)}, short of the tolerance {Numbers.Short(tolerance, 2)}",
            Hint(found, plan)
        );

    /// <summary>Why a solve has no close bound, or none at all.</summary>
    public static string Hint(Iterate found, Plan plan)
    {
        var mdp = found.Policy.Mdp;
        var objective = plan.Objective;
        if (Precision.IsNearlyUndiscounted(objective) && !objective.IsUniformised)
            return $"the discount {Numbers.Exact(objective.Discount)} is too near 1 for a proof: use {Setting.Discount.To("1")} to run until the end, {Setting.Horizon.To("N")} for N decisions, or {Setting.Horizon.To("average")} for the long run";
        if (found.Deferred is not null)
            return objective.IsAverage
                ? $"the model is too large to list, and sweeps alone prove an average only if it is the same from every state: give the model a discount, or ask for a larger {Setting.Tolerance}"
                : $"the model is too large to list, and its sweeps stopped gaining: ask for a larger {Setting.Tolerance}";
        if (found.StartErrors is not null)
            return objective.RunsUntilEnd
                ? $"this measure is bounded by refining, which has reached its limits or met a policy that puts off the end: ask for a larger {Setting.Tolerance}, raise the limit with {Setting.Limit.To("effort=N")}, or give the model a discount or `horizon N`"
                : $"this measure is bounded by refining, which has reached its limits: ask for a larger {Setting.Tolerance}, or raise the limit with {Setting.Limit.To("effort=N")}";
        if (plan.Target?.FilterError > 0 && plan.Target.FilterError >= found.ErrorBound)
            return $"this error comes from the parts of the property that were solved first: ask for a larger {Setting.Tolerance}, or for each part alone";

        var isEndless = objective.RunsUntilEnd || objective.IsAverage;
        var hasElimination =
            (isEndless || objective.IsUniformised) && objective.IsThePapers && !mdp.IsRobust(objective);
        if (hasElimination && !(found.ErrorBound <= Precision.Acceptable(mdp, found.ValueAtStart)))
        {
            var difficulty = !objective.IsUniformised
                ? "rare events, or a policy that puts off the end,"
                : "rates that are so far apart";
            return $"{difficulty} need state elimination, which found no proof within its limit: raise that, as in {Setting.Limit.To("effort=1e12")}, or ask for a larger {Setting.Tolerance}";
        }

        if (IsRounding(found))
            return $"rounding in double precision allows no better proof for this model: ask for a larger {Setting.Tolerance}";
        return objective.RunsUntilEnd
            ? "in the cases that are feared, some policy can put off the end for too long to rule out that it does better: give the model a discount or `horizon N`, or weaken the risk setting or the sets of probabilities"
            : $"the iteration stopped gaining before it reached the tolerance: ask for a larger {Setting.Tolerance}";
    }

    /// <summary>Whether the rounding of the largest value, in each step that counts, explains the bound.</summary>
    private static bool IsRounding(Iterate found)
    {
        var mdp = found.Policy.Mdp;
        var largest = found.StateValues.Max(value => double.IsFinite(value) ? Math.Abs(value) : 0);
        var perStep = RoundingPerEntry * (mdp.Rows.Longest + 8) * (largest + mdp.LargestAbsoluteCost);
        return double.IsFinite(found.ErrorBound) && found.ErrorBound <= perStep * found.Duration;
    }
}
