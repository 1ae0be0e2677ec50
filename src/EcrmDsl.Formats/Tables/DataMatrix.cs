using EcrmDsl.Diagnostics;
using EcrmDsl.Processes;

namespace EcrmDsl.Formats.Tables;

/// <summary>A table of numbers, for the language's <c>matrix(…)</c>. A blank is 0.</summary>
/// <param name="RowNames">The first column, if that holds names.</param>
/// <param name="ColumnNames">The header, if there is one and the rows have names too.</param>
/// <param name="Rows">The numbers.</param>
internal sealed record DataMatrix(string[]? RowNames, string[]? ColumnNames, double[][] Rows)
{
    public static DataMatrix Read(string path, ModelSettings settings, List<Diagnostic> notices) =>
        Table.Read(path, [], settings, notices, table =>
        {
            var rows = AllRows(table, settings);
            var width = rows.Max(row => Array.FindLastIndex(row.Cells, cell => cell != "")) + 1;
            var top = rows[0].Cells[1..width];
            var (hasTop, hasSide) = NamedEdges(
                table,
                rows[0].Cells[0],
                top,
                [.. rows.Skip(1).Select(row => row.Cells[0])]
            );
            var body = rows[(hasTop ? 1 : 0)..];
            double Number(string cell, int line, int column) =>
                cell == ""
                    ? 0
                    : NumberIn(table, cell, line, column)
                        ?? throw new EcrmException(
                            Diagnostic
                                .Error(
                                    "E512",
                                    $"{(table.Kind(column, line) == CellKind.Date ? "the date " : "")}`{cell}` is not a finite number",
                                    "write it like 0.25, 1/4, 25% or 2.5e-1"
                                )
                                .At(path, line)
                        );
            return body.Count == 0
                ? throw new EcrmException(Diagnostic.Error("E510", "the table has no numbers").In(path))
                : new DataMatrix(
                    hasSide ? Names([.. body.Select(row => (row.Line, row.Cells[0]))], "row", path) : null,
                    hasSide && hasTop ? Names([.. top.Select(name => (rows[0].Line, name))], "column", path) : null,
                    [
                        .. body.Select(row =>
                            row.Cells[..width]
                                .Index()
                                .Skip(hasSide ? 1 : 0)
                                .Select(cell => Number(cell.Item, row.Line, cell.Index))
                                .ToArray()
                        ),
                    ]
                );
        });

    private static double? NumberIn(Table table, string cell, int line, int column) =>
        table.Kind(column, line) switch
        {
            CellKind.Text => table.AsNumber(cell),
            CellKind.Number => Labels.AsNumber(cell),
            _ => null,
        };

    private static List<(int Line, string[] Cells)> AllRows(Table table, ModelSettings settings)
    {
        for (var column = 0; column < table.Header.Names.Length; column++)
            table.Reserve(column);
        List<(int Line, string[] Cells)> rows = [(table.Header.Line, table.Header.Names)];
        while (table.MoveNext())
        {
            if (table.RowName is not null && rows.Count == 1)
                rows[0] = (rows[0].Line, ["", .. table.Header.Names]);
            rows.Add(
                (
                    table.Line,
                    [
                        .. table.RowName is { } own ? [own] : Array.Empty<string>(),
                        .. table.Header.Names.Select((_, column) => table.Cell(column).ToString()),
                    ]
                )
            );
            settings.Limits.Check(Limit.List, (long)rows.Count * rows[0].Cells.Length, "the table has", table.Path);

            // The table learns its decimal mark from all numbers, before any is kept.
            foreach (var (column, cell) in rows[^1].Cells.Index())
                NumberIn(table, cell, table.Line, column);
        }

        return rows;
    }

    /// <summary>Whether the first row, and the first column, hold names and not data.</summary>
    private static (bool Top, bool Side) NamedEdges(Table table, string corner, string[] top, List<string> side)
    {
        bool AreWords(IEnumerable<string> cells) =>
            2 * cells.Count(cell => cell != "" && table.AsNumber(cell) is null) > cells.Count();

        // Numbers are names only beside a corner that is no number itself.
        var isNumbered =
            table.AsNumber(corner) is null
            && !AreWords(side)
            && (corner != "" ? !AreWords(top) : side.Order().SequenceEqual(top.Order()) || AreWords(top));
        var hasSide = AreWords(side) || isNumbered;
        var hasTop =
            AreWords(top)
            || isNumbered
            || (AreWords([corner]) && !hasSide)
            || (
                hasSide
                && (
                    corner == ""
                    || top.Select((cell, i) => cell == Numbers.Whole(i) || cell == Numbers.Whole(i + 1))
                        .Count(counts => counts)
                        is > 2
                            and var counted
                        && counted == top.Length
                )
            );
        return (hasTop, hasSide);
    }

    private static string[] Names(List<(int Line, string Name)> names, string what, string path)
    {
        var seen = new HashSet<string>();
        foreach (var (line, name) in names)
        {
            if (name == "" || !seen.Add(Labels.AsNumber(name) is null ? TableHeader.Key(name) : name))
                throw new EcrmException(
                    Diagnostic
                        .Error(
                            name == "" ? "E512" : "E511",
                            name == "" ? $"a {what} has no name" : $"the {what} `{name}` is there twice",
                            "give each its own name"
                        )
                        .At(path, line)
                );
        }

        return [.. names.Select(one => one.Name)];
    }
}
