using EcrmDsl.Evaluating;
using EcrmDsl.Numerics;

namespace EcrmDsl.Requirements;

/// <summary>A node of a <see cref="Support"/> with the moves among which it may choose.</summary>
internal sealed record OpenNode(int Node, int[] Moves);

/// <summary>
/// Linear programs over the flows x of some open nodes' moves, where all other nodes follow a table. A vertex has at most one coin
/// for each limit.
///
/// They rest on the performance difference lemma: a policy's sum is the table's, plus Σ x(move) · advantage(move). The visits to a
/// node are one more such sum, which gives the balance of its flows exactly.
/// </summary>
internal sealed class OccupancyProgram
{
    /// <summary>A flow below this share of its node's is only rounding.</summary>
    private const double Crumb = 1e-12;

    private const int NodesPerBlock = 16;

    private readonly Support support;
    private readonly int[] table;
    private readonly EndlessChain chain;

    /// <summary>The goal, then each limit.</summary>
    private readonly List<SumUnderTable> sums = [];

    /// <summary>How much each limit's sum may rise.</summary>
    private readonly double[] room;

    private OccupancyProgram(Support support, int[] table, EndlessChain chain, int limits)
    {
        this.support = support;
        this.table = table;
        this.chain = chain;
        room = new double[limits];
    }

    /// <summary>Null if the table does not end, or on average has several closed classes. It is valid until the support makes another chain.</summary>
    public static OccupancyProgram? Around(
        Support support,
        int[] table,
        IReadOnlyList<double> bounds,
        double accuracy = ConstrainedProblem.Accuracy
    )
    {
        if (support.ChainOf(table, accuracy) is not { } chain)
            return null;
        var program = new OccupancyProgram(support, table, chain, bounds.Count);
        for (var i = 0; i <= bounds.Count; i++)
        {
            if (program.Evaluate(support.Sums[i].Means) is not { } sum)
                return null;
            program.sums.Add(sum);
            if (i > 0)
                program.room[i - 1] = bounds[i - 1] - support.Sums[i].Constant - sum.AtStart;
        }

        return program;
    }

    /// <summary>The best policy that differs from the table only at some nodes, as a chance for each move; null if none meets the limits.</summary>
    /// <param name="open">Those nodes. Each must have the table's move among its own.</param>
    /// <param name="rounding">How far each limit may be passed, if nothing else will do.</param>
    public (double[] Chances, double Goal)? Best(IReadOnlyList<OpenNode> open, double[] rounding)
    {
        var variables = Variables(open);
        List<LinearRow> balances = [.. open.Select(one => Balance(one.Node, variables))];
        double[] loosened = [.. room.Zip(rounding, (left, more) => left + more)];
        if ((Solve(variables, balances, room) ?? Solve(variables, balances, loosened)) is not { } flows)
            return null;

        var chances = support.Chances(table);
        foreach (var own in variables.Zip(flows).GroupBy(one => one.First.Node))
        {
            var total = own.Sum(one => one.Second);
            var kept = own.Sum(one => one.Second > Crumb * total ? one.Second : 0);
            foreach (var ((_, move), flow) in own.Where(_ => total > 0))
                chances[move] = flow > Crumb * total ? flow / kept : 0;
        }

        return (
            chances,
            support.Sums[0].Constant
                + sums[0].AtStart
                + variables.Zip(flows, (one, flow) => flow * Advantage(sums[0], one.Node, one.Move)).Sum()
        );
    }

