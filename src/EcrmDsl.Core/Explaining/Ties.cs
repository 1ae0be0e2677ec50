using EcrmDsl.Graphs;
using EcrmDsl.Numerics;
using EcrmDsl.Policies;
using EcrmDsl.Solving;
using EcrmDsl.Sweeping;

namespace EcrmDsl.Explaining;

/// <summary>The states in which another action is as good as the policy's.</summary>
/// <param name="Count">How many there are.</param>
/// <param name="State">One of them.</param>
/// <param name="Action">The name of such an action there.</param>
internal sealed record Ties(int Count, int State, string Action)
{
    /// <summary>Null if there are none, or if the action depends on more than the state, where a tie would too.</summary>
    public static Ties? Of(Solution solution, Work work)
    {
        var mdp = solution.Mdp;
        var objective = solution.Objective;
        var unknowns = solution.Iterate.Unknowns;
        if (
            !objective.IsNeutral
            || mdp.IsRobust(objective)
            || !objective.IsEndlessTotal
            || !solution.Converged
            || solution.Options.FollowsThePaper
            || solution.Options is not { Grid: null, Thresholds: null, Tolerance: null }
        )
            return null;
        if (solution.Iterate.Deferred is not null)
            return OfFactored(solution, work);
        if (unknowns.Length != mdp.StateCount)
            return null;

        // A free loop has the same value on paper, but never ends.
        var idle = objective.RunsUntilEnd
            ? MaximalEndComponents.Among(mdp, choice => mdp.LargestAbsoluteCostOf(choice) == 0, work).Inside
            : null;
        var ahead = new double[mdp.Rows.Count];
        var near = 1e-12 * (mdp.LargestAbsoluteCost + Math.Abs(solution.Value));
        Kernels.RowProducts(mdp.Rows, 0, ahead.Length, solution.Iterate.StateValues, ahead);
        double Value(int choice) => mdp.MeanCost[choice] + objective.StepDiscount * ahead[mdp.RowOf[choice]];

        // Where errors are relative, a small value ties only with its like.
        double Near(int state) =>
            solution.Iterate.StateErrors is null || !mdp.HasOneSign(objective)
                ? near
                : Math.Min(near, 1e-10 * Math.Abs(solution.Iterate.StateValues[state]));
        var others = Enumerable
            .Range(0, mdp.StateCount)
            .Select(state =>
            {
                var own = solution.Policy.Likeliest(solution.Policy.FirstStepRule(state)).Choice;
                return mdp.Choices(state)
                    .FirstOrDefault(
                        choice =>
                            choice != own
                            && idle?[choice] != true
                            && Math.Abs(Value(choice) - Value(own)) <= Near(state),
                        -1
                    );
            })
            .Where(choice => choice >= 0)
            .ToList();
        return others.Count == 0 ? null : new(others.Count, mdp.StateOf(others[0]), mdp.ActionName(others[0]));
    }

    private static Ties? OfFactored(Solution solution, Work work)
    {
        var process = solution.Mdp.Process.Factored!;
        var slack = SweepIteration.TieShare * solution.ErrorBound * (1 - solution.Objective.StepDiscount);
        var near = Math.Max(slack, 1e-12 * (process.LargestMean + Math.Abs(solution.Value)));
        var rivals = new MeanBackup(process, solution.Objective, work).Rivals(
            solution.Policy.Picks!.Value,
            solution.Iterate.Unknowns,
            near
        );
        var first = rivals.AsSpan().IndexOfAnyExcept(Picks.None);
        return first < 0
            ? null
            : new(
                rivals.Length - rivals.AsSpan().Count(Picks.None),
                process.Numbering.Value.Find(first, 0),
                process.Network.Choices[rivals[first]].Name
            );
    }
}
