using System.Globalization;
using System.Text.RegularExpressions;

namespace EcrmDsl.Formats.Logs;

/// <summary>Times of day, as shares of a day in UTC.</summary>
internal static partial class Clocks
{
    private const string Zone = @"\s?(?:Z|UTC|GMT)?(?:(?<sign>[-+])(?<zoneHour>[0-9]{2}):?(?<zoneMinute>[0-9]{2})?)?$";

    /// <summary>Splits off the time of day at the end of a text. It is null if there is none, and NaN if it is out of range.</summary>
    public static (string Date, double? Time) Split(string text)
    {
        var clock = Extended().Match(text);
        if (!clock.Success)
            clock = Basic().Match(text);
        return clock.Success ? (text[..clock.Index], TimeOfDay(clock)) : (text, null);
    }

    /// <summary>The readings of a column that holds only times of day.</summary>
    public static List<TimeReading> Readings(List<string> texts)
    {
        var times = new double[texts.Count];
        foreach (var (i, text) in texts.Index())
        {
            if (Split(text) is not ("", { } time and not double.NaN))
                return [];
            times[i] = time;
        }

        return WithMidnight(new("times of one day", TimeScale.Days, times));
    }

    /// <summary>A reading, and after it the one in which its small times belong to the next day, if that could be meant.</summary>
    public static List<TimeReading> WithMidnight(TimeReading oneDay)
    {
        if (Cycles.StartAcrossTheEnd(oneDay.Values, 1) is not { } start)
            return [oneDay];
        double[] wrapped = [.. oneDay.Values.Select(time => time < start ? time + 1 : time)];
        return [oneDay, new("times of day that pass midnight", TimeScale.Days, wrapped) { IsUnusual = true }];
    }

    private static double TimeOfDay(Match clock)
    {
        double Part(string name) =>
            clock.Groups[name] is { Success: true } part
                ? double.Parse(part.Value.Replace(',', '.'), CultureInfo.InvariantCulture)
                : 0;
        var hour = Part("hour");
        var half = clock.Groups["half"].Value.ToUpperInvariant();
        if (hour >= (half == "" ? 25 : 13) || Part("minute") >= 60 || Part("second") >= 61)
            return double.NaN;
        if (half != "")
            hour = hour % 12 + (half == "P" ? 12 : 0);
        var zone = (clock.Groups["sign"].Value == "-" ? -1 : 1) * (3600 * Part("zoneHour") + 60 * Part("zoneMinute"));
        return (3600 * hour + 60 * Part("minute") + Part("second") - zone) / 86400;
    }

    /// <summary>`8:30`, `08:30:15.5` or `8 pm`.</summary>
    [GeneratedRegex(
        @"(?:^|[T\s])(?<hour>[0-9]{1,2})(?::(?<minute>[0-9]{2}):(?<second>[0-9]{2}(?:[.,][0-9]+)?)|:(?<minute>[0-9]{2}(?:[.,][0-9]+)?)|(?=\s?[AP]\.?M))\s?(?:(?<half>[AP])\.?M\.?)?"
            + Zone,
        RegexOptions.IgnoreCase
    )]
    private static partial Regex Extended();

    /// <summary>ISO 8601's `T083015`, `T0830` and `T08` after a date. A space may stand for the T after a date in the basic form.</summary>
    [GeneratedRegex(
        @"(?:(?<=[0-9])T|(?<=^[0-9]{8})[ _-])(?:(?<hour>[0-9]{2})(?<minute>[0-9]{2})(?<second>[0-9]{2}(?:[.,][0-9]+)?)|(?<hour>[0-9]{2})(?<minute>[0-9]{2}(?:[.,][0-9]+)?)|(?<hour>[0-9]{2}(?:[.,][0-9]+)?))"
            + Zone,
        RegexOptions.IgnoreCase
    )]
    private static partial Regex Basic();
}
