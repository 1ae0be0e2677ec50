using EcrmDsl.Diagnostics;
using EcrmDsl.Generating;
using EcrmDsl.Graphs;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Processes;

namespace EcrmDsl.Properties;

/// <summary>
/// A process in which each part of a `multi(...)` is an expected total. A state also holds which parts are open, and the step while
/// a bounded one is. It ends when none is open, or by a choice that stands for staying in an end component for ever.
///
/// Guarantee: a policy that keeps the rewards to be lowered finite is sure to come to an end component where they pay nothing. There
/// no part can change but a reward to be raised, which is infinite if the component pays any of it or its goal is still missed.
///
/// With a part in the long run, the process never ends, and each part is an average. A probability pays 1 in every step for as long
/// as the path so far counts.
/// </summary>
internal sealed class MultiProduct : StateSpace, ISequentialGenerator
{
    public const int MostParts = 30;

    private const string Idle = "idle for ever";
    private const int End = 0;

    private readonly Mdp whole;
    private readonly MultiPart[] parts;
    private readonly Work work;

    /// <summary>The part that is the model's own amount; −1 for none.</summary>
    private readonly int own;
    private readonly Growing<Outcome> outcomes = new();
    private readonly KeyTable keys = new(2);
    private readonly Dictionary<int, RestingPlaces> resting = [];
    private readonly int bounded;
    private readonly int lastStep;
    private readonly bool isLongRun;
    private (StateVariable Variable, Func<int, long> Of)[] memory = [];

    private MultiProduct(Mdp whole, MultiPart[] parts, int own, Work work)
    {
        this.whole = whole;
        this.own = own;
        this.parts = parts;
        this.work = work;
        Columns = whole.States.Variables;
        bounded = parts.Select((part, i) => part.Steps is null ? 0 : 1 << i).Sum();
        lastStep = parts.Max(part => part.Steps) ?? 0;
        isLongRun = Array.Exists(parts, part => part.IsLongRun);
    }

    public override int Count => keys.Count;

    int INextStateGenerator.StateCount => Count;

    public override IReadOnlyList<StateVariable> Variables => Columns;

    /// <summary>Turns the own part into a cost.</summary>
    private int Sign => own < 0 || parts[own].SeeksMore ? -1 : 1;

    private IReadOnlyList<StateVariable> Columns { get; set; }

    /// <summary>`Open` has a bit for each part that is not settled, and in the long run `Won` one for each probability that counts.</summary>
    private (int State, int Open, int Won, int Time) this[int node] =>
        ((int)keys[node][0], (int)keys[node][1], (int)(keys[node][0] >> 32), (int)(keys[node][1] >> 32));

    /// <summary>The part `own` is the model's amount, and the others are tracked. With −1, the model's value is 1.</summary>
    /// <exception cref="EcrmException">A reward to be maximised can be infinite.</exception>
    public static Mdp Of(Mdp whole, MultiPart[] parts, int own, int start, Work work)
    {
        var product = new MultiProduct(whole, parts, own, work);
        var mdp = product.Explore(start);
        product.RefuseInfiniteMaxima(mdp);
        return mdp;
    }

    public override bool IsEnd(int state) => state == End;

    public override long Value(int state, int variable) =>
        variable < whole.States.Variables.Count
            ? whole.States.Value(this[state].State, variable)
            : memory[variable - whole.States.Variables.Count].Of(state);

    public override string Name(int state) =>
        state == End
            ? Ended
            : whole.States.Name(this[state].State)
                + string.Concat(memory.Select(one => $", {one.Variable.Name}={one.Variable.Text(one.Of(state))}"));

    private static bool Has(int set, int part) => (set >> part & 1) == 1;

    void ISequentialGenerator.AddChoices(int node, MdpBuilder builder)
    {
        if (node == End)
            return;
        var (state, before, won, time) = this[node];
        var after = Without(before, state, time, _ => true);
        foreach (var choice in whole.Choices(state))
        {
            var targets = whole.Rows.Values(whole.RowOf[choice]);
            var chances = whole.Rows.Probabilities(whole.RowOf[choice]);
            var steps = outcomes.Renew(targets.Length);
            for (var i = 0; i < steps.Length; i++)
                steps[i] = Step(node, choice, chances[i], Number(targets[i], after, won, time + 1));
            builder.AddChoice(node, whole.ActionOf[choice], steps);
        }

        if (!isLongRun && (before & bounded) == 0 && Resting(before).ComponentOf[state] >= 0)
            builder.AddChoice(node, builder.Action(Idle), [Step(node, -1, 1, End)]);
    }

    private Outcome Step(int node, int choice, double probability, int next)
    {
        var amount =
            own >= 0 ? Pays(own, node, choice)
            : next == End || isLongRun ? 1
            : 0;

        // An infinite amount is refused afterwards, unless no policy that keeps the bounds finite can get to it.
        return new(probability, next, double.IsFinite(amount) ? 0 + Sign * amount : 0);
    }

    private Mdp Explore(int start)
    {
        var limits = whole.Limits;
        var explorer = Explorer.OfProduct(
            limits[Limit.States],
            limits[Limit.Transitions],
            null,
            "posing",
            work,
            limit => limits.Exceeded(limit, "with what `multi` must remember, the model has")
        );
        var builder = explorer.Builder;
        builder.EndsWhenTerminal = true;
        builder.CopyActions(whole);
        builder.Action(Idle);

        // The end comes first.
        keys.Add([start, 0]);
        var all = (1 << parts.Length) - 1;
        var first = Number(start, all, 0, 0);
        if (first == End)
            first = keys.Add([start, all]);
        explorer.Run(this);
        builder.Trackers =
        [
            .. parts
                .Index()
                .Where(one => one.Index != own)
                .DistinctBy(one => one.Item.Name)
                .Select(one => new Tracker(one.Item.Name, (node, action) =>
                    Pays(one.Index, node, ChoiceOf(node, action))
                )),
        ];
        NameMemory();
        return builder.Build(this, [(first, 1)], Sign < 0 ? Sense.Reward : Sense.Cost).Within(whole.Limits);
    }

