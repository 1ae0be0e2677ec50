using EcrmDsl.Chains;
using EcrmDsl.Generating;
using EcrmDsl.Graphs;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Policies;
using EcrmDsl.Processes;

namespace EcrmDsl.Requirements;

/// <summary>Where a mix of policies can be: a state, with all that the policies remember there.</summary>
/// <param name="State">A state of the problem.</param>
/// <param name="Time">The time, under a finite horizon; else 0.</param>
/// <param name="Carried">The threshold that the last step handed on; NaN at the first step of policies that hand any on.</param>
/// <param name="Picked">The policy that a coin at the start has picked, or <see cref="NonePicked"/>.</param>
internal readonly record struct Situation(int State, int Time, double Carried, int Picked)
{
    public const int NonePicked = -1;

    public bool IsFirstStep => double.IsNaN(Carried);
}

/// <summary>What a policy does in a situation: the problem's choice, the threshold that it hands on, and the policy that is picked from then on.</summary>
internal readonly record struct Move(int Choice, double Handed, int Picked);

/// <summary>Finds the nodes and the moves of a <see cref="Support"/>, by asking every policy what it does in each situation that is reached.</summary>
internal sealed class SupportGenerator : StateSpace, ISequentialGenerator
{
    /// <summary>In a policy's table, at a node where another policy was picked.</summary>
    public const int NoMove = -1;

    /// <summary>Stands for the end in a row, until the number of nodes is known.</summary>
    private const int UnnumberedEnd = -1;

    /// <summary>Above this many transitions, copying the problem's rows costs more than keeping states that are never reached.</summary>
    private const int WorthSharing = 500_000;

    private readonly Mdp mdp;
    private readonly int? steps;
    private readonly Work work;
    private readonly IReadOnlyList<Policy> policies;
    private readonly bool keepsApart;
    private readonly bool[]? hasEnded;

    /// <summary>Numbers the situations. Where each is only a state, the faster <see cref="nodeOfState"/> does.</summary>
    private readonly KeyTable? keys;

    /// <summary>For each state, one more than its node.</summary>
    private readonly int[] nodeOfState;

    /// <summary>A row for each move. It is null if the nodes are all the problem's states, so that its own rows serve.</summary>
    private readonly ChainBuilder? rows;

    private bool hasEndNode;
    private int action;
    private int unitCost;

    public SupportGenerator(ConstrainedProblem problem, IReadOnlyList<Policy> policies, bool keepsApart)
    {
        var objective = problem.Objective;
        mdp = problem.Mdp;
        steps = objective.Horizon.Steps;
        work = problem.Work;
        this.policies = policies;
        this.keepsApart = keepsApart;
        hasEnded = objective.RunsUntilEnd ? mdp.Endings.HasEnded : null;
        Tables = [.. policies.Select(_ => new Growing<int>())];
        Remembers = keepsApart || policies.Any(policy => policy.UsesThresholds) || !objective.IsNeutral;
        keys = Remembers || steps is not null ? new(3) : null;
        nodeOfState = new int[keys is null ? mdp.StateCount : 0];
        var sharesRows = keys is null && objective.IsDiscountedForEver && mdp.Rows.Entries > WorthSharing;
        rows = sharesRows ? null : new();
    }

    /// <summary>Whether a number is handed from step to step.</summary>
    public bool Remembers { get; }

    /// <summary>By node.</summary>
    public Growing<Situation> Situations { get; } = new();

    /// <summary>By choice of the support.</summary>
    public Growing<Move> Moves { get; } = new();

    /// <summary>For each policy, its move at each node.</summary>
    public Growing<int>[] Tables { get; }

    /// <summary>Without the end, which gets the next number once all situations are known.</summary>
    public int StateCount => Situations.Count;

    public override int Count => StateCount + (hasEndNode ? 1 : 0);

    public override IReadOnlyList<StateVariable> Variables => mdp.States.Variables;

    public override bool IsEnd(int state) => state == StateCount;

    public override long Value(int state, int variable) =>
        IsEnd(state) ? 0 : mdp.States.Value(Situations[state].State, variable);

    public override string Name(int state) => IsEnd(state) ? Ended : mdp.StateName(Situations[state].State);

