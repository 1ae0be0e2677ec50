using EcrmDsl.Diagnostics;

namespace EcrmDsl.Factored;

/// <summary>States that fill their box well. A vector covers the whole box, and each branch's mean is a <see cref="Contraction"/>.</summary>
internal sealed class BoxStates : ReachedStates
{
    /// <summary>About how many sweeps a solve without a horizon takes.</summary>
    public const int UsualSweeps = 60;

    /// <summary>A search that is not over after so many steps is likely to have thin layers, as that of a long queue does.</summary>
    private const int ShallowSearch = 16;

    private readonly Contraction[] contractions;
    private readonly TableLayout[] layouts;
    private readonly UsedEntries[] used;
    private readonly List<Layer> layers = [];

    /// <summary>The search's tables, which the first job takes over.</summary>
    private BoxDynamics? spare;

    public BoxStates(DecisionNetwork network, Effort effort)
        : base(network)
    {
        effort.AllowBox(network.Box.Size);
        effort.Hold(network.Box.Size * (network.CanStop ? 2.0 : 1), sizeof(double));
        contractions = Array.ConvertAll(network.Branches, branch => new Contraction(
            network.NextAddress(branch),
            network.Steps ?? UsualSweeps,
            effort
        ));
        layouts = Array.ConvertAll(contractions, contraction => new TableLayout(contraction.Axes, network.Box));
        used = Array.ConvertAll(contractions, contraction => new UsedEntries(contraction.Size));
        effort.Hold(Workspace / 16, 16 * sizeof(double));
        Operations = contractions.Sum(contraction => contraction.Operations);
        Roundings = contractions.Max(contraction => contraction.Roundings);
    }

    public override double Operations { get; }

    public override double Workspace => ContractionRun.Entries(contractions);

    public override int LargestTable =>
        contractions.SelectMany(contraction => contraction.Stages).Max(stage => stage.Size);

    public override double Roundings { get; }

    public override int MostStages => contractions.Max(contraction => contraction.Stages.Count);

    public override Layer At(int time) => layers[Math.Min(time, layers.Count - 1)];

    public override int Length(int time) => Network.Box.Size * (Network.CanStop ? 2 : 1);

    public override Dynamics NewDynamics(int columns) =>
        Interlocked.Exchange(ref spare, null) is { } idle && columns == 1
            ? idle
            : new BoxDynamics(this, Runs(columns), layouts, columns);

    public override List<Factor>[] SuccessorCounts(Effort effort) =>
        [
            .. Network.Branches.Zip(contractions, (branch, contraction) =>
                SuccessorCount.Of(contraction, [.. branch.Next, branch.Stops], Network.Box, effort)
            ),
        ];

    public override IEnumerable<(Layer Layer, int Time)> Cohorts()
    {
        if (!HasTimeline)
            return [(layers[0], 0)];
        var steps = Network.Steps!.Value;
        if (Network.IsTimed)
            return Enumerable.Range(0, steps + 1).Select(time => (At(time), time));
        byte[] last = [.. At(steps).Marks!.Zip(At(steps - 1).Marks!, (all, earlier) => (byte)(all - earlier))];
        return [(At(steps - 1), 0), (new(last), steps)];
    }

    /// <summary>Finds the states by the transposed contractions. If the time is no part of them, a layer has all that were reached by then.</summary>
    public void Search(Factor[] available, Effort effort)
    {
        var marks = new byte[effort.Hold(Network.Box.Size, 3)];
        foreach (var (address, _) in Network.Start)
            marks[address] = 1;
        layers.Add(new(marks));
        var dynamics = (BoxDynamics)NewDynamics(1);
        var hasSeasons =
            contractions.Any(one => one.Season is not null) || available.Any(one => one.Layout.Season is not null);
        var frontier = layers[0];
        var isClosed = false;
        var states = 0L;
        for (var time = 0; time != Network.Steps && !isClosed; time++)
        {
            states = layers[^1].Count + (Network.IsTimed ? states : 0);
            effort.Foresee(states, (double)marks.Length * (Network.Steps ?? 0), Network.IsTimed);
            var perStep = Operations + 1.5 * marks.Length * (Network.Choices.Length + Network.Branches.Length);
            if (Network.Steps is null && time >= ShallowSearch && int.IsPow2(time))
                frontier = FollowThinLayers(frontier, perStep, time * perStep, available, effort);
            effort.Spend(perStep);
            effort.Work.Report(
                "exploring",
                effort.Work.Progress is null ? "" : $"step {Numbers.Grouped(time + 1)} from the start"
            );
            var next = dynamics.Successors(frontier, time, available, effort.Work);
            Stops |= next.Stops;
            var known = layers[^1];
            frontier = new(Network.IsTimed ? next.Marks : Fresh(next.Marks, known.Marks!));
            var isSame = next.Marks.AsSpan().SequenceEqual(known.Marks);
            isClosed = isSame && !hasSeasons;
            if (Network.Steps is null)
                layers.Clear();
            else if (!isSame)
                effort.Hold(marks.Length, 1);
            layers.Add(isSame ? known : new(next.Marks));
        }
        if (Network.IsTimed)
        {
            states += (long)layers[^1].Count * (Network.Steps!.Value + 1 - layers.Count);
            effort.Foresee(states, (double)marks.Length * Network.Steps.Value, isTimed: true);
        }

        dynamics.Release();
        spare = dynamics;
        HasTimeline = Network.IsTimed || !isClosed;
        if (!HasTimeline)
            layers.RemoveRange(0, layers.Count - 1);
    }

    /// <summary>
    /// Goes on state by state while that is quicker than a step over the box (Beamer's direction-optimising search). It gives all
    /// known states as the next frontier, since only a step over the box notes the entries that they use.
    /// </summary>
    private Layer FollowThinLayers(
        Layer frontier,
        double perStep,
        double mostForTables,
        Factor[] available,
        Effort effort
    )
    {
        var trial = effort.Part(mostForTables);
        SparseImage image;
        try
        {
            trial.Hold(Network.Box.Size / 8, 1);
            image = new(Network, trial);
        }
        catch (UnfactoredException)
        {
            return frontier;
        }
        effort.Spend(trial.Spent);
        if (image.Operations(frontier.Count) > perStep)
            return frontier;
        var known = layers[^1].Marks!;
        var scratch = new AddressSet(known.Length + 1);
        int[] fresh = [.. Enumerable.Range(0, known.Length).Where(frontier.Holds)];
        while (fresh.Length > 0 && image.Operations(fresh.Length) <= perStep)
        {
            effort.Spend(image.Operations(fresh.Length));
            effort.Work.Report("exploring", "");
            var next = image.Of(new(fresh), 0, available, scratch, effort.Work);
            fresh = Array.FindAll(next.Addresses, address => known[address] == 0);
            foreach (var address in fresh)
                known[address] = 1;
        }
        return layers[^1] = new(known);
    }

    private ContractionRun[] Runs(int columns)
    {
        var runs = ContractionRun.Of(contractions, columns);
        foreach (var (run, entries) in runs.Zip(used))
            run.Used = entries;
        return runs;
    }

    /// <summary>Gives the states that are not known, and adds the known ones to the others.</summary>
    private static byte[] Fresh(byte[] found, byte[] known)
    {
        var fresh = new byte[found.Length];
        for (var i = 0; i < fresh.Length; i++)
        {
            fresh[i] = (byte)(found[i] & ~known[i]);
            found[i] |= known[i];
        }
        return fresh;
    }
}
