using System.Runtime.CompilerServices;
using System.Text;
using nietras.SeparatedValues;

namespace EcrmDsl.Formats.Tables;

/// <summary>The rows below the header of a text file, split into cells.</summary>
internal sealed class TextRows(string path, TableHeader header, TextReader text) : IDisposable
{
    private readonly SepReader rows = header.RowsOf(text);
    private int? shift;
    private int linesRead;
    private bool isQuoted;

    public Stream? File { get; } = (text as StreamReader)?.BaseStream;

    public bool IsUtf8 => text is StreamReader { CurrentEncoding: UTF8Encoding };

    public SplitNumbers? Splits { get; set; }

    public int Line { get; private set; }

    /// <summary>About how many characters the rows so far took.</summary>
    public long Consumed { get; private set; }

    /// <summary>The cells of the row, blank or not.</summary>
    public int Width => rows.Current.ColCount - shift.GetValueOrDefault();

    /// <summary>The name that R's write.table puts before a row, under no header.</summary>
    public string? RowName => shift == 1 ? TableHeader.Clean(rows.Current[0].Span).ToString() : null;

    public bool BeginsWith(char first) => rows.Current.Span.TrimStart().StartsWith(first);

    /// <summary>Moves to the next row that is not blank.</summary>
    public bool MoveNext()
    {
        while (rows.MoveNext())
        {
            var row = rows.Current;
            Line = header.LastLine + ++linesRead;
            Consumed += row.Span.Length + 1;
            var last = row.ColCount - 1;
            while (last >= 0 && TableHeader.Clean(row[last].Span).IsEmpty)
                last--;
            if (last < 0)
                continue;
            isQuoted = row.Span.Contains('"');
            if (isQuoted)
            {
                CheckQuotes(row);
                linesRead += row.Span.Count('\n') + row.Span.Count('\r') - row.Span.Count("\r\n");
            }

            // R's write.table quotes a row name before each row, and gives that column no header.
            shift ??=
                header.IsQuoted && header.Names[0] != "" && last == header.Names.Length && row.Span[0] == '"' ? 1 : 0;
            Splits?.Look(row, shift.Value, Line);
            return last - shift < header.Names.Length
                ? true
                : throw Fault(
                    $"the row has {last + 1} cells, but the header has {header.Names.Length}",
                    "a cell that holds the separator, such as a number with a decimal comma, needs quotes"
                );
        }

        return false;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<char> Cell(int column)
    {
        var at = column + shift.GetValueOrDefault();
        var count = rows.Current.ColCount;
        return at < count ? TableHeader.Clean(rows.Current[at].Span) : [];
    }

    /// <summary>A cell that is not empty, as a label.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<char> Label(int column, ReadOnlySpan<char> cell) =>
        cell[0] == '\'' ? Cells.Label(cell)
        : isQuoted ? TableHeader.WithQuotedSpaces(rows.Current[column + shift.GetValueOrDefault()].Span)
        : cell;

    public void Dispose() => rows.Dispose();

    private EcrmException Fault(string message, string note) =>
        new(Diagnostic.Error("E513", message, note).At(path, Line));

    /// <summary>A stray quote would swallow the cells and rows up to the next one.</summary>
    private void CheckQuotes(SepReader.Row row)
    {
        for (var i = 0; i < row.ColCount; i++)
        {
            var cell = row[i].Span.Trim();
            var quotes = cell.Count('"');
            if (
                quotes % 2 == 1
                || (quotes > 0 && cell is not ['"', .., '"'] && cell.ContainsAny(header.Separator, '\n', '\r'))
            )
                throw Fault(
                    "a quote on this row is not closed",
                    "put the whole cell in quotes, and double each quote inside it"
                );
        }
    }
}
