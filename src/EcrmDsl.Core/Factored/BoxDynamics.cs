using System.Runtime.CompilerServices;
using EcrmDsl.Numerics;

namespace EcrmDsl.Factored;

/// <summary>Means over a whole box. Each branch's result is a table over the cells and the arguments that it reads.</summary>
internal sealed class BoxDynamics(BoxStates states, ContractionRun[] runs, TableLayout[] layouts, int columns)
    : Dynamics
{
    private double[] receiver = [];
    private double[]? arrivals;

    /// <summary>The means by branch, with `columns` numbers for each entry of the layout.</summary>
    public Factor[] Means { get; } = [.. layouts.Zip(runs, (layout, run) => new Factor(layout, run.Result))];

    private double[] Arrivals => arrivals ??= Large.Zeroed<double>((long)states.Length(0) * columns);

    /// <summary>Lets go of what only a pass forwards needs.</summary>
    public void Release()
    {
        receiver = [];
        arrivals = null;
    }

    public override void Expect(double[] next, int time, Work work)
    {
        foreach (var run in runs)
            run.Mean(next, time, work);
    }

    public override void AddMeans(Tile tile, NetworkChoice choice, double scale, Span<double> values) =>
        tile.Add(Means[choice.Branch], choice.Arguments, scale, values);

    [MethodImpl(Kernels.Hot)]
    public override void AddMeans(
        Tile tile,
        NetworkChoice choice,
        ReadOnlySpan<Move> moves,
        double scale,
        Span<double> values
    )
    {
        var means = Means[choice.Branch].Values;
        var pattern = tile.Locate(layouts[choice.Branch], choice.Arguments, out var first);
        foreach (var move in moves)
            values[move.Entry] += scale * means[(first + pattern[move.State]) * columns + move.NextColumn];
    }

    public override void Open(double[] next, int time)
    {
        receiver = next;
        Array.Clear(next);
        Array.ForEach(runs, run => Array.Clear(run.Result));
    }

    [MethodImpl(Kernels.Hot)]
    public override void Send(Tile tile, NetworkChoice choice, ReadOnlySpan<Move> moves, ReadOnlySpan<double> masses)
    {
        var sent = Means[choice.Branch].Values;
        var pattern = tile.Locate(layouts[choice.Branch], choice.Arguments, out var first);
        foreach (var move in moves)
            sent[(first + pattern[move.State]) * columns + move.NextColumn] += masses[move.Entry];
    }

    public override void Deliver(int time, Work work)
    {
        foreach (var run in runs.Where(run => run.Result.AsSpan().ContainsAnyExcept(0)))
        {
            run.Spread(Arrivals, time, work);
            Chunks.For(work, receiver.Length, receiver.Length, (from, to) =>
            {
                Kernels.AddScaled(Arrivals.AsSpan(from..to), 1, receiver.AsSpan(from..to));
                Arrivals.AsSpan(from..to).Clear();
            });
        }
    }

    /// <summary>Marks the states to which any available choice leads from a layer.</summary>
    public (byte[] Marks, bool Stops) Successors(Layer layer, int time, Factor[] available, Work work)
    {
        var network = states.Network;
        Open(receiver.Length > 0 ? receiver : Large.Zeroed<double>(states.Length(0)), time);
        network.Box.ForTiles(layer, time, 2.0 * network.Choices.Length, work, tile =>
        {
            foreach (var choice in network.Choices)
                Mark(tile, choice, tile.Read(available[choice.Branch], choice.Arguments, 0));
        });
        Deliver(time, work);
        var marks = new byte[network.Box.Size];
        for (var address = 0; address < marks.Length; address++)
            marks[address] = receiver[address] > 0 ? (byte)1 : (byte)0;
        return (marks, network.CanStop && receiver[marks.Length] > 0);
    }

    /// <summary>Threads may meet at an entry, but they all write the same.</summary>
    [MethodImpl(Kernels.Hot)]
    private void Mark(Tile tile, NetworkChoice choice, ReadOnlySpan<double> penalties)
    {
        var sent = Means[choice.Branch].Values;
        var used = runs[choice.Branch].Used!;
        var reached = tile.Reached;
        var pattern = tile.Locate(layouts[choice.Branch], choice.Arguments, out var first);
        for (var state = 0; state < penalties.Length; state++)
        {
            if (reached[state] == 1 && penalties[state] == 0)
            {
                sent[first + pattern[state]] = 1;
                used.Add(first + pattern[state]);
            }
        }
    }
}
