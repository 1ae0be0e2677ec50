using EcrmDsl.Diagnostics;
using EcrmDsl.Graphs;
using EcrmDsl.Iterating;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Planning;
using EcrmDsl.Policies;
using EcrmDsl.Queries;
using EcrmDsl.Solving;

namespace EcrmDsl.Requirements;

/// <summary>What to minimise: the model's own value under its objective, if that counts, plus some terms.</summary>
internal sealed record Goal(bool CountsOwn, Terms Terms)
{
    public static Goal Own { get; } = new(true, Terms.Of(0));
}

/// <summary>The best mix of policies on a model with memory, and a bound below which no policy that meets the requirements lies.</summary>
internal sealed record BoundedMix(
    MemoryProduct Product,
    ConstrainedProblem Problem,
    ColumnGeneration Master,
    double Lower,
    int Iterations
)
{
    public Mix Mix => Master.Mix!;

    public double Upper => Mix.Goal + Mix.Error(0);

    /// <summary>The spacing that the total so far was rounded to, if it was. The bounds cover that.</summary>
    public double? RoundedTo => Product.Grid is { Rounding: not 0, Unit: var unit } ? unit : null;
}

/// <summary>
/// The optimum under requirements. Every quantity but a CVaR is an expected sum on a <see cref="MemoryProduct"/>, which
/// <see cref="ColumnGeneration"/> solves. A CVaR is the least of z + E(Z − z)₊/α, a sum for each z, and z is found by branch and bound.
///
/// Guarantee: from z₁ to z₂ that sum is at least z₁ + E(Z − z₂)₊/α, and the best z is a total that can occur. Where costs are
/// rounded, the policy is found with them rounded up, and the bound with them rounded down.
/// </summary>
internal sealed class ConstrainedSolver(Mdp mdp, Objective objective, Work work)
{
    /// <summary>The share of the value that a solve with rounded costs aims at.</summary>
    public const double RoundedAim = 0.005;

    private readonly Dictionary<TotalGrid, (HashSet<Quantity> Quantities, MemoryProduct Product)> products = [];

    public Mdp Mdp => mdp;

    public Objective Objective => objective;

    public Work Work => work;

    /// <summary>The gap to reach, if not the usual one.</summary>
    public double? Tolerance { get; init; }

    /// <summary>The same as a share of the value.</summary>
    public double? RelativeGap { get; init; }

    /// <summary>The policies that all its solves have priced.</summary>
    public int Iterations { get; private set; }

    /// <summary>By requirement of the last solve, if none could be met: whether the proof of that needed it.</summary>
    public bool[] InProof { get; private set; } = [];

    private double LeastMean =>
        field != 0
            ? field
            : field = Solver.Solve(mdp, objective.Neutral, null, work with { Progress = null }).Iterate.ValueAtStart;

    /// <exception cref="EcrmException">A requirement, or the objective beside them, has no meaning.</exception>
    public void Check(IReadOnlyList<Requirement> requirements)
    {
        Compliance.Check(Plan.InSteps(mdp, objective).Requiring(requirements), Jobs.Solve, work);
    }

