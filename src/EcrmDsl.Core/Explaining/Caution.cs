using EcrmDsl.Iterating;
using EcrmDsl.Solving;

namespace EcrmDsl.Explaining;

/// <summary>What the risk setting buys and costs, against the best policy for the mean. Values are in the model's sense.</summary>
/// <param name="Own">The worth of the cautious policy.</param>
/// <param name="Bold">The worth of the risk-neutral policy, under the same objective.</param>
/// <param name="Error">A bound on the error of any difference between the two.</param>
/// <param name="IsCoarse">Whether that error is too large for a gain below it to mean no gain.</param>
internal sealed record Caution(Evaluation Own, Evaluation Bold, double Error, bool IsCoarse)
{
    public double Price => Own.Expected - Bold.Expected;

    public double Gain => Own.Value - Bold.Value;

    public double PriceError { get; private init; }

    /// <summary>Null if the risk-neutral policy has no finite value under the measure, or none within the limits.</summary>
    public static Caution? Of(Solution solution, Evaluation own, Solution neutral, Work work) =>
        Rival.Of(solution, work, neutral) is { } rival ? Of(solution, own, rival) : null;

    public static Caution Of(Solution solution, Evaluation own, Rival rival)
    {
        var bold = rival.Evaluation;
        var isExact = solution.Objective.IsThePapers;
        var error = own.ErrorBound + bold.ErrorBound + (isExact ? solution.ErrorBound : 0) + rival.ErrorBound;
        return new(own, bold, error, Precision.IsCoarse(solution.Mdp, own.Value, error))
        {
            PriceError = isExact ? error : own.ExpectedError + bold.ExpectedError + rival.ErrorBound,
        };
    }

    /// <summary>The best policy for the mean, under the same requirements: its worth under a solution's objective, and the bound of the solve that found it.</summary>
    public sealed record Rival(Evaluation Evaluation, double ErrorBound)
    {
        public static Rival? Of(Solution solution, Work work, Solution? neutral = null)
        {
            neutral ??= ConstraintSummary.Neutral(solution, work);
            try
            {
                return new(Evaluation.Of(neutral.Policy, solution.Objective, work), neutral.ErrorBound);
            }
            catch (EcrmException) when (!solution.Objective.IsThePapers)
            {
                return null;
            }
        }
    }
}
