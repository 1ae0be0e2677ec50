using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace EcrmDsl.Numerics;

/// <summary>
/// Allocates arrays that may be large. Linux backs them with 2 MB pages only on request; with 4 kB pages, the first touch and
/// every scattered lookup cost several times more.
/// </summary>
internal static unsafe partial class Large
{
    private const int HugePage = 2 << 20;
    private const int Page = 1 << 16;
    private const int UseHugePages = 14;

    public static T[] Zeroed<T>(long length)
        where T : unmanaged => Advised(new T[length]);

    public static T[] Uninitialized<T>(int length)
        where T : unmanaged => Advised(GC.AllocateUninitializedArray<T>(length));

    public static T[] Pinned<T>(int length)
        where T : unmanaged => Advised(GC.AllocateArray<T>(length, pinned: true));

    /// <summary>Returns the memory of all dead arrays to the system at once.</summary>
    public static void GiveBack() =>
        GC.Collect(GC.MaxGeneration, GCCollectionMode.Aggressive, blocking: true, compacting: true);

    private static T[] Advised<T>(T[] array)
        where T : unmanaged
    {
        var bytes = (long)array.Length * sizeof(T);
        if (bytes < HugePage + HugePage / 2 || !OperatingSystem.IsLinux())
            return array;
        fixed (T* first = array)
            _ = Advise(((nint)first + Page - 1) & -Page, (nint)(bytes - Page) & -Page, UseHugePages);
        return array;
    }

    [LibraryImport("libc", EntryPoint = "madvise")]
    private static partial int Advise(nint address, nint length, int advice);
}

/// <summary>A table that starts on a cache line, so that no lookup straddles two.</summary>
internal sealed unsafe class Aligned<T>(int length)
    where T : unmanaged
{
    private const int Line = 64;

    private readonly T[] pinned = Large.Pinned<T>(length + Line / sizeof(T) + 1);

    /// <summary>Valid for as long as this object is in use.</summary>
    public T* First =>
        (T*)(((nint)Unsafe.AsPointer(ref MemoryMarshal.GetArrayDataReference(pinned)) + Line - 1) & -Line);

    public Span<T> Span => new(First, length);
}
