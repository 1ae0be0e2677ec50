using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace EcrmDsl.Numerics;

/// <summary>Finite distributions stored end to end, each with ascending values and positive probabilities.</summary>
internal sealed class Distributions<T>(int count, int[] starts, T[] values, double[] probabilities)
{
    public int Count => count;

    public int[] Starts => starts;

    public T[] AllValues => values;

    public double[] AllProbabilities => probabilities;

    public int Entries => starts[count];

    public int Longest => field > 0 ? field : field = LongestOf(starts.AsSpan(0, count + 1));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int Length(int index) => starts[index + 1] - starts[index];

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<T> Values(int index) => new(values, starts[index], Length(index));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<double> Probabilities(int index) => new(probabilities, starts[index], Length(index));

    /// <summary>Asks for the first few cache lines of a distribution; the processor follows on from there.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Prefetch(int index)
    {
        var start = starts[index];
        var last = Math.Min(starts[index + 1], starts[index] + 32) - 1;
        ref var firstValue = ref MemoryMarshal.GetArrayDataReference(values);
        ref var firstChance = ref MemoryMarshal.GetArrayDataReference(probabilities);
        Kernels.Prefetch(in Unsafe.Add(ref firstValue, start));
        Kernels.Prefetch(in Unsafe.Add(ref firstValue, (start + last) >> 1));
        Kernels.Prefetch(in Unsafe.Add(ref firstValue, last));
        for (var at = start; at < last; at += 8)
            Kernels.Prefetch(in Unsafe.Add(ref firstChance, at));
        Kernels.Prefetch(in Unsafe.Add(ref firstChance, last));
    }

    private static int LongestOf(ReadOnlySpan<int> starts)
    {
        var longest = 0;
        for (var i = 1; i < starts.Length; i++)
            longest = Math.Max(longest, starts[i] - starts[i - 1]);
        return longest;
    }
}
