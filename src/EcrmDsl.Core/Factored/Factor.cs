using System.Runtime.CompilerServices;

namespace EcrmDsl.Factored;

/// <summary>Where a table over some roots holds the entry of a state, a choice's arguments and a time.</summary>
internal sealed class TableLayout
{
    private readonly (int Slot, int Stride)[] cells;
    private readonly (int Position, int Stride)[] arguments;
    private readonly int seasonStride;

    /// <param name="axes">Roots, and at most one season, with their strides.</param>
    /// <param name="space">The states that the cells make.</param>
    public TableLayout(IEnumerable<(Node Node, int Stride)> axes, StateBox space)
    {
        var all = axes.Where(axis => axis.Node.Size > 1).ToList();
        var count = space.Cells.Length;
        (Season, seasonStride) = all.Find(axis => axis.Node.IsSeason);
        cells =
        [
            .. all.Where(axis => axis.Node.Slot >= 0 && axis.Node.Slot < count)
                .Select(axis => (axis.Node.Slot, axis.Stride)),
        ];
        arguments =
        [
            .. all.Where(axis => axis.Node.Slot >= count).Select(axis => (axis.Node.Slot - count, axis.Stride)),
        ];
        var strides = new int[count];
        foreach (var (slot, stride) in cells)
            strides[slot] += stride;
        Pattern = new int[space.TileLength];
        Grid.Offsets(space.Cells, strides, 0, Pattern);
        IsLevel = !Pattern.AsSpan().ContainsAnyExcept(0);
        IsContiguous = Pattern.Index().All(one => one.Index == one.Item);
    }

    public TableLayout(Node[] axes, StateBox space)
        : this(axes.Zip(Grid.Strides(axes)), space) { }

    public Node? Season { get; }

    public ReadOnlySpan<(int Slot, int Stride)> Cells => cells;

    /// <summary>The offsets of the states of a tile of the box, from that of its first.</summary>
    public int[] Pattern { get; }

    /// <summary>Whether all states of such a tile share one entry.</summary>
    public bool IsLevel { get; }

    public bool IsContiguous { get; }

    public bool HasArguments => arguments.Length > 0;

    /// <summary>The part of an offset that does not depend on the state.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int Offset(int[] given, int time)
    {
        var offset = Season is null ? 0 : Season.ByTime[time] * seasonStride;
        foreach (var (position, stride) in arguments)
            offset += given[position] * stride;
        return offset;
    }
}

/// <summary>A number for each combination of the roots that it depends on.</summary>
/// <param name="Layout">Where the entries lie.</param>
/// <param name="Values">The entries; or with `Codes`, the few numbers that those stand for.</param>
/// <param name="Codes">A byte for each entry.</param>
internal sealed record Factor(TableLayout Layout, double[] Values, byte[]? Codes = null)
{
    /// <summary>The number of roundings that an entry has been through.</summary>
    public double Roundings { get; private init; }

    /// <summary>The mean of an amount, given the state, the arguments and the time.</summary>
    public static Factor Mean(NodeAmount amount, StateBox space, Effort effort) =>
        amount.Node.IsRandom ? Contracted(amount, space, effort) : Certain(amount, space, effort);

    /// <summary>The roots of some nodes: one season, the arguments, and then the cells in the order of the box.</summary>
    public static Node[] RootsOf(IEnumerable<Node> nodes, StateBox space)
    {
        var boundary = Node.Ancestry(nodes, node => node.IsRoot || node.IsSeason).Boundary;
        Node[] roots =
        [
            .. boundary
                .Where(node => !node.IsSeason)
                .OrderBy(node => node.Slot < space.Cells.Length)
                .ThenBy(node => node.Slot),
        ];
        return Node.CommonSeason(boundary.Where(node => node.IsSeason)) is { } season ? [season, .. roots] : roots;
    }

    /// <summary>The fewest combinations that settle the law of some nodes: those of the certain nodes that they read, or of the roots.</summary>
    public static Node[] ContextOf(IEnumerable<Node> nodes, StateBox space)
    {
        var given = Node.Ancestry(nodes, node => !node.IsRandom).Boundary.ToArray();
        var roots = RootsOf(given, space);
        return Node.Combinations(roots) <= Node.Combinations(given) ? roots : given;
    }

    private static Factor Certain(NodeAmount amount, StateBox space, Effort effort)
    {
        var axes = RootsOf([amount.Node], space);
        var size = effort.Hold(Node.Combinations(axes), 2 * sizeof(int));
        effort.Spend(3.0 * size);
        var places = Broadcast.Over(amount.Node, axes, effort.Work).Values;
        var isCoded = amount.Values.Length <= byte.MaxValue + 1 && size > StateBox.LongestTile;
        effort.Hold(size, isCoded ? 1 : sizeof(double));
        effort.Release(size, 2 * sizeof(int));
        return isCoded
            ? new(new(axes, space), amount.Values, Array.ConvertAll(places, place => (byte)place))
            : new(new(axes, space), Array.ConvertAll(places, place => amount.Values[place]));
    }

    private static Factor Contracted(NodeAmount amount, StateBox space, Effort effort)
    {
        var contraction = new Contraction([(amount.Node, 1)], 1, effort);
        var season = contraction.Season;
        var seasons = season?.Size ?? 1;
        effort.Spend(seasons * contraction.Operations);
        var values = new double[effort.Hold((double)seasons * contraction.Size, sizeof(double))];
        effort.Hold(ContractionRun.Entries([contraction]), sizeof(double));
        var run = ContractionRun.Of([contraction], 1)[0];
        foreach (var (time, index) in (season?.ByTime ?? [0]).Index().DistinctBy(one => one.Item))
        {
            run.Mean(amount.Values, time, effort.Work);
            run.Result.CopyTo(values, index * contraction.Size);
        }
        effort.Release(ContractionRun.Entries([contraction]), sizeof(double));
        return new(new(season is null ? contraction.Axes : [season, .. contraction.Axes], space), values)
        {
            Roundings = contraction.Roundings,
        };
    }
}
