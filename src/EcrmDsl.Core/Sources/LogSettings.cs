using EcrmDsl.Sources;

namespace EcrmDsl;

/// <summary>How a log of steps or histories becomes a model.</summary>
public sealed record LogSettings
{
    /// <summary>The states in which the process ends.</summary>
    public IReadOnlyList<string> Terminal { get; init; } = [];

    /// <summary>Whether to leave out the steps into any other state that is never left. Otherwise such a state is an error.</summary>
    public bool DropsUnseen { get; init; }

    /// <summary>Whether 03/04/2026 is in April. It is the same as setting <see cref="Dates"/> to <c>day-first</c> or <c>month-first</c>.</summary>
    public bool? DayFirst
    {
        get => Dates is TimeFormats.DayFirst or TimeFormats.MonthFirst ? Dates == TimeFormats.DayFirst : null;
        init => Dates = value is { } dayFirst ? (dayFirst ? TimeFormats.DayFirst : TimeFormats.MonthFirst) : null;
    }

    /// <summary>
    /// How to read times that have several readings: <c>day-first</c>, <c>month-first</c>, <c>year-first</c>, <c>month-year</c> or
    /// <c>numbers</c>; and for labels such as <c>T-3</c>, <c>signed</c> or <c>unsigned</c>. It is needed only where the order of the rows depends on it.
    /// </summary>
    /// <exception cref="ArgumentException">It is none of those.</exception>
    public string? Dates
    {
        get;
        init =>
            field =
                value is null || TimeFormats.All.Contains(value)
                    ? value
                    : throw new ArgumentException(
                        $"The formats are {string.Join(", ", TimeFormats.All)}.",
                        nameof(Dates)
                    );
    }

    /// <summary>Texts such as <c>NA</c> that stand for a missing state, action or amount, as a blank does.</summary>
    public IReadOnlyList<string> Missing { get; init; } = [];
}
