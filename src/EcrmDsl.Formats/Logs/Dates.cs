using EcrmDsl.Sources;

namespace EcrmDsl.Formats.Logs;

/// <summary>The readings of a column of dates: one for each order of day, month and year that fits all of them.</summary>
internal sealed class Dates(List<string> texts)
{
    /// <summary>Without other evidence, two digits stand for a year up to this one.</summary>
    private const int LatestShortYear = 2049;

    private static readonly string[] Formats =
    [
        TimeFormats.DayFirst,
        TimeFormats.MonthFirst,
        TimeFormats.MonthYear,
        TimeFormats.YearFirst,
    ];

    private readonly List<WrittenDate> dates = texts.ConvertAll(text => new WrittenDate(text));

    /// <param name="given">The caller's format.</param>
    /// <param name="otherDay">The day of a date that stands in the column beside these, if there is one.</param>
    public List<TimeReading> Readings(string? given, double? otherDay = null)
    {
        var readings = new List<TimeReading>();
        foreach (var format in Tried(given))
        {
            foreach (var reading in ReadingsIn(format, otherDay))
            {
                if (!readings.Exists(earlier => earlier.Values.AsSpan().SequenceEqual(reading.Values)))
                    readings.Add(reading);
            }
        }

        return readings;
    }

    /// <summary>The first text that is no date in the format that fits the longest, or −1; and whether it is one in another.</summary>
    public (int Text, bool FitsAnother) FirstMisfit(string? given)
    {
        var misfits = Tried(given).Select(format => dates.FindIndex(date => date.Fields(format) is null)).ToList();
        var text = misfits.Contains(-1) ? -1 : misfits.Max();
        return (text, text >= 0 && Formats.Any(format => dates[text].Fields(format) is not null));
    }

    private static string[] Tried(string? given) => given is not null && Formats.Contains(given) ? [given] : Formats;

    private IEnumerable<TimeReading> ReadingsIn(string format, double? otherDay)
    {
        if (dates.Exists(date => date.Fields(format) is null))
            return [];
        var fields = dates.ConvertAll(date => date.Fields(format)!.Value);
        var isOpen = Formats.Any(other =>
            !dates.Select(date => date.Fields(other)).SequenceEqual(fields.Cast<DateFields?>())
        );
        var description = (isOpen ? format : null) switch
        {
            TimeFormats.DayFirst => "dates with the day first",
            TimeFormats.MonthFirst => "dates with the month first",
            TimeFormats.YearFirst => "dates with the year first",
            TimeFormats.MonthYear => "months with their years",
            _ => "dates",
        };
        var unfilled = new TimeReading(description, TimeScale.Dates, [], isOpen ? format : null)
        {
            IsUnusual = isOpen && format == TimeFormats.YearFirst && dates.Exists(date => date.HasNameInTheMiddle),
        };
        if (fields.Exists(date => date.Year is null))
            return otherDay is null && fields.TrueForAll(date => date.Year is null)
                ? WithoutYears(unfilled, fields)
                : [];
        return FirstYears(fields, otherDay)
            .Select(first =>
                unfilled with
                {
                    Values = Days(fields, date =>
                        date.IsShort ? first + (date.Year!.Value + 10_000 - first) % 100 : date.Year!.Value
                    ),
                }
            )
            .Where(reading => !reading.Values.Contains(double.NaN));
    }

    /// <summary>Where the hundred years that two digits stand for may begin. They are put as close together as they can be.</summary>
    private static List<int> FirstYears(List<DateFields> fields, double? otherDay)
    {
        var full = fields.Find(date => !date.IsShort).Year ?? (int?)(1 + otherDay / 365.2425);
        if (full is not null)
            return [full.Value - 50];
        var years = fields.Select(date => date.Year!.Value).Distinct().ToList();
        return Cycles
            .Starts(years.Select(year => (double)year), 100)
            .ConvertAll(start =>
            {
                var first = 2000 + (int)start;
                var last = first + years.Max(year => (year + 100 - (int)start) % 100);
                return last > LatestShortYear ? first - 100 : first;
            });
    }

    /// <summary>They are put into a leap year only if they have a 29 February.</summary>
    private IEnumerable<TimeReading> WithoutYears(TimeReading unfilled, List<DateFields> fields)
    {
        var year = fields.Exists(date => date is { Month: 2, Day: 29 }) ? 2004 : 2002;
        var days = Days(fields, _ => year);
        yield return unfilled with
        {
            Description = unfilled.Description + ", all in one year",
            Scale = TimeScale.Days,
            Values = days,
        };
        if (Cycles.StartAcrossTheEnd(days, 366) is not { } start)
            yield break;
        var length = DateTime.IsLeapYear(year) ? 366 : 365;
        yield return unfilled with
        {
            Description = unfilled.Description + ", across a new year",
            Scale = TimeScale.Days,
            Values = [.. days.Select(day => day < start ? day + length : day)],
            IsUnusual = true,
        };
    }

    private double[] Days(List<DateFields> fields, Func<DateFields, int> yearOf) =>
        [.. fields.Select((date, i) => IsoDates.Day(yearOf(date), date.Month, date.Day) + dates[i].Time ?? double.NaN)];
}
