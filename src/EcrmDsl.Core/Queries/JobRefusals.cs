using EcrmDsl.Diagnostics;
using static EcrmDsl.Queries.Advice;

namespace EcrmDsl.Queries;

/// <summary>What cannot be verified, sampled, learned or explained.</summary>
internal static class JobRefusals
{
    private const Jobs Learning = Jobs.Learn | Jobs.Approximate;

    public static Refusal[] All =>
        [
            new(
                Jobs.Verify | Jobs.Sample | Learning,
                "E480",
                "rates, for `verify` without requirements, for `learn`, or for sampling without exploring",
                "`solve`, `evaluate` and `simulate` take it as it is",
                () => [UseSolve],
                request => request.HasRates && !(request.Job == Jobs.Verify && request.Query.IsConstrained),
                request => $"{Subject(request.Job)} works step by step, and this model has rates"
            ),
            new(
                Learning,
                "E460",
                "sets of probabilities, for `learn`",
                "it draws its episodes from one law for each choice, so it never meets the worst case",
                () => [UseSolve],
                request => request.Ambiguity is not null,
                request => AmbiguityRefusals.With("learning", request)
            ),
            new(
                Learning,
                "E423",
                "a measure other than `step`, for `learn`",
                "the learner is the paper's, which estimates each step's risk",
                () => [Pass((Setting.Measure, "step")), UseSolve],
                request => request.Objective.Measure != RiskMeasure.Step,
                request => $"the measure `{request.Objective.Measure.Name()}` cannot be learned"
            ),
            new(
                Learning,
                "E423",
                "the long run, for `learn`",
                "the learner adds up the costs of episodes, and this process has no end",
                () =>
                    [
                        Pass((Setting.Discount, "0.99"), (Setting.Horizon, "infinite")),
                        Pass((Setting.Horizon, "100")),
                        UseSolve,
                    ],
                request => request.Objective.IsAverage,
                _ => "the long-run average cannot be learned"
            ),
            new(
                Jobs.Approximate,
                "E423",
                "no discount or a finite horizon, for approximate NPG",
                "Theorem 5 rests on that discount",
                () => [LeaveOut(Setting.Method), Pass((Setting.Horizon, "infinite"), (Setting.Discount, "0.95"))],
                request => !request.Objective.IsDiscountedForEver,
                _ => "approximate NPG needs a discount below 1 and no horizon"
            ),
            new(
                Jobs.Estimate,
                "E423",
                "the long run or a measure other than `step`, for `evaluate` on a model that is too large to explore",
                "`simulate` shows the distribution of the total, and the mean per step",
                () => [UseSimulate],
                request => !request.Objective.IsThePapers || request.Objective.IsAverage,
                _ => "sampling estimates only the sum of each step's risk"
            ),
            new(
                Jobs.Explain,
                "E450",
                "requirements, for the values of a state's actions, as in `:why`",
                "they are promises about the whole run, so what is best in one state depends on what is done in all others; a solve gives each one's price",
                () => [Set(Setting.Require, "none")],
                request => request.Query.IsConstrained,
                _ => "with requirements, an action has no value of its own"
            ),
        ];

    private static string Subject(Jobs job) =>
        job switch
        {
            Jobs.Verify => "the check of the paper's theorems",
            Jobs.Sample => "sampling without exploring",
            _ => "learning",
        };
}
