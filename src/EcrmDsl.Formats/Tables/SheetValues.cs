using System.Globalization;
using System.Text;
using System.Text.RegularExpressions;
using System.Xml.Linq;
using EcrmDsl.Diagnostics;

namespace EcrmDsl.Formats.Tables;

/// <summary>Decodes a workbook's cells, with what they share: its texts, its number formats and its calendar.</summary>
/// <param name="texts">The shared strings.</param>
/// <param name="dateStyles">For each style, whether it shows a number as a date or a time.</param>
/// <param name="countsFrom1904">Whether day 0 is 1 January 1904, as on early Macs.</param>
/// <param name="isStale">Whether the workbook says that its formulas are yet to be calculated.</param>
internal sealed partial class SheetValues(List<string> texts, bool[] dateStyles, bool countsFrom1904, bool isStale)
{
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

    /// <summary>Whether a number format shows dates or times. One without a code is built in.</summary>
    public static bool IsDateFormat(int id, string? code) =>
        code is null
            ? id
                is (>= 14 and <= 22)
                    or (>= 27 and <= 36)
                    or (>= 45 and <= 47)
                    or (>= 50 and <= 58)
                    or (>= 71 and <= 81)
            : Literals().Replace(code, "") is var bare
                && bare.Any("dmyhsDMYHS".Contains)
                && !bare.AsSpan().ContainsAny("0#?");

    /// <exception cref="InvalidDataException">The cell names a text that is not there.</exception>
    public SheetCell Of(XElement cell)
    {
        var (type, stored) = ((string?)cell.Attribute("t"), Child(cell, "v")?.Value);

        // A library that cannot calculate stores nothing, or stores 0 and asks for a calculation on opening.
        if (
            Child(cell, "f") is { } formula
            && type != "inlineStr"
            && (
                stored is null
                || (stored is "" && (isStale || type != "str"))
                || (isStale && Labels.AsNumber(stored) == 0 && type is not ("s" or "b"))
            )
        )
            return new("=" + formula.Value, CellKind.Uncalculated);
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
            not "str" when Labels.AsNumber(stored) is { } number => int.TryParse(
                (string?)cell.Attribute("s") ?? "0",
                CultureInfo.InvariantCulture,
                out var style
            ) && dateStyles.ElementAtOrDefault(style)
                ? new(Iso(number), CellKind.Date)
                : new(Numbers.Exact(number), CellKind.Number),
            _ => new(Unescaped(stored)),
        };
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
