using EcrmDsl.Chains;
using EcrmDsl.Diagnostics;
using EcrmDsl.Graphs;
using EcrmDsl.Iterating;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Operators;
using EcrmDsl.Policies;
using EcrmDsl.Processes;
using EcrmDsl.Solvers;

namespace EcrmDsl.Measures.Total;

/// <summary>Drives tables of budgets under each horizon.</summary>
internal sealed class BudgetSolve
{
    /// <summary>Sweeps of an endless question that a plan is charged for, for each step that counts.</summary>
    private const double SweepsPerStep = 10;

    /// <summary>Components of up to this many states are settled one by one.</summary>
    private const int SmallComponent = 20;

    /// <summary>The sweeps of the first run that is cut short, and between two comparisons of the tables.</summary>
    private const double FirstTrial = 256;

    private readonly Mdp mdp;
    private readonly Objective objective;
    private readonly int time;
    private readonly Work work;
    private readonly TotalBounds? steady;
    private readonly int[]? usual;

    public BudgetSolve(Mdp mdp, Objective objective, int time, Work work)
    {
        this.mdp = mdp;
        this.objective = objective;
        this.time = time;
        this.work = work;
        Neutral = Driver.Run(new NeutralOperator(mdp, objective.Neutral, work), time: time);
        if (objective.RunsUntilEnd && !double.IsFinite(Neutral.Duration))
            throw StochasticShortestPath.TooSlow(isMean: false);
        if (objective.Horizon.Steps is null)
        {
            steady = new(mdp, objective, Neutral, work);
            usual =
            [
                .. Enumerable
                    .Range(0, mdp.StateCount)
                    .Select(state => Neutral.Policy.Likeliest(Neutral.Policy.FirstStepRule(state)).Choice),
            ];
        }

        var surprises = Stages().Select(one => one.TotalBounds.Surprise(one.Stage)).ToList();
        var squared = objective.StepDiscount * objective.StepDiscount;
        Variance = steady is null
            ? surprises.Aggregate(0.0, (later, step) => step.Variance + squared * later)
            : surprises[0].Variance * (objective.RunsUntilEnd ? Neutral.Duration : 1 / (1 - squared));
        Jump = surprises.Max(step => step.Jump);
    }

    public Iterate Neutral { get; }

    /// <summary>The outlook of an endless question.</summary>
    public TotalBounds? Steady => steady;

    /// <summary>There, the risk-neutral choice in each state.</summary>
    public int[]? Usual => usual;

    /// <summary>A bound on the variance of the risk-neutral policy's total.</summary>
    public double Variance { get; }

    /// <summary>The most that one likely step of that policy changes what is expected.</summary>
    public double Jump { get; }

    /// <summary>The loops that cost nothing, which a lower table must not stay in.</summary>
    private MaximalEndComponents? FreeLoops =>
        objective.RunsUntilEnd
            ? field ??= MaximalEndComponents.Among(
                mdp,
                choice =>
                    mdp.LargestAbsoluteCostOf(choice) == 0
                    && !mdp.Endings.HasEnded[mdp.StateOf(choice)]
                    && double.IsFinite(steady!.ChoiceMeans[choice]),
                work
            )
            : null;

    /// <summary>A whole sweep carries news only one step, so a long way to the end is better taken a component at a time.</summary>
    private bool GoesByComponent =>
        FreeLoops is { Count: 0 }
        && mdp.Components.Ends.Zip(mdp.Components.Ends.Prepend(0), (end, first) => end - first).Max() <= SmallComponent;

    private double Sweeps =>
        SweepsPerStep * (GoesByComponent ? Math.Min(Neutral.Duration, SmallComponent) : Neutral.Duration);

    /// <summary>The cells of a plan's largest table, its operations, and whether any window is cut short by its reach.</summary>
    public (double Cells, double Effort, bool IsCut) Cost(BudgetPlan plan)
    {
        var joint = OutcomeLists.Of(mdp, work);
        var most = 0.0;
        var effort = 0.0;
        var isCut = false;
        foreach (var (stage, totalBounds) in Stages())
        {
            var cells = 0.0;
            for (var state = stage.FirstState; state < stage.EndState; state++)
            {
                var (mean, least, greatest) = totalBounds[state];
                var width = double.IsFinite(mean)
                    ? 2 + (Math.Min(greatest, mean + plan.Reach) - Math.Max(least, mean - plan.Reach)) / plan.Unit
                    : 1;
                var first = mdp.FirstChoice[state];
                var end = mdp.FirstChoice[state + 1];
                cells = cells + width;
                effort = effort + (width + 30) * (joint.CountAmong(first, end) + 2 * (end - first) + 8);
                isCut |= double.IsFinite(mean) && (greatest > mean + plan.Reach || least < mean - plan.Reach);
            }

            most = Math.Max(most, cells);
        }

        return (most, effort * (plan.IsExact ? 1 : 2) * (steady is null ? 1 : Sweeps), isCut);
    }

