namespace EcrmDsl.Formats.Tables;

/// <summary>Knows the rows that people put around a table. Each one that is skipped is named in a notice.</summary>
internal static class Margins
{
    /// <summary>What Markdown adds to a table of any kind, if the row is that.</summary>
    public static string? Markup(Table table) =>
        Texts(table).FindAll(cell => cell != "") switch
        {
            [['`', '`', '`', ..]] => "a code fence",
            var cells when cells.TrueForAll(cell => cell.Length > 1 && cell.All(c => c is '-' or ':')) =>
                "a rule under the header",
            _ => null,
        };

    /// <summary>Skips a total, a row of units or a header, and says whether the row was one.</summary>
    /// <param name="table">A table at the row.</param>
    /// <param name="isFirst">Whether no row has been taken yet.</param>
    /// <param name="state">The column that names a row.</param>
    /// <param name="action">A column that every row fills, and a total does not.</param>
    /// <param name="number">A column of numbers, or −1 if the table has none.</param>
    public static bool Skips(Table table, bool isFirst, int state, int action, int number)
    {
        var hasAction = !table.Shown(action).IsEmpty;
        if (hasAction && !isFirst)
            return false;
        var cells = Texts(table);
        var isWords =
            isFirst
            && !cells.Exists(Table.IsInfinity)
            && (!hasAction || (number < 0 ? IsUnit(cells[action]) : cells[number] != ""))
            && !Enumerable
                .Range(0, cells.Count)
                .Any(column => table.Glimpse(column) is not null || table.Kind(column) != CellKind.Text);
        var what =
            !hasAction && cells.Exists(DataColumn.IsTotal) ? "a total"
            : !isWords ? null
            : table.Header.IsMadeUp ? "a header"
            : IsUnit(cells[state]) ? "a row of units"
            : null;
        if (what is not null)
            Skip(table, what);
        return what is not null;
    }

    public static void Skip(Table table, string what) =>
        table.Note("N509", $"this row looks like {what}, and was skipped");

    private static bool IsUnit(string cell) => cell is "" or ['(' or '[', ..] or "-";

    private static List<string> Texts(Table table) =>
        [.. Enumerable.Range(0, table.Header.Names.Length).Select(column => table.Shown(column).ToString())];
}
