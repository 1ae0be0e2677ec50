using EcrmDsl.Diagnostics;
using static EcrmDsl.Queries.Advice;

namespace EcrmDsl.Queries;

/// <summary>The questions for which the options of the paper's iteration have no meaning.</summary>
internal static class OptionRefusals
{
    public static Refusal[] All =>
        [
            new(
                Jobs.Solve,
                "E423",
                "the paper's options, with requirements",
                "they belong to the paper's method, which keeps no requirements",
                () => [LeaveThemOut(), Pass((Setting.Require, "none"))],
                request => request.Options.TunesThePaper && request.Query.IsConstrained,
                _ => "the grid, thresholds, tau, beta and iterations have no meaning with requirements"
            ),
            new(
                Jobs.Solve,
                "E423",
                "the paper's options, with a measure other than `step`",
                "they belong to the paper's method, which solves `step`; the tolerance sets the precision, and the aversion is the entropic β",
                () => [LeaveThemOut(), Pass((Setting.Measure, "step"))],
                request => request.Options.TunesThePaper && request.Objective.Measure != RiskMeasure.Step,
                request =>
                    $"the grid, thresholds, tau, beta and iterations have no meaning with the measure `{request.Objective.Measure.Name()}`"
            ),
            new(
                Jobs.Solve,
                "E423",
                "beta, kappa or iterations, with a finite horizon",
                "a finite horizon is solved backwards in one pass, with no updates to size or count",
                () => [LeaveUpdatesOut(), Pass((Setting.Horizon, "infinite"), (Setting.Discount, "0.95"))],
                request => UpdateOption(request) is not null && request.Objective.Horizon.Steps is not null,
                request => $"{UpdateOption(request)} has no meaning with a finite horizon"
            ),
            new(
                Jobs.Solve,
                "E423",
                "beta, kappa or iterations, until the end or in the long run",
                "it belongs to the paper's updates, whose step sizes need a discount below 1",
                () => [LeaveUpdatesOut(), Pass((Setting.Horizon, "infinite"), (Setting.Discount, "0.95"))],
                request => UpdateOption(request) is not null && !request.Objective.IsDiscountedForEver,
                request =>
                    $"{UpdateOption(request)} has no meaning with {(request.Objective.RunsUntilEnd ? "a discount of 1" : "the average")}"
            ),
            new(
                Jobs.Solve,
                "E423",
                "tau, until the end",
                "the entropy term would pay a policy for never ending",
                () => [LeaveOut(Setting.Tau), Pass((Setting.Horizon, "infinite"), (Setting.Discount, "0.95"))],
                request => request.Options.Tau > 0 && request.Objective.RunsUntilEnd,
                _ => "tau has no meaning with a discount of 1"
            ),
            new(
                Jobs.Solve,
                "E423",
                "tau, in the long run",
                "the paper's regularised problem needs a discount below 1, or a finite horizon",
                () => [LeaveOut(Setting.Tau), Pass((Setting.Horizon, "infinite"), (Setting.Discount, "0.95"))],
                request => request.Options.Tau > 0 && request.Objective.IsAverage,
                _ => "tau has no meaning with the average"
            ),
            new(
                Jobs.Solve,
                "E480",
                "the paper's options, with rates",
                "a model with rates has no steps of its own, and is solved as it is",
                () => [LeaveThemOut()],
                request => request.Options.TunesThePaper && request.HasRates,
                _ => "the paper's iteration, with its grid, works step by step, and this model has rates"
            ),
            new(
                Jobs.Solve,
                "E460",
                "tau, beta or iterations, with sets of probabilities",
                "they follow the paper's iterates, which take the probabilities as they are",
                () => [LeaveOut(Setting.Tau, Setting.Beta, Setting.Iterations)],
                request => request.Options.FollowsThePaper && request.Ambiguity is not null,
                request => AmbiguityRefusals.With("tau, beta and iterations", request)
            ),
        ];

    private static Advice LeaveUpdatesOut() =>
        LeaveOut(Setting.Beta, Setting.Kappa1, Setting.Kappa2, Setting.Iterations);

    private static Advice LeaveThemOut() =>
        LeaveOut(Setting.Grid, Setting.Thresholds, Setting.Tau, Setting.Beta, Setting.Iterations);

    /// <summary>The name of an option that sizes or counts the updates, if one is given.</summary>
    private static string? UpdateOption(Request request) =>
        request.Objective.Measure != RiskMeasure.Step ? null
        : request.Options.Beta is not null ? "beta"
        : request.Options.Iterations is not null ? "iterations"
        : (request.Options.Kappa1 ?? request.Options.Kappa2) is not null ? "kappa"
        : null;
}
