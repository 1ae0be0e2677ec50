using EcrmDsl.Diagnostics;
using EcrmDsl.Numerics;
using EcrmDsl.Policies;

namespace EcrmDsl.Requirements;

/// <summary>The evaluations of policies that a search may still make.</summary>
internal sealed class EvaluationBudget(int evaluations)
{
    public int Left { get; private set; } = evaluations;

    /// <summary>Takes some, and says whether any were left.</summary>
    public bool Spend(int count = 1)
    {
        var hadAny = Left > 0;
        Left -= count;
        return hadAny;
    }
}

/// <summary>
/// Looks for a good policy without coins that meets the limits. Finding the best is NP-hard, so it takes the best of several tries: the
/// policies met while solving, each way of fixing the coins, changes in one or two states, and the optima for tighter limits.
/// </summary>
/// <param name="found">The optimum with coins.</param>
/// <param name="budget">What the search may cost.</param>
/// <param name="enough">A loss so small that the search stops.</param>
internal sealed class DeterministicSearch(BoundedMix found, EvaluationBudget budget, double enough)
{
    private const int MostCoinsFixed = 6;
    private const int MostTightenings = 5;

    private readonly ConstrainedProblem problem = found.Problem;
    private Func<Policy>? best;
    private double bestGoal = double.PositiveInfinity;

    private bool GoesOn => budget.Left > 0 && !(bestGoal <= found.Mix.Goal + enough);

    /// <summary>The best policy found, with its goal.</summary>
    /// <param name="coins">The optimum on its support, unless it tosses a coin at the start.</param>
    public (Policy Policy, double Goal)? Run(RandomisedTable? coins)
    {
        Offer(found.Master.Pure);
        if (coins is not null)
            FixCoins(coins);
        Column[] starts = [.. found.Mix.Columns.Where(column => !column.IsRay)];

        // Tighter limits move many states at once, and single changes then polish what they find.
        var tightened = new List<Column>();
        var forTightening = new EvaluationBudget(LocalSearch.Serves(problem) ? budget.Left / 2 : budget.Left);
        for (var round = 0; round < MostTightenings && GoesOn && forTightening.Left > 0; round++)
        {
            if (Tighter(0.25 * (1 << round), forTightening) is { } pure)
                tightened.Add(pure);
        }

        if (GoesOn && LocalSearch.Serves(problem))
            Offer(
                new LocalSearch(problem, found.Master.Prices, budget).From([
                    .. tightened.OrderBy(column => column.Goal).Take(1),
                    .. starts,
                ])
            );
        return best is null ? null : (best(), bestGoal);
    }

    private void Offer(Column? column)
    {
        if (column is not null)
            Offer(column.Goal, () => Unfolding.Of(found, column));
    }

    private void Offer(double goal, Func<Policy> policy)
    {
        if (goal >= bestGoal)
            return;
        bestGoal = goal;
        best = policy;
    }

    private void FixCoins(RandomisedTable coins)
    {
        var (support, chances) = coins;
        var mdp = support.Mdp;
        int[] Options(int node) =>
            [.. mdp.Choices(node).Where(move => chances[move] > 0).OrderByDescending(move => chances[move])];
        var tossing = new List<int>();
        var likeliest = mdp.FirstChoice[..^1];
        for (var node = 0; node < support.End; node++)
        {
            if (chances[likeliest[node]] == 1 || mdp.FirstChoice[node + 1] == likeliest[node] + 1)
                continue;
            var options = Options(node);
            likeliest[node] = options[0];
            if (options.Length > 1)
                tossing.Add(node);
        }

        IEnumerable<int[]> tables = [likeliest];
        foreach (var node in tossing.Take(MostCoinsFixed))
            tables = tables.SelectMany(table =>
                Options(node).Select(move => (int[])[.. table[..node], move, .. table[(node + 1)..]])
            );
        foreach (var table in tables.TakeWhile(_ => budget.Spend()))
        {
            if (GoalIfKept(support, table) is { } goal)
                Offer(goal, () => Unfolding.Of(found, new RandomisedTable(support, support.Chances(table))));
        }
    }

    /// <summary>Null if the table passes a limit, or does not end.</summary>
    private double? GoalIfKept(Support support, int[] table)
    {
        if (support.ChainOf(table) is not { } chain)
            return null;
        double Value(int sum)
        {
            var (constant, means) = support.Sums[sum];
            var certified = chain.Evaluate(Array.ConvertAll(table, move => means[move]), Kernels.Roundoff);
            return sum == 0
                ? constant + certified.Cost
                : problem.Excess(sum, constant + certified.Cost, certified.Bound);
        }

        return Enumerable.Range(1, problem.Limits).All(sum => Value(sum) <= 0) ? Value(0) : null;
    }

    /// <summary>The best policy met on the way to the optimum under limits that are tighter by a share of what the mix's policies pass them by.</summary>
    private Column? Tighter(double share, EvaluationBudget own)
    {
        var policies = Array.FindAll(found.Mix.Columns, column => !column.IsRay);
        double[] tightening =
        [
            .. Enumerable
                .Range(1, problem.Limits)
                .Select(i => share * policies.Max(column => Math.Max(0, column.Values[i]))),
        ];
        var tighter = new ColumnGeneration(problem, tightening) { MostIterations = own.Left };
        try
        {
            tighter.Run(found.Mix.Columns, _ => enough);
        }
        catch (EcrmException refusal) when (refusal.Cause == Cause.Unsettled)
        {
            // The policies that it met on the way still count.
        }

        own.Spend(tighter.Iterations);
        budget.Spend(tighter.Iterations);
        Offer(tighter.Pure);
        return tighter.Pure;
    }
}
