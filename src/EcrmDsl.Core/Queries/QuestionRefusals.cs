using EcrmDsl.Diagnostics;
using static EcrmDsl.Queries.Advice;

namespace EcrmDsl.Queries;

/// <summary>The measures and horizons that have no meaning together, or for a PRISM property, or for a model with rates.</summary>
internal static class QuestionRefusals
{
    public const string RatesCode = "E480";

    public static Refusal[] All =>
        [
            new(
                Jobs.Pose | Jobs.OnAModel,
                "E423",
                "a measure other than `step`, in the long run",
                "only `step` has one",
                () =>
                    [Pass((Setting.Measure, "step")), Pass((Setting.Horizon, "infinite"), (Setting.Discount, "0.95"))],
                request => !request.Objective.IsThePapers && request.Objective.IsAverage,
                request => $"the measure `{request.Objective.Measure.Name()}` has no long-run average"
            ),
            new(
                Jobs.OnAModel,
                "E805",
                "a PRISM property, with a discount or a horizon",
                "write the horizon into it, as in C<=10, F<=10 or LRA",
                () => [LeaveOut(Setting.Discount, Setting.Horizon)],
                request =>
                    request.Query.Target is { } target
                    && (request.Objective.Discount < 1 || request.Objective.Horizon != target.Horizon),
                _ => "a property sets its own horizon, and has no discount"
            ),
            new(
                Jobs.OnAModel,
                "E480",
                "rates, with a finite horizon",
                "it can run for ever under a discount, until the end with `discount 1`, or with `horizon average`",
                () =>
                    [
                        Pass((Setting.Horizon, "average")),
                        Pass((Setting.Horizon, "infinite"), (Setting.Discount, "0.95")),
                    ],
                request => HasRates(request) && request.Objective.Horizon.Steps is not null,
                _ =>
                    "a model with rates has no finite horizon: its decisions come at random times, and the best one would depend on the exact time that is left"
            ),
            new(
                Jobs.OnAModel,
                "E480",
                "rates, with a measure of risk",
                "limit a bad event with `require`, and see the spread with `simulate`",
                () => [Pass((Setting.Lambda, "0"), (Setting.Measure, "step"))],
                request => HasRates(request) && !request.Objective.IsNeutral,
                _ =>
                    "a model with rates has only means: it has no steps whose risk could be measured, and the spread of its times is not worked out"
            ),
            new(
                Jobs.OnAModel,
                "E480",
                "rates, with a radius",
                "give the rates ranges, and use `sensitivity`",
                () => [Pass((Setting.Radius, "0"))],
                request => HasRates(request) && request.Objective.Radius > 0,
                _ => "a radius moves probabilities, and this model has rates"
            ),
            new(
                Jobs.OnAModel,
                "E805",
                "a probability, a calculation or `multi`, with a measure of risk",
                "measures of risk apply to the properties R and T",
                () => [Pass((Setting.Lambda, "0"), (Setting.Measure, "step"))],
                request => request.Query.Target is { HasWorstCases: false } && !request.Objective.IsNeutral,
                request => $"a {KindOf(request.Query.Target!)} has no worst cases to weigh"
            ),
        ];

    private static bool HasRates(Request request) => request.HasRates || request.Query.Target is { HasRates: true };

    private static string KindOf(Property target) =>
        target.IsMulti ? "`multi(...)`"
        : target.IsProbability ? "probability"
        : "calculation";
}
