using System.Runtime.CompilerServices;
using EcrmDsl.Numerics;

namespace EcrmDsl.Measures.Total;

/// <summary>
/// Numbers pairs of a state and a cell of totals in the order they are first seen. A state that remembers a budget has few
/// cells, so each state has some slots of its own, and only a cell that finds its slot taken is hashed.
/// </summary>
internal sealed class AtomIndex(int stateCount)
{
    private const int Near = 4;

    /// <summary>A number counts from 1 here, and 0 marks a free slot.</summary>
    private readonly (long Cell, int Number)[] near = Large.Zeroed<(long, int)>((long)Near * stateCount);
    private readonly Growing<int> used = new();
    private readonly KeyTable others = new(2);
    private readonly Growing<int> numberOfOther = new();
    private int count;

    public void Clear()
    {
        foreach (var slot in used.Span)
            near[slot] = default;
        others.Reset(2);
        used.Count = numberOfOther.Count = count = 0;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int Add(int state, long cell)
    {
        var slot = Near * state + (int)(cell & (Near - 1));
        ref var own = ref near[slot];
        if (own.Number == 0)
        {
            own = (cell, ++count);
            used.Add(slot);
        }

        if (own.Cell == cell)
            return own.Number - 1;
        var other = others.Add([state, cell]);
        if (other == numberOfOther.Count)
            numberOfOther.Add(count++);
        return numberOfOther[other];
    }
}
