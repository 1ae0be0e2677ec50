using System.Globalization;
using EcrmDsl.Numerics;
using EcrmDsl.Sources;

namespace EcrmDsl.Formats.Logs;

/// <summary>The readings of a column of numbers, which may be dates all the same: `20260314`, `14032026`, `03.2026` or `2026.3`.</summary>
/// <param name="numbers">By row.</param>
/// <param name="decimals">By row, the digits after the decimal mark, which tell `2026.10` from `2026.1`.</param>
internal sealed class NumericTimes(Growing<double> numbers, Growing<byte> decimals)
{
    public List<TimeReading> Readings(string? given)
    {
        List<TimeReading> plain = [new("numbers", TimeScale.Numbers, numbers.Items, TimeFormats.Numbers)];
        if (given == TimeFormats.Numbers || numbers.Count == 0)
            return plain;
        if (InBasicForm() is { } days)
            return [new("dates", TimeScale.Dates, days)];
        return
        [
            .. plain,
            .. AsDates(MonthAndYear, given)
                .Select(reading => Named(reading, "months with their years", TimeFormats.MonthYear)),
            .. AsDates(YearAndMonth, given)
                .Select(reading => Named(reading, "years with their months", TimeFormats.YearFirst)),
            .. AsDates(EndingInAYear, given),
            .. AsDates(WithoutAFullYear, given).Select(reading => reading with { IsUnusual = true }),
        ];
    }

    private static TimeReading Named(TimeReading reading, string description, string format) =>
        reading with
        {
            Description = description,
            Format = format,
        };

    private static bool IsYear(double number) => number is >= 1900 and < 2200;

    private static string Fixed(double number, string pattern) =>
        number.ToString(pattern, CultureInfo.InvariantCulture);

    /// <summary>`03.2026` or `032026`. A spreadsheet drops the zeros of `03.2020`.</summary>
    private static string? MonthAndYear(double number, int places)
    {
        var digits = places is 3 or 4 ? Math.Round(10_000 * number) : number;
        return double.IsInteger(digits) && digits is > 10_000 and < 130_000 && IsYear(digits % 10_000)
            ? Fixed(digits, "00 0000")
            : null;
    }

    /// <summary>`2026.3` or `2026.03`.</summary>
    private static string? YearAndMonth(double number, int places) =>
        places is 1 or 2 && IsYear(number) ? Fixed(number, places == 1 ? "F1" : "F2") : null;

    /// <summary>`14032026`.</summary>
    private static string? EndingInAYear(double number, int places) =>
        double.IsInteger(number) && number is > 1_01_0000 and < 32_00_0000 && IsYear(number % 10_000)
            ? Fixed(number, "00 00 0000")
            : null;

    /// <summary>`14.03` or `140326`.</summary>
    private static string? WithoutAFullYear(double number, int places) =>
        places is 1 or 2 && number is > 1 and < 32 ? Fixed(number, places == 1 ? "F1" : "F2")
        : double.IsInteger(number) && number is > 1_01_00 and < 100_00_00 ? Fixed(number, "00 00 00")
        : null;

    private double[]? InBasicForm()
    {
        if (IsoDates.OfNumber(numbers[0]) is null)
            return null;
        var days = new double[numbers.Count];
        for (var row = 0; row < days.Length; row++)
        {
            // Forms of different lengths do not mix.
            if (IsoDates.OfNumber(numbers[row]) is not { } day || numbers[row] / numbers[0] is < 0.5 or > 2)
                return null;
            days[row] = day;
        }

        return days;
    }

    private List<TimeReading> AsDates(Func<double, int, string?> spell, string? given)
    {
        var places = new Dictionary<(double, byte), int>();
        var texts = new List<string>();
        for (var row = 0; row < numbers.Count; row++)
        {
            if (!places.TryAdd((numbers[row], decimals[row]), texts.Count))
                continue;
            if (spell(numbers[row], decimals[row]) is not { } text)
                return [];
            texts.Add(text);
        }

        return new Dates(texts)
            .Readings(given)
            .ConvertAll(reading =>
                reading with
                {
                    Values =
                    [
                        .. Enumerable
                            .Range(0, numbers.Count)
                            .Select(row => reading.Values[places[(numbers[row], decimals[row])]]),
                    ],
                }
            );
    }
}
