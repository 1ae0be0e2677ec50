using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using EcrmDsl.Numerics;

namespace EcrmDsl.Library;

/// <summary>
/// Numbers a caller's values in the order they are first seen. A dictionary waits for memory twice at every lookup in a large
/// model, where this table asks for the places of several values at once. A value may be null, as F#'s None is.
/// </summary>
internal sealed class Numbering<T>(IEqualityComparer<T>? same)
{
    /// <summary>The most values that are numbered in one call.</summary>
    public const int Block = 64;

    /// <summary>A mark of 0 is a free slot.</summary>
    private (uint Mark, int Number)[] slots = new (uint, int)[16];
    private int shift = 28;

    public List<T> All { get; } = [];

    public int Find(T item) => Slot(item, Mark(item)) is (not 0, var number) ? number : -1;

    public int Add(T item) => Add(item, Mark(item));

    [MethodImpl(Kernels.Hot)]
    public void Add(ReadOnlySpan<T> items, Span<int> numbers)
    {
        for (var i = 0; i < items.Length; i++)
            Kernels.Prefetch(in slots[(uint)(numbers[i] = (int)Mark(items[i])) >> shift]);
        for (var i = 0; All.Count > 0 && i < items.Length; i++)
            Kernels.Prefetch(in CollectionsMarshal.AsSpan(All)[slots[(uint)numbers[i] >> shift].Number]);
        for (var i = 0; i < items.Length; i++)
            numbers[i] = Add(items[i], (uint)numbers[i]);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int Add(T item, uint mark)
    {
        ref var slot = ref Slot(item, mark);
        if (slot.Mark != 0)
            return slot.Number;
        slot = (mark, All.Count);
        All.Add(item);
        if (All.Count > slots.Length / 2 && shift > 2)
            Grow();
        return All.Count - 1;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private uint Mark(T item) =>
        (uint)(
            ((ulong)(uint)(item is null ? 0 : same?.GetHashCode(item) ?? item.GetHashCode()) * 0x9E3779B97F4A7C15) >> 32
        ) | 1;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private ref (uint Mark, int Number) Slot(T item, uint mark)
    {
        for (var at = (int)(mark >> shift); ; at = (at + 1) & (slots.Length - 1))
        {
            ref var slot = ref slots[at];
            if (
                slot.Mark == 0
                || (
                    slot.Mark == mark
                    && (
                        same?.Equals(All[slot.Number], item)
                        ?? EqualityComparer<T>.Default.Equals(All[slot.Number], item)
                    )
                )
            )
                return ref slot;
        }
    }

    private void Grow()
    {
        var old = slots;
        slots = Large.Zeroed<(uint, int)>(2L * old.Length);
        shift = shift - 1;
        foreach (var slot in old.Where(slot => slot.Mark != 0))
        {
            var at = (int)(slot.Mark >> shift);
            while (slots[at].Mark != 0)
                at = (at + 1) & (slots.Length - 1);
            slots[at] = slot;
        }
    }
}
