using System.Runtime.CompilerServices;
using EcrmDsl.Diagnostics;
using EcrmDsl.Numerics;

namespace EcrmDsl.Factored;

/// <summary>
/// The states of a finite horizon that fill little of their box, as ascending addresses for each time. Unless the time is a part of the
/// state, each must be reached at one time only, as counts of outcomes are.
/// </summary>
internal sealed class SparseStates : ReachedStates
{
    private const double OperationsPerSuccessor = 12;

    private readonly List<Layer> layers = [];

    public SparseStates(DecisionNetwork network, Effort effort)
        : base(network)
    {
        Successors = Array.ConvertAll(network.Branches, branch => new Successors(network, branch, effort));
        PerState = network.Choices.Sum(choice => OperationsPerSuccessor * (1 + Successors[choice.Branch].MeanCount));
        Roundings = Successors.Max(branch => branch.Roundings);
        HasTimeline = true;
    }

    public Successors[] Successors { get; }

    public override double Operations => PerState * layers.Average(layer => layer.Length);

    public override double Workspace => 0;

    public override double Roundings { get; }

    public override int MostStages => Successors.Max(branch => branch.Parts);

    /// <summary>The operations that one state's next states take.</summary>
    public double PerState { get; }

    public override Layer At(int time) => layers[time];

    public override int Length(int time) => layers[time].Length;

    public override IEnumerable<(Layer Layer, int Time)> Cohorts() => layers.Select((layer, time) => (layer, time));

    public override Dynamics NewDynamics(int columns) => new SparseDynamics(this, columns);

    public override List<Factor>[] SuccessorCounts(Effort effort) =>
        Array.ConvertAll(Successors, branch => branch.Counts());

    /// <summary>Finds the states. It gives false if one would belong to two times, as all do where the horizon cuts nothing off.</summary>
    public bool Search(Factor[] available, Effort effort)
    {
        var box = Network.Box;
        effort.Hold(box.Size / 4, 1);
        var found = new AddressSet(box.Size + 1);
        var earlier = Network.IsTimed ? null : new AddressSet(box.Size);
        layers.Add(new(Array.ConvertAll(Network.Start, start => start.Address)));

        var states = 0L;
        for (var time = 0; ; time++)
        {
            var layer = layers[time];
            if (earlier is not null && (layer.Length == 0 || !earlier.AddFresh(layer.Addresses)))
                return false;
            if (time == Network.Steps)
                return true;
            states += layer.Length;
            effort.Foresee(states, states + (double)layer.Length * (Network.Steps!.Value - time), Network.IsTimed);
            effort.Spend(PerState * layer.Length + box.Size / 10_000);
            effort.Work.Report(
                "exploring",
                effort.Work.Progress is null ? "" : $"time {Numbers.Whole(time)}",
                (double)time / Network.Steps
            );
            box.ForTiles(layer, time, PerState, effort.Work, tile => Mark(tile, available, found));
            Stops |= found.Remove(box.Size);
            layers.Add(new(found.Drain()));
            effort.Hold(layers[^1].Length, sizeof(int));
        }
    }

    [MethodImpl(Kernels.Hot)]
    private void Mark(Tile tile, Factor[] available, AddressSet found)
    {
        var marking = new Marking(found);
        foreach (var choice in Network.Choices)
        {
            var penalties = tile.Read(available[choice.Branch], choice.Arguments, 0);
            var next = Successors[choice.Branch].Of(tile, choice);
            for (var state = 0; state < penalties.Length; state++)
            {
                if (penalties[state] == 0)
                    next.Visit(state, ref marking);
            }
        }
    }

    private readonly struct Marking(AddressSet found) : ISuccessorVisitor
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void Visit(int address, double probability) => found.Add(address);
    }
}
