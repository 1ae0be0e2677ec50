using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Policies;
using EcrmDsl.Processes;
using EcrmDsl.Solvers;

namespace EcrmDsl.Measures.Total;

/// <summary>
/// Bounds the best (1 − λ) E Z + λ CVaR_α(Z), or the best VaR_α(Z), of the total cost Z, for one choice of budgets. CVaR_α(Z) is the least
/// of b + E(Z − b)₊/α over b, and VaR_α(Z) the least b with P(Z &gt; b) ≤ α. So the state is joined by a budget b, and a step that costs c
/// leaves the budget (b − c)/γ. A <see cref="BudgetTable"/> holds W(s, b): the least (1 − λ) E Z + λ E(Z − b)₊/α from there, or the least
/// P(Z &gt; b). A <see cref="BudgetPlan"/> says which budgets the table has.
///
/// Guarantee: the upper table rounds budgets against the policy, so once it has converged, a policy achieves its values. The lower table
/// rounds them in the policy's favour, so none beats its values. Where nothing is rounded or left out, one table is both.
/// A finite horizon fills a table by backward induction, and any other by <see cref="BudgetIteration"/>.
/// </summary>
internal sealed class BudgetSolve
{
    private readonly Mdp mdp;
    private readonly Objective objective;
    private readonly int time;
    private readonly Work work;

    /// <summary>Null under a finite horizon.</summary>
    private readonly BudgetIteration? iteration;

    public BudgetSolve(Mdp mdp, Objective objective, int time, Work work)
    {
        this.mdp = mdp;
        this.objective = objective;
        this.time = time;
        this.work = work;
        Baseline = new(mdp, objective, time, work);
        iteration = objective.Horizon.Steps is null ? new(mdp, objective, Baseline, work) : null;
    }

    public NeutralBaseline Baseline { get; }

    /// <summary>The cells of a plan's largest table, about how many operations it takes, and whether its reach leaves out totals that can occur.</summary>
    public (double Cells, double Effort, bool IsCut) Cost(BudgetPlan plan)
    {
        var outcomes = OutcomeLists.Of(mdp, work);
        var mostCells = 0.0;
        var effort = 0.0;
        var isCut = false;
        foreach (var (stage, bounds) in Baseline.Stages())
        {
            var cells = 0.0;
            for (var state = stage.FirstState; state < stage.EndState; state++)
            {
                var (mean, least, greatest) = bounds[state];
                var budgets = double.IsFinite(mean)
                    ? 2 + (Math.Min(greatest, mean + plan.Reach) - Math.Max(least, mean - plan.Reach)) / plan.Unit
                    : 1;
                var first = mdp.FirstChoice[state];
                var end = mdp.FirstChoice[state + 1];
                cells += budgets;

                // Each outcome and each choice is a pass over the state's budgets; the constants stand for the overhead of a pass.
                effort += (budgets + 30) * (outcomes.CountAmong(first, end) + 2 * (end - first) + 8);
                isCut |= double.IsFinite(mean) && (greatest > mean + plan.Reach || least < mean - plan.Reach);
            }

            mostCells = Math.Max(mostCells, cells);
        }

        var tables = plan.IsExact ? 1 : 2;
        return (mostCells, effort * tables * (iteration?.ExpectedSweeps ?? 1), isCut);
    }

    /// <param name="plan">The budgets.</param>
    /// <param name="slack">What stopping the sweeps may add to the error.</param>
    public Bracket Run(BudgetPlan plan, double slack)
    {
        // A VaR on a lattice is one of the budgets. It is proven once the chances on either side of it differ from α, which in a slow
        // process is long before they have converged. So runs with few sweeps are tried first.
        var sweeps = 0;
        if (plan is { CountsMisses: true, IsOnLattice: true } && objective.RunsUntilEnd && !iteration!.GoesByComponent)
        {
            for (double most = BudgetIteration.SweepsPerComparison; most < 2 * Baseline.Duration; most *= 4)
            {
                var trial = BothBounds(plan, slack, most);
                sweeps += trial.Sweeps;
                if (trial.Width <= slack)
                    return trial with { Sweeps = sweeps };
            }
        }

        var found = BothBounds(plan, slack, double.PositiveInfinity);
        return found with { Sweeps = sweeps + found.Sweeps };
    }

