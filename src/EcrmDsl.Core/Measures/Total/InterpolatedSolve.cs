using EcrmDsl.Diagnostics;
using EcrmDsl.Evaluating;
using EcrmDsl.Models;
using EcrmDsl.Policies;
using EcrmDsl.Processes;
using Side = EcrmDsl.Measures.Total.InterpolatedTable.Side;

namespace EcrmDsl.Measures.Total;

/// <summary>
/// `total` under a discount for ever. An interpolated table bounds the optimum from below. The policy that is read from it keeps
/// only a coarse budget, since its loss is of second order in the rounding. With that memory it is a model without a choice, in
/// which another table bounds its value from above.
/// </summary>
internal sealed class InterpolatedSolve
{
    private const int MostRounds = 8;

    /// <summary>Sweeps that a table is charged for, for each step that counts.</summary>
    private const double SweepsPerStep = 3;

    /// <summary>Up to this many operations a policy with a budget is tried, even where the risk-neutral one might do.</summary>
    private const double WorthABudget = 4e10;

    private readonly Mdp mdp;
    private readonly Objective objective;
    private readonly NeutralBaseline baseline;
    private readonly Deviations deviations;
    private readonly double duration;
    private readonly Work work;

    public InterpolatedSolve(Mdp mdp, Objective objective, NeutralBaseline baseline, Work work)
    {
        this.mdp = mdp;
        this.objective = objective;
        this.baseline = baseline;
        this.work = work;
        deviations = new(mdp, baseline.Bounds!, baseline.Choices!, objective.StepDiscount, work);
        duration = objective.Weight(null);
    }

    /// <summary>How many deviations out the worst cases lie, if the total is about normal.</summary>
    private double Tail => Math.Sqrt(1 - 2 * Math.Log(objective.Alpha));

    private bool HasNoChoice => mdp.ChoiceCount == mdp.StateCount;

    public static bool Fits(Objective objective) =>
        objective is { Measure: RiskMeasure.Total, IsDiscountedForEver: true, StepDiscount: > 0 };

    /// <summary>Narrows bounds until they meet the tolerance for their value, stop closing, or pass the limits. Null if even the first pass them.</summary>
    /// <param name="tolerance">For a value.</param>
    /// <param name="effort">The operations that one table may take.</param>
    public Bracket? Run(Func<double, double> tolerance, double effort)
    {
        var mean = mdp.AtStart(baseline.Optimum.StateValues);
        var deviation = deviations.Typical;
        Bracket? best = null;
        if (!(deviation > 1e-9 * Math.Abs(mean) + 1e-200))
            return null;

        // Interpolating is like a noise with a variance of a sixth of the spacing squared in each step.
        var error = Math.Min(tolerance(mean), tolerance(mean + objective.Lambda * Tail * deviation)) / 3;
        var step = deviation * Math.Sqrt(1 - objective.StepDiscount * objective.StepDiscount);
        var plan = new BudgetPlan(
            objective,
            step
                * Math.Min(
                    Math.Sqrt(12 * error / (objective.Lambda * Tail * deviation) / (mdp.Costs.Longest > 1 ? 2 : 1)),
                    0.75
                ),
            (Tail + 2) * deviation + deviations.Jump,
            false
        );
        // A coarse table still gives bounds where a fine one is beyond the effort.
        while (plan.Unit < step && !IsAffordable(Table(plan, Side.BelowAll), effort))
            plan = plan with { Unit = 1.25 * plan.Unit };
        var unit = BudgetPlan.CommonUnit(mdp, objective);
        var spacing = Math.Min(2 * deviation / duration, deviation / 6);
        for (var round = 0; round < MostRounds; round++, spacing *= 0.6, error /= 2)
        {
            if (Run(plan, Side.BelowAll, error, effort) is not { } lower)
                break;
            var before = best?.Width ?? double.PositiveInfinity;
            var budget = new Budget(BudgetPlan.Spaced(objective, unit, spacing, 0).Unit, objective.StepDiscount);
            foreach (var candidate in Candidates(plan, lower, budget, error, effort))
            {
                best = (candidate with { Lower = lower.Bounds, Sweeps = lower.Sweeps }).Tightening(best);
                if (best.Width <= tolerance(best.NearestToZero))
                    return best;
            }

            if (!(best?.Width < 0.8 * before))
                break;
            var finer = Math.Clamp(Math.Sqrt(0.6 * tolerance(best.NearestToZero) / best.Width), 0.3, 0.7);
            plan = plan with { Unit = finer * plan.Unit, Reach = 1.3 * plan.Reach };
        }

        return best;
    }

