using EcrmDsl.Numerics;
using EcrmDsl.Sources;

namespace EcrmDsl.Formats.Arrays;

/// <summary>Named arrays in the caller's memory, which stand in for an .npz file.</summary>
internal sealed class HeldArrays(IReadOnlyList<NumberArray> arrays) : HeldFile
{
    private string? pledged;
    private bool isFresh;

    /// <summary>The fingerprint that release 0.1.0 gave the arrays on a processor with 128-bit vectors. A pickled model may hold it.</summary>
    public required Func<string> NarrowFingerprint { get; init; }

    /// <summary>Notes what the arrays hold now, or what they held for an earlier copy of the model, and gives that.</summary>
    public string Pledge(string? earlier)
    {
        isFresh = earlier is null;
        return pledged = earlier ?? Fingerprint();
    }

    /// <exception cref="EcrmException">The caller has changed them since.</exception>
    public ArraySet Open()
    {
        if (!isFresh && pledged is not null && Fingerprint() != pledged && NarrowFingerprint() != pledged)
            throw new EcrmException(
                "E540",
                "the arrays have changed since the model was made of them, and this call must read them again",
                "large arrays are not copied: make a new model, or give it a copy that you leave alone"
            );
        isFresh = false;
        return new(arrays.Select(array => array.Name), name => arrays.First(array => array.Name == name));
    }
}

/// <summary>An array in memory, in C order.</summary>
internal sealed class DenseArray : NumberArray
{
    private readonly ReadOnlyMemory<double> elements;

    public DenseArray(string name, int[] shape, ReadOnlyMemory<double> elements)
        : base(name)
    {
        Shape = shape;
        this.elements = elements;
    }

    public bool IsRounded { get; init; }

    public override bool IsSinglePrecision => IsRounded;

    public override string[]? Texts() => null;

    public override double[] Numbers(Work work) => elements.ToArray();

    public override void VisitNonZero(Work work, Action<long, double> visit)
    {
        var all = elements.Span;
        for (var i = 0; i < all.Length; i++)
        {
            if (all[i] != 0)
                visit(i, all[i]);
        }
    }

    public override SparseRows Rows(Action<long> check, Work work)
    {
        var width = Shape[^1];
        var lengths = new int[Count / Shape[^1]];
        Chunks.For(work, lengths.Length, Count, (from, to) =>
        {
            for (var row = from; row < to; row++)
            {
                var length = 0;
                foreach (var element in elements.Span.Slice(row * width, width))
                    length += element != 0 ? 1 : 0;
                lengths[row] = length;
            }
        });
        check(lengths.Sum(length => (long)length));
        return new(
            SparseRows.StartsOf(lengths.Length, row => lengths[row]),
            (row, columns, values) =>
            {
                var own = elements.Span.Slice(row * width, width);
                for (int column = 0, i = 0; i < values.Length; column++)
                {
                    columns[i] = column;
                    values[i] = own[column];
                    i += own[column] != 0 ? 1 : 0;
                }
            },
            work
        );
    }
}

/// <summary>A list of indices in memory.</summary>
internal sealed class IndexArray : NumberArray
{
    private readonly ReadOnlyMemory<int> elements;

    public IndexArray(string name, int[] shape, ReadOnlyMemory<int> elements)
        : base(name)
    {
        Shape = shape;
        this.elements = elements;
    }

    public override string[]? Texts() => null;

    public override int[] Integers() => elements.ToArray();

    public override void VisitNonZero(Work work, Action<long, double> visit)
    {
        foreach (var (i, element) in Integers().Index().Where(one => one.Item != 0))
            visit(i, element);
    }
}

/// <summary>An array in memory, in SciPy's CSR form, with a row for each index of all its axes but the last. Nothing about its parts is taken on trust.</summary>
internal sealed class CompressedArray : NumberArray
{
    private readonly ReadOnlyMemory<int> indptr;
    private readonly ReadOnlyMemory<int> indices;
    private readonly ReadOnlyMemory<double> data;

    public CompressedArray(
        string name,
        int[] shape,
        ReadOnlyMemory<int> indptr,
        ReadOnlyMemory<int> indices,
        ReadOnlyMemory<double> data
    )
        : base(name)
    {
        Shape = shape;
        this.indptr = indptr;
        this.indices = indices;
        this.data = data;
    }

    public bool IsRounded { get; init; }

    public override bool IsSinglePrecision => IsRounded;

    public override string[]? Texts() => null;

    public override void VisitNonZero(Work work, Action<long, double> visit)
    {
        var starts = Starts();
        for (var row = 0; row < starts.Length - 1; row++)
        {
            CheckColumns(indices.Span[starts[row]..starts[row + 1]]);
            for (var i = starts[row]; i < starts[row + 1]; i++)
                visit((long)row * Shape[^1] + indices.Span[i], data.Span[i]);
        }
    }

    public override SparseRows Rows(Action<long> check, Work work)
    {
        var starts = Starts();
        check(starts[^1]);
        return new(
            starts,
            (row, columns, values) =>
            {
                indices.Span.Slice(starts[row], columns.Length).CopyTo(columns);
                data.Span.Slice(starts[row], values.Length).CopyTo(values);
                CheckColumns(columns);
            },
            work
        );
    }

    private int[] Starts()
    {
        var starts = indptr.ToArray();
        var fits =
            starts.Length == Shape[..^1].Aggregate(1L, (rows, size) => rows * size) + 1
            && starts[0] == 0
            && starts[^1] <= Math.Min(indices.Length, data.Length);
        for (var row = 1; fits && row < starts.Length; row++)
            fits = starts[row - 1] <= starts[row];
        return fits
            ? starts
            : throw new InvalidDataException(
                $"the `indptr` of {ShapeText} must ascend from 0 to the length of its `data`"
            );
    }

    private void CheckColumns(ReadOnlySpan<int> columns)
    {
        var stray = columns.IndexOfAnyExceptInRange(0, Shape[^1] - 1);
        if (stray >= 0)
            throw new InvalidDataException(
                $"{ShapeText} has an entry in column {columns[stray]}; the columns count from 0"
            );
    }
}
