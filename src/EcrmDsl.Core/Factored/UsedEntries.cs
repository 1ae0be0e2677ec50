using System.Runtime.CompilerServices;

namespace EcrmDsl.Factored;

/// <summary>Which entries of a branch's means some reached state reads, in groups of neighbours. The others need not be worked out.</summary>
internal sealed class UsedEntries(int size)
{
    private const int GroupBits = 4;

    private readonly bool[] groups = new bool[(size >> GroupBits) + 1];

    /// <summary>Threads may meet at a group, but they all write the same.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Add(int entry) => groups[entry >> GroupBits] = true;

    public bool HasAny(int first, int last) =>
        groups.AsSpan((first >> GroupBits)..((last >> GroupBits) + 1)).Contains(true);
}
