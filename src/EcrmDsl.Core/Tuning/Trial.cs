using EcrmDsl.Batches;
using EcrmDsl.Diagnostics;

namespace EcrmDsl.Tuning;

/// <summary>Why a candidate has no value.</summary>
internal enum Exclusion
{
    Unavailable,
    NeverEnds,
    TooLarge,

    /// <summary>An expression of the rule or of the model fails where the rule leads.</summary>
    Faulty,
}

/// <summary>What one look at a candidate showed. It holds only numbers and words, so a long search can store it.</summary>
/// <param name="Cost">The value, as a cost.</param>
/// <param name="Error">Its proven bound, or its margin.</param>
/// <param name="Breach">By how much it breaks the requirements for sure, as a share of their sizes; 0 if it may keep them.</param>
/// <param name="Risk">By how much it may break them; 0 if it keeps them beyond the margins.</param>
internal sealed record Trial(double Cost, double Error, double Breach, double Risk)
{
    /// <summary>Set if it has no value.</summary>
    public (Exclusion Reason, string Message)? Fault { get; private init; }

    public bool IsValid => Fault is null;

    /// <summary>Less is better. Keeping the requirements comes first.</summary>
    public (double, double) Rank => (Risk, Cost);

    public static Trial Of(PolicyValue found, Sense sense)
    {
        double Beyond(RequirementStatus status, double margin)
        {
            var excess = (status.Left - status.Right) * (status.Requirement.IsAtMost ? 1 : -1) + margin;
            if (found.IsExact ? status.Met : excess <= 0 || (status.Met && status.Error == 0))
                return 0;
            var size = Math.Abs(status.Right != 0 ? status.Right : 1);
            return double.IsFinite(excess) ? Math.Max(excess / size, 1e-300) : 1e300;
        }

        var doubt = found.IsExact ? 0 : 1;
        return new(
            sense == Sense.Cost ? found.Value : -found.Value,
            found.Error,
            found.Requirements.Sum(status => Beyond(status, -doubt * status.Error)),
            found.Requirements.Sum(status => Beyond(status, doubt * status.Error))
        );
    }

    public static Trial Excluded(Exclusion reason, string message) =>
        new(double.PositiveInfinity, 0, double.PositiveInfinity, double.PositiveInfinity) { Fault = (reason, message) };

    /// <summary>Whether an error is one candidate's own, and not one of the question.</summary>
    public static bool Excludes(EcrmException error) => error.Cause is not (Cause.NoMethod or Cause.WrongCall);

    public static Trial Excluded(EcrmException error)
    {
        var fault = error.Diagnostics.First(one => one.Severity == Severity.Error);
        var reason = fault.Cause switch
        {
            Cause.Unavailable => Exclusion.Unavailable,
            Cause.Infinite => Exclusion.NeverEnds,
            Cause.OverLimit or Cause.TooLargeToExplore => Exclusion.TooLarge,
            _ => Exclusion.Faulty,
        };
        var place = fault.Line is { } line && reason == Exclusion.Faulty ? $" (line {Numbers.Whole(line)})" : "";
        return Excluded(reason, fault.Message + place);
    }
}
