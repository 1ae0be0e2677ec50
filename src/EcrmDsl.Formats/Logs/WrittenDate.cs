using System.Globalization;
using System.Text.RegularExpressions;
using EcrmDsl.Sources;

namespace EcrmDsl.Formats.Logs;

/// <summary>The fields of a date, once their order is settled.</summary>
/// <param name="Year">Null if it is left out.</param>
/// <param name="Month">From 1.</param>
/// <param name="Day">From 1.</param>
/// <param name="IsShort">Whether the year has only two digits.</param>
internal readonly record struct DateFields(int? Year, int Month, int Day, bool IsShort = false);

/// <summary>A date as it is written, before it is known which of its numbers is the day, the month and the year.</summary>
internal sealed partial class WrittenDate
{
    private readonly Part[] parts;

    /// <summary>Set for the forms of ISO 8601.</summary>
    private readonly int? dayNumber;

    public WrittenDate(string text)
    {
        var (date, time) = Clocks.Split(text);
        Time = time ?? 0;
        dayNumber = IsoDates.Parse(date.Trim());
        parts = dayNumber is null
            ? [.. Separators().Split(Padding().Replace(date, "")).Where(part => part != "").Select(PartOf)]
            : [];
    }

    /// <summary>The time of day, as a share of a day; NaN if it is out of range.</summary>
    public double Time { get; }

    /// <summary>Whether it has three parts, of which the middle one is a month's name, as `14-Mar-26` has.</summary>
    public bool HasNameInTheMiddle => parts is [_, { Digits: 0 }, _];

    /// <summary>A number with its count of digits, or a month's name with none. Anything else has −1 digits.</summary>
    private readonly record struct Part(int Value, int Digits);

    /// <summary>Null if it is no date in this format. A year of four digits or a month's name may leave the format no say.</summary>
    public DateFields? Fields(string format)
    {
        if (double.IsNaN(Time))
            return null;
        if (dayNumber is { } number)
        {
            var (year, month, day) = DateOnly.FromDayNumber(number);
            return new(year, month, day);
        }

        var first = new Part(1, 1);
        return (parts, format) switch
        {
            ([{ Digits: 4 } y, var m, var d], _) => Checked(y, m, d),
            ([{ Digits: 4 } y, var m], _) => Checked(y, m, first),
            ([var m, { Digits: 4 } y], _) => Checked(y, m, first),
            ([{ Digits: 0 } m, var d, var y], _) => Checked(y, m, d),
            ([var y, var m, { Digits: 1 or 2 } d], TimeFormats.YearFirst) => Checked(y, m, d),
            ([var d, { Digits: 0 } m, var y], _) => Checked(y, m, d),
            ([var d, var m, var y], TimeFormats.DayFirst) => Checked(y, m, d),
            ([var m, var d, var y], TimeFormats.MonthFirst) => Checked(y, m, d),
            ([var d, var m], TimeFormats.DayFirst) => Checked(null, m, d),
            ([var m, var d], TimeFormats.MonthFirst) => Checked(null, m, d),
            ([var y, var m], TimeFormats.YearFirst) => Checked(y, m, first),
            ([var m, var y], TimeFormats.MonthYear) => Checked(y, m, first),
            _ => null,
        };
    }

    private static DateFields? Checked(Part? year, Part month, Part day) =>
        year is null or { Digits: 2 or 4 }
        && month.Digits is >= 0 and <= 2
        && day.Digits is 1 or 2
        && IsoDates.Day(year is { Digits: 4 } full ? full.Value : 2000 + (year?.Value ?? 0), month.Value, day.Value)
            is not null
            ? new(year?.Value, month.Value, day.Value, year?.Digits == 2)
            : null;

    private static Part PartOf(string text)
    {
        if (int.TryParse(text, NumberStyles.None, CultureInfo.InvariantCulture, out var number))
            return new(number, text.Length);
        var month = Array.FindIndex(DateTimeFormatInfo.InvariantInfo.MonthNames, name =>
            text.Length >= 3 && name.StartsWith(text, StringComparison.OrdinalIgnoreCase)
        );
        return new(month + 1, month < 0 ? -1 : 0);
    }

    /// <summary>A weekday, and the ending of `14th`.</summary>
    [GeneratedRegex(@"^(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun)[a-z]*\b|(?<=[0-9])(?:st|nd|rd|th)\b", RegexOptions.IgnoreCase)]
    private static partial Regex Padding();

    [GeneratedRegex(@"[-/.,'\s\u5E74\u6708\u65E5]+|(?<=[0-9])(?=[A-Za-z])|(?<=[A-Za-z])(?=[0-9])")]
    private static partial Regex Separators();
}
