using EcrmDsl.Diagnostics;

namespace EcrmDsl.Factored;

/// <summary>
/// The states of a finite horizon that fill little of their box, as ascending addresses for each time. Unless the time is a part of the
/// state, each must be reached at one time only, as counts of outcomes are.
/// </summary>
internal sealed class SparseStates : ReachedStates
{
    private readonly List<Layer> layers = [];
    private readonly SparseImage image;

    public SparseStates(DecisionNetwork network, Effort effort)
        : base(network)
    {
        image = new(network, effort);
        Roundings = Successors.Max(branch => branch.Roundings);
        HasTimeline = true;
    }

    public Successors[] Successors => image.Successors;

    public override double Operations => PerState * layers.Average(layer => layer.Length);

    public override double Workspace => 0;

    public override double Roundings { get; }

    public override int MostStages => Successors.Max(branch => branch.Parts);

    public double PerState => image.PerState;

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
            effort.Spend(image.Operations(layer.Length));
            effort.Work.Report(
                "exploring",
                effort.Work.Progress is null ? "" : $"time {Numbers.Whole(time)}",
                (double)time / Network.Steps
            );
            var next = image.Of(layer, time, available, found, effort.Work);
            Stops |= next.Stops;
            layers.Add(new(next.Addresses));
            effort.Hold(layers[^1].Length, sizeof(int));
        }
    }
}
