using EcrmDsl.Diagnostics;
using EcrmDsl.Numerics;
using EcrmDsl.Processes;

namespace EcrmDsl.Models;

/// <summary>
/// Assembles one <see cref="Mdp"/>. Choices may come in any order of states; a state with none is terminal.
/// Readers check their input first, where they can name its place; the checks here are the last line.
/// </summary>
internal sealed class MdpBuilder
{
    private readonly List<string> actionNames = [Mdp.StayAction];
    private readonly Dictionary<string, int> actionIds = [];
    private readonly DistributionsBuilder<double> costs = new();
    private readonly Growing<Choice> choices = new();
    private readonly Dictionary<(int State, int Action), Outcome[]> joints = [];
    private readonly Growing<int> nextBuffer = new();
    private readonly Growing<double> costBuffer = new();
    private readonly Growing<double> weightBuffer = new();

    private DistributionsBuilder<int> rows = new();
    private IntervalsBuilder? intervals;
    private (Growing<double> Rates, Func<int, int, Events> EventsOf)? clock;

    private record struct Choice(int State, int Action, int Row, int Costs);

    /// <summary>How far the process was explored, if not to the end.</summary>
    public Timeline? Timeline { get; set; }

    /// <summary>What a state that is not terminal pays at a horizon; null if the model has no `final`.</summary>
    public Func<int, double>? Final { get; set; }

    public IReadOnlyList<Tracker> Trackers { get; set; } = [];

    public Dictionary<string, Lazy<bool[]>> Labels { get; } = [];

    /// <summary>How often a state and an action were observed, for a model that is fitted to a log.</summary>
    public Func<int, int, double>? Observations { get; set; }

    /// <inheritdoc cref="Process.EndsWhenTerminal"/>
    public bool EndsWhenTerminal { get; set; }

    /// <inheritdoc cref="Amount.SharedJoint"/>
    public Func<int, int, (Outcome[] Outcomes, double Shift)>? SharedJoint { get; set; }

    public int ChoiceCount => choices.Count;

    /// <summary>Entries of the distinct next-state and cost distributions: what the model's memory grows with.</summary>
    public long StoredEntries => (long)rows.Entries + costs.Entries;

    public void Reserve(long transitions) => rows.Reserve(transitions);

    /// <summary>For a model of many short rows and few amounts, whose size is known.</summary>
    public void ExpectSparse(int choiceCount, long transitions)
    {
        rows.Shares = false;
        rows.Reserve(transitions);
        choices.Reserve(choiceCount);
    }

    /// <summary>For a model whose choices each have one amount.</summary>
    public void ExpectCertain(int choiceCount)
    {
        choices.Reserve(choiceCount);
        costs.Reserve(choiceCount, choiceCount);
    }

    /// <summary>Takes over all the rows at once, in canonical form, and does not copy them.</summary>
    public void TakeRows(Distributions<int> whole) => rows = new(whole);

    /// <summary>Stores a cost that the caller has checked, and gives the number of its distribution.</summary>
    public int AddCertainCost(double cost) => costs.AddCertain(cost);

    /// <summary>Makes the time continuous. The rates are those of the choices that are not terminal, in the order of their states.</summary>
    public void SetRates(Growing<double> rates, Func<int, int, Events> eventsOf) => clock = (rates, eventsOf);

    /// <summary>The number of an action's name, from 1 up.</summary>
    public int Action(string name)
    {
        if (actionIds.TryAdd(name, actionNames.Count))
            actionNames.Add(name);
        return actionIds[name];
    }

    /// <summary>Gives a new builder the actions of another model, under the same numbers.</summary>
    public void CopyActions(Mdp source)
    {
        foreach (var name in source.ActionNames.Skip(1))
            Action(name);
    }

    public string ActionName(int action) => actionNames[action];

    public Dictionary<string, string[]> ArgumentNames { get; } = [];

    /// <summary>Stores a distribution of next states, in any order and with repeats, and gives its number.</summary>
    public int AddRow(ReadOnlySpan<int> next, ReadOnlySpan<double> probabilities)
    {
        CheckProbabilities(probabilities);
        return probabilities is [1.0] ? rows.AddCanonical(next, probabilities) : rows.Add(next, probabilities);
    }

    /// <summary>Stores a row that is in canonical form already, so that several threads can prepare rows.</summary>
    public int AddCanonicalRow(ReadOnlySpan<int> next, ReadOnlySpan<double> probabilities) =>
        rows.AddCanonical(next, probabilities);

    /// <summary>Stores a distribution of costs, in any order and with repeats, and gives its number.</summary>
    public int AddCosts(ReadOnlySpan<double> values, ReadOnlySpan<double> probabilities)
    {
        CheckProbabilities(probabilities);
        foreach (var cost in values)
        {
            if (!(Math.Abs(cost) <= Mdp.LargestAllowedCost))
                throw new EcrmException(
                    "E411",
                    $"a cost is {Numbers.Short(cost)}",
                    "costs must be finite, and at most 1e100 in size"
                );
        }

        return values.ContainsAnyExcept(values[0]) ? costs.Add(values, probabilities) : costs.AddCertain(values[0]);
    }

