using System.Runtime.CompilerServices;
using System.Text;
using EcrmDsl.Diagnostics;
using EcrmDsl.Formats.Files;
using nietras.SeparatedValues;

namespace EcrmDsl.Formats.Tables;

/// <summary>A table as people save it, read a row at a time. Every reader of CSV goes through this.</summary>
internal sealed class Table : IDisposable
{
    private const int RowsOverheard = 10_000;

    /// <summary>The key under which an ambiguity carries the decimal mark that other cells show.</summary>
    private const string SettledMark = "mark";

    private readonly Func<TextReader> open;
    private readonly SepReader rows;
    private readonly CellNumbers numbers;
    private readonly List<Diagnostic> notices;
    private readonly HashSet<int> used = [];
    private SplitNumbers? splits;
    private int? shift;
    private int linesRead;
    private bool isQuoted;

    private Table(
        string path,
        TableHeader header,
        Func<TextReader> open,
        ModelSettings settings,
        List<Diagnostic> notices
    )
    {
        (Path, Header, this.open, this.notices) = (path, header, open, notices);
        var text = open();
        Size = (text as StreamReader)?.BaseStream.Length ?? 0;
        Bytes =
            text is StreamReader { CurrentEncoding: UTF8Encoding, BaseStream: var bytes } && settings.DecimalMark != ','
                ? bytes
                : null;
        rows = header.RowsOf(text);
        numbers = new(settings.DecimalMark, header.Separator);
    }

    public string Path { get; }

    public TableHeader Header { get; }

    /// <summary>The file's length in bytes.</summary>
    public long Size { get; }

    /// <summary>The file itself, if it is UTF-8 and may have decimal points. Whoever moves it can read no more rows here.</summary>
    public Stream? Bytes { get; }

    /// <summary>About how many characters the rows so far took.</summary>
    public long Consumed { get; set; }

    public int Line { get; private set; }

