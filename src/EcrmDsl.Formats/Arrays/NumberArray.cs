using EcrmDsl.Numerics;

namespace EcrmDsl.Formats.Arrays;

/// <summary>A named array from a file, which is never made dense unless asked.</summary>
internal abstract class NumberArray(string name)
{
    public string Name => name;

    public int[] Shape { get; protected init; } = [];

    public virtual bool IsSinglePrecision => false;

    /// <summary>Whether the elements lie along one axis, as in the shapes (), (S), (1, S) and (S, 1).</summary>
    public bool IsList => Shape.Count(size => size != 1) <= 1;

    public string ShapeText => $"`{Name}` ({string.Join(", ", Shape)})";

    public long Count => Shape.Aggregate(1L, (count, size) => count * size);

    /// <summary>Calls visit with each element that is not 0, and with its index in C order.</summary>
    public abstract void VisitNonZero(Work work, Action<long, double> visit);

    /// <summary>The strings of a text array, or null if it is not one.</summary>
    public abstract string[]? Texts();

    /// <summary>The elements as rows along the last axis.</summary>
    /// <param name="check">Is told the number of entries, in time to refuse it.</param>
    /// <param name="work">Threads and cancellation.</param>
    public virtual SparseRows Rows(Action<long> check, Work work)
    {
        var places = new Growing<long>();
        var numbers = new Growing<double>();
        VisitNonZero(work, (place, number) =>
        {
            check(places.Count + 1);
            places.Add(place);
            numbers.Add(number);
        });
        return SparseRows.Of(places, numbers, checked((int)(Count / Shape[^1])), Shape[^1], work);
    }

    /// <summary>The elements, if they are held as integers.</summary>
    public virtual int[]? Integers() => null;

    public virtual double[] Numbers(Work work)
    {
        var numbers = new double[Count];
        VisitNonZero(work, (index, value) => numbers[index] += value);
        return numbers;
    }

    /// <summary>The index in C order of an element that is counted with the first axis fastest.</summary>
    public static long InCOrder(long index, int[] shape)
    {
        var turned = 0L;
        foreach (var size in shape)
        {
            turned = turned * size + index % size;
            index = index / size;
        }

        return turned;
    }
}

/// <summary>An array that is held as its entries other than 0, or as texts.</summary>
internal sealed class ListedArray : NumberArray
{
    private readonly string[]? texts;

    public ListedArray(string name, int[] shape, string[]? texts = null)
        : base(name)
    {
        Shape = shape;
        this.texts = texts;
    }

    public List<(long Index, double Value)> Entries { get; } = [];

    public bool IsRounded { get; set; }

    public override bool IsSinglePrecision => IsRounded;

    public override void VisitNonZero(Work work, Action<long, double> visit)
    {
        if (texts is not null)
            throw new InvalidDataException($"`{Name}` must hold numbers");
        Entries.ForEach(entry => visit(entry.Index, entry.Value));
    }

    public override string[]? Texts() => texts;
}
