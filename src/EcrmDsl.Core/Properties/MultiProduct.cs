using EcrmDsl.Diagnostics;
using EcrmDsl.Graphs;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Processes;

namespace EcrmDsl.Properties;

/// <summary>
/// A process that ends, and in which each part of a `multi(...)` is an expected total. A state also holds which parts are open, and
/// the step while a bounded one is. It ends when none is open, or by a choice that stands for staying in an end component for ever.
///
/// Guarantee: a policy that keeps the rewards to be lowered finite is sure to come to an end component where they pay nothing. There
/// no part can change but a reward to be raised, and going round first collects as much of that as any bound asks.
/// </summary>
internal sealed class MultiProduct : StateSpace
{
    public const int MostParts = 30;

    private const string Idle = "idle for ever";
    private const int End = 0;

    private readonly Mdp whole;
    private readonly MultiPart[] parts;
    private readonly Work work;
    private readonly KeyTable keys = new(2);
    private readonly Dictionary<int, int[]> resting = [];
    private readonly int bounded;
    private readonly int lastStep;
    private (StateVariable Variable, Func<int, long> Of)[] memory = [];

    private MultiProduct(Mdp whole, MultiPart[] parts, Work work)
    {
        (this.whole, this.parts, this.work, Columns) = (whole, parts, work, whole.States.Variables);
        bounded = parts.Select((part, i) => part.Steps is null ? 0 : 1 << i).Sum();
        lastStep = parts.Max(part => part.Steps) ?? 0;
    }

    public override int Count => keys.Count;

    public override IReadOnlyList<StateVariable> Variables => Columns;

    private IReadOnlyList<StateVariable> Columns { get; set; }

    private (int State, int Open, int Time) this[int node] =>
        ((int)keys[node][0], (int)keys[node][1], (int)(keys[node][1] >> 32));

    /// <summary>The part `own` is the model's amount, and the others are tracked. With −1, the model pays 1 as it ends.</summary>
    public static Mdp Of(Mdp whole, MultiPart[] parts, int own, int start, Work work) =>
        new MultiProduct(whole, parts, work).Explore(own, start);

    public override bool IsEnd(int state) => state == End;

    public override long Value(int state, int variable) =>
        variable - whole.States.Variables.Count is >= 0 and var extra
            ? memory[extra].Of(state)
            : whole.States.Value(this[state].State, variable);

    public override string Name(int state) =>
        state == End
            ? Ended
            : whole.States.Name(this[state].State)
                + string.Concat(memory.Select(one => $", {one.Variable.Name}={one.Variable.Text(one.Of(state))}"));

    private static bool Has(int set, int part) => (set >> part & 1) == 1;

    private Mdp Explore(int own, int start)
    {
        var (builder, outcomes) = (new MdpBuilder { EndsWhenTerminal = true }, new Growing<Outcome>());
        foreach (var name in whole.ActionNames.Skip(1))
            builder.Action(name);
        var (idle, sign, all) = (
            builder.Action(Idle),
            own < 0 || parts[own].SeeksMore ? -1 : 1,
            (1 << parts.Length) - 1
        );
        Outcome Step(int node, int choice, double probability, int next) =>
            new(
                probability,
                next,
                0
                    + sign
                        * (
                            own >= 0 ? Pays(own, node, choice)
                            : next == End ? 1
                            : 0
                        )
            );

        keys.Add([start, 0]);
        var first = Number(start, all, 0) is not End and var open ? open : keys.Add([start, all]);
        for (var node = first; node < Count; node++)
        {
            if (node % 4096 == 0)
                work.Report("posing", Numbers.Count(Count, "state"));
            var (state, before, time) = this[node];
            var after = Without(before, state, time, _ => true);
            foreach (var choice in whole.Choices(state))
            {
                var targets = whole.Rows.Values(whole.RowOf[choice]);
                var chances = whole.Rows.Probabilities(whole.RowOf[choice]);
                var steps = outcomes.Renew(targets.Length);
                for (var i = 0; i < steps.Length; i++)
                    steps[i] = Step(node, choice, chances[i], Number(targets[i], after, time + 1));
                builder.AddChoice(node, whole.ActionOf[choice], steps);
            }

            if ((before & bounded) == 0 && Resting(before)[state] >= 0)
                builder.AddChoice(node, idle, [Step(node, -1, 1, End)]);
            whole.Limits.Check(Limit.States, Count, "with what `multi` must remember, the model has", null);
            whole.Limits.Check(
                Limit.Transitions,
                builder.StoredEntries,
                "with what `multi` must remember, the model has",
                null
            );
        }

        int Choice(int state, int action) =>
            whole.Choices(state).FirstOrDefault(choice => whole.ActionOf[choice] == action, -1);
        builder.Trackers =
        [
            .. parts
                .Index()
                .Where(one => one.Index != own)
                .DistinctBy(one => one.Item.Name)
                .Select(one => new Tracker(one.Item.Name, (node, action) =>
                    Pays(one.Index, node, Choice(this[node].State, action))
                )),
        ];
        NameMemory();
        return builder.Build(this, [(first, 1)], sign < 0 ? Sense.Reward : Sense.Cost).Within(whole.Limits);
    }

