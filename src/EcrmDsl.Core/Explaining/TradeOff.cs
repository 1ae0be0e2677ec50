using EcrmDsl.Planning;
using EcrmDsl.Policies;
using EcrmDsl.Solving;
using EcrmDsl.Sweeping;

namespace EcrmDsl.Explaining;

/// <summary>The policy for one λ, measured on the mean alone and on the tail alone, in the model's sense.</summary>
internal sealed record TradeOff(double Lambda, double Expected, double Tail, double ErrorBound)
{
    /// <summary>A factored solve for the mean has already bounded its policy's mean, which would take as long again. Its tail is NaN if out of reach.</summary>
    public static TradeOff Of(Solution solution, Work work)
    {
        var objective = solution.Objective;
        if (
            solution.Iterate.Deferred is null
            || !objective.IsNeutral
            || objective.Measure != RiskMeasure.Step
            || !solution.Plan.HasWorstCases
        )
            return Of(solution.Policy, solution.Plan, work);
        var asked = objective.WithLambda(1);
        var tail = solution.Mdp.Process.Factored!.IsListable
            ? Solver.Evaluate(solution.Policy, asked, work)
            : FactoredEvaluation.Of(solution.Policy, asked, work) ?? new(double.NaN, 0);
        return new(
            objective.Lambda,
            solution.Value,
            solution.Mdp.Shown(tail.Cost),
            Math.Max(solution.ErrorBound, tail.Bound)
        );
    }

    /// <summary>The tail is the sum of each step's CVaR under the paper's measure and against nature, and else the total's CVaR.</summary>
    public static TradeOff Of(Policy policy, Plan plan, Work work)
    {
        var objective = plan.Objective;
        var measured = Evaluation.Of(
            policy,
            objective.WithLambda(plan.HasWorstCases ? 1 : 0) with
            {
                Measure =
                    objective.Measure == RiskMeasure.Step || objective.IsAverage || policy.Mdp.IsRobust(objective)
                        ? RiskMeasure.Step
                        : RiskMeasure.Total,
            },
            work
        );
        return new(objective.Lambda, measured.Expected, measured.Value, measured.ErrorBound);
    }
}
