using System.Runtime.CompilerServices;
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
        for (var (component, at) = (0, 0); component < Ends.Count; component++)
        {
            for (; at < Ends[component]; at++)
                of[Order[at]] = component;
        }

        return of;
    }

    /// <summary>The components that nothing leads out of.</summary>
    public List<int[]> Closed(Distributions<int> chain)
    {
        var (of, leaks) = (PartOf, new bool[Ends.Count]);
        for (var node = 0; node < of.Length; node++)
        {
            foreach (var next in chain.Values(node))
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
                (order, scratch) = (new int[count], Large.Uninitialized<int>(checked(5 * count)));
            Span<int> visit = scratch.AsSpan(0, count),
                low = scratch.AsSpan(count, count),
                edge = scratch.AsSpan(2 * count, count);
            Span<int> path = scratch.AsSpan(3 * count, count),
                finished = scratch.AsSpan(4 * count, count);

            visit.Clear();
            var ends = new List<int>();
            var (visits, waiting, placed) = (0, 0, 0);
            for (var root = 0; root < count; root++)
            {
                if (visit[root] != 0)
                    continue;
                path[0] = root;
                for (var depth = 0; depth >= 0; )
                {
                    var node = path[depth];
                    var successor = -1;
                    if (visit[node] == 0)
                    {
                        visit[node] = low[node] = ++visits;
                        edge[node] = starts[node];
                        successor = chain is null ? node : Likeliest(chain, node);
                    }
                    else if (edge[node] < starts[node + 1])
                    {
                        successor = columns[edge[node]++];
                    }

                    if (successor >= 0)
                    {
                        if (visit[successor] == 0)
                            path[++depth] = successor;
                        else
                            low[node] = Math.Min(low[node], visit[successor]);
                        continue;
                    }

                    finished[waiting++] = node;
                    if (--depth >= 0)
                        low[path[depth]] = Math.Min(low[path[depth]], low[node]);
                    if (low[node] != visit[node])
                        continue;

                    var first = waiting - 1;
                    while (first > 0 && visit[finished[first - 1]] > visit[node])
                        first--;
                    for (var i = first; i < waiting; i++)
                        visit[order[placed++] = finished[i]] = Done;
                    waiting = first;
                    ends.Add(placed);
                }
            }

            return new(order, ends);
        }
    }
}