    /// <summary>Adds a choice by its two marginals; <see cref="Build"/> then needs a source for the joint.</summary>
    public void AddChoice(int state, int action, int row, int costDistribution) =>
        choices.Add(new(state, action, row, costDistribution));

    /// <summary>Makes a state terminal: it pays a final cost, and moves on to a state where nothing more happens.</summary>
    public void AddTerminal(int state, int next, double final) =>
        AddChoice(state, 0, AddRow([next], [1]), AddCosts([final], [1]));

    /// <summary>Adds a choice by its outcomes, and gives its number in this builder.</summary>
    public int AddChoice(int state, int action, ReadOnlySpan<Outcome> outcomes)
    {
        choices.Add(Store(state, action, outcomes));
        return choices.Count - 1;
    }

    /// <summary>Gives a choice intervals of probabilities. The choice itself must be added with their centre.</summary>
    public void AddIntervals(int state, int action, ReadOnlySpan<BoundedOutcome> outcomes) =>
        (intervals ??= new()).Add(state, action, outcomes);

    /// <summary>The outcomes of a choice that was added by its outcomes.</summary>
    public Outcome[] OutcomesOf(int choice)
    {
        var (state, action, row, cost) = choices[choice];
        return JointLaws.Product(
            rows.Values(row),
            rows.Probabilities(row),
            costs.Values(cost),
            costs.Probabilities(cost)
        ) ?? joints[(state, action)];
    }

    public void Replace(int choice, ReadOnlySpan<Outcome> outcomes) =>
        choices[choice] = Store(choices[choice].State, choices[choice].Action, outcomes);

    /// <summary>Gives state s the number order[s] in everything added so far. No choice may follow.</summary>
    public void Renumber(int[] order, Work work)
    {
        Chunks.For(work, rows.Count, 4.0 * rows.Entries, (from, to) =>
        {
            for (var row = from; row < to; row++)
            {
                foreach (ref var next in rows.Values(row))
                    next = order[next];
                DistributionsBuilder<int>.Sort(rows.Values(row), rows.Probabilities(row));
            }
        });

        foreach (ref var choice in choices.Span)
            choice.State = order[choice.State];
        intervals?.Renumber(order);
        var stored = joints.ToArray();
        joints.Clear();
        foreach (var ((state, action), outcomes) in stored)
        {
            foreach (ref var outcome in outcomes.AsSpan())
                outcome = outcome with { Next = order[outcome.Next] };
            joints[(order[state], action)] = JointLaws.Merged(outcomes);
        }
    }

    /// <summary>Puts each state's choices in the order of their actions' names. No choice may follow.</summary>
    public void SortActions(IComparer<string> order)
    {
        var position = new int[actionNames.Count];
        foreach (var choice in choices.Span)
            position[choice.Action]++;
        var taken = 0;
        foreach (var action in Enumerable.Range(0, position.Length).OrderBy(action => actionNames[action], order))
        {
            var count = position[action];
            position[action] = taken;
            taken += count;
        }
        foreach (var choice in choices.Span.ToArray())
            choices[position[choice.Action]++] = choice;
    }