    /// <param name="plan">The budgets.</param>
    /// <param name="slack">What stopping the sweeps of an endless question may add to the error.</param>
    public Bracket Run(BudgetPlan plan, double slack)
    {
        // A value at risk on a lattice is often proven long before the chances of a slow process have settled.
        var sweeps = 0;
        if (plan is { CountsMisses: true, IsOnLattice: true } && objective.RunsUntilEnd && !GoesByComponent)
        {
            for (var most = FirstTrial; most < 2 * Neutral.Duration; most *= 4)
            {
                var trial = Run(plan, slack, most);
                sweeps += trial.Sweeps;
                if (trial.Width <= slack)
                    return trial with { Sweeps = sweeps };
            }
        }

        var found = Run(plan, slack, double.PositiveInfinity);
        return found with { Sweeps = sweeps + found.Sweeps };
    }

    private Bracket Run(BudgetPlan plan, double slack, double mostSweeps)
    {
        var budget = new Budget(plan.Unit, objective.StepDiscount) { IsPlain = plan.IsOnLattice };
        var means = plan.IsExact && steady is null ? new BudgetMeans(mdp, plan, (long)Cost(plan).Cells, work) : null;
        var (upper, sweeps, error, policy) = Side(plan, slack, mostSweeps, budget, means, null);
        var lower = plan.IsExact
            ? (double[])upper.Clone()
            : Side(plan, slack, mostSweeps, null, null, mdp.AtStart(upper)).Values;
        Interval.Shift(lower, -error);
        Interval.Shift(upper, error);
        return new(lower, upper, policy, sweeps, means?.AtStart);
    }

    private IEnumerable<(Stage Stage, TotalBounds TotalBounds)> Stages()
    {
        if (steady is not null)
        {
            yield return (mdp.StageAt(0), steady);
            yield break;
        }

        var totalBounds = new TotalBounds(mdp, objective, null, work);
        for (var now = objective.Horizon.Steps!.Value - 1; now >= time; now--)
        {
            work.Cancellation.ThrowIfCancellationRequested();
            var stage = mdp.StageAt(now);
            totalBounds.Back(stage);
            yield return (stage, totalBounds);
        }
    }

    /// <summary>The upper table if there is a budget for a policy to keep, else the lower.</summary>
    private (double[] Values, int Sweeps, double Rounding, Policy Policy) Side(
        BudgetPlan plan,
        double slack,
        double mostSweeps,
        Budget? budget,
        BudgetMeans? means,
        double? upperAtStart
    )
    {
        var totalBounds = steady ?? new(mdp, objective, null, work);
        var isUpper = budget is not null;
        var free = isUpper ? null : FreeLoops;
        var handsOver = isUpper && plan.CountsMisses && objective.IsDiscountedForEver;
        var table = new BudgetTable(mdp, plan, totalBounds, isUpper, (long)Cost(plan).Cells, work)
        {
            Retains = isUpper && steady is not null && (plan.CountsMisses || objective.RunsUntilEnd),
            Usual = usual,
            Barred = free is { Count: > 0 } ? free.Inside : null,
            HandsOver = handsOver ? MissAbove(plan) : null,
            SwitchingCost = handsOver ? 10 * Negligible(plan, slack) : 0,
        };
        var rules = new BudgetRules(table, plan, totalBounds);
        var stage = mdp.StageAt(time);

        // The lower table can rise for ever where some policy puts off the end, so it stops once it has met the upper one.
        bool HasMet() =>
            objective.RunsUntilEnd
            && upperAtStart - mdp.Start.Sum(start => start.Probability * rules.Floor(start.State)) <= slack / 100;
        var found = steady is null
            ? BackwardInduction.Run(
                mdp,
                objective,
                new BudgetBackup(
                    mdp,
                    table,
                    rules,
                    totalBounds,
                    means,
                    isUpper ? time : null,
                    objective.Horizon.Steps!.Value
                ),
                work,
                time,
                carry: budget
            )
            : Read(rules, budget, Endless(table, plan, slack, mostSweeps, free, isUpper, HasMet));
        means?.Open(rules);
        var values = new double[mdp.StateCount];
        var rounding = 0.0;
        for (var state = stage.FirstState; state < stage.EndState; state++)
        {
            if (!double.IsFinite(totalBounds[state].Mean))
                continue;
            values[state] = double.IsNaN(found.StateValues[state]) ? 0 : found.StateValues[state];
            rounding = Math.Max(
                rounding,
                plan.CountsMisses ? 0 : table.Tie(totalBounds[state].Mean, table.Values.Windows[state])
            );
        }

        var snap =
            plan.CountsMisses && plan.IsOnLattice
                ? 4 * Kernels.Roundoff * mdp.LargestAbsoluteCost
                : Budget.Snap * plan.Unit;
        return (values, found.Iterations, Neutral.Duration * (4 * rounding + snap), found.Policy);
    }

