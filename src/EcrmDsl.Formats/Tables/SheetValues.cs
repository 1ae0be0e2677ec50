using System.Globalization;
using System.Text;
using System.Text.RegularExpressions;
using System.Xml.Linq;
using EcrmDsl.Diagnostics;

namespace EcrmDsl.Formats.Tables;

/// <summary>How a cell's number is shown.</summary>
internal enum NumberFormat
{
    Number,
    Date,

    /// <summary>Hours, minutes or seconds, without a date.</summary>
    Time,
}

/// <summary>What a workbook says about the values that it stores for its formulas.</summary>
internal enum StoredValues
{
    Calculated,

    /// <summary>Its writer could not calculate, and stored 0 wherever it was given no value.</summary>
    Placeholders,

    /// <summary>It was saved with a calculation pending, so any of them may be out of date.</summary>
    Stale,
}

/// <summary>Decodes a workbook's cells, with what they share: its texts, its number formats and its calendar.</summary>
/// <param name="texts">The shared strings.</param>
/// <param name="formats">For each style, how it shows a number.</param>
/// <param name="countsFrom1904">Whether day 0 is 1 January 1904, as on early Macs.</param>
internal sealed partial class SheetValues(List<string> texts, NumberFormat[] formats, bool countsFrom1904)
{
    /// <summary>A larger number that is shown as a time also has a date, which its format hides.</summary>
    private const int MostElapsedDays = 10_000;

    public static XElement? Child(XElement parent, string name) =>
        parent.Elements().FirstOrDefault(element => element.Name.LocalName == name);

    /// <summary>The text of a string item, without its phonetic guide.</summary>
    public static string TextOf(XElement item) =>
        Unescaped(
            string.Concat(
                item.Descendants()
                    .Where(part => part.Name.LocalName == "t" && part.Parent!.Name.LocalName != "rPh")
                    .Select(part => part.Value)
            )
        );

    /// <summary>Keeps a text that looks like an escape from being read as one.</summary>
    public static string Escaped(string text) => EscapeAhead().Replace(text, "_x005F_");

    /// <summary>A format without a code is built in.</summary>
    public static NumberFormat FormatOf(int id, string? code)
    {
        if (code is null)
            return id switch
            {
                (>= 18 and <= 21) or (>= 45 and <= 47) => NumberFormat.Time,
                (>= 14 and <= 22) or (>= 27 and <= 36) or (>= 50 and <= 58) or (>= 71 and <= 81) => NumberFormat.Date,
                _ => NumberFormat.Number,
            };
        var fields = Literals().Replace(code, "").ToUpperInvariant().AsSpan();
        if (!fields.ContainsAny("DMYHS") || fields.ContainsAny("0#?"))
            return NumberFormat.Number;
        return fields.ContainsAny("HS[") && !fields.ContainsAny('D', 'Y') ? NumberFormat.Time : NumberFormat.Date;
    }

    /// <exception cref="InvalidDataException">The cell names a text that is not there.</exception>
    public SheetCell Of(XElement cell, StoredValues state)
    {
        var type = (string?)cell.Attribute("t");
        var stored = Child(cell, "v")?.Value;
        if (type == "inlineStr" || Child(cell, "f") is not { } formula)
            return Decoded(cell, type, stored);
        var hasNoValue = stored switch
        {
            null => true,
            "" => type != "str" || state != StoredValues.Calculated,
            _ => state == StoredValues.Placeholders && Labels.AsNumber(stored) == 0 && type is not ("s" or "b"),
        };
        if (hasNoValue)
            return new("=" + formula.Value, CellKind.Uncalculated);
        var value = Decoded(cell, type, stored);
        return state == StoredValues.Stale ? value with { Kind = CellKind.Uncalculated, IsStale = true } : value;
    }

    private SheetCell Decoded(XElement cell, string? type, string? stored)
    {
        return type switch
        {
            "inlineStr" => new(TextOf(cell)),
            _ when stored is null or "" => SheetCell.Blank,
            "s" => int.TryParse(stored, CultureInfo.InvariantCulture, out var index) && (uint)index < texts.Count
                ? new(texts[index])
                : throw new InvalidDataException($"cell {(string?)cell.Attribute("r")} names a text that is not there"),
            "b" => new(stored is "1" or "true" ? "true" : "false", CellKind.Truth),
            "e" => new(stored, CellKind.Error),
            "d" => new(
                stored
                    .TrimEnd('Z')
                    .Replace("T00:00:00.000", "", StringComparison.Ordinal)
                    .Replace("T00:00:00", "", StringComparison.Ordinal),
                CellKind.Date
            ),
            not "str" when Labels.AsNumber(stored) is { } number => Formatted(number, (string?)cell.Attribute("s")),
            _ => new(Unescaped(stored)),
        };
    }

    private SheetCell Formatted(double number, string? style)
    {
        var format = int.TryParse(style ?? "0", CultureInfo.InvariantCulture, out var index)
            ? formats.ElementAtOrDefault(index)
            : NumberFormat.Number;
        return format switch
        {
            NumberFormat.Number => new(Numbers.Exact(number), CellKind.Number),
            NumberFormat.Time when Math.Abs(number) < MostElapsedDays => new(Elapsed(number), CellKind.Date),
            _ => new(Iso(number), CellKind.Date),
        };
    }

    private static string Elapsed(double days)
    {
        var length = new DateTime(
            (long)Math.Round(Math.Abs(days) * TimeSpan.MillisecondsPerDay) * TimeSpan.TicksPerMillisecond
        );
        return string.Create(
            CultureInfo.InvariantCulture,
            $"{(days < 0 ? "-" : "")}{length.Ticks / TimeSpan.TicksPerHour:00}:{length:mm:ss.FFF}"
        );
    }

    private static string Unescaped(string text)
    {
        var plain = Escape().Replace(text, match => ((char)Convert.ToUInt16(match.Groups[1].Value, 16)).ToString());

        // An escape may be half of a character.
        plain = plain.Length == text.Length ? text : Encoding.UTF8.GetString(Encoding.UTF8.GetBytes(plain));
        return TableHeader.Trim(plain.Replace("\r\n", "\n", StringComparison.Ordinal).Replace('\r', '\n')).ToString();
    }

    [GeneratedRegex("_x([0-9A-Fa-f]{4})_")]
    private static partial Regex Escape();

    [GeneratedRegex("_(?=x[0-9A-Fa-f]{4}_)")]
    private static partial Regex EscapeAhead();

    /// <summary>What in a format's code is no field: quoted text, padding, colours, conditions and fractions of a second.</summary>
    [GeneratedRegex(
        """
            "[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|(?<=s\]?)[.,]0+|General|Standard
            """,
        RegexOptions.IgnoreCase | RegexOptions.CultureInvariant
    )]
    private static partial Regex Literals();

    private string Iso(double days)
    {
        if (days is < -600_000 or > 2_950_000)
            return Numbers.Exact(days);

        // The usual calendar counts a 29 February 1900, which never was.
        var zero = countsFrom1904 ? new DateTime(1904, 1, 1) : new DateTime(1899, 12, days is >= 0 and < 60 ? 31 : 30);
        var moment = zero.AddMilliseconds(Math.Round(days * TimeSpan.MillisecondsPerDay));
        return moment.ToString(
            days is >= 0 and < 1 ? "HH:mm:ss.FFF"
                : moment.TimeOfDay == TimeSpan.Zero ? "yyyy-MM-dd"
                : "yyyy-MM-ddTHH:mm:ss.FFF",
            CultureInfo.InvariantCulture
        );
    }
}
