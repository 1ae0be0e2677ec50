using EcrmDsl.Requirements;
using EcrmDsl.Solving;

namespace EcrmDsl.Explaining;

/// <summary>What is said about the requirements of a solve.</summary>
/// <param name="Solution">The solve.</param>
/// <param name="Statuses">How its policy stands with each requirement, and the prices.</param>
/// <param name="Unconstrained">The optimum without them, if there is one.</param>
/// <param name="NeedsCoin">Whether the optimum under them tosses a coin.</param>
/// <param name="Deterministic">The best policy found that tosses none.</param>
internal sealed record ConstraintSummary(
    Solution Solution,
    IReadOnlyList<RequirementStatus> Statuses,
    Solution? Unconstrained,
    bool NeedsCoin,
    DeterministicPolicy? Deterministic
)
{
    /// <summary>Null if the solve had no requirements.</summary>
    public static ConstraintSummary? Of(Solution solution) =>
        solution.Constrained is { } kept
            ? new(solution, kept.Statuses, kept.Unconstrained, kept.Optimal.IsRandom, kept.DeterministicAside)
            : null;

    /// <summary>The best policy for the mean that keeps the same requirements as a solve.</summary>
    public static Solution Neutral(Solution solution, Work work) =>
        Constraints.Solve(solution.Plan.Asking(solution.Objective.Neutral), new(), work);
}
