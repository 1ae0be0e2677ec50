namespace EcrmDsl.Numerics;

/// <summary>Suggests an earlier item that may equal a new one, in eight bytes a slot. The caller compares them.</summary>
internal sealed class HashIndex
{
    private (uint Mark, int Item)[] slots;
    private int shift = 28;
    private int count;

    public HashIndex(int expected = 0)
    {
        while (shift > 2 && (1L << (32 - shift)) / 4 * 3 <= expected)
            shift--;
        slots = Large.Zeroed<(uint, int)>(1L << (32 - shift));
    }

    /// <summary>The first item whose hash began like this one's, which may be the item itself.</summary>
    public int FirstWith(ulong hash, int item)
    {
        var mark = (uint)(hash >> 32) | 1;
        ref var slot = ref Slot(mark);
        if (slot.Mark != 0)
            return slot.Item;
        slot = (mark, item);
        if (++count > slots.Length / 4 * 3 && shift > 2)
            Grow();
        else if (count > slots.Length / 4 * 3)
            slot = default;
        return item;
    }

    private ref (uint Mark, int Item) Slot(uint mark)
    {
        var at = (int)(mark >> shift);
        while (slots[at].Mark != 0 && slots[at].Mark != mark)
            at = (at + 1) & (slots.Length - 1);
        return ref slots[at];
    }

    private void Grow()
    {
        var old = slots;
        slots = Large.Zeroed<(uint, int)>(2L * old.Length);
        shift = shift - 1;
        foreach (var slot in old)
        {
            if (slot.Mark != 0)
                Slot(slot.Mark) = slot;
        }
    }
}
