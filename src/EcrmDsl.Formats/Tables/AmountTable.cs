using EcrmDsl.Diagnostics;
using EcrmDsl.Processes;

namespace EcrmDsl.Formats.Tables;

/// <summary>Costs or rewards in a file of their own: by state, by choice or by outcome. `*` stands for any label.</summary>
internal sealed class AmountTable
{
    private readonly string path;
    private readonly Dictionary<(string State, string Action, string Next), (double Cost, int Line)> amounts = [];
    private readonly HashSet<(string, string, string)> used = [];
    private string? unlisted;

    private AmountTable(string path) => this.path = path;

    public Sense Sense { get; private set; }

    public static AmountTable Read(string path, ModelSettings settings, List<Diagnostic> notices) =>
        Table.Read(path, TableColumns.Wanted(settings.ColumnNames), settings, notices, table =>
        {
            // The option names the columns of both files, so only those that this one has count here.
            var own = TableColumns
                .Given(settings.ColumnNames)
                .Where(pair => table.Header.Names.Any(name => TableHeader.Key(name) == TableHeader.Key(pair.Value)))
                .Select(pair => $"{pair.Key}={pair.Value}")
                .ToList();
            var columns = new TableColumns(table, own.Count == 0 ? null : string.Join(',', own));
            columns.Require(
                ("state", Math.Max(columns.State, Math.Max(columns.Action, columns.Next))),
                ("cost` or `reward", Math.Max(columns.Cost, columns.Reward))
            );
            var read = new AmountTable(path) { Sense = columns.Reward < 0 ? Sense.Cost : Sense.Reward };
            string Label(int column) =>
                column < 0 ? TableRows.Any : UnicodeForms.Composed(table.Label(column).ToString());
            var named = columns.State < 0 ? Math.Max(columns.Action, columns.Next) : columns.State;
            while (table.MoveNext())
            {
                if (
                    Margins.Skips(
                        table,
                        read.amounts.Count == 0,
                        named,
                        columns.Action < 0 ? named : columns.Action,
                        Math.Max(columns.Cost, columns.Reward)
                    )
                )
                    continue;
                if (
                    !read.amounts.TryAdd(
                        (Label(columns.State), Label(columns.Action), Label(columns.Next)),
                        (TableRows.CostOf(table, columns), table.Line)
                    )
                )
                    throw table.Fault(
                        "E511",
                        "an earlier row has an amount for the same case",
                        "keep one of them; a random amount needs a row for each outcome in the table of transitions"
                    );
                settings.Limits.Check(Limit.Transitions, read.amounts.Count, "the table has", path);
            }

            table.NoteUnread();
            return read;
        });

    /// <summary>The amount of the row that names the most, or 0.</summary>
    public double Cost(string state, string action, string next)
    {
        state = UnicodeForms.Composed(state);
        action = UnicodeForms.Composed(action);
        next = UnicodeForms.Composed(next);
        foreach (var wild in (ReadOnlySpan<int>)[0, 1, 2, 4, 3, 5, 6, 7])
        {
            var key = (
                (wild & 4) == 0 ? state : TableRows.Any,
                (wild & 2) == 0 ? action : TableRows.Any,
                (wild & 1) == 0 ? next : TableRows.Any
            );
            if (amounts.TryGetValue(key, out var found))
            {
                used.Add(key);
                return found.Cost;
            }
        }

        unlisted ??= $"state `{state}`, action `{action}`, next `{next}`";
        return 0;
    }

    /// <summary>A row that fits nothing while something has no row is most likely a misspelt label.</summary>
    public void Finish(List<Diagnostic> notices)
    {
        var idle = amounts
            .Where(pair => pair.Value.Cost != 0 && !used.Contains(pair.Key))
            .Select(pair => (int?)pair.Value.Line)
            .Min();
        if (idle is not null && unlisted is not null)
            throw new EcrmException(
                Diagnostic
                    .Error(
                        "E518",
                        $"this amount fits no transition, while {unlisted} has none",
                        "are the labels spelt alike in both files, and numbered alike, from 0 or from 1?"
                    )
                    .At(path, idle.Value)
            );
        if (idle is not null)
            notices.Add(
                new Diagnostic(Severity.Notice, "N508", "this amount fits no transition, and was not used").At(
                    path,
                    idle.Value
                )
            );
        if (unlisted is not null)
            notices.Add(
                new Diagnostic(
                    Severity.Notice,
                    "N508",
                    $"where this file gives no amount, as for {unlisted}, it is 0"
                ).In(path)
            );
    }
}
