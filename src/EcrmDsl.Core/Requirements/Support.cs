using EcrmDsl.Chains;
using EcrmDsl.Evaluating;
using EcrmDsl.Graphs;
using EcrmDsl.Measures.Step;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Policies;
using EcrmDsl.Processes;

namespace EcrmDsl.Requirements;

/// <summary>Where a mix of policies can be.</summary>
/// <param name="State">A state of the problem.</param>
/// <param name="Time">The time, under a finite horizon; else 0.</param>
/// <param name="Carried">The threshold that the last step handed on; NaN at the first step of policies that hand any on.</param>
/// <param name="Plan">The policy that a coin at the start has picked; −1 if any may act.</param>
internal readonly record struct Situation(int State, int Time, double Carried, int Plan);

/// <summary>What a policy does in a situation: the problem's choice, the threshold that it hands on, and the plan that then holds.</summary>
internal readonly record struct Move(int Choice, double Handed, int Plan);

/// <summary>
/// The model that some policies without coins span. Its states, called nodes, are the situations that they can reach when any may
/// take over from any other, and its choices are their moves. There each policy is a plain table, and every sum is a mean without
/// a horizon: a finite one becomes a process that ends.
/// </summary>
internal sealed class Support
{
    /// <summary>Stands for the end until the number of nodes is known.</summary>
    private const int Ended = -1;

    private const int WorthSharing = 500_000;

    private readonly ConstrainedProblem problem;
    private readonly IReadOnlyList<Policy> policies;
    private readonly bool keepsApart;
    private readonly bool[]? hasEnded;
    private readonly Growing<Situation> situations = new();
    private readonly Growing<Move> moves = new();
    private readonly ChainBuilder room = new();

    /// <summary>Whether the nodes are all the problem's states, with its own rows. That spares a large model the copy.</summary>
    private readonly bool sharesRows;

    /// <summary>Numbers the situations, unless each is only a state.</summary>
    private readonly KeyTable? keys;

    /// <summary>For each state, one more than its node, where situations are only states.</summary>
    private readonly int[] nodeOfState;

    /// <summary>For each policy, its move at each node; −1 where another's plan holds.</summary>
    private readonly Growing<int>[] tables;

    /// <summary>With `keepsApart`, a coin at the start picks one of the policies for good.</summary>
    public Support(ConstrainedProblem problem, IReadOnlyList<Policy> policies, bool keepsApart)
    {
        this.problem = problem;
        this.policies = policies;
        this.keepsApart = keepsApart;
        hasEnded = problem.Objective.RunsUntilEnd ? problem.Mdp.Endings.HasEnded : null;
        tables = [.. policies.Select(_ => new Growing<int>())];
        Objective = Steps is null ? problem.Objective.Neutral : new(1);
        Remembers = keepsApart || policies.Any(policy => policy.UsesThresholds) || !problem.Objective.IsNeutral;
        keys = Remembers || Steps is not null ? new(3) : null;
        nodeOfState = new int[keys is null ? problem.Mdp.StateCount : 0];
        sharesRows = keys is null && Objective.IsDiscountedForEver && problem.Mdp.Rows.Entries > WorthSharing;
        for (var state = 0; sharesRows && state < problem.Mdp.StateCount; state++)
            Number(state, 0, 0, -1);
        Mdp = Explore();
        Sums =
        [
            .. problem.Sums.Select(
                (sum, i) => new Linear(sum.Constant, PerMove(sum.Means, i == 0 && problem.CountsOwn))
            ),
        ];
    }

    public Mdp Mdp { get; }

    public Objective Objective { get; }

    public Linear[] Sums { get; }

    public Work Work => problem.Work;

    /// <summary>Whether a number is handed from step to step.</summary>
    public bool Remembers { get; }

    /// <summary>The number of situations. If the process ends, one more node with this number stands for the end.</summary>
    public int End => situations.Count;

    private int? Steps => problem.Objective.Horizon.Steps;

    public Situation this[int node] => situations[node];

    public Move Move(int choice) => moves[choice];

    public int NodeOf(Situation situation) => situations.Span.IndexOf(situation);

    /// <summary>A size for a sum, with the model's own cost if that is part of it.</summary>
    public double Scale(int sum) =>
        Math.Max(problem.Scales[sum], sum == 0 && problem.CountsOwn ? problem.Mdp.LargestAbsoluteCost : 0);

