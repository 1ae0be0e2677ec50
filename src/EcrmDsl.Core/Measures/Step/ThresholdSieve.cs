using System.Runtime.CompilerServices;
using EcrmDsl.Models;
using EcrmDsl.Numerics;

namespace EcrmDsl.Measures.Step;

/// <summary>
/// Rules out most thresholds of a row at once, where envelopes have many knots. It cuts the costs into cells, and keeps
/// each Ĵ(s,·) at their ends with how far it sags below its chord in each. In a cell, f(η) = λη + Σ P(s′) Ĵ(s′,η) is at
/// least its lower end less the mean sag. A cell where that exceeds f at some end cannot hold the minimum.
/// </summary>
internal sealed class ThresholdSieve
{
    private const int FewestKnots = 24;
    private const int MostEnds = 256;
    private const int SamplesPerEnd = 16;

    private readonly Mdp mdp;
    private readonly double lambda;
    private readonly int first;

    /// <summary>Descending from the greatest cost to the least; cell k lies below end k.</summary>
    private readonly double[] ends;

    /// <summary>For each state, Ĵ at the ends and then the sags.</summary>
    private readonly double[] table;

    /// <summary>The largest size of a term of f at each end.</summary>
    private readonly double[] sizes;

    private ThresholdSieve(Mdp mdp, Objective objective, EnvelopeTable envelopes, double[] ends, Work work)
    {
        this.mdp = mdp;
        lambda = objective.Lambda;
        this.ends = ends;
        (first, var end) = envelopes.Filled;
        table = new double[(long)(end - first) * Width];
        Chunks.For(work, end - first, 4.0 * table.Length, (from, to) =>
        {
            for (var state = from; state < to; state++)
                Fill(envelopes[first + state], lambda / objective.Alpha, table.AsSpan(state * Width, Width));
        });
        sizes = new double[ends.Length];
        for (var state = 0; state < end - first; state++)
        {
            for (var k = 0; k < ends.Length; k++)
                sizes[k] = double.MaxNative(sizes[k], Math.Abs(table[state * Width + k]) + Math.Abs(ends[k]));
        }
    }

    /// <summary>The length of the scratch that <see cref="Sift"/> needs.</summary>
    public int Width => TableKernels.Padded(2 * ends.Length);

    /// <summary>A sieve for these envelopes, unless they have too few knots to need one.</summary>
    public static ThresholdSieve? Of(Mdp mdp, Objective objective, EnvelopeTable envelopes, Work work)
    {
        var knots = envelopes.KnotCount;
        var (first, end) = envelopes.Filled;
        if (knots < (long)FewestKnots * Math.Max(1, end - first))
            return null;

        // Quantiles of the knots, so that each cell holds about as many.
        var count = (int)Math.Min(MostEnds, knots / (end - first));
        var sample = new List<double>();
        var stride = (int)Math.Max(1, knots / (count * SamplesPerEnd)) | 1;
        var at = 0;
        for (var state = first; state < end; at -= envelopes[state++].Length)
        {
            for (; at < envelopes[state].Length; at += stride)
                sample.Add(envelopes[state][at].Threshold);
        }

        sample.Sort();
        var inner = Enumerable.Range(1, count - 2).Select(k => sample[(int)((long)k * sample.Count / count)]);
        double[] ends = [.. inner.Append(mdp.LeastCost).Append(mdp.GreatestCost).Distinct().OrderDescending()];
        return ends.Length < 2 ? null : new(mdp, objective, envelopes, ends, work);
    }

    /// <summary>Lists the stretches of thresholds that may hold a row's minimum, from the highest down.</summary>
    [MethodImpl(Kernels.Hot)]
    public void Sift(int row, double[] scratch, List<(double Top, double Bottom)> windows)
    {
        TableKernels.WeightedRows(mdp.Rows.Values(row), mdp.Rows.Probabilities(row), table, scratch, first);
        var count = ends.Length;
        var least = 0;
        var rounding = 4 * Kernels.Roundoff * (mdp.Rows.Length(row) + 16);
        for (var k = 0; k < count; k++)
        {
            scratch[k] += lambda * ends[k];
            least = scratch[k] < scratch[least] ? k : least;
        }

        windows.Clear();
        for (var k = 0; k + 1 < count; k++)
        {
            var floor = double.MinNative(scratch[k], scratch[k + 1]) - scratch[count + k];
            if (floor > scratch[least] + rounding * (sizes[k] + sizes[k + 1] + sizes[least]))
                continue;
            if (windows.Count > 0 && windows[^1].Bottom == ends[k])
                windows[^1] = (windows[^1].Top, ends[k + 1]);
            else
                windows.Add((ends[k], ends[k + 1]));
        }
    }

    [MethodImpl(Kernels.Hot)]
    private void Fill(ReadOnlySpan<Knot> knots, double slope, Span<double> cells)
    {
        for (int k = 0, piece = 0; k < ends.Length; k++)
        {
            var first = piece + 1;
            while (piece + 1 < knots.Length && knots[piece + 1].Threshold >= ends[k])
                piece++;
            cells[k] = knots[piece].At(ends[k], slope);
            for (var i = first; k > 0 && i <= piece; i++)
            {
                var share = (ends[k - 1] - knots[i].Threshold) / (ends[k - 1] - ends[k]);
                var sag = cells[k - 1] + share * (cells[k] - cells[k - 1]) - knots[i].Value;
                cells[ends.Length + k - 1] = double.MaxNative(cells[ends.Length + k - 1], sag);
            }
        }
    }
}
