using EcrmDsl.Diagnostics;
using EcrmDsl.Numerics;

namespace EcrmDsl.Requirements;

/// <summary>
/// Dantzig and Wolfe's method. A <see cref="MasterProgram"/> mixes the policies found so far. Its multipliers μ weigh the goal and
/// the limits into one cost, and the best policy for that cost is the next column. If a loop gains under that cost, it is a ray.
///
/// Guarantee: for any μ ≥ 0, the least of goal + μ · limits over all policies is below the optimum (weak duality), and the mix is
/// above it. Without the goal, a least value above 0 proves that no policy meets the limits.
/// Stopping rule: the two meet within the tolerance, or the next policy is no better than the mix.
/// </summary>
internal sealed class ColumnGeneration
{
    /// <summary>How far prices are moved away from those at which a loop nets nothing, in the order of trying.</summary>
    private static readonly double[] Margins = [1e-11, 1e-9, 1e-7, 1e-5, 1e-3];

    /// <summary>How much of the master's own prices goes into the first trial. Without any, the trials would never leave the prices tried so far.</summary>
    private const double MastersShare = 0.25;

    private readonly IPricingProblem problem;
    private readonly MasterProgram master;

    /// <summary>The most that each limit's sum may be. It is above 0 only by rounding, where that decides.</summary>
    private readonly double[] bounds;

    /// <summary>The prices that gave the lower bound.</summary>
    private double[]? boundingPrices;
    private bool isLoosened;

    /// <summary>The share of their largest possible values to which columns are evaluated.</summary>
    private double accuracy = 1e-6;

    /// <summary>The best rough column that seems to meet the limits by itself.</summary>
    private Column? roughPure;

    /// <param name="problem">The goal and the limits.</param>
    /// <param name="tightening">How far below 0 each limit's sum must be.</param>
    public ColumnGeneration(IPricingProblem problem, double[]? tightening = null)
    {
        this.problem = problem;
        bounds = tightening is null ? new double[problem.Limits] : Array.ConvertAll(tightening, by => -by);
        master = new(bounds, problem.Scales);
        Prices = new double[problem.Limits];
        MostIterations = 2000 + 200 * problem.Limits;
    }

    public int MostIterations { get; init; }

    /// <summary>The best mix so far; null if none meets the limits.</summary>
    public Mix? Mix { get; private set; }

    /// <summary>Infinite if no policy meets the limits.</summary>
    public double Lower { get; private set; } = double.NegativeInfinity;

    /// <summary>Whether loops improve the goal without limit.</summary>
    public bool IsUnbounded { get; private set; }

    /// <summary>What one more unit of each limit is worth. If they cannot be met, those above 0 clash.</summary>
    public double[] Prices { get; private set; }

    /// <summary>The prices that prove the lower bound. At a degenerate vertex the master's own need not: a policy not yet found may undercut them.</summary>
    public double[] ProvenPrices =>
        boundingPrices is null ? Prices : [.. boundingPrices.Select((price, i) => Binds(i) ? price : 0)];

    /// <summary>The best policy found that meets the limits by itself, without a coin.</summary>
    public Column? Pure { get; private set; }

    public int Iterations { get; private set; }

    public IReadOnlyList<double> Bounds => bounds;

    /// <param name="known">Columns to begin with.</param>
    /// <param name="tolerance">The gap to reach, given the value.</param>
    /// <param name="cutoff">It also stops once the optimum is proven to be above this.</param>
    /// <exception cref="EcrmException">It could not be settled whether the limits can be met.</exception>
    public ColumnGeneration Run(
        IEnumerable<Column> known,
        Func<double, double> tolerance,
        double cutoff = double.PositiveInfinity
    )
    {
        foreach (var column in known)
            Add(column);
        if (!master.HasPolicies)
            Price(1, Prices, null);
        if (!master.HasPolicies)
            Add(problem.Evaluate(problem.AnyPolicy()));

        while (Lower < cutoff)
        {
            if (master.Minimise() is not { } best)
            {
                SeekFeasible();
                continue;
            }

            Mix = best.Mix;
            Prices = best.Prices;
            IsUnbounded = best.IsUnbounded;
            if (IsUnbounded || !(Improve(best, tolerance(best.Cost)) || Polish(Mix)))
                break;
        }

        if (roughPure is not null && !(Pure?.Goal <= roughPure.Goal))
            NotePure(problem.Evaluate(roughPure.Policy));
        return this;
    }

