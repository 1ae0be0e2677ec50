using EcrmDsl.Numerics;

namespace EcrmDsl.Factored;

/// <summary>A node's value for each combination of those axes that it depends on.</summary>
internal sealed record Broadcast(Node[] Axes, int[] Values)
{
    private const int Block = 2048;

    /// <summary>Every path from the node to a root or a draw must pass through one of the axes. Their order is kept.</summary>
    public static Broadcast Over(Node node, Node[] axes, Work? work = null)
    {
        var known = new Dictionary<Node, Broadcast>();
        var (inside, boundary) = Node.Ancestry([node], axes.Contains);
        foreach (var axis in boundary)
            known[axis] = new([axis], [.. Enumerable.Range(0, axis.Size)]);
        foreach (var next in inside)
            known[next] = Composed(next, [.. next.Parents.Select(parent => known[parent])], axes, work ?? Work.Default);
        return known.GetValueOrDefault(node) ?? new([], [0]);
    }

    /// <summary>The values at the combinations of more axes, from `first` on.</summary>
    public void Read(Node[] axes, int first, Span<int> values)
    {
        Grid.Offsets(axes, Grid.StridesIn(Axes, axes), first, values);
        foreach (ref var value in values)
            value = Values[value];
    }

    private static Broadcast Composed(Node node, Broadcast[] parents, Node[] order, Work work)
    {
        var axes = Array.FindAll(order, axis => Array.Exists(parents, parent => parent.Axes.Contains(axis)));
        var table = node.Table!;
        if (axes.SequenceEqual(node.Parents))
            return new(axes, table);
        var values = Large.Uninitialized<int>((int)Node.Combinations(axes));
        var strides = Grid.Strides(node.Parents);
        Chunks.For(work, values.Length, 2.0 * values.Length * parents.Length, (from, to) =>
        {
            Span<int> digits = stackalloc int[Block];
            for (var first = from; first < to; first += Block)
            {
                var rows = values.AsSpan(first, Math.Min(Block, to - first));
                rows.Clear();
                for (var parent = 0; parent < parents.Length; parent++)
                {
                    parents[parent].Read(axes, first, digits[..rows.Length]);
                    for (var i = 0; i < rows.Length; i++)
                        rows[i] += digits[i] * strides[parent];
                }
                foreach (ref var row in rows)
                    row = table[row];
            }
        });
        return new(axes, values);
    }
}
