using EcrmDsl.Numerics;

namespace EcrmDsl.Factored;

/// <summary>
/// A variable of a Bayesian network, whose values are numbered from 0. A root is a cell of the state, an argument or the time. Any
/// other node is a table over its parents, or a draw from the law that its parent names.
/// </summary>
internal sealed class Node
{
    private static long made;

    private Node(int size, Node[] parents)
    {
        Size = size;
        Parents = Array.FindAll(parents, parent => parent.Size > 1);
        IsRandom = Array.Exists(Parents, parent => parent.IsRandom);
        IsSeason = Parents.Length > 0 && Array.TrueForAll(Parents, parent => parent.IsSeason);
        Time = Parents.Select(parent => parent.Time).FirstOrDefault(time => time is not null);
    }

    public static Node Constant { get; } = new(1, []);

    /// <summary>A node comes after its parents.</summary>
    public long Rank { get; } = Interlocked.Increment(ref made);

    public int Size { get; }

    /// <summary>Those that have more than one value. The last one varies fastest in the table.</summary>
    public Node[] Parents { get; }

    public int[]? Table { get; private init; }

    public Distributions<int>? Laws { get; private init; }

    /// <summary>For a cell, its place in the state. Arguments follow the cells.</summary>
    public int Slot { get; private init; } = -1;

    /// <summary>Whether it depends on a draw.</summary>
    public bool IsRandom { get; private init; }

    /// <summary>Whether it depends on the time alone, so that it is fixed during a sweep.</summary>
    public bool IsSeason { get; private init; }

    /// <summary>The root for the time, if it depends on that.</summary>
    public Node? Time { get; private set; }

    public bool IsRoot => Table is null && Laws is null;

    /// <summary>A season's value at each time.</summary>
    public int[] ByTime => field ??= Broadcast.Over(this, [Time!]).Values;

    public static Node Root(int size, int slot) => new(size, []) { Slot = slot };

    public static Node Clock(int times)
    {
        var time = new Node(times, []) { IsSeason = true };
        time.Time = time;
        return time;
    }

    public static Node Function(int size, Node[] parents, int[] table) => new(size, parents) { Table = table };

    /// <summary>The number of the combination that some nodes have.</summary>
    public static Node Joint(Node[] nodes) =>
        Function((int)Combinations(nodes), nodes, [.. Enumerable.Range(0, (int)Combinations(nodes))]);

    public static Node Draw(int size, Node law, Distributions<int> laws) =>
        new(size, [law])
        {
            Laws = laws,
            IsRandom = true,
            IsSeason = false,
        };

    /// <summary>The number of combinations of some nodes' values.</summary>
    public static double Combinations(IEnumerable<Node> nodes) =>
        nodes.Aggregate(1.0, (count, node) => count * node.Size);

    /// <summary>One node that settles all of some seasons: the only one, or else the time.</summary>
    public static Node? CommonSeason(IEnumerable<Node> seasons) =>
        seasons.Distinct().Take(2).ToList() switch
        {
            [] => null,
            [var only] => only,
            var several => several[0].Time,
        };

    /// <summary>Whether two lists of nodes are the same functions of the same roots and draws, made in the same order.</summary>
    public static bool AreAlike(Node[] these, Node[] those)
    {
        var own = Ancestry(these, _ => false).Inside;
        var other = Ancestry(those, _ => false).Inside;
        var twins = own.Zip(other).ToDictionary();
        bool AreTwins(Node[] nodes, Node[] others) =>
            nodes.Length == others.Length
            && nodes
                .Zip(others)
                .All(pair => pair.First.Size == 1 ? pair.Second.Size == 1 : twins[pair.First] == pair.Second);
        return own.Count == other.Count
            && AreTwins(these, those)
            && twins.All(pair => pair.Key.IsLike(pair.Value) && AreTwins(pair.Key.Parents, pair.Value.Parents));
    }

    /// <summary>Some nodes and their ancestors, parents first. The search does not go past a node of the boundary.</summary>
    public static (List<Node> Inside, List<Node> Boundary) Ancestry(
        IEnumerable<Node> nodes,
        Func<Node, bool> isBoundary
    )
    {
        var seen = new HashSet<Node>();
        var open = new Stack<Node>(nodes.Where(node => node.Size > 1));
        while (open.TryPop(out var node))
        {
            if (seen.Add(node) && !isBoundary(node))
                Array.ForEach(node.Parents, open.Push);
        }
        var ordered = seen.OrderBy(node => node.Rank).ToLookup(isBoundary);
        return ([.. ordered[false]], [.. ordered[true]]);
    }

    private bool IsLike(Node other) =>
        (Size, Slot, IsSeason, Laws?.Count) == (other.Size, other.Slot, other.IsSeason, other.Laws?.Count)
        && Table.AsSpan().SequenceEqual(other.Table)
        && Enumerable
            .Range(0, Laws?.Count ?? 0)
            .All(law =>
                Laws!.Values(law).SequenceEqual(other.Laws!.Values(law))
                && Laws.Probabilities(law).SequenceEqual(other.Laws.Probabilities(law))
            );
}

/// <summary>A number for each value of a node. A condition has 1 where it holds, and 0 elsewhere.</summary>
internal sealed record NodeAmount(Node Node, double[] Values)
{
    public bool IsZero => !Values.AsSpan().ContainsAnyExcept(0);
}
