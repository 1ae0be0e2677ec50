using EcrmDsl.Planning;
using EcrmDsl.Policies;

namespace EcrmDsl.Explaining;

/// <summary>The policy for one λ, measured on the mean alone and on the tail alone, in the model's sense.</summary>
internal sealed record TradeOff(double Lambda, double Expected, double Tail, double ErrorBound)
{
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