    /// <summary>The values of a table that has settled, and the policy of an upper one.</summary>
    private Iterate Read(BudgetRules rules, Budget? budget, (int Sweeps, double Excess) swept)
    {
        var policy = new Timetable(mdp, budget);
        var values = new double[mdp.StateCount];
        foreach (var state in Enumerable.Range(0, mdp.StateCount).Where(state => double.IsFinite(steady![state].Mean)))
        {
            values[state] = budget is null ? rules.Floor(state) : rules.Opening(state).Value + swept.Excess;
            if (budget is null)
                continue;
            rules.Write(state, opens: true, policy.Rules);
            policy.End(state, 0);
        }

        return new(values, 0, swept.Sweeps, policy.Build(), []);
    }

    /// <summary>
    /// A lower table holds after any sweep. So does an upper one that starts above and only falls; under a discount it may
    /// start anywhere, and γ/(1 − γ) times the last rise is added to it.
    /// </summary>
    private (int Sweeps, double Excess) Endless(
        BudgetTable table,
        BudgetPlan plan,
        double slack,
        double mostSweeps,
        MaximalEndComponents? free,
        bool isUpper,
        Func<bool> hasMet
    )
    {
        table.Begin(
            0,
            mdp.StateCount,
            !table.Retains ? null
                : plan.CountsMisses ? (_, _) => 1
                : Above(plan)
        );
        var loops = Enumerable
            .Range(0, table.Barred is null ? 0 : mdp.StateCount)
            .Where(state => free!.Of[state] >= 0)
            .GroupBy(state => free!.Of[state])
            .Select(loop => loop.ToArray())
            .ToList();
        var enough = Negligible(plan, slack);
        var most = Math.Min(mostSweeps, Sweeps * Math.Max(10, mdp.Limits[Limit.Effort] / Cost(plan).Effort / 4));
        var isSettled = GoesByComponent;
        if (isSettled)
            table.Settle(mdp.Components, enough / 1000, 10 * SweepsPerStep * Neutral.Duration);
        for (var (sweep, stage) = (1, mdp.StageAt(0)); ; sweep++)
        {
            table.Turn(0, mdp.StateCount);
            var (rise, fall) = table.Sweep(stage, isSteady: true);
            loops.ForEach(table.Share);
            rise = loops.Count > 0 ? table.Rise() : rise;
            work.Report("solving", $"{Numbers.Count(table.Values.Count, "budget")}, sweep {Numbers.Whole(sweep)}");

            // A sweep looks one step further ahead, so chances can change little in the first sweeps and still be far from settled.
            if (
                (Math.Max(rise, fall) <= enough && (!plan.CountsMisses || isSettled || sweep > 2 * Neutral.Duration))
                || sweep > most
                || (sweep % FirstTrial == 0 && hasMet())
            )
                return (sweep, isUpper && !table.Retains ? rise * objective.StepDiscount * objective.Weight(null) : 0);
        }
    }

    /// <summary>A change of a cell that moves the value by about the slack, should it come at every step.</summary>
    private double Negligible(BudgetPlan plan, double slack) =>
        (
            plan.CountsMisses
                ? Math.Max(1e-13, plan.IsOnLattice ? 0 : 0.1 * objective.Alpha * slack / (Math.Sqrt(Variance) + slack))
                : slack
        ) / Neutral.Duration;

    /// <summary>
    /// Cantelli's bound on the chance that the risk-neutral policy misses a budget above its window. It is the same for all states,
    /// or a policy would burn its surplus to leave from a better one.
    /// </summary>
    private double MissAbove(BudgetPlan plan) =>
        Enumerable.Range(0, mdp.StateCount).Any(state => steady![state].Most > steady[state].Mean + plan.Reach)
            ? Variance
                / (
                    Variance
                    + Math.Pow(Math.Max(0, plan.Reach - Budget.Snap * plan.Unit - steady!.MeanError), 2)
                    + double.Epsilon
                )
            : 0;

    /// <summary>Values that the risk-neutral policy is sure to achieve: the most that one step can add, for each step that it takes.</summary>
    private Func<int, long, double> Above(BudgetPlan plan)
    {
        var steps = EndingChain
            .Of(
                ChainBuilder.OfRows(mdp.Rows, state => mdp.RowOf[usual![state]], mdp.StateCount),
                state => mdp.Endings.HasEnded[state] || !double.IsFinite(steady![state].Mean),
                work
            )
            .Steps();
        var windows = Enumerable.Range(0, mdp.StateCount).Select(state => plan.Window(steady![state])).ToList();
        var low = windows.Min(window => window.Low);
        var high = windows.Max(window => window.High);
        var perStep = 2 * ((1 + plan.Slope) * mdp.LargestAbsoluteCost + plan.Slope * plan.Unit * (high - low + 2));
        return (state, budget) => perStep * steps[state] + plan.Slope * plan.Unit * (high - budget);
    }
}
