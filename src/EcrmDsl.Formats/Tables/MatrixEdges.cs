using EcrmDsl.Diagnostics;

namespace EcrmDsl.Formats.Tables;

/// <summary>
/// Decides whether the first row of a matrix is a header, and whether its first column is an index. Words settle that. Numbers
/// that count the columns or rows, as pandas and R write them, are judged by the shape and the sums of the rest.
/// </summary>
/// <param name="table">The table, for its way of writing numbers.</param>
/// <param name="rows">All its rows, at one width.</param>
/// <param name="notices">Receives what was assumed.</param>
internal sealed class MatrixEdges(Table table, List<(int Line, string[] Cells)> rows, List<Diagnostic> notices)
{
    private readonly string corner = rows[0].Cells[0];
    private readonly string[] top = rows[0].Cells[1..];
    private readonly string[] side = [.. rows.Skip(1).Select(row => row.Cells[0])];

    private int Width => rows[0].Cells.Length;

    private string File => Path.GetFileName(table.Path);

    /// <summary>What the second argument of `matrix` says.</summary>
    public static (bool Header, bool Index) Given(string labels) =>
        labels switch
        {
            "none" => (false, false),
            "header" => (true, false),
            "index" => (false, true),
            "both" => (true, true),
            _ => throw new EcrmException(
                "E519",
                $"`{labels}` does not say where a matrix has its names",
                "write \"header\" for the first row, \"index\" for the first column, \"both\" or \"none\""
            ),
        };

    /// <summary>The names of a data frame's columns are its header, whatever they look like.</summary>
    public (bool Header, bool Index) OfFrame()
    {
        if (rows[0].Cells.Any(name => Labels.AsNumber(name) is { } number && !double.IsInteger(number)))
            Note(
                Severity.Warning,
                "W506",
                $"the names of the columns of `{File}`, {Excerpt(rows[0].Cells)}, look like data, but were not read as a row",
                "if the frame was read from a file without a header, pass header=None to pandas"
            );
        return (true, Width > 1 && HasIndexByNames());
    }

    public (bool Header, bool Index) OfFile()
    {
        if (HasSpoiltCorner())
            return (false, false);
        var hasIndex = HasIndexByNames();
        var hasHeader =
            AreWords(top)
            || (hasIndex ? corner == "" || !AreWords(side) : AreWords([corner]))
            || IsNumberedHeader(hasIndex);
        return (hasHeader, hasIndex || IsNumberedIndex(hasHeader));
    }

    /// <summary>Whether the cells are 0, 1, 2, … or 1, 2, 3, ….</summary>
    private static bool Count(string[] cells) =>
        cells is ["0" or "1", _, ..]
        && cells.Index().All(cell => cell.Item == Numbers.Whole(cell.Index + (cells[0] == "1" ? 1 : 0)));

    /// <summary>One spelling for each number.</summary>
    private static string Spelt(string cell) => Labels.AsNumber(cell) is { } number ? Numbers.Exact(number) : cell;

    private static string Excerpt(string[] cells) =>
        $"`{string.Join(", ", cells.Take(4))}{(cells.Length > 4 ? ", ..." : "")}`";

    private static bool AreDistributions(double[][] block) =>
        block is [[_, _, ..], ..] && block.All(row => row.Min() >= 0 && Math.Abs(row.Sum() - 1) <= 1e-3);

    private static bool IsSquare(double[][] block) => block.Length > 0 && block.Length == block[0].Length;

    private static bool AreWhole(double[][] block) => block.All(row => row.All(double.IsInteger));

    private static bool IsSymmetric(double[][] block) =>
        block.Index().All(row => row.Item.SequenceEqual(block.Select(other => other[row.Index])));

    private bool AreWords(string[] cells) =>
        2 * cells.Count(cell => cell != "" && table.AsNumber(cell) is null) > cells.Length;

    /// <summary>Whether the corner of a table of numbers is a number gone wrong, such as `NaN` or `about 0.5`, and not a title.</summary>
    private bool HasSpoiltCorner()
    {
        if (top.Length == 0 || AreWords(top) || AreWords(side) || !AreWords([corner]))
            return false;
        var isMissing = corner.ToUpperInvariant() is "NAN" or "NA" or "N/A" or "NULL" or "?";
        var hasNumber = corner.Any(char.IsDigit) && !Count(side) && !side.SequenceEqual(top);
        return isMissing || hasNumber || Table.IsInfinity(corner) || SheetCell.ShowsError(corner);
    }

