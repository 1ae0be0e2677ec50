using System.Runtime.CompilerServices;

namespace EcrmDsl.Numerics;

/// <summary>Numbers keys of a fixed count of words in the order they are first seen.</summary>
internal sealed class KeyTable(int width)
{
    private const int Ahead = 12;

    private readonly Growing<long> words = new();
    private readonly Growing<int> slotOf = new();
    private int[] slots = new int[16];
    private int shift = 60;
    private int retired;

    public int Width { get; private set; } = width;

    public int Count { get; private set; }

    public ReadOnlySpan<long> this[int number] => new(words.Items, number * Width, Width);

    /// <summary>Empties the table in time that depends on its count, not its capacity.</summary>
    public void Reset(int newWidth)
    {
        Retire();
        Width = newWidth;
        words.Count = 0;
        retired = 0;
        Count = 0;
    }

    /// <summary>The keys so far keep their numbers, but are not looked up again, so the slots stay few enough for the cache.</summary>
    public void Retire()
    {
        foreach (var slot in slotOf.Span)
            slots[slot] = 0;
        slotOf.Count = 0;
        retired = Count;
    }

    /// <summary>All keys, end to end.</summary>
    public ReadOnlySpan<long> Words => words.Span;

    /// <summary>Room for keys that differ from each other and from all before. They are hashed only if a later `Add` needs it.</summary>
    public Span<long> Extend(int keys)
    {
        Count += keys;
        return words.Extend(keys * Width);
    }

    /// <summary>The key's number, which is the count before the call if the key is new.</summary>
    [MethodImpl(Kernels.Hot)]
    public int Add(ReadOnlySpan<long> key)
    {
        if (retired + slotOf.Count < Count)
            Index();
        var slot = Probe(key);
        if (slots[slot] != 0)
            return slots[slot] - 1;
        var room = words.Extend(key.Length);
        for (var i = 0; i < key.Length; i++)
            room[i] = key[i];
        slotOf.Add(slot);
        slots[slot] = ++Count;
        if (IsCrowded(slots.Length))
            Index();
        return Count - 1;
    }

    /// <summary>Numbers the first of some keys that lie end to end, and asks the memory for the places of those that follow.</summary>
    [MethodImpl(Kernels.Hot)]
    public void AddFirst(ReadOnlySpan<long> keys, Span<int> numbers)
    {
        var width = Width;
        for (var i = 0; i < numbers.Length; i++)
        {
            if ((i + 2 * Ahead + 1) * width <= keys.Length)
            {
                Kernels.Prefetch(in slots[Home(keys.Slice((i + 2 * Ahead) * width, width))]);
                Kernels.Prefetch(
                    in words[Math.Max(slots[Home(keys.Slice((i + Ahead) * width, width))] - 1, 0) * width]
                );
            }

            numbers[i] = Add(keys.Slice(i * width, width));
        }
    }

    /// <summary>The number of a key that was added, or −1.</summary>
    public int Find(ReadOnlySpan<long> key) => slots[Probe(key)] - 1;

    /// <summary>The numbers of keys that lie end to end, or false if one has none.</summary>
    [MethodImpl(Kernels.Hot)]
    public bool FindAll(ReadOnlySpan<long> keys, Span<int> numbers)
    {
        var width = Width;
        for (var i = numbers.Length - 1; i >= 0; i--)
        {
            numbers[i] = slots[Probe(keys.Slice(i * width, width))] - 1;
            if (numbers[i] < 0)
                return false;
        }

        return true;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ulong Hash(ReadOnlySpan<long> key)
    {
        var hash = 0UL;
        foreach (var word in key)
            hash = (hash ^ (hash >> 29) ^ (ulong)word ^ ((ulong)word >> 32)) * 0x9E3779B97F4A7C15;
        return hash;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int Home(ReadOnlySpan<long> key) => (int)(Hash(key) >> shift);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int Probe(ReadOnlySpan<long> key)
    {
        var stored = words.Items;
        for (var slot = Home(key); ; slot = (slot + 1) & (slots.Length - 1))
        {
            if (slots[slot] == 0)
                return slot;
            var start = (slots[slot] - 1) * key.Length;
            var same = 0;
            while (same < key.Length && stored[start + same] == key[same])
                same++;
            if (same == key.Length)
                return slot;
        }
    }

    /// <summary>A collision costs a mispredicted branch, so a table that fits in the cache is kept sparse.</summary>
    private bool IsCrowded(int size) => (size < 1 << 17 ? 8L : 2L) * (Count - retired) > size;

    private void Index()
    {
        var size = slots.Length;
        for (; IsCrowded(size); shift--)
            size = checked(2 * size);
        if (size > slots.Length)
        {
            slots = Large.Zeroed<int>(size);
            slotOf.Count = 0;
        }

        for (var number = retired + slotOf.Count; number < Count; number++)
        {
            Kernels.Prefetch(in slots[Home(this[Math.Min(number + Ahead, Count - 1)])]);
            var slot = Home(this[number]);
            while (slots[slot] != 0)
                slot = (slot + 1) & (slots.Length - 1);
            slotOf.Add(slot);
            slots[slot] = number + 1;
        }
    }
}
