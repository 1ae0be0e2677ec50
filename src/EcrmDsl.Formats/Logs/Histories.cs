using EcrmDsl.Diagnostics;
using EcrmDsl.Formats.Tables;
using EcrmDsl.Numerics;

namespace EcrmDsl.Formats.Logs;

/// <summary>One row of a history. The state is −1 in a gap, and the action is −1 if it or the amount is missing.</summary>
internal readonly record struct HistoryRow(double Cost, int State, int Action, int Line, EpisodeEnd End, bool IsFirst);

/// <summary>Rows that each show a unit at a time, in any order. A step leads from a row to its unit's next one.</summary>
internal sealed class Histories(Table table, LogColumns columns, List<Diagnostic> notices)
{
    private readonly Labels units = new();
    private readonly Times? times = columns.Time.Length == 0 ? null : new(table, columns.Time);
    private readonly Growing<int> unitOf = new();
    private readonly Growing<HistoryRow> rows = new();
    private readonly Growing<double> tracked = new();

    public void Add(HistoryRow row, ReadOnlySpan<double> amounts)
    {
        unitOf.Add(columns.Unit < 0 ? 0 : units.Id(table.Label(columns.Unit)));
        times?.Add();
        rows.Add(row);
        tracked.AddRange(amounts);
    }

    /// <summary>Adds the steps of every unit. Without a column of units, each episode counts as one.</summary>
    public void Link(ObservedSteps steps, string? timeFormat, Work work)
    {
        var order = InOrder(timeFormat, work);
        var starts = new List<int> { 0 };
        var taken = new Growing<int>();
        for (var unit = 0; unit < order.Count; unit++)
        {
            work.Cancellation.ThrowIfCancellationRequested();
            var own = order[unit];
            for (var i = 0; i < own.Length; i++)
            {
                var continues = i + 1 < own.Length && !Separated(own[i], own[i + 1]);
                if (AddStep(steps, own[i], continues ? own[i + 1] : null) is { } step)
                    taken.Add(step);
                if (i + 1 == own.Length || (columns.Unit < 0 && !continues))
                    starts.Add(taken.Count);
            }
        }

        steps.Units = new(starts.Count - 1, [.. starts], taken.Items);
        NoteGaps();
    }

    /// <summary>Whether two successive rows belong to different episodes.</summary>
    private bool Separated(int row, int next) => rows[row].End != EpisodeEnd.None || rows[next].IsFirst;

    /// <summary>The step out of a row, if the log shows where it led.</summary>
    private int? AddStep(ObservedSteps steps, int at, int? after)
    {
        var row = rows[at];
        HistoryRow? next = after is { } other ? rows[other] : null;
        var terminates = row.End == EpisodeEnd.Terminated || next?.End == EpisodeEnd.TerminalState;
        if (row.State < 0 || !(terminates || next?.State >= 0))
            return null;
        if (row is { Action: < 0, End: EpisodeEnd.Terminated })
        {
            steps.Final.Add(row.State);
            return null;
        }

        if (row.Action < 0)
            throw new EcrmException(
                Diagnostic
                    .Error(
                        "E531",
                        $"this row of {Unit(at) ?? "the history"} has no action or no amount, and is not its last",
                        "only the last row of a history may lack them; write 0 for a step that cost nothing",
                        $"if its state was not seen, leave that blank, or name its mark, as in {Setting.Missing.To("NA")}"
                    )
                    .At(table.Path, row.Line)
            );
        var width = columns.Tracked.Length;
        return steps.Add(
            new(row.State, row.Action, terminates ? -1 : next!.Value.State, row.Cost),
            1,
            row.Line,
            tracked.Span.Slice(at * width, width)
        );
    }

    /// <summary>Each unit's rows, by time.</summary>
    private Adjacency InOrder(string? timeFormat, Work work)
    {
        var listed = Adjacency.Reversed(rows.Count, null, unitOf.Items, Math.Max(1, units.All.Count));
        if (times is null)
        {
            // A column that was not read may be the time or the next state under another name.
            var (severity, code) = table.Unread.Any() ? (Severity.Warning, "W532") : (Severity.Notice, "N531");
            notices.Add(
                new Diagnostic(
                    severity,
                    code,
                    "the log has no `time` or `next` column, so its rows were taken in the order of the file",
                    $"if it has one under another name, pass {Setting.Columns.To("time=NAME")} or {Setting.Columns.To("next=NAME")}"
                ).In(table.Path)
            );
            return listed;
        }

        var readings = times.Readings(timeFormat);
        if (columns.Episodes.Exist && EpisodesWithOwnClocks(listed, readings[0].Values) is { } episodes)
            listed = episodes;
        var timelines = readings.ConvertAll(reading => new Timeline(
            reading,
            listed,
            row => rows[row].End != EpisodeEnd.None,
            work
        ));
        return new Chronology(times, table.Path, row => rows[row].Line, Unit).Settle(timelines, notices);
    }

    /// <summary>
    /// Each marked episode as a unit of its own, if the time starts again from one value with every episode and rises within it.
    /// The times alone cannot order such rows, so the file's order does.
    /// </summary>
    private Adjacency? EpisodesWithOwnClocks(Adjacency listed, double[] at)
    {
        var starts = new List<int>();
        for (var unit = 0; unit < listed.Count; unit++)
        {
            var own = listed[unit];
            for (var i = 0; i < own.Length; i++)
            {
                var begins = i == 0 || Separated(own[i - 1], own[i]);
                if (begins ? at[own[i]] != at[own[0]] : at[own[i]] <= at[own[i - 1]])
                    return null;
                if (begins)
                    starts.Add(listed.Starts[unit] + i);
            }
        }

        return new(starts.Count, [.. starts, rows.Count], listed.Items);
    }

    private void NoteGaps()
    {
        var lines = Enumerable
            .Range(0, rows.Count)
            .Where(row => rows[row].State < 0)
            .Select(row => rows[row].Line)
            .ToList();
        if (lines.Count == 0)
            return;
        notices.Add(
            new Diagnostic(
                Severity.Notice,
                "N532",
                lines.Count == 1
                    ? "this row has no state, so it splits its history"
                    : $"this row and {Numbers.Grouped(lines.Count - 1)} more have no state, so they split their histories",
                "no step leads into a gap, out of it or across it"
            ).At(table.Path, lines[0])
        );
    }

    private string? Unit(int row) => columns.Unit < 0 ? null : $"unit `{units.All[unitOf[row]]}`";
}