    private bool Binds(int limit) => Prices[limit] > 0 || Mix!.Value(limit + 1) >= -1e-9 * problem.Scales[limit + 1];

    /// <summary>Adds a column that makes the mix better, and says whether to go on.</summary>
    private bool Improve(MasterOptimum best, double tolerance)
    {
        var gap = best.Cost - Lower;
        problem.Work.Report("solving", problem.Work.Progress is null ? "" : TraceRow.Describe(Iterations, gap));
        if (gap <= tolerance || Iterations >= MostIterations)
            return false;
        master.Prune();

        // A column needs no more digits than the gap has left.
        var open = gap / (Math.Abs(best.Cost) + Math.Abs(Lower));
        accuracy = Math.Max(ConstrainedProblem.Accuracy, 1e-5 * (open < 1 ? open : 1));
        var solveTo = Math.Max(tolerance / 4, double.IsFinite(gap) ? gap / 200 : 1e4 * tolerance);
        foreach (var prices in Trials(best))
        {
            if (Price(1, prices, solveTo).Column is { } column && Undercuts(column, 1, best))
                return true;
            if (best.Cost - Lower <= tolerance)
                return false;
        }

        // A rough solve may have hidden a better policy.
        return solveTo > tolerance / 4 && problem.Objective.IsDiscountedForEver && best.Cost - Lower < gap / 2;
    }

    /// <summary>
    /// The prices to try in turn. The master's own swing widely, so first come those of the mix's columns, mixed alike: they are the
    /// optimal ones if the sums are linear in the prices. After the master's come some at which no known loop nets exactly nothing.
    /// </summary>
    private IEnumerable<double[]> Trials(MasterOptimum best)
    {
        if (Interpolated(best) is { } interpolated)
            yield return interpolated;
        yield return best.Prices;
        if (!problem.Objective.RunsUntilEnd)
            yield break;
        foreach (var margin in Margins)
        {
            if (master.HasRays && master.Minimise(margin) is { IsUnbounded: false } tilted)
                yield return tilted.Prices;
            if (boundingPrices is { } inside)
                yield return Between(best.Prices, inside, margin);
        }
    }

    private double[]? Interpolated(MasterOptimum best)
    {
        if (
            best.Mix.Columns.Length == 1
            || Array.Exists(best.Mix.Columns, column => column.IsRay || column.Prices is null)
        )
            return null;
        var prices = new double[problem.Limits];
        foreach (var (column, weight) in best.Mix.Columns.Zip(best.Mix.Weights))
            Kernels.AddScaled(column.Prices, weight, prices);
        return Between(prices, best.Prices, MastersShare);
    }

    private static double[] Between(double[] from, double[] to, double share) =>
        [.. from.Zip(to, (a, b) => a + share * (b - a))];

    /// <summary>Evaluates the mix's rough columns in full, and says whether there were any.</summary>
    private bool Polish(Mix mix)
    {
        var rough = Array.FindAll(mix.Columns, column => column.IsRough);
        foreach (var column in rough)
        {
            var exact = problem.Evaluate(column.Policy) with { Prices = column.Prices };
            master.Replace(column, exact);
            roughPure = ReferenceEquals(roughPure, column) ? null : roughPure;
            NotePure(exact);
        }

        return rough.Length > 0;
    }

