using System.Globalization;
using System.Text.RegularExpressions;
using EcrmDsl.Numerics;

namespace EcrmDsl.Formats.Logs;

/// <summary>Dates as people and programs write them, in days. Month names are in English.</summary>
internal static partial class Dates
{
    private static readonly string[] YearFirst =
    [
        "yyyy M d",
        "yyyy M",
        "yyyy MMM d",
        "yyyy MMM",
        "yyyy MMMM d",
        "yyyy MMMM",
    ];
    private static readonly string[] Named =
    [
        "d MMM yyyy",
        "d MMMM yyyy",
        "MMM d yyyy",
        "MMMM d yyyy",
        "d MMM yy",
        "d MMMM yy",
        "MMM d yy",
        "MMM yyyy",
        "MMMM yyyy",
        "MMM yy",
        "M yyyy",
    ];
    private static readonly string[] DayFirst = [.. YearFirst, .. Named, "d M yyyy", "d M yy"];
    private static readonly string[] MonthFirst = [.. YearFirst, .. Named, "M d yyyy", "M d yy"];

    /// <summary>The quick way, for `2026-03-14` with or without `08:30` or `08:30:00`.</summary>
    public static double? Iso(ReadOnlySpan<char> text)
    {
        if (
            text
            is not (
                [_, _, _, _, '-', _, _, '-', _, _]
                or [_, _, _, _, '-', _, _, '-', _, _, 'T' or ' ', _, _, ':', _, _]
                or [_, _, _, _, '-', _, _, '-', _, _, 'T' or ' ', _, _, ':', _, _, ':', _, _]
            )
        )
            return null;
        var (hour, minute, second) =
            text.Length == 10
                ? default
                : (Digits(text[11..13]), Digits(text[14..16]), text.Length == 16 ? 0 : Digits(text[17..]));
        return (uint)hour < 24 && (uint)minute < 60 && (uint)second < 60
            ? Day(Digits(text[..4]), Digits(text[5..7]), Digits(text[8..10]))
                + (3600 * hour + 60 * minute + second) / 86400.0
            : null;
    }

    /// <summary>Null if it is no date and no time of day.</summary>
    public static double? Parse(string text, bool dayFirst)
    {
        if (Period().Match(text) is { Success: true } period)
        {
            var (year, number) = (Digits(period.Groups["year"].ValueSpan), Digits(period.Groups["number"].ValueSpan));
            return period.Groups["kind"].Value.ToUpperInvariant() switch
            {
                "Q" => Day(year, 3 * number - 2, 1),
                "M" => Day(year, number, 1),
                _ => year is > 1 and < 9999 && number >= 1 && number <= ISOWeek.GetWeeksInYear(year)
                    ? DateOnly.FromDateTime(ISOWeek.ToDateTime(year, number, DayOfWeek.Monday)).DayNumber
                    : null,
            };
        }

        var clock = Clock().Match(text);
        var date = Separators().Replace(Padding().Replace(clock.Success ? text[..clock.Index] : text, ""), " ").Trim();
        return (clock.Success ? TimeOfDay(clock) : 0)
            + (
                date == "" && clock.Success ? 0
                : DateOnly.TryParseExact(
                    date,
                    dayFirst ? DayFirst : MonthFirst,
                    CultureInfo.InvariantCulture,
                    DateTimeStyles.None,
                    out var day
                )
                    ? day.DayNumber
                : null
            );
    }

    /// <summary>The days of numbers that all read as 20260314, or all as 202603; else null.</summary>
    public static double[]? FromDigits(ReadOnlySpan<double> numbers)
    {
        var (range, days) = (Interval.Of(numbers), (double[]?)null);
        var scale =
            range is { Low: > 1900_00_00, High: < 2200_00_00 } ? 1
            : range is { Low: > 1900_00, High: < 2200_00 } ? 100
            : 0;
        for (var i = 0; i < numbers.Length && scale > 0; i++)
        {
            var digits = (int)numbers[i] * scale + scale / 100;
            if (!double.IsInteger(numbers[i]) || Day(digits / 10_000, digits / 100 % 100, digits % 100) is not { } day)
                return null;
            (days ??= new double[numbers.Length])[i] = day;
        }

        return days;
    }

    /// <summary>The numbers of texts that differ only in one, such as `week 1` and `week 12`; else null.</summary>
    public static List<double>? Counted(List<string> texts) =>
        texts.ConvertAll(text => Numbered().Match(text)) is var parts
        && parts.TrueForAll(part => part.Success)
        && parts.DistinctBy(part => (part.Groups[1].Value + part.Groups[3].Value).Trim().ToUpperInvariant()).Count()
            == 1
            ? parts.ConvertAll(part => (double)Digits(part.Groups[2].ValueSpan))
            : null;

    private static int Digits(ReadOnlySpan<char> text) =>
        int.TryParse(text, NumberStyles.None, CultureInfo.InvariantCulture, out var number) ? number : -1;

    private static int? Day(int year, int month, int day) =>
        year is >= 1 and <= 9999 && month is >= 1 and <= 12 && day >= 1 && day <= DateTime.DaysInMonth(year, month)
            ? new DateOnly(year, month, day).DayNumber
            : null;

    private static double? TimeOfDay(Match clock)
    {
        double Part(string name) =>
            clock.Groups[name] is { Success: true } part
                ? double.Parse(part.Value.Replace(',', '.'), CultureInfo.InvariantCulture)
                : 0;
        var (hour, half) = (Part("hour"), clock.Groups["half"].Value.ToUpperInvariant());
        var zone = (clock.Groups["sign"].Value == "-" ? -1 : 1) * (3600 * Part("zoneHour") + 60 * Part("zoneMinute"));
        return hour > (half == "" ? 24 : 12) || Part("minute") >= 60 || Part("second") >= 61
            ? null
            : (
                3600 * (half == "" ? hour : hour % 12 + (half == "P" ? 12 : 0))
                + 60 * Part("minute")
                + Part("second")
                - zone
            ) / 86400;
    }

    [GeneratedRegex(
        @"^(?:(?<year>[0-9]{4})[-/ ]?(?<kind>[WQM])(?<number>[0-9]{1,2})|(?<kind>[WQ])(?<number>[0-9]{1,2})[-/ ](?<year>[0-9]{4}))$",
        RegexOptions.IgnoreCase
    )]
    private static partial Regex Period();

    [GeneratedRegex(
        @"(?:^|[T\s])(?<hour>[0-9]{1,2}):(?<minute>[0-9]{2})(?::(?<second>[0-9]{2}(?:[.,][0-9]+)?))?\s?(?:(?<half>[AP])\.?M\.?)?\s?(?:Z|UTC|GMT)?(?:(?<sign>[-+])(?<zoneHour>[0-9]{2}):?(?<zoneMinute>[0-9]{2})?)?$",
        RegexOptions.IgnoreCase
    )]
    private static partial Regex Clock();

    /// <summary>A weekday, the ending of `14th`, and the t of `Sept`.</summary>
    [GeneratedRegex(
        @"^(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun)[a-z]*\b|(?<=[0-9])(?:st|nd|rd|th)\b|(?<=Sep)t\b",
        RegexOptions.IgnoreCase
    )]
    private static partial Regex Padding();

    [GeneratedRegex(@"[-/.,\s\u5E74\u6708\u65E5]+|(?<=[0-9])(?=[A-Za-z])|(?<=[A-Za-z])(?=[0-9])")]
    private static partial Regex Separators();

    [GeneratedRegex(@"^([^0-9]*)([0-9]{1,9})([^0-9]*)$")]
    private static partial Regex Numbered();
}