    /// <summary>Null if no policy meets the requirements. The watched terms are evaluated beside the limits.</summary>
    /// <exception cref="EcrmException">No policy ends, or it could not be settled whether the requirements can be met.</exception>
    public BoundedMix? Solve(Goal goal, IReadOnlyList<Requirement> requirements, params Terms[] watched)
    {
        InProof = new bool[requirements.Count];
        var own = goal.CountsOwn && !objective.IsThePapers;
        var sign = mdp.Shown(1);
        goal = own
            ? new(
                false,
                goal.Terms.Plus(
                    sign,
                    new(
                        "",
                        0,
                        [
                            (new Quantity.Total(), 1 - objective.Lambda),
                            (new Quantity.Cvar(objective.Alpha), objective.Lambda),
                        ]
                    )
                )
            )
            : goal;
        Terms[] terms = [goal.Terms, .. requirements.Select(one => one.Excess), .. watched];
        if (!terms.Any(sum => sum.Quantities.Any(quantity => quantity.NeedsTotal)))
            return new Search(this, Product(terms, null), goal, terms, requirements.Count).Run([]);

        var levels = terms
            .SelectMany(sum => sum.Quantities)
            .OfType<Quantity.Passing>()
            .Select(one => mdp.Shown(one.Level))
            .ToList();
        var ranges = terms
            .Select(
                (sum, i) =>
                    i > 0
                    && i <= requirements.Count
                    && sum.Multiples is [(Quantity.Cvar { Alpha: var alpha }, var factor)]
                        ? Thresholds(alpha, -sum.Constant / Math.Abs(factor))
                        : (Interval?)null
            )
            .ToArray();
        var grid = TotalGrid.For(
            mdp,
            objective,
            Interval.Of([LeastMean, .. levels, .. ranges.OfType<Interval>().Select(range => range.High)]).Magnitude
        );
        if (
            grid.Rounding != 0
            && terms.FirstOrDefault(sum =>
                sum.Multiples.Any(term =>
                    term is (Quantity.Passing passing, var factor)
                    && factor > 0 != (passing.IsAbove == (mdp.Sense == Sense.Cost))
                )
            )
                is { } wrong
        )
            throw new EcrmException(
                "E450",
                $"`{wrong.Text}` asks for a worse total, which needs amounts that are all multiples of one unit",
                "round the amounts, as in `cost round(x * 10) / 10`"
            );

        BoundedMix? On(TotalGrid spacing)
        {
            Interval Levels() =>
                Interval.Of([
                    0,
                    .. levels,
                    .. ranges.OfType<Interval>().SelectMany(range => (double[])[range.Low, range.High]),
                ]);
            return new Search(
                this,
                Product(terms, spacing.Within(Levels(), mdp, objective)),
                goal,
                terms,
                requirements.Count
            ).Run([
                .. ranges.Select(range =>
                    range is { } some
                        ? (
                            Budget.Floor(some.Low / spacing.Unit),
                            Math.Max(Budget.Floor(some.Low / spacing.Unit), Budget.Floor(some.High / spacing.Unit))
                        )
                        : ((long, long)?)null
                ),
            ]);
        }

        // Any threshold gives a value that bounds the best CVaR, and with it the best threshold.
        if (
            goal.Terms.Multiples.FirstOrDefault(term => term.Quantity is Quantity.Cvar) is
            (Quantity.Cvar tail, var weight)
        )
        {
            ranges[0] = new(LeastMean, LeastMean);
            if (Feasible(On, grid) is not { } rough)
                return null;
            var others = own ? (1 - objective.Lambda) * LeastMean : goal.Terms.Constant;
            ranges[0] = Thresholds(tail.Alpha, (rough.Upper - others) / Math.Abs(weight));
        }

        while (true)
        {
            var found = Feasible(On, grid);
            if (found is null || grid.Rounding == 0)
                return found;
            found = found with { Lower = On(grid with { Rounding = -1 })!.Lower };
            var aim = Tolerance ?? RoundedAim * Precision.Scale(mdp, found.Upper);
            if (grid.Finer((found.Upper - found.Lower) / (2 * aim), found.Product.Mdp.TransitionCount) is not { } finer)
                return found;
            grid = finer;
        }
    }

    /// <summary>The gap to reach.</summary>
    public double Aim(double value) =>
        Tolerance ?? (RelativeGap ?? (mdp.TransitionCount < 1_000_000 ? 1e-8 : 1e-7)) * Scale(value);

    /// <summary>What an error is held against. A discounted model with rates has amounts for tiny steps, so there a unit of time counts.</summary>
    public double Scale(double value)
    {
        var stepsPerUnit = objective.IsDiscountedForEver ? mdp.Process.Clock?.TickRate ?? 1 : 1;
        return Math.Max(Math.Max(Math.Abs(value), Math.Max(1, stepsPerUnit) * Precision.Scale(mdp, 0)), 1e-100);
    }

    private static BoundedMix? Feasible(Func<TotalGrid, BoundedMix?> solve, TotalGrid grid) =>
        solve(grid)
        ?? (
            grid.Rounding == 0 || solve(grid with { Rounding = -1 }) is null
                ? null
                : throw new EcrmException(
                    Cause.Unsettled,
                    "E409",
                    $"it could not be settled whether the requirements can be met, because the total so far is rounded to {Numbers.Short(grid.Unit)}",
                    "loosen one of them a little, or round the amounts in the model"
                )
        );

    /// <summary>z is at most the CVaR, and z + (E Z − z)/α is too.</summary>
    private Interval Thresholds(double alpha, double mostCvar) =>
        new(
            Math.Max(
                mdp.HasOneSign(objective) && LeastMean > 0 ? 0 : double.NegativeInfinity,
                alpha == 1
                    ? LeastMean - 100 * Math.Abs(mostCvar - LeastMean) - 100 * mdp.LargestAbsoluteCost
                    : Math.Min(mostCvar, (LeastMean - alpha * mostCvar) / (1 - alpha))
            ),
            mostCvar
        );

