using System.Runtime.CompilerServices;
using EcrmDsl.Numerics;

namespace EcrmDsl.Factored;

/// <summary>Means over layers of addresses. Neighbouring states have neighbouring successors, so each search starts where the last one ended.</summary>
internal sealed class SparseDynamics(SparseStates states, int columns) : Dynamics
{
    private const int Cursors = 16;

    private double[] vector = [];
    private int[] addresses = [];

    public override void Expect(double[] next, int time, Work work)
    {
        vector = next;
        addresses = states.At(time + 1).Addresses!;
    }

    [MethodImpl(Kernels.Hot)]
    public override void AddMeans(Tile tile, NetworkChoice choice, double scale, Span<double> values)
    {
        var next = states.Successors[choice.Branch].Of(tile, choice);
        var mean = new Averaging(new(addresses, stackalloc int[Cursors]), vector, columns);
        for (var state = 0; state < values.Length; state++)
        {
            if (double.IsFinite(values[state]))
                values[state] += scale * mean.Of(next, state, 0);
        }
    }

    [MethodImpl(Kernels.Hot)]
    public override void AddMeans(
        Tile tile,
        NetworkChoice choice,
        ReadOnlySpan<Move> moves,
        double scale,
        Span<double> values
    )
    {
        var next = states.Successors[choice.Branch].Of(tile, choice);
        var mean = new Averaging(new(addresses, stackalloc int[Cursors]), vector, columns);
        foreach (var move in moves)
            values[move.Entry] += scale * mean.Of(next, move.State, move.NextColumn);
    }

    /// <summary>The mean of every column, for each state whose penalty is finite. No layer has the end, so its columns are given.</summary>
    [MethodImpl(Kernels.Hot)]
    public void WriteMeans(
        Tile tile,
        NetworkChoice choice,
        ReadOnlySpan<double> penalties,
        double[] end,
        Span<double> means
    )
    {
        var next = states.Successors[choice.Branch].Of(tile, choice);
        var adding = new AddingRows(new(addresses, stackalloc int[Cursors]), vector, end);
        for (var state = 0; state < penalties.Length; state++)
        {
            if (double.IsFinite(penalties[state]))
                adding.Write(next, state, means.Slice(state * columns, columns));
        }
    }

    public override void Open(double[] next, int time)
    {
        Expect(next, time, Work.Default);
        Array.Clear(next, 0, addresses.Length * columns);
    }

    [MethodImpl(Kernels.Hot)]
    public override void Send(Tile tile, NetworkChoice choice, ReadOnlySpan<Move> moves, ReadOnlySpan<double> masses)
    {
        var next = states.Successors[choice.Branch].Of(tile, choice);
        var sending = new Sending(new(addresses, stackalloc int[Cursors]), vector, columns);
        foreach (var move in moves)
            sending.From(next, move, masses[move.Entry]);
    }

    public override void Deliver(int time, Work work) { }

    /// <summary>A galloping search, with a cursor for each of a state's first few successors.</summary>
    private ref struct Finder(int[] addresses, Span<int> cursors)
    {
        private readonly Span<int> cursors = cursors;
        private int taken;

        public void NextState() => taken = 0;

        /// <summary>Negative for the end, which no layer has.</summary>
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public int IndexOf(int address)
        {
            ref var cursor = ref cursors[taken++ & (Cursors - 1)];
            var next = cursor + 1;
            var found =
                next < addresses.Length && addresses[next] == address ? next : Gallop(addresses, cursor, address);
            cursor = Math.Max(found, 0);
            return found;
        }

        [MethodImpl(Kernels.Hot)]
        private static int Gallop(int[] addresses, int from, int address)
        {
            var low = from;
            var high = Math.Min(from + 1, addresses.Length);
            for (var step = 2; low > 0 && addresses[low] > address; step *= 4)
                (low, high) = (Math.Max(0, low - step), low);
            for (var step = 2; high < addresses.Length && addresses[high - 1] < address; step *= 4)
                (low, high) = (high, (int)Math.Min(addresses.Length, (long)high + step));
            var found = addresses.AsSpan(low..high).BinarySearch(address);
            return found < 0 ? -1 : low + found;
        }
    }

    private ref struct Averaging(Finder finder, double[] values, int columns) : ISuccessorVisitor
    {
        private Finder finder = finder;
        private int column;
        private double sum;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public double Of(in Successors.InTile next, int state, int nextColumn)
        {
            sum = 0;
            column = nextColumn;
            finder.NextState();
            next.Visit(state, ref this);
            return sum;
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void Visit(int address, double probability)
        {
            var index = finder.IndexOf(address);
            if (index >= 0)
                sum += probability * values[index * columns + column];
        }
    }

    private ref struct AddingRows(Finder finder, double[] rows, double[] end) : ISuccessorVisitor
    {
        private Finder finder = finder;
        private Span<double> sums;

        public void Write(in Successors.InTile next, int state, Span<double> target)
        {
            sums = target;
            sums.Clear();
            finder.NextState();
            next.Visit(state, ref this);
        }

        public void Visit(int address, double probability)
        {
            var index = finder.IndexOf(address);

            Kernels.AddScaled(index >= 0 ? rows.AsSpan(index * sums.Length, sums.Length) : end, probability, sums);
        }
    }

    private ref struct Sending(Finder finder, double[] masses, int columns) : ISuccessorVisitor
    {
        private Finder finder = finder;
        private int column;
        private double mass;

        public void From(in Successors.InTile next, Move move, double sent)
        {
            mass = sent;
            column = move.NextColumn;
            finder.NextState();
            next.Visit(move.State, ref this);
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void Visit(int address, double probability)
        {
            var index = finder.IndexOf(address);
            if (index >= 0)
                masses[index * columns + column] += probability * mass;
        }
    }
}
