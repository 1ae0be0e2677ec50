using EcrmDsl.Diagnostics;
using static EcrmDsl.Queries.Advice;

namespace EcrmDsl.Queries;

/// <summary>What cannot be verified, sampled, learned or explained.</summary>
internal static class JobRefusals
{
    private const Jobs Learning = Jobs.Learn | Jobs.Approximate | Jobs.RollOut;

    private const string TooLarge =
        "where a model is too large to evaluate exactly it is sampled, and sampling cannot estimate";

    public static Refusal[] All =>
        [
            new(
                Jobs.Verify | Jobs.Sample | Learning,
                "E480",
                "rates, for `verify` without requirements, for `learn`, or for `simulate` without exploring",
                "`solve`, `evaluate` and `tune` take it as it is",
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
                Jobs.Learn | Jobs.Approximate,
                "E423",
                "the long run, for any learner but rollouts",
                "only rollouts learn it; the other learners add up the costs of episodes, and this process has no end",
                () =>
                    [
                        Pass((Setting.Discount, "0.99"), (Setting.Horizon, "infinite")),
                        Pass((Setting.Horizon, "100")),
                        UseSolve,
                    ],
                request => request.Objective.IsAverage,
                _ => "the long-run average cannot be learned this way"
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
                "`nested`, for a policy that meets too many states to list",
                "that measure needs the risk of all that follows each state, which episodes do not show",
                () => [Pass((Setting.Measure, "step")), Pass((Setting.Lambda, "0"))],
                request => request.Objective is { Measure: RiskMeasure.Nested, IsNeutral: false },
                _ => $"{TooLarge} the measure `nested`"
            ),
            new(
                Jobs.Estimate,
                "E423",
                "a measure of the total from several starts, for a policy that meets too many states to list",
                "each start is judged by its own bad cases, and episodes mix those of all starts",
                () => [Pass((Setting.Start, "STATE")), Pass((Setting.Measure, "step"))],
                request => request is { Starts: > 1, Objective: { IsNeutral: false, Definition.OfTotal: not null } },
                request => $"{TooLarge} `{request.Objective.Measure.Name()}` from several starts"
            ),
            new(
                Jobs.Estimate,
                "E460",
                "sets of probabilities, for a policy that meets too many states to list",
                "episodes are drawn from one law for each choice, so they never meet the worst case",
                () => [Pass((Setting.Radius, "0"))],
                request => request.Ambiguity is not null,
                _ => $"{TooLarge} a worst case"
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
