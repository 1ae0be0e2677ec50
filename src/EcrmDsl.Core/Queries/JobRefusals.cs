using EcrmDsl.Diagnostics;
using static EcrmDsl.Queries.Refusal;

namespace EcrmDsl.Queries;

/// <summary>What cannot be verified, sampled or learned.</summary>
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
                request => request.Objective.Horizon == Horizon.Average,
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
        ];

    private static string Subject(Jobs job) =>
        job switch
        {
            Jobs.Verify => "the check of the paper's theorems",
            Jobs.Sample => "sampling without exploring",
            _ => "learning",
        };
}
