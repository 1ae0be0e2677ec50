using System.Globalization;
using System.Runtime.CompilerServices;
using EcrmDsl.Diagnostics;
using EcrmDsl.Formats.Files;
using EcrmDsl.Sources;

namespace EcrmDsl.Formats.Tables;

/// <summary>A table as people save it, read a row at a time. Every reader of CSV or of a sheet goes through this.</summary>
internal sealed class Table : IDisposable
{
    private const int RowsOverheard = 10_000;

    /// <summary>The key under which an ambiguity carries the decimal mark that other cells show.</summary>
    private const string SettledMark = "mark";

    private readonly Func<TextReader>? open;
    private readonly TextRows? rows;
    private readonly Sheet? sheet;
    private readonly ModelSettings settings;
    private readonly CellNumbers numbers;
    private readonly CellNumbers glimpsed;
    private readonly List<Diagnostic> notices;
    private readonly HashSet<int> used = [];
    private readonly HashSet<int> reserved = [];
    private long skipped;

    /// <summary>The cells come from the text or from the sheet, whichever is given.</summary>
    private Table(
        string path,
        TableHeader header,
        (Func<TextReader>? Text, Sheet? Sheet) source,
        ModelSettings settings,
        List<Diagnostic> notices
    )
    {
        Path = path;
        Header = header;
        (open, sheet) = source;
        this.settings = settings;
        this.notices = notices;
        rows = open is null ? null : new(path, header, open());
        Line = header.LastLine;
        Size = rows?.File?.Length ?? sheet?.Height ?? 0;
        numbers = new(settings.DecimalMark, header.Separator);
        glimpsed = new(settings.DecimalMark, header.Separator);
    }

    public string Path { get; }

    public TableHeader Header { get; }

    /// <summary>The file's length in bytes, or the sheet's in rows.</summary>
    public long Size { get; }

    /// <summary>The file itself, if it is UTF-8 and may have decimal points. Whoever moves it can read no more rows here.</summary>
    public Stream? Bytes => rows is { IsUtf8: true } && settings.DecimalMark != ',' ? rows.File : null;

    /// <summary>About how much of that size the rows so far took.</summary>
    public long Consumed => skipped + (rows?.Consumed ?? Line);

    public int Line { get; private set; }

    /// <summary>Whether the row of a text ends before this column, which a blank cell does not.</summary>
    public bool EndsBefore(int column) => rows?.Width <= column;

    /// <summary>Counts bytes that were read from <see cref="Bytes"/>.</summary>
    public void Skip(long bytes) => skipped += bytes;

    /// <param name="path">The file.</param>
    /// <param name="wanted">Column names by which to recognise the header.</param>
    /// <param name="settings">The encoding and the decimal mark, if the user gave them.</param>
    /// <param name="notices">Receives what was assumed.</param>
    /// <param name="read">Reads the rows. It may be run twice, so it must start from nothing.</param>
    /// <param name="isTheModel">Whether the settings for a sheet and a plain list of columns are meant for this file.</param>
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
        T From(Func<TextReader>? open, Sheet? sheet)
        {
            var listed = isTheModel ? TableColumns.Headless(settings.ColumnNames) : null;
            var sought = listed is null ? names : [];
            var header = (sheet is null ? TableHeader.Find(open!(), sought) : sheet.Header(sought))
                ?? throw new EcrmException(Diagnostic.Error("E510", "the table is empty").In(path));
            var before = notices.Count;
            try
            {
                using var table = new Table(
                    path,
                    listed is null ? header : header.MadeUp(listed),
                    (open, sheet),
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
                        $"{Setting.Decimal.To("point")} or {Setting.Decimal.To("comma")} says otherwise"
                    ).At(path, error.Diagnostics[0].Line ?? 1)
                );
                settings = settings with { DecimalMark = mark };
                return From(open, sheet);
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

        if (settings.HeldAt(path) is HeldText held)
            return From(() => new StringReader(held.Text), null);
        if (settings.HeldAt(path) is HeldTable frame)
            return isTheModel && settings.Sheet is not null
                ? throw EcrmException.WrongCall($"{Setting.Sheet} is for a workbook, and this is a data frame")
                : From(null, frame.Open());
        if (!Workbook.Is(path))
            return isTheModel && settings.Sheet is not null
                ? throw EcrmException.WrongCall($"{Setting.Sheet} is for a workbook, and this is text")
                : InputFile.ReadText(path, settings.Encoding, notices, open => From(open, null));
        return From(null, Workbook.Read(path, isTheModel ? settings.Sheet : null, names, settings.Limits, notices));
    }

