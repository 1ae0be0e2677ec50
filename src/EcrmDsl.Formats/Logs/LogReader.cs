using EcrmDsl.Diagnostics;
using EcrmDsl.Formats.Tables;
using EcrmDsl.Processes;

namespace EcrmDsl.Formats.Logs;

/// <summary>Counts the steps in a table of what happened.</summary>
internal sealed class LogReader
{
    private const int RowsPerReport = 1 << 16;
    private const double LargestCount = 1e15;

    private readonly Table table;
    private readonly LogColumns columns;
    private readonly ObservedSteps steps;
    private readonly Histories? histories;
    private readonly double[] tracked;

    private LogReader(Table table, ModelSettings settings, Sense? amounts)
    {
        (this.table, columns) = (table, new(table, settings, amounts is not null));
        steps = new(
            [.. columns.State.Select(column => table.Header.Names[column])],
            [.. columns.Tracked.Select(one => one.Name)]
        )
        {
            Sense = columns.Own.Reward >= 0 || amounts == Sense.Reward ? Sense.Reward : Sense.Cost,
        };
        (histories, tracked) = (
            columns.Next.Length > 0 ? null : new(table, columns),
            new double[columns.Tracked.Length]
        );
    }

    /// <summary>Also gives the columns that were not read.</summary>
    public static (ObservedSteps Steps, string[] Unread) Read(
        string path,
        ModelSettings settings,
        Sense? amounts,
        List<Diagnostic> notices,
        Work work
    ) =>
        Table.Read(
            path,
            LogColumns.Wanted(settings.ColumnNames),
            settings,
            notices,
            table =>
            {
                var reader = new LogReader(table, settings, amounts);
                reader.ReadRows(settings.Limits, work);
                reader.histories?.Link(reader.steps, settings.Log!.DayFirst, notices, work);
                table.NoteUnread();
                return (reader.steps, table.UnreadNames);
            },
            isTheModel: true
        );

    private void ReadRows(Limits limits, Work work)
    {
        var (number, isFirst) = (Math.Max(columns.Own.Cost, columns.Own.Reward), true);
        for (var rows = 1L; table.MoveNext(); rows++)
        {
            if (rows % RowsPerReport == 0)
            {
                work.Report("reading", Numbers.Count(rows, "row"), (double)table.Consumed / table.Size);
                limits.Check(Limit.States, steps.StateCount, "the log has", table.Path);
                limits.Check(
                    Limit.Transitions,
                    histories is null ? 4L * steps.Count : 2 * rows,
                    "the log has",
                    table.Path
                );
            }

            if (Margins.Skips(table, isFirst, columns.State[0], columns.Own.Action, number))
                continue;
            isFirst = false;
            if (histories is null)
                AddStep();
            else
                AddToHistory(histories, number);
        }
    }

    private void AddStep()
    {
        var count = columns.Count < 0 ? 1 : table.Number(columns.Count);
        if (!(double.IsInteger(count) && count is >= 0 and <= LargestCount))
            throw table.Fault(
                "E530",
                $"the count {Numbers.Short(count)} is not a whole number of observations",
                "a table of shares is a transition table: call the column `probability`, and drop --log"
            );
        if (count == 0)
            return;
        var (state, action) = (steps.StateAt(table, columns.State), steps.Actions.Id(table.Label(columns.Own.Action)));
        steps.Add(
            new(state, action, IsDone() ? -1 : steps.StateAt(table, columns.Next), Amounts()),
            count,
            table.Line,
            tracked
        );
    }

    /// <summary>A unit's last row needs no action and no amount, so an empty one is judged later.</summary>
    private void AddToHistory(Histories rows, int amount)
    {
        var isWhole = !IsBlank(columns.Own.Action) && (amount < 0 || !IsBlank(amount));
        rows.Add(
            steps.StateAt(table, columns.State),
            isWhole ? steps.Actions.Id(table.Label(columns.Own.Action)) : -1,
            isWhole ? Amounts() : 0,
            IsDone(),
            tracked
        );
    }

    private bool IsBlank(int column) => table.Cell(column) is "" or "-" or "NA" or "NaN" or "nan";

    private bool IsDone() => columns.Done >= 0 && table.Flag(columns.Done);

    /// <summary>Gives the row's cost, and keeps its tracked amounts.</summary>
    private double Amounts()
    {
        for (var i = 0; i < tracked.Length; i++)
            tracked[i] = TableRows.Tracked(table, columns.Tracked[i].Column);
        return TableRows.CostOf(table, columns.Own) is var cost && double.IsFinite(cost)
            ? cost
            : throw table.Fault("E515", "an observed amount must be finite");
    }
}
