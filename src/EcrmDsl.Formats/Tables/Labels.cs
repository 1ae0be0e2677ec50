using System.Globalization;
using System.Runtime.CompilerServices;
using EcrmDsl.Diagnostics;
using EcrmDsl.Numerics;

namespace EcrmDsl.Formats.Tables;

/// <summary>Numbers labels as they are first met. Small whole numbers, the usual labels, skip the hashing.</summary>
/// <remarks>A label in another Unicode form is the same label, and keeps its first spelling.</remarks>
internal sealed class Labels
{
    public const int LongestDirect = 7;

    private readonly Dictionary<string, int> byText = [];
    private int[] byNumber = new int[1024];

    public List<string> All { get; } = [];

    /// <summary>Whether every label is a small whole number in its one plain spelling.</summary>
    public bool ArePlainNumbers => byText.Count == 0;

    /// <summary>Numbers by value, then other labels with their runs of digits by value.</summary>
    public static IComparer<string> NaturalOrder { get; } =
        Comparer<string>.Create(
            (a, b) =>
                (AsNumber(a), AsNumber(b)) switch
                {
                    ({ } x, { } y) when x != y => x.CompareTo(y),
                    (not null, null) => -1,
                    (null, not null) => 1,
                    _ => CompareRuns(a, b) switch
                    {
                        0 => string.CompareOrdinal(a, b),
                        var order => order,
                    },
                }
        );

    public static double? AsNumber(string label) =>
        double.TryParse(label, NumberStyles.Float, CultureInfo.InvariantCulture, out var value)
        && double.IsFinite(value)
            ? value
            : null;

    /// <summary>Finds a label, or else the whole number that a column of floats spells `3.0` or `3.0e+00`; −1 if neither.</summary>
    public static int Find(string label, Func<string, int> find)
    {
        var exact = find(label);
        if (exact >= 0)
            return exact;

        // `1.000` may be a thousand.
        return
            label.AsSpan().ContainsAny('.', ',')
            && label is not [not '0', .., '.' or ',', _, _, _]
            && AsNumber(label.Replace(',', '.')) is { } number
            && Math.Abs(number) < 1e15
            && double.IsInteger(number)
            ? find(((long)number).ToString(CultureInfo.InvariantCulture))
            : -1;
    }

    public int Id(ReadOnlySpan<char> label)
    {
        var number = label.Length > LongestDirect || label is ['0', _, ..] ? -1 : 0;
        for (var i = 0; i < label.Length && number >= 0; i++)
            number = (uint)(label[i] - '0') <= 9 ? 10 * number + (label[i] - '0') : -1;
        if (number < 0)
        {
            return byText.GetAlternateLookup<ReadOnlySpan<char>>().TryGetValue(label, out var id)
                ? id
                : Add(label.ToString());
        }

        return Id(number);
    }

    /// <summary>The id of a whole number of at most <see cref="LongestDirect"/> digits.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int Id(int number) =>
        (uint)number < byNumber.Length && byNumber[number] > 0 ? byNumber[number] - 1 : Add(number);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Expect(int number)
    {
        if ((uint)number < byNumber.Length)
            Kernels.Prefetch(in byNumber[number]);
    }

    /// <summary>The ids in the natural order of their labels.</summary>
    public int[] Sorted() =>
        ArePlainNumbers
            ? [.. byNumber.Where(id => id > 0).Select(id => id - 1)]
            :
            [
                .. Enumerable
                    .Range(0, All.Count)
                    .OrderBy(id => AsNumber(All[id]) ?? double.PositiveInfinity)
                    .ThenBy(id => All[id], NaturalOrder),
            ];

    private static int CompareRuns(ReadOnlySpan<char> a, ReadOnlySpan<char> b)
    {
        static int Digits(ReadOnlySpan<char> text)
        {
            var end = text.IndexOfAnyExceptInRange('0', '9');
            return end >= 0 ? end : text.Length;
        }

        while (!a.IsEmpty && !b.IsEmpty)
        {
            var i = Digits(a);
            var j = Digits(b);
            (i, j) = i > 0 && j > 0 ? (i, j) : (1, 1);
            var order = i != j ? i - j : a[..i].SequenceCompareTo(b[..j]);
            if (order != 0)
                return order;
            a = a[i..];
            b = b[j..];
        }

        return a.Length - b.Length;
    }

    private int Add(int number)
    {
        if (number >= byNumber.Length)
            Array.Resize(ref byNumber, 2 * number);
        All.Add(number.ToString(CultureInfo.InvariantCulture));
        byNumber[number] = All.Count;
        return All.Count - 1;
    }

    private int Add(string label)
    {
        var composed = UnicodeForms.Composed(label);
        if (byText.TryAdd(composed, All.Count))
            All.Add(label);
        return byText[label] = byText[composed];
    }
}
