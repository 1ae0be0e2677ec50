using System.Runtime.CompilerServices;
using EcrmDsl.Numerics;

namespace EcrmDsl.Measures.Step;

/// <summary>What most lookups need of an envelope, in half a cache line: above the edge, it is flat.</summary>
internal unsafe struct Head
{
    public double Level;

    /// <summary>Infinite if even the first piece is not flat.</summary>
    public double Edge;

    public Knot* Knots;
    public int Length;
}

/// <summary>Each state's knots. They lie in pinned blocks, which the next sweep fills again.</summary>
internal sealed unsafe class EnvelopeTable(int stateCount)
{
    private const int FewKnots = 8;
    private const int StatesInCache = 20_000;
    private const int LargestBlock = 1 << 18;

    private readonly Aligned<Head> heads = new(stateCount);
    private readonly List<Store> stores = [];
    private readonly Stack<Store> idle = [];

    /// <summary>The states that have knots now.</summary>
    public (int First, int End) Filled { get; private set; }

    public long KnotCount => stores.Sum(store => store.Total);

    public bool AreShort => KnotCount <= (long)FewKnots * (Filled.End - Filled.First);

    public bool LeavesTheCache => Filled.End - Filled.First > StatesInCache;

    public Head* Heads => heads.First;

    public ReadOnlySpan<Knot> this[int state]
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => new(Heads[state].Knots, Heads[state].Length);
    }

    [MethodImpl(Kernels.Hot)]
    public void PrefetchHeads(ReadOnlySpan<int> states)
    {
        var all = Heads;
        foreach (var state in states)
            Kernels.Prefetch(in all[state]);
    }

    /// <summary>Asks for the knots that a search down to about this threshold will read.</summary>
    [MethodImpl(Kernels.Hot)]
    public void PrefetchKnots(ReadOnlySpan<int> states, double threshold)
    {
        var all = Heads;
        foreach (var state in states)
        {
            // Without a branch: the others ask for their head again.
            var own = (nint)(all + state);
            var wanted = -(nint)(all[state].Edge >= threshold ? 1 : 0);
            var place = (byte*)(own ^ ((own ^ (nint)(all[state].Knots + 1)) & wanted));
            Kernels.Prefetch(in *place);
            Kernels.Prefetch(in place[64 & wanted]);
        }
    }

    /// <summary>The row of a state's best choice at a threshold.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int RowAt(int state, double threshold) =>
        this[state][Envelope.Find(this[state], threshold, 0, Heads[state].Length - 1)].Row;

    public void Begin(int first, int end)
    {
        Filled = (first, end);
        stores.ForEach(store => (store.Block, store.Used, store.Total) = (0, 0, 0));
    }

    /// <summary>Room for one thread to put knots into.</summary>
    public Store Borrow()
    {
        lock (stores)
        {
            if (idle.TryPop(out var store))
                return store;
            stores.Add(new());
            return stores[^1];
        }
    }

    public void Return(Store store)
    {
        lock (stores)
            idle.Push(store);
    }

    [MethodImpl(Kernels.Hot)]
    public void Put(int state, ReadOnlySpan<Knot> knots, Store store)
    {
        var blocks = store.Blocks;
        while (store.Block < blocks.Count && store.Used + knots.Length > blocks[store.Block].Length)
        {
            store.Block = store.Block + 1;
            store.Used = 0;
        }

        if (store.Block == blocks.Count)
        {
            var size = (int)Math.Max(knots.Length, Math.Clamp(store.Total, 256, LargestBlock));
            blocks.Add(Large.Pinned<Knot>(size));
        }

        var room = blocks[store.Block].AsSpan(store.Used, knots.Length);
        knots.CopyTo(room);
        store.Used = store.Used + knots.Length;
        store.Total = store.Total + knots.Length;
        var isFlat = knots[0].Tail == 0 && knots.Length > 1;
        Heads[state] = new()
        {
            Level = knots[0].Value,
            Edge = isFlat ? knots[1].Threshold : double.PositiveInfinity,
            Knots = (Knot*)Unsafe.AsPointer(ref room[0]),
            Length = knots.Length,
        };
    }

    public sealed class Store
    {
        public List<Knot[]> Blocks { get; } = [];

        public int Block { get; set; }

        public int Used { get; set; }

        public long Total { get; set; }
    }
}