    private Bracket BothBounds(BudgetPlan plan, double slack, double mostSweeps)
    {
        var (cells, effort, _) = Cost(plan);
        var affordable = (iteration?.ExpectedSweeps ?? 0) * Math.Max(10, mdp.Limits[Limit.Effort] / effort / 4);
        var task = new TableTask(plan, (long)cells, slack, Math.Min(mostSweeps, affordable));
        var budget = new Budget(plan.Unit, objective.StepDiscount) { IsPlain = plan.IsOnLattice };

        // An exact pass can work out the policy's mean on the way, which spares an evaluation.
        var means = plan.IsExact && iteration is null ? new BudgetMeans(mdp, plan, task.Cells, work) : null;
        var upper = iteration is null ? Backwards(task, budget, means) : IterateUpper(task, budget);
        var lower =
            plan.IsExact ? (double[])upper.Values.Clone()
            : iteration is null ? Backwards(task, null, null).Values
            : IterateLower(task, mdp.AtStart(upper.Values)).Values;
        Interval.Shift(lower, -upper.Rounding);
        Interval.Shift(upper.Values, upper.Rounding);
        return new(lower, upper.Values, upper.Policy!, upper.Sweeps, means?.AtStart);
    }

    /// <summary>Under a finite horizon: the upper table if there is a budget for a policy to keep, else the lower.</summary>
    private TableResult Backwards(TableTask task, Budget? budget, BudgetMeans? means)
    {
        var isUpper = budget is not null;
        var bounds = new TotalBounds(mdp, objective, null, work);
        var table = new BudgetTable(mdp, task.Plan, bounds, isUpper, task.Cells, work);
        var rules = new BudgetRules(table, task.Plan, bounds);
        var backup = new BudgetBackup(
            mdp,
            table,
            rules,
            bounds,
            means,
            isUpper ? time : null,
            objective.Horizon.Steps!.Value
        );
        var found = BackwardInduction.Run(mdp, objective, backup, work, time, carry: budget);
        means?.Open(rules);
        return Result(table, task.Plan, bounds, state => found.StateValues[state], found.Iterations, found.Policy);
    }

    private TableResult IterateUpper(TableTask task, Budget budget)
    {
        var bounds = Baseline.Bounds!;
        var table = iteration!.UpperTable(task.Plan, task.Cells, task.Slack);
        var rules = new BudgetRules(table, task.Plan, bounds);
        var (sweeps, rise) = iteration.Run(table, task.Plan, task.Slack, task.MostSweeps, () => false);
        var stillToRise = table.Retains ? 0 : rise * objective.StepDiscount * objective.Weight(null);
        var policy = new Timetable(mdp, budget);
        foreach (var state in Enumerable.Range(0, mdp.StateCount).Where(state => double.IsFinite(bounds[state].Mean)))
        {
            rules.Write(state, opens: true, policy.Rules);
            policy.End(state, 0);
        }

        return Result(
            table,
            task.Plan,
            bounds,
            state => rules.Opening(state).Value + stillToRise,
            sweeps,
            policy.Build()
        );
    }

    private TableResult IterateLower(TableTask task, double upperAtStart)
    {
        var bounds = Baseline.Bounds!;
        var table = iteration!.LowerTable(task.Plan, task.Cells);
        var rules = new BudgetRules(table, task.Plan, bounds);

        // Where some policy puts off the end, far-off cells can rise for ever. So it stops once it has met the upper table at the start.
        bool HasMetUpper() =>
            objective.RunsUntilEnd
            && upperAtStart - mdp.Start.Sum(start => start.Probability * rules.Floor(start.State)) <= task.Slack / 100;
        var (sweeps, _) = iteration.Run(table, task.Plan, task.Slack, task.MostSweeps, HasMetUpper);
        return Result(table, task.Plan, bounds, rules.Floor, sweeps, null);
    }

    /// <summary>The value of each state that can end, with what rounding can have done to it over all steps.</summary>
    private TableResult Result(
        BudgetTable table,
        BudgetPlan plan,
        TotalBounds bounds,
        Func<int, double> valueOf,
        int sweeps,
        Policy? policy
    )
    {
        var stage = mdp.StageAt(time);
        var values = new double[mdp.StateCount];
        var perSweep = 0.0;
        for (var state = stage.FirstState; state < stage.EndState; state++)
        {
            if (!double.IsFinite(bounds[state].Mean))
                continue;
            var value = valueOf(state);
            values[state] = double.IsNaN(value) ? 0 : value;
            if (!plan.CountsMisses)
                perSweep = Math.Max(perSweep, table.Tie(bounds[state].Mean, table.Values.Windows[state]));
        }

        // A cost that is very near a multiple of the unit is taken for that multiple.
        var snapped =
            plan.CountsMisses && plan.IsOnLattice
                ? 4 * Kernels.Roundoff * mdp.LargestAbsoluteCost
                : Budget.Snap * plan.Unit;
        return new(values, sweeps, Baseline.Duration * (4 * perSweep + snapped), policy);
    }

    /// <summary>`Slack` and `MostSweeps` say when to stop sweeping.</summary>
    private sealed record TableTask(BudgetPlan Plan, long Cells, double Slack, double MostSweeps);

    /// <summary>Only an upper table is sure to have a policy.</summary>
    private sealed record TableResult(double[] Values, int Sweeps, double Rounding, Policy? Policy);
}