    /// <summary>
    /// Shifts flow between each node's moves until only as many nodes are split as there are limits, and no sum gets worse. It
    /// holds the visits to each node fixed, so it is right to first order, and needs no solve however many nodes there are.
    /// </summary>
    public void Purify(IEnumerable<OpenNode> open, double[] flow)
    {
        List<OpenNode> split = [];
        foreach (var block in open.Chunk(Math.Max(NodesPerBlock, room.Length)))
        {
            split.AddRange(block);
            var variables = Variables(split);
            var visits = split.ToDictionary(one => one.Node, one => one.Moves.Sum(move => flow[move]));
            List<LinearRow> balances =
            [
                .. split.Select(one => new LinearRow(
                    Array.ConvertAll(variables, other => other.Node == one.Node ? 1.0 : 0),
                    visits[one.Node],
                    true
                )),
            ];
            double[] used = [.. sums.Skip(1).Select(sum => Used(sum, variables, flow))];
            foreach (var ((_, move), often) in variables.Zip(Solve(variables, balances, used) ?? []))
                flow[move] = often;
            split.RemoveAll(one => one.Moves.Count(move => flow[move] > Crumb * visits[one.Node]) <= 1);
        }
    }

    /// <summary>How much a node's moves can change some limit, for each visit, as a share of that limit's scale.</summary>
    public double Leverage(OpenNode open) =>
        Enumerable
            .Range(1, room.Length)
            .Max(i => open.Moves.Max(move => Math.Abs(Advantage(sums[i], open.Node, move))) / support.Scale(i));

    private static (int Node, int Move)[] Variables(IEnumerable<OpenNode> open) =>
        [.. open.SelectMany(one => one.Moves, (one, move) => (one.Node, move))];

    /// <summary>What some flows add to a sum, with room for the rounding of that.</summary>
    private double Used(SumUnderTable sum, (int Node, int Move)[] variables, double[] flow)
    {
        var terms = Array.ConvertAll(variables, one => flow[one.Move] * Advantage(sum, one.Node, one.Move));
        return terms.Sum() + terms.Length * Kernels.Roundoff * terms.Sum(Math.Abs);
    }

    private double[]? Solve((int Node, int Move)[] variables, List<LinearRow> balances, double[] limits)
    {
        double[] Advantages(SumUnderTable sum) =>
            Array.ConvertAll(variables, one => Advantage(sum, one.Node, one.Move));
        int[] start =
        [
            .. Enumerable.Range(0, variables.Length).Where(j => variables[j].Move == table[variables[j].Node]),
            .. limits.Select((_, i) => ~i),
        ];
        return Simplex
            .Minimise(
                Advantages(sums[0]),
                [.. limits.Select((limit, i) => new LinearRow(Advantages(sums[i + 1]), limit)), .. balances],
                start
            )
            ?.X;
    }

    /// <summary>The flows of a node's moves add up to its visits.</summary>
    private LinearRow Balance(int node, (int Node, int Move)[] variables)
    {
        static double Clean(double value) => Math.Abs(value) < 1e-13 ? 0 : value;
        var isHere = new double[support.Mdp.ChoiceCount];
        isHere.AsSpan(support.Mdp.FirstChoice[node]..support.Mdp.FirstChoice[node + 1]).Fill(1);
        var visits = Evaluate(isHere)!;
        return new(
            Array.ConvertAll(variables, one => Clean(isHere[one.Move] - Advantage(visits, one.Node, one.Move))),
            Math.Max(0, visits.AtStart),
            IsEquality: true
        );
    }

    private SumUnderTable? Evaluate(double[] means) =>
        chain.Values(Array.ConvertAll(table, move => means[move])) is { } found
            ? new(means, found.AtEntry, found.ByNode)
            : null;

    private double Advantage(SumUnderTable sum, int node, int move) => ValueOf(sum, move) - ValueOf(sum, table[node]);

    private double ValueOf(SumUnderTable sum, int move)
    {
        var next = support.Mdp.Rows.Values(support.Mdp.RowOf[move]);
        var probabilities = support.Mdp.Rows.Probabilities(support.Mdp.RowOf[move]);
        var ahead = 0.0;
        for (var i = 0; i < next.Length; i++)
            ahead += probabilities[i] * sum.ByNode[next[i]];
        return sum.Means[move] + support.Objective.StepDiscount * ahead;
    }

    /// <summary>An amount for each move, with its value under the table from the start and, up to a constant, from each node.</summary>
    private sealed record SumUnderTable(double[] Means, double AtStart, double[] ByNode);
}
