using System.Runtime.InteropServices;
using EcrmDsl.Diagnostics;
using EcrmDsl.Models;
using EcrmDsl.Processes;

namespace EcrmDsl.Library;

/// <summary>Explores a process given as functions, for both the C# and the F# library.</summary>
internal sealed class TypedExplorer<TState, TAction>(
    int mostStates,
    Work work,
    IEqualityComparer<TState>? sameState = null,
    IEqualityComparer<TAction>? sameAction = null
)
{
    private readonly Numbering<TState> states = new(sameState ?? EqualityComparer<TState>.Default);
    private readonly Numbering<TAction> actions = new(sameAction ?? EqualityComparer<TAction>.Default);
    private readonly MdpBuilder builder = new();
    private readonly HashSet<string> actionNames = [];
    private string? sharedAction;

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
        foreach (var state in kept)
            states.Add(state);
        var first = Checked(start.Select(one => new Outcome<TState>(one.State, 0, one.Probability)), 1, () =>
            "the start"
        );
        var ends = new List<int>();
        for (var state = 0; state < states.All.Count; state++)
        {
            if (Horizon.Steps is not null && state == ends.LastOrDefault())
                ends.Add(states.All.Count);
            if (ends.Count > Horizon.Steps)
                break;
            work.Report("exploring", work.Progress is null ? "" : Numbers.Count(state, "state"));
            var (current, seen) = (states.All[state], new HashSet<int>());
            foreach (var action in available(current))
            {
                string Place() => $"state {current}, action {action}";
                var number = actions.Add(action);
                if (number == actionNames.Count)
                    Name(action);
                if (!seen.Add(number))
                    throw new EcrmException("E308", $"the choice of {Place()} arises twice");
                builder.AddChoice(
                    state,
                    number + 1,
                    Checked(step(current, action), sense == Sense.Cost ? 1 : -1, Place)
                );
            }
        }

        var (ownStates, ownActions, names, alike) = (
            states,
            actions.All,
            new PrintedNames<TState>(states.All),
            sharedAction
        );
        builder.Timeline = ends.Count > Horizon.Steps ? new([.. ends], false) : null;
        var mdp = builder.Build(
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

    /// <summary>The model numbers actions by their names, so one that prints like another is given a mark.</summary>
    private void Name(TAction action)
    {
        var name = PrintedNames<TAction>.Of(action);
        if (actionNames.Contains(name))
            (sharedAction, name) = (name, $"{name}\n{actionNames.Count}");
        actionNames.Add(name);
        builder.Action(name);
    }

    private Outcome[] Checked(IEnumerable<Outcome<TState>>? outcomes, double sign, Func<string> place)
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
            possible.Add(new(probability, states.Add(next), sign * amount));
            if (states.All.Count > mostStates)
                throw new EcrmException(
                    Limits.Code,
                    $"the process has more than {Numbers.Count(mostStates, "state")}",
                    "is a state unbounded, or of a type that compares by reference?",
                    "to allow more, pass mostStates, or use Problem.exploreUpTo in F#"
                );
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
