using EcrmDsl.Chains;
using EcrmDsl.Diagnostics;
using EcrmDsl.Graphs;
using EcrmDsl.Models;
using EcrmDsl.Policies;

namespace EcrmDsl.Measures.Total;

/// <summary>
/// Value iteration on a <see cref="BudgetTable"/>, for a horizon without a last step.
///
/// Guarantee: a lower table starts below the optimum and the backup is monotone, so it is a lower bound after any sweep. An upper table
/// that starts above what the risk-neutral policy achieves, and only ever falls, is an upper bound after any sweep. Any other upper
/// table is under a discount, and becomes a bound by adding γ/(1 − γ) times its last rise.
/// Stopping rule: no cell moves by more than <see cref="Negligible"/>, and for chances the sweeps have covered a usual run twice. It also
/// stops when the sweeps run out, or the caller is content. Stopping early only widens the bounds.
/// </summary>
internal sealed class BudgetIteration(Mdp mdp, Objective objective, NeutralBaseline baseline, Work work)
{
    /// <summary>The sweeps between two comparisons of the lower table with the upper one.</summary>
    public const int SweepsPerComparison = 256;

    /// <summary>The sweeps that are expected for each step that counts.</summary>
    private const double SweepsPerStep = 10;

    /// <summary>Components of up to this many states are settled one by one.</summary>
    private const int SmallComponent = 20;

    private readonly TotalBounds bounds = baseline.Bounds!;

    /// <summary>Until the end: the loops that cost nothing. Staying in one for ever is no policy, so a lower table must not count on it.</summary>
    private MaximalEndComponents? FreeLoops =>
        objective.RunsUntilEnd ? field ??= MaximalEndComponents.Among(mdp, IsFree, work) : null;

    /// <summary>
    /// A sweep of all states moves a change only one step away from the end. So in a run until the end, with only small loops and no free one,
    /// each strongly connected component is settled in turn, after all that it leads to.
    /// </summary>
    public bool GoesByComponent =>
        FreeLoops is { Count: 0 }
        && mdp.Components.Ends.Zip(mdp.Components.Ends.Prepend(0), (end, first) => end - first).Max() <= SmallComponent;

    public double ExpectedSweeps =>
        SweepsPerStep * (GoesByComponent ? Math.Min(baseline.Duration, SmallComponent) : baseline.Duration);

    /// <summary>A table whose values a policy achieves.</summary>
    public BudgetTable UpperTable(BudgetPlan plan, long cells, double slack)
    {
        var handsOver = plan.CountsMisses && objective.IsDiscountedForEver;
        return new(mdp, plan, bounds, isUpper: true, cells, work)
        {
            Retains = plan.CountsMisses || objective.RunsUntilEnd,
            Usual = baseline.Choices,
            HandsOver = handsOver ? ChanceOfMissAboveWindow(plan) : null,
            SwitchingCost = handsOver ? 10 * Negligible(plan, slack) : 0,
        };
    }

    /// <summary>A table whose values no policy beats.</summary>
    public BudgetTable LowerTable(BudgetPlan plan, long cells) =>
        new(mdp, plan, bounds, isUpper: false, cells, work)
        {
            Usual = baseline.Choices,
            Barred = FreeLoops is { Count: > 0 } free ? free.Inside : null,
        };

    /// <summary>Sweeps a table, and gives the number of sweeps and the largest rise of a cell in the last one.</summary>
    /// <param name="table">Fresh from one of the two methods above.</param>
    /// <param name="plan">Its budgets.</param>
    /// <param name="slack">What stopping may add to the error.</param>
    /// <param name="mostSweeps">It stops after these at the latest.</param>
    /// <param name="isGoodEnough">It also stops once this holds.</param>
    public (int Sweeps, double Rise) Run(
        BudgetTable table,
        BudgetPlan plan,
        double slack,
        double mostSweeps,
        Func<bool> isGoodEnough
    )
    {
        table.Begin(0, mdp.StateCount, table.Retains ? SafeStart(plan) : null);
        var loops = table.Barred is null ? [] : StatesOfFreeLoops();
        var enough = Negligible(plan, slack);
        var isSettled = GoesByComponent;
        if (isSettled)
            table.Settle(mdp.Components, enough / 1000, 10 * SweepsPerStep * baseline.Duration);
        var stage = mdp.StageAt(0);
        for (var sweep = 1; ; sweep++)
        {
            table.Turn(0, mdp.StateCount);
            var (rise, fall) = table.Sweep(stage, isSteady: true);

            // A policy moves freely within such a loop, so each of its states is worth as little as the best one.
            loops.ForEach(table.Share);
            rise = loops.Count > 0 ? table.Rise() : rise;
            work.Report("solving", $"{Numbers.Count(table.Values.Count, "budget")}, sweep {Numbers.Whole(sweep)}");

            // After k sweeps, a chance of a miss knows only of runs with up to k steps. A small change early on is no sign of convergence.
            var hasSeenUsualRuns = !plan.CountsMisses || isSettled || sweep > 2 * baseline.Duration;
            var hasConverged = Math.Max(rise, fall) <= enough && hasSeenUsualRuns;
            if (hasConverged || sweep > mostSweeps || (sweep % SweepsPerComparison == 0 && isGoodEnough()))
                return (sweep, rise);
        }
    }

