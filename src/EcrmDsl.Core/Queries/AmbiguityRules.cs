using EcrmDsl.Diagnostics;
using EcrmDsl.Processes;

namespace EcrmDsl.Queries;

/// <summary>Which questions can be asked about the worst case within a set of probabilities.</summary>
internal static class AmbiguityRules
{
    public const string Code = "E460";

    public static Diagnostic? RadiusFault(double radius) =>
        radius is >= 0 and <= 1
            ? null
            : Diagnostic.Error(
                "E461",
                $"the radius is {Numbers.Short(radius)}, but must lie from 0 to 1",
                "it is the share of the probability that may move between a choice's outcomes: 0.05 is 5%"
            );

    public static Diagnostic? ConfidenceFault(double confidence) =>
        confidence is > 0 and < 1
            ? null
            : Diagnostic.Error(
                "E461",
                $"the confidence is {Numbers.Short(confidence)}, but must lie between 0 and 1",
                "it is the chance that the guarantee holds: 0.9 is 90%"
            );

    /// <summary>What gives the choices their sets, in words; null if nothing does.</summary>
    public static string? Source(Objective objective, Process? process) =>
        objective.Radius > 0 ? "a radius"
        : objective.Confidence is not null ? "a confidence"
        : process?.Intervals is not null ? "intervals of probabilities"
        : null;

    /// <summary>Why a job that needs one law for each choice is refused.</summary>
    public static Diagnostic Refusal(string job, string source, string reason) =>
        Diagnostic.Error(Code, $"{job} cannot be combined with {source}", reason);

    public static Diagnostic? Misfit(Objective objective, Process process, Property? property) =>
        Source(objective, process) is not { } source ? null
        : objective is { Radius: > 0, Confidence: not null }
            ? Refusal("a confidence", source, "each says how far the probabilities may be off: choose one")
        : objective.Confidence is not null && process.Observations is null
            ? Diagnostic.Error(
                Code,
                "a confidence needs a log, whose counts say how well each probability is known",
                $"read a table of what happened with {Setting.Log}; on any model, {Setting.Radius} says how far the probabilities may be off"
            )
        : objective.Radius > 0 && process.Intervals is not null
            ? Refusal(
                "intervals of probabilities",
                source,
                "the intervals already say how far each probability may be off: widen them, or drop the radius"
            )
        : objective.Horizon == Horizon.Average
            ? Refusal(
                "the long-run average",
                source,
                $"nature could change which states recur, and the bound on the average would not hold; use a discount near 1, as in {Setting.Horizon.To("infinite")} {Setting.Discount.To("0.999")}, or {Setting.Horizon.To("N")}"
            )
        : !objective.IsThePapers && objective.Measure != RiskMeasure.Nested
            ? Refusal(
                $"the measure `{objective.Measure.Name()}`",
                source,
                "it judges the total as a whole, and the worst case is found one step at a time; use the mean, `step` or `nested`"
            )
        : property is { NatureHelps: true } && !objective.IsNeutral
            ? Refusal(
                "a measure of risk",
                "a nature that helps the policy",
                "it would fear the worst cases and count on the best probabilities; let nature oppose it, as in Rminmax"
            )
        : objective.RunsUntilEnd && objective.Radius > property?.Radius
            ? Diagnostic.Error(
                Code,
                $"`{property!.Text}` was read for a radius of {Numbers.Short(property.Radius)}, so it cannot answer for a larger one",
                "read the model again with that radius"
            )
        : null;

    /// <summary>Why requirements have no meaning here, if so.</summary>
    public static Diagnostic? RequirementsMisfit(Objective objective, Process process) =>
        Source(objective, process) is { } source
            ? Diagnostic.Error(
                Code,
                $"requirements and frontiers cannot be combined with {source}",
                "each requirement would have a worst case of its own, so no price could trade them against the value",
                $"drop the requirements with {Setting.Require.To("none")}; or keep them, and ask `ecrm sensitivity` how likely they are to hold"
            )
            : null;
}
