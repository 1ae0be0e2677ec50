using System.Runtime.CompilerServices;

namespace EcrmDsl.Numerics;

/// <summary>
/// SplitMix64. Each pair of a seed and a stream number gives its own sequence, so parallel work is the same on any
/// number of threads; and unlike System.Random's, the sequence cannot change with the runtime.
/// </summary>
internal sealed class RandomStream(long seed, long stream)
{
    private const ulong Increment = 0x9E3779B97F4A7C15;

    private ulong state = Origin(seed, stream);

    /// <summary>Where the sequence stands, for saving and resuming it.</summary>
    public ulong Position
    {
        get => state;
        set => state = value;
    }

    /// <summary>The position at which a stream begins.</summary>
    public static ulong Origin(long seed, long stream) => Mix(Mix((ulong)seed + Increment) + (ulong)stream * Increment);

    /// <summary>The number, from 0 up to 1, that belongs to a position.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Uniform(ulong position) => (long)(Mix(position) >> 11) * (1.0 / (1L << 53));

    public double NextDouble()
    {
        state += Increment;
        return Uniform(state);
    }

    /// <summary>An index drawn with these probabilities.</summary>
    public int Pick(ReadOnlySpan<double> probabilities)
    {
        var left = NextDouble();
        var last = probabilities.Length - 1;
        for (var i = 0; i < last; i++)
        {
            left -= probabilities[i];
            if (left < 0)
                return i;
        }

        return last;
    }

    /// <summary>An index drawn by bisection, from running totals of the probabilities.</summary>
    public int PickCumulative(double[] totals)
    {
        if (totals.Length == 1)
            return 0;
        var found = Array.BinarySearch(totals, NextDouble());
        return Math.Min(totals.Length - 1, found >= 0 ? found + 1 : ~found);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ulong Mix(ulong z)
    {
        z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9;
        z = (z ^ (z >> 27)) * 0x94D049BB133111EB;
        return z ^ (z >> 31);
    }
}
