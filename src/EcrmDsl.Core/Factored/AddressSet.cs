using System.Numerics;
using System.Runtime.CompilerServices;
using EcrmDsl.Numerics;

namespace EcrmDsl.Factored;

/// <summary>A bit for each address, and a flag for each cache line of them, so that a few addresses in a large box are soon read out.</summary>
internal sealed class AddressSet(int size)
{
    private const int WordsPerLine = 8;

    private readonly long[] words = new long[(size / 64 / WordsPerLine + 1) * WordsPerLine];
    private readonly bool[] isUsed = new bool[size / 64 / WordsPerLine + 1];
    private readonly Growing<int> drained = new();

    /// <summary>Any thread may add.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Add(int address)
    {
        ref var word = ref words[address >> 6];
        if ((word >> address & 1) != 0)
            return;
        Interlocked.Or(ref word, 1L << address);
        isUsed[(address >> 6) / WordsPerLine] = true;
    }

    /// <summary>Says whether none of them was there before.</summary>
    public bool AddFresh(ReadOnlySpan<int> addresses)
    {
        var met = 0L;
        foreach (var address in addresses)
        {
            met |= words[address >> 6] >> address & 1;
            words[address >> 6] |= 1L << address;
        }
        return met == 0;
    }

    public bool Remove(int address)
    {
        var wasThere = (words[address >> 6] >> address & 1) != 0;
        words[address >> 6] &= ~(1L << address);
        return wasThere;
    }

    /// <summary>Gives what <see cref="Add"/> has added in ascending order, and empties the set.</summary>
    [MethodImpl(Kernels.Hot)]
    public int[] Drain()
    {
        drained.Count = 0;
        for (var line = Array.IndexOf(isUsed, true); line >= 0; line = Array.IndexOf(isUsed, true, line))
        {
            isUsed[line] = false;
            for (var at = line * WordsPerLine; at < (line + 1) * WordsPerLine; at++)
            {
                for (var word = words[at]; word != 0; word &= word - 1)
                    drained.Add(at * 64 + BitOperations.TrailingZeroCount(word));
                words[at] = 0;
            }
        }
        return drained.Span.ToArray();
    }
}
