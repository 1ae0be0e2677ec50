using EcrmDsl.Beliefs;
using EcrmDsl.Plans;

namespace EcrmDsl.PointBased;

/// <summary>
/// A start for the search over a long horizon, whose times would each have to learn the same things. Far from the end they are all
/// alike, so a controller for an endless run under a discount is nearly right there.
/// </summary>
internal static class StationarySeed
{
    private const int FewestSteps = 40;
    private const double MostEntries = 2e7;
    private static readonly double[] Efforts = [1e9, 1e8, 1e7];

    /// <summary>Gives the search that controller's plans for each time, and returns them. It is null if there is none that is small enough.</summary>
    public static ValuedPlan? Plant(Pomdp pomdp, HeuristicSearch search, StoppingRule rule, Work work)
    {
        if (pomdp.Steps is not ({ } steps and >= FewestSteps) || pomdp.Mdp.Timeline is not null)
            return null;
        var costs = search.Grid.Costs;
        var endless = new Pomdp(pomdp.Mdp, null, work);
        var discounted = costs.Endless(Math.Min(costs.Discount, 1 - 1.0 / Math.Min(steps, 100)));
        foreach (var effort in Efforts)
        {
            var brief = rule with { Tolerance = null, Effort = Math.Min(effort, rule.Effort / 20), Polish = 0 };
            var found = new PomdpSolver(endless, discounted, brief, work) { FoldsAtTheEnd = true }
                .Solve()
                .Plan.Roots;
            if (steps * PlanNode.Closure(found).Sum(node => 40.0 + node.Move.Chances.Length) > MostEntries)
                continue;
            var roots = new Unfolding(
                pomdp,
                costs,
                FiniteController.Of(endless, found, !costs.IsNeutral, work),
                work
            ).ByMemory();
            BlindPlans.Complete(pomdp, costs, roots);
            var nodes = PlanNode.Closure(roots);
            var cost = PlanChain.Whole(pomdp, costs, roots, nodes, work).SetValues();
            nodes.ForEach(node => search.Upper.Add(node, null));
            return new(roots, cost);
        }

        return null;
    }
}
