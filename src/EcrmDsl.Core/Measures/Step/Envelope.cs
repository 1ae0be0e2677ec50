using System.Runtime.CompilerServices;
using EcrmDsl.Models;
using EcrmDsl.Numerics;

namespace EcrmDsl.Measures.Step;

/// <summary>The top end of a linear piece of Ĵ(s,·). The piece runs down from here to the next knot.</summary>
internal struct Knot
{
    public double Threshold;
    public double Value;

    /// <summary>P(c > η) on the piece: Ĵ rises by λ/α times this as η falls.</summary>
    public double Tail;

    /// <summary>The least tail of this piece and all below it.</summary>
    public double TailFloor;

    /// <summary>The greatest tail of this piece and all above it.</summary>
    public double TailCeiling;

    public int Choice;
    public int Row;

    public readonly double At(double threshold, double slope) => Value + slope * Tail * (Threshold - threshold);
}

/// <summary>
/// Builds Ĵ(s,·) = min_a G(s,a,·) + U(s,a) exactly, as knots that descend from the model's greatest cost.
/// </summary>
internal sealed class Envelope(Mdp mdp, Objective objective, double[]? extra = null, Envelope.Trail[]? trails = null)
{
    /// <summary>Up to this many costs a choice, merging it is as cheap as finding out whether that is needed.</summary>
    public const int FewCosts = 8;

    private readonly double slope = objective.Lambda / objective.Alpha;
    private readonly Growing<Knot> candidate = new();
    private Growing<Knot> lowest = new();
    private Growing<Knot> merged = new();

    /// <summary>The piece that holds a threshold, searched among those from `low` to `high`.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int Find(ReadOnlySpan<Knot> knots, double threshold, int low, int high)
    {
        while (low < high)
        {
            var middle = (low + high + 1) >> 1;
            if (knots[middle].Threshold >= threshold)
                low = middle;
            else
                high = middle - 1;
        }

        return low;
    }

    /// <summary>The knots, valid until the next call. Above the ceiling they may be too high.</summary>
    [MethodImpl(Kernels.Hot)]
    public ReadOnlySpan<Knot> Of(int state, double[] u, int preferred, double preference, double ceiling)
    {
        Describe(preferred, Level(preferred, u) - preference, lowest);
        var rise = trails is null ? 0 : Rise(state, u) + 2 * preference;
        for (var choice = mdp.FirstChoice[state]; choice < mdp.FirstChoice[state + 1]; choice++)
        {
            // By Jensen, G + U is at least level + (λ/α)(E[c] − η)₊, and Ĵ is nowhere steeper than that.
            var level = Level(choice, u);
            var mean = mdp.MeanCost[choice];
            var gap = trails is null ? 0 : trails[choice].Gap + (level - trails[choice].Level) - rise;
            if (choice != preferred && !(gap > 0))
            {
                var at = Math.Min(mean, ceiling);
                gap = level + slope * (mean - at) - lowest[Find(lowest.Span, at, 0, lowest.Count - 1)].At(at, slope);
            }

            if (choice != preferred && !(gap >= 0))
            {
                Describe(choice, level, candidate);
                gap = trails is null ? 0 : LeastGap(lowest.Span, candidate.Span);
                if (!(gap > 0))
                {
                    Merge(lowest.Span, candidate.Span, level, mean);
                    (lowest, merged) = (merged, lowest);
                }
            }

            trails?[choice] = new(level, choice == preferred || !(gap > 0) ? double.NegativeInfinity : gap);
        }

        var knots = lowest.Span;
        var most = 0.0;
        for (var i = 0; i < knots.Length; i++)
            knots[i].TailCeiling = most = Math.Max(most, knots[i].Tail);
        var floor = 1.0;
        for (var i = knots.Length - 1; i >= 0; i--)
        {
            knots[i].TailFloor = floor = Math.Min(floor, knots[i].Tail);
            knots[i].Row = mdp.RowOf[knots[i].Choice];
        }

        return knots;
    }

    /// <summary>The most that any choice's level, and so the envelope, has risen since the last sweep, with room for rounding.</summary>
    private double Rise(int state, double[] u)
    {
        var rise = double.NegativeInfinity;
        var size = 2 * slope * mdp.LargestAbsoluteCost;
        for (var choice = mdp.FirstChoice[state]; choice < mdp.FirstChoice[state + 1]; choice++)
        {
            var now = Level(choice, u);
            var then = trails![choice].Level;
            if (now < double.PositiveInfinity || then < double.PositiveInfinity)
            {
                rise = Math.Max(rise, now - then);
                size = Math.Max(size, Math.Abs(now) + Math.Abs(then));
            }
        }

        return rise + 1e-12 * size;
    }

    /// <summary>The least of b − a over the model's costs. It stops at the first that is not positive.</summary>
    [MethodImpl(Kernels.Hot)]
    private double LeastGap(ReadOnlySpan<Knot> a, ReadOnlySpan<Knot> b)
    {
        var least = b[^1].At(mdp.LeastCost, slope) - a[^1].At(mdp.LeastCost, slope);
        var j = 0;
        for (var i = 0; i < a.Length && least > 0; i++)
        {
            for (; j + 1 < b.Length && b[j + 1].Threshold > a[i].Threshold; j++)
                least = double.MinNative(least, b[j + 1].Value - a[i - 1].At(b[j + 1].Threshold, slope));
            least = double.MinNative(least, b[j].At(a[i].Threshold, slope) - a[i].Value);
        }

        for (j++; j < b.Length && least > 0; j++)
            least = double.MinNative(least, b[j].Value - a[^1].At(b[j].Threshold, slope));
        return least;
    }

