using System.Globalization;

namespace EcrmDsl.Diagnostics;

/// <summary>Numbers as text, the same in every locale.</summary>
internal static class Numbers
{
    public static string Whole(long value) => value.ToString(CultureInfo.InvariantCulture);

    /// <summary>With thousands separators, for prose.</summary>
    public static string Grouped(long value) => value.ToString("N0", CultureInfo.InvariantCulture);

    public static string Count(long count, string noun) => $"{Grouped(count)} {noun}{(count == 1 ? "" : "s")}";

    /// <summary>The shortest text that reads back as the same number.</summary>
    public static string Exact(double value) => Tidy((value + 0.0).ToString("R", CultureInfo.InvariantCulture));

    /// <summary>Rounded to significant digits, so that 0.7 + 0.2 shows as 0.9.</summary>
    public static string Short(double value, int digits = 12) => Exact(Rounded(value, digits));

    /// <summary>Short, but never 1 for a number that is not.</summary>
    public static string Discount(double value) => Short(value) == "1" ? Exact(value) : Short(value);

    public static double Rounded(double value, int digits) =>
        double.Parse(
            value.ToString("E" + Whole(digits - 1), CultureInfo.InvariantCulture),
            CultureInfo.InvariantCulture
        );

    /// <summary>With no digit that an error of this size could change by more than one.</summary>
    public static string Supported(double value, double error, int mostDigits = 7)
    {
        var digits = value == 0 ? 0 : Math.Floor(Math.Log10(Math.Abs(value))) + 1 - Math.Ceiling(Math.Log10(2 * error));
        return digits >= 1 ? Short(value, (int)Math.Min(digits, mostDigits))
            : Math.Abs(value) <= error ? "0"
            : Short(value, 1);
    }

    /// <summary>A bound to two digits, rounded up so that it stays one.</summary>
    public static string Bound(double bound)
    {
        var unit = Math.Pow(10, Math.Floor(Math.Log10(bound)) - 1);
        return unit is > 0 and < double.PositiveInfinity
            ? Short(Math.Ceiling(bound / unit * (1 - 1e-12)) * unit, 2)
            : Exact(bound);
    }

    /// <summary>Some significant digits, with the thousands of a large number set apart.</summary>
    public static string Readable(double value, int digits)
    {
        var rounded = Rounded(value, digits);
        return Math.Abs(rounded) is >= 1000 and < 1e15
            ? rounded.ToString("#,0.########", CultureInfo.InvariantCulture)
            : Exact(rounded);
    }

    public static string Percent(double share, int digits = 4) => Short(100 * share, digits) + "%";

    private static string Tidy(string text) =>
        text.Contains('E', StringComparison.Ordinal)
            ? text.Replace("E-0", "e-", StringComparison.Ordinal)
                .Replace("E+", "e", StringComparison.Ordinal)
                .Replace('E', 'e')
            : text;
}
