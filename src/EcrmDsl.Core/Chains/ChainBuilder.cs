using System.Runtime.CompilerServices;
using EcrmDsl.Numerics;

namespace EcrmDsl.Chains;

/// <summary>Builds a chain row by row, adding up the weights of repeated columns.</summary>
internal sealed class ChainBuilder
{
    private readonly Growing<int> starts = new();
    private readonly Growing<int> columns = new();
    private readonly Growing<double> weights = new();

    public ChainBuilder() => starts.Add(0);

    public int Count => starts.Count - 1;

    /// <summary>Builds the rows on all threads.</summary>
    public static Distributions<int> Build(Work work, int count, double operations, Action<int, ChainBuilder> fillRow)
    {
        var size = Chunks.Size(count, operations);
        var parts = new ChainBuilder[(count + size - 1) / size];
        Chunks.For(work, count, operations, (from, to) =>
        {
            var part = parts[from / size] = new ChainBuilder();
            for (var row = from; row < to; row++)
            {
                fillRow(row, part);
                part.EndRow();
            }
        });

        var whole = new ChainBuilder();
        whole.Reserve(parts.Sum(part => (long)part.columns.Count));
        foreach (var part in parts)
        {
            foreach (var end in part.starts.Span[1..])
                whole.starts.Add(whole.columns.Count + end);
            whole.columns.AddRange(part.columns.Span);
            whole.weights.AddRange(part.weights.Span);
        }

        return whole.Build();
    }

    /// <summary>The chain in which each node takes one of some rows. It may reuse the room of a chain that is no longer needed.</summary>
    public static Distributions<int> OfRows(
        Distributions<int> rows,
        Func<int, int> rowOf,
        int count,
        ChainBuilder? into = null
    )
    {
        var chain = into ?? new ChainBuilder();
        chain.Clear();
        chain.Reserve(Enumerable.Range(0, count).Sum(node => (long)rows.Length(rowOf(node))));
        for (var node = 0; node < count; node++)
            chain.AddRow(rows, rowOf(node));
        return chain.Build();
    }

    /// <summary>Adds a copy of a whole row.</summary>
    public void AddRow(Distributions<int> rows, int row)
    {
        columns.AddRange(rows.Values(row));
        weights.AddRange(rows.Probabilities(row));
        starts.Add(columns.Count);
    }

    /// <summary>Rows that lead to a node `end` with the chance 1 − γ, in place of the discount γ, and one more row that only leads there.</summary>
    public static Distributions<int> Discounted(Distributions<int> rows, double discount, int end)
    {
        var chain = new ChainBuilder();
        chain.Reserve(rows.Entries + rows.Count + 1L);
        for (var row = 0; row < rows.Count; row++)
        {
            for (var at = rows.Starts[row]; at < rows.Starts[row + 1]; at++)
                chain.Add(rows.AllValues[at], discount * rows.AllProbabilities[at]);
            chain.Add(end, 1 - discount);
            chain.EndRow();
        }

        chain.Add(end, 1);
        chain.EndRow();
        return chain.Build();
    }

    public ReadOnlySpan<int> Columns(int row) => columns.Span[starts[row]..starts[row + 1]];

    public ReadOnlySpan<double> Weights(int row) => weights.Span[starts[row]..starts[row + 1]];

    public void Clear()
    {
        starts.Count = 1;
        columns.Count = 0;
        weights.Count = 0;
    }

    public void Reserve(long entries)
    {
        columns.Reserve(entries);
        weights.Reserve(entries);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Add(int column, double weight)
    {
        if (weight == 0)
            return;
        columns.Add(column);
        weights.Add(weight);
    }

    public void EndRow()
    {
        var start = starts[starts.Count - 1];
        columns.Count = weights.Count =
            start + DistributionsBuilder<int>.SortAndMerge(columns.Span[start..], weights.Span[start..]);
        starts.Add(columns.Count);
    }

    public Distributions<int> Build() => new(starts.Count - 1, starts.Items, columns.Items, weights.Items);
}