    private double Level(int choice, double[] u) =>
        (1 - objective.Lambda) * mdp.MeanCost[choice] + u[mdp.RowOf[choice]] + (extra is null ? 0 : extra[choice]);

    [MethodImpl(Kernels.Hot)]
    private void Describe(int choice, double level, Growing<Knot> into)
    {
        var costs = mdp.Costs.Values(mdp.CostsOf[choice]);
        var probabilities = mdp.Costs.Probabilities(mdp.CostsOf[choice]);
        into.Count = 0;
        if (costs[^1] < mdp.GreatestCost)
            into.Add(
                new()
                {
                    Threshold = mdp.GreatestCost,
                    Value = level,
                    Choice = choice,
                }
            );
        var knots = into.Extend(costs.Length);
        var at = costs[^1];
        var tail = 0.0;
        var excess = 0.0;
        for (var i = costs.Length - 1; i >= 0; i--)
        {
            excess += tail * (at - costs[i]);
            at = costs[i];
            tail = tail + probabilities[i];
            ref var knot = ref knots[costs.Length - 1 - i];
            knot.Threshold = at;
            knot.Value = level + slope * excess;
            knot.Tail = tail;
            knot.Choice = choice;
        }
    }

    /// <summary>The lower of two functions; the first wins ties. The second is one choice, with this level and mean.</summary>
    [MethodImpl(Kernels.Hot)]
    private void Merge(ReadOnlySpan<Knot> a, ReadOnlySpan<Knot> b, double level, double mean)
    {
        merged.Count = 0;
        var i = 0;
        var j = 0;
        var top = mdp.GreatestCost;
        while (true)
        {
            top = CopyClearRun(a, b, ref i, ref j, top, level, mean);
            var belowA = i + 1 < a.Length ? a[i + 1].Threshold : double.NegativeInfinity;
            var belowB = j + 1 < b.Length ? b[j + 1].Threshold : double.NegativeInfinity;
            var bottom = belowA > belowB ? belowA : belowB;
            var own = a[i].At(top, slope);
            var gap = b[j].At(top, slope) - own;

            // Once the first is below the second's Jensen line, it stays there.
            if (top < mean && own + 1e-12 * (Math.Abs(own) + Math.Abs(level)) < level + slope * (mean - top))
            {
                Emit(a[i], top);
                merged.AddRange(a[(i + 1)..]);
                return;
            }

            ref readonly var winner = ref gap >= 0 ? ref a[i] : ref b[j];
            ref readonly var loser = ref gap >= 0 ? ref b[j] : ref a[i];
            Emit(winner, top);
            if (loser.Tail < winner.Tail)
            {
                // Rounded down, so that each side of the crossing holds the function that is lower there.
                var distance = Math.Abs(gap) / (slope * (winner.Tail - loser.Tail));
                var crossing = top - distance;
                if (top - crossing <= distance)
                    crossing = Math.BitDecrement(crossing);
                if (crossing > bottom && crossing >= mdp.LeastCost)
                    Emit(loser, crossing);
            }

            if (bottom == double.NegativeInfinity)
                return;
            i += belowA == bottom ? 1 : 0;
            j += belowB == bottom ? 1 : 0;
            top = bottom;
        }
    }

    /// <summary>Passes the pieces on which one function stays strictly below the other, and takes them in one copy. Gives the new top.</summary>
    [MethodImpl(Kernels.Hot)]
    private unsafe double CopyClearRun(
        ReadOnlySpan<Knot> a,
        ReadOnlySpan<Knot> b,
        ref int i,
        ref int j,
        double top,
        double level,
        double mean
    )
    {
        var steepness = slope;
        var bottom = top;
        var side = b[j].At(top, slope) >= a[i].At(top, slope) ? 1.0 : -1.0;
        fixed (
            Knot* firstA = a,
                firstB = b
        )
        {
            Knot* p = firstA + i,
                q = firstB + j;
            for (Knot* lastA = firstA + a.Length - 1, lastB = firstB + b.Length - 1; p < lastA && q < lastB; )
            {
                var belowA = p[1].Threshold;
                var belowB = q[1].Threshold;
                var next = double.MaxNative(belowA, belowB);
                var own = p->At(bottom, steepness);
                var clearance = double.MinNative(
                    side * (q->At(bottom, steepness) - own),
                    side * (q->At(next, steepness) - p->At(next, steepness))
                );
                if (!(clearance > 0) || (bottom < mean && own < level + steepness * (mean - bottom)))
                    break;
                p += belowA >= belowB ? 1 : 0;
                q += belowB >= belowA ? 1 : 0;
                bottom = next;
            }

            var run = side > 0 ? a[i..((int)(p - firstA) + 1)] : b[j..((int)(q - firstB) + 1)];
            i = (int)(p - firstA);
            j = (int)(q - firstB);
            if (bottom < top)
            {
                Emit(run[0], top);
                merged.AddRange(run[1..^(run[^1].Threshold > bottom ? 0 : 1)]);
            }
        }

        return bottom;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Emit(in Knot piece, double from)
    {
        if (
            merged.Count > 0
            && merged[merged.Count - 1].Tail == piece.Tail
            && merged[merged.Count - 1].Choice == piece.Choice
        )
            return;
        ref var knot = ref merged.Extend(1)[0];
        knot.Threshold = from;
        knot.Value = piece.At(from, slope);
        knot.Tail = piece.Tail;
        knot.Choice = piece.Choice;
    }

    /// <summary>A choice's level in the last sweep, and by how much it was known to lie above the envelope. One that cannot have caught up is skipped.</summary>
    public readonly record struct Trail(double Level, double Gap);
}
