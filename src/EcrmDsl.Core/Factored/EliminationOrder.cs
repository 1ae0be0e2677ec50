namespace EcrmDsl.Factored;

/// <summary>
/// Plans variable elimination. A table over some nodes becomes one over roots by summing out one node at a time, children before their
/// parents. A greedy search orders the nodes, and dynamic programming cuts that order into the stages that cost least.
/// </summary>
internal sealed class EliminationOrder
{
    private const double MostEntries = 2e8;

    /// <summary>Above this many entries a table is not in the cache, and each pass over it costs more.</summary>
    private const double Cached = 4e6;

    private readonly HashSet<Node> axes;

    /// <summary>For each node, how many of its children are still to be summed out.</summary>
    private readonly Dictionary<Node, int> readers;

    private readonly List<Node> order;

    private EliminationOrder(HashSet<Node> axes, Dictionary<Node, int> readers, List<Node> order)
    {
        this.axes = axes;
        this.readers = readers;
        this.order = order;
    }

    private double Size => Node.Combinations(axes);

    /// <summary>The nodes that each stage sums out, for a table that is reduced `repeats` times.</summary>
    public static List<Node[]> Stages(IEnumerable<Node> outputs, double repeats)
    {
        HashSet<Node> first = [.. outputs.Where(node => node.Size > 1)];
        var readers = Node.Ancestry(first, node => node.IsSeason).Inside.SelectMany(Context).CountBy(parent => parent);
        var plan = new EliminationOrder([.. first], new(readers), []);
        while (
            plan
                .axes.Where(plan.IsFree)
                .OrderByDescending(node => node.Rank)
                .Select(plan.Closing)
                .MinBy(next => next.Size)
                is { } best
        )
            plan = best;
        return Cut(first, plan.order, repeats);
    }

    /// <summary>The parents that become axes when a node is summed out. A season is fixed during a sweep, so it is none.</summary>
    public static IEnumerable<Node> Context(Node node) => node.Parents.Where(parent => !parent.IsSeason);

    public static IEnumerable<Node> Seasons(Node node) =>
        node.IsSeason ? [node] : node.Parents.Where(parent => parent.IsSeason);

    private static List<Node[]> Cut(HashSet<Node> first, List<Node> order, double repeats)
    {
        var least = new double[order.Count + 1];
        var cutBefore = new int[order.Count + 1];
        least.AsSpan(1).Fill(double.PositiveInfinity);
        List<HashSet<Node>> tables = [first];
        foreach (var node in order)
            tables.Add([.. tables[^1].Where(axis => axis != node), .. Context(node)]);
        var sizes = tables.ConvertAll(Node.Combinations);
        for (var from = 0; from < order.Count; from++)
        {
            var context = new HashSet<Node>();
            var seasons = new HashSet<Node>();
            var sources = 1.0;
            var paths = 1.0;
            for (var to = from + 1; to <= order.Count && double.IsFinite(least[from]); to++)
            {
                var node = order[to - 1];
                context.Remove(node);
                context.UnionWith(Context(node));
                seasons.UnionWith(Seasons(node));
                sources *= tables[from].Contains(node) ? node.Size : 1;
                paths *= ConditionalLaws.Paths(node);
                var rows = Node.Combinations(context);
                var allRows = rows * (Node.CommonSeason(seasons)?.Size ?? 1);
                var entries = Math.Min(sources, paths);
                var cost =
                    least[from]
                    + repeats * Pass(sizes[to], rows, entries)
                    + ConditionalLaws.Operations(allRows, paths, to - from);
                if (cost < least[to] && sizes[to] <= Effort.Longest && allRows * entries <= MostEntries)
                {
                    least[to] = cost;
                    cutBefore[to] = from;
                }
            }
        }
        if (!double.IsFinite(least[^1]))
            throw new UnfactoredException("too many of its variables depend on each other within one step");
        var stages = new List<Node[]>();
        for (var to = order.Count; to > 0; to = cutBefore[to])
            stages.Insert(0, [.. order[cutBefore[to]..to]]);
        return stages;
    }

    /// <summary>The operations of one pass that writes a table. Axes that its rows do not read are taken several at a time.</summary>
    public static double Pass(double size, double rows, double entries)
    {
        var perEntry = (size / rows) switch
        {
            >= 16 => 0.12,
            >= 4 => 0.4,
            _ => 0.8,
        };
        return 150 + size * ((size > Cached ? 1.2 : 0.5) + entries * perEntry);
    }

    private bool IsFree(Node node) => (!node.IsRoot || node.IsSeason) && readers.GetValueOrDefault(node) == 0;

    private EliminationOrder Copy() => new([.. axes], new(readers), [.. order]);

    /// <summary>
    /// Sums out a node, and the random ancestors that nothing else needs. A certain one goes only if the table does not grow by it, which
    /// leaves a post-decision state for the last stage.
    /// </summary>
    private EliminationOrder Closing(Node node)
    {
        var plan = Copy();
        foreach (var certain in plan.SumOut(node, parent => parent.IsRandom))
        {
            var further = plan.Copy();
            further.SumOut(certain, _ => true);
            if (further.Size <= plan.Size)
                plan = further;
        }
        return plan;
    }

    /// <summary>Gives the free parents that it did not follow.</summary>
    private List<Node> SumOut(Node first, Func<Node, bool> follows)
    {
        var left = new List<Node>();
        var open = new Stack<Node>([first]);
        while (open.TryPop(out var node))
        {
            order.Add(node);
            axes.Remove(node);
            foreach (var parent in Context(node).OrderBy(parent => parent.Rank))
            {
                axes.Add(parent);
                readers[parent]--;
                if (IsFree(parent) && follows(parent))
                    open.Push(parent);
                else if (IsFree(parent))
                    left.Add(parent);
            }
        }
        return left;
    }
}