    /// <summary>Goes through the rows from the top, without notices, and leaves this table where it is.</summary>
    public void Preview(Action<Table> look)
    {
        var position = rows?.File?.Position;
        using (var again = new Table(Path, Header, (open, sheet), settings, []))
            look(again);
        rows?.File?.Position = position!.Value;
    }

    /// <summary>The columns with a name that nothing has asked for.</summary>
    public IEnumerable<int> Unread =>
        Enumerable.Range(0, Header.Names.Length).Where(column => !used.Contains(column) && IsNamed(column));

    /// <summary>Those columns, as a requirement would name them.</summary>
    public string[] UnreadNames =>
        [.. Unread.Select(column => Header.Names[column].Replace(' ', '_').Replace('-', '_'))];

    /// <summary>The index that pandas writes has no name.</summary>
    public bool IsNamed(int column) =>
        Header.Names[column] is not ("" or "_")
        && !Header.Names[column].StartsWith("Unnamed: ", StringComparison.Ordinal);

    /// <summary>Takes a column whose header is a name of the model's, so that <see cref="Find"/> gives it no role.</summary>
    public void Reserve(int column)
    {
        if (sheet?[Header.Line, column].Fault(Place(Header.Line, column)) is { } fault)
            throw new EcrmException(fault.At(Path, Header.Line));
        used.Add(column);
        reserved.Add(column);
    }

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
                    $"{Setting.Columns} gives a column a role, as in {Setting.Columns.To("reward=NAME")}"
                ).In(Path)
            );
    }

    /// <summary>The column with one of these names, or −1.</summary>
    public int Find(params string[] names)
    {
        var keys = names.Select(TableHeader.Key).ToHashSet();
        var found = Enumerable
            .Range(0, Header.Names.Length)
            .Where(i => !reserved.Contains(i) && keys.Contains(TableHeader.Key(Header.Names[i])))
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
            rows?.Splits = new(Header.Names, column, used.Contains(column + 1));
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

    /// <exception cref="EcrmException">There is no such column.</exception>
    public int Required(string name)
    {
        var column = Find(name);
        return column >= 0 ? column : throw new EcrmException(MissingColumn(name));
    }

    /// <summary>Moves to the next row that holds data. After the last, refuses any number left ambiguous.</summary>
    public bool MoveNext()
    {
        for (var isFirst = Line == Header.LastLine; rows?.MoveNext() ?? Line < sheet!.Height; )
        {
            Line = rows?.Line ?? Line + 1;
            if (sheet?.IsBlank(Line) == true)
                continue;
            if ((isFirst || (rows?.BeginsWith('`') ?? false)) && Margins.Markup(this) is { } what)
                Margins.Skip(this, what);
            else
                return true;
        }

        Finish();
        return false;
    }

    /// <summary>What a cell holds, in this row or, in a sheet, in any.</summary>
    public CellKind Kind(int column, int? line = null) => sheet?[line ?? Line, column].Kind ?? CellKind.Text;

    /// <summary>A cell's text, even if it has no value.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<char> Shown(int column) => rows is null ? sheet![Line, column].Text : rows.Cell(column);

    /// <summary>A cell's value as text. A date is in ISO 8601.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<char> Cell(int column) =>
        rows is null ? Valued(sheet![Line, column], column) : rows.Cell(column);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<char> Label(int column) =>
        Cell(column) is not [var first, ..] cell ? throw Empty(column)
        : first == '#' && SheetCell.ShowsError(cell) ? Valued(new(cell.ToString(), CellKind.Error), column)
        : rows is null ? cell
        : rows.Label(column, cell);

    public double Number(int column) =>
        TryRead(numbers, Cell(column), column, out var value) ? value : throw NotANumber(column);

    /// <summary>A cell as a number, if it is one. It tells the table nothing about its decimal mark.</summary>
    public double? Glimpse(int column) => TryRead(glimpsed, Shown(column), column, out var value) ? value : null;

    public static bool IsInfinity(string text) =>
        text.TrimStart('-', '+', '\u2212').ToUpperInvariant() is "INF" or "INFINITY" or "∞";

    /// <summary>A number, or the infinity of this sign.</summary>
    public double Amount(int column, int sign)
    {
        if (TryRead(numbers, Cell(column), column, out var value))
            return value;
        var text = Cell(column).ToString().Replace('\u2212', '-');
        return text.StartsWith('-') == (sign < 0) && IsInfinity(text)
            ? sign * double.PositiveInfinity
            : throw NotANumber(column);
    }

    public bool Flag(int column) =>
        Cell(column).ToString().ToUpperInvariant() switch
        {
            "TRUE" or "T" or "YES" or "Y" or "1" or "1.0" or "1,0" or "WAHR" or "VRAI" => true,
            "FALSE" or "F" or "NO" or "N" or "0" or "0.0" or "0,0" or "" or "FALSCH" or "FAUX" => false,
            _ => throw Fault(
                "E512",
                $"`{Excerpt(Cell(column).ToString())}` in column `{Header.Names[column]}` is neither true nor false",
                "this column says whether the process or its record ends here; if it means something else, rename it"
            ),
        };

    /// <summary>A text as a number of this table, if it is one.</summary>
    public double? AsNumber(ReadOnlySpan<char> text) =>
        numbers.TryRead(text, Math.Max(Line, Header.Line), out var value) ? value : null;

    /// <summary>The same for the text of a cell in any row, which in a sheet may be a number or a date already.</summary>
    public double? NumberAt(string text, int line, int column) =>
        Kind(column, line) switch
        {
            CellKind.Text => AsNumber(text),
            CellKind.Number => Labels.AsNumber(text),
            _ => null,
        };

    /// <summary>The name that R's write.table puts before a row, under no header.</summary>
    public string? RowName => rows?.RowName;

    public EcrmException Fault(string code, string message, params string[] notes) =>
        new(Diagnostic.Error(code, message, notes).At(Path, Line));

    public void Dispose() => rows?.Dispose();

    private static string Excerpt(string text) => text.Length <= 60 ? text : text[..60] + "...";

    /// <summary>A sheet's number is not text, so no decimal mark applies to it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool TryRead(CellNumbers reader, ReadOnlySpan<char> cell, int column, out double value)
    {
        var kind = Kind(column);
        return kind == CellKind.Text
            ? reader.TryRead(cell, Line, out value)
            : double.TryParse(cell, CultureInfo.InvariantCulture, out value) && kind == CellKind.Number;
    }

    private string Valued(SheetCell cell, int column) =>
        cell.Kind is CellKind.Error or CellKind.Uncalculated
            ? throw new EcrmException(cell.Fault(Place(Line, column))!.At(Path, Line))
            : cell.Text;

    private string Place(int line, int column) =>
        sheet is null ? $"the `{Header.Names[column]}` cell" : sheet.CellName(line, column);

    private void Finish()
    {
        if (rows?.Splits?.Warning(Path) is { } warning)
            notices.Add(warning);
        var shown = numbers.MarkShown;
        if (numbers.AssumesPoint && used.Count < Header.Names.Length)
            Preview(Overhear);
        if (numbers.Ambiguous is not (string text, int line))
            return;
        string[] cause =
            text.Contains('.', StringComparison.Ordinal) && numbers.CommaShown is (string cell, int at)
                ? [$"`{cell}` on line {at} suggests that the decimal mark is a comma"]
                : [];
        var ambiguity = new EcrmException(
            Diagnostic
                .Error(
                    "E514",
                    $"`{text}` is ambiguous: its mark may be a decimal mark or a thousands separator",
                    [
                        .. cause,
                        $"write it without a thousands separator, or name the decimal mark: {Setting.Decimal.To("point")} or {Setting.Decimal.To("comma")}",
                    ]
                )
                .At(Path, line)
        );
        ambiguity.Data[SettledMark] = shown;
        throw ambiguity;
    }

    private void Overhear(Table again)
    {
        for (var count = 0; count < RowsOverheard && numbers.AssumesPoint && again.MoveNext(); count++)
        {
            for (var column = 0; column < Header.Names.Length; column++)
            {
                if (!used.Contains(column))
                    numbers.Overhear(again.Shown(column), again.Line);
            }
        }
    }

    private EcrmException NotANumber(int column) =>
        Cell(column).IsEmpty ? Empty(column)
        : Kind(column) == CellKind.Date
            ? BadCell(
                $"{Place(Line, column)} holds the date or time {Cell(column)}, where a number is needed",
                "a spreadsheet takes an entry such as 1/2 or 1.5 for a date: format the cell as a number, and type it again"
            )
        : BadCell(
            $"`{Excerpt(Cell(column).ToString())}` in column `{Header.Names[column]}` is not a finite number",
            "write it like 0.25, 1/4, 25% or 2.5e-1"
        );

    private EcrmException BadCell(string message, params string[] notes) =>
        new(Diagnostic.Error("E512", message, notes).Because(Cause.NotANumber).At(Path, Line));

    private EcrmException Empty(int column) => BadCell($"the `{Header.Names[column]}` cell is empty");
}
