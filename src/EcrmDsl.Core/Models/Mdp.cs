using EcrmDsl.Diagnostics;
using EcrmDsl.Numerics;

namespace EcrmDsl.Models;

/// <summary>
/// An immutable, validated, sparse Markov decision process. States are numbered from 0; each has its own actions,
/// and each choice of a state and an action has outcomes with their own costs.
/// </summary>
internal sealed class Mdp
{
    internal const string StayAction = "stay";

    /// <summary>How far the probabilities of one distribution may be from adding up to 1.</summary>
    internal const double ProbabilitySlack = 1e-9;

    /// <summary>Costs stay below this, so that values, which divide them by α and 1 − γ, cannot overflow.</summary>
    internal const double LargestAllowedCost = 1e100;

    private (int State, double Probability)[] start = [];

    private Lazy<double[]>? finalCosts;

    /// <summary>The process whose outcomes and ends this one has, if it only counts something else.</summary>
    private Mdp? source;

    /// <summary>A box, so that copies with another start share what it holds.</summary>
    private readonly JointOutcomes?[] joint = [null];

    internal Mdp() { }

    /// <summary>Whether values are reported as costs or as rewards.</summary>
    public Sense Sense { get; internal init; }

    /// <summary>The number of states.</summary>
    public int StateCount => FirstChoice.Length - 1;

    /// <summary>The number of pairs of a state and an action available in it.</summary>
    public int ChoiceCount => FirstChoice[^1];

    /// <summary>The number of next states, summed over all choices.</summary>
    public long TransitionCount { get; internal init; }

    internal StateSpace States { get; init; } = null!;

    /// <summary>The start distribution, with ascending states.</summary>
    internal (int State, double Probability)[] Start
    {
        get => start;
        init => start = value;
    }

    /// <summary>The choices of state s are FirstChoice[s] up to FirstChoice[s + 1].</summary>
    internal int[] FirstChoice { get; init; } = null!;

    internal IReadOnlyList<string> ActionNames { get; init; } = null!;

    internal int[] ActionOf { get; init; } = null!;

    /// <summary>Distributions of the next state. Choices with the same one share a row.</summary>
    internal Distributions<int> Rows { get; init; } = null!;

    internal int[] RowOf { get; init; } = null!;

    /// <summary>Distributions of a step's cost.</summary>
    internal Distributions<double> Costs { get; init; } = null!;

    internal int[] CostsOf { get; init; } = null!;

    internal double[] MeanCost { get; init; } = null!;

    internal double LeastCost { get; init; }

    internal double GreatestCost { get; init; }

    /// <summary>The outcomes of a state and an action whose next state and cost are both random.</summary>
    internal Func<int, int, Outcome[]> Joint { get; init; } = null!;

    /// <summary>Set if the model holds only what can be reached before a horizon.</summary>
    internal Timeline? Timeline { get; private set; }

    /// <summary>What each state pays at a finite horizon, or null if that is 0 everywhere.</summary>
    internal double[]? FinalCosts => finalCosts?.Value;

    /// <summary>The sizes that a user sees.</summary>
    internal (int States, int Choices, long Transitions) Size =>
        Property?.Size ?? (StateCount - EndCount, ChoiceCount - EndCount, TransitionCount - EndCount);

    internal Property? Property { get; private set; }

    /// <summary>The limits that it was read under, which also hold for what is derived from it.</summary>
    internal Limits Limits { get; private set; } = Limits.Default;

    internal IReadOnlyList<Tracker> Trackers { get; private set; } = [];

    internal bool IsTimed => Timeline is { InState: true };

    internal Endings Endings => field ??= source?.Endings ?? new(this);

    internal Predecessors Predecessors => field ??= source?.Predecessors ?? new(this);

    /// <summary>Whether no amount has another sign than the rest, so that no sum of them cancels.</summary>
    internal bool HasOneSign =>
        Interval.Of([LeastCost, GreatestCost, .. FinalCosts ?? []]) is var range && (range.Low >= 0 || range.High <= 0);

