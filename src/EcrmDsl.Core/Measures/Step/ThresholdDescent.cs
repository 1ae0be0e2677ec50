using System.Numerics;
using System.Runtime.CompilerServices;
using EcrmDsl.Models;
using EcrmDsl.Numerics;

namespace EcrmDsl.Measures.Step;

/// <summary>
/// <see cref="ThresholdSearch"/> for short rows over envelopes with few knots. It walks down from the greatest cost, and
/// reads a successor's knots only on passing its edge, which most never do.
/// </summary>
internal sealed unsafe class ThresholdDescent(Mdp mdp, Objective objective, EnvelopeTable envelopes)
{
    public const int LongestRow = 128;

    /// <summary>For each successor: minus the threshold of its next knot, its value, and its piece.</summary>
    private readonly double[] depths = new double[TableKernels.Padded(mdp.Rows.Longest) + Vector<double>.Count];
    private readonly double[] values = new double[mdp.Rows.Longest];
    private readonly int[] pieces = new int[mdp.Rows.Longest];
    private readonly int[] opened = new int[mdp.Rows.Longest + 1];

    /// <summary>The most that rounding may have hidden a better threshold by, over all searches so far.</summary>
    public double WorstError { get; private set; }

    [MethodImpl(Kernels.Hot)]
    public (double Threshold, double Value) Minimise(int row)
    {
        var lambda = objective.Lambda;
        var alpha = objective.Alpha;
        var count = mdp.Rows.Length(row);
        var slope = lambda / alpha;
        var threshold = mdp.GreatestCost;
        var range = mdp.GreatestCost - mdp.LeastCost;
        var heads = envelopes.Heads;
        fixed (
            int* next = mdp.Rows.Values(row),
                piece = pieces,
                open = opened
        )
        fixed (
            double* weights = mdp.Rows.Probabilities(row),
                depth = depths,
                value = values
        )
        {
            var tail = 0.0;
            var floor = 0.0;
            var opens = 0;
            for (nint i = 0; i < count; i++)
            {
                var head = heads + next[i];
                depth[i] = -head->Edge;
                value[i] = head->Level;
                piece[i] = 0;
                if (head->Edge < double.PositiveInfinity)
                    continue;
                tail = tail + weights[i] * head->Knots->Tail;
                floor = floor + weights[i] * head->Knots->TailFloor;
                depth[i] = head->Length > 1 ? -head->Knots[1].Threshold : double.PositiveInfinity;
                open[opens++] = (int)i;
            }

            new Vector<double>(double.PositiveInfinity).Store(depth + count);

            // `height` is f less its value at the top. The errors are running bounds, in units of the roundoff.
            var best = threshold;
            var least = 0.0;
            var height = 0.0;
            var tailError = count * tail;
            var error = 0.0;
            while (floor < alpha)
            {
                var (i, nearest) = Nearest(depth, count);
                if (nearest == double.PositiveInfinity)
                    break;
                var fall = threshold + nearest;
                threshold = -nearest;
                height += fall * (slope * tail - lambda);
                if (height - least > (lambda + 1e-9) * (threshold - mdp.LeastCost) + 1e-9 * range)
                    break; // f falls by at most λ per unit, so it cannot come back.
                error += fall * (slope * (tailError + 3 * tail) + 2 * lambda) + Math.Abs(height) + range;
                if (height <= least)
                {
                    best = threshold;
                    least = height;
                }

                var head = heads + next[i];
                var isNew = piece[i] == 0 && head->Edge < double.PositiveInfinity;
                open[opens] = i;
                opens = opens + (isNew ? 1 : 0);
                var knot = head->Knots + ++piece[i];
                var change = weights[i] * (knot->Tail - (isNew ? 0 : knot[-1].Tail));
                tail += change;
                tailError += Math.Abs(tail) + 2 * Math.Abs(change);
                floor += weights[i] * (knot->TailFloor - (isNew ? 0 : knot[-1].TailFloor));
                depth[i] = piece[i] + 1 < head->Length ? -knot[1].Threshold : double.PositiveInfinity;
            }

            WorstError = double.MaxNative(WorstError, 2 * Kernels.Roundoff * error);
            for (var k = 0; k < opens; k++)
            {
                var knot = heads[next[open[k]]].Knots + piece[open[k]];
                while (knot->Threshold < best)
                    knot--;
                value[open[k]] = knot->At(best, slope);
            }

            return (best, lambda * best + Kernels.Dot(new(weights, count), new(value, count)));
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static (int At, double Depth) Nearest(double* depths, int count)
    {
        Vector<double> lows = Vector.Load(depths),
            places = Vector<double>.Indices,
            here = places;
        for (nint h = Vector<double>.Count; h < count; h += Vector<double>.Count)
        {
            here += new Vector<double>(Vector<double>.Count);
            places = Vector.ConditionalSelect(Vector.LessThan(Vector.Load(depths + h), lows), here, places);
            lows = Vector.MinNative(lows, Vector.Load(depths + h));
        }

        var least = TableKernels.Least(lows);
        var first = TableKernels.Least(Vector.ConditionalSelect(Vector.Equals(lows, new(least)), places, new(count)));
        return (double.ConvertToIntegerNative<int>(first), least);
    }
}
