using EcrmDsl.Diagnostics;
using EcrmDsl.Processes;

namespace EcrmDsl.Queries;

/// <summary>The numbers that make sets of probabilities.</summary>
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
}
