using System.Collections.Concurrent;
using EcrmDsl.Numerics;

namespace EcrmDsl.Factored;

/// <summary>
/// A process that is held as a network of small tables, with the states that its start reaches. It stores no transition, and gives
/// its states numbers only when someone asks for them.
/// </summary>
internal sealed class FactoredProcess
{
    /// <summary>A policy keeps two bytes for each choice that it takes, with a few numbers to spare.</summary>
    public const int MostChoices = 65_000;

    /// <summary>A smaller box is not worth a look for sparse layers.</summary>
    private const int LeastSparseBox = 50_000;

    private readonly double memory;
    private readonly Deferred<bool> isListable;
    private readonly ConcurrentDictionary<string, FactoredAmount> tracked = [];

    /// <exception cref="UnfactoredException">It takes too much, or the listed model would have a fault.</exception>
    public FactoredProcess(DecisionNetwork network, double memory, Effort effort, DynamicsMemory? recalled)
    {
        var factors = new FactorCache(network.Box, effort);
        Network = network;
        Work = effort.Work;
        Available = Array.ConvertAll(network.Branches, branch => factors.Penalty(branch.Available));
        Terminal = factors.Mean(network.Terminal);
        Cost = FactoredAmount.Of(network.Branches.Select(branch => branch.Costs), [network.Final], factors);
        States = recalled?.Recall(network, effort, () => Search(effort)) ?? Search(effort);
        Census = new(network, States, Available, Terminal, Cost, factors, effort);
        this.memory = memory - effort.Held + sizeof(double) * (States.Workspace + States.Length(0));
        Numbering = new(() => new(this));
        isListable = new(() => MostListed > 0 && !ListExceeds(MostListed));
        Laws = new(() => Attempt(rest => new CostLaws(this, rest)));
    }

    public DecisionNetwork Network { get; }

    /// <summary>That of the job at hand, under which whatever is still to be worked out runs.</summary>
    public Work Work { get; set; }

    /// <summary>By branch: 0 where a choice is available, and infinite elsewhere.</summary>
    public Factor[] Available { get; }

    public Factor Terminal { get; }

    public FactoredAmount Cost { get; }

    public ReachedStates States { get; }

    public Census Census { get; }

    public Deferred<Numbering> Numbering { get; }

    /// <summary>Null if they are too many to hold.</summary>
    public Deferred<CostLaws?> Laws { get; }

    /// <summary>Whether the listed model has a state that only stands for the end.</summary>
    public bool CanEnd =>
        States.Stops
        || (Census.MeetsTerminal && Network.IsTimed)
        || ((Census.MeetsTerminal || States.HasTimeline) && (!Network.Final.IsZero || Network.FinalTracked.Count > 0));

    /// <summary>With the time in the states, each time after the first has one.</summary>
    public int EndCount =>
        !CanEnd ? 0
        : Network.IsTimed ? Network.Steps!.Value
        : 1;

    /// <summary>About the operations that listing it by running its actions would take.</summary>
    public double ListingOperations => OperationsToList(Census.Sizes.Transitions, Census.Sizes.Choices);

    /// <summary>The same from its tables.</summary>
    public double RelistingOperations => 20.0 * Census.Sizes.Transitions + 100.0 * Census.Sizes.Choices;

    public static double OperationsToList(long transitions, long choices) => 25.0 * transitions + 5000.0 * choices;

    /// <summary>The most transitions that its list may store; 0 if it passes another limit.</summary>
    public long MostListed { get; set; }

    /// <summary>Whether the limits leave a chance of listing it.</summary>
    public bool IsListable => isListable.Value;

    /// <summary>Whether they do so even if no rows are shared, which is quick to tell.</summary>
    public bool IsSurelyListable => Census.Sizes.Transitions <= MostListed;

    /// <summary>Whether a job may be left to the list.</summary>
    public bool CanYield => !IsPreferred && IsListable;

    /// <summary>Whether its factors are to answer even where the list would be quicker.</summary>
    public bool IsPreferred { get; init; }

