using System.Collections.Concurrent;
using System.Collections.ObjectModel;
using EcrmDsl.Factored;
using EcrmDsl.Numerics;

namespace EcrmDsl.Processes;

/// <summary>
/// An immutable, validated, sparse Markov decision process. States are numbered from 0, and each has its own actions. A
/// choice is a state with one of them. It knows nothing of what will be asked of it.
/// </summary>
internal sealed class Process
{
    /// <summary>The name of <see cref="Cost"/> among the amounts.</summary>
    public const string OwnAmount = "total";

    private ConcurrentDictionary<string, double[]> means = [];
    private IReadOnlyList<Tracker> trackers = [];
    private IReadOnlyDictionary<string, Lazy<bool[]>> labels = ReadOnlyDictionary<string, Lazy<bool[]>>.Empty;

    /// <summary>A process for solving only has no names for its states and actions.</summary>
    public StateSpace States { get; init; } = null!;

    public IReadOnlyList<string> ActionNames { get; init; } = null!;

    /// <summary>For `order(5)`, what the model calls the arguments of `order`.</summary>
    public IReadOnlyDictionary<string, string[]> ArgumentNames { get; init; } =
        ReadOnlyDictionary<string, string[]>.Empty;

    /// <summary>The choices of state s are FirstChoice[s] up to FirstChoice[s + 1].</summary>
    public int[] FirstChoice
    {
        get => field ??= Factored!.Numbering.Value.FirstChoice;
        init;
    }

    /// <summary>Terminal states all take the action numbered 0, which no other state has.</summary>
    public int[] ActionOf
    {
        get => field ??= Factored!.Numbering.Value.ActionOf;
        init;
    }

    /// <summary>Distributions of the next state. Choices with the same one share a row.</summary>
    public Distributions<int> Rows
    {
        get => field ??= Listed!.Value.Rows;
        init;
    }

    public int[] RowOf
    {
        get => field ??= Listed!.Value.RowOf;
        init;
    }

    /// <summary>Set if it is held in factors. Its choices and its rows are then worked out when they are first read.</summary>
    public FactoredProcess? Factored { get; init; }

    /// <summary>The list of a factored process.</summary>
    public Deferred<Process>? Listed { get; init; }

    /// <summary>The start distribution, with ascending states.</summary>
    public (int State, double Probability)[] Start { get; init; } = [];

    /// <summary>The amount that counts unless a query names others.</summary>
    public required Amount Cost { get; init; }

    public IReadOnlyList<Tracker> Trackers
    {
        get => trackers;
        init => trackers = value;
    }

    /// <summary>Named sets of states.</summary>
    public IReadOnlyDictionary<string, Lazy<bool[]>> Labels
    {
        get => labels;
        init => labels = value;
    }

    /// <summary>Set if it holds only what some number of steps can reach.</summary>
    public Timeline? Timeline { get; init; }

    /// <summary>Set if the probabilities are only known to lie in intervals.</summary>
    public ProbabilityIntervals? Intervals { get; private set; }

    /// <summary>Set if some of its variables are hidden from a policy.</summary>
    public Observability? Observability { get; private set; }

    /// <summary>Set if its time is continuous.</summary>
    public Clock? Clock { get; init; }

    /// <summary>Set if the probabilities are shares in a log: how often each choice was observed.</summary>
    public double[]? Observations { get; init; }

    /// <summary>The number of next states, summed over all choices.</summary>
    public long TransitionCount =>
        field > 0 ? field : field = Factored?.Census.Sizes.Transitions + EndCount ?? CountTransitions();

    public int MostActions => field > 0 ? field : field = CountMostActions();

    /// <summary>The states that only stand for the end.</summary>
    public int EndCount { get; init; }

    /// <summary>Whether it goes on until a terminal state even where its cost is over, because the tracked amounts count as much.</summary>
    public bool EndsWhenTerminal { get; init; }

    public Memo Memo { get; } = new();