    /// <summary>One of the policies, as a move for each node.</summary>
    public int[] TableOf(int policy) => tables[policy].Span.ToArray();

    /// <summary>The chance of each move under a table.</summary>
    public double[] Chances(int[] table)
    {
        var chances = new double[Mdp.ChoiceCount];
        Array.ForEach(table, move => chances[move] = 1);
        return chances;
    }

    /// <summary>The chance of each move, when a coin at the start picks a policy by some weights.</summary>
    public double[] ChancesOfPlans(double[] weights)
    {
        var chances = new double[Mdp.ChoiceCount];
        for (var policy = 0; policy < tables.Length; policy++)
        {
            for (var node = 0; node < End; node++)
            {
                if (tables[policy][node] >= 0)
                    chances[tables[policy][node]] += situations[node].Plan < 0 ? weights[policy] : 1;
            }
        }

        return chances;
    }

    public Distributions<int> RowsOf(int[] table) =>
        ChainBuilder.OfRows(Mdp.Rows, node => Mdp.RowOf[table[node]], table.Length);

    /// <summary>A table's chain, valid until the next call; null if it is to end and does not.</summary>
    public EndlessChain? ChainOf(int[] table, double accuracy = ConstrainedProblem.Accuracy) =>
        EndlessChain.Of(Mdp, table, Objective, accuracy, Work, room);

    /// <summary>A chain from an entry until some nodes, which it must be sure to reach.</summary>
    public EndlessChain Until(Distributions<int> chain, (int, double)[] entry, Func<int, bool> stops) =>
        new(chain, entry, EndingChain.Of(chain, stops, Work), Objective, Mdp, Work);

    /// <summary>Each sum, less its constant, under a table that ends if it must.</summary>
    public CertifiedValue[] Values(int[] table)
    {
        var chain = ChainOf(table)!;
        return Array.ConvertAll(Sums, sum =>
            chain.Evaluate(Array.ConvertAll(table, move => sum.Means[move]), Kernels.Roundoff)
        );
    }

    private int Number(int state, int time, double carried, int plan)
    {
        if (hasEnded?[state] == true || time == Steps)
            return Ended;
        time = Steps is null ? 0 : time;
        if (keys is null && nodeOfState[state] == 0)
            nodeOfState[state] = situations.Count + 1;
        var node = keys?.Add([(long)time << 32 | (uint)state, BitConverter.DoubleToInt64Bits(carried), plan])
            ?? nodeOfState[state] - 1;
        if (node == situations.Count)
            situations.Add(new(state, time, carried, plan));
        return node;
    }

    private Mdp Explore()
    {
        var mdp = problem.Mdp;
        var rows = new ChainBuilder();
        var firstMove = new Growing<int>();
        rows.Reserve(Steps is null && !sharesRows ? mdp.TransitionCount / mdp.MostActions * 21 / 20 : 0);
        var start = Array.ConvertAll(mdp.Start, one =>
            (Node: Number(one.State, 0, Remembers ? double.NaN : 0, -1), one.Probability)
        );
        for (var node = 0; node < situations.Count; node++)
        {
            Work.Cancellation.ThrowIfCancellationRequested();
            mdp.Limits.Check(Limit.States, situations.Count / 4, "the best policy with its memory has", null);
            firstMove.Add(moves.Count);
            for (var policy = 0; policy < policies.Count; policy++)
                tables[policy].Add(AddMove(situations[node], policy, firstMove[node], rows));
        }

        // Only the end is free, which is how the solvers know it.
        var costs = Enumerable.Repeat(1.0, moves.Count).ToList();
        firstMove.Add(moves.Count);
        if (Objective.RunsUntilEnd)
        {
            rows.Add(Ended, 1);
            rows.EndRow();
            costs.Add(0);
            firstMove.Add(moves.Count + 1);
            Array.ForEach(tables, table => table.Add(moves.Count));
        }

        var process = Process.Bare(
            firstMove.Span.ToArray(),
            sharesRows ? mdp.Rows : WithEndNumbered(rows.Build()),
            [.. Enumerable.Range(0, costs.Count).Select(move => sharesRows ? mdp.RowOf[moves[move].Choice] : move)],
            [.. costs]
        );
        return new(process)
        {
            Start = Array.ConvertAll(start, one => (one.Node == Ended ? End : one.Node, one.Probability)),
            Limits = mdp.Limits,
        };
    }

