using System.Globalization;
using System.Text.RegularExpressions;

namespace EcrmDsl.Formats.Logs;

/// <summary>Elapsed times, in days: `36:00:00`, `1h 30min`, ISO 8601's `P1DT12H`, and what Python, .NET and Slurm print.</summary>
internal static partial class Durations
{
    private const double Second = 1.0 / 86400;
    private const double Year = 365.25;

    private const string Clock =
        @"(?<hours>[0-9]{1,9}):(?<minutes>[0-5][0-9])(?::(?<seconds>[0-5][0-9]))?(?<fraction>[.,][0-9]+)?";
    private const string Amount = @"[0-9]{1,9}(?:[.,][0-9]{1,12})?";

    public static List<TimeReading> Readings(List<string> texts)
    {
        if (texts.Exists(text => Parse(text, false) is null))
            return [];
        TimeReading Reading(string description, bool asMinutes) =>
            new(description, TimeScale.Days, [.. texts.Select(text => Parse(text, asMinutes)!.Value)]);

        // `m` is short for months too, so it needs hours or seconds beside it.
        var units = texts
            .SelectMany(text => WithUnits().Match(text).Groups["unit"].Captures)
            .Select(unit => unit.Value)
            .ToHashSet();
        if (units.Contains("m") && !units.Any(unit => Days(unit) is 3600 * Second or Second))
            return [];
        var usual = Reading("elapsed times", asMinutes: false);
        if (!texts.Exists(text => text.Count(':') == 1) || !texts.Exists(text => text.Count(':') == 2))
            return [usual];

        // A stopwatch shows `59:30` and then `1:00:00`.
        return [usual, Reading("elapsed times in which two numbers are minutes and seconds", asMinutes: true)];
    }

    /// <summary>The length of a unit of time, if the word is one.</summary>
    public static double? Days(string unit) =>
        unit.ToLowerInvariant() switch
        {
            "y" or "yr" or "yrs" or "year" or "years" => Year,
            "mo" or "mon" or "mons" or "month" or "months" => Year / 12,
            "w" or "wk" or "wks" or "week" or "weeks" => 7,
            "d" or "day" or "days" => 1,
            "h" or "hr" or "hrs" or "hour" or "hours" => 3600 * Second,
            "m" or "min" or "mins" or "minute" or "minutes" => 60 * Second,
            "s" or "sec" or "secs" or "second" or "seconds" => Second,
            "ms" => Second / 1000,
            _ => null,
        };

    private static double? Parse(string text, bool asMinutes)
    {
        if (WithClock().Match(text) is { Success: true } clock)
        {
            var days = Value(clock.Groups["days"]);
            var seconds = 3600 * Value(clock.Groups["hours"]) + 60 * Value(clock.Groups["minutes"]);
            var fraction = Value(clock.Groups["fraction"]);
            if (clock.Groups["seconds"].Success)
                seconds += Value(clock.Groups["seconds"]) + fraction;
            else
                seconds = (seconds + 60 * fraction) / (asMinutes ? 60 : 1);

            // Python's `-1 day, 23:00:00` is minus one hour: the sign belongs to the days alone.
            return clock.Groups["named"].Success
                ? Sign(clock) * days + (clock.Groups["inner"].Value == "-" ? -1 : 1) * seconds * Second
                : Sign(clock) * (days + seconds * Second);
        }

        if (Iso().Match(text) is { Success: true } iso)
        {
            double Part(string name, string unit) => Value(iso.Groups[name]) * Days(unit)!.Value;
            return Sign(iso)
                * (
                    Part("y", "y")
                    + Part("mo", "mo")
                    + Part("w", "w")
                    + Part("d", "d")
                    + Part("h", "h")
                    + Part("m", "m")
                    + Part("s", "s")
                );
        }

        if (WithUnits().Match(text) is not { Success: true } sum)
            return null;
        double? total = 0;
        foreach (var (amount, unit) in sum.Groups["amount"].Captures.Zip(sum.Groups["unit"].Captures))
            total += Value(amount) * Days(unit.Value);
        return (sum.Groups["ago"].Success ? -1 : 1) * Sign(sum) * total;
    }

    private static int Sign(Match match) => match.Groups["sign"].Value == "-" ? -1 : 1;

    private static double Value(Capture digits) =>
        digits.Length == 0 ? 0 : double.Parse(digits.Value.Replace(',', '.'), CultureInfo.InvariantCulture);

    [GeneratedRegex(
        @"^(?<sign>[-+])?(?:(?<days>[0-9]{1,9})(?:[-.]|(?<named>\s?d(?:ays?)?),?\s*(?<inner>[-+])?))?" + Clock + "$",
        RegexOptions.IgnoreCase
    )]
    private static partial Regex WithClock();

    [GeneratedRegex(
        $"^(?<sign>[-+])?P(?=T?[0-9])(?:(?<y>{Amount})Y)?(?:(?<mo>{Amount})M)?(?:(?<w>{Amount})W)?(?:(?<d>{Amount})D)?(?:T(?:(?<h>{Amount})H)?(?:(?<m>{Amount})M)?(?:(?<s>{Amount})S)?)?$"
    )]
    private static partial Regex Iso();

    [GeneratedRegex(
        @"^(?<sign>[-+])?\s?(?:(?<amount>[0-9]{1,9}(?:\.[0-9]{1,12})?)\s?(?<unit>(?>[a-z]+)),?\s*)+(?<ago>ago|before|earlier)?$",
        RegexOptions.IgnoreCase
    )]
    private static partial Regex WithUnits();
}
