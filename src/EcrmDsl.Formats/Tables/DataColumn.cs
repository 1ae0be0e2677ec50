namespace EcrmDsl.Formats;

/// <summary>Reads one column of numbers, for the language's <c>column(…)</c>.</summary>
internal static class DataColumn
{
    public static double[] Read(string path, string name, ModelSettings settings, List<Diagnostic> notices) =>
        Table.Read(path, [name], settings, notices, table =>
        {
            var column = table.Find(name) is >= 0 and var found
                ? found
                : throw new EcrmException(table.MissingColumn(name));
            var (values, gap) = (new List<double>(), 0);
            while (table.MoveNext())
            {
                // A column may end before its neighbours do, but a hole in it would shift every later value.
                if (table.Cell(column).IsEmpty)
                {
                    gap = gap == 0 ? table.Line : gap;
                    continue;
                }

                if (gap > 0)
                    throw new EcrmException(
                        Diagnostic
                            .Error("E512", $"the `{name}` cell is empty", "fill it in, or remove the row")
                            .At(path, gap)
                    );
                values.Add(table.Number(column));
                settings.Limits.Check(Limit.List, values.Count, "the column has", path);
            }

            return values.ToArray();
        });
}
