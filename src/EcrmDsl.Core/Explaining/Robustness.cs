using EcrmDsl.Diagnostics;
using EcrmDsl.Iterating;
using EcrmDsl.Policies;
using EcrmDsl.Solving;
using EcrmDsl.Transforms;

namespace EcrmDsl.Explaining;

/// <summary>The robust policy beside the ordinary one, under the stated probabilities and in the worst case. A worth is a cost, and may be infinite.</summary>
/// <param name="Robust">The solve for the worst case.</param>
/// <param name="Ordinary">The solve that takes the probabilities as they are.</param>
/// <param name="RobustAsStated">The robust policy's worth under those.</param>
/// <param name="OrdinaryAtWorst">The ordinary policy's in the worst case; null if it could not be worked out.</param>
internal sealed record Robustness(
    Solution Robust,
    Solution Ordinary,
    CertifiedValue RobustAsStated,
    CertifiedValue? OrdinaryAtWorst
)
{
    public CertifiedValue RobustAtWorst => new(Robust.Mdp.Shown(Robust.Value), Robust.ErrorBound);

    public CertifiedValue OrdinaryAsStated => new(Robust.Mdp.Shown(Ordinary.Value), Ordinary.ErrorBound);

    /// <summary>Null unless the solve is against an opposing nature, and the ordinary problem has an answer.</summary>
    public static Robustness? Of(Solution solution, Work work)
    {
        var mdp = solution.Mdp;
        var objective = solution.Objective;
        if (
            !mdp.IsRobust(objective)
            || (solution.Target is { } property && (property.NatureHelps || mdp.Process.Intervals is not null))
        )
            return null;
        try
        {
            var ordinary = Solver.Solve(solution.Plan.On(StatedModel.Of(mdp)).Asking(objective.Nominal), null, work);
            return AsStated(solution.Policy, objective, work) is { } own
                ? new(solution, ordinary, own, Solver.Attempt(ordinary.Policy.In(mdp), objective, work))
                : null;
        }
        catch (EcrmException error) when (error.Cause is Cause.Unbounded or Cause.Unsettled or Cause.Infinite)
        {
            return null;
        }
    }

    /// <summary>A policy's value under the stated or observed probabilities, if a set of laws was asked for and there are any.</summary>
    public static double? Nominal(Policy policy, Objective objective, Work work) =>
        (objective.Radius is not null || policy.Mdp.IsRobust(objective))
        && policy.Mdp.Process.Intervals is null or { HasStated: true }
        && AsStated(policy, objective, work) is { Cost: var cost }
        && double.IsFinite(cost)
            ? policy.Mdp.Shown(cost)
            : null;

    public static CertifiedValue? AsStated(Policy policy, Objective objective, Work work) =>
        Solver.Attempt(policy.In(StatedModel.Of(policy.Mdp)), objective.Nominal, work);
}
