using EcrmDsl.Generating;
using EcrmDsl.Graphs;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Planning;
using EcrmDsl.Processes;
using EcrmDsl.Queries;
using EcrmDsl.Units;

namespace EcrmDsl.Joining;

/// <summary>
/// The product of a small fleet's units, with just the choices that keep the limits of each step. Under `step` each unit's threshold is
/// a part of the state and the action, as in the paper's reformulation, so the product is solved for its mean.
/// </summary>
internal sealed class JointModel : ISequentialGenerator
{
    /// <summary>Tracked amounts that stand for `total` and `steps`. No name of a model has a space.</summary>
    public const string Total = "the total";
    private const string Steps = "the steps";

    private readonly FleetProblem problem;
    private readonly UnitMoves moves;
    private readonly Explorer explorer;
    private readonly int[] kinds;
    private readonly Unit[] members;

    /// <summary>A state's address has a digit for each member's state and column, and above those the time if it is held.</summary>
    private readonly long[] strides;
    private readonly List<long> addresses = [];
    private readonly Dictionary<long, int> numbers = [];

    /// <summary>Each action's moves, by the numbers of their names, and its own number.</summary>
    private readonly KeyTable actions;
    private readonly List<int> depths = [];

    private readonly Growing<long> nextAddresses = new();
    private readonly Growing<double> chances = new();
    private readonly Growing<int> next = new();

    /// <summary>The addresses to which no choice may lead, and the states that were found to have no choice.</summary>
    private readonly HashSet<long> avoided;
    private readonly List<int> deadEnds = [];

    private JointModel(FleetProblem problem, UnitMoves moves, HashSet<long> avoided)
    {
        this.avoided = avoided;
        this.problem = problem;
        this.moves = moves;
        kinds = problem.Roster.KindOf;
        members = Array.ConvertAll(kinds, kind => problem.Units[kind]);
        actions = new(2 * members.Length);
        IsTimed = HoldsTime(problem);
        strides = new long[members.Length + 1];
        strides[0] = 1;
        foreach (var (i, unit) in members.Index())
            strides[i + 1] = checked(strides[i] * unit.Columns * WidestStage(unit));

        explorer = Explorer.Unlimited(problem.Steps, "joining the units", problem.Work);
        Multiply(-1, i =>
            (
                [.. members[i].Mdp.Start.Select(one => one.State)],
                [.. members[i].Mdp.Start.Select(one => one.Probability)],
                members[i].FirstColumn
            )
        );
        NumberNext(0);
        List<(int, double)> start = [.. next.Span.ToArray().Zip(chances.Span.ToArray())];
        explorer.Run(this);

        var builder = explorer.Builder;
        builder.Final = problem.Steps is null ? null : Final;
        builder.Trackers = [.. problem.Tracked.Concat(Hidden()).Select(Tracking)];
        Mdp = builder
            .Build(new LabelledStates([.. Enumerable.Range(0, StateCount).Select(Name)]), start, problem.Fleet.Sense)
            .Within(problem.Fleet.Limits);
    }

    public Mdp Mdp { get; }

    public int StateCount => addresses.Count;

    public bool IsTimed { get; }

    public Query Query =>
        (problem.Fleet.Query with { Objective = problem.Objective.Neutral, Requirements = problem.Expected }).Rewriting(
            (quantity, factor) => (HiddenName(quantity) is { } name ? new Quantity.Tracked(name) : quantity, factor)
        );

    public Plan Plan => Plan.For(Mdp, Query);

    /// <summary>A warning of a dead end that only some policies would meet, and whose ways in are left out.</summary>
    public Diagnostic? AvoidedDeadEnd { get; private init; }

    /// <exception cref="EcrmException">Every policy can meet a dead end.</exception>
    public static JointModel Of(FleetProblem problem, UnitMoves moves)
    {
        var whole = new JointModel(problem, moves, []);
        if (whole.deadEnds is not [var first, ..])
            return whole;
        var nodes = whole.Nodes(first);
        var error = problem.DeadEnd(
            whole.depths[first],
            problem.Roster.InFileOrder.Select(i =>
                (problem.Roster.Names[i], whole.members[i].Mdp.StateName(nodes[i].State))
            )
        );
        var doomed = whole.Doomed();
        return Array.Exists(whole.Mdp.Start, start => doomed.Contains(whole.addresses[start.State]))
            ? throw error
            : new(problem, moves, doomed) { AvoidedDeadEnd = DeadEnds.Avoided(problem, error.Diagnostics[0]) };
    }

