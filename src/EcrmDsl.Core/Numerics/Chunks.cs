using System.Runtime.ExceptionServices;
using EcrmDsl.Diagnostics;

namespace EcrmDsl.Numerics;

/// <summary>Runs a loop in chunks whose bounds do not depend on the thread count, so neither do results.</summary>
internal static class Chunks
{
    /// <summary>Operations in a chunk: enough to pay for handing it to a thread.</summary>
    private const double Grain = 100_000;

    public static int Size(int count, double operations) =>
        (int)Math.Clamp(Math.Ceiling(Grain * count / Math.Max(operations, 1)), 1, Math.Max(count, 1));

    /// <param name="work">Threads and cancellation.</param>
    /// <param name="count">The number of items.</param>
    /// <param name="operations">Roughly what all the items cost together.</param>
    /// <param name="body">Handles the items from its first argument up to its second.</param>
    public static void For(Work work, int count, double operations, Action<int, int> body)
    {
        var size = Size(count, operations);
        Run(work, (int)(((long)count + size - 1) / size), fromBothEnds: true, chunk =>
            body(chunk * size, (int)Math.Min(count, (chunk + 1L) * size))
        );
    }

    /// <summary>Runs every item. If some fail, the first one's exception is thrown, as on one thread.</summary>
    public static void Each(Work work, int count, Action<int> body) => Run(work, count, fromBothEnds: false, body);

    /// <summary>If helpers work from the far end, a core meets the same chunks in loop after loop, and finds them in its cache.</summary>
    private static void Run(Work work, int count, bool fromBothEnds, Action<int> body)
    {
        var helpers = Math.Min(work.Threads, count) - 1;
        for (var item = 0; helpers <= 0 && item < count; item++)
        {
            work.Cancellation.ThrowIfCancellationRequested();
            body(item);
        }

        if (helpers <= 0)
            return;
        var loop = new Loop(work, count, fromBothEnds, body);
        for (var i = 0; i < helpers; i++)
            ThreadPool.UnsafeQueueUserWorkItem(loop, preferLocal: false);
        loop.Drain(backwards: false);
        loop.Finish();
    }

    /// <summary>The caller waits for the items, not for the helpers: one that wakes up late finds nothing left, and delays nobody.</summary>
    private sealed class Loop(Work work, int count, bool fromBothEnds, Action<int> body) : IThreadPoolWorkItem
    {
        private const int SpinsBeforeSleeping = 4000;

        private readonly Dialect dialect = Dialect.Current;
        private readonly object gate = new();
        private int taken;
        private int fromFront;
        private int fromBack;
        private int done;
        private int firstFailed = int.MaxValue;
        private ExceptionDispatchInfo? failure;

        /// <summary>The pool does not pass on the caller's context, in which a fault must be worded.</summary>
        public void Execute() => dialect.Speaking(() => Drain(backwards: fromBothEnds));

        public void Drain(bool backwards)
        {
            while (Interlocked.Increment(ref taken) <= count)
            {
                var item = backwards
                    ? count - Interlocked.Increment(ref fromBack)
                    : Interlocked.Increment(ref fromFront) - 1;
                if (item < Volatile.Read(ref firstFailed))
                    Attempt(item);
                if (Interlocked.Increment(ref done) < count)
                    continue;
                lock (gate)
                    Monitor.Pulse(gate);
            }
        }

        public void Finish()
        {
            for (var spin = 0; spin < SpinsBeforeSleeping && Volatile.Read(ref done) < count; spin++)
                Thread.SpinWait(2);
            lock (gate)
            {
                while (Volatile.Read(ref done) < count)
                    Monitor.Wait(gate);
            }

            failure?.Throw();
        }

        private void Attempt(int item)
        {
            try
            {
                work.Cancellation.ThrowIfCancellationRequested();
                body(item);
            }
            catch (Exception error)
            {
                lock (gate)
                {
                    if (item < firstFailed)
                    {
                        firstFailed = item;
                        failure = ExceptionDispatchInfo.Capture(error);
                    }
                }
            }
        }
    }
}
