using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using EcrmDsl.Numerics;

namespace EcrmDsl.Chains;

/// <summary>
/// The strongly connected components of a chain (Tarjan, without recursion). A component comes after all that it
/// leads to, and within one, a node mostly comes after its likeliest successor.
/// </summary>
/// <param name="Order">The nodes, component by component.</param>
/// <param name="Ends">Where in the order each component ends.</param>
internal sealed record Components(int[] Order, List<int> Ends)
{
    private const int Done = int.MaxValue;

    public static Components Of(Distributions<int> chain) => new Search().Of(chain);

    public static Components Of(Adjacency graph) => new Search().Of(graph, null);

    /// <summary>Each node's component.</summary>
    public int[] PartOf => field ??= Numbered();

    private int[] Numbered()
    {
        var of = new int[Order.Length];
        for (int component = 0, at = 0; component < Ends.Count; component++)
        {
            for (; at < Ends[component]; at++)
                of[Order[at]] = component;
        }

        return of;
    }

    /// <summary>The components that nothing leads out of.</summary>
    public List<int[]> Closed(Distributions<int> chain) =>
        Closed(new Adjacency(chain.Count, chain.Starts, chain.AllValues));

    /// <inheritdoc cref="Closed(Distributions{int})"/>
    public List<int[]> Closed(Adjacency graph)
    {
        var of = PartOf;
        var leaks = new bool[Ends.Count];
        for (var node = 0; node < of.Length; node++)
        {
            foreach (var next in graph[node])
                leaks[of[node]] |= of[next] != of[node];
        }

        return
        [
            .. Enumerable
                .Range(0, Ends.Count)
                .Where(i => !leaks[i])
                .Select(i => Order[(i == 0 ? 0 : Ends[i - 1])..Ends[i]]),
        ];
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static int Likeliest(Distributions<int> chain, int node)
    {
        var weights = chain.Probabilities(node);
        var best = 0;
        for (var i = 1; i < weights.Length; i++)
            best = weights[i] > weights[best] ? i : best;
        return chain.Values(node)[best];
    }

    /// <summary>Keeps its arrays from one chain to the next, so a result is valid until the next call.</summary>
    public sealed class Search
    {
        private int[] order = [];
        private int[] scratch = [];

        public Components Of(Distributions<int> chain) => Of(new(chain.Count, chain.Starts, chain.AllValues), chain);

        [MethodImpl(Kernels.Hot)]
        public Components Of(Adjacency graph, Distributions<int>? chain)
        {
            var (count, starts, columns) = graph;
            if (order.Length != count)
            {
                order = new int[count];
                scratch = Large.Uninitialized<int>(checked(5 * count));
            }

            Span<int> visit = scratch.AsSpan(0, count),
                finished = scratch.AsSpan(count, count);

            // Only `visit` is looked up by node. The rest lies along the path, which is kinder to the cache.
            var path = MemoryMarshal.Cast<int, Frame>(scratch.AsSpan(2 * count));
            visit.Clear();
            var ends = new List<int>();
            var visits = 0;
            var waiting = 0;
            var placed = 0;
            for (var root = 0; root < count; root++)
            {
                var depth = -1;
                var unvisited = visit[root] == 0 ? root : -1;
                while (unvisited >= 0 || depth >= 0)
                {
                    if (unvisited >= 0)
                    {
                        path[++depth] = new()
                        {
                            Node = unvisited,
                            Edge = starts[unvisited],
                            Low = visit[unvisited] = ++visits,
                        };
                        var first = chain is null ? -1 : Likeliest(chain, unvisited);
                        unvisited = first >= 0 && visit[first] == 0 ? first : -1;
                        if (unvisited >= 0)
                            continue;
                    }

                    var node = path[depth].Node;
                    var edge = path[depth].Edge;
                    var low = path[depth].Low;
                    for (var end = starts[node + 1]; edge < end && unvisited < 0; edge++)
                    {
                        var seen = visit[columns[edge]];
                        (unvisited, low) = seen == 0 ? (columns[edge], low) : (-1, Math.Min(low, seen));
                    }

                    if (unvisited >= 0)
                    {
                        path[depth].Edge = edge;
                        path[depth].Low = low;
                        continue;
                    }

                    finished[waiting++] = node;
                    depth--;
                    if (depth >= 0)
                        path[depth].Low = Math.Min(path[depth].Low, low);
                    if (low != visit[node])
                        continue;

                    var from = waiting - 1;
                    while (from > 0 && visit[finished[from - 1]] > low)
                        from--;
                    for (var i = from; i < waiting; i++)
                        visit[order[placed++] = finished[i]] = Done;
                    waiting = from;
                    ends.Add(placed);
                }
            }

            return new(order, ends);
        }

        private struct Frame
        {
            public int Node;
            public int Edge;
            public int Low;
        }
    }
}
