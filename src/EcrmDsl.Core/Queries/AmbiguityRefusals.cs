using EcrmDsl.Diagnostics;
using static EcrmDsl.Queries.Advice;

namespace EcrmDsl.Queries;

/// <summary>What cannot be asked about the worst case within sets of probabilities.</summary>
internal static class AmbiguityRefusals
{
    public static Refusal[] All =>
        [
            new(
                Jobs.OnAModel,
                "E460",
                "a confidence, with a radius",
                "each says how far the probabilities may be off: choose one",
                () => [Pass((Setting.Radius, "0")), LeaveOut(Setting.Confidence)],
                request => request is { Objective: { Radius: > 0, Confidence: not null }, Process: not null },
                request => With("a confidence", request)
            ),
            new(
                Jobs.OnAModel,
                "E460",
                "a confidence, without a log",
                "a table of what happened can be read as a log; on any model, a radius says how far the probabilities may be off",
                () => [LeaveOut(Setting.Confidence)],
                request => request.Objective.Confidence is not null && request.Process is { Observations: null },
                _ => "a confidence needs a log, whose counts say how well each probability is known"
            ),
            new(
                Jobs.OnAModel,
                "E460",
                "intervals, with a radius",
                "the intervals already say how far each probability may be off, and can be widened",
                () => [Pass((Setting.Radius, "0"))],
                request => request.Objective.Radius > 0 && request.Process?.Intervals is not null,
                request => With("intervals of probabilities", request)
            ),
            new(
                Jobs.OnAModel,
                "E460",
                "sets of probabilities, in the long run",
                "nature could change which states recur, and the bound on the average would not hold",
                () =>
                    [Pass((Setting.Horizon, "infinite"), (Setting.Discount, "0.999")), Pass((Setting.Horizon, "100"))],
                request => request.Ambiguity is not null && request.Objective.IsAverage,
                request => With("the long-run average", request)
            ),
            new(
                Jobs.OnAModel,
                "E460",
                "sets of probabilities, with `total`, `var`, `entropic` or `evar`",
                "it judges the total as a whole, and the worst case is found one step at a time",
                () => [Pass((Setting.Measure, "step")), Pass((Setting.Measure, "nested"))],
                request =>
                    request.Ambiguity is not null
                    && !request.Objective.IsThePapers
                    && request.Objective.Measure != RiskMeasure.Nested,
                request => With($"the measure `{request.Objective.Measure.Name()}`", request)
            ),
            new(
                Jobs.OnAModel,
                "E460",
                "a nature that helps, with a measure of risk",
                "it would fear the worst cases and count on the best probabilities; nature can oppose it, as in Rminmax",
                () => [Pass((Setting.Lambda, "0"))],
                request =>
                    request.Ambiguity is not null
                    && request.Query.Target is { NatureHelps: true }
                    && !request.Objective.IsNeutral,
                _ => "a measure of risk cannot be combined with a nature that helps the policy"
            ),
            new(
                Jobs.Read,
                "E460",
                "a nature that helps and can take an outcome away, until the end",
                "keep every lower bound above 0, or the radius below every probability; or bound the steps",
                () => [Pass((Setting.Radius, "0"))],
                request =>
                    request is { CanLoseOutcomes: true, Query.Target.NatureHelps: true, Objective.RunsUntilEnd: true },
                request =>
                    $"in `{request.Query.Target!.Text}` nature has the policy's aim, and could take an outcome away altogether, which is not supported"
            ),
            new(
                Jobs.Read | Jobs.Solve,
                "E460",
                "sets of probabilities, with requirements or a frontier",
                "each requirement would have a worst case of its own, so no price could trade them against the value; `ecrm sensitivity` says how likely they are to hold",
                () => [Pass((Setting.Require, "none")), Pass((Setting.Radius, "0")), LeaveOut(Setting.Confidence)],
                request => request.Ambiguity is not null && request.Query.IsConstrained,
                request => With("requirements and frontiers", request)
            ),
        ];

    public static string With(string subject, Request request) =>
        $"{subject} cannot be combined with {request.Ambiguity}";
}