    /// <summary>A process for solving only, in which each choice has a certain cost.</summary>
    public static Process Bare(int[] firstChoice, Distributions<int> rows, int[] rowOf, double[] costs) =>
        new()
        {
            FirstChoice = firstChoice,
            ActionOf = [.. Enumerable.Repeat(1, costs.Length)],
            Rows = rows,
            RowOf = rowOf,
            Cost = Amount.Certain(costs),
        };

    /// <summary>The same process with other named amounts and sets of states.</summary>
    public Process Naming(IReadOnlyList<Tracker> amounts, IReadOnlyDictionary<string, Lazy<bool[]>> sets)
    {
        var copy = (Process)MemberwiseClone();
        copy.trackers = amounts;
        copy.labels = sets;
        copy.means = [];
        return copy;
    }

    public Process With(ProbabilityIntervals? intervals)
    {
        var copy = (Process)MemberwiseClone();
        copy.Intervals = intervals;
        return copy;
    }

    public Process Showing(Observability? observability)
    {
        var copy = (Process)MemberwiseClone();
        copy.Observability = observability;
        return copy;
    }

    /// <summary>A named amount's mean for each choice. The cost's is a cost, whatever its sense.</summary>
    /// <exception cref="EcrmException">There is no such amount.</exception>
    public double[] Means(string name, Work work) =>
        Trackers.FirstOrDefault(tracker => tracker.Name == name) is { } tracker
            ? means.GetOrAdd(name, _ => Means(tracker, null, work))
        : name == OwnAmount ? Cost.Means
        : throw new EcrmException("E414", $"the model has no amount `{name}`");

    /// <summary>The same for only some choices, if given. It is 0 for the others. In a terminal state it is the final amount.</summary>
    public double[] Means(Tracker tracker, int[]? choices, Work work)
    {
        var tabled =
            choices is null && Factored?.Tracked(tracker.Name) is { } amount
                ? Factored.Numbering.Value.Means(amount)
                : null;
        var found = tabled ?? new double[ActionOf.Length];
        var count = choices?.Length ?? ActionOf.Length;
        Chunks.For(work, count, 2000.0 * count, (from, to) =>
        {
            for (var at = from; at < to; at++)
            {
                var choice = choices?[at] ?? at;
                found[choice] =
                    ActionOf[choice] == 0
                        ? tracker.Final?.Invoke(StateOf(choice)) ?? 0
                        : tabled?[choice] ?? tracker.Mean(StateOf(choice), ActionOf[choice]);
            }
        });
        return found;
    }

    /// <summary>What each state adds to a tracked amount at a finite horizon, or null if nothing does.</summary>
    public double[]? Finals(string name) =>
        Trackers.FirstOrDefault(tracker => tracker.Name == name)?.Final is not { } final
            ? null
            : means.GetOrAdd("final " + name, _ =>
                [
                    .. Enumerable
                        .Range(0, FirstChoice.Length - 1)
                        .Select(state =>
                            Timeline is { InState: true } && ActionOf[FirstChoice[state]] != 0 ? 0 : final(state)
                        ),
                ]
            );

    /// <summary>The time that a choice's step takes, as `steps` counts it.</summary>
    public double Duration(int choice) => ActionOf[choice] == 0 ? 0 : Clock?.Duration(choice) ?? 1;

    /// <summary>A state's choice with an action.</summary>
    public int ChoiceOf(int state, int action) =>
        Array.IndexOf(ActionOf, action, FirstChoice[state], FirstChoice[state + 1] - FirstChoice[state]);

    public int StateOf(int choice)
    {
        var found = Array.BinarySearch(FirstChoice, choice);
        return found >= 0 ? found : ~found - 1;
    }

    private long CountTransitions()
    {
        var count = 0L;
        foreach (var row in RowOf)
            count += Rows.Length(row);
        return count;
    }

    private int CountMostActions()
    {
        var most = 0;
        for (var state = 1; state < FirstChoice.Length; state++)
            most = Math.Max(most, FirstChoice[state] - FirstChoice[state - 1]);
        return most;
    }
}
