using System.Globalization;
using System.Text.RegularExpressions;

namespace EcrmDsl.Formats.Logs;

/// <summary>The dates that have one meaning, as days: those of ISO 8601, and quarters.</summary>
internal static partial class IsoDates
{
    /// <summary>The quick way, for `2026-03-14` with or without `08:30` or `08:30:00`.</summary>
    public static double? Quick(ReadOnlySpan<char> text)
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
        var day = Day(Digits(text[..4]), Digits(text[5..7]), Digits(text[8..10]));
        return text.Length == 10
            ? day
            : day + TimeOfDay(Digits(text[11..13]), Digits(text[14..16]), text.Length == 16 ? 0 : Digits(text[17..]));
    }

    /// <summary>A week date, an ordinal date, a date in the basic form, or a period such as `2026 Q1`; else null.</summary>
    public static int? Parse(string text)
    {
        if (Forms().Match(text) is not { Success: true } match)
            return null;
        int Part(string name) => Digits(match.Groups[name].ValueSpan);
        var year = Part("year");
        if (match.Groups["ordinal"].Success)
            return Ordinal(year, Part("ordinal"));
        if (match.Groups["day"].Success)
            return Day(year, Part("month"), Part("day"));
        return match.Groups["kind"].Value.ToUpperInvariant() switch
        {
            "Q" => Day(year, 3 * Part("number") - 2, 1),
            "M" => Day(year, Part("number"), 1),
            _ => WeekDay(year, Part("number"), match.Groups["weekday"].Success ? Part("weekday") : 1),
        };
    }

    /// <summary>The basic form as a number: 202603, 2026073, 20260314, 202603140830 or 20260314083015.</summary>
    public static double? OfNumber(double number)
    {
        if (!double.IsInteger(number) || number is < 0 or > 1e15)
            return null;
        var digits = (long)number;
        int Pair(long place) => (int)(digits / place % 100);
        return digits switch
        {
            > 1900_00 and < 2200_00 => Day((int)(digits / 100), Pair(1), 1),
            > 1900_000 and < 2200_000 => Ordinal((int)(digits / 1000), (int)(digits % 1000)),
            > 1900_00_00 and < 2200_00_00 => Day((int)(digits / 10_000), Pair(100), Pair(1)),
            > 1900_00_00_0000 and < 2200_00_00_0000 => OfNumber(digits / 10_000) + TimeOfDay(Pair(100), Pair(1), 0),
            > 1900_00_00_000000 and < 2200_00_00_000000 => OfNumber(digits / 1_000_000)
                + TimeOfDay(Pair(10_000), Pair(100), Pair(1)),
            _ => null,
        };
    }

    public static int? Day(int year, int month, int day) =>
        year is >= 1 and <= 9999 && month is >= 1 and <= 12 && day >= 1 && day <= DateTime.DaysInMonth(year, month)
            ? new DateOnly(year, month, day).DayNumber
            : null;

    /// <summary>A number of days as a calendar date, with its time of day if it has one.</summary>
    public static string Text(double days)
    {
        var moment = DateTime.MinValue.AddSeconds(Math.Round(86400 * Math.Clamp(days, 0, DateOnly.MaxValue.DayNumber)));
        return moment.ToString(
            moment.TimeOfDay == TimeSpan.Zero ? "yyyy-MM-dd" : "yyyy-MM-dd HH:mm:ss",
            CultureInfo.InvariantCulture
        );
    }

    private static int Digits(ReadOnlySpan<char> text) =>
        int.TryParse(text, NumberStyles.None, CultureInfo.InvariantCulture, out var number) ? number : -1;

    private static double? TimeOfDay(int hour, int minute, int second) =>
        (uint)hour < 24 && (uint)minute < 60 && (uint)second < 60
            ? (3600 * hour + 60 * minute + second) / 86400.0
            : null;

    private static int? Ordinal(int year, int day) =>
        day >= 1 && Day(year, 1, 1) + day - 1 <= Day(year, 12, 31) ? Day(year, 1, 1) + day - 1 : null;

    private static int? WeekDay(int year, int week, int weekday) =>
        year is > 1 and < 9999 && week >= 1 && week <= ISOWeek.GetWeeksInYear(year)
            ? DateOnly.FromDateTime(ISOWeek.ToDateTime(year, week, DayOfWeek.Monday)).DayNumber + weekday - 1
            : null;

    [GeneratedRegex(
        @"^(?:(?<year>[0-9]{4})(?:[-/ ]?(?<kind>[WQM])(?<number>[0-9]{1,2})|-?W(?<number>[0-9]{2})-?(?<weekday>[1-7])|-?(?<ordinal>[0-9]{3})|(?<month>[0-9]{2})(?<day>[0-9]{2}))|(?<kind>[WQ])(?<number>[0-9]{1,2})[-/ ](?<year>[0-9]{4}))$",
        RegexOptions.IgnoreCase
    )]
    private static partial Regex Forms();
}
