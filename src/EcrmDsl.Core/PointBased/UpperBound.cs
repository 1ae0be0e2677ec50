using EcrmDsl.Beliefs;
using EcrmDsl.Plans;

namespace EcrmDsl.PointBased;

/// <summary>
/// What some policy achieves: the least of the alpha-vectors of plans. A vector leaves out its first step's excess, so it serves every
/// threshold. Plans with the same first move have the same excess, so under risk each move has its own group of vectors.
/// </summary>
internal sealed class UpperBound
{
    private readonly ThresholdGrid grid;

    /// <summary>By layer and group.</summary>
    private readonly AlphaVectors[][] vectors;

    /// <summary>By layer: the plan for signals that the belief at hand rules out, and the sum of its vector.</summary>
    private readonly (PlanNode Node, double Sum)[] fallbacks;

    public UpperBound(Pomdp pomdp, ThresholdGrid grid, Work work)
    {
        this.grid = grid;
        var costs = grid.Costs;
        vectors =
        [
            .. pomdp.Layers.Select(layer =>
                layer
                    .Moves.Take(costs.IsNeutral ? 1 : layer.Moves.Length)
                    .Select(_ => new AlphaVectors(layer.Size))
                    .ToArray()
            ),
        ];
        fallbacks = new (PlanNode, double)[vectors.Length];
        PlanNode[][][] seeds = costs.Objective.RunsUntilEnd
            ? [BlindPlans.Steady(pomdp, costs), BlindPlans.Random(pomdp, costs)]
            : [BlindPlans.Steady(pomdp, costs)];
        foreach (var plans in seeds)
        {
            var nodes = plans.SelectMany(own => own).ToList();
            var roots = Array.ConvertAll(pomdp.Openings, opening => plans[opening.Layer.Number][0]);
            PlanChain.Whole(pomdp, costs, roots, nodes, work).SetValues();
            nodes.ForEach(node => Add(node, null));
        }
    }

    public long Bytes { get; private set; }

    public (double Cost, PlanNode Node) At(Layer layer, int threshold, Weights belief, Scratch scratch)
    {
        Rank(layer, belief, scratch);
        return Best(threshold, scratch);
    }

    /// <summary>The point-based backup. `floors` are the waypoint's lower bounds, which spare the moves that cannot help.</summary>
    public void BackUp(Waypoint at, double[] floors, Scratch scratch)
    {
        var bar = At(at.Layer, at.Threshold, at.Belief.Weights, scratch).Cost;
        bar -= double.IsFinite(bar) ? 1e-13 * Math.Abs(bar) : 0;
        PlanNode? best = null;
        var ranked = floors
            .Chunk(grid.Count)
            .Select((own, move) => (Floor: own.Min(), Move: move))
            .OrderBy(one => one.Floor);
        foreach (var (floor, move) in ranked)
        {
            if (floor >= bar)
                break;
            var (cost, node) = LookAhead(at, move, scratch);
            if (cost < bar)
                (bar, best) = (cost, node);
        }

        if (best is null)
            return;
        best.Values = VectorOf(best, scratch);
        Add(best, at.Belief);
        var group = GroupOf(best);
        Bytes -= group.Bytes;
        var fallback = fallbacks[at.Layer.Number].Node;
        var kept = fallback.Values;
        group.Prune(scratch);
        fallback.Values = kept;
        Bytes += group.Bytes;
    }

    /// <summary>`witness` is as in <see cref="AlphaVectors.Add"/>.</summary>
    public void Add(PlanNode node, Belief? witness)
    {
        var group = GroupOf(node);
        Bytes -= group.Bytes;
        group.Add(node, witness);
        Bytes += group.Bytes + 100 + 8 * node.Next.Length;
        var sum = node.Values!.Sum();
        ref var fallback = ref fallbacks[node.Layer.Number];
        if (fallback.Node is null || sum < fallback.Sum)
            fallback = (node, sum);
    }

    private AlphaVectors GroupOf(PlanNode node) =>
        vectors[node.Layer.Number][grid.Costs.IsNeutral ? 0 : node.MoveNumber];

    /// <summary>Leaves the best plan of each group in the scratch, and the belief's excess.</summary>
    private void Rank(Layer layer, Weights belief, Scratch scratch)
    {
        scratch.Best.Clear();
        foreach (var group in vectors[layer.Number])
            scratch.Best.Add(group.Best(belief, scratch));
        scratch.Mix(belief, grid.Excess(layer), grid.Width(layer), scratch.Excess);
    }

    private (double Cost, PlanNode Node) Best(int threshold, Scratch scratch)
    {
        var best = (Cost: double.PositiveInfinity, scratch.Best[0].Node);
        for (var group = 0; group < scratch.Best.Count; group++)
        {
            var cost =
                scratch.Best[group].Cost
                + (scratch.Excess.Count == 0 ? 0 : scratch.Excess[group * grid.Count + threshold]);
            best = cost < best.Cost ? (cost, scratch.Best[group].Node) : best;
        }

        return best;
    }

    /// <summary>The best plan that begins with a move and goes on with known ones.</summary>
    private (double Cost, PlanNode Node) LookAhead(Waypoint at, int number, Scratch scratch)
    {
        var move = at.Layer.Moves[number];
        var layers = at.Layer.Next[number];
        scratch.Apply(move, at.Belief);
        double[] totals = layers.Length == 0 ? [0] : [.. grid.Charges];
        var picks = new PlanNode?[layers.Length * totals.Length];
        for (var branch = 0; branch < layers.Length; branch++)
        {
            if (scratch.Update.Chance(branch) == 0)
                continue;
            Rank(layers[branch], scratch.Update.After(branch), scratch);
            for (var threshold = 0; threshold < totals.Length; threshold++)
            {
                (var cost, picks[branch * totals.Length + threshold]) = Best(threshold, scratch);
                totals[threshold] += cost;
            }
        }

        var handed = Array.IndexOf(totals, totals.Min());
        var node = new PlanNode(at.Layer, number, grid.Values[handed]);
        for (var branch = 0; branch < layers.Length; branch++)
            node.Next[branch] = picks[branch * totals.Length + handed] ?? fallbacks[layers[branch].Number].Node;
        return (grid.Costs.OwnUnder(move, at.Belief) + at.Excess[number] + grid.Costs.Discount * totals[handed], node);
    }

    private double[] VectorOf(PlanNode node, Scratch scratch)
    {
        var move = node.Move;
        var handed = Array.BinarySearch(grid.Values, node.Threshold);
        var bySlot = scratch.Later.Renew(move.NextState.Length);
        foreach (var (number, branch) in move.Branches.Index())
        {
            var next = node.Next[number]!;
            var excess = grid.Excess(next.Layer);
            var width = grid.Width(next.Layer);
            var column = next.MoveNumber * grid.Count + handed;
            for (var slot = branch.FirstSlot; slot < branch.EndSlot; slot++)
                bySlot[slot] =
                    next.Values![move.NextState[slot]] + (excess?[move.NextState[slot] * width + column] ?? 0);
        }

        var charge = move.Branches.Length == 0 ? 0 : grid.Charges[handed];
        var values = new double[node.Layer.Size];
        for (var state = 0; state < values.Length; state++)
            values[state] =
                grid.Costs.Own[move.Choices[state]] + grid.Costs.Discount * (charge + move.Mean(state, bySlot));
        scratch.Operations += 200 + 2 * (bySlot.Length + move.Chances.Length) + 8 * values.Length;
        return values;
    }
}