    /// <summary>A probability pays 1 as a path that counts leaves the state that settles it. The choice −1 idles.</summary>
    private double Pays(int part, int node, int choice) =>
        this[node] is var (state, open, time) && Has(open, part)
            ? parts[part].Settled(state, time)
                ?? (
                    choice >= 0 ? parts[part].Rewards?[choice] ?? 0
                    : parts[part].IsNegated ? 1
                    : 0
                )
            : 0;

    /// <summary>Closes the parts that a state settles, where what they are owed passes a test.</summary>
    private int Without(int open, int state, int time, Func<double, bool> closes)
    {
        for (var part = 0; part < parts.Length; part++)
            open &= parts[part].Settled(state, time) is { } owed && closes(owed) ? ~(1 << part) : -1;
        return open;
    }

    private int Number(int state, int open, int time) =>
        Without(open, state, time, owed => owed == 0) is not 0 and var left
            ? keys.Add([state, (long)((left & bounded) == 0 ? lastStep : time) << 32 | (uint)left])
            : End;

    /// <summary>Each state's end component among the choices that settle no open part, and pay no reward that is to be lowered.</summary>
    private int[] Resting(int open) =>
        resting.TryGetValue(open, out var known)
            ? known
            : resting[open] = MaximalEndComponents
                .Among(
                    whole,
                    choice =>
                        Without(open, whole.Predecessors.StateOf[choice], 0, _ => true) == open
                        && !Array.Exists(parts, part =>
                            part is { IsEndless: true, SeeksMore: false } && part.Rewards![choice] > 0
                        ),
                    work
                )
                .Of;

    /// <summary>Only the memory that tells two states apart becomes a variable, so most policies read as those of the model itself.</summary>
    private void NameMemory()
    {
        string Unused(string name) => Columns.Any(variable => variable.Name == name) ? Unused(name + "_") : name;
        (StateVariable Variable, Func<int, long> Of)[] candidates =
        [
            (new(Unused("step"), 0, lastStep, null), node => this[node].Time),
            .. parts.Select(
                (_, part) =>
                    (
                        new StateVariable(Unused("part" + Numbers.Whole(part + 1)), 0, 1, ["open", "settled"]),
                        (Func<int, long>)(node => Has(this[node].Open, part) ? 0 : 1)
                    )
            ),
        ];
        int[] classes = [.. Enumerable.Range(1, Count - 1).Select(node => this[node].State)];
        var count = classes.Distinct().Count();
        foreach (var candidate in candidates.TakeWhile(_ => count < classes.Length))
        {
            var split = new KeyTable(2);
            for (var i = 0; i < classes.Length; i++)
                classes[i] = split.Add([classes[i], candidate.Of(i + 1)]);
            (memory, count) = (split.Count > count ? [.. memory, candidate] : memory, split.Count);
        }

        Columns = [.. Columns, .. memory.Select(one => one.Variable)];
    }
}
