using EcrmDsl.Chains;
using EcrmDsl.Diagnostics;
using EcrmDsl.Evaluating;
using EcrmDsl.Graphs;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Policies;
using EcrmDsl.Processes;

namespace EcrmDsl.Requirements;

/// <summary>
/// Turns a mix of policies into one policy that tosses at most as many coins as there are limits.
///
/// First the policies are bred until they differ in few states: a child takes each state's choice from one of them, and replaces
/// one by a simplex pivot. Then a linear program over the occupancies of those states' choices has a vertex with few coins. It is
/// exact, because a change of policy changes any sum by the occupancies times the advantages (the performance difference lemma).
/// </summary>
internal sealed class CoinReduction(Support support, ColumnGeneration master, double tolerance, Work work)
{
    private const int MostStatesInProgram = 24;
    private const int RoundsPerLimit = 60;
    private const int MostCoinsRounded = 6;

    private readonly Mdp mdp = support.Mdp;
    private readonly int limits = master.Prices.Length;
    private readonly ChainBuilder room = new();
    private readonly Mix mix = master.Mix!;

    /// <summary>The best table met on the way that keeps the limits, with its goal.</summary>
    public (int[] Choices, double Goal)? Pure { get; private set; }

    /// <summary>The chance of each choice; null if no such policy was found.</summary>
    public double[]? Run()
    {
        var parents = mix
            .Columns.Index()
            .Where(one => !one.Item.Policy.IsRandom)
            .Select(one => new Table(support.TableOf(one.Index), one.Item.Values, mix.Weights[one.Index]))
            .ToList();
        var (random, breeds) = (new RandomStream(1, 0), parents.Count == mix.Columns.Length);
        var open = Disputed(breeds ? parents : null);
        for (var round = 0; breeds && Coins(open) > limits && round < RoundsPerLimit * limits; round++)
        {
            work.Report("solving", $"{Numbers.Count(Coins(open), "coin")} left");
            open = Disputed(parents = Breed(parents, open, random) ?? parents);
        }

        return
            parents.Count > 0
            && open.Count <= MostStatesInProgram
            && parents.MaxBy(parent => parent.Weight)!.Choices is var basis
            && Vertex(basis, open) is { } chances
            && Holds(chances)
            ? chances
            : null;
    }

    /// <summary>Tries each way of fixing the coins.</summary>
    public void Round(double[] chances)
    {
        var options = Enumerable
            .Range(0, mdp.StateCount)
            .Select(state => mdp.Choices(state).Where(choice => chances[choice] > 0).ToArray())
            .ToArray();
        var coins = Enumerable.Range(0, mdp.StateCount).Where(state => options[state].Length > 1).ToList();
        IEnumerable<int[]> tables = [Array.ConvertAll(options, own => own[0])];
        foreach (var state in coins.Take(MostCoinsRounded))
            tables = tables.SelectMany(table =>
                options[state].Select(choice => (int[])[.. table[..state], choice, .. table[(state + 1)..]])
            );
        foreach (var table in tables)
            Evaluate(table);
    }

    private static int Coins(List<(int State, int[] Choices)> open) => open.Sum(one => one.Choices.Length - 1);

    /// <summary>The states that the tables can reach and do not agree on, with their choices. Without tables, all choices count.</summary>
    private List<(int State, int[] Choices)> Disputed(List<Table>? tables)
    {
        var used = new bool[mdp.ChoiceCount];
        Array.Fill(used, tables is null);
        tables?.ForEach(table => Array.ForEach(table.Choices, choice => used[choice] = true));
        var reached = StateGraph.Reached(mdp, used);
        return
        [
            .. Enumerable
                .Range(0, mdp.StateCount)
                .Where(state =>
                    reached[state] && used.AsSpan(mdp.FirstChoice[state]..mdp.FirstChoice[state + 1]).Count(true) > 1
                )
                .Select(state => (state, mdp.Choices(state).Where(choice => used[choice]).ToArray())),
        ];
    }

    private List<Table>? Breed(List<Table> parents, List<(int State, int[] Choices)> open, RandomStream random)
    {
        var choices = (int[])parents[0].Choices.Clone();
        foreach (var (state, _) in open)
            choices[state] = parents[(int)(random.NextDouble() * parents.Count)].Choices[state];
        if (Evaluate(choices) is not { } values)
            return null;

        // The child takes as much weight as it can, while the limits that have a price stay just met.
        List<Table> all = [.. parents, new(choices, values, 0)];
        var pivot = Simplex.Minimise(
            [.. parents.Select(_ => 0.0), -1],
            [
                .. master.Prices.Select(
                    (price, i) =>
                        new LinearRow([.. all.Select(table => table.Values[i + 1])], master.Bounds[i], price > 0)
                ),
                new([.. all.Select(_ => 1.0)], 1, true),
            ]
        );
        return
            pivot is not null
            && all.Zip(pivot.X, (table, weight) => weight * table.Values[0]).Sum() <= mix.Goal + tolerance
            ? [.. all.Zip(pivot.X, (table, weight) => table with { Weight = weight }).Where(table => table.Weight > 0)]
            : null;
    }

    /// <summary>Null if the table does not end.</summary>
    private double[]? Evaluate(int[] choices)
    {
        if (ChainOf(choices) is not { } chain)
            return null;
        double[] values =
        [
            .. support
                .Sums.Take(limits + 1)
                .Select(
                    (sum, i) =>
                        chain.Worth(
                            Taken(sum.Means, choices),
                            Interval.Of(sum.Means).Magnitude,
                            0,
                            hasOneSign: false,
                            sum.Constant
                        )
                            is var worth
                        && i > 0
                        && sum.Constant + worth.Cost is > 0 and var excess
                        && excess <= worth.Bound
                            ? 0
                            : sum.Constant + worth.Cost
                ),
        ];
        if (values.Skip(1).All(excess => excess <= 0) && !(Pure?.Goal <= values[0]))
            Pure = (choices, values[0]);
        return values;
    }