    /// <param name="path">The file.</param>
    /// <param name="wanted">Column names by which to recognise the header.</param>
    /// <param name="settings">The encoding and the decimal mark, if the user gave them.</param>
    /// <param name="notices">Receives what was assumed.</param>
    /// <param name="read">Reads the rows. It may be run twice, so it must start from nothing.</param>
    /// <param name="isTheModel">Whether `--sheet` and a plain `--columns` are meant for this file.</param>
    public static T Read<T>(
        string path,
        IEnumerable<string> wanted,
        ModelSettings settings,
        List<Diagnostic> notices,
        Func<Table, T> read,
        bool isTheModel = false
    )
    {
        string[] names = [.. wanted];
        T From(Func<TextReader> open)
        {
            var listed = isTheModel ? TableColumns.Headless(settings.ColumnNames) : null;
            var header = TableHeader.Find(open(), listed is null ? names : [])
                ?? throw new EcrmException(Diagnostic.Error("E510", "the table is empty").In(path));
            var before = notices.Count;
            try
            {
                using var table = new Table(
                    path,
                    listed is null ? header : header.MadeUp(listed),
                    open,
                    settings,
                    notices
                );
                return read(table);
            }
            catch (EcrmException error) when (error.Data[SettledMark] is char mark && settings.DecimalMark is null)
            {
                notices.RemoveRange(before, notices.Count - before);
                notices.Add(
                    new Diagnostic(
                        Severity.Notice,
                        "N512",
                        $"other cells show that the decimal mark is a {(mark == '.' ? "point, so a comma" : "comma, so a point")} was taken to separate thousands",
                        "--decimal point or --decimal comma says otherwise"
                    ).At(path, error.Diagnostics[0].Line ?? 1)
                );
                settings = settings with { DecimalMark = mark };
                return From(open);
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
        }

        if (!Workbook.Is(path))
            return isTheModel && settings.Sheet is not null
                ? throw new EcrmException("E001", "--sheet is for a workbook, and this is text")
                : InputFile.ReadText(path, settings.Encoding, notices, From);
        var text = Workbook.Text(path, isTheModel ? settings.Sheet : null, names, settings, notices);
        return From(() => new StringReader(text));
    }

    /// <summary>The columns with a name that nothing has asked for. The index that pandas writes has none.</summary>
    public IEnumerable<int> Unread =>
        Enumerable
            .Range(0, Header.Names.Length)
            .Where(column =>
                !used.Contains(column)
                && Header.Names[column] is not ("" or "_")
                && !Header.Names[column].StartsWith("Unnamed: ", StringComparison.Ordinal)
            );

    public void Use(int column) => used.Add(column);

    public void Note(string code, string message) =>
        notices.Add(new Diagnostic(Severity.Notice, code, message).At(Path, Line));

    public void NoteUnread()
    {
        if (Unread.Select(column => $"`{Excerpt(Header.Names[column])}`").ToList() is [_, ..] names)
            notices.Add(
                new Diagnostic(
                    Severity.Notice,
                    "N513",
                    $"not read: the column{(names.Count > 1 ? "s" : "")} {string.Join(", ", names.Take(20))}",
                    "--columns gives a column a role, as in --columns reward=NAME"
                ).In(Path)
            );
    }

    /// <summary>The column with one of these names, or −1.</summary>
    public int Find(params string[] names)
    {
        var keys = names.Select(TableHeader.Key).ToHashSet();
        var found = Enumerable
            .Range(0, Header.Names.Length)
            .Where(i => keys.Contains(TableHeader.Key(Header.Names[i])))
            .ToList();
        used.UnionWith(found);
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

    /// <summary>Asks for a warning if a comma seems to have split a number. Call it after the last <see cref="Find"/>.</summary>
    public void WatchForSplits(int column)
    {
        // A split number can only hide where the last column is not read.
        if (Header.Separator == ',' && !used.Contains(Header.Names.Length - 1))
            splits = new(Header.Names, column, used.Contains(column + 1));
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
            Line = Header.LastLine + ++linesRead;
            Consumed += row.Span.Length + 1;
            var last = row.ColCount - 1;
            while (last >= 0 && TableHeader.Clean(row[last].Span).IsEmpty)
                last--;
            if (last < 0)
                continue;
            if (isQuoted = row.Span.Contains('"'))
            {
                CheckQuotes(row);
                linesRead += LineEnds(row.Span);
            }

            // R's write.table quotes a row name before each row, and gives that column no header.
            shift ??=
                Header.IsQuoted && Header.Names[0] != "" && last == Header.Names.Length && row.Span[0] == '"' ? 1 : 0;
            splits?.Look(row, shift.Value, Line);
            return last - shift < Header.Names.Length
                ? true
                : throw Fault(
                    "E513",
                    $"the row has {last + 1} cells, but the header has {Header.Names.Length}",
                    "a cell that holds the separator, such as a number with a decimal comma, needs quotes"
                );
        }

        Finish();
        return false;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<char> Cell(int column)
    {
        var (at, count) = (column + shift.GetValueOrDefault(), rows.Current.ColCount);
        return at < count ? TableHeader.Clean(rows.Current[at].Span) : [];
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<char> Label(int column) =>
        Cell(column) is not [var first, ..] cell ? throw Empty(column)
        : first == '\'' ? Cells.Label(cell)
        : isQuoted ? TableHeader.WithQuotedSpaces(rows.Current[column + shift.GetValueOrDefault()].Span)
        : cell;

    public double Number(int column)
    {
        var cell = Cell(column);
        return numbers.TryRead(cell, Line, out var value) ? value : throw NotANumber(column);
    }

    /// <summary>A number, or the infinity of this sign.</summary>
    public double Amount(int column, int sign)
    {
        if (numbers.TryRead(Cell(column), Line, out var value))
            return value;
        var text = Cell(column).ToString().Replace('\u2212', '-').ToUpperInvariant();
        return text.StartsWith('-') == (sign < 0) && text.TrimStart('-', '+') is "INF" or "INFINITY" or "∞"
            ? sign * double.PositiveInfinity
            : throw NotANumber(column);
    }

    public bool Flag(int column) =>
        Cell(column).ToString().ToUpperInvariant() switch
        {
            "TRUE" or "T" or "YES" or "Y" or "1" or "1.0" or "WAHR" or "VRAI" => true,
            "FALSE" or "F" or "NO" or "N" or "0" or "0.0" or "" or "FALSCH" or "FAUX" => false,
            _ => throw Fault(
                "E512",
                $"`{Excerpt(Cell(column).ToString())}` in column `{Header.Names[column]}` is neither true nor false",
                "this column says whether an outcome ends the process; if it means something else, rename it"
            ),
        };

    public bool IsNumber(string text) => new CellNumbers(null, Header.Separator).TryRead(text, 0, out _);

    /// <summary>A text as a number of this table, if it is one.</summary>
    public double? AsNumber(ReadOnlySpan<char> text) =>
        numbers.TryRead(text, Math.Max(Line, Header.Line), out var value) ? value : null;

    /// <summary>Says that every column is read.</summary>
    public void UseAll() => used.UnionWith(Enumerable.Range(0, Header.Names.Length));

    /// <summary>The name that R's write.table puts before a row, under no header.</summary>
    public string? RowName => shift == 1 ? TableHeader.Clean(rows.Current[0].Span).ToString() : null;

    public EcrmException Fault(string code, string message, params string[] notes) =>
        new(Diagnostic.Error(code, message, notes).At(Path, Line));

    public void Dispose() => rows.Dispose();

    private static int LineEnds(ReadOnlySpan<char> text) => text.Count('\n') + text.Count('\r') - text.Count("\r\n");

    private static string Excerpt(string text) => text.Length <= 60 ? text : text[..60] + "...";

    private void Finish()
    {
        if (splits?.Warning(Path) is { } warning)
            notices.Add(warning);
        var shown = numbers.MarkShown;
        if (numbers.AssumesPoint && used.Count < Header.Names.Length)
            OverhearOtherColumns();
        if (numbers.Doubt is not var (text, line))
            return;
        string[] cause =
            text.Contains('.', StringComparison.Ordinal) && numbers.CommaShown is var (cell, at)
                ? [$"`{cell}` on line {at} suggests that the decimal mark is a comma"]
                : [];
        var ambiguity = new EcrmException(
            Diagnostic
                .Error(
                    "E514",
                    $"`{text}` is ambiguous: its mark may be a decimal mark or a thousands separator",
                    [
                        .. cause,
                        "write it without a thousands separator, or name the decimal mark: --decimal point or --decimal comma",
                    ]
                )
                .At(Path, line)
        );
        ambiguity.Data[SettledMark] = shown;
        throw ambiguity;
    }

    private void OverhearOtherColumns()
    {
        using var again = Header.RowsOf(open());
        var (line, first) = (Header.LastLine + 1, shift.GetValueOrDefault());
        for (var count = 0; count < RowsOverheard && numbers.AssumesPoint && again.MoveNext(); count++)
        {
            var row = again.Current;
            for (var i = first; i < row.ColCount; i++)
            {
                if (!used.Contains(i - first))
                    numbers.Overhear(TableHeader.Clean(row[i].Span), line);
            }

            line += 1 + LineEnds(row.Span);
        }
    }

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