    /// <summary>The size of its mean costs. Under a horizon it is a bound on them.</summary>
    public double LargestMean => Census.LargestMean > 0 ? Census.LargestMean : Cost.Largest;

    /// <summary>The amount that counts each decision.</summary>
    public FactoredAmount Decisions =>
        FactoredAmount.Of(
            Network.Branches.Select(_ => new NodeAmount[] { new(Node.Constant, [1]) }),
            [],
            new(Network.Box, new(_ => true, memory, Work))
        );

    /// <summary>For each time up to the horizon, or for the only one, the number of states that are reached by then.</summary>
    public int[] Ends()
    {
        var ends = new int[States.HasTimeline ? Network.Steps!.Value + 1 : 1];
        var isCumulative = !Network.IsTimed && States is BoxStates;
        for (int time = 0, states = 0; time < ends.Length; time++)
        {
            states = States.At(time).Count + (isCumulative ? 0 : states);
            ends[time] = states + Math.Min(EndCount, States.HasTimeline ? time : 1);
        }
        return ends;
    }

    /// <summary>Whether a list is possible, and would do a job of so many operations sooner than sweeps of so many.</summary>
    public bool IsBetterListed(double listed, double swept) => RelistingOperations + listed < swept && CanYield;

    /// <summary>Whether its list is known to store more than so many transitions.</summary>
    public bool ListExceeds(long most) =>
        Census.Sizes.Transitions > most && Successors() is { } rows && DistinctRows.Exceed(this, rows, most);

    /// <summary>Each branch's next states; null if their tables are too large.</summary>
    public Successors[]? Successors() =>
        (States as SparseStates)?.Successors
        ?? Attempt(effort => Array.ConvertAll(Network.Branches, branch => new Successors(Network, branch, effort)));

    /// <summary>Whether some more bytes fit beside its tables.</summary>
    public bool HasRoomFor(double bytes) => bytes <= memory;

    /// <summary>A tracked amount; null if its tables are too large.</summary>
    public FactoredAmount? Tracked(string name) =>
        Attempt(effort =>
            tracked.GetOrAdd(name, _ =>
                FactoredAmount.Of(
                    Network.Branches.Select(branch => branch.Tracked[name]),
                    Network.FinalTracked[name],
                    new(Network.Box, effort)
                )
            )
        );

    /// <summary>1 for each state of a tile that pays its final amount, and makes no decision.</summary>
    public Span<double> Closing(Tile tile, int column)
    {
        if (tile.Time != Network.Steps)
            return tile.Read(Terminal, [], column);
        tile.Column(column).Fill(1);
        return tile.Column(column);
    }

    private T? Attempt<T>(Func<Effort, T> job)
        where T : class
    {
        try
        {
            return job(new(spent => spent <= Math.Max(ListingOperations / 2, 1e8), memory, Work));
        }
        catch (UnfactoredException)
        {
            return null;
        }
    }

    private ReachedStates Search(Effort effort)
    {
        var spent = effort.Spent;
        var held = effort.Held;
        var states = SparseOrBox(effort);
        states.SearchOperations = effort.Spent - spent;
        states.SearchBytes = effort.Held - held;
        return states;
    }

    private ReachedStates SparseOrBox(Effort effort)
    {
        if (
            Network is { Steps: { } steps, Box.Size: >= LeastSparseBox }
            && Sparse(effort, (double)steps * Network.Box.Size * Network.Choices.Length) is { } sparse
        )
            return sparse;
        var whole = new BoxStates(Network, effort);
        whole.Search(Available, effort);
        return whole;
    }

    /// <summary>The search for sparse layers may take a small share of what sweeps over the whole box would.</summary>
    private SparseStates? Sparse(Effort effort, double forTheBox)
    {
        var trial = effort.Part(forTheBox / 4);
        try
        {
            var sparse = new SparseStates(Network, trial);
            if (!sparse.Search(Available, trial))
                return null;
            effort.Spend(trial.Spent);
            effort.Hold(trial.Held / 16, 16);
            return sparse;
        }
        catch (UnfactoredException obstacle) when (obstacle.States == 0)
        {
            return null;
        }
    }
}
