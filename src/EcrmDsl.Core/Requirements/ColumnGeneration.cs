using EcrmDsl.Diagnostics;
using EcrmDsl.Numerics;

namespace EcrmDsl.Requirements;

/// <summary>Policies with the chances by which one of them is picked at the start.</summary>
internal sealed record Mix(Column[] Columns, double[] Weights)
{
    public double Goal => Value(0);

    public static Mix Of(IEnumerable<Column> columns, double[] weights)
    {
        var used = columns.Zip(weights).Where(one => one.Second > 0).ToList();
        return new([.. used.Select(one => one.First)], [.. used.Select(one => one.Second)]);
    }

    public double Value(int sum) => Columns.Zip(Weights, (column, weight) => weight * column.Values[sum]).Sum();

    public double Error(int sum) => Columns.Zip(Weights, (column, weight) => weight * column.Errors[sum]).Sum();
}

/// <summary>
/// Dantzig and Wolfe's method. A master program with a row for each limit mixes the policies found so far. Its multipliers μ weigh
/// the goal and the limits into one cost, and the best policy for that cost is the next column.
///
/// Guarantee: for any μ ≥ 0, the least of goal + μ · limits over all policies is below the optimum (weak duality), and the mix is
/// above it. Without the goal, a least value above 0 proves that no policy meets the limits.
/// Stopping rule: the two meet within the tolerance, or the next policy is no better than the mix.
/// </summary>
internal sealed class ColumnGeneration(ConstrainedProblem problem, double[]? tightening = null)
{
    private const int MostColumns = 2000;

    private readonly List<Column> columns = [];

    /// <summary>How far each limit is moved. It is loosened only by the errors of evaluating, where that decides.</summary>
    private readonly double[] bounds = tightening is null
        ? new double[problem.Limits]
        : Array.ConvertAll(tightening, by => -by);
    private double[]? boundedWeights;

    /// <summary>The best mix so far; null if none meets the limits.</summary>
    public Mix? Mix { get; private set; }

    /// <summary>Infinite if no policy meets the limits.</summary>
    public double Lower { get; private set; } = double.NegativeInfinity;

    /// <summary>The prices that prove the lower bound. At a degenerate vertex the master's own need not: a policy not yet found may undercut them.</summary>
    public double[] ProvenPrices =>
        boundedWeights is null
            ? Prices
            :
            [
                .. Prices.Select(
                    (price, i) =>
                        price > 0 || Mix!.Value(i + 1) >= -1e-9 * problem.Scales[i + 1] ? boundedWeights[i + 1] : 0
                ),
            ];

    /// <summary>What one more unit of each limit is worth. If they cannot be met, those above 0 clash.</summary>
    public double[] Prices { get; private set; } = new double[problem.Limits];

    /// <summary>The best policy found that meets the limits by itself, without a coin.</summary>
    public Column? Pure { get; private set; }

    public int Iterations { get; private set; }

    public IReadOnlyList<double> Bounds => bounds;

    /// <param name="known">Policies to begin with.</param>
    /// <param name="tolerance">The gap to reach, given the value.</param>
    /// <param name="cutoff">It also stops once the optimum is proven to be above this.</param>
    public ColumnGeneration Run(
        IEnumerable<Column> known,
        Func<double, double> tolerance,
        double cutoff = double.PositiveInfinity
    )
    {
        foreach (var column in known)
            Add(column);
        if (columns.Count == 0)
            Add(Priced([1, .. Prices], null).Column);

        for (var goesOn = true; goesOn && Lower < cutoff && Iterations < MostColumns; )
        {
            var master = Simplex.Minimise([.. columns.Select(column => column.Goal)], Rows(withExcess: false));
            goesOn = master is null ? SeekFeasible() : Improve(master, tolerance(master.Cost)) || Polish();
        }

        if (
            Mix is not null
            && boundedWeights is not null
            && Mix.Goal - Lower > tolerance(Mix.Goal)
            && Lower < cutoff
            && Mix.Columns.Any(column => column.Policy.IsRandom)
        )
            StepInside();
        return this;
    }

    private bool Improve(LinearOptimum master, double tolerance)
    {
        (Mix, Prices) = (Mix.Of(columns, master.X), [.. master.Duals.SkipLast(1).Select(dual => Math.Max(0, -dual))]);
        var gap = master.Cost - Lower;
        problem.Work.Report("solving", problem.Work.Progress is null ? "" : TraceRow.Describe(Iterations, gap));
        if (gap <= tolerance)
            return false;

        // Columns that have not been used for long only slow the master down.
        var idle = columns.Where((_, j) => master.X[j] == 0).SkipLast(4 * problem.Limits + 2).ToList();
        columns.RemoveAll(idle.Contains);

        var rough = double.IsFinite(gap) ? gap / 200 : 1e4 * tolerance;
        var (column, _) = Priced([1, .. Prices], Math.Max(tolerance / 4, rough));
        var (value, error) = Weighed(column, [1, .. Prices]);
        Add(column);
        return value < master.Cost - (column.IsRough ? 0 : error)
            || (rough > tolerance / 4 && problem.Objective.IsDiscountedForEver && master.Cost - Lower < gap / 2);
    }

