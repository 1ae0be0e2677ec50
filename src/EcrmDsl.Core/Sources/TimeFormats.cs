namespace EcrmDsl.Sources;

/// <summary>The values of <see cref="LogSettings.Dates"/>.</summary>
internal static class TimeFormats
{
    public const string DayFirst = "day-first";
    public const string MonthFirst = "month-first";
    public const string YearFirst = "year-first";
    public const string MonthYear = "month-year";
    public const string Numbers = "numbers";
    public const string Signed = "signed";
    public const string Unsigned = "unsigned";

    public static IReadOnlyList<string> All { get; } =
    [DayFirst, MonthFirst, YearFirst, MonthYear, Numbers, Signed, Unsigned];
}