    /// <summary>The number of a policy's move in a situation, which another policy may have made there already.</summary>
    private int AddMove(Situation at, int index, int firstMove, ChainBuilder rows)
    {
        if (at.Plan >= 0 && at.Plan != index)
            return -1;
        var policy = policies[index];
        var rule = double.IsNaN(at.Carried)
            ? policy.FirstStepRule(at.State, at.Time)
            : policy.LaterRule(at.State, at.Carried, at.Time);
        var (choice, law, _) = policy.Decisions(rule)[0];
        var move = new Move(choice, policy.Laws.Values(law)[0], keepsApart ? index : -1);
        var known = moves.Span[firstMove..].IndexOf(move);
        if (known >= 0)
            return firstMove + known;

        moves.Add(move);
        if (sharesRows)
            return moves.Count - 1;
        var next = problem.Mdp.Rows.Values(problem.Mdp.RowOf[choice]);
        var probabilities = problem.Mdp.Rows.Probabilities(problem.Mdp.RowOf[choice]);
        for (var i = 0; i < next.Length; i++)
            rows.Add(Number(next[i], at.Time + 1, move.Handed, move.Plan), probabilities[i]);
        rows.EndRow();
        return moves.Count - 1;
    }

    /// <summary>Gives the end its number, and with that its place at the end of each row.</summary>
    private Distributions<int> WithEndNumbered(Distributions<int> rows)
    {
        for (var row = 0; row < rows.Count; row++)
        {
            var next = rows.AllValues.AsSpan(rows.Starts[row], rows.Length(row));
            if (next[0] != Ended)
                continue;
            next[0] = End;
            DistributionsBuilder<int>.Sort(next, rows.AllProbabilities.AsSpan(rows.Starts[row], next.Length));
        }

        return rows;
    }

    /// <summary>An amount for each move, from one for each of the problem's choices. Under a finite horizon it is discounted to time 0.</summary>
    private double[] PerMove(double[] means, bool addsOwn)
    {
        var amounts = new double[Mdp.ChoiceCount];
        for (var node = 0; node < End; node++)
        {
            var at = situations[node];
            var weight = at.Time == 0 ? 1 : Math.Pow(problem.Objective.StepDiscount, at.Time);
            for (var move = Mdp.FirstChoice[node]; move < Mdp.FirstChoice[node + 1]; move++)
                amounts[move] = weight * (means[moves[move].Choice] + (addsOwn ? OwnCost(at, moves[move]) : 0));
        }

        return amounts;
    }

    /// <summary>R at the first step, and λη + G later. The step after the last decision has no node, so it is paid in advance.</summary>
    private double OwnCost(Situation at, Move move)
    {
        var objective = problem.Objective;
        var closing = objective.StepDiscount * ClosingCost(at, move);
        if (objective.IsNeutral)
            return problem.Mdp.MeanCost[move.Choice] + closing;
        if (double.IsNaN(at.Carried))
            return problem.Mdp.FirstStepCost(move.Choice, objective) + closing;
        Span<double> later = stackalloc double[1];
        StageCosts.LaterStep(problem.Mdp, move.Choice, objective, [at.Carried], later);
        return objective.Lambda * at.Carried + later[0] + closing;
    }

    /// <summary>The mean of λη + G over the next states that pay a final cost, or have ended and so pay 0.</summary>
    private double ClosingCost(Situation at, Move move)
    {
        var mdp = problem.Mdp;
        var isLast = at.Time + 1 == Steps;
        var final = isLast ? mdp.FinalCosts : null;
        if (final is null && hasEnded is null)
            return 0;

        var lambda = problem.Objective.Lambda;
        var next = mdp.Rows.Values(mdp.RowOf[move.Choice]);
        var probabilities = mdp.Rows.Probabilities(mdp.RowOf[move.Choice]);
        var total = 0.0;
        for (var i = 0; i < next.Length; i++)
        {
            if (final is null && !hasEnded![next[i]])
                continue;
            var cost = final?[next[i]] ?? 0;
            var tail = move.Handed + Math.Max(0, cost - move.Handed) / problem.Objective.Alpha;
            total += probabilities[i] * ((1 - lambda) * cost + lambda * tail);
        }

        return total;
    }
}