    /// <summary>Evaluates the mix's rough columns in full, and says whether there were any.</summary>
    private bool Polish()
    {
        var rough = Array.FindAll(Mix!.Columns, column => column.IsRough);
        columns.RemoveAll(rough.Contains);
        Array.ForEach(rough, column => Add(problem.Evaluate(column.Policy)));
        return rough.Length > 0;
    }

    /// <summary>Minimises the greatest excess, each as a share of its limit's scale.</summary>
    private bool SeekFeasible()
    {
        var master = Simplex.Minimise([.. columns.Select(_ => 0.0), 1], Rows(withExcess: true))!;
        double[] weights = [0, .. master.Duals.SkipLast(1).Select(dual => Math.Max(0, -dual))];
        problem.Work.Report("solving", "looking for a policy that meets the requirements");
        var (column, bound) = Priced(
            weights,
            problem.Objective.IsDiscountedForEver ? Math.Max(master.Cost / 100, 1e-14) : null
        );
        var (value, error) = Weighed(column, weights);
        Add(column);
        if (bound > error + 1e-13)
            (Lower, Prices) = (double.PositiveInfinity, weights[1..]);
        else if (!(value < master.Cost - error))
            Loosen(2 * master.Cost);
        return Lower < double.PositiveInfinity;
    }

    private void Loosen(double share)
    {
        if (share > 1e-9)
            throw new EcrmException(
                Cause.Unsettled,
                "E409",
                "it could not be settled whether the requirements can be met",
                "loosen one of them a little"
            );
        for (var i = 0; i < bounds.Length; i++)
            bounds[i] += share * problem.Scales[i + 1];
    }

    /// <summary>The multipliers have come to rest where a loop nets nothing. A little nearer to ones that gave a bound, no loop gains.</summary>
    private void StepInside()
    {
        var inside = boundedWeights!;
        foreach (var share in (double[])[1e-6, 1e-4, 1e-2])
        {
            if (
                double.IsFinite(
                    Priced([.. Prices.Prepend(1).Zip(inside, (own, other) => own + share * (other - own))], null).Bound
                )
            )
                return;
        }
    }

    private (Column Column, double Bound) Priced(double[] weights, double? tolerance)
    {
        var (policy, bound) = problem.Price(weights, tolerance);
        (bound, Iterations) = (
            bound - weights.Skip(1).Zip(bounds, (weight, moved) => weight * moved).Sum(),
            Iterations + 1
        );
        if (weights[0] > 0 && bound > Lower)
            (Lower, boundedWeights) = (bound, weights);
        // A column needs no more digits than the gap has left. One that is to prove a limit needs them all.
        var open = Mix is null ? 1 : Math.Min(1, (Mix.Goal - Lower) / (Math.Abs(Mix.Goal) + Math.Abs(Lower)));
        return (
            problem.Evaluate(
                policy,
                weights[0] > 0 && open > 0
                    ? Math.Max(1e-4 * open, ConstrainedProblem.Accuracy)
                    : ConstrainedProblem.Accuracy
            ),
            bound
        );
    }

    private (double Value, double Error) Weighed(Column column, double[] weights) =>
        (
            weights.Select((weight, i) => weight * (column.Values[i] - (i == 0 ? 0 : bounds[i - 1]))).Sum(),
            weights
                .Select((weight, i) => weight * (column.Errors[i] + 4 * Kernels.Roundoff * Math.Abs(column.Values[i])))
                .Sum()
        );

    private void Add(Column column)
    {
        columns.Add(column);
        if (
            column is { IsRough: false, Policy.IsRandom: false }
            && column.Values.Skip(1).Take(problem.Limits).All(excess => excess <= 0)
            && !(Pure?.Goal <= column.Goal)
        )
            Pure = column;
    }

    private List<LinearRow> Rows(bool withExcess) =>
        [
            .. bounds.Select(
                (bound, i) =>
                    new LinearRow(
                        [
                            .. columns.Select(column => column.Values[i + 1]),
                            .. withExcess ? [-problem.Scales[i + 1]] : Array.Empty<double>(),
                        ],
                        bound
                    )
            ),
            new([.. columns.Select(_ => 1.0), .. withExcess ? [0.0] : Array.Empty<double>()], 1, IsEquality: true),
        ];
}
