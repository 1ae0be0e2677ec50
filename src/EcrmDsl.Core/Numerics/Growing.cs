using System.Runtime.CompilerServices;

namespace EcrmDsl.Numerics;

/// <summary>A list that hands over its array. Spare capacity is never touched, so it takes no real memory.</summary>
internal sealed class Growing<T>
    where T : unmanaged
{
    /// <summary>Bytes. The collector would keep such an array while the next list moves, which can exhaust the machine.</summary>
    private const long WorthGivingBack = 1 << 30;

    public Growing() => Items = new T[16];

    /// <summary>Takes over an array, whose first items are in use.</summary>
    public Growing(T[] items, int count)
    {
        Items = items.Length > 0 ? items : new T[16];
        Count = count;
    }

    public T[] Items { get; private set; }

    public int Count { get; set; }

    /// <summary>Each move touches fresh memory, so middling lists move seldom. For the largest, address space counts too.</summary>
    private long Larger => (Count is > 1 << 16 and < 1 << 23 ? 4L : 2L) * Count;

    public Span<T> Span => Items.AsSpan(0, Count);

    public ref T this[int index] => ref Items[index];

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Add(T item)
    {
        if (Count == Items.Length)
            Reserve(Larger);
        Items[Count++] = item;
    }

    public void AddRange(ReadOnlySpan<T> items) => items.CopyTo(Extend(items.Length));

    /// <summary>Replaces all items by room for the caller to fill.</summary>
    public Span<T> Renew(int length)
    {
        Count = 0;
        if (length > Items.Length)
            Reserve(length + length / 8L);
        return Extend(length);
    }

    /// <summary>Appends room for the caller to fill.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Span<T> Extend(int length)
    {
        var needed = checked(Count + length);
        if (needed > Items.Length)
            Reserve(Math.Max(needed, Larger));
        Count = needed;
        return Items.AsSpan(needed - length, length);
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    public void Reserve(long capacity)
    {
        if (capacity <= Items.Length)
            return;
        var outgrown = (long)Items.Length * Unsafe.SizeOf<T>();
        Move(capacity);
        if (outgrown >= WorthGivingBack)
            Large.GiveBack();
    }

    /// <summary>Apart from its caller, so that no frame still refers to the old array afterwards.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    private void Move(long capacity)
    {
        var larger = Large.Uninitialized<T>((int)Math.Min(capacity, Array.MaxLength));
        Array.Copy(Items, larger, Count);
        Items = larger;
    }
}