    internal bool StartsAnywhere =>
        start.Length == StateCount - EndCount
        && Array.TrueForAll(start, one => one.Probability == start[0].Probability);

    internal int MostActions { get; init; }

    /// <summary>The states that only stand for the end.</summary>
    internal int EndCount { get; init; }

    internal double LargestAbsoluteCost => Math.Max(Math.Abs(LeastCost), Math.Abs(GreatestCost));

    internal double LargestAbsoluteCostOf(int choice) =>
        Math.Max(Math.Abs(Costs.Values(CostsOf[choice])[0]), Math.Abs(Costs.Values(CostsOf[choice])[^1]));

    /// <summary>A state as the user writes it, such as <c>row=4, col=0</c>.</summary>
    public string StateName(int state)
    {
        ArgumentOutOfRangeException.ThrowIfGreaterThanOrEqual((uint)state, (uint)StateCount, nameof(state));
        return States.Name(state);
    }

    internal string ActionName(int choice) => ActionNames[ActionOf[choice]];

    /// <summary>For a message. A model for solving only has no names.</summary>
    internal string ChoiceName(int choice) =>
        States is null ? "some action" : $"`{ActionName(choice)}` in state {StateName(StateOf(choice))}";

    internal IEnumerable<int> Choices(int state) =>
        Enumerable.Range(FirstChoice[state], FirstChoice[state + 1] - FirstChoice[state]);

    internal int StateOf(int choice)
    {
        var found = Array.BinarySearch(FirstChoice, choice);
        return found >= 0 ? found : ~found - 1;
    }

    /// <summary>Whether every next state of a choice has a given label.</summary>
    internal bool LeadsOnlyTo<T>(int choice, T[] labels, T label)
        where T : struct, IEquatable<T>
    {
        foreach (var next in Rows.Values(RowOf[choice]))
        {
            if (!labels[next].Equals(label))
                return false;
        }

        return true;
    }

    /// <summary>Terminal states all take the action numbered 0, which no other state has.</summary>
    internal bool IsTerminal(int state) => ActionOf[FirstChoice[state]] == 0;

    /// <summary>Whether the value is a property's probability, which has no bad cases to weigh.</summary>
    internal bool IsProbability => Property is { IsProbability: true };

    /// <summary>Whether a state is terminal with no `final` left to pay.</summary>
    internal bool IsOver(int state) => IsTerminal(state) && MeanCost[FirstChoice[state]] == 0;

    /// <summary>The first time at which the model knows what a state leads to.</summary>
    internal int EarliestTime(int state) => Timeline?.TimeOf(state) ?? 0;

    /// <exception cref="EcrmException">The model was explored for another horizon, or the objective's parts do not fit together.</exception>
    internal void Require(Objective objective)
    {
        if ((MeasureRules.Misfit(objective) ?? Property?.Misfit(objective)) is { } misfit)
            throw new EcrmException(misfit);
        if (Property is { IsInfinite: true })
            throw new EcrmException(Property.Infinite);
        if (Timeline is { Steps: var steps } && objective.Horizon.Steps != steps)
            throw new EcrmException(
                "E408",
                $"the model was explored for a horizon of {Numbers.Whole(steps)}, so it cannot answer for the horizon {objective.Horizon}",
                "read or explore it again with that horizon"
            );
    }

    /// <summary>All states and rows, unless each belongs to one time.</summary>
    internal Stage StageAt(int time)
    {
        if (!IsTimed)
            return new(time, 0, StateCount, 0, Rows.Count);
        var (first, end) = (Timeline!.First(time), Timeline.End(time));
        var (low, high) = (first < end ? int.MaxValue : 0, -1);
        foreach (var row in RowOf.AsSpan(FirstChoice[first]..FirstChoice[end]))
            (low, high) = (Math.Min(low, row), Math.Max(high, row));
        return new(time, first, end, low, high + 1);
    }

    /// <summary>R(s,a) = ρ(c | s,a).</summary>
    internal double FirstStepCost(int choice, Objective objective) =>
        objective.Rho(Costs.Values(CostsOf[choice]), Costs.Probabilities(CostsOf[choice]));