    /// <summary>Near a horizon, a choice is safe that would be doomed earlier.</summary>
    public static bool HoldsTime(FleetProblem problem) =>
        problem.LimitsVary
        || (problem.Steps is not null && problem.MayHaveDeadEnd)
        || Array.Exists(problem.Units, unit => unit.Mdp.IsTimed);

    /// <summary>The time of a state that holds it, and else 0.</summary>
    public int TimeOf(int state) => (int)(addresses[state] / strides[^1]);

    /// <summary>What an action uses of a limit in a state.</summary>
    public double Use(int state, int action, int limit) =>
        Sum(state, action, (member, choice) => members[member].Uses[choice * problem.Limits.Length + limit]);

    public void AddChoices(int state, MdpBuilder builder)
    {
        if (explorer.IsAtHorizon)
        {
            builder.AddTerminal(state, state, Final(state));
            return;
        }

        var nodes = Nodes(state);
        var options = nodes.Select((node, i) => moves.In(kinds[i], node.State)).ToArray();
        var before = builder.ChoiceCount;
        foreach (var picked in Feasible(options, TimeOf(state)))
            AddChoice(state, nodes, picked, builder);
        if (builder.ChoiceCount > before)
            return;
        deadEnds.Add(state);
        builder.AddTerminal(state, state, 0);
    }

    /// <summary>The addresses of the states from which every policy can reach a dead end.</summary>
    private HashSet<long> Doomed()
    {
        var doomed = deadEnds.Select(state => addresses[state]).ToHashSet();
        int[] safeChoices =
        [
            .. Enumerable.Range(0, StateCount).Select(state => Mdp.FirstChoice[state + 1] - Mdp.FirstChoice[state]),
        ];
        var predecessors = new Predecessors(Mdp);
        predecessors.Spread(deadEnds, choice =>
            --safeChoices[predecessors.StateOf[choice]] == 0 && doomed.Add(addresses[predecessors.StateOf[choice]])
        );
        return doomed;
    }

    private int WidestStage(Unit unit) =>
        Enumerable
            .Range(0, unit.Mdp.IsTimed ? problem.Steps!.Value + 1 : 1)
            .Select(unit.StageAt)
            .Max(stage => stage.EndState - stage.FirstState);

    private (int State, int Column)[] Nodes(int state)
    {
        var nodes = new (int, int)[members.Length];
        for (var i = 0; i < nodes.Length; i++)
        {
            var digit = (int)(addresses[state] % strides[i + 1] / strides[i]);
            nodes[i] = (
                members[i].StageAt(TimeOf(state)).FirstState + digit / members[i].Columns,
                digit % members[i].Columns
            );
        }
        return nodes;
    }

    /// <summary>Each way to pick a move for every member within the limits. The array is used again for the next.</summary>
    private IEnumerable<UnitMove[]> Feasible(UnitMove[][] options, int time)
    {
        var limits = problem.Limits.Length;
        double Use(int member, UnitMove move, int limit) => members[member].Uses[move.Choice * limits + limit];
        double[][] least =
        [
            .. options.Select(
                (own, i) => Enumerable.Range(0, limits).Select(limit => own.Min(move => Use(i, move, limit))).ToArray()
            ),
        ];
        var picked = new UnitMove[members.Length];

        IEnumerable<UnitMove[]> From(int member, double[] spare)
        {
            if (!Array.TrueForAll(spare, left => left >= 0))
                yield break;
            if (member == members.Length)
            {
                yield return picked;
                yield break;
            }
            foreach (var move in options[member])
            {
                picked[member] = move;
                foreach (
                    var whole in From(
                        member + 1,
                        [.. spare.Select((left, limit) => left - (Use(member, move, limit) - least[member][limit]))]
                    )
                )
                    yield return whole;
            }
        }

        return From(
            0,
            [
                .. Enumerable
                    .Range(0, limits)
                    .Select(limit =>
                        FleetProblem.Allowed(problem.Capacity(limit, time)) - least.Sum(own => own[limit])
                    ),
            ]
        );
    }

