using EcrmDsl.Diagnostics;
using EcrmDsl.Iterating;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Policies;
using EcrmDsl.Processes;

namespace EcrmDsl.Measures.Total;

/// <summary>
/// ρ of the total, and its value at risk: both come from a table over states and budgets.
///
/// Guarantee: the optimum and the policy's value lie between a lower and an upper table. Stopping rule: they meet within the
/// tolerance. Until then the budgets get finer, or their windows wider where rounding cannot explain the gap.
/// </summary>
internal sealed class TotalMeasure : IMeasure
{
    /// <summary>The share of the value that an interval is narrowed to by default.</summary>
    public const double Aim = 0.004;

    private const int MostRounds = 24;
    private const int FewStarts = 4;
    private const double LeastPerOutcome = 30;
    private const double EvaluatingEffort = 1e10;
    private const double QuickEffort = 2e8;

    /// <summary>An exact table is worth this many operations, even if a rounded one would be quicker.</summary>
    private const double WorthBeingExact = 6e10;

    public Optimum Solve(Mdp mdp, Objective objective, SolveOptions options, List<TraceRow>? trace, Work work)
    {
        if (objective.Horizon.Steps is { } steps && !mdp.IsTimed)
            CheckEffort(
                mdp,
                (double)(steps - options.Time) * OutcomeLists.Estimate(mdp),
                "even the coarsest table of budgets has"
            );
        var solve = new BudgetSolve(mdp, objective, options.Time, work);
        var unit = BudgetPlan.CommonUnit(mdp, objective);
        var mean = mdp.AtStart(solve.Baseline.Optimum.StateValues);
        var floor =
            Math.Max(Math.Sqrt(solve.Baseline.Variance) / 10, Precision.Scale(mdp, 0) / 10)
            + LeastScale(mdp, objective);
        var duration = solve.Baseline.Duration;
        BudgetPlan Plan(double spacing, double reach) => BudgetPlan.Spaced(objective, unit, spacing, reach);
        double Excess(BudgetPlan plan)
        {
            var (cells, effort, _) = solve.Cost(plan);
            return Math.Max(cells / mdp.Limits[Limit.Budgets], effort / mdp.Limits[Limit.Effort]);
        }

        double Tolerance(double value, bool isExact) =>
            options.Tolerance
            ?? (isExact ? 1e-8 : Aim) * Math.Max(Math.Abs(value), floor) + 2 * Budget.Snap * duration * (unit ?? 0);

        // Each step rounds the cost, unless the spacing divides it, and under a discount the budget again.
        double Blur(BudgetPlan plan) =>
            plan.IsOnLattice
                ? 0
                : (plan.CountsMisses ? 1 : objective.Lambda)
                    * plan.Unit
                    * (1 + duration * (objective.StepDiscount < 1 && !(plan.Unit <= unit) ? 2 : 1))
                    / 2;
        var reach = Math.Max(
            floor,
            (
                objective.Measure == RiskMeasure.Var && objective.IsDiscountedForEver
                    ? 10 / Math.Sqrt(objective.Alpha)
                    : 4
            ) * Math.Sqrt(solve.Baseline.Variance)
                + solve.Baseline.Jump
        );
        var plan = Plan(0, objective.Horizon.Steps is null ? reach : double.PositiveInfinity);
        var wantsExact =
            plan.IsOnLattice
            && Excess(plan) <= 1
            && solve.Cost(plan).Effort <= WorthBeingExact / (plan.IsExact ? 1 : 20);
        plan = wantsExact
            ? plan
            : Plan(Math.Min(reach / 64, Math.Max(reach / 256, 4 * Tolerance(mean, false) / duration)), reach);
        Bracket? best = null;
        var tolerance = Tolerance(mean, wantsExact);
        if (InterpolatedSolve.Fits(objective))
        {
            best = new InterpolatedSolve(mdp, objective, solve.Baseline, work).Run(
                value => Tolerance(value, false),
                mdp.Limits[Limit.Effort]
            );
            if (best is not null)
                tolerance = Tolerance(best.NearestToZero, false);
            if (best?.Width <= tolerance)
                return Answer(best, tolerance, unit, null);
        }

        var sharpness = 1.0;
        for (var round = 0; round < MostRounds; round++)
        {
            var wanted = plan;
            var isCoarsened = false;
            // A plan rounds its spacing down to a divisor of the amounts, so the spacing asked for must grow by itself.
            var spacing = plan.Unit;
            var excess = Excess(plan);
            while (excess > 1 && spacing < plan.Reach)
            {
                spacing *= Math.Min(excess * 1.1, 1e6);
                plan = Plan(spacing, plan.Reach);
                excess = Excess(plan);
                isCoarsened = true;
            }

            if (excess > 1 && best is null)
                throw new EcrmException(
                    mdp.Limits.Exceeded(
                        solve.Cost(plan).Cells > mdp.Limits[Limit.Budgets] ? Limit.Budgets : Limit.Effort,
                        "even the coarsest table of budgets has"
                    )
                );
            if (excess > 1)
                break;

            var found = solve.Run(plan, sharpness * Math.Max(tolerance, Blur(plan)) / 20);
            best = found.Tightening(best);
            var width = found.Width;
            tolerance = Tolerance(best.NearestToZero, wantsExact && !isCoarsened);
            trace?.Add(new(round, mdp.Shown(best.Low / 2 + best.High / 2), best.Width));
            if (best.Width <= tolerance || plan.IsExact)
                break;
            if (isCoarsened)
                return Answer(best, tolerance, unit, Coarsened(mdp, wanted, plan, solve.Cost(wanted).Cells));
            // A gap that rounding cannot explain is not closed by finer budgets. Under `var` it comes from a chance that is α or
            // very near it, which the sweeps must then tell apart from α.
            var isUnexplained = width > 1.2 * Blur(plan);
            var sharpens =
                isUnexplained
                && plan.CountsMisses
                && !plan.IsOnLattice
                && objective.Horizon.Steps is null
                && sharpness > 1e-12;
            var widens = isUnexplained && solve.Cost(plan).IsCut;
            sharpness *= sharpens ? 1e-4 : 1;
            if (sharpens && !widens)
                continue;
            if (!widens && (plan.IsOnLattice || (plan.CountsMisses && width > 3 * Blur(plan))))
                break;
            plan = widens
                ? Plan(
                    double.IsFinite(width) ? plan.Unit
                        : plan.IsOnLattice ? plan.Unit
                        : 2 * plan.Unit,
                    2 * plan.Reach
                )
                : Plan(plan.Unit * Math.Clamp(0.85 * tolerance / width, 1.0 / 16, 0.7), plan.Reach);
        }

        return Answer(best!, options.Tolerance ?? Math.Max(tolerance, wantsExact ? 100 * tolerance : 0), unit, null);
    }

