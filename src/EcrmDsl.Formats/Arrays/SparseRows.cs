using System.Numerics;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using EcrmDsl.Models;
using EcrmDsl.Numerics;

namespace EcrmDsl.Formats.Arrays;

/// <summary>
/// A matrix in compressed rows, with ascending columns and without zeros. A row that is a distribution is divided by its sum as it
/// is stored, while it is in the cache, so the model can take these very arrays over.
/// </summary>
internal sealed class SparseRows
{
    private readonly int[] starts;
    private readonly int[] columns;
    private readonly double[] values;
    private readonly bool[] isDistribution;

    /// <summary>Writes a row's entries, in any order and with repeats.</summary>
    public delegate void Filler(int row, Span<int> columns, Span<double> values);

    /// <param name="starts">Where each row begins, and where the last ends. This takes the array over.</param>
    /// <param name="fill">It is called on several threads.</param>
    /// <param name="work">Threads and cancellation.</param>
    public SparseRows(int[] starts, Filler fill, Work work)
    {
        this.starts = starts;
        isDistribution = new bool[starts.Length - 1];
        columns = Large.Uninitialized<int>(Entries);
        values = Large.Uninitialized<double>(Entries);
        var lengths = new int[Count];
        Chunks.For(work, Count, Count + (double)Entries, (from, to) =>
        {
            for (var row = from; row < to; row++)
            {
                var own = columns.AsSpan(starts[row]..starts[row + 1]);
                var weights = values.AsSpan(starts[row], own.Length);
                fill(row, own, weights);
                lengths[row] = Settle(own, weights, out isDistribution[row]);
            }
        });

        var end = 0;
        for (var row = 0; row < Count; end += lengths[row++])
        {
            if (starts[row] == end)
                continue;
            Array.Copy(columns, starts[row], columns, end, lengths[row]);
            Array.Copy(values, starts[row], values, end, lengths[row]);
            starts[row] = end;
        }

        starts[^1] = end;
    }

    public int Count => starts.Length - 1;

    public int Entries => starts[^1];

    /// <summary>From entries in any order, each at its row times the width plus its column.</summary>
    public static SparseRows Of(Growing<long> places, Growing<double> numbers, int count, int width, Work work)
    {
        DistributionsBuilder<long>.Sort(places.Span, numbers.Span);
        var lengths = new int[count];
        foreach (var place in places.Span)
            lengths[place / width]++;
        var starts = StartsOf(count, row => lengths[row]);
        return new(
            starts,
            (row, columns, values) =>
            {
                numbers.Span.Slice(starts[row], values.Length).CopyTo(values);
                for (var i = 0; i < columns.Length; i++)
                    columns[i] = (int)(places[starts[row] + i] - (long)row * width);
            },
            work
        );
    }

    public static int[] StartsOf(int count, Func<int, int> length)
    {
        var starts = new int[count + 1];
        for (var row = 0; row < count; row++)
            starts[row + 1] = checked(starts[row] + length(row));
        return starts;
    }

    public ReadOnlySpan<int> Columns(int row) => columns.AsSpan(starts[row]..starts[row + 1]);

    public ReadOnlySpan<double> Values(int row) => values.AsSpan(starts[row]..starts[row + 1]);

    public bool IsDistribution(int row) => isDistribution[row];

    public double Sum(int row)
    {
        var total = 0.0;
        foreach (var value in Values(row))
            total += value;
        return total;
    }

    /// <summary>Some of the rows, in another order.</summary>
    public SparseRows Picked(int count, Func<int, int> rowAt, Work work) =>
        new(
            StartsOf(count, i => Columns(rowAt(i)).Length),
            (i, own, weights) =>
            {
                Columns(rowAt(i)).CopyTo(own);
                Values(rowAt(i)).CopyTo(weights);
            },
            work
        );

    /// <summary>For each row, an earlier one that equals it, or else itself. It is null if so few are equal that a search would not pay.</summary>
    public int[]? Twins()
    {
        // If every row has a twin, a sample of 16 √n rows holds some 128 pairs.
        var stride = (ulong)Math.Max(1, Math.Sqrt(Count) / 16);
        var sample = new HashIndex();
        var hasTwins = false;
        for (var row = 0; row < Count && !hasTwins; row++)
            hasTwins = Mixed(Mixed((ulong)row)) <= ulong.MaxValue / stride && TwinIn(sample, row) != row;
        if (!hasTwins)
            return null;
        var index = new HashIndex(Count);
        return [.. Enumerable.Range(0, Count).Select(row => TwinIn(index, row))];
    }

    /// <summary>For rows that are all distributions.</summary>
    public Distributions<int> AsDistributions() => new(Count, starts, columns, values);

    private static ulong Mixed(ulong bits) => (bits ^ (bits >> 29)) * 0x9E3779B97F4A7C15;

    /// <summary>A few entries tell most rows apart, and cost far less than all of them.</summary>
    private int TwinIn(HashIndex index, int row)
    {
        var first = starts[row];
        var last = starts[row + 1] - 1;
        var hash =
            last < first
                ? 0
                : Mixed(
                    Mixed(Mixed(((ulong)columns[first] << 32) + (ulong)columns[last]) + (ulong)(last - first))
                        + BitConverter.DoubleToUInt64Bits(values[first])
                );
        var twin = index.FirstWith(hash, row);
        return twin != row && Columns(twin).SequenceEqual(Columns(row)) && Values(twin).SequenceEqual(Values(row))
            ? twin
            : row;
    }

    /// <summary>The sum of a row, and whether its columns ascend and its weights are positive.</summary>
    private static (double Total, bool IsCanonical) Inspect(ReadOnlySpan<int> columns, ReadOnlySpan<double> weights)
    {
        var sums = Vector256<double>.Zero;
        var least = Vector256<double>.One;
        var falls = Vector128<int>.Zero;
        var i = 0;
        for (; i + 4 < columns.Length; i += 4)
        {
            var block = Vector256.Create(weights.Slice(i, 4));
            sums = sums + block;
            least = Vector256.MinNative(least, block);
            falls |= Vector128.GreaterThanOrEqual(
                Vector128.Create(columns.Slice(i, 4)),
                Vector128.Create(columns.Slice(i + 1, 4))
            );
        }

        var total = Vector256.Sum(sums);
        var isCanonical = falls == Vector128<int>.Zero && Vector256.GreaterThanAll(least, Vector256<double>.Zero);
        for (; i < columns.Length; i++)
        {
            isCanonical &= weights[i] > 0 && (i + 1 == columns.Length || columns[i] < columns[i + 1]);
            total += weights[i];
        }

        return (total, isCanonical);
    }

    private static int Settle(Span<int> columns, Span<double> weights, out bool isDistribution)
    {
        var (total, isCanonical) = Inspect(columns, weights);
        if (!isCanonical)
            weights = weights[..DistributionsBuilder<int>.SortAndMerge(columns, weights)];
        isDistribution = Math.Abs(total - 1) <= Mdp.ProbabilitySlack;
        for (var i = 0; !isCanonical && i < weights.Length; i++)
            isDistribution &= weights[i] > 0;
        if (!isDistribution || total == 1)
            return weights.Length;
        var blocks = MemoryMarshal.Cast<double, Vector<double>>(weights);
        foreach (ref var block in blocks)
            block /= new Vector<double>(total);
        foreach (ref var weight in weights[(blocks.Length * Vector<double>.Count)..])
            weight /= total;
        return weights.Length;
    }
}
