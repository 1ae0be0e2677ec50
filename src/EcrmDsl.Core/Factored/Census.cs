using System.Runtime.CompilerServices;
using EcrmDsl.Numerics;

namespace EcrmDsl.Factored;

/// <summary>The sizes that the listed model would have.</summary>
internal readonly record struct Sizes(long States, long Choices, long Transitions)
{
    public static Sizes operator +(Sizes a, Sizes b) =>
        new(a.States + b.States, a.Choices + b.Choices, a.Transitions + b.Transitions);
}

/// <summary>One pass over the reached states, which counts them with their choices and transitions, and tells each watch what it has seen.</summary>
internal sealed class Census
{
    private readonly DecisionNetwork network;
    private readonly Factor[] available;
    private readonly Factor terminal;
    private readonly FactoredAmount cost;
    private readonly List<Factor>[] counts;
    private readonly List<Lookout>[] whenTaken;
    private readonly List<Lookout>[] whenDeciding;
    private readonly List<Lookout> always;
    private readonly Lock gate = new();

    public Census(
        DecisionNetwork network,
        ReachedStates states,
        Factor[] available,
        Factor terminal,
        FactoredAmount cost,
        FactorCache factors,
        Effort effort
    )
    {
        List<Lookout> Lookouts(params IEnumerable<Watch> watches) =>
            [
                .. watches
                    .Where(watch => !watch.Condition.IsZero)
                    .Select(watch => new Lookout(factors.Mean(watch.Condition), watch.Seen)),
            ];

        this.network = network;
        this.available = available;
        this.terminal = terminal;
        this.cost = cost;
        counts = states.SuccessorCounts(effort);
        whenTaken = Array.ConvertAll(network.Branches, branch => Lookouts(branch.Watches));
        whenDeciding = Array.ConvertAll(network.Branches, branch => Lookouts(branch.GuardFails));
        always = Lookouts(network.StateFails);
        IsOffered = new bool[network.Choices.Length];
        var perState = 2.0 * network.Choices.Sum(choice => 2 + counts[choice.Branch].Count);
        Layer? last = null;
        var own = default(Sizes);
        foreach (var (layer, time) in states.Cohorts())
        {
            if (layer != last || time == network.Steps || HasSeasons())
            {
                effort.Spend(perState * layer.Length);
                own = network.Box.Fold(layer, time, perState, effort.Work, default(Sizes), Count, (a, b) => a + b);
                Report();
            }
            Sizes += own;
            last = layer;
        }
    }

    public Sizes Sizes { get; }

    /// <summary>By choice: whether some state has it.</summary>
    public bool[] IsOffered { get; }

    /// <summary>Whether a terminal state is reached before the horizon.</summary>
    public bool MeetsTerminal { get; private set; }

    /// <summary>Without a horizon: the largest size of a choice's mean cost.</summary>
    public double LargestMean { get; private set; }

    private IEnumerable<List<Lookout>> Lists => [always, .. whenDeciding, .. whenTaken];

    private bool HasSeasons() =>
        available
            .Concat(counts.SelectMany(factors => factors))
            .Append(terminal)
            .Any(factor => factor.Layout.Season is not null)
        || Lists.Any(list => list.Exists(lookout => lookout.Chance.Layout.Season is not null));

    private void Report()
    {
        foreach (var list in Lists.Where(list => list.Count > 0))
        {
            foreach (var lookout in list.Where(lookout => lookout.HasSeen))
                lookout.Seen();
            list.RemoveAll(lookout => lookout.HasSeen);
        }
    }

    [MethodImpl(Kernels.Hot)]
    private Sizes Count(Tile tile)
    {
        var reached = tile.Column(0);
        for (var state = 0; state < reached.Length; state++)
            reached[state] = tile.Reached[state];
        Look(tile, always, [], reached);
        var states = (long)Kernels.Dot(reached, reached);
        if (tile.Time == network.Steps)
            return new(states, states, states);
        var deciding = tile.Read(terminal, [], 1);
        for (var state = 0; state < deciding.Length; state++)
            deciding[state] = reached[state] * (1 - deciding[state]);
        var ended = states - (long)Kernels.Dot(deciding, deciding);
        if (ended > 0)
            MeetsTerminal = true;
        var sizes = new Sizes(states, ended, ended);
        var stranded = tile.Column(2);
        deciding.CopyTo(stranded);
        for (var index = 0; index < network.Choices.Length; index++)
            sizes += CountChoice(tile, index, deciding, stranded);
        return stranded.Contains(1) ? throw new UnfactoredException("a state has no action") : sizes;
    }

    [MethodImpl(Kernels.Hot)]
    private Sizes CountChoice(Tile tile, int index, ReadOnlySpan<double> deciding, Span<double> stranded)
    {
        var choice = network.Choices[index];
        Look(tile, whenDeciding[choice.Branch], choice.Arguments, deciding);
        var taken = tile.Read(available[choice.Branch], choice.Arguments, 3);
        ColumnKernels.KeepWhereZero(deciding, taken);
        var choices = (long)Kernels.Dot(taken, taken);
        if (choices == 0)
            return default;
        IsOffered[index] = true;
        Kernels.AddScaled(taken, -1, stranded);
        Look(tile, whenTaken[choice.Branch], choice.Arguments, taken);
        if (network.Steps is null)
            NoteMeans(tile, choice, taken);
        var outcomes = tile.Column(4);
        taken.CopyTo(outcomes);
        foreach (var count in counts[choice.Branch])
            ColumnKernels.Multiply(tile.Read(count, choice.Arguments, 5), outcomes);
        return new(0, choices, (long)Kernels.Dot(outcomes, taken));
    }

    private void NoteMeans(Tile tile, NetworkChoice choice, ReadOnlySpan<double> taken)
    {
        var means = tile.Column(4);
        means.Clear();
        cost.Add(tile, choice, means);
        ColumnKernels.Multiply(taken, means);
        var largest = Interval.Of(means).Magnitude;
        lock (gate)
            LargestMean = Math.Max(LargestMean, largest);
    }

    private static void Look(Tile tile, List<Lookout> lookouts, int[] arguments, ReadOnlySpan<double> where)
    {
        foreach (var lookout in lookouts)
        {
            if (!lookout.HasSeen && Kernels.Dot(tile.Read(lookout.Chance, arguments, 5), where) > 0)
                lookout.HasSeen = true;
        }
    }

    private sealed record Lookout(Factor Chance, Action Seen)
    {
        public bool HasSeen { get; set; }
    }
}
