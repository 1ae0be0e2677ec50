using System.Globalization;
using System.Text.RegularExpressions;
using csFastFloat;
using EcrmDsl.Diagnostics;

namespace EcrmDsl.Formats.Tables;

/// <summary>
/// Reads the numbers of one table as people write them. `1,250` and `1.250` each have two readings, so they are
/// taken as decimals for now, and <see cref="Ambiguous"/> says at the end whether the rest of the file bore that out.
/// </summary>
internal sealed partial class CellNumbers(char? decimalMark, char separator)
{
    private bool sawPoint = decimalMark == '.';
    private bool sawComma = decimalMark == ',';
    private (string Text, int Line)? doubtfulPoint;
    private (string Text, int Line)? doubtfulComma;

    /// <summary>The first number whose reading the file leaves open.</summary>
    public (string Text, int Line)? Ambiguous =>
        doubtfulComma is not null && (sawPoint || !sawComma) ? doubtfulComma
        : sawComma || (separator == ';' && !sawPoint) ? doubtfulPoint
        : null;

    /// <summary>The decimal mark, if cells have shown one and not the other.</summary>
    public char? MarkShown =>
        sawPoint == sawComma ? null
        : sawPoint ? '.'
        : ',';

    /// <summary>The first number that shows a decimal comma.</summary>
    public (string Text, int Line)? CommaShown { get; private set; }

    /// <summary>Whether a number such as `1.250` is about to pass only because nothing speaks against it.</summary>
    public bool AssumesPoint => doubtfulPoint is not null && !sawPoint && Ambiguous is null;

    /// <summary>A cell of a column that is not read may be no number at all, so it can raise a doubt but not settle one.</summary>
    public void Overhear(ReadOnlySpan<char> cell, int line)
    {
        if (!cell.Contains(',') && cell.Count('.') < 2)
            return;
        var other = new CellNumbers(null, separator);
        if (other.TryRead(cell, line, out _) && other.CommaShown is { } place)
            Saw(',', place);
    }

    public bool TryRead(ReadOnlySpan<char> cell, int line, out double value)
    {
        // The common case: digits, with no point that would be the first to raise a doubt.
        if (
            cell is [>= '0' and <= '9' or '-', ..] and [.., >= '0' and <= '9']
            && (cell is not [.., '.', _, _, _] || cell[0] == '0' || doubtfulPoint is not null || decimalMark == '.')
            && FastDoubleParser.TryParseDouble(cell, out var used, out value)
            && used == cell.Length
        )
        {
            sawPoint = sawPoint || (cell.Contains('.') && (cell is not [.., '.', _, _, _] || cell[0] == '0'));
            return double.IsFinite(value);
        }

        return TryReadAnyForm(cell.ToString().Replace('\u2212', '-').Replace('\u2013', '-'), line, out value);
    }

    private bool TryReadAnyForm(string text, int line, out double value)
    {
        if (text.Split('/') is [var above, var below])
            value = Plain(above.Trim(), line) / Plain(below.Trim(), line);
        else
            value = Plain(text, line);
        return double.IsFinite(value);
    }

    [GeneratedRegex(
        @"^(?<open>\()?(?<sign>[-+]?)\p{Sc}?\s?(?<sign>-?)(?<digits>[0-9.,](?:[0-9.,'\u2019]|\s(?=[0-9]))*)(?:[eE](?<power>[-+]?[0-9]{1,4}))?\s?(?:(?<percent>%)|\p{Sc})?(?(open)\))$"
    )]
    private static partial Regex Shape();

    [GeneratedRegex(@"^[1-9][0-9]{0,2}(?:([.,'\u2019\s])(?:[0-9]{2,3}\1)*[0-9]{3})$")]
    private static partial Regex Grouped();

    private double Plain(string text, int line)
    {
        if (text.Length > 1000 || Shape().Match(text) is not { Success: true } match)
            return double.NaN;
        var signs = string.Concat(match.Groups["sign"].Captures) + match.Groups["open"].Value;
        var digits = match.Groups["digits"].Value;
        var power = match.Groups["power"];
        var mark = DecimalMarkIn(digits, power.Success || match.Groups["percent"].Success, (text, line));
        var (whole, fraction) = mark < 0 ? (digits, "") : (digits[..mark], digits[(mark + 1)..]);
        var wellGrouped =
            whole.All(char.IsAsciiDigit)
            || (Grouped().IsMatch(whole) && (mark < 0 || !whole.Contains(digits[mark], StringComparison.Ordinal)));
        if (signs.Length > 1 || !wellGrouped || !fraction.All(char.IsAsciiDigit) || whole + fraction == "")
            return double.NaN;
        var exponent =
            (power.Success ? int.Parse(power.Value, CultureInfo.InvariantCulture) : 0)
            - (match.Groups["percent"].Success ? 2 : 0);
        var size = double.Parse(
            $"0{string.Concat(whole.Where(char.IsAsciiDigit))}.{fraction}e{Numbers.Whole(exponent)}",
            CultureInfo.InvariantCulture
        );
        return signs is "-" or "(" ? -size : size;
    }

    private int DecimalMarkIn(string digits, bool scaled, (string, int) place)
    {
        var at = digits.AsSpan().LastIndexOfAny('.', ',');
        if (at < 0)
            return -1;
        var mark = digits[at];
        if (!scaled && Grouped().IsMatch(digits))
        {
            // A mark that repeats separates thousands, which leaves the other one for decimals.
            var repeats = digits.IndexOf(mark, StringComparison.Ordinal) < at;
            if (repeats)
                Saw(mark == '.' ? ',' : '.', place);
            if (repeats || (decimalMark is not null && decimalMark != mark))
                return -1;
            if (decimalMark is null)
                (mark == '.' ? ref doubtfulPoint : ref doubtfulComma) ??= place;
        }
        else
        {
            Saw(mark, place);
        }

        return at;
    }

    private void Saw(char mark, (string, int) place)
    {
        (mark == '.' ? ref sawPoint : ref sawComma) = true;
        if (mark == ',')
            CommaShown ??= place;
    }
}