    private void AddChoice(int state, (int State, int Column)[] nodes, UnitMove[] picked, MdpBuilder builder)
    {
        Multiply(state, i =>
        {
            var mdp = members[i].Mdp;
            var row = mdp.RowOf[picked[i].Choice];
            return (mdp.Rows.Values(row).ToArray(), mdp.Rows.Probabilities(row).ToArray(), picked[i].Handed);
        });
        if (avoided.Count > 0 && avoided.Overlaps(nextAddresses.Span.ToArray()))
            return;
        NumberNext(depths[state] + 1);

        var cost = 0.0;
        Span<long> key = stackalloc long[2 * members.Length];
        foreach (var (i, unit) in members.Index())
        {
            cost +=
                unit.Costs[picked[i].Choice * unit.Columns + nodes[i].Column]
                + problem.Objective.Discount * unit.Charges[picked[i].Handed];
            key[2 * i] = unit.Mdp.ActionOf[picked[i].Choice];
            key[2 * i + 1] = picked[i].Handed;
        }

        var known = actions.Count;
        var action = 1 + actions.Add(key);
        if (actions.Count > known)
            builder.Action(
                JointNames.Join(
                    picked.Select(
                        (move, i) =>
                            (members[i].Mdp.ActionName(move.Choice), members[i].Columns == 1 ? (int?)null : move.Handed)
                    )
                )
            );
        builder.AddChoice(state, action, builder.AddRow(next.Span, chances.Span), builder.AddCertainCost(cost));
    }

    /// <summary>The product of the members' laws, which follows a state or, from −1, is the start.</summary>
    private void Multiply(int from, Func<int, (int[] States, double[] Chances, int Column)> lawOf)
    {
        var time = IsTimed && from >= 0 ? TimeOf(from) + 1 : 0;
        nextAddresses.Renew(1)[0] = time * strides[^1];
        chances.Renew(1)[0] = 1;
        foreach (var (i, unit) in members.Index())
        {
            var law = lawOf(i);
            var count = chances.Count;
            nextAddresses.Extend(count * (law.States.Length - 1));
            chances.Extend(count * (law.States.Length - 1));
            for (var outcome = law.States.Length - 1; outcome >= 0; outcome--)
            {
                var shift =
                    strides[i] * ((law.States[outcome] - unit.StageAt(time).FirstState) * unit.Columns + law.Column);
                for (var at = 0; at < count; at++)
                {
                    nextAddresses[outcome * count + at] = nextAddresses[at] + shift;
                    chances[outcome * count + at] = chances[at] * law.Chances[outcome];
                }
            }
        }
    }

    private void NumberNext(int depth)
    {
        var numbered = next.Renew(chances.Count);
        for (var at = 0; at < numbered.Length; at++)
        {
            if (numbers.TryGetValue(nextAddresses[at], out numbered[at]))
                continue;
            numbered[at] = numbers[nextAddresses[at]] = addresses.Count;
            addresses.Add(nextAddresses[at]);
            depths.Add(depth);
        }
    }

    private double Final(int state) =>
        Nodes(state).Select((node, i) => members[i].Closing[node.State * members[i].Columns + node.Column]).Sum();

    private string Name(int state)
    {
        var name = JointNames.Join(
            Nodes(state)
                .Select(
                    (node, i) =>
                        (
                            members[i].Mdp.StateName(node.State),
                            node.Column == members[i].FirstColumn ? (int?)null : node.Column
                        )
                )
        );
        return IsTimed ? JointNames.AtTime(TimeOf(state), name) : name;
    }

    private double Sum(int state, int action, Func<int, int, double> ofChoice) =>
        Nodes(state)
            .Select(
                (node, i) => ofChoice(i, members[i].Mdp.Process.ChoiceOf(node.State, (int)actions[action - 1][2 * i]))
            )
            .Sum();

    /// <summary>Under `step` the product's own cost holds the risk, so the plain total is tracked.</summary>
    private string? HiddenName(Quantity quantity) =>
        quantity is Quantity.Steps ? Steps
        : quantity is Quantity.Total && !problem.Objective.IsNeutral ? Total
        : null;

    private IEnumerable<string> Hidden() =>
        problem.Fleet.Query.Quantities.Append(new Quantity.Total()).Select(HiddenName).OfType<string>().Distinct();

    private Tracker Tracking(string name)
    {
        Quantity quantity = name switch
        {
            Total => new Quantity.Total(),
            Steps => new Quantity.Steps(),
            _ => new Quantity.Tracked(name),
        };
        var means = Array.ConvertAll(members, unit => unit.Amounts(quantity));
        var finals = Array.ConvertAll(members, unit => problem.Steps is null ? null : unit.FinalAmounts(quantity));
        return new(name, (state, action) => Sum(state, action, (member, choice) => means[member][choice]))
        {
            Final = Array.TrueForAll(finals, own => own is null)
                ? null
                : state => Nodes(state).Select((node, i) => finals[i]?[node.State] ?? 0).Sum(),
        };
    }
}