    /// <summary>From a few start states, following the total forwards needs no table, however much the policy remembers.</summary>
    public CertifiedValue Evaluate(Policy policy, Objective objective, Work work)
    {
        var mdp = policy.Mdp;
        if (objective.IsDiscountedForEver)
            CheckEffort(
                mdp,
                3 * objective.Weight(null) * OutcomeLists.Estimate(mdp) * mdp.StateCount / mdp.ChoiceCount,
                "following the total takes"
            );
        var model = PolicyModel.Of(policy, objective, work);
        return model.Start.Length > FewStarts && !policy.MemoryUpdate.HearsCosts
            ? Solve(model, objective, new(), null, work).AtStart
            : Forwards(model, objective, work);
    }

    /// <summary>The value of a model with one choice in each state.</summary>
    public static CertifiedValue Forwards(Mdp model, Objective objective, Work work)
    {
        var baseline = new NeutralBaseline(model, objective, 0, work);
        var law = new TotalLaw(model, objective, baseline, BudgetPlan.CommonUnit(model, objective), work);
        double Share(double value, double share) => share * Math.Max(Math.Abs(value), law.Spread / 10);
        var tables = InterpolatedSolve.Fits(objective) ? new InterpolatedSolve(model, objective, baseline, work) : null;
        var effort = model.Limits[Limit.Effort];
        var low = double.NegativeInfinity;
        var high = double.PositiveInfinity;
        bool IsWide() => !double.IsFinite(high - low) || (high - low) / 2 > Share(low, Aim);
        void NarrowByTables(Func<double, double> tolerance, double operations)
        {
            if (tables?.Run(tolerance, Math.Min(effort, operations)) is not { } table)
                return;
            low = Math.Max(low, table.Low);
            high = Math.Min(high, table.High);
        }

        // A budget nearly tells the total so far. So a state that holds one meets few totals, where a table has a cell for each.
        var prefersForwards = model.States is PolicyModel { HearsCosts: true } && law.IsAffordable;
        NarrowByTables(value => Share(value, TotalLaw.Aim), prefersForwards ? QuickEffort : EvaluatingEffort);
        if (!double.IsFinite(high - low) && !law.IsAffordable)
            NarrowByTables(_ => double.MaxValue, effort);
        if (!double.IsFinite(high - low) || (IsWide() && law.IsAffordable))
        {
            var ranges = Array.ConvertAll(model.Start, start => (Range: law.Measure(start.State), start.Probability));
            low = Math.Max(low, ranges.Sum(one => one.Probability * one.Range.Low));
            high = Math.Min(high, ranges.Sum(one => one.Probability * one.Range.High));
        }

        if (prefersForwards && IsWide())
            NarrowByTables(value => Share(value, TotalLaw.Aim), EvaluatingEffort);

        var cost = low / 2 + high / 2;
        return new(cost, Math.Abs(high - low) / 2) { Tolerance = 0.005 * Math.Max(Math.Abs(cost), law.Spread) };
    }

