using EcrmDsl.Diagnostics;
using EcrmDsl.Formats.Models;
using EcrmDsl.Models;
using EcrmDsl.Processes;
using EcrmDsl.Queries;
using EcrmDsl.Sources;

namespace EcrmDsl.Formats.Tables;

/// <summary>Reads a model from a table of transitions. The usual one is streamed; one whose rows speak of each other is held in memory.</summary>
internal sealed class TransitionTable(string path, ModelSettings settings, Work work)
{
    private const int RowsBeforeGuessingTheSize = 1 << 15;

    private readonly List<Diagnostic> notices = [];
    private bool hasTimeColumn;
    private string[] unread = [];

    public static Model Read(string path, ModelSettings settings, Work work)
    {
        var reader = new TransitionTable(path, settings, work);
        return PlainModel.Keeping(reader.notices, () =>
        {
            if (settings.Axes is not null)
                throw EcrmException.WrongCall(
                    $"{Setting.Axes} is for arrays, and this is a table",
                    $"name a table's columns with {Setting.Columns}"
                );
            var mdp = reader.Whole();
            return PlainModel.Of(
                mdp,
                new(path, new() { Horizon = mdp.Timeline is { } epochs ? Horizon.Of(epochs.Steps) : null }),
                settings,
                reader.notices
            ) with
            {
                Untracked = reader.unread,
            };
        });
    }

    /// <summary>A column of epochs counts only where the table does not add up without it.</summary>
    private Mdp Whole()
    {
        try
        {
            var isPlain = false;
            return Pass(false, (table, read) =>
                read.Intervals is not null
                    ? null
                    : Streamed(table, read, (isPlain = read.Plain is not null) ? read.Plain!.Read : read.Read)
            )
                ?? (isPlain ? Pass(false, (table, read) => Streamed(table, read, read.Read)) : null)
                ?? Pass(false, (_, read) => Untimed(read, Held(read)))!;
        }
        catch (EcrmException error) when (hasTimeColumn && error.Cause == Cause.WrongSum)
        {
            return Pass(true, (_, read) => Timed(read, Held(read)))!;
        }
    }

    private Mdp? Pass(bool isTimed, Func<Table, TableRows, Mdp?> build)
    {
        notices.Clear();
        return Table.Read(
            path,
            TableColumns.Wanted(settings.ColumnNames),
            settings,
            notices,
            table =>
            {
                var amounts = settings.Amounts is { } file ? AmountTable.Read(file, settings, notices) : null;
                var rows = new TableRows(table, settings, amounts, isTimed);
                hasTimeColumn = rows.MayBeTimed;
                var mdp = build(table, rows);
                if (mdp is null)
                    return null;
                amounts?.Finish(notices);
                table.NoteUnread();
                unread = table.UnreadNames;
                return rows.WithTracked(mdp);
            },
            isTheModel: true
        );
    }

    /// <summary>Null on meeting a row that needs the others.</summary>
    private Mdp? Streamed(Table table, TableRows read, Func<Func<TableRow, bool>, Work, bool> pour)
    {
        var builder = new MdpBuilder();
        var count = 0L;
        var states = 0;
        var actions = 0;
        var choices = new ChoiceCollector(builder, path, settings);
        using var conveyor = new Conveyor<TableRow>(work, batch => Collect(batch.Span, choices));
        var isWhole = pour(
            row =>
            {
                for (; actions < read.Actions.All.Count && read.Actions.All[actions] != TableRows.Any; actions++)
                    builder.Action(read.Actions.All[actions]);
                while (states < read.States.All.Count && read.States.All[states] != TableRows.Any)
                    states++;
                if (
                    states < read.States.All.Count
                    || actions < read.Actions.All.Count
                    || row.Outcome.Next < 0
                    || double.IsPositiveInfinity(row.Outcome.Cost)
                )
                    return false;
                if (++count == RowsBeforeGuessingTheSize)
                {
                    // Room that stays unused takes no memory, and running out of it would copy the model.
                    conveyor.Finish();
                    builder.Reserve(
                        Math.Min(settings.Limits[Limit.Transitions], (long)(1.3 * count * table.Size / table.Consumed))
                    );
                }

                conveyor.Add(row);
                return true;
            },
            work
        );
        conveyor.Finish();
        return isWhole ? Built(builder, choices, read.States, -1, read.Sense) : null;
    }

    private static void Collect(ReadOnlySpan<TableRow> rows, ChoiceCollector choices)
    {
        foreach (ref readonly var row in rows)
            choices.Add(row.State, row.Action + 1, row.Outcome, row.Line);
    }

    private List<TableRow> Held(TableRows read)
    {
        var rows = new List<TableRow>();
        read.Read(
            row =>
            {
                rows.Add(row);
                settings.Limits.Check(Limit.Transitions, 4L * rows.Count, "the table has", path);
                return true;
            },
            work
        );
        return TableRewrite.Available(TableRewrite.Expanded(rows, read, path, settings, notices), read, path);
    }

    public static string EndLabel(List<string> labels) =>
        Enumerable
            .Range(0, labels.Count + 1)
            .Select(marks => StateSpace.Ended + new string('_', marks))
            .First(name => !labels.Contains(name));

