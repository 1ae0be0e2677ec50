using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using EcrmDsl.Numerics;

namespace EcrmDsl.Factored;

/// <summary>Neighbouring states of a layer, for which factors are read a column at a time. One thread uses it.</summary>
internal sealed unsafe class Tile(StateBox box)
{
    private static readonly byte[] AllReached = [.. Enumerable.Repeat((byte)1, StateBox.LongestTile)];

    /// <summary>The cells of the first state.</summary>
    private readonly int[] corner = new int[box.Cells.Length];

    private readonly int[] offsets = new int[StateBox.LongestTile];
    private readonly List<double[]> columns = [];
    private readonly List<int[]> wholeColumns = [];
    private readonly Growing<double> table = new();

    /// <summary>For a layer of addresses: each cell of each state.</summary>
    private int[][]? cells;

    private Layer layer = null!;

    public int Time { get; private set; }

    /// <summary>The first state's index in its layer.</summary>
    public int First { get; private set; }

    public int Count { get; private set; }

    /// <summary>1 for each state of the layer. What factors say of the others means nothing.</summary>
    public ReadOnlySpan<byte> Reached =>
        layer.Marks is null ? AllReached.AsSpan(0, Count) : layer.Marks.AsSpan(First, Count);

    public long[] Picks => field ??= new long[StateBox.LongestTile];

    /// <summary>Says whether any of its states is reached.</summary>
    public bool MoveTo(Layer within, int time, int first, int count)
    {
        layer = within;
        Time = time;
        First = first;
        Count = count;
        if (layer.Addresses is null)
            Grid.Decode(first, box.Cells, corner);
        else
            Decode(layer.Addresses.AsSpan(first, count));
        return Reached.Contains((byte)1);
    }

    /// <summary>Scratch numbers, one for each state.</summary>
    public Span<double> Column(int number) => ColumnArray(number).AsSpan(0, Count);

    /// <summary>The array that holds a column.</summary>
    public double[] ColumnArray(int number)
    {
        while (columns.Count <= number)
            columns.Add(new double[StateBox.LongestTile]);
        return columns[number];
    }

    /// <summary>Scratch numbers, so many for each state.</summary>
    public Span<double> Table(int width) => table.Renew(Count * width);

    /// <summary>Scratch whole numbers, one for each state. <see cref="Successors"/> uses the first few.</summary>
    public int[] WholeColumn(int number)
    {
        while (wholeColumns.Count <= number)
            wholeColumns.Add(new int[StateBox.LongestTile]);
        return wholeColumns[number];
    }

    /// <summary>Each state's entry in a table, in a scratch column of its own.</summary>
    public int[] Offsets(TableLayout layout, int[] arguments, int number)
    {
        var result = WholeColumn(number);
        var pattern = Locate(layout, arguments, out var first);
        for (var i = 0; i < Count; i++)
            result[i] = first + pattern[i];
        return result;
    }

    public Span<double> Read(Factor factor, int[] arguments, int column)
    {
        var result = Column(column);
        result.Clear();
        Add(factor, arguments, 1, result);
        return result;
    }

    /// <summary>Whether a factor has one given value in all the tile, as far as that is plain from its layout.</summary>
    public bool IsLevelAt(Factor factor, int[] arguments, double value)
    {
        var isRun = layer.Addresses is null && factor is { Layout.IsContiguous: true, Codes: not null };
        if (!isRun && !IsLevel(factor.Layout))
            return false;
        var first = Corner(factor.Layout, arguments);
        return factor.Values[factor.Codes?[first] ?? first] == value
            && !(isRun && factor.Codes.AsSpan(first, Count).ContainsAnyExcept(factor.Codes![first]));
    }

    /// <summary>target += scale × factor.</summary>
    [MethodImpl(Kernels.Hot)]
    public void Add(Factor factor, int[] arguments, double scale, Span<double> target)
    {
        if (IsLevel(factor.Layout))
        {
            var only = Corner(factor.Layout, arguments);
            var value = factor.Values[factor.Codes?[only] ?? only];
            if (value != 0)
                Kernels.Shift(target, scale * value);
            return;
        }
        var located = Locate(factor.Layout, arguments, out var first);
        var isContiguous = layer.Addresses is null && factor.Layout.IsContiguous;
        if (isContiguous && factor.Codes is null)
        {
            Kernels.AddScaled(factor.Values.AsSpan(first, Count), scale, target);
            return;
        }
        fixed (
            double* values = factor.Values,
                to = target
        )
        fixed (byte* codes = factor.Codes)
        fixed (int* pattern = located)
        {
            if (codes is null)
                Gather(values + first, new Direct(pattern), scale, to);
            else if (isContiguous)
                Gather(values, new Coded(codes + first), scale, to);
            else
                Gather(values, new Indirect(codes + first, pattern), scale, to);
        }
    }

    private bool IsLevel(TableLayout layout) => layer.Addresses is null ? layout.IsLevel : layout.Cells.IsEmpty;

    private int Corner(TableLayout layout, int[] arguments)
    {
        var offset = layout.Offset(arguments, Time);
        foreach (var (slot, stride) in layout.Cells)
            offset += corner[slot] * stride;
        return offset;
    }

    /// <summary>Each state's entry in a table, less `first`. The array is valid until the next call.</summary>
    [MethodImpl(Kernels.Hot)]
    public int[] Locate(TableLayout layout, int[] arguments, out int first)
    {
        if (layer.Addresses is null)
        {
            first = Corner(layout, arguments);
            return layout.Pattern;
        }
        first = layout.Offset(arguments, Time);
        offsets.AsSpan().Clear();
        foreach (var (slot, stride) in layout.Cells)
        {
            for (var i = 0; i < Count; i += Vector<int>.Count)
                (new Vector<int>(offsets, i) + new Vector<int>(cells![slot], i) * stride).CopyTo(offsets, i);
        }
        return offsets;
    }

    [MethodImpl(Kernels.Hot)]
    private void Decode(ReadOnlySpan<int> addresses)
    {
        cells ??= [.. box.Cells.Select(_ => new int[StateBox.LongestTile])];
        var rest = cells[0];
        addresses.CopyTo(rest);
        for (var cell = cells.Length - 1; cell > 0; cell--)
        {
            var size = (uint)box.Cells[cell].Size;
            var own = cells[cell];

            // A division by multiplication, which is exact for 32 bits (Lemire, Kaser and Kurz).
            var inverse = ulong.MaxValue / size + 1;
            for (var i = 0; i < addresses.Length; i++)
            {
                var quotient = size == 1 ? rest[i] : (int)Math.BigMul(inverse, (ulong)rest[i], out _);
                own[i] = rest[i] - quotient * (int)size;
                rest[i] = quotient;
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Gather<TPlaces>(double* values, TPlaces places, double scale, double* target)
        where TPlaces : struct, IPlaces
    {
        nint i = 0;
        for (nint count = Count; i + 2 <= count; i += 2)
            (
                Vector128.Load(target + i) + scale * Vector128.Create(values[places.At(i)], values[places.At(i + 1)])
            ).Store(target + i);
        if (i < Count)
            target[i] += scale * values[places.At(i)];
    }

    private interface IPlaces
    {
        nint At(nint state);
    }

    private readonly struct Direct(int* pattern) : IPlaces
    {
        public nint At(nint state) => pattern[state];
    }

    private readonly struct Coded(byte* codes) : IPlaces
    {
        public nint At(nint state) => codes[state];
    }

    private readonly struct Indirect(byte* codes, int* pattern) : IPlaces
    {
        public nint At(nint state) => codes[pattern[state]];
    }
}
