using System.Collections.ObjectModel;
using EcrmDsl.Sources;

namespace EcrmDsl;

/// <summary>How a log of steps or histories becomes a model.</summary>
public sealed record LogSettings
{
    /// <summary>What <see cref="Bins"/> may call the column of a state that has only one.</summary>
    internal const string OnlyColumn = "state";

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

    /// <summary>
    /// The columns of the state whose numbers are cut into bins, each with a count such as <c>4</c> or with edges such as <c>0,10,20,inf</c>.
    /// A bin holds its low edge, and the last also its high one. The next state is cut in the same way.
    /// </summary>
    public IReadOnlyDictionary<string, string> Bins { get; init; } = ReadOnlyDictionary<string, string>.Empty;

    /// <summary>The bins as one text, by which two readings of a log are told apart.</summary>
    internal string BinsText =>
        string.Join(';', Bins.Select(pair => $"{pair.Key}={pair.Value}").Order(StringComparer.Ordinal));
}
