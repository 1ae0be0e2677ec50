using EcrmDsl.Diagnostics;

namespace EcrmDsl.Queries;

/// <summary>Finds a measure by its name, and checks its numbers.</summary>
internal static class MeasureRules
{
    public static IReadOnlyList<string> Names { get; } = [.. Enum.GetValues<RiskMeasure>().Select(Name)];

    public static string Need => $"one of {string.Join(", ", Names)}";

    public static string Name(this RiskMeasure measure) => MeasureDefinition.Of(measure).Name;

    public static RiskMeasure? Parse(string text) =>
        Enum.GetValues<RiskMeasure>()
            .Cast<RiskMeasure?>()
            .FirstOrDefault(measure =>
                string.Equals(measure!.Value.Name(), text.Trim(), StringComparison.OrdinalIgnoreCase)
            );

    /// <summary>Whether a measure reads `alpha`, `lambda` or `aversion`.</summary>
    public static bool Reads(this RiskMeasure measure, string number) =>
        MeasureDefinition.Of(measure).Parameters.Contains(number);

    public static Diagnostic Unknown(string name) =>
        Diagnostic.Error(
            "E425",
            $"there is no measure `{name}`",
            name.Contains("cvar", StringComparison.OrdinalIgnoreCase)
                    ? "CVaR of what? `total` is that of the total, `step` that of each step, and `nested` that of each step with all that follows"
                : Spelling.Nearest(name, Names) is { } nearest ? $"did you mean `{nearest}`?"
                : $"it must be {Need}"
        );

    public static Diagnostic? AversionFault(double aversion) =>
        aversion is >= 0 and < double.PositiveInfinity
            ? null
            : Diagnostic.Error(
                "E426",
                $"the aversion is {Numbers.Short(aversion)}, but must be 0 or more",
                "it is in units of 1 / cost: 0 is risk-neutral, and more is more cautious"
            );

    /// <summary>Why a measure's numbers do not suit it, if they do not.</summary>
    public static Diagnostic? NumbersFault(RiskMeasure measure, double alpha, double? aversion) =>
        measure switch
        {
            _ when measure.Reads("aversion") && aversion is null => Diagnostic.Error(
                "E426",
                $"the measure `{measure.Name()}` needs an aversion",
                $"give one, as in aversion = 0.01 ({Setting.Aversion.To("0.01")}); about 1 over the spread of the total is a fair start"
            ),
            RiskMeasure.Var when alpha == 1 => Diagnostic.Error(
                "E423",
                "the measure `var` has no meaning with alpha = 1",
                "any amount is exceeded with a chance of at most 1: give a smaller alpha"
            ),
            _ => null,
        };

    public static Diagnostic Unread(RiskMeasure measure, string number) =>
        new Diagnostic(
            Severity.Notice,
            "N403",
            $"{number} is not read by the measure `{measure.Name()}`",
            "that reads only " + string.Join(" and ", MeasureDefinition.Of(measure).Parameters)
        ).Because(Cause.UnreadNumber);

    public static Diagnostic IdleMeasure(RiskMeasure measure) =>
        new Diagnostic(
            Severity.Warning,
            "W402",
            $"the measure `{measure.Name()}` is just the mean, because lambda is 0 unless it is given",
            $"give the worst cases a weight: lambda = 1 ({Setting.Lambda.To("1")}) counts only them"
        ).Because(Cause.NoLambda);
}
