using System.Collections.Concurrent;
using EcrmDsl.Diagnostics;
using EcrmDsl.Processes;

namespace EcrmDsl.Formats.Tables;

/// <summary>The cells of one column: numbers, or else words.</summary>
internal sealed record DataField(double[]? Numbers, string[]? Words)
{
    public bool IsWhole { get; } = Numbers?.All(number => double.IsInteger(number) && Math.Abs(number) < 9e15) == true;

    public string[] DistinctWords { get; } = [.. Words?.Distinct() ?? []];
}

/// <summary>A table as a list of records, for the language's <c>rows(…)</c>. A column is judged only when it is asked for, so notes beside the data do no harm.</summary>
internal sealed class DataRows
{
    private readonly string[] wanted;
    private readonly ModelSettings settings;
    private readonly TableHeader header;
    private readonly List<string[]> cells = [];
    private readonly List<int> lines = [];
    private readonly bool[] holdsWords;
    private readonly ConcurrentDictionary<string, int> columns = new();
    private readonly ConcurrentDictionary<int, Lazy<DataField>> fields = new();

    /// <summary>The first column of names, or else a first column of numbers that tell the rows apart, or −1.</summary>
    private readonly int nameColumn;

    private DataRows(Table table, string[] wanted, ModelSettings settings)
    {
        this.wanted = wanted;
        this.settings = settings;
        Path = table.Path;
        header = table.Header;
        var width = header.Names.Length;
        var majority = new int[width];
        while (table.MoveNext())
        {
            cells.Add([
                .. Enumerable.Range(0, width).Select(column => UnicodeForms.Composed(table.Shown(column).ToString())),
            ]);
            lines.Add(table.Line);
            for (var column = 0; column < width; column++)
                majority[column] +=
                    cells[^1][column] == "" ? 0
                    : table.Glimpse(column) is null ? 1
                    : -1;
            settings.Limits.Check(Limit.List, cells.Count, "the table has", Path);
        }
        holdsWords = Array.ConvertAll(majority, lead => lead > 0);
        nameColumn = Enumerable.Range(0, width).FirstOrDefault(HoldsNames, width > 0 && HoldsIds(0) ? 0 : -1);
    }

    public string Path { get; }

    public int Count => cells.Count;

    /// <param name="path">The file.</param>
    /// <param name="wanted">Column names by which to recognise the header.</param>
    /// <param name="settings">How to read text.</param>
    /// <param name="notices">Receives what was assumed.</param>
    public static DataRows Read(string path, string[] wanted, ModelSettings settings, List<Diagnostic> notices)
    {
        var rows = Table.Read(path, wanted, settings, notices, table => new DataRows(table, wanted, settings));
        if (rows.Count > 1 && rows.Name(rows.Count - 1) is { } last && DataColumn.IsTotal(last))
            notices.Add(
                new Diagnostic(
                    Severity.Warning,
                    "W504",
                    $"the row `{last}` looks like a total of the rows above it, yet it was read as one more row",
                    "if it is a total, remove the row"
                ).At(path, rows.lines[^1])
            );
        return rows;
    }

    public static bool AreTruths(IEnumerable<string> words) => words.All(word => bool.TryParse(word, out _));

    /// <summary>Null if no column names the rows.</summary>
    public string? Name(int row) =>
        nameColumn < 0 ? null
        : holdsWords[nameColumn] ? cells[row][nameColumn]
        : $"{header.Names[nameColumn]} {cells[row][nameColumn]}".Trim();

    public string Text(int row, int column) => cells[row][column];

    public string Texts(int row) => string.Join('\n', cells[row]);

    /// <summary>Where a row stands, as in "on line 4 of bridges.csv".</summary>
    public string Place(int row) => $"on line {Numbers.Whole(lines[row])} of {System.IO.Path.GetFileName(Path)}";

    /// <summary>The column that a field's name stands for, whatever its case, spaces and `_`.</summary>
    /// <exception cref="EcrmException">There is none, or there are two.</exception>
    public int Column(string name) =>
        columns.GetOrAdd(name, _ => Table.Read(Path, wanted, settings, [], table => table.Required(name)));

    /// <exception cref="EcrmException">A cell is blank, or is no number among numbers.</exception>
    public DataField Field(int column) => fields.GetOrAdd(column, _ => new(() => ReadField(column))).Value;

    /// <exception cref="EcrmException">One of these rows has no name, or two have the same.</exception>
    public void RequireNames(IEnumerable<int> rows)
    {
        var firstWith = new Dictionary<string, int>();
        foreach (var row in nameColumn < 0 ? [] : rows)
        {
            if (Name(row) == "")
                throw Blank(row, nameColumn);
            if (!firstWith.TryAdd(Name(row)!, row))
                throw new EcrmException(
                    Diagnostic
                        .Error(
                            "E525",
                            $"two units are called `{Name(row)}`; the other is on line {Numbers.Whole(lines[firstWith[Name(row)!]])}",
                            $"the first column of words, `{header.Names[nameColumn]}`, names the units: rename one, or put a column of names before it",
                            "to let one row stand for several units, write `times` after the fleet's list"
                        )
                        .At(Path, lines[row])
                );
        }
    }

    /// <summary>The error for a word that does not belong in its column.</summary>
    public EcrmException Stray(int row, int column, string why, string advice) =>
        new(
            Diagnostic
                .Error("E512", $"{Cell(row, column)} is `{cells[row][column]}`, {why}", advice)
                .At(Path, lines[row])
        );

    private string Cell(int row, int column) =>
        $"the `{header.Names[column]}` cell{(Name(row) is [_, ..] name ? $" of `{name}`" : "")}";

    /// <summary>A few words that the model reads are a unit's condition or its class, and not its name.</summary>
    private bool HoldsNames(int column) =>
        holdsWords[column]
        && !AreTruths(cells.Select(row => row[column]))
        && !(IsWanted(column) && Count > 1 && Distinct(column) <= (Count + 1) / 2);

    private bool HoldsIds(int column) =>
        !IsWanted(column) && Distinct(column) == Count && cells.TrueForAll(row => long.TryParse(row[column], out _));

    private bool IsWanted(int column) => wanted.Select(TableHeader.Key).Contains(TableHeader.Key(header.Names[column]));

    private int Distinct(int column) => cells.Select(row => row[column]).Distinct().Count();

    private DataField ReadField(int column)
    {
        var blank = cells.FindIndex(row => row[column] == "");
        if (blank >= 0)
            throw Blank(blank, column);
        try
        {
            return Table.Read(Path, wanted, settings, [], table =>
            {
                table.Reserve(column);
                var numbers = new List<double>();
                var words = new List<string>();
                while (table.MoveNext())
                {
                    if (holdsWords[column])
                        words.Add(UnicodeForms.Composed(table.Label(column).ToString()));
                    else
                        numbers.Add(table.Number(column));
                }
                return numbers.Count + words.Count != Count
                        ? throw table.Fault("E501", "the file has changed while it was read", "run the command again")
                    : holdsWords[column] ? new DataField(null, [.. words])
                    : new([.. numbers], null);
            });
        }
        catch (EcrmException error)
            when (lines.IndexOf(error.Diagnostics[0].Line ?? 0) is >= 0 and var row && Name(row) is [_, ..] name)
        {
            throw new EcrmException(error.Diagnostics[0].Explaining($"in the row of `{name}`"));
        }
    }

    private EcrmException Blank(int row, int column) =>
        new(
            Diagnostic
                .Error("E512", $"{Cell(row, column)} is empty", "fill it in, or remove the row")
                .At(Path, lines[row])
        );
}
