using System.Collections.Concurrent;
using EcrmDsl.Numerics;

namespace EcrmDsl.Factored;

/// <summary>All combinations of the cells' values. A state's address is its number among those, so a shift of a cell is a stride.</summary>
internal sealed class StateBox
{
    /// <summary>The states of one tile, whose columns of numbers stay in the first-level cache.</summary>
    public const int LongestTile = 1024;

    private readonly ConcurrentBag<Tile> idle = [];

    /// <summary>Tiles begin afresh after this many addresses, so that the same pattern of offsets serves them all.</summary>
    private readonly int period;

    public StateBox(Node[] cells)
    {
        Cells = cells;
        Size =
            Node.Combinations(cells) <= Effort.Longest
                ? (int)Node.Combinations(cells)
                : throw new UnfactoredException("its variables have more than 2,000,000,000 combinations of values");
        Strides = Grid.Strides(cells);
        var split = Array.FindIndex(Strides, stride => stride <= LongestTile);
        period = Strides[split] * cells[split].Size;
        TileLength = Math.Min(period, LongestTile / Strides[split] * Strides[split]);
    }

    public Node[] Cells { get; }

    public int Size { get; }

    public int[] Strides { get; }

    public int TileLength { get; }

    public int Place(int address, int cell) => address / Strides[cell] % Cells[cell].Size;

    /// <summary>Runs a body on each tile that holds a state of the layer, and joins what it gives in the order of the tiles.</summary>
    public T Fold<T>(
        Layer layer,
        int time,
        double operationsPerState,
        Work work,
        T zero,
        Func<Tile, T> body,
        Func<T, T, T> join
    )
    {
        var length = layer.Addresses is null ? TileLength : LongestTile;
        var stretch = layer.Addresses is null ? period : Math.Max(1, layer.Length);
        var perStretch = (stretch + length - 1) / length;
        var tiles = layer.Length / stretch * perStretch;
        var size = Chunks.Size(tiles, operationsPerState * layer.Length);
        var parts = new T[(tiles + size - 1) / size];
        Chunks.For(work, tiles, operationsPerState * layer.Length, (from, to) =>
        {
            var tile = idle.TryTake(out var spare) ? spare : new(this);
            var joined = zero;
            for (var index = from; index < to; index++)
            {
                var skipped = index % perStretch * length;
                if (
                    tile.MoveTo(
                        layer,
                        time,
                        index / perStretch * stretch + skipped,
                        Math.Min(length, stretch - skipped)
                    )
                )
                    joined = join(joined, body(tile));
            }
            parts[from / size] = joined;
            idle.Add(tile);
        });
        return parts.Aggregate(zero, join);
    }

    public void ForTiles(Layer layer, int time, double operationsPerState, Work work, Action<Tile> body) =>
        Fold(
            layer,
            time,
            operationsPerState,
            work,
            true,
            tile =>
            {
                body(tile);
                return true;
            },
            (_, _) => true
        );
}

/// <summary>
/// The states of one time, in the order in which a vector holds their values. It is the whole box with a mark on those that are reached,
/// or else just their ascending addresses.
/// </summary>
internal sealed class Layer
{
    public Layer(byte[] marks) => Marks = marks;

    public Layer(int[] addresses) => Addresses = addresses;

    public byte[]? Marks { get; }

    public int[]? Addresses { get; }

    public int Length => Marks?.Length ?? Addresses!.Length;

    public int Count => field > 0 ? field : field = Marks?.AsSpan().Count((byte)1) ?? Length;

    public bool Holds(int index) => Marks is null || Marks[index] == 1;

    public int AddressAt(int index) => Addresses?[index] ?? index;

    public int IndexOf(int address) => Addresses is null ? address : Array.BinarySearch(Addresses, address);
}
