using System.Runtime.CompilerServices;

namespace EcrmDsl;

/// <summary>Finite distributions stored end to end, each with ascending values and positive probabilities.</summary>
internal sealed class Distributions<T>(int count, int[] starts, T[] values, double[] probabilities)
{
    public int Count => count;

    public int[] Starts => starts;

    public T[] AllValues => values;

    public double[] AllProbabilities => probabilities;

    public int Entries => starts[count];

    public int Longest { get; } = LongestOf(starts.AsSpan(0, count + 1));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int Length(int index) => starts[index + 1] - starts[index];

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<T> Values(int index) => new(values, starts[index], Length(index));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<double> Probabilities(int index) => new(probabilities, starts[index], Length(index));

    private static int LongestOf(ReadOnlySpan<int> starts)
    {
        var longest = 0;
        for (var i = 1; i < starts.Length; i++)
            longest = Math.Max(longest, starts[i] - starts[i - 1]);
        return longest;
    }
}