    private bool IsFree(int choice) =>
        mdp.LargestAbsoluteCostOf(choice) == 0
        && !mdp.Endings.HasEnded[mdp.StateOf(choice)]
        && double.IsFinite(bounds.ChoiceMeans[choice]);

    private List<int[]> StatesOfFreeLoops()
    {
        var loopOf = FreeLoops!.Of;
        return
        [
            .. Enumerable
                .Range(0, mdp.StateCount)
                .Where(state => loopOf[state] >= 0)
                .GroupBy(state => loopOf[state])
                .Select(loop => loop.ToArray()),
        ];
    }

    /// <summary>A change of a cell that moves the value by about the slack, should it come at every step.</summary>
    private double Negligible(BudgetPlan plan, double slack)
    {
        if (!plan.CountsMisses)
            return slack / baseline.Duration;

        // A cell is then a chance. As a rule of thumb, the total's density near the quantile is a tenth of α over its standard deviation,
        // or more. If that is wrong, the bounds still hold, and are only wider.
        var chance = plan.IsOnLattice ? 0 : 0.1 * objective.Alpha * slack / (Math.Sqrt(baseline.Variance) + slack);
        return Math.Max(1e-13, chance) / baseline.Duration;
    }

    /// <summary>
    /// Cantelli's bound, σ² / (σ² + t²), on the chance that the risk-neutral policy misses a budget that lies t above its mean. All
    /// states get the same bound. Otherwise a policy would waste its surplus, only to leave the window from a state with a lower one.
    /// </summary>
    private double ChanceOfMissAboveWindow(BudgetPlan plan)
    {
        if (!Enumerable.Range(0, mdp.StateCount).Any(state => bounds[state].Most > bounds[state].Mean + plan.Reach))
            return 0;
        var margin = Math.Max(0, plan.Reach - Budget.Snap * plan.Unit - bounds.MeanError);
        return baseline.Variance / (baseline.Variance + Math.Pow(margin, 2) + double.Epsilon);
    }

    /// <summary>
    /// A value for each state and budget that the risk-neutral policy is sure to achieve. A chance is at most 1. For a cost, one step adds
    /// at most its own cost and what that exceeds the budget by, which is (1 + λ/α) |c|, and moving a budget back into a window adds λ/α for
    /// each unit, over at most the span of all windows. Twice that, for each expected step, covers the run. The last term is for starting
    /// below the greatest budget.
    /// </summary>
    private Func<int, long, double> SafeStart(BudgetPlan plan)
    {
        if (plan.CountsMisses)
            return (_, _) => 1;
        var chain = ChainBuilder.OfRows(mdp.Rows, state => mdp.RowOf[baseline.Choices![state]], mdp.StateCount);
        var steps = EndingChain
            .Of(chain, state => mdp.Endings.HasEnded[state] || !double.IsFinite(bounds[state].Mean), work)
            .Steps();
        var windows = Enumerable.Range(0, mdp.StateCount).Select(state => plan.Window(bounds[state])).ToList();
        var low = windows.Min(window => window.Low);
        var high = windows.Max(window => window.High);
        var perStep = 2 * ((1 + plan.Slope) * mdp.LargestAbsoluteCost + plan.Slope * plan.Unit * (high - low + 2));
        return (state, budget) => perStep * steps[state] + plan.Slope * plan.Unit * (high - budget);
    }
}
