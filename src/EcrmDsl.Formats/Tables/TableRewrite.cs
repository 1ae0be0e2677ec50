using EcrmDsl.Processes;

namespace EcrmDsl.Formats.Tables;

/// <summary>What a table means by `*` and by an infinite amount, once all its rows are known.</summary>
internal static class TableRewrite
{
    /// <summary>A row for `*` serves every state or action that has no rows of its own for that case.</summary>
    public static List<TableRow> Expanded(
        List<TableRow> rows,
        TableRows read,
        string path,
        ModelSettings settings,
        List<Diagnostic> notices
    )
    {
        var anyState = read.States.All.IndexOf(TableRows.Any);
        var anyAction = read.Actions.All.Count > 1 ? read.Actions.All.IndexOf(TableRows.Any) : -1;

        // A `*` that other states lead to is a state like any other.
        anyState =
            read.States.All.Count == 1 || rows.Exists(row => row.State != anyState && row.Outcome.Next == anyState)
                ? -1
                : anyState;
        if (anyState < 0 && anyAction < 0)
            return rows;
        IEnumerable<int> Each(int own, int any, Labels labels) =>
            own == any ? Enumerable.Range(0, labels.All.Count).Where(id => id != any) : [own];
        var expanded = new List<TableRow>();
        var settled = new HashSet<(int, int, int)>();
        foreach (
            var choice in rows.GroupBy(row => (row.State, row.Action, row.Time))
                .OrderBy(choice => (choice.Key.State == anyState, choice.Key.Action == anyAction))
        )
        {
            foreach (
                var (state, action) in Each(choice.Key.State, anyState, read.States)
                    .SelectMany(
                        _ => Each(choice.Key.Action, anyAction, read.Actions),
                        (state, action) => (state, action)
                    )
            )
            {
                if (settled.Add((state, action, choice.Key.Time)))
                    expanded.AddRange(
                        choice.Select(row =>
                            row with
                            {
                                State = state,
                                Action = action,
                                Outcome =
                                    anyState >= 0 && row.Outcome.Next == anyState
                                        ? row.Outcome with
                                        {
                                            Next = state,
                                        }
                                        : row.Outcome,
                            }
                        )
                    );
                settings.Limits.Check(
                    Limit.Transitions,
                    4L * expanded.Count,
                    "with `*` written out, the table has",
                    path
                );
            }
        }

        notices.Add(
            new Diagnostic(
                Severity.Notice,
                "N510",
                $"`*` stands for every {(anyAction < 0 ? "state" : anyState < 0 ? "action" : "state or action")}",
                "rows that name one take its place there"
            ).In(path)
        );
        return expanded;
    }

    /// <summary>Drops each choice with an infinitely bad outcome.</summary>
    public static List<TableRow> Available(List<TableRow> rows, TableRows read, string path)
    {
        var barred = rows.Where(row => double.IsPositiveInfinity(row.Outcome.Cost))
            .Select(row => (row.State, row.Action, row.Time))
            .ToHashSet();
        var kept = rows.FindAll(row => !barred.Contains((row.State, row.Action, row.Time)));
        return
            barred.Select(one => (one.State, one.Time)).Except(kept.Select(row => (row.State, row.Time))).ToList()
                is [var (state, _), ..]
            ? throw new EcrmException(
                Diagnostic
                    .Error(
                        "E521",
                        $"no action is available in state `{read.States.All[state]}`",
                        "give it one with a finite amount, or remove its rows to make it terminal"
                    )
                    .In(path)
            )
            : kept;
    }
}