    /// <summary>The end, which the average never reaches, must not count as a closed class of its own.</summary>
    private EndlessChain? ChainOf(int[] choices) =>
        EndlessChain.Of(
            mdp,
            support.Objective.RunsUntilEnd ? choices : choices[..^1],
            support.Objective,
            ConstrainedProblem.Accuracy,
            work,
            room
        );

    private double[] Taken(double[] amounts, int[] choices) =>
        Array.ConvertAll(support.Objective.RunsUntilEnd ? choices : choices[..^1], choice => amounts[choice]);

    /// <summary>The best occupancies of the open choices. In each open state they add up to its visits, which are one more sum.</summary>
    private double[]? Vertex(int[] basis, List<(int State, int[] Choices)> open)
    {
        var chances = new double[mdp.ChoiceCount];
        Array.ForEach(basis, choice => chances[choice] = 1);
        if (open.Count == 0)
            return chances;

        var variables = open.SelectMany(one => one.Choices, (one, choice) => (one.State, Choice: choice)).ToList();
        var visits = open.Select(one => new Linear(
            0,
            [.. mdp.Predecessors.StateOf.Select(state => state == one.State ? 1.0 : 0)]
        ));
        var (chain, rows) = (ChainOf(basis), new List<(double Value, double[] Advantages)>());
        foreach (var sum in support.Sums.Take(limits + 1).Concat(visits))
        {
            if (chain?.Values(Taken(sum.Means, basis)) is not var (value, byState))
                return null;
            double Worth(int choice) =>
                sum.Means[choice]
                + support.Objective.StepDiscount
                    * mdp.Rows.Values(choice)
                        .ToArray()
                        .Select((next, i) => mdp.Rows.Probabilities(choice)[i] * byState[next])
                        .Sum();
            rows.Add((sum.Constant + value, [.. variables.Select(one => Worth(one.Choice) - Worth(basis[one.State]))]));
        }

        static double Clean(double value) => Math.Abs(value) < 1e-13 ? 0 : value;
        var balances = open.Zip(rows.Skip(limits + 1), (one, row) =>
                new LinearRow(
                    [
                        .. variables.Zip(row.Advantages, (variable, advantage) =>
                            Clean((variable.State == one.State ? 1 : 0) - advantage)
                        ),
                    ],
                    Clean(row.Value),
                    true
                )
            )
            .ToList();
        LinearOptimum? Within(double slack) =>
            Simplex.Minimise(
                rows[0].Advantages,
                [
                    .. balances,
                    .. rows.Skip(1)
                        .Take(limits)
                        .Select(
                            (row, i) =>
                                new LinearRow(row.Advantages, master.Bounds[i] + slack * Size(i + 1) - row.Value)
                        ),
                ]
            );
        if ((Within(0) ?? Within(1e-11)) is not { } best)
            return null;

        foreach (
            var own in variables
                .Zip(best.X)
                .GroupBy(one => one.First.State)
                .Where(own => own.Any(one => one.Second > 0))
        )
        {
            var total = own.Sum(one => one.Second);
            var kept = own.Sum(one => one.Second > 1e-12 * total ? one.Second : 0);
            foreach (var ((_, choice), occupancy) in own)
                chances[choice] = occupancy > 1e-12 * total ? occupancy / kept : 0;
        }

        return chances;
    }

    private double Size(int sum) =>
        Math.Abs(support.Sums[sum].Constant)
        + mix.Columns.Max(column => column.Policy.IsRandom ? 0 : Math.Abs(column.Values[sum]));

    /// <summary>Occupancies can circle where the start never leads, so the policy is checked.</summary>
    private bool Holds(double[] chances)
    {
        var rules = new PolicyBuilder(mdp);
        for (var state = 0; state < mdp.StateCount; state++, rules.EndState())
            rules.AddRule([
                .. mdp.Choices(state)
                    .Where(choice => chances[choice] > 0)
                    .Select(choice => new Decision(choice, PolicyBuilder.NoThreshold, chances[choice])),
            ]);
        var policy = rules.Build();
        if (support.Objective.RunsUntilEnd && !Ends(chances))
            return false;
        return PolicyEvaluation
            .Of(
                policy,
                [.. support.Sums.Take(limits + 1).Select(sum => (support.Objective, Amount.Certain(sum.Means)))],
                work,
                ConstrainedProblem.Accuracy
            )
            .Select(
                (worth, i) =>
                    support.Sums[i].Constant
                    + worth.Cost
                    - worth.Bound
                    - (i == 0 ? mix.Goal + 2 * tolerance : master.Bounds[i - 1] + 1e-10 * Size(i))
            )
            .All(excess => excess <= 0);
    }

    private bool Ends(double[] chances)
    {
        var (used, goal) = (Array.ConvertAll(chances, chance => chance > 0), mdp.Endings.HasEnded);
        var way = ProperPolicy.Towards(mdp, goal, choice => used[choice]);
        return StateGraph
            .Reached(mdp, used)
            .Select((isReached, state) => !isReached || goal[state] || way[state] >= 0)
            .All(ends => ends);
    }

    private sealed record Table(int[] Choices, double[] Values, double Weight);
}
