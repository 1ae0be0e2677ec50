using EcrmDsl.Processes;

namespace EcrmDsl.Formats.Tables;

/// <summary>A table of numbers, for the language's <c>matrix(…)</c>. A blank is 0.</summary>
/// <param name="RowNames">The first column, if that holds names.</param>
/// <param name="ColumnNames">The header, if there is one and the rows have names too.</param>
/// <param name="Rows">The numbers.</param>
internal sealed record DataMatrix(string[]? RowNames, string[]? ColumnNames, double[][] Rows)
{
    /// <param name="path">The file.</param>
    /// <param name="settings">How it is read.</param>
    /// <param name="notices">Receives what was assumed.</param>
    /// <param name="labels">Where it has names, if the model says so: `header`, `index`, `both` or `none`.</param>
    public static DataMatrix Read(
        string path,
        ModelSettings settings,
        List<Diagnostic> notices,
        string? labels = null
    ) => Table.Read(path, [], settings, notices, table =>
        {
            var rows = AllRows(table, settings);
            var width = rows.Max(row => Array.FindLastIndex(row.Cells, cell => cell != "")) + 1;
            rows = rows.ConvertAll(row => (row.Line, row.Cells[..width]));
            var top = rows[0].Cells[1..];
            var isFrame = settings.HeldAt(path) is HeldTable;
            var (hasTop, hasSide) =
                labels is not null ? MatrixEdges.Given(labels)
                : isFrame ? new MatrixEdges(table, rows, notices).OfFrame()
                : new MatrixEdges(table, rows, notices).OfFile();
            var hasColumnNames = hasSide && hasTop;
            hasTop |= isFrame;
            var body = rows[(hasTop ? 1 : 0)..];
            double Number(string cell, int line, int column) =>
                cell == ""
                    ? 0
                    : table.NumberAt(cell, line, column)
                        ?? throw new EcrmException(
                            Diagnostic
                                .Error(
                                    "E512",
                                    $"{(table.Kind(column, line) == CellKind.Date ? "the date " : "")}`{cell}` is not a finite number",
                                    "write it like 0.25, 1/4, 25% or 2.5e-1"
                                )
                                .At(path, line)
                        );
            return body.Count == 0 || (hasSide && width == 1)
                ? throw new EcrmException(Diagnostic.Error("E510", "the table has no numbers").In(path))
                : new DataMatrix(
                    hasSide ? Names([.. body.Select(row => (row.Line, row.Cells[0]))], "row", path) : null,
                    hasColumnNames ? Names([.. top.Select(name => (rows[0].Line, name))], "column", path) : null,
                    [
                        .. body.Select(row =>
                            row.Cells.Index()
                                .Skip(hasSide ? 1 : 0)
                                .Select(cell => Number(cell.Item, row.Line, cell.Index))
                                .ToArray()
                        ),
                    ]
                );
        });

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
                table.NumberAt(cell, table.Line, column);
        }

        return rows;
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
