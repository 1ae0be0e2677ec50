using System.Buffers;
using System.Numerics;
using System.Runtime.CompilerServices;

namespace EcrmDsl.Numerics;

/// <summary>Sorts whole numbers that lie close together, without comparing them: a key's place is the count of marks before its own.</summary>
internal static class RankSort
{
    private const int Shortest = 24;
    private const int LongestCounted = 48;
    private const int MostWords = 4096;

    /// <summary>Sorts a few distinct keys by counting those below each. False, with nothing moved, for any others.</summary>
    [MethodImpl(Kernels.Hot)]
    [SkipLocalsInit]
    public static bool SortFew(Span<int> keys, Span<double> weights)
    {
        if (keys.Length is < 5 or > LongestCounted)
            return false;
        Span<int> padded = stackalloc int[LongestCounted + Vector<int>.Count],
            places = stackalloc int[LongestCounted + Vector<int>.Count];
        keys.CopyTo(padded);
        var sum = 0;
        for (var at = 0; at < keys.Length; at += Vector<int>.Count)
        {
            var own = new Vector<int>(padded[at..]);
            var below = Vector<int>.Zero;
            foreach (var key in keys)
                below -= Vector.LessThan(new(key), own);
            below.CopyTo(places[at..]);
        }

        foreach (var place in places[..keys.Length])
            sum += place;
        if (2 * sum != keys.Length * (keys.Length - 1))
            return false;
        Span<double> moved = stackalloc double[LongestCounted];
        weights[..keys.Length].CopyTo(moved);
        for (var i = 0; i < keys.Length; i++)
        {
            keys[places[i]] = padded[i];
            weights[places[i]] = moved[i];
        }

        return true;
    }

    /// <summary>Sorts the keys and adds up the weights of equal ones. Gives how many are left, or −1 where comparing is faster.</summary>
    [MethodImpl(Kernels.Hot)]
    public static int SortAndMerge(Span<int> keys, Span<double> weights)
    {
        if (keys.Length < Shortest)
            return -1;
        var low = keys[0];
        var high = keys[0];
        foreach (var key in keys)
        {
            low = Math.Min(low, key);
            high = Math.Max(high, key);
        }

        var words = (int)(((long)high - low) >> 6) + 1;
        if (words > Math.Min(MostWords, 8 * keys.Length))
            return -1;

        Span<ulong> marks = stackalloc ulong[words];
        Span<int> before = stackalloc int[words];
        foreach (var key in keys)
            marks[(key - low) >> 6] |= 1UL << (key - low);
        var count = 0;
        for (var word = 0; word < marks.Length; word++)
        {
            before[word] = count;
            count = count + BitOperations.PopCount(marks[word]);
        }

        var sorted = ArrayPool<int>.Shared.Rent(count);
        var sums = ArrayPool<double>.Shared.Rent(count);
        sums.AsSpan(0, count).Clear();
        for (var i = 0; i < keys.Length; i++)
        {
            var at = keys[i] - low;
            var place = before[at >> 6] + BitOperations.PopCount(marks[at >> 6] & ((1UL << at) - 1));
            sorted[place] = keys[i];
            sums[place] += weights[i];
        }

        sorted.AsSpan(0, count).CopyTo(keys);
        sums.AsSpan(0, count).CopyTo(weights);
        ArrayPool<int>.Shared.Return(sorted);
        ArrayPool<double>.Shared.Return(sums);
        return count;
    }
}
