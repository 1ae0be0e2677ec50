using EcrmDsl.Beliefs;
using EcrmDsl.Plans;

namespace EcrmDsl.PointBased;

/// <summary>
/// Folds the search's plans, which lead to ever older ones, into a graph with loops. Each alpha-vector that the policy meets becomes one
/// plan, and goes on as is best for the likeliest belief that meets it. The graph is often smaller and better, but only its chain can tell.
/// </summary>
internal static class PlanExtraction
{
    /// <summary>Null if the graph's chain would have more entries than this, or the policy may not end.</summary>
    /// <param name="pomdp">The process.</param>
    /// <param name="search">It also gets the graph's plans, whose loops spare it many backups.</param>
    /// <param name="mostEntries">A limit on the effort.</param>
    /// <param name="work">Threads and cancellation.</param>
    public static ValuedPlan? Fold(Pomdp pomdp, HeuristicSearch search, double mostEntries, Work work)
    {
        var grid = search.Grid;
        var scratch = new Scratch();
        var copies = new Dictionary<PlanNode, PlanNode>();
        var witnesses = new Dictionary<PlanNode, Belief>();
        var open = new PriorityQueue<(PlanNode Node, Belief Belief), double>();
        var entries = 0.0;
        PlanNode Meet(PlanNode original, Belief belief, double chance)
        {
            if (!copies.TryGetValue(original, out var copy))
            {
                copy = copies[original] = new(original.Layer, original.MoveNumber, original.Threshold);
                entries += 20 * original.Layer.Size + original.Move.Chances.Length;
            }

            if (!witnesses.ContainsKey(copy))
                open.Enqueue((copy, belief), -chance);
            return copy;
        }

        PlanNode[] roots =
        [
            .. pomdp.Openings.Zip(search.Best.Roots, (opening, root) => Meet(root, opening.Belief, opening.Chance)),
        ];
        var anywhere = new BeliefUpdate();
        while (entries <= mostEntries && open.TryDequeue(out var visit, out var priority))
        {
            var node = visit.Node;
            if (!witnesses.TryAdd(node, visit.Belief))
                continue;
            work.Cancellation.ThrowIfCancellationRequested();
            var handed = Math.Max(0, Array.BinarySearch(grid.Values, node.Threshold));
            scratch.Apply(node.Move, visit.Belief);
            anywhere.Apply(node.Move, Belief.Uniform(node.Layer.Size));
            foreach (var (branch, layer) in node.Layer.Next[node.MoveNumber].Index())
            {
                // Other beliefs that meet this plan may allow a signal that this one rules out.
                var chance = scratch.Update.Chance(branch);
                var belief = Belief.Of((chance > 0 ? scratch.Update : anywhere).After(branch));
                node.Next[branch] = Meet(
                    search.Upper.At(layer, handed, belief.Weights, scratch).Node,
                    belief,
                    -priority * chance * grid.Costs.Discount
                );
            }
        }

        if (entries > mostEntries)
            return null;
        var cost = PlanChain.Whole(pomdp, grid.Costs, roots, witnesses.Keys, work).SetValues();
        foreach (var (node, witness) in witnesses)
            search.Upper.Add(node, witness);
        return double.IsFinite(cost) ? new(roots, cost) : null;
    }
}