    /// <summary>Numbers are names here only below a corner that is no number itself.</summary>
    private bool HasIndexByNames()
    {
        if (AreWords(side))
            return true;
        if (corner == "")
            return AreWords(top)
                || side.Select(Spelt).Order().SequenceEqual(top.Select(Spelt).Order())
                || (Count(top) && (top[0] == "0" || Count(side)))
                || (Count(side) && side[0] == "0");
        return table.AsNumber(corner) is null
            && top.Length > 0
            && (!AreWords(top) || corner is "Unnamed: 0" or "...1" || (corner == "index" && Count(side)));
    }

    private bool IsNumberedHeader(bool hasIndex)
    {
        var first = hasIndex ? top : rows[0].Cells;
        var whole = Block(0, hasIndex ? 1 : 0);
        var rest = whole[1..];
        if (rest.Length == 0)
            return false;
        var counts = Count(first) || (IsSquare(rest) && Count(Array.ConvertAll(first, Spelt)));
        var standsOut = AreDistributions(rest) && !AreDistributions(whole) && AreWhole(whole[..1]);
        if ((standsOut && (counts || IsSquare(rest))) || (counts && hasIndex && first.Length > 2))
        {
            Note(Severity.Notice, "N516", $"the first row of `{File}`, {Excerpt(first)}, was read as a header");
            return true;
        }

        var (asHeader, asData) = hasIndex ? ("both", "index") : ("header", "none");
        var hint =
            $"if it is a header, write matrix(\"{File}\", \"{asHeader}\"); if it is data, matrix(\"{File}\", \"{asData}\")";
        if (!counts && !(first is ["0"] && !AreWhole(rest)))
            return false;
        if (IsSquare(whole) && (whole.Length == 2 || IsSymmetric(whole)))
            return false;
        if (counts && (IsSquare(rest) || !AreWhole(rest) || (first[0] == "0" && !IsSquare(whole))))
            throw Ambiguous(
                $"the first row of `{File}`, {Excerpt(first)}, may be data or the numbers of the columns",
                hint
            );
        Note(
            Severity.Warning,
            "W506",
            $"the first row of `{File}`, {Excerpt(first)}, looks like the numbers of the columns, but was read as data",
            hint
        );
        return false;
    }

    private bool IsNumberedIndex(bool hasHeader)
    {
        string[] first = hasHeader ? side : [corner, .. side];
        if (Width < 2 || !Count(first))
            return false;
        var whole = Block(hasHeader ? 1 : 0, 0);
        var rest = Block(hasHeader ? 1 : 0, 1);
        if (AreDistributions(whole) || (IsSquare(whole) && (whole.Length == 2 || IsSymmetric(whole))))
            return false;
        var isChain = IsSquare(rest) && AreDistributions(rest);
        if (isChain && !hasHeader)
        {
            Note(
                Severity.Notice,
                "N516",
                $"the first column of `{File}`, {Excerpt(first)}, was read as the names of the rows"
            );
            return true;
        }

        // A column with a name of its own, such as `age`, is data unless the rest is a whole matrix without it.
        if (hasHeader && !isChain && !AreDistributions(rest))
            return false;
        var (asIndex, asData) = hasHeader ? ("both", "header") : ("index", "none");
        var hint =
            $"if it names the rows, write matrix(\"{File}\", \"{asIndex}\"); if it is data, matrix(\"{File}\", \"{asData}\")";
        if (!hasHeader && (AreDistributions(rest) || (IsSquare(rest) && !AreWhole(rest))))
            throw Ambiguous(
                $"the first column of `{File}`, {Excerpt(first)}, may be data or the numbers of the rows",
                hint
            );
        Note(
            Severity.Warning,
            "W506",
            $"the first column of `{File}`, {Excerpt(first)}, looks like the numbers of the rows, but was read as data",
            hint
        );
        return false;
    }

    /// <summary>The numbers from a row and a column on. A cell that holds none is NaN.</summary>
    private double[][] Block(int firstRow, int firstColumn) =>
        [
            .. rows.Skip(firstRow)
                .Select(row =>
                    row.Cells.Index()
                        .Skip(firstColumn)
                        .Select(cell =>
                            cell.Item == "" ? 0 : table.NumberAt(cell.Item, row.Line, cell.Index) ?? double.NaN
                        )
                        .ToArray()
                ),
        ];

    private EcrmException Ambiguous(string message, string hint) =>
        new(Diagnostic.Error("E519", message, hint).At(table.Path, rows[0].Line));

    private void Note(Severity severity, string code, string message, params string[] notes) =>
        notices.Add(new Diagnostic(severity, code, message, notes).At(table.Path, rows[0].Line));
}
