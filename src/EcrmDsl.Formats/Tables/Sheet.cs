using System.Globalization;

namespace EcrmDsl.Formats.Tables;

/// <summary>The cells of one sheet of a workbook. Rows count from 1, as on the screen, and columns from 0.</summary>
internal class Sheet
{
    public const int MostRows = 1 << 20;
    public const int MostColumns = 1 << 14;

    private readonly List<SheetCell[]> rows = [];

    private int width;

    public virtual int Height => rows.Count;

    public virtual int Width => width;

    public virtual SheetCell this[int row, int column] =>
        row <= rows.Count && column < rows[row - 1].Length ? rows[row - 1][column] : SheetCell.Blank;

    /// <summary>The row and the column of a name such as `B7`. The row is 0 if it is not given.</summary>
    public static (int Row, int Column) Place(string name)
    {
        var letters = name.TakeWhile(char.IsAsciiLetterUpper).Take(4).ToList();
        return (
            int.TryParse(name.AsSpan(letters.Count), CultureInfo.InvariantCulture, out var row) ? row : 0,
            letters.Aggregate(0, (sum, letter) => 26 * sum + letter - 'A' + 1) - 1
        );
    }

    public static string ColumnName(int column) =>
        (column < 26 ? "" : ColumnName(column / 26 - 1)) + (char)('A' + column % 26);

    public virtual string CellName(int row, int column) => $"cell {ColumnName(column)}{row}";

    public virtual bool IsBlank(int row) => rows[row - 1].Length == 0;

    /// <summary>Adds a row below the others. Its last cell must not be blank.</summary>
    public void Add(int row, SheetCell[] cells)
    {
        while (rows.Count < row - 1)
            rows.Add([]);
        rows.Add(cells);
        width = Math.Max(width, cells.Length);
    }

    /// <summary>
    /// Gives the cells of a range the value of its first, and says how many there were. Text only goes down, since across it
    /// is a title. A blank row stays blank.
    /// </summary>
    public long Fill((int Row, int Column) first, (int Row, int Column) last)
    {
        if (first is not (> 0, >= 0) || this[first.Row, first.Column] is not { Text: not "" } cell)
            return 0;
        var end = cell.Kind == CellKind.Text ? first.Column + 1 : Math.Clamp(last.Column + 1, first.Column + 1, Width);
        var count = 0L;
        for (var row = first.Row; row <= Math.Min(last.Row, Height); row++, count += end)
        {
            if (IsBlank(row))
                continue;
            if (rows[row - 1].Length < end)
                rows[row - 1] = [.. Enumerable.Range(0, end).Select(column => this[row, column])];
            rows[row - 1].AsSpan(first.Column..end).Fill(cell);
        }

        return count;
    }

    /// <summary>The row that shows the most of the wanted columns. Where one of them is merged downwards, the header is all those rows.</summary>
    public virtual TableHeader? Header(string[] wanted)
    {
        TableHeader At(int row) =>
            new(row, row, ',', [.. Enumerable.Range(0, Width).Select(column => this[row, column].Text)], false);
        var header = TableHeader.Best(
            Enumerable.Range(1, Height).Where(row => !IsBlank(row)).Take(TableHeader.LinesSearched).Select(At),
            wanted
        );
        var keys = wanted.Select(TableHeader.Key).ToHashSet();
        while (header is not null)
        {
            var below = At(header.LastLine + 1);
            var known = header
                .Names.Zip(below.Names)
                .Where(pair => keys.Contains(TableHeader.Key(pair.First)))
                .ToList();
            if (2 * known.Count(pair => pair.First == pair.Second) <= Math.Max(known.Count, 2))
                break;
            header = below with
            {
                Names = [.. header.Names.Zip(below.Names, (upper, lower) => lower is "" ? upper : lower)],
            };
        }
        return header;
    }
}
