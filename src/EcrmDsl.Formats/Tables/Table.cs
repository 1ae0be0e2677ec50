using System.Runtime.CompilerServices;
using nietras.SeparatedValues;

namespace EcrmDsl.Formats;

/// <summary>A table as people save it, read a row at a time. Every reader of CSV goes through this.</summary>
internal sealed class Table : IDisposable
{
    private readonly SepReader rows;
    private readonly CellNumbers numbers;
    private int? shift;
    private int linesRead;

    private Table(string path, TableHeader header, TextReader text, ModelSettings settings)
    {
        (Path, Header) = (path, header);
        Size = (text as StreamReader)?.BaseStream.Length ?? 0;
        for (var line = 0; line < header.Line; line++)
            text.ReadLine();
        rows = TableHeader.Options(header.Separator).From(text);
        numbers = new(settings.DecimalMark, header.Separator);
    }

    public string Path { get; }

    public TableHeader Header { get; }

    /// <summary>The file's length in bytes.</summary>
    public long Size { get; }

    /// <summary>About how many characters the rows so far took.</summary>
    public long Consumed { get; private set; }

    public int Line { get; private set; }

    /// <param name="path">The file.</param>
    /// <param name="wanted">Column names by which to recognise the header.</param>
    /// <param name="settings">The encoding and the decimal mark, if the user gave them.</param>
    /// <param name="notices">Receives what was assumed.</param>
    /// <param name="read">Reads the rows. It may be run twice, so it must start from nothing.</param>
    public static T Read<T>(
        string path,
        IEnumerable<string> wanted,
        ModelSettings settings,
        List<Diagnostic> notices,
        Func<Table, T> read
    ) => InputFile.ReadText(path, settings.Encoding, notices, open =>
        {
            var header = TableHeader.Find(open(), wanted)
                ?? throw new EcrmException(Diagnostic.Error("E510", "the table is empty").In(path));
            try
            {
                using var table = new Table(path, header, open(), settings);
                return read(table);
            }
            catch (NotSupportedException)
            {
                throw new EcrmException(
                    Diagnostic
                        .Error(
                            "E513",
                            "a row runs on for millions of characters",
                            "look for a quote that is never closed"
                        )
                        .In(path)
                );
            }
        });

    /// <summary>The column with one of these names, or −1.</summary>
    public int Find(params string[] names)
    {
        var keys = names.Select(TableHeader.Key).ToHashSet();
        var found = Enumerable
            .Range(0, Header.Names.Length)
            .Where(i => keys.Contains(TableHeader.Key(Header.Names[i])))
            .ToList();
        if (found.Count > 1 && found.FindAll(i => Header.Names[i] == names[0]) is [var exact] && names.Length == 1)
            return exact;
        return found.Count <= 1
            ? found.FirstOrDefault(-1)
            : throw new EcrmException(
                Diagnostic
                    .Error(
                        "E511",
                        $"the columns `{Header.Names[found[0]]}` and `{Header.Names[found[1]]}` both mean `{names[0]}`",
                        "remove or rename one"
                    )
                    .At(Path, Header.Line)
            );
    }

    public Diagnostic MissingColumn(string name, params string[] notes) =>
        Diagnostic
            .Error(
                "E510",
                $"the table has no `{name}` column",
                [
                    $"its columns are: {string.Join(", ", Header.Names.Take(20).Select(Excerpt))}",
                    .. Spelling.Nearest(name, Header.Names) is { } nearest
                        ? [$"is `{nearest}` meant?"]
                        : Array.Empty<string>(),
                    .. notes,
                ]
            )
            .At(Path, Header.Line);

    /// <summary>Moves to the next row that is not blank. After the last, refuses any number left ambiguous.</summary>
    public bool MoveNext()
    {
        while (rows.MoveNext())
        {
            var row = rows.Current;
            Line = Header.Line + ++linesRead;
            Consumed += row.Span.Length + 1;
            var last = row.ColCount - 1;
            while (last >= 0 && TableHeader.Clean(row[last].Span).IsEmpty)
                last--;
            if (last < 0)
                continue;
            if (row.Span.Contains('"'))
            {
                CheckQuotes(row);
                linesRead += row.Span.Count('\n') + row.Span.Count('\r') - row.Span.Count("\r\n");
            }

            // R's write.table quotes a row name before each row, and gives that column no header.
            shift ??=
                Header.IsQuoted && Header.Names[0] != "" && last == Header.Names.Length && row.Span[0] == '"' ? 1 : 0;
            return last - shift < Header.Names.Length
                ? true
                : throw Fault(
                    "E513",
                    $"the row has {last + 1} cells, but the header has {Header.Names.Length}",
                    "a cell that holds the separator, such as a number with a decimal comma, needs quotes"
                );
        }

        return numbers.Doubt is not var (text, line)
            ? false
            : throw new EcrmException(
                Diagnostic
                    .Error(
                        "E514",
                        $"`{text}` is ambiguous: its mark may be a decimal mark or a thousands separator",
                        "write it without a thousands separator, or name the decimal mark: --decimal point or --decimal comma"
                    )
                    .At(Path, line)
            );
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<char> Cell(int column)
    {
        var (at, count) = (column + shift.GetValueOrDefault(), rows.Current.ColCount);
        return at < count ? TableHeader.Clean(rows.Current[at].Span) : [];
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<char> Label(int column) =>
        Cell(column) is [var first, ..] cell ? (first == '\'' ? Cells.Label(cell) : cell) : throw Empty(column);

    public double Number(int column)
    {
        var cell = Cell(column);
        return numbers.TryRead(cell, Line, out var value) ? value : throw NotANumber(column);
    }

    public EcrmException Fault(string code, string message, params string[] notes) =>
        new(Diagnostic.Error(code, message, notes).At(Path, Line));

    public void Dispose() => rows.Dispose();

    private static string Excerpt(string text) => text.Length <= 60 ? text : text[..60] + "...";

    private EcrmException NotANumber(int column) =>
        Cell(column).IsEmpty
            ? Empty(column)
            : Fault(
                "E512",
                $"`{Excerpt(Cell(column).ToString())}` in column `{Header.Names[column]}` is not a finite number",
                "write it like 0.25, 1/4, 25% or 2.5e-1"
            );

    private EcrmException Empty(int column) => Fault("E512", $"the `{Header.Names[column]}` cell is empty");

    /// <summary>A stray quote would swallow the cells and rows up to the next one.</summary>
    private void CheckQuotes(SepReader.Row row)
    {
        for (var i = 0; i < row.ColCount; i++)
        {
            var cell = row[i].Span.Trim();
            var quotes = cell.Count('"');
            if (
                quotes % 2 == 1
                || (quotes > 0 && cell is not ['"', .., '"'] && cell.ContainsAny(Header.Separator, '\n', '\r'))
            )
                throw Fault(
                    "E513",
                    "a quote on this row is not closed",
                    "put the whole cell in quotes, and double each quote inside it"
                );
        }
    }
}
