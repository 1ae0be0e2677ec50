using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using EcrmDsl.Beliefs;
using EcrmDsl.Numerics;
using EcrmDsl.Plans;

namespace EcrmDsl.PointBased;

/// <summary>Some plans of one layer, with their alpha-vectors side by side in blocks, so that a sparse belief meets many at once.</summary>
internal sealed class AlphaVectors(int size)
{
    private const int Lanes = 8;

    private List<(PlanNode Node, Belief? Witness)> plans = [];
    private List<double[]> blocks = [];
    private int countAfterPruning;

    public long Bytes => (long)plans.Count * (200 + 24 * size);

    /// <summary>`witness` is a belief for which the plan is the best. A plan without one is kept for good.</summary>
    public void Add(PlanNode node, Belief? witness)
    {
        plans.Add((node, witness));
        countAfterPruning += witness is null ? 1 : 0;
        if (plans.Count % Lanes != 0)
            return;
        var block = new double[Lanes * size];
        for (var lane = 0; lane < Lanes; lane++)
        {
            var values = plans[plans.Count - Lanes + lane].Node.Values!;
            for (var state = 0; state < size; state++)
                block[Lanes * state + lane] = values[state];
        }

        blocks.Add(block);
    }

    /// <summary>The plan that costs least under a belief.</summary>
    public (double Cost, PlanNode Node) Best(Weights belief, Scratch scratch)
    {
        var (cost, place) = Find(belief, scratch);
        return (cost, plans[place].Node);
    }

    /// <summary>Drops the plans that are the best for no witness, if enough have been added. Others that lead to them keep them alive.</summary>
    public void Prune(Scratch scratch)
    {
        if (plans.Count < 8 + 1.6 * countAfterPruning)
            return;
        var witnesses = new Belief?[plans.Count];
        foreach (var (_, witness) in plans.Where(plan => plan.Witness is not null))
            witnesses[Find(witness!.Weights, scratch).Place] = witness;
        var old = plans;
        plans = [];
        blocks = [];
        foreach (var (place, (node, own)) in old.Index())
        {
            if (own is null || witnesses[place] is not null)
                Add(node, own is null ? null : witnesses[place]);
            else
                node.Values = null;
        }

        countAfterPruning = plans.Count;
    }

    [MethodImpl(Kernels.Hot)]
    private (double Cost, int Place) Find(Weights belief, Scratch scratch)
    {
        var states = belief.States;
        var chances = belief.Chances;
        var best = double.PositiveInfinity;
        var place = 0;
        for (var number = 0; number < blocks.Count; number += 2)
        {
            // Two blocks at a time keep four sums in flight. The last one may stand in for its neighbour.
            var other = Math.Min(number + 1, blocks.Count - 1);
            ref var first = ref blocks[number][0];
            ref var second = ref blocks[other][0];
            Vector256<double> a = default,
                b = default,
                c = default,
                d = default;
            for (var i = 0; i < states.Length; i++)
            {
                var weight = Vector256.Create(chances[i]);
                var row = (nuint)(Lanes * states[i]);
                a += weight * Vector256.LoadUnsafe(ref first, row);
                b += weight * Vector256.LoadUnsafe(ref first, row + 4);
                c += weight * Vector256.LoadUnsafe(ref second, row);
                d += weight * Vector256.LoadUnsafe(ref second, row + 4);
            }

            if (
                !Vector256.LessThanAny(
                    Vector256.MinNative(Vector256.MinNative(a, b), Vector256.MinNative(c, d)),
                    Vector256.Create(best)
                )
            )
                continue;
            Keep(a, Lanes * number, ref best, ref place);
            Keep(b, Lanes * number + 4, ref best, ref place);
            Keep(c, Lanes * other, ref best, ref place);
            Keep(d, Lanes * other + 4, ref best, ref place);
        }

        for (var at = Lanes * blocks.Count; at < plans.Count; at++)
        {
            var cost = belief.Dot(plans[at].Node.Values!);
            if (cost < best)
                (best, place) = (cost, at);
        }

        scratch.Operations += 10 + (states.Length + 2L) * (2 * blocks.Count + plans.Count % Lanes);
        return (best, place);
    }

    private static void Keep(Vector256<double> costs, int first, ref double best, ref int place)
    {
        for (var lane = 0; lane < Vector256<double>.Count; lane++)
        {
            if (costs[lane] < best)
                (best, place) = (costs[lane], first + lane);
        }
    }
}
