using EcrmDsl.Diagnostics;
using EcrmDsl.Generating;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Processes;

namespace EcrmDsl.Library;

/// <summary>What an action does in a state.</summary>
/// <param name="Outcomes">In continuous time, those of the event that comes first.</param>
internal readonly record struct TypedStep<TState>(IEnumerable<Outcome<TState>>? Outcomes)
{
    /// <summary>The mean of each tracked amount.</summary>
    public IEnumerable<(string Name, double Mean)>? Tracked { get; init; }

    /// <summary>Set where amounts are given as costs, and yet the process is one of rewards.</summary>
    public bool HasRewards { get; init; }

    /// <summary>In continuous time: the rate of all events, and the cost for each unit of time.</summary>
    public (double Rate, double Flow)? Timing { get; init; }
}

/// <summary>Generates a process given as functions, for both the C# and the F# library. It calls them on one thread.</summary>
internal sealed class TypedExplorer<TState, TAction>(
    int mostStates,
    Work work,
    IEqualityComparer<TState>? sameState = null,
    IEqualityComparer<TAction>? sameAction = null
) : ISequentialGenerator
{
    private readonly Numbering<TState> states = new(sameState);
    private readonly IEqualityComparer<TState>? sameState = sameState;
    private readonly Numbering<TAction> actions = new(sameAction);
    private readonly IEqualityComparer<TAction>? sameAction = sameAction;

    /// <summary>The outcomes of the state at hand, end to end, and the next states of the last few, which have no numbers yet.</summary>
    private readonly Growing<Outcome> possible = new();
    private readonly TState[] waiting = new TState[Numbering<TState>.Block];
    private readonly HashSet<string> actionNames = [];
    private string? sharedAction;
    private Explorer explorer = null!;
    private Func<TState, IEnumerable<TAction>> available = null!;
    private Func<TState, TAction, TypedStep<TState>> step = null!;
    private double sign;
    private bool hasRewards;
    private readonly Dictionary<string, Dictionary<(int State, int Action), double>> tracked = [];
    private readonly Dictionary<(int State, int Action), Events> events = [];
    private readonly Growing<double> rates = new();

    public int StateCount => states.All.Count;

    public Horizon Horizon { get; init; }

    /// <summary>`kept` are states to explore even if the start does not reach them.</summary>
    public DecisionProcess<TState, TAction> Explore(
        IEnumerable<(TState State, double Probability)> start,
        Func<TState, IEnumerable<TAction>> available,
        Func<TState, TAction, TypedStep<TState>> step,
        Sense sense,
        IEnumerable<TState> kept
    )
    {
        if (!Enum.IsDefined(sense))
            throw new ArgumentOutOfRangeException(nameof(sense));

        this.available = available;
        this.step = step;
        sign = sense == Sense.Cost ? 1 : -1;
        explorer = new(Limits.Only(mostStates, long.MaxValue), Horizon.Steps, work, _ =>
            throw new EcrmException(
                Limits.Code,
                $"the process has more than {Numbers.Count(mostStates, "state")}",
                "is a state unbounded, or of a type that compares by reference?",
                "to allow more, pass mostStates, or use Query.mostStates in F#"
            )
        );
        foreach (var state in kept)
            states.Add(state);
        var range = Checked(start.Select(one => new Outcome<TState>(one.State, 0, one.Probability)), 1, () =>
            "the start"
        );
        var first = possible.Span[range].ToArray();
        explorer.Run(this);
        var ownStates = states;
        var ownActions = actions.All;
        var names = new PrintedNames<TState>(states.All);
        var alike = sharedAction;
        var ownEvents = events;
        if (rates.Count > 0)
            explorer.Builder.SetRates(rates, (state, action) => ownEvents[(state, action)]);
        explorer.Builder.Trackers =
        [
            .. tracked.Select(pair => new Tracker(pair.Key, (state, action) =>
                pair.Value.GetValueOrDefault((state, action))
            )),
        ];
        var mdp = explorer.Builder.Build(
            new Described(names),
            first.Select(outcome => (outcome.Next, outcome.Probability)),
            hasRewards ? Sense.Reward : sense
        );
        return new(mdp, ownStates.Find, number => ownStates.All[number], choice => ownActions[mdp.ActionOf[choice] - 1])
        {
            SharedName = () =>
                alike is not null ? ("actions", alike)
                : names.Shared() is { } name ? ("states", name)
                : null,
            ExploreFrom = mdp.Timeline is null ? null : Restarter(ownStates.All, sense),
        };
    }

    /// <summary>Explores from one of these states. It holds nothing of this explorer's tables, and lets one thread at a time call the functions.</summary>
    private Func<int, int, DecisionProcess<TState, TAction>> Restarter(List<TState> known, Sense sense)
    {
        var gate = new Lock();
        var most = mostStates;
        var stateComparer = sameState;
        var actionComparer = sameAction;
        var actionsIn = available;
        var outcomesOf = step;
        var isRewarded = hasRewards;
        return (state, steps) =>
        {
            var fresh = new TypedExplorer<TState, TAction>(most, Work.Default, stateComparer, actionComparer)
            {
                Horizon = Horizon.Of(steps),
                hasRewards = isRewarded,
            };
            lock (gate)
                return fresh.Explore([(known[state], 1)], actionsIn, outcomesOf, sense, []);
        };
    }

    public void AddChoices(int state, MdpBuilder builder)
    {
        var current = states.All[state];
        var seen = new HashSet<int>();

        possible.Count = 0;
        foreach (var action in explorer.IsAtHorizon ? [] : available(current))
        {
            string Place() => $"state {PrintedNames<TState>.Of(current)}, action {PrintedNames<TAction>.Of(action)}";
            var number = actions.Add(action);
            if (number == actionNames.Count)
                Name(action);
            if (!seen.Add(number))
                throw new EcrmException("E308", $"the choice of {Place()} arises twice");
            var own = step(current, action);
            var outcomes = Checked(own.Outcomes, sign, Place);
            hasRewards |= own.HasRewards;
            foreach (var (name, mean) in own.Tracked ?? [])
                Track(name, mean, (state, number + 1), Place);
            if (own.Timing is (double rate, double flow))
                AddEvents(builder, (state, number + 1), possible.Span[outcomes].ToArray(), rate, Amount(flow, Place));
            else
                builder.AddChoice(state, number + 1, possible.Span[outcomes]);
        }
    }

    private static double Amount(double amount, Func<string> place) =>
        Math.Abs(amount) <= Mdp.LargestAllowedCost
            ? amount
            : throw new EcrmException(
                "E411",
                $"an amount of {place()} is {Numbers.Short(amount)}",
                "amounts must be finite, and at most 1e100 in size"
            );

    private void Track(string name, double mean, (int, int) choice, Func<string> place)
    {
        if (!tracked.TryGetValue(name, out var means))
            tracked[name] = means = [];
        means[choice] = means.GetValueOrDefault(choice) + Amount(mean, place);
    }

    /// <summary>The choice's row holds the chances of its next event, and its amount is the mean for a unit of time.</summary>
    private void AddEvents(
        MdpBuilder builder,
        (int State, int Action) choice,
        Outcome[] outcomes,
        double rate,
        double flow
    )
    {
        var mean = flow + rate * outcomes.Sum(outcome => outcome.Probability * outcome.Cost);
        builder.AddChoice(
            choice.State,
            choice.Action,
            Array.ConvertAll(outcomes, outcome => outcome with { Cost = mean })
        );
        events[choice] = new(flow, rate > 0 ? outcomes : []);
        rates.Add(rate);
    }

    /// <summary>The model numbers actions by their names, so one that prints like another is given a mark.</summary>
    private void Name(TAction action)
    {
        var name = PrintedNames<TAction>.Of(action);
        if (actionNames.Contains(name))
            sharedAction = name;
        while (!actionNames.Add(name))
            name += $" #{Numbers.Whole(actionNames.Count + 1)}";
        explorer.Builder.Action(name);
    }

    private void NumberWaiting(int count)
    {
        Span<int> numbers = stackalloc int[count];
        work.Cancellation.ThrowIfCancellationRequested();
        states.Add(waiting.AsSpan(0, count), numbers);
        var last = possible.Span[^count..];
        for (var i = 0; i < count; i++)
            last[i] = last[i] with { Next = numbers[i] };
        explorer.CheckStates(StateCount);
    }

    private Range Checked(IEnumerable<Outcome<TState>>? outcomes, double factor, Func<string> place)
    {
        var first = possible.Count;
        var count = 0;
        var total = 0.0;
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
            possible.Add(new(probability, -1, factor * Amount(amount, place)));
            waiting[count++] = next;
            if (count < waiting.Length)
                continue;
            NumberWaiting(count);
            count = 0;
        }

        NumberWaiting(count);

        return Math.Abs(total - 1) <= Mdp.ProbabilitySlack
            ? first..possible.Count
            : throw new EcrmException(
                "E410",
                $"the probabilities of {place()} add up to {Numbers.Short(total)}, not 1"
            );
    }

    private sealed class Described(IReadOnlyList<string> all) : StateSpace
    {
        public override int Count => all.Count;

        public override IReadOnlyList<StateVariable> Variables { get; } = [new("state", 0, all.Count - 1, all)];

        public override long Value(int state, int variable) => state;

        public override string Name(int state) => all[state];
    }
}
