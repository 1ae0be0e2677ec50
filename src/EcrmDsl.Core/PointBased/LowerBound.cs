using EcrmDsl.Beliefs;
using EcrmDsl.Graphs;

namespace EcrmDsl.PointBased;

/// <summary>A belief that a trial has met, under a threshold.</summary>
/// <param name="Layer">Its layer.</param>
/// <param name="Threshold">The number of the threshold that it was handed.</param>
/// <param name="Belief">The belief.</param>
/// <param name="Costs">By move and threshold to hand on: a lower bound on the cost. It stays one as the bounds rise.</param>
/// <param name="Excess">By move: the part of those that is this step's excess.</param>
internal sealed record Waypoint(Layer Layer, int Threshold, Belief Belief, double[] Costs, double[] Excess);

/// <summary>What no policy can beat: the informed bound, raised at the beliefs that were backed up and interpolated between them.</summary>
internal sealed class LowerBound(Pomdp pomdp, ThresholdGrid grid, InformedBound informed)
{
    /// <summary>By layer and threshold.</summary>
    private readonly Sawtooth?[]?[] points = new Sawtooth?[]?[pomdp.Layers.Count];

    public long Bytes { get; private set; }

    public double At(Layer layer, int threshold, Weights belief, Scratch scratch)
    {
        var later = scratch.Mix(belief, informed.Table(layer), grid.Width(layer), scratch.Later);
        var excess = scratch.Mix(belief, grid.Excess(layer), later.Length, scratch.Excess);
        var bound = informed.Least(later, excess, threshold);
        return points[layer.Number]?[threshold] is { } own && double.IsFinite(bound)
            ? Math.Max(bound, own.At(belief, scratch))
            : bound;
    }

    public Waypoint Visit(Layer layer, int threshold, Belief belief, Scratch scratch)
    {
        var costs = scratch.Mix(belief.Weights, informed.Table(layer), grid.Width(layer), scratch.Later).ToArray();
        var excesses = scratch.Mix(belief.Weights, grid.Excess(layer), costs.Length, scratch.Excess);
        var excess = new double[layer.Moves.Length];
        for (var option = 0; option < excesses.Length; option++)
            costs[option] += excess[option / grid.Count] = excesses[option - option % grid.Count + threshold];
        return new(layer, threshold, belief, costs, excess);
    }

    /// <summary>The move and threshold that look best one step ahead, as their place in the costs. Only options that might be are looked at again.</summary>
    public int Choose(Waypoint at, Scratch scratch)
    {
        var costs = at.Costs;
        var isFresh = new bool[costs.Length];
        while (true)
        {
            var best = 0;
            for (var option = 1; option < costs.Length; option++)
                best = costs[option] < costs[best] ? option : best;
            if (isFresh[best] || double.IsPositiveInfinity(costs[best]))
                return best;
            costs[best] = Math.Max(costs[best], LookAhead(at, best / grid.Count, best % grid.Count, scratch));
            isFresh[best] = true;
        }
    }

    public void BackUp(Waypoint at, Scratch scratch)
    {
        var cost = at.Costs[Choose(at, scratch)];
        var known = At(at.Layer, at.Threshold, at.Belief.Weights, scratch);
        if (!(cost - known > 1e-13 * Math.Abs(cost)))
            return;
        var own = (points[at.Layer.Number] ??= new Sawtooth?[grid.Count])[at.Threshold] ??= new(
            Corners(at.Layer, at.Threshold, scratch)
        );
        Bytes -= own.Bytes;
        own.Add(at.Belief, cost);
        own.Prune(scratch);
        Bytes += own.Bytes;
    }

    private double[] Corners(Layer layer, int threshold, Scratch scratch) =>
        [.. Enumerable.Range(0, layer.Size).Select(state => At(layer, threshold, new([state], [1]), scratch))];

    private double LookAhead(Waypoint at, int number, int handed, Scratch scratch)
    {
        var move = at.Layer.Moves[number];
        scratch.Apply(move, at.Belief);
        var later = move.Branches.Length == 0 ? 0 : grid.Charges[handed];
        var leaving = 0.0;
        var canStay = false;
        for (var branch = 0; branch < move.Branches.Length; branch++)
        {
            var chance = scratch.Update.Chance(branch);
            var layer = at.Layer.Next[number][branch];
            if (chance == 0)
                continue;
            if (
                layer == at.Layer
                && handed == at.Threshold
                && at.Belief.IsShapeOf(scratch.Update.After(branch), chance)
            )
            {
                canStay = true;
                continue;
            }

            leaving += chance;
            later += At(layer, handed, scratch.Update.After(branch), scratch);
        }

        // If a move is the best one, it is so again wherever it leaves the belief as it was. So that loop can be solved at once.
        var discount = grid.Costs.Discount;
        var once = grid.Costs.OwnUnder(move, at.Belief) + at.Excess[number] + discount * later;
        var rest = canStay ? 1 - discount + discount * leaving : 1;
        return rest > 0 ? once / rest : Idling(at, once);
    }

    /// <summary>Until the end, what it costs to take a move for ever that changes nothing.</summary>
    private double Idling(Waypoint at, double once)
    {
        var hasEnded = pomdp.Mdp.Endings.HasEnded;
        return once < 0 ? double.NegativeInfinity
            : (grid.Costs.MayIdle && once == 0)
            || Array.TrueForAll(at.Belief.States, state => hasEnded[at.Layer.View.States[state]])
                ? 0
            : double.PositiveInfinity;
    }
}
