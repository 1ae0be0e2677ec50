using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using EcrmDsl.Beliefs;
using EcrmDsl.Numerics;

namespace EcrmDsl.PointBased;

/// <summary>
/// A lower bound on a concave cost over beliefs, from its bounds at the corners and at some points. A belief b holds the share
/// r = min b(s)/p(s) of a point p, and the rest is a mix of corners. So its cost is at least b · corners + r × the gain of p over the corners.
/// </summary>
internal sealed class Sawtooth(double[] corners)
{
    private const int Lanes = 8;

    /// <summary>By the first state that their points allow.</summary>
    private readonly List<Group>?[] groups = new List<Group>?[corners.Length];
    private List<(Belief Belief, double Cost)> points = [];
    private int countAfterPruning;
    private bool haveCornersRisen;

    public long Bytes { get; private set; }

    /// <summary>Any number of threads may ask, each with its own scratch.</summary>
    public double At(Weights belief, Scratch scratch) => belief.Dot(corners) + Gain(belief, scratch);

    /// <summary>Takes a lower bound on a belief's cost.</summary>
    public void Add(Belief belief, double cost)
    {
        // The gains are measured from the corners, so those only move when all gains are worked out again.
        haveCornersRisen |= belief.States.Length == 1;
        points.Add((belief, cost));
        Place(belief, cost - belief.Weights.Dot(corners));
    }

    /// <summary>Raises the corners and drops the points that others imply, if enough has changed.</summary>
    public void Prune(Scratch scratch)
    {
        if (points.Count < 8 + countAfterPruning * (haveCornersRisen ? 1.25 : 1.6))
            return;
        foreach (var (belief, cost) in points.Where(point => point.Belief.States.Length == 1))
            corners[belief.States[0]] = Math.Max(corners[belief.States[0]], cost);
        var ranked = points
            .Select(point => (Point: point, Gain: point.Cost - point.Belief.Weights.Dot(corners)))
            .OrderByDescending(one => one.Gain)
            .ToList();
        points = [];
        Array.Clear(groups);
        Bytes = 0;

        // Only a point with a greater gain can imply another.
        foreach (var (point, gain) in ranked.Where(one => one.Gain > 0))
        {
            if (Gain(point.Belief.Weights, scratch) >= gain * (1 - 1e-13))
                continue;
            points.Add(point);
            Place(point.Belief, gain);
        }

        countAfterPruning = points.Count;
        haveCornersRisen = false;
    }

    private static ulong Signature(ReadOnlySpan<int> states)
    {
        var bits = 0UL;
        foreach (var state in states)
            bits |= 1UL << (state % 61);
        return bits;
    }

    private void Place(Belief belief, double gain)
    {
        if (gain is not (> 0 and < double.PositiveInfinity))
            return;
        var alike = groups[belief.States[0]] ??= [];
        var signature = Signature(belief.States);
        var group = alike.Find(one => one.Signature == signature && one.States.AsSpan().SequenceEqual(belief.States));
        if (group is null)
            alike.Add(group = new(belief.States, signature));
        Bytes += 100 + 12 * belief.States.Length + group.Add(belief.Chances, gain);
    }

    private double Gain(Weights belief, Scratch scratch)
    {
        if (points.Count == 0 && Bytes == 0)
            return 0;
        var dense = scratch.Dense(corners.Length);
        var mass = 0.0;
        for (var i = 0; i < belief.States.Length; i++)
            mass += dense[belief.States[i]] = belief.Chances[i];
        var outside = ~Signature(belief.States);
        var best = 0.0;
        foreach (var first in belief.States)
        {
            foreach (var group in System.Runtime.InteropServices.CollectionsMarshal.AsSpan(groups[first]))
            {
                scratch.Operations++;
                if ((group.Signature & outside) == 0 && group.States.Length <= belief.States.Length)
                    best = group.Raise(best, dense, mass, scratch);
            }
        }

        foreach (var state in belief.States)
            dense[state] = 0;
        return best;
    }

    /// <summary>Points that allow the same states. A block has gain/p(s) for each state and each of its points, side by side.</summary>
    private sealed class Group(int[] states, ulong signature)
    {
        private readonly List<double[]> blocks = [];
        private readonly List<double> greatestGains = [];
        private int count;

        public int[] States => states;

        public ulong Signature => signature;

        /// <summary>Gives the bytes that it took.</summary>
        public int Add(double[] chances, double gain)
        {
            var lane = count++ % Lanes;
            if (lane == 0)
            {
                blocks.Add(new double[Lanes * states.Length]);
                greatestGains.Add(0);
            }

            for (var i = 0; i < chances.Length; i++)
                blocks[^1][Lanes * i + lane] = gain / chances[i];
            greatestGains[^1] = Math.Max(greatestGains[^1], gain);
            return lane == 0 ? sizeof(double) * Lanes * states.Length : 0;
        }

        /// <summary>The greater of `best` and what these points give a belief. A block is left once none of its points can beat that.</summary>
        [MethodImpl(Kernels.Hot)]
        public double Raise(double best, double[] belief, double mass, Scratch scratch)
        {
            var own = states;
            var steps = 0L;
            for (var number = 0; number < blocks.Count; number++)
            {
                if (greatestGains[number] * mass <= best)
                    continue;
                ref var entries = ref blocks[number][0];
                var bar = Vector256.Create(best);
                var low = Vector256.Create(double.MaxValue);
                var high = low;
                var i = 0;
                do
                {
                    for (var end = Math.Min(i + 4, own.Length); i < end; i++)
                    {
                        var weight = Vector256.Create(belief[own[i]]);
                        low = Vector256.MinNative(low, weight * Vector256.LoadUnsafe(ref entries, (nuint)(Lanes * i)));
                        high = Vector256.MinNative(
                            high,
                            weight * Vector256.LoadUnsafe(ref entries, (nuint)(Lanes * i + 4))
                        );
                    }
                } while (i < own.Length && Vector256.GreaterThanAny(Vector256.MaxNative(low, high), bar));
                steps += 4 + 2 * i;
                var most = Vector256.MaxNative(low, high);
                if (Vector256.GreaterThanAny(most, bar))
                    best = Math.Max(Math.Max(most[0], most[1]), Math.Max(most[2], most[3]));
            }

            scratch.Operations += steps + blocks.Count;
            return best;
        }
    }
}
