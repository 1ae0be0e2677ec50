using EcrmDsl.Diagnostics;

namespace EcrmDsl.Requirements;

/// <summary>What a solve under requirements says when it has no answer, or one that needs a remark.</summary>
internal static class ConstraintMessages
{
    public static EcrmException Unbounded(BoundedMix found) =>
        new(
            Cause.Unbounded,
            "E407",
            found.Master.IsUnbounded
                ? "with a discount of 1 there is no best policy: a loop gains without limit, and the requirements do not limit it"
                : "with a discount of 1 no bound was found: a loop gains, and the requirements may not limit it",
            "give the model a discount below 1 or `horizon N`"
        );

    public static EcrmException Unproven(RequirementStatus broken) =>
        new(
            Cause.Unsettled,
            "E409",
            $"no policy could be proven to keep `{broken.Requirement.Text}`",
            $"the best one that was found gives {Numbers.Short(broken.Left, 12)} against {Numbers.Short(broken.Right, 12)}, because rounding blurs its rare events",
            "change that limit a little"
        );

    public static EcrmException NoWayIntoLoop() =>
        new(
            Cause.Unsettled,
            "E409",
            "it could not be settled which policy is best under the requirements",
            "going round a loop would help, but no way into it was found that keeps them all",
            "loosen one of them a little, or give the model a discount below 1 or `horizon N`"
        );

    public static EcrmException NeedsCoin() =>
        new(
            Cause.Infeasible,
            "E452",
            "no policy without a coin was found that meets the requirements",
            $"one with a coin does: leave out {Setting.Deterministic}, or loosen a requirement"
        );

    public static Diagnostic Unconverged(BoundedMix found, double error, double tolerance) =>
        new(
            Severity.Warning,
            "W420",
            $"the error bound is {Numbers.Bound(error)}, short of the tolerance {Numbers.Short(tolerance, 2)}",
            Obstacle(found) + $"; a larger {Setting.Tolerance} accepts the bound"
        );

    public static IEnumerable<Diagnostic> Notices(BoundedMix found, bool visitsLoop)
    {
        if (found.RoundedTo is { } unit)
            yield return new(
                Severity.Notice,
                "N450",
                $"the amounts share no unit that is large enough, so the policy rounds each step's amount to {Numbers.Short(unit)}, on the safe side",
                "the requirements hold for the true amounts, and the error bound covers the rounding"
            );
        if (visitsLoop)
            yield return new(
                Severity.Notice,
                "N451",
                "the policy keeps the requirements on average by entering a loop very rarely, and then going round it very often",
                "nearly every run stays out of that loop; to rule this out, give the model a discount below 1 or `horizon N`"
            );
    }

    private static string Obstacle(BoundedMix found)
    {
        if (found.RoundedTo is not null)
            return "the total so far is rounded: amounts with a common unit would make the answer exact";
        if (found.Master.Iterations >= found.Master.MostIterations)
            return $"the search stopped after {Numbers.Grouped(found.Master.Iterations)} policies";
        if (found.Mix.HasRays)
            return "at the requirements' prices a loop neither costs nor gains, and no closer bound was proven beside it";
        if (found.Mix.Error(0) > found.Mix.Goal - found.Lower)
            return "the policy's rare events, or a discount very near 1, keep its value from being worked out more closely";
        return "the solves at the requirements' prices proved no closer lower bound";
    }
}