    /// <param name="states">The names of all states.</param>
    /// <param name="start">The start distribution; null makes all states equally likely.</param>
    /// <param name="sense">How values are shown.</param>
    /// <param name="joint">Gives the outcomes of a state and an action added by marginals. It must be pure and thread-safe.</param>
    public Mdp Build(
        StateSpace states,
        IEnumerable<(int State, double Probability)>? start,
        Sense sense,
        Func<int, int, Outcome[]>? joint = null
    )
    {
        if (states.Count == 0)
            throw new EcrmException("E412", "the model has no states");
        var firstChoice = CountChoices(states.Count);
        var builtRows = rows.Build();
        var builtCosts = costs.Build();
        if (builtRows.AllValues.AsSpan(0, builtRows.Entries).ContainsAnyExceptInRange(0, states.Count - 1))
            throw new EcrmException(
                "E413",
                $"an outcome leads to a state that is not among the model's {Numbers.Count(states.Count, "state")}"
            );

        var actionOf = Large.Zeroed<int>(choices.Count);
        var rowOf = Large.Zeroed<int>(choices.Count);
        var costsOf = Large.Zeroed<int>(choices.Count);
        int[] free = [.. firstChoice];
        var meanCost = Large.Zeroed<double>(choices.Count);
        var least = double.PositiveInfinity;
        var greatest = double.NegativeInfinity;
        foreach (var (state, action, row, cost) in choices.Span)
        {
            var k = free[state]++;
            actionOf[k] = action;
            rowOf[k] = row;
            costsOf[k] = cost;
            var values = builtCosts.Values(cost);
            meanCost[k] = Risk.Mean(values, builtCosts.Probabilities(cost));
            least = Math.Min(least, values[0]);
            greatest = Math.Max(greatest, values[^1]);
        }

        var stored = joints;
        var final = Final;
        var isTimed = Timeline is { InState: true };
        Clock? ClockOf(int[] actions)
        {
            if (clock is not { } timing)
                return null;
            var rates = new double[actions.Length];
            var taken = 0;
            for (var choice = 0; choice < rates.Length; choice++)
            {
                if (actions[choice] != 0)
                    rates[choice] = timing.Rates[taken++];
            }

            return new(rates, timing.EventsOf);
        }

        double AtHorizon(int state) =>
            actionOf[firstChoice[state]] == 0 ? meanCost[firstChoice[state]]
            : isTimed ? 0
            : final(state);
        var mdp = new Mdp(
            new Process
            {
                States = states,
                ActionNames = [.. actionNames],
                ArgumentNames = ArgumentNames,
                FirstChoice = firstChoice,
                ActionOf = actionOf,
                Rows = builtRows,
                RowOf = rowOf,
                Start = StartOf(start, states.Count),
                Cost = new()
                {
                    Sense = sense,
                    Laws = builtCosts,
                    LawOf = costsOf,
                    Means = meanCost,
                    Range = new(least, greatest),
                    Joint = joint ?? ((state, action) => stored[(state, action)]),
                    SharedJoint = SharedJoint,
                    Final = final is null ? null : new(() => [.. Enumerable.Range(0, states.Count).Select(AtHorizon)]),
                },
                Trackers = Trackers,
                Labels = Labels,
                Timeline = Timeline,
                Clock = ClockOf(actionOf),
                EndsWhenTerminal = EndsWhenTerminal,
                EndCount = Enumerable.Range(0, states.Count).Count(states.IsEnd),
                Observations = Observations is not { } seen
                    ? null
                    :
                    [
                        .. Enumerable
                            .Range(0, states.Count)
                            .SelectMany(state =>
                                actionOf[firstChoice[state]..firstChoice[state + 1]]
                                    .Select(action => action == 0 ? 0 : seen(state, action))
                            ),
                    ],
            }
        );
        return intervals is null ? mdp : new(mdp.Process.With(intervals.Build(mdp)));
    }

    private Choice Store(int state, int action, ReadOnlySpan<Outcome> outcomes)
    {
        var next = nextBuffer.Renew(outcomes.Length);
        var amounts = costBuffer.Renew(next.Length);
        var weights = weightBuffer.Renew(next.Length);
        for (var i = 0; i < next.Length; i++)
            (weights[i], next[i], amounts[i]) = outcomes[i];

        var choice = new Choice(state, action, AddRow(next, weights), AddCosts(amounts, weights));
        if (rows.Values(choice.Row).Length > 1 && costs.Values(choice.Costs).Length > 1)
            joints[(state, action)] = JointLaws.Merged(outcomes);
        return choice;
    }

    /// <summary>Gives terminal states their one choice, and finds where each state's choices begin.</summary>
    private int[] CountChoices(int stateCount)
    {
        var first = new int[stateCount + 1];
        foreach (var choice in choices.Span)
            first[choice.State + 1]++;
        for (var state = 0; state < stateCount; state++)
        {
            if (first[state + 1] == 0)
            {
                AddChoice(state, 0, rows.Add([state], [1]), costs.AddCertain(0));
                first[state + 1] = 1;
            }

            first[state + 1] += first[state];
        }

        return first;
    }

    private static (int, double)[] StartOf(IEnumerable<(int State, double Probability)>? start, int stateCount)
    {
        if (start is null)
            return [.. Enumerable.Range(0, stateCount).Select(state => (state, 1.0 / stateCount))];
        var states = new Growing<int>();
        var weights = new Growing<double>();
        foreach (var (state, probability) in start)
        {
            if ((uint)state >= stateCount)
                throw new EcrmException(
                    "E413",
                    $"the start is not among the model's {Numbers.Count(stateCount, "state")}"
                );
            states.Add(state);
            weights.Add(probability);
        }

        CheckProbabilities(weights.Span);
        var canonical = new DistributionsBuilder<int>();
        canonical.Add(states.Span, weights.Span);
        return [.. canonical.Values(0).ToArray().Zip(canonical.Probabilities(0).ToArray())];
    }

    public static void CheckProbabilities(ReadOnlySpan<double> probabilities)
    {
        var total = 0.0;
        foreach (var probability in probabilities)
            total +=
                probability >= 0
                    ? probability
                    : throw new EcrmException("E410", $"a probability is {Numbers.Short(probability)}");

        // Each of an action's draws may miss 1 by the slack, and their errors multiply.
        if (!(Math.Abs(total - 1) <= 1000 * Mdp.ProbabilitySlack))
            throw new EcrmException("E410", $"probabilities add up to {Numbers.Short(total)}, not 1");
    }
}
