using EcrmDsl.Diagnostics;
using EcrmDsl.Formats.Tables;
using EcrmDsl.Processes;

namespace EcrmDsl.Formats.Logs;

/// <summary>Counts the steps in a table of what happened.</summary>
internal sealed class LogReader
{
    private const int RowsPerReport = 1 << 16;
    private const double LargestCount = 1e15;

    /// <summary>The one action of a log that shows none.</summary>
    private const string OnlyAction = "step";

    private readonly Table table;
    private readonly LogColumns columns;
    private readonly BinEdges?[] bins;
    private readonly ObservedSteps steps;
    private readonly Histories? histories;
    private readonly double[] tracked;
    private double incompleteSteps;

    private LogReader(Table table, ModelSettings settings, Sense? amounts, List<Diagnostic> notices)
    {
        this.table = table;
        columns = new(table, settings, amounts is not null);
        bins = BinEdges.Of(table, columns, settings.Log!);
        steps = new(
            [.. columns.State.Select(column => table.Header.Names[column])],
            [.. columns.Tracked.Select(one => one.Name)]
        )
        {
            Sense = columns.Own.Reward >= 0 || amounts == Sense.Reward ? Sense.Reward : Sense.Cost,
        };
        histories = columns.Next.Length > 0 ? null : new(table, columns, notices);
        tracked = new double[columns.Tracked.Length];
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
                var reader = new LogReader(table, settings, amounts, notices);
                reader.ReadRows(settings.Limits, work);
                reader.histories?.Link(reader.steps, settings.Log!.Dates, work);
                notices.AddRange(reader.Assumptions().Select(notice => notice.In(path)));
                table.NoteUnread();
                return (reader.steps, table.UnreadNames);
            },
            isTheModel: true
        );

    private void ReadRows(Limits limits, Work work)
    {
        var isFirst = true;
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

            if (columns.IsMargin(table, isFirst))
                continue;
            isFirst = false;
            if (histories is null)
                AddStep();
            else
                AddToHistory(histories);
        }
    }

    private void AddStep()
    {
        var count = columns.Count < 0 ? 1 : table.Number(columns.Count);
        if (!(double.IsInteger(count) && count is >= 0 and <= LargestCount))
            throw table.Fault(
                "E530",
                $"the count {Numbers.Short(count)} is not a whole number of observations",
                $"a table of shares is a transition table: call the column `probability`, and drop {Setting.Log}"
            );
        if (count == 0)
            return;
        var ends = columns.Episodes.EndsProcess();
        if (IsIncomplete(ends))
        {
            incompleteSteps += count;
            return;
        }

        var state = steps.StateAt(table, columns.State, bins);
        steps.Add(
            new(state, Action(), ends ? -1 : steps.StateAt(table, columns.Next, bins), Amounts()),
            count,
            table.Line,
            tracked
        );
    }

    /// <summary>Whether a step lacks a value that is marked as missing, or lacks its next state because it was cut off.</summary>
    private bool IsIncomplete(bool ends)
    {
        if (columns.Missing.Exist)
        {
            int[] needed = [.. columns.State, .. ends ? [] : columns.Next, columns.Action, columns.Amount];
            if (needed.Any(column => column >= 0 && columns.Missing.AreIn(column)))
                return true;
        }

        return !ends && table.Shown(columns.Next[0]).IsEmpty && columns.Episodes.End() == EpisodeEnd.Truncated;
    }

    /// <summary>A unit's last row needs no action and no amount, so an empty one is judged later.</summary>
    private void AddToHistory(Histories rows)
    {
        var isGap = false;
        foreach (var column in columns.State)
            isGap |= table.Shown(column).IsEmpty || columns.Missing.AreIn(column);
        var isWhole = !isGap && !IsBlank(columns.Action) && !IsBlank(columns.Amount);
        rows.Add(
            new(
                isWhole ? Amounts() : 0,
                isGap ? -1 : steps.StateAt(table, columns.State, bins),
                isWhole ? Action() : -1,
                table.Line,
                columns.Episodes.End(),
                columns.Episodes.BeginsEpisode()
            ),
            tracked
        );
    }

    private int Action() => steps.Actions.Id(columns.Action < 0 ? OnlyAction : table.Label(columns.Action));

    private bool IsBlank(int column) =>
        column >= 0 && (columns.Missing.AreIn(column) || table.Cell(column) is "" or "-" or "NA" or "NaN" or "nan");

    private IEnumerable<Diagnostic> Assumptions()
    {
        if (histories is not null && columns.Episodes.Meaning is { } meaning)
            yield return new(Severity.Notice, "N534", meaning);
        if (incompleteSteps > 0)
            yield return new(
                Severity.Notice,
                "N530",
                $"{Numbers.Count((long)incompleteSteps, "step")} with a missing value {(incompleteSteps == 1 ? "was" : "were")} left out"
            );

        // A column that was not read may be the action or the amount under another name.
        var (severity, code) = table.Unread.Any() ? (Severity.Warning, "W532") : (Severity.Notice, "N533");
        if (columns.Action < 0)
            yield return new(
                severity,
                code,
                $"the log has no `action` column, so it is a plain chain with the one action `{OnlyAction}`",
                $"if a column holds the actions, name it with {Setting.Columns.To("action=NAME")}"
            );
        if (columns.CountsSteps)
            yield return new(
                severity,
                code,
                "the log has no `cost` or `reward` column, so each step costs 1",
                $"if a column holds the amounts, name it with {Setting.Columns.To("cost=NAME")} or {Setting.Columns.To("reward=NAME")}"
            );
    }

    /// <summary>Gives the row's cost, and keeps its tracked amounts.</summary>
    private double Amounts()
    {
        for (var i = 0; i < tracked.Length; i++)
            tracked[i] = TableRows.Tracked(table, columns.Tracked[i].Column);
        var cost = columns.CountsSteps ? 1 : TableRows.CostOf(table, columns.Own);
        return double.IsFinite(cost) ? cost : throw table.Fault("E515", "an observed amount must be finite");
    }
}
