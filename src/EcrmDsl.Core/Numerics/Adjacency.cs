using System.Runtime.CompilerServices;

namespace EcrmDsl.Numerics;

/// <summary>A list of numbers for each node, end to end: the edges of a graph.</summary>
internal sealed record Adjacency(int Count, int[] Starts, int[] Items)
{
    public ReadOnlySpan<int> this[int node] => Items.AsSpan(Starts[node], Starts[node + 1] - Starts[node]);

    /// <summary>The edges backwards, by a counting sort. Without `starts`, each node has one edge.</summary>
    [MethodImpl(Kernels.Hot)]
    public static Adjacency Reversed(int count, int[]? starts, int[] items, int targets)
    {
        var edges = starts?[count] ?? count;
        var first = new int[targets + 2];
        foreach (var target in items.AsSpan(0, edges))
            first[target + 2]++;
        for (var target = 2; target < first.Length; target++)
            first[target] += first[target - 1];

        var sources = Large.Uninitialized<int>(edges);
        for (int node = 0, at = 0; node < count; node++)
        {
            for (var end = starts?[node + 1] ?? node + 1; at < end; at++)
                sources[first[items[at] + 1]++] = node;
        }

        return new(targets, first, sources);
    }
}