    private MemoryProduct Product(Terms[] terms, TotalGrid? grid)
    {
        var quantities = terms.SelectMany(sum => sum.Quantities).Where(quantity => !quantity.NeedsTotal).ToHashSet();

        // Counting the steps makes the policy run on to the very end, so that amounts which nothing requires are finite too.
        if (objective.RunsUntilEnd)
            quantities.Add(new Quantity.Steps());
        var key = grid ?? new(0, 0);
        if (products.TryGetValue(key, out var known) && known.Quantities.SetEquals(quantities))
            return known.Product;
        if (products.Count > 3)
            products.Clear();
        return (
            products[key] = (
                quantities,
                new(mdp, objective, [.. quantities], label => LabelledSet.Of(mdp, label), grid, work)
            )
        ).Product;
    }

    /// <summary>Branch and bound over the thresholds of the sums that have one, best bound first.</summary>
    private sealed class Search(ConstrainedSolver solver, MemoryProduct product, Goal goal, Terms[] terms, int limits)
    {
        /// <summary>
        /// A limit of 0 on an amount that is never negative forbids the choices that have any. What lies only behind those must not
        /// count, or a loop there would be taken for a ray.
        /// </summary>
        private Linear[] Presolved(Linear[] sums)
        {
            var mdp = product.Mdp;
            var bans = sums[1..(limits + 1)]
                .Where(sum => sum.Constant == 0 && Interval.Of(sum.Means).Low >= 0)
                .ToList();
            if (!solver.Objective.RunsUntilEnd || bans.Count == 0)
                return sums;
            bool[] allowed =
            [
                .. mdp.Endings.IsSafe.Select(
                    (isSafe, choice) => isSafe && bans.TrueForAll(ban => ban.Means[choice] == 0)
                ),
            ];
            var isReached = StateGraph.Reached(mdp, allowed);
            foreach (var sum in sums.Except(bans))
            {
                foreach (var state in Enumerable.Range(0, mdp.StateCount).Where(state => !isReached[state]))
                    sum.Means.AsSpan(mdp.FirstChoice[state]..mdp.FirstChoice[state + 1]).Clear();
            }

            return sums;
        }

        public BoundedMix? Run((long Low, long High)?[] ranges)
        {
            if (solver.Objective.RunsUntilEnd && product.Mdp.Endings.Fault(product.Mdp.Start) is { } endless)
                throw new EcrmException(endless);
            var waiting = new PriorityQueue<((long Low, long High)?[] Ranges, Policy[] Known), double>([
                ((ranges, []), double.NegativeInfinity),
            ]);
            BoundedMix? best = null;
            var lower = double.PositiveInfinity;
            var iterations = 0;
            double Aim(double value) =>
                product.Grid?.Rounding is null or 0 || solver.Tolerance is not null
                    ? solver.Aim(value)
                    : RoundedAim / 10 * Precision.Scale(solver.Mdp, value);
            while (waiting.TryDequeue(out var box, out var bound))
            {
                var cutoff = best is null ? double.PositiveInfinity : best.Upper - Aim(best.Upper);
                if (bound >= cutoff)
                    return best! with { Lower = Math.Min(lower, bound), Iterations = iterations };

                var problem = new ConstrainedProblem(
                    product.Mdp,
                    solver.Objective,
                    goal.CountsOwn,
                    Presolved([.. terms.Select((sum, i) => product.FiniteSum(sum, _ => box.Ranges[i]!.Value))]),
                    limits,
                    solver.Work
                );
                var master = new ColumnGeneration(problem).Run(
                    box.Known.Select(policy => problem.Evaluate(policy)),
                    Aim,
                    cutoff
                );
                var (widest, width) = box
                    .Ranges.Select((range, i) => (Index: i, Width: range?.High - range?.Low ?? 0))
                    .DefaultIfEmpty()
                    .MaxBy(one => one.Width);
                iterations += master.Iterations;
                solver.Iterations += master.Iterations;
                for (var i = 0; i < limits; i++)
                    solver.InProof[i] |= master.Prices[i] > 0;
                if (width == 0 || master.Lower >= cutoff)
                {
                    lower = Math.Min(lower, Math.Max(bound, master.Lower));
                    if (width == 0 && master.Mix is { } mix && !(best?.Mix.Goal <= mix.Goal))
                        best = new(product, problem, master, 0, 0);
                    continue;
                }

                var (low, high) = box.Ranges[widest]!.Value;
                foreach (var half in ((long, long)[])[(low, low + width / 2), (low + width / 2 + 1, high)])
                    waiting.Enqueue(
                        (
                            [.. box.Ranges.Select((range, i) => i == widest ? half : range)],
                            [
                                .. master.Mix?.Columns.Where(column => !column.IsRay).Select(column => column.Policy)
                                    ?? [],
                            ]
                        ),
                        Math.Max(bound, master.Lower)
                    );
            }

            return best is null ? null : best with { Lower = lower, Iterations = iterations };
        }
    }
}