    /// <summary>The plain mean over the start distribution.</summary>
    internal double AtStart(double[] stateValues)
    {
        var total = new Sum();
        foreach (var (state, probability) in Start)
            total.Add(probability * stateValues[state]);
        return double.IsNaN(total.Value) ? Start.Sum(one => one.Probability * stateValues[one.State]) : total.Value;
    }

    /// <summary>Turns a cost into what the user sees, or back.</summary>
    internal double Shown(double cost) => Sense == Sense.Reward ? 0.0 - cost : cost;

    /// <summary>The joint distribution of next state and cost. Solving needs only the two marginals.</summary>
    internal Outcome[] Outcomes(int choice) =>
        source?.Outcomes(choice)
        ?? Product(
            Rows.Values(RowOf[choice]),
            Rows.Probabilities(RowOf[choice]),
            Costs.Values(CostsOf[choice]),
            Costs.Probabilities(CostsOf[choice])
        )
        ?? Joint(StateOf(choice), ActionOf[choice]);

    internal JointOutcomes JointOutcomes(Work work)
    {
        lock (joint)
            return joint[0] ??= new(this, work);
    }

    internal Mdp Tracking(IReadOnlyList<Tracker> trackers)
    {
        var copy = (Mdp)MemberwiseClone();
        copy.Trackers = trackers;
        return copy;
    }

    /// <summary>The same process with another certain amount for each choice, for evaluating only. A budget still hears the real costs.</summary>
    internal Mdp Counting(double[] amounts)
    {
        var (counting, range) = (Enumerable.Range(0, ChoiceCount + 1).ToArray(), Interval.Of(amounts));
        return new()
        {
            source = this,
            TransitionCount = TransitionCount,
            States = States,
            Start = Start,
            FirstChoice = FirstChoice,
            ActionNames = ActionNames,
            ActionOf = ActionOf,
            Rows = Rows,
            RowOf = RowOf,
            Costs = new(ChoiceCount, counting, amounts, [.. amounts.Select(_ => 1.0)]),
            CostsOf = counting[..^1],
            MeanCost = amounts,
            LeastCost = range.Low,
            GreatestCost = range.High,
            MostActions = MostActions,
            Timeline = Timeline,
        };
    }

    /// <summary>The same process, in which each choice is a copy of another of its state.</summary>
    internal Mdp Substituting(int[] standIn)
    {
        var (costs, numbers) = (new DistributionsBuilder<double>(), new Dictionary<int, int>());
        int Own(int law) =>
            numbers.TryGetValue(law, out var known)
                ? known
                : numbers[law] = costs.Add(Costs.Values(law), Costs.Probabilities(law));
        var costsOf = Array.ConvertAll(standIn, choice => Own(CostsOf[choice]));
        var built = costs.Build();
        var range = Interval.Of(built.AllValues.AsSpan(0, built.Entries));
        return new()
        {
            Sense = Sense,
            TransitionCount = TransitionCount,
            States = States,
            Start = Start,
            FirstChoice = FirstChoice,
            ActionNames = ActionNames,
            ActionOf = Array.ConvertAll(standIn, choice => ActionOf[choice]),
            Rows = Rows,
            RowOf = Array.ConvertAll(standIn, choice => RowOf[choice]),
            Costs = built,
            CostsOf = costsOf,
            MeanCost = Array.ConvertAll(standIn, choice => MeanCost[choice]),
            LeastCost = range.Low,
            GreatestCost = range.High,
            MostActions = MostActions,
            Joint = Joint,
            Timeline = Timeline,
            Limits = Limits,
            finalCosts = finalCosts,
        };
    }

    internal Mdp Within(Limits limits)
    {
        if (limits == Limits)
            return this;
        var copy = (Mdp)MemberwiseClone();
        copy.Limits = limits;
        return copy;
    }

    internal Mdp Asking(Property property)
    {
        var copy = (Mdp)MemberwiseClone();
        copy.Property = property;
        return copy;
    }

    internal Mdp StartingAnywhere()
    {
        var moved = (Mdp)MemberwiseClone();
        moved.start = [.. Enumerable.Range(0, StateCount).Select(state => (state, 1.0 / StateCount))];
        return moved;
    }

