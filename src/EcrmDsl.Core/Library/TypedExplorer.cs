using System.Runtime.InteropServices;
using EcrmDsl.Diagnostics;
using EcrmDsl.Generating;
using EcrmDsl.Models;
using EcrmDsl.Processes;

namespace EcrmDsl.Library;

/// <summary>Generates a process given as functions, for both the C# and the F# library. It calls them on one thread.</summary>
internal sealed class TypedExplorer<TState, TAction>(
    int mostStates,
    Work work,
    IEqualityComparer<TState>? sameState = null,
    IEqualityComparer<TAction>? sameAction = null
) : INextStateGenerator<List<(int Action, Outcome[] Outcomes)>>
{
    private readonly Numbering<TState> states = new(sameState ?? EqualityComparer<TState>.Default);
    private readonly Numbering<TAction> actions = new(sameAction ?? EqualityComparer<TAction>.Default);
    private readonly HashSet<string> actionNames = [];
    private string? sharedAction;
    private Explorer explorer = null!;
    private Func<TState, IEnumerable<TAction>> available = null!;
    private Func<TState, TAction, IEnumerable<Outcome<TState>>> step = null!;
    private double sign;

    public int StateCount => states.All.Count;

    public Horizon Horizon { get; init; }

    /// <summary>`kept` are states to explore even if the start does not reach them.</summary>
    public DecisionProcess<TState, TAction> Explore(
        IEnumerable<(TState State, double Probability)> start,
        Func<TState, IEnumerable<TAction>> available,
        Func<TState, TAction, IEnumerable<Outcome<TState>>> step,
        Sense sense,
        IEnumerable<TState> kept
    )
    {
        if (!Enum.IsDefined(sense))
            throw new ArgumentOutOfRangeException(nameof(sense));
        var limits = Limit.All.ToDictionary(
            limit => limit.Name,
            limit => limit == Limit.States ? mostStates : long.MaxValue
        );
        (this.available, this.step, sign) = (available, step, sense == Sense.Cost ? 1 : -1);
        explorer = new(new(limits), Horizon.Steps, work, _ =>
            throw new EcrmException(
                Limits.Code,
                $"the process has more than {Numbers.Count(mostStates, "state")}",
                "is a state unbounded, or of a type that compares by reference?",
                "to allow more, pass mostStates, or use Problem.exploreUpTo in F#"
            )
        );
        foreach (var state in kept)
            states.Add(state);
        var first = Checked(start.Select(one => new Outcome<TState>(one.State, 0, one.Probability)), 1, () =>
            "the start"
        );
        explorer.Run(this);
        var (ownStates, ownActions, names, alike) = (
            states,
            actions.All,
            new PrintedNames<TState>(states.All),
            sharedAction
        );
        var mdp = explorer.Builder.Build(
            new Described(names),
            first.Select(outcome => (outcome.Next, outcome.Probability)),
            sense
        );
        return new(mdp, ownStates.Find, number => ownStates.All[number], choice => ownActions[mdp.ActionOf[choice] - 1])
        {
            SharedName = () =>
                alike is not null ? ("actions", alike)
                : names.Shared() is { } name ? ("states", name)
                : null,
        };
    }

    public List<(int Action, Outcome[] Outcomes)> Expand(int state)
    {
        var (current, seen, choices) = (states.All[state], new HashSet<int>(), new List<(int, Outcome[])>());
        foreach (var action in explorer.IsAtHorizon ? [] : available(current))
        {
            string Place() => $"state {current}, action {action}";
            var number = actions.Add(action);
            if (number == actionNames.Count)
                Name(action);
            if (!seen.Add(number))
                throw new EcrmException("E308", $"the choice of {Place()} arises twice");
            choices.Add((number + 1, Checked(step(current, action), sign, Place)));
        }

        return choices;
    }

    public void Store(int state, List<(int Action, Outcome[] Outcomes)> choices, MdpBuilder builder)
    {
        foreach (var (action, outcomes) in choices)
            builder.AddChoice(state, action, outcomes);
    }

    /// <summary>The model numbers actions by their names, so one that prints like another is given a mark.</summary>
    private void Name(TAction action)
    {
        var name = PrintedNames<TAction>.Of(action);
        if (actionNames.Contains(name))
            (sharedAction, name) = (name, $"{name}\n{actionNames.Count}");
        actionNames.Add(name);
        explorer.Builder.Action(name);
    }

    private Outcome[] Checked(IEnumerable<Outcome<TState>>? outcomes, double factor, Func<string> place)
    {
        var (possible, total) = (new List<Outcome>(), 0.0);
        foreach (
            var (next, amount, probability) in outcomes
                ?? throw new EcrmException("E410", $"the outcomes of {place()} are null")
        )
        {
            work.Cancellation.ThrowIfCancellationRequested();
            total +=
                probability >= 0
                    ? probability
                    : throw new EcrmException("E410", $"a probability of {place()} is {Numbers.Short(probability)}");
            if (probability == 0)
                continue;
            if (!(Math.Abs(amount) <= Mdp.LargestAllowedCost))
                throw new EcrmException(
                    "E411",
                    $"an amount of {place()} is {Numbers.Short(amount)}",
                    "amounts must be finite, and at most 1e100 in size"
                );
            possible.Add(new(probability, states.Add(next), factor * amount));
            explorer.CheckStates(StateCount);
        }

        return Math.Abs(total - 1) <= Mdp.ProbabilitySlack
            ? [.. possible]
            : throw new EcrmException(
                "E410",
                $"the probabilities of {place()} add up to {Numbers.Short(total)}, not 1"
            );
    }

    /// <summary>Keys are wrapped, because F#'s None and () are null.</summary>
    private sealed class Numbering<T>(IEqualityComparer<T> same)
    {
        private readonly Dictionary<ValueTuple<T>, int> numbers = new(
            EqualityComparer<ValueTuple<T>>.Create(
                (a, b) => same.Equals(a.Item1, b.Item1),
                key => key.Item1 is null ? 0 : same.GetHashCode(key.Item1)
            )
        );

        public List<T> All { get; } = [];

        public int Find(T item) => numbers.GetValueOrDefault(new(item), -1);

        public int Add(T item)
        {
            ref var number = ref CollectionsMarshal.GetValueRefOrAddDefault(numbers, new(item), out var seen);
            if (seen)
                return number;
            All.Add(item);
            return number = All.Count - 1;
        }
    }

    private sealed class Described(IReadOnlyList<string> all) : StateSpace
    {
        public override int Count => all.Count;

        public override IReadOnlyList<StateVariable> Variables { get; } = [new("state", 0, all.Count - 1, all)];

        public override long Value(int state, int variable) => state;

        public override string Name(int state) => all[state];
    }
}