    /// <summary>The labels that are states: a `*` that stood for all of them is none.</summary>
    private static IEnumerable<int> Real(TableRows read, List<TableRow> rows) =>
        Enumerable
            .Range(0, read.States.All.Count)
            .Where(id =>
                read.States.All[id] != TableRows.Any || rows.Exists(row => row.State == id || row.Outcome.Next == id)
            );

    private Mdp Untimed(TableRows read, List<TableRow> rows)
    {
        var builder = new MdpBuilder();
        var states = new Labels();
        var choices = new ChoiceCollector(builder, path, settings) { Intervals = read.Intervals };
        var numbers = Real(read, rows).ToDictionary(id => id, id => states.Id(read.States.All[id]));
        var end = numbers[-1] = rows.Exists(row => row.Outcome.Next < 0) ? states.Id(EndLabel(states.All)) : -1;
        foreach (var (state, action, outcome, line, _) in rows)
            choices.Add(
                numbers[state],
                builder.Action(read.Actions.All[action]),
                outcome with
                {
                    Next = numbers[outcome.Next],
                },
                line
            );
        return Built(builder, choices, states, end, read.Sense);
    }

    private Mdp Built(MdpBuilder builder, ChoiceCollector choices, Labels states, int end, Sense sense)
    {
        var hasRows = choices.Finish(states.All, notices);
        if (end >= 0)
            hasRows[end] = true;
        var (order, labels) = TableStates.Arrange(states, hasRows, path, notices);
        builder.Renumber(order, work);
        builder.SortActions(Labels.NaturalOrder);
        var last = end < 0 ? -1 : order[end];
        return builder.Build(
            new LabelledStates(labels, last),
            end < 0
                ? null
                : Enumerable
                    .Range(0, labels.Count)
                    .Where(state => state != last)
                    .Select(state => (state, 1.0 / (labels.Count - 1))),
            sense
        );
    }

    private Mdp Timed(TableRows read, List<TableRow> rows)
    {
        var epochs = read.Times.Sorted();
        var steps =
            settings.Horizon is not { } asked ? epochs.Length
            : asked.Steps <= epochs.Length ? asked.Steps!.Value
            : throw new EcrmException(
                Diagnostic
                    .Error(
                        "E408",
                        $"the table has {Numbers.Count(epochs.Length, "epoch")}, so it cannot answer for the horizon {asked}"
                    )
                    .In(path)
            );
        var at = epochs.Select(id => Labels.AsNumber(read.Times.All[id]) ?? double.NaN).ToList();
        var gaps = at.Zip(at.Skip(1), (a, b) => Numbers.Rounded(b - a, 9)).Distinct().Count();
        if (gaps > 1)
            throw new EcrmException(
                Diagnostic
                    .Error(
                        "E516",
                        "the epochs are not evenly spaced, so some may be missing",
                        "they are " + string.Join(", ", epochs.Take(20).Select(id => read.Times.All[id]))
                    )
                    .In(path)
            );
        var ids = read.States.Sorted().Intersect(Real(read, rows)).ToList();
        var timeOf = epochs.Index().ToDictionary(one => one.Item, one => one.Index);
        var hasEnd = rows.Exists(row => row.Outcome.Next < 0);
        List<string> labels =
        [
            .. ids.Select(id => read.States.All[id]),
            .. hasEnd ? [EndLabel(read.States.All)] : Array.Empty<string>(),
        ];
        settings.Limits.Check(Limit.States, (long)labels.Count * (steps + 1), "over its epochs, the table has", path);
        var numbers = ids.Append(-1).Index().ToDictionary(one => one.Item, one => one.Index);
        var space = new EpochStates(labels, steps, hasEnd);
        var builder = new MdpBuilder();
        var choices = new ChoiceCollector(builder, path, settings) { Intervals = read.Intervals };
        foreach (var (state, action, outcome, line, epoch) in rows.Where(row => timeOf[row.Time] < steps))
            choices.Add(
                timeOf[epoch] * labels.Count + numbers[state],
                builder.Action(read.Actions.All[action]),
                outcome with
                {
                    Next = (timeOf[epoch] + 1) * labels.Count + numbers[outcome.Next],
                },
                line
            );
        var hasRows = choices.Finish([.. Enumerable.Range(0, space.Count).Select(space.Name)], notices);
        var idle = Enumerable.Range(0, steps * labels.Count).Where(state => !hasRows[state]).ToList();
        idle.ForEach(state => builder.AddTerminal(state, state + labels.Count, 0));
        builder.SortActions(Labels.NaturalOrder);
        notices.Add(
            new Diagnostic(
                Severity.Notice,
                "N511",
                $"the table adds up only epoch by epoch, so it has a horizon of {Numbers.Whole(epochs.Length)}",
                $"its epoch `{read.Times.All[epochs[0]]}` is time 0"
                    + (
                        idle.Exists(state => !space.IsEnd(state))
                            ? "; a state without rows in an epoch waits for the next one, for free"
                            : ""
                    )
            ).In(path)
        );
        builder.Timeline = new([.. Enumerable.Range(1, steps + 1).Select(layers => layers * labels.Count)], true);
        return builder.Build(
            space,
            Enumerable.Range(0, ids.Count).Select(state => (state, 1.0 / ids.Count)),
            read.Sense
        );
    }
}
