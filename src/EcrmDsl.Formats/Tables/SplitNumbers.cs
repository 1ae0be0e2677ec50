using System.Text.RegularExpressions;
using nietras.SeparatedValues;

namespace EcrmDsl.Formats.Tables;

/// <summary>
/// Looks for an unquoted `1,200`, whose second half passes for a cell of a column that is not read. It shows by making
/// its row longer than the others, or by standing in a column that holds no numbers otherwise.
/// </summary>
internal sealed partial class SplitNumbers(string[] names, int column, bool isNeighbourRead)
{
    private bool neighbourHoldsNumbers = isNeighbourRead;
    private int narrowest = int.MaxValue;
    private long rows;
    private long suspects;
    private Split? inNeighbour;
    private Split? inLongRow;

    public void Look(SepReader.Row row, int shift, int line)
    {
        var width = row.ColCount;
        var at = column + shift;
        if (width > names.Length + shift && width != narrowest && width > (inLongRow?.Width ?? 0))
        {
            for (var i = at; i >= shift && inLongRow?.Line != line; i--)
                inLongRow = SplitAt(row, i, line) ?? inLongRow;
        }

        narrowest = Math.Min(narrowest, width);
        rows++;
        if (neighbourHoldsNumbers || at + 1 >= width || row[at + 1].Span is not [<= '9' or 'N', ..] neighbour)
            return;
        if (SplitAt(row, at, line) is { } split)
        {
            inNeighbour = inNeighbour ?? split;
            suspects = suspects + 1;
        }
        else
            neighbourHoldsNumbers = neighbour is "NA" or "NaN" || Digits().IsMatch(neighbour);
    }

    public Diagnostic? Warning(string path)
    {
        var isOutOfPlace =
            !neighbourHoldsNumbers && (2 * suspects <= rows || Remarks().IsMatch(TableHeader.Key(names[column + 1])));
        return
            (
                inLongRow?.Width > narrowest ? inLongRow
                : isOutOfPlace ? inNeighbour
                : null
            )
                is { } split
            ? new Diagnostic(
                Severity.Warning,
                "W503",
                $"`{split.Head},{split.Tail}` was read as the two cells `{split.Head}` and `{split.Tail}`",
                "if it is one number, write it without the comma; if not, put the second cell in quotes"
            ).At(path, split.Line)
            : null;
    }

    private static Split? SplitAt(SepReader.Row row, int at, int line) =>
        row[at + 1].Span is [>= '0' and <= '9', _, _, ..] tail && Tail().IsMatch(tail) && Head().IsMatch(row[at].Span)
            ? new(row[at].ToString().Trim(), tail.Trim().ToString(), line, row.ColCount)
            : null;

    [GeneratedRegex(@"^\s*[-+(]?\p{Sc}?-?[1-9][0-9]{0,2}$")]
    private static partial Regex Head();

    [GeneratedRegex(@"^[0-9]{3}(?:\.[0-9]+)?\)?\s*$")]
    private static partial Regex Tail();

    [GeneratedRegex(@"^\W*[0-9][\W0-9eE]*$")]
    private static partial Regex Digits();

    [GeneratedRegex("^(?:(?:NOTE|COMMENT|REMARK|DESCRIPTION)S?)?$")]
    private static partial Regex Remarks();

    private readonly record struct Split(string Head, string Tail, int Line, int Width);
}
