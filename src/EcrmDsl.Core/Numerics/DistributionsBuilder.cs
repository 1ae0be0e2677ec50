using System.Numerics;
using System.Runtime.InteropServices;

namespace EcrmDsl.Numerics;

/// <summary>Collects distributions in a canonical form, and stores equal ones once.</summary>
internal sealed class DistributionsBuilder<T>
    where T : unmanaged, INumber<T>
{
    private readonly Growing<int> starts = new();
    private readonly Growing<T> values = new();
    private readonly Growing<double> probabilities = new();
    private HashIndex byHash = new();

    public DistributionsBuilder() => starts.Add(0);

    /// <summary>Goes on from these, whose arrays it takes over.</summary>
    public DistributionsBuilder(Distributions<T> first)
    {
        starts = new(first.Starts, first.Count + 1);
        values = new(first.AllValues, first.Entries);
        probabilities = new(first.AllProbabilities, first.Entries);
    }

    public int Count => starts.Count - 1;

    /// <summary>Whether equal distributions are stored once. The search costs more than it saves where most are short.</summary>
    public bool Shares { get; set; } = true;

    public int Entries => values.Count;

    public Span<T> Values(int index) => values.Span[starts[index]..starts[index + 1]];

    public Span<double> Probabilities(int index) => probabilities.Span[starts[index]..starts[index + 1]];

    public void Reserve(long entries, long count = 0)
    {
        starts.Reserve(count + 1);
        values.Reserve(entries);
        probabilities.Reserve(entries);
    }

    /// <summary>
    /// Sorts the values, adds up equal ones, drops impossible ones and divides by the sum, which the caller has
    /// checked: the error bounds need each distribution to have mass 1.
    /// </summary>
    public int Add(ReadOnlySpan<T> newValues, ReadOnlySpan<double> weights)
    {
        var start = values.Count;
        values.AddRange(newValues);
        probabilities.AddRange(weights);
        var length = Canonicalise(values.Span[start..], probabilities.Span[start..]);
        values.Count = probabilities.Count = start + length;
        return End(start);
    }

    /// <summary>Adds what <see cref="Canonicalise"/> has left.</summary>
    public int AddCanonical(ReadOnlySpan<T> newValues, ReadOnlySpan<double> weights)
    {
        var start = values.Count;
        values.AddRange(newValues);
        probabilities.AddRange(weights);
        return End(start);
    }

    /// <summary>A certain value, stored without a search for its twin.</summary>
    public int AddCertain(T value)
    {
        values.Add(value + T.Zero);
        probabilities.Add(1);
        starts.Add(values.Count);
        return Count - 1;
    }

    public Distributions<T> Build()
    {
        byHash = new();
        return new(Count, starts.Items, values.Items, probabilities.Items);
    }

    public static void Sort(Span<T> keys, Span<double> weights)
    {
        if (Rises(keys) || (typeof(T) == typeof(int) && RankSort.SortFew(MemoryMarshal.Cast<T, int>(keys), weights)))
            return;

        // Costs often fall as a draw grows.
        keys.Reverse();
        weights.Reverse();
        if (!Rises(keys))
            keys.Sort(weights);
    }

    /// <summary>Leaves each value of positive weight once, in ascending order, and gives how many there are.</summary>
    public static int SortAndMerge(Span<T> keys, Span<double> weights)
    {
        var count =
            typeof(T) == typeof(int) && !Rises(keys)
                ? RankSort.SortAndMerge(MemoryMarshal.Cast<T, int>(keys), weights)
                : -1;
        if (count >= 0)
            keys = keys[..count];
        else
            Sort(keys, weights);
        var length = 0;
        for (var i = 0; i < keys.Length; i++)
        {
            if (length > 0 && keys[length - 1] == keys[i])
                weights[length - 1] += weights[i];
            else if (weights[i] != 0)
            {
                keys[length] = keys[i] + T.Zero; // −0 becomes 0
                weights[length] = weights[i];
                length++;
            }
        }

        return length;
    }

    /// <summary>The same, divided by the sum.</summary>
    public static int Canonicalise(Span<T> keys, Span<double> weights)
    {
        var length = SortAndMerge(keys, weights);
        var total = 0.0;
        foreach (var weight in weights[..length])
            total += weight;
        foreach (ref var weight in weights[..length])
            weight /= total;
        return length;
    }

    private int End(int start)
    {
        starts.Add(values.Count);
        var added = Count - 1;
        if (!Shares)
            return added;
        var twin = byHash.FirstWith(Hash(added), added);
        if (
            twin == added
            || !Values(twin).SequenceEqual(Values(added))
            || !Probabilities(twin).SequenceEqual(Probabilities(added))
        )
            return added;
        starts.Count--;
        values.Count = probabilities.Count = start;
        return twin;
    }

    private static bool Rises(ReadOnlySpan<T> keys)
    {
        for (var i = 1; i < keys.Length; i++)
        {
            if (keys[i - 1] > keys[i])
                return false;
        }

        return true;
    }

    private ulong Hash(int index)
    {
        var hash = 0UL;
        Span<T> keys = Values(index);
        Span<double> weights = Probabilities(index);
        for (var i = 0; i < keys.Length; i++)
        {
            hash = (BitOperations.RotateLeft(hash, 23) ^ (uint)keys[i].GetHashCode()) * 0x9E3779B97F4A7C15;
            hash += BitConverter.DoubleToUInt64Bits(weights[i]);
        }

        return (hash ^ (hash >> 32)) * 0x9E3779B97F4A7C15;
    }
}
