using System.Runtime.CompilerServices;
using EcrmDsl.Models;
using EcrmDsl.Numerics;

namespace EcrmDsl.Measures.Step;

/// <summary>
/// Minimises f(η) = λη + Σ P(s′) Ĵ(s′,η) for one row. f is not convex, but its slope is λ(1 − S/α), where S is
/// the mean tail of the successors' pieces, and S lies between two monotone sums. Above the point where the sum of
/// tail ceilings passes α, f only rises; below the point where the sum of floors does, it only falls. The search
/// finds the first by bisection and visits every knot from there to the second. With a sieve, it visits only the
/// knots that the sieve leaves.
/// </summary>
internal sealed class ThresholdSearch(Mdp mdp, Objective objective, EnvelopeTable envelopes, ThresholdSieve? sieve)
{
    private const int MostBisections = 60;

    private readonly double slope = objective.Lambda / objective.Alpha;
    private readonly double[] heapKeys = new double[mdp.Rows.Longest];
    private readonly int[] heapItems = new int[mdp.Rows.Longest];
    private readonly double[] scratch = new double[sieve?.Width ?? 0];
    private readonly List<(double Top, double Bottom)> windows = [];
    private int[] upper = new int[mdp.Rows.Longest];
    private int[] middle = new int[mdp.Rows.Longest];
    private int[] lower = new int[mdp.Rows.Longest];

    /// <summary>The most that rounding may have hidden a better threshold by, over all searches so far.</summary>
    public double WorstError { get; private set; }

    /// <summary>Also writes, for each next state, the row of its best choice at that threshold. A good guess spares most of the search.</summary>
    [MethodImpl(Kernels.Hot)]
    public (double Threshold, double Value) Minimise(int row, double guess, Span<int> successors)
    {
        var next = mdp.Rows.Values(row);
        var weights = mdp.Rows.Probabilities(row);
        if (sieve is null)
        {
            var (top, pause) = RisesAbove(next, weights, guess)
                ? (Math.BitIncrement(guess), guess)
                : (Top(next, weights), double.NegativeInfinity);
            return Value(next, weights, Descend(next, weights, top, pause, double.NegativeInfinity), successors);
        }

        sieve.Sift(row, scratch, windows);
        var best = (Threshold: 0.0, Value: double.PositiveInfinity);
        var last = 0.0;
        upper.AsSpan(0, next.Length).Clear();
        foreach (var (top, bottom) in windows)
        {
            Seek(next, top);
            var found = Value(next, weights, last = Descend(next, weights, top, bottom, bottom), successors);
            best = found.Value <= best.Value ? found : best;
        }

        return best.Threshold == last ? best : Value(next, weights, best.Threshold, successors);
    }

    /// <summary>f at a threshold that the search has passed.</summary>
    [MethodImpl(Kernels.Hot)]
    private (double Threshold, double Value) Value(
        ReadOnlySpan<int> next,
        ReadOnlySpan<double> weights,
        double threshold,
        Span<int> successors
    )
    {
        var value = 0.0;
        for (var i = 0; i < next.Length; i++)
        {
            var knots = envelopes[next[i]];
            ref readonly var piece = ref knots[Envelope.Find(knots, threshold, 0, upper[i])];
            value += weights[i] * piece.At(threshold, slope);
            successors[i] = piece.Row;
        }

        return (threshold, objective.Lambda * threshold + value);
    }

    /// <summary>Moves each successor's piece in `upper` down to the one that holds a threshold.</summary>
    [MethodImpl(Kernels.Hot)]
    private void Seek(ReadOnlySpan<int> next, double threshold)
    {
        for (var i = 0; i < next.Length; i++)
            upper[i] = Envelope.Find(envelopes[next[i]], threshold, upper[i], envelopes[next[i]].Length - 1);
    }

    /// <summary>Whether f only rises above a threshold. If so, each successor's piece just above it is left in `upper`.</summary>
    [MethodImpl(Kernels.Hot)]
    private bool RisesAbove(ReadOnlySpan<int> next, ReadOnlySpan<double> weights, double threshold)
    {
        var above = Math.BitIncrement(threshold);
        var ceiling = threshold >= mdp.LeastCost && threshold < mdp.GreatestCost ? 0.0 : 1.0;
        for (var i = 0; i < next.Length && ceiling < objective.Alpha; i++)
        {
            var knots = envelopes[next[i]];
            ceiling += weights[i] * knots[upper[i] = Envelope.Find(knots, above, 0, knots.Length - 1)].TailCeiling;
        }

        return ceiling < objective.Alpha;
    }