    private void RefuseInfiniteMaxima(Mdp mdp)
    {
        foreach (
            var (i, part) in parts.Index().Where(one => one.Item is { Bound: null, SeeksMore: true, IsEndless: true })
        )
        {
            var isSafe = mdp.Endings.IsSafe;
            var isReached = StateGraph.Reached(mdp, isSafe);
            foreach (var (choice, node) in mdp.Predecessors.StateOf.Index())
            {
                if (
                    node != End
                    && isReached[node]
                    && isSafe[choice]
                    && !double.IsFinite(Pays(i, node, ChoiceOf(node, mdp.ActionOf[choice])))
                )
                    throw MultiObjective.InfiniteMaximum(part, $"in state {whole.StateName(this[node].State)}");
            }
        }
    }

    /// <summary>The model's own choice for an action; −1 for idling.</summary>
    private int ChoiceOf(int node, int action) => whole.Process.ChoiceOf(this[node].State, action);

    /// <summary>A probability pays 1 as a path that counts leaves the state that settles it. The choice −1 idles.</summary>
    private double Pays(int index, int node, int choice)
    {
        var (state, open, won, time) = this[node];
        var part = parts[index];
        if (!Has(open, index))
            return Has(won, index) ? 1 : 0;
        if (part.Settled(state, time) is { } owed)
            return owed;
        if (part.Rewards is null)
            return part.IsNegated && (choice < 0 || isLongRun) ? 1 : 0;
        if (choice >= 0)
            return part.Rewards[choice];
        var places = Resting(open);
        return part.IsUntilGoal || places.Paying.Contains((places.ComponentOf[state], index))
            ? double.PositiveInfinity
            : 0;
    }

    /// <summary>Closes the parts that a state settles, where what they are owed passes a test.</summary>
    private int Without(int open, int state, int time, Func<double, bool> closes)
    {
        for (var part = 0; part < parts.Length; part++)
        {
            if (parts[part].Settled(state, time) is { } owed && closes(owed))
                open &= ~(1 << part);
        }

        return open;
    }

    private int Number(int state, int open, int won, int time)
    {
        var left = Without(open, state, time, owed => owed == 0);
        if (isLongRun)
        {
            var unsettled = Without(left, state, time, _ => true);
            won |= left & ~unsettled;
            left = unsettled;
        }

        var step = (left & bounded) == 0 ? lastStep : time;
        return left == 0 ? End : keys.Add([(long)won << 32 | (uint)state, (long)step << 32 | (uint)left]);
    }

    private RestingPlaces Resting(int open)
    {
        if (resting.TryGetValue(open, out var known))
            return known;
        var stateOf = whole.Predecessors.StateOf;
        var totals = parts.Index().Where(one => Has(open, one.Index) && one.Item.IsEndless).ToList();
        bool IsRestful(int choice) =>
            Without(open, stateOf[choice], 0, _ => true) == open
            && totals.TrueForAll(one =>
                one.Item.SeeksMore || (!one.Item.IsUntilGoal && one.Item.Rewards![choice] == 0)
            );
        var components = MaximalEndComponents.Among(whole, IsRestful, work);
        var paying = Predecessors
            .Members(components.Inside)
            .SelectMany(choice =>
                totals
                    .Where(one => one.Item.Rewards![choice] > 0)
                    .Select(one => (components.Of[stateOf[choice]], one.Index))
            );
        return resting[open] = new(components.Of, [.. paying]);
    }

    /// <summary>Only the memory that tells two states apart becomes a variable, so most policies read as those of the model itself.</summary>
    private void NameMemory()
    {
        string Unused(string name) => Columns.Any(variable => variable.Name == name) ? Unused(name + "_") : name;
        string[] stages = isLongRun ? ["open", "missed", "met"] : ["open", "settled"];
        long Stage(int node, int part) =>
            Has(this[node].Open, part) ? 0
            : Has(this[node].Won, part) ? 2
            : 1;
        List<(StateVariable Variable, Func<int, long> Of)> candidates =
        [
            (new(Unused("step"), 0, lastStep, null), node => this[node].Time),
        ];
        foreach (var part in Enumerable.Range(0, parts.Length))
            candidates.Add(
                (new(Unused("part" + Numbers.Whole(part + 1)), 0, stages.Length - 1, stages), node => Stage(node, part))
            );

        int[] classes = [.. Enumerable.Range(1, Count - 1).Select(node => this[node].State)];
        var count = classes.Distinct().Count();
        foreach (var candidate in candidates.TakeWhile(_ => count < classes.Length))
        {
            var split = new KeyTable(2);
            for (var i = 0; i < classes.Length; i++)
                classes[i] = split.Add([classes[i], candidate.Of(i + 1)]);
            if (split.Count > count)
                memory = [.. memory, candidate];
            count = split.Count;
        }

        Columns = [.. Columns, .. memory.Select(one => one.Variable)];
    }

    /// <summary>The end components in which a policy may stay while some parts are open: it settles none, and no total to be lowered grows.</summary>
    /// <param name="ComponentOf">By state; −1 outside them.</param>
    /// <param name="Paying">Each component with the parts whose rewards it pays.</param>
    private sealed record RestingPlaces(int[] ComponentOf, HashSet<(int Component, int Part)> Paying);
}
