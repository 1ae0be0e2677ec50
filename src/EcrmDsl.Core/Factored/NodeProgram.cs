using System.Runtime.CompilerServices;

namespace EcrmDsl.Factored;

/// <summary>Some nodes with their ancestors, in an order in which each can be looked up. Their values lie in one array, after those of a context.</summary>
internal sealed class NodeProgram
{
    private readonly Dictionary<Node, int> places;

    /// <summary>Every path from a wanted node to a root must pass through the context.</summary>
    public NodeProgram(Node[] context, IEnumerable<Node> wanted)
    {
        // What no draw affects comes first, so that following all values of a draw does not repeat it.
        Nodes = [.. Node.Ancestry(wanted, context.Contains).Inside.OrderBy(node => node.IsRandom)];
        places = context.Concat(Nodes).Index().ToDictionary(one => one.Item, one => one.Index);
        Parents = Array.ConvertAll(Nodes, node => Terms(node.Parents.Zip(Grid.Strides(node.Parents))));
    }

    public Node[] Nodes { get; }

    /// <summary>For each node, the terms of its row.</summary>
    public (int Place, int Stride)[][] Parents { get; }

    public int Places => places.Count;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int Sum((int Place, int Stride)[] terms, ReadOnlySpan<int> values)
    {
        var sum = 0;
        foreach (var (place, stride) in terms)
            sum += values[place] * stride;
        return sum;
    }

    public int PlaceOf(Node node) => places[node];

    public (int Place, int Stride)[] Terms(IEnumerable<(Node Node, int Stride)> nodes) =>
        [.. nodes.Where(one => one.Node.Size > 1).Select(one => (places[one.Node], one.Stride))];
}
