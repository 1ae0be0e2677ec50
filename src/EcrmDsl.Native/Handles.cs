using System.Collections.Concurrent;

namespace EcrmDsl.Native;

/// <summary>The objects that the caller holds, by number.</summary>
internal static class Handles
{
    /// <summary>Bytes. The collector cannot see the caller's loop, and would let dead models pile up far beyond this.</summary>
    private const long WorthCollecting = 32 << 20;

    private static readonly ConcurrentDictionary<long, object> All = new();
    private static long last;
    private static long allocatedWhenCollected;

    public static long Add(object held)
    {
        var handle = Interlocked.Increment(ref last);
        All[handle] = held;
        return handle;
    }

    public static T Get<T>(long handle) => (T)All[handle];

    public static void Remove(long handle) => All.TryRemove(handle, out _);

    /// <summary>Before new work, frees the arrays that earlier work has left, so that the work can use their pages.</summary>
    public static void Recycle()
    {
        var since = GC.GetTotalAllocatedBytes() - allocatedWhenCollected;
        if (since < WorthCollecting || since < GC.GetGCMemoryInfo().PromotedBytes / 8)
            return;
        allocatedWhenCollected = GC.GetTotalAllocatedBytes();
        GC.Collect();
    }
}