    /// <summary>One round of the first phase, which lowers the greatest excess or proves that it stays above 0.</summary>
    private void SeekFeasible()
    {
        problem.Work.Report("solving", "looking for a policy that meets the requirements");
        var best = master.LeastExcess() ?? throw Unsettled("the master program lost too many digits");
        if (Iterations >= MostIterations)
            throw Unsettled($"the search gave up after {Numbers.Grouped(Iterations)} policies");
        master.Prune();

        var tolerance = problem.Objective.IsDiscountedForEver ? best.Cost / 100 : (double?)null;
        accuracy = Math.Clamp(1e-6 * best.Cost, ConstrainedProblem.Accuracy, accuracy);
        double[] slack =
        [
            .. bounds.Select(
                (_, i) => isLoosened ? 0 : problem.Rounding(i + 1) + 2 * problem.Forgiven(i + 1, best.Mix.Error(i + 1))
            ),
        ];
        var hasBound = false;
        var tilted = Margins.Where(_ => master.HasRays).Select(master.LeastExcess).OfType<MasterOptimum>();
        foreach (var prices in tilted.Prepend(best).Select(optimum => optimum.Prices))
        {
            var (column, bound) = Price(0, prices, tolerance);
            if (column is not null && Undercuts(column, 0, best))
                return;
            if (bound > Kernels.Dot(prices, slack))
            {
                Lower = double.PositiveInfinity;
                Prices = prices;
                return;
            }

            hasBound |= double.IsFinite(bound);
        }

        if (Polish(best.Mix))
            return;
        if (isLoosened)
            throw Unsettled(
                hasBound
                    ? "they can at best just be met, and rounding hides on which side they are"
                    : "under the weights that would decide it, a loop neither costs nor gains, and no bound was proven beside it"
            );
        isLoosened = true;
        Kernels.AddScaled(slack, 1, bounds);
    }

    private static EcrmException Unsettled(string cause) =>
        new(
            Cause.Unsettled,
            "E409",
            "it could not be settled whether the requirements can be met",
            cause,
            "loosen one of them a little"
        );

    /// <summary>Adds the best column for some prices, and gives it with a lower bound on their weighted sum.</summary>
    private (Column? Column, double Bound) Price(double goalWeight, double[] prices, double? tolerance)
    {
        Iterations++;
        double[] weights = [goalWeight, .. prices];
        var (policy, bound) = problem.Price(weights, tolerance);
        bound -= Kernels.Dot(prices, bounds);
        if (goalWeight > 0 && bound > Lower)
        {
            Lower = bound;
            boundingPrices = prices;
        }

        var column = policy is null ? problem.Ray(weights) : problem.Evaluate(policy, accuracy);
        if (column is null)
            return (null, bound);
        column = column with { Prices = goalWeight > 0 ? prices : null };
        Add(column);
        return (column, bound);
    }

    /// <summary>Whether a column's reduced cost in the master is negative, beyond its error.</summary>
    private bool Undercuts(Column column, double goalWeight, MasterOptimum best)
    {
        double[] weights = [goalWeight, .. best.Prices];
        var reducedCost = column.IsRay ? 0 : -best.Cost - Kernels.Dot(best.Prices, bounds);
        var error = 4 * Kernels.Roundoff * Math.Abs(reducedCost);
        for (var i = 0; i < weights.Length; i++)
        {
            reducedCost += weights[i] * column.Values[i];
            error += weights[i] * (column.Errors[i] + 4 * Kernels.Roundoff * Math.Abs(column.Values[i]));
        }

        return reducedCost < -error;
    }

    private void Add(Column column)
    {
        master.Add(column);
        NotePure(column);
    }

    private void NotePure(Column column)
    {
        if (column.IsRay || !column.Keeps(problem.Limits))
            return;
        if (column.IsRough && !(roughPure?.Goal <= column.Goal))
            roughPure = column;
        if (!column.IsRough && !(Pure?.Goal <= column.Goal))
            Pure = column;
    }
}