    /// <summary>Policies with their upper bounds, the one to prefer first.</summary>
    private IEnumerable<Bracket> Candidates(
        BudgetPlan plan,
        InterpolatedTable lower,
        Budget budget,
        double error,
        double effort
    )
    {
        // An upper table for each budget that the policy keeps.
        var following = Table(plan, Side.AboveNeutral).Effort * SweepsPerStep * duration / budget.Unit;
        var isDear = HasNoChoice || following * 4 * deviations.Typical > Math.Min(WorthABudget, effort);
        if (isDear && Neutral(plan, error, effort) is { } plain)
            yield return plain;
        if (HasNoChoice || Run(plan, Side.BelowNeutral, error, effort) is not { } neutral)
            yield break;

        var gain = mdp.AtStart(neutral.Bounds) - mdp.AtStart(lower.Bounds);
        var negligible = Math.Min(2 * error, gain / 8);
        var rules = new InterpolatedRules(mdp, lower, neutral, deviations.Choices, plan.Unit, negligible);
        var found =
            gain > error / 100
            && following * rules.Range / mdp.StateCount <= effort
            && rules.Range / budget.Unit < mdp.Limits[Limit.States] / 2.0
                ? Followed(rules.Policy(budget, Surplus(budget), negligible / duration), plan, lower, error, effort)
                : null;
        if (found is not null)
            yield return found;
        if (!isDear && Neutral(plan, error, effort) is { } last)
            yield return last;
    }

    private Bracket? Neutral(BudgetPlan plan, double error, double effort) =>
        Run(plan, Side.AboveNeutral, error, effort) is { } upper
            ? new([], upper.Bounds, baseline.Optimum.Policy, 0, mdp.AtStart(baseline.Optimum.StateValues))
            : null;

    /// <summary>Only the start has an upper bound then. The other states take their lower one, which nobody reads.</summary>
    private Bracket? Followed(Policy policy, BudgetPlan plan, InterpolatedTable lower, double error, double effort)
    {
        Mdp model;
        try
        {
            model = PolicyModel.Of(policy, objective, work);
        }
        catch (EcrmException tooLarge) when (tooLarge.Cause == Cause.OverLimit)
        {
            return null;
        }

        var followed = new InterpolatedSolve(model, objective, new(model, objective, 0, work), work);
        if (followed.Neutral(plan, error, effort) is not { } own)
            return null;
        double[] upper = [.. lower.Bounds];
        foreach (var (node, start) in model.Start.Zip(mdp.Start))
            upper[start.State] = own.Upper[node.State];
        return own with { Upper = upper, Policy = policy };
    }

    /// <summary>A step rounds the cost up and the budget down. The interest on this surplus pays for both, on average.</summary>
    private double Surplus(Budget budget)
    {
        var visits = PolicyEvaluation.Occupancies(baseline.Optimum.Policy, objective.Neutral, work);
        var lost = 0.0;
        foreach (var choice in deviations.Choices)
        {
            var costs = mdp.Costs.Values(mdp.CostsOf[choice]);
            var chances = mdp.Costs.Probabilities(mdp.CostsOf[choice]);
            for (var i = 0; i < costs.Length; i++)
                lost += visits[choice] * chances[i] * (budget.Unit * Budget.Ceiling(costs[i] / budget.Unit) - costs[i]);
        }

        return (lost / duration + objective.StepDiscount * budget.Unit / 2) * duration;
    }

    private InterpolatedTable Table(BudgetPlan plan, Side side) =>
        new(mdp, plan, baseline.Bounds!, deviations, side, work);

    private InterpolatedTable? Run(BudgetPlan plan, Side side, double error, double effort)
    {
        var table = Table(plan, side);
        return IsAffordable(table, effort)
            ? table.Run(error / 2, (int)Math.Min(10 * SweepsPerStep * duration + 10, 2 * effort / table.Effort))
            : null;
    }

    private bool IsAffordable(InterpolatedTable table, double effort) =>
        table.Cells <= 2.0 * mdp.Limits[Limit.Budgets] && table.Effort * SweepsPerStep * duration <= effort;
}