    /// <summary>A threshold above which f only rises. Leaves each successor's piece there in `upper`.</summary>
    [MethodImpl(Kernels.Hot)]
    private double Top(ReadOnlySpan<int> next, ReadOnlySpan<double> weights)
    {
        var high = mdp.GreatestCost;
        var low = mdp.LeastCost;
        var between = 0L;
        for (var i = 0; i < next.Length; i++)
        {
            upper[i] = 0;
            between += lower[i] = envelopes[next[i]].Length - 1;
        }

        for (var step = 0; step < MostBisections && between > 4L * next.Length + 8; step++)
        {
            var threshold = high / 2 + low / 2;
            var ceiling = 0.0;
            var above = 0L;
            for (var i = 0; i < next.Length; i++)
            {
                var knots = envelopes[next[i]];
                middle[i] = Envelope.Find(knots, threshold, upper[i], lower[i]);
                ceiling += weights[i] * knots[middle[i]].TailCeiling;
                above += middle[i] - upper[i];
            }

            if (ceiling < objective.Alpha)
            {
                high = threshold;
                (upper, middle) = (middle, upper);
                between -= above;
            }
            else
            {
                low = threshold;
                (lower, middle) = (middle, lower);
                between = above;
            }
        }

        return high;
    }

    /// <summary>Queues the next knot of each successor, if it is not below a threshold, and gives their number.</summary>
    [MethodImpl(Kernels.Hot)]
    private int Queue(ReadOnlySpan<int> next, double bottom)
    {
        var size = 0;
        for (var i = 0; i < next.Length; i++)
        {
            var knots = envelopes[next[i]];
            if (upper[i] + 1 < knots.Length && knots[upper[i] + 1].Threshold >= bottom)
            {
                heapKeys[size] = knots[upper[i] + 1].Threshold;
                heapItems[size] = i;
                size++;
            }
        }

        for (var at = size / 2 - 1; at >= 0; at--)
            Sink(at, size);
        return size;
    }

    /// <summary>The knots below `pause` are queued only if the search gets that far.</summary>
    [MethodImpl(Kernels.Hot)]
    private double Descend(
        ReadOnlySpan<int> next,
        ReadOnlySpan<double> weights,
        double threshold,
        double pause,
        double bottom
    )
    {
        var tail = 0.0;
        var floor = 0.0;
        var size = Queue(next, pause);
        for (var i = 0; i < next.Length; i++)
        {
            ref readonly var piece = ref envelopes[next[i]][upper[i]];
            tail = tail + weights[i] * piece.Tail;
            floor = floor + weights[i] * piece.TailFloor;
        }

        // `height` is f less its value at the top. The errors are running bounds, in units of the roundoff.
        var lambda = objective.Lambda;
        var range = mdp.GreatestCost - mdp.LeastCost;
        var best = threshold;
        var least = 0.0;
        var height = 0.0;
        var tailError = next.Length * tail;
        var error = 0.0;
        while (floor < objective.Alpha)
        {
            if (size == 0 && pause > bottom)
            {
                pause = bottom;
                size = Queue(next, pause);
            }

            if (size == 0)
                break;
            var i = heapItems[0];
            var fall = threshold - heapKeys[0];
            threshold = heapKeys[0];
            height += fall * (slope * tail - lambda);
            if (height - least > 2 * lambda * range)
                break; // f falls by at most λ per unit, so it cannot come back.
            error += fall * (slope * (tailError + 3 * tail) + 2 * lambda) + Math.Abs(height) + range;
            if (height <= least)
            {
                best = threshold;
                least = height;
            }

            var knots = envelopes[next[i]];
            var piece = ++upper[i];
            var change = weights[i] * (knots[piece].Tail - knots[piece - 1].Tail);
            tail += change;
            tailError += Math.Abs(tail) + 2 * Math.Abs(change);
            floor += weights[i] * (knots[piece].TailFloor - knots[piece - 1].TailFloor);
            if (piece + 1 < knots.Length && knots[piece + 1].Threshold >= pause)
                heapKeys[0] = knots[piece + 1].Threshold;
            else
            {
                heapKeys[0] = heapKeys[--size];
                heapItems[0] = heapItems[size];
            }

            Sink(0, size);
        }

        WorstError = Math.Max(WorstError, 2 * Kernels.Roundoff * error);
        return best;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Sink(int at, int size)
    {
        var key = heapKeys[at];
        var item = heapItems[at];
        for (int child; (child = 2 * at + 1) < size; at = child)
        {
            child += child + 1 < size && heapKeys[child + 1] > heapKeys[child] ? 1 : 0;
            if (heapKeys[child] <= key)
                break;
            heapKeys[at] = heapKeys[child];
            heapItems[at] = heapItems[child];
        }

        heapKeys[at] = key;
        heapItems[at] = item;
    }
}