    internal Mdp StartingAt(int state)
    {
        var moved = (Mdp)MemberwiseClone();
        moved.start = [(state, 1)];
        return moved;
    }

    /// <param name="timeline">How far the model was explored, if not to the end.</param>
    /// <param name="final">What a state that is not terminal pays at a horizon; null if the model has no `final`.</param>
    internal Mdp WithHorizon(Timeline? timeline, Func<int, double>? final)
    {
        var copy = (Mdp)MemberwiseClone();
        copy.Timeline = timeline;
        copy.finalCosts = final is null
            ? null
            : new(() =>
                [
                    .. Enumerable
                        .Range(0, StateCount)
                        .Select(state =>
                            IsTerminal(state) ? MeanCost[FirstChoice[state]]
                            : copy.IsTimed ? 0
                            : final(state)
                        ),
                ]
            );
        return copy;
    }

    /// <summary>The step at the horizon, for solving only: the same rows, and one choice in each state, which pays its final cost.</summary>
    internal Mdp Closing(double[] final) =>
        Bare([.. Enumerable.Range(0, StateCount + 1)], Rows, new int[StateCount], final);

    /// <summary>A model for solving only. It has no names, and each choice has a certain cost.</summary>
    internal static Mdp Bare(
        int[] firstChoice,
        Distributions<int> rows,
        int[] rowOf,
        double[] costs,
        Limits? limits = null,
        (int, double)[]? start = null
    )
    {
        var (counting, range, ones) = (
            Enumerable.Range(0, costs.Length + 1).ToArray(),
            Interval.Of(costs),
            new double[costs.Length]
        );
        Array.Fill(ones, 1);
        var (transitions, most) = (0L, 0);
        foreach (var row in rowOf.AsSpan(0, costs.Length))
            transitions += rows.Length(row);
        for (var state = 1; state < firstChoice.Length; state++)
            most = Math.Max(most, firstChoice[state] - firstChoice[state - 1]);
        return new()
        {
            TransitionCount = transitions,
            FirstChoice = firstChoice,
            Rows = rows,
            RowOf = rowOf,
            ActionOf = [.. Enumerable.Repeat(1, costs.Length)],
            Costs = new(costs.Length, counting, costs, ones),
            CostsOf = counting[..^1],
            MeanCost = costs,
            LeastCost = range.Low,
            GreatestCost = range.High,
            MostActions = most,
            Limits = limits ?? Limits.Default,
            Start = start ?? [],
        };
    }

    /// <summary>The same choices with other marginals, one of each per choice, for solving only: it has no joint.</summary>
    internal Mdp WithMarginals(Distributions<int> rows, Distributions<double> costs)
    {
        int[] own = [.. Enumerable.Range(0, ChoiceCount)];
        return new()
        {
            Sense = Sense,
            TransitionCount = TransitionCount,
            States = States,
            Start = Start,
            FirstChoice = FirstChoice,
            ActionNames = ActionNames,
            ActionOf = ActionOf,
            Rows = rows,
            RowOf = own,
            Costs = costs,
            CostsOf = own,
            MeanCost = [.. own.Select(choice => Risk.Mean(costs.Values(choice), costs.Probabilities(choice)))],
            LeastCost = LeastCost,
            GreatestCost = GreatestCost,
            MostActions = MostActions,
        };
    }

    /// <summary>The joint distribution where one marginal is certain, else null.</summary>
    internal static Outcome[]? Product(
        ReadOnlySpan<int> next,
        ReadOnlySpan<double> ofNext,
        ReadOnlySpan<double> costs,
        ReadOnlySpan<double> ofCost
    )
    {
        if (next.Length > 1 && costs.Length > 1)
            return null;
        var outcomes = new Outcome[next.Length * costs.Length];
        for (var i = 0; i < outcomes.Length; i++)
            outcomes[i] = costs.Length == 1 ? new(ofNext[i], next[i], costs[0]) : new(ofCost[i], next[0], costs[i]);
        return outcomes;
    }
}
