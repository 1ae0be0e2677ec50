namespace EcrmDsl.Formats.Logs;

/// <summary>What the numbers of a reading count.</summary>
internal enum TimeScale
{
    Numbers,

    /// <summary>Days since 1 January of the year 1.</summary>
    Dates,

    /// <summary>Days since any fixed moment.</summary>
    Days,
}

/// <summary>One way to read a column of times.</summary>
/// <param name="Description">It completes "the times were read as".</param>
/// <param name="Scale">What its numbers count.</param>
/// <param name="Values">A number for each time.</param>
/// <param name="Format">The value of <see cref="LogSettings.Dates"/> that picks it, if there is one.</param>
internal sealed record TimeReading(string Description, TimeScale Scale, double[] Values, string? Format = null)
{
    /// <summary>Whether it is so seldom meant that it needs support from the log before it rivals another reading.</summary>
    public bool IsUnusual { get; init; }
}