    /// <summary>Refuses at once what would be refused only after a pass over every step.</summary>
    private static void CheckEffort(Mdp mdp, double outcomes, string subject) =>
        mdp.Limits.Check(Limit.Effort, (long)(LeastPerOutcome * outcomes), subject, null);

    /// <summary>Keeps every total a countable number of units, also where nothing is random or only `final` pays.</summary>
    private static double LeastScale(Mdp mdp, Objective objective) =>
        1e-10 * mdp.LargestAbsoluteCost
        + (objective.Horizon.Steps is not null && mdp.FinalCosts is { } final ? 1e-4 * Interval.Of(final).Magnitude : 0)
        + 1e-300;

    private static Optimum Answer(Bracket best, double tolerance, double? unit, Diagnostic? notice)
    {
        var mdp = best.Policy.Mdp;
        var width = (mdp.AtStart(best.Upper) - mdp.AtStart(best.Lower)) / 2;
        if (!double.IsFinite(width))
            throw new EcrmException(mdp.Limits.Exceeded(Limit.Effort, "bounding this value takes"));
        return new(
            new(
                [.. best.Lower.Zip(best.Upper, (low, high) => low / 2 + high / 2)],
                Math.Abs(width),
                best.Sweeps,
                best.Policy,
                []
            )
            {
                StartErrors = Array.ConvertAll(mdp.Start, start =>
                    (best.Upper[start.State] - best.Lower[start.State]) / 2
                ),
                Mean = best.Mean,
                Notices = best.Policy.MemoryUpdate is Budget { IsPlain: false, Discount: 1 } budget
                    ? [Rounded(budget, unit, width)]
                    : [],
            },
            tolerance
        )
        {
            Shortfall = notice,
        };
    }

    /// <summary>Under a discount every budget is rounded, so only its absence makes this news.</summary>
    private static Diagnostic Rounded(Budget budget, double? unit, double bound) =>
        new(
            Severity.Notice,
            "N424",
            $"budgets were rounded to multiples of {Numbers.Short(budget.Unit, 2)}, because {(unit is { } common ? $"the amounts' common unit, {Numbers.Short(common)}, makes too many of them" : "the amounts have no common unit")}",
            $"that can move the value by {Numbers.Bound(bound)}, which the error bound covers",
            $"for an exact answer, round the amounts in the model, as with round(price); for a closer one, pass {Setting.Tolerance}"
        );

    private static Diagnostic Coarsened(Mdp mdp, BudgetPlan wanted, BudgetPlan taken, double cells)
    {
        var limit = cells > mdp.Limits[Limit.Budgets] ? Limit.Budgets : Limit.Effort;
        return new(
            Severity.Notice,
            "N421",
            $"budgets were spaced by {Numbers.Short(taken.Unit, 2)}, not {Numbers.Short(wanted.Unit, 2)}, to keep within the limits, so the bound is wider than the tolerance",
            $"accept it with a larger {Setting.Tolerance}, or raise the limit, as in {Setting.Limit.To($"{limit.Name}={Numbers.Whole(Math.Min(limit.Ceiling, 4 * mdp.Limits[limit]))}")}"
        );
    }
}