    /// <summary>Every move costs 1, and with `ends` a last node is free. That is how the solvers know the end.</summary>
    public Mdp Explore(bool ends)
    {
        // A node is far smaller than a state of a model, so four times as many are allowed.
        var explorer = Explorer.OfProduct(
            4 * mdp.Limits[Limit.States],
            long.MaxValue,
            null,
            "mixing the policies",
            work,
            limit => mdp.Limits.Exceeded(limit, "the best policy with its memory has")
        );
        var builder = explorer.Builder;
        action = builder.Action("follow");
        unitCost = builder.AddCertainCost(1);
        if (rows is null)
            NumberAllStates();
        else if (steps is null)
            rows.Reserve(mdp.TransitionCount / mdp.MostActions * 21 / 20);
        var start = Array.ConvertAll(mdp.Start, one =>
            Number(one.State, 0, Remembers ? double.NaN : 0, Situation.NonePicked)
        );
        explorer.Run(this);
        if (ends)
            AddEnd(builder);
        builder.TakeRows(rows is null ? mdp.Rows : WithEndNumbered(rows.Build()));
        var chances = start.Zip(mdp.Start, (node, one) => (node == UnnumberedEnd ? StateCount : node, one.Probability));
        return builder.Build(this, chances, Sense.Cost).Within(mdp.Limits);
    }

    /// <summary>Policies that make the same move share one choice.</summary>
    public void AddChoices(int state, MdpBuilder builder)
    {
        var at = Situations[state];
        var firstMove = Moves.Count;
        for (var policy = 0; policy < policies.Count; policy++)
        {
            if (at.Picked != Situation.NonePicked && at.Picked != policy)
            {
                Tables[policy].Add(NoMove);
                continue;
            }

            var move = MoveOf(policy, at);
            var known = Moves.Span[firstMove..].IndexOf(move);
            Tables[policy].Add(known >= 0 ? firstMove + known : Moves.Count);
            if (known >= 0)
                continue;
            builder.AddChoice(state, action, RowOf(move, at), unitCost);
            Moves.Add(move);
        }
    }

    private Move MoveOf(int index, Situation at)
    {
        var policy = policies[index];
        var rule = at.IsFirstStep
            ? policy.FirstStepRule(at.State, at.Time)
            : policy.LaterRule(at.State, at.Carried, at.Time);
        var decision = policy.Decisions(rule)[0];
        return new(decision.Choice, policy.Laws.Values(decision.Law)[0], keepsApart ? index : Situation.NonePicked);
    }

    /// <summary>Numbers the situations that a move leads to.</summary>
    private int RowOf(Move move, Situation at)
    {
        var row = mdp.RowOf[move.Choice];
        if (rows is null)
            return row;
        var next = mdp.Rows.Values(row);
        var probabilities = mdp.Rows.Probabilities(row);
        for (var i = 0; i < next.Length; i++)
            rows.Add(Number(next[i], at.Time + 1, move.Handed, move.Picked), probabilities[i]);
        rows.EndRow();
        return rows.Count - 1;
    }

    private int Number(int state, int time, double carried, int picked)
    {
        if (hasEnded?[state] == true || time == steps)
            return UnnumberedEnd;
        time = steps is null ? 0 : time;
        if (keys is null && nodeOfState[state] == 0)
            nodeOfState[state] = StateCount + 1;
        var node = keys?.Add([(long)time << 32 | (uint)state, BitConverter.DoubleToInt64Bits(carried), picked])
            ?? nodeOfState[state] - 1;
        if (node == StateCount)
            Situations.Add(new(state, time, carried, picked));
        return node;
    }

    private void NumberAllStates()
    {
        for (var state = 0; state < mdp.StateCount; state++)
            Number(state, 0, 0, Situation.NonePicked);
    }

    private void AddEnd(MdpBuilder builder)
    {
        hasEndNode = true;
        rows!.Add(UnnumberedEnd, 1);
        rows.EndRow();
        builder.AddChoice(StateCount, action, rows.Count - 1, builder.AddCertainCost(0));
        foreach (var table in Tables)
            table.Add(Moves.Count);
    }

    /// <summary>Rows are sorted, so the end stands first in a row until it has its number, and last after that.</summary>
    private Distributions<int> WithEndNumbered(Distributions<int> built)
    {
        for (var row = 0; row < built.Count; row++)
        {
            var next = built.AllValues.AsSpan(built.Starts[row], built.Length(row));
            if (next[0] != UnnumberedEnd)
                continue;
            next[0] = StateCount;
            DistributionsBuilder<int>.Sort(next, built.AllProbabilities.AsSpan(built.Starts[row], next.Length));
        }

        return built;
    }
}
