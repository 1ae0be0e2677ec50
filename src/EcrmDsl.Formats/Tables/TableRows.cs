using EcrmDsl.Diagnostics;
using EcrmDsl.Formats.Models;
using EcrmDsl.Models;
using EcrmDsl.Processes;

namespace EcrmDsl.Formats.Tables;

/// <summary>One outcome of a table. Its labels are numbered as they were met; the next state of one that ends is −1.</summary>
internal readonly record struct TableRow(int State, int Action, Outcome Outcome, int Line, int Time);

/// <summary>Reads the outcomes of a transition table, with a row for each or with a column for each next state.</summary>
internal sealed class TableRows
{
    public const string Any = "*";

    private const int RowsPerReport = 1 << 16;

    private readonly Table table;
    private readonly ModelSettings settings;
    private readonly TableColumns columns;
    private readonly ModelPicker models;
    private readonly AmountTable? amounts;
    private readonly int done;
    private readonly int time;

    /// <summary>The column of each tracked amount.</summary>
    private readonly int[] tracked;

    /// <summary>In a wide table, the columns of the next states.</summary>
    private readonly List<(int Column, string State)> targets;

    public TableRows(Table table, ModelSettings settings, AmountTable? amounts, bool isTimed)
    {
        targets = WideColumns.Find(table, settings.ColumnNames);
        this.table = table;
        this.settings = settings;
        this.amounts = amounts;
        columns = new(table, settings.ColumnNames);
        models = new(table, settings.Outcome);
        done = columns.Find("done");
        time = isTimed ? columns.Find("time") : -1;
        Intervals = targets.Count > 0 ? null : IntervalRows.Find(table, columns);
        columns.Require(
            ("state", columns.State),
            ("action", columns.Action),
            ("next", targets.Count > 0 ? 0 : columns.Next),
            ("probability", FirstProbability),
            ("cost` or `reward", amounts is not null ? 0 : Math.Max(columns.Cost, columns.Reward))
        );
        int[] placing = [columns.State, columns.Action, columns.Next, columns.Probability, done, time];
        var named = settings
            .Tracked.Select(name => (Name: name, Column: table.Find(name)))
            .Where(one => one.Column >= 0 && !placing.Contains(one.Column))
            .ToList();
        tracked = [.. named.Select(one => one.Column)];
        Means = new([.. named.Select(one => one.Name)]);
        var amount = Math.Max(columns.Cost, columns.Reward);
        if (amount >= 0)
            table.WatchForSplits(amount);
    }

    /// <summary>Whether a column that is not read could give the epochs.</summary>
    public bool MayBeTimed =>
        TableColumns.Given(settings.ColumnNames).ContainsKey("time")
        || table.Unread.Concat(tracked).Any(column => TableColumns.RoleOf(table.Header.Names[column]).Role == "time");

    public TrackedMeans Means { get; }

    public IntervalRows? Intervals { get; }

    private int FirstProbability =>
        targets.Count > 0 ? targets[0].Column
        : columns.Probability >= 0 ? columns.Probability
        : Intervals?.Column ?? -1;

    public Labels States { get; } = new();

    public Labels Actions { get; } = new();

    public Labels Times { get; } = new();

    public Sense Sense => columns.Reward >= 0 || amounts?.Sense == Sense.Reward ? Sense.Reward : Sense.Cost;

    /// <summary>A faster reader, if the table is large and has nothing but the five usual columns, tracked ones and perhaps an index.</summary>
    public PlainRows? Plain =>
        table is { Bytes: not null, Size: > PlainRows.Worthwhile, Header: { Separator: not ';', Names: var names } }
        && (targets.Count, amounts, settings.Outcome, done, time) is (0, null, null, < 0, < 0)
        && Math.Min(columns.Cost, columns.Reward) < 0
        && tracked.Append(Math.Max(columns.Cost, columns.Reward)).Distinct().Count() > tracked.Length
        && names.Length - (names[0] == "" ? 1 : 0) == 5 + tracked.Length
            ? new(table, columns, States, Actions, settings.Limits, tracked, Means)
            : null;

    /// <summary>A row's cost less its reward; infinite if that marks an action as not available.</summary>
    public static double CostOf(Table table, TableColumns columns)
    {
        var cost =
            (columns.Cost < 0 ? 0 : table.Amount(columns.Cost, 1))
            - (columns.Reward < 0 ? 0 : table.Amount(columns.Reward, -1));
        return Math.Abs(cost) <= Mdp.LargestAllowedCost || double.IsPositiveInfinity(cost)
            ? cost
            : throw table.Fault(
                "E515",
                $"{Numbers.Short(Math.Abs(cost))} is too large for a cost or a reward",
                "the largest is 1e100; to forbid an action, leave its rows out"
            );
    }

    /// <summary>Hands each outcome over, for as long as that is wanted. Gives whether it came to the end.</summary>
    public bool Read(Func<TableRow, bool> take, Work work)
    {
        var isFirst = true;
        for (var rows = 1L; table.MoveNext(); rows++)
        {
            if (rows % RowsPerReport == 0)
            {
                work.Report("reading", Numbers.Count(rows, "row"), (double)table.Consumed / table.Size);
                settings.Limits.Check(Limit.States, States.All.Count, "the table has", table.Path);
            }

            if (Margins.Skips(table, isFirst, columns.State, columns.Action, FirstProbability) || !models.Takes())
                continue;
            isFirst = false;
            var from = States.Id(table.Label(columns.State));
            var action = Actions.Id(table.Label(columns.Action));
            var cost = CostOf(table, columns);
            for (var i = 0; i < tracked.Length; i++)
                Means.Amounts[i] = Tracked(table, tracked[i]);
            if (
                targets.Count == 0
                && !take(
                    Row(
                        from,
                        action,
                        States.Id(table.Label(columns.Next)),
                        Intervals?.Read() ?? table.Number(columns.Probability),
                        cost
                    )
                )
            )
                return false;
            foreach (var (column, next) in targets)
            {
                if (
                    !take(
                        Row(
                            from,
                            action,
                            States.Id(next),
                            table.Cell(column) is "" or "-" ? 0 : table.Number(column),
                            cost
                        )
                    )
                )
                    return false;
            }
        }

        models.Finish();
        if (States.All.Count == 0)
            throw new EcrmException(Diagnostic.Error("E510", "the table has a header but no rows").In(table.Path));
        settings.Limits.Check(Limit.States, States.All.Count, "the table has", table.Path);
        return true;
    }

    /// <summary>The model that was built from all rows, with the tracked columns. A choice without rows of its own has those of a `*`.</summary>
    public Mdp WithTracked(Mdp mdp)
    {
        if (tracked.Length == 0)
            return mdp;
        var anyState = States.All.IndexOf(Any);
        var anyAction = Actions.All.IndexOf(Any);
        var epochs = Times.Sorted();
        int[] states = [.. mdp.States.Variables[0].Labels!.Select(label => States.Id(label))],
            actions = [.. mdp.ActionNames.Select(name => Actions.Id(name))];
        var means = Means;
        var space = mdp.States;
        var isTimed = time >= 0;
        return means.In(mdp, (number, taken) =>
        {
            var state = states[space.Value(number, 0)];
            var action = actions[taken];
            var epoch = isTimed ? epochs[space.Value(number, 1)] : 0;
            return means.Place(state, action, epoch)
                ?? means.Place(state, anyAction, epoch)
                ?? means.Place(anyState, action, epoch)
                ?? means.Place(anyState, anyAction, epoch);
        });
    }

    public static double Tracked(Table table, int column)
    {
        var amount = table.Number(column);
        return Math.Abs(amount) <= Mdp.LargestAllowedCost
            ? amount
            : throw table.Fault(
                "E515",
                $"{Numbers.Short(amount)} is too large for a tracked amount",
                "the largest is 1e100"
            );
    }

    private TableRow Row(int state, int action, int next, double probability, double cost)
    {
        if (probability < 0)
            throw table.Fault("E515", $"the probability {Numbers.Short(probability)} is negative");
        cost += probability > 0 ? amounts?.Cost(States.All[state], Actions.All[action], States.All[next]) ?? 0 : 0;
        var epoch = time < 0 ? 0 : Times.Id(table.Label(time));
        Means.Add(state, action, epoch, probability);
        return new(state, action, new(probability, done >= 0 && table.Flag(done) ? -1 : next, cost), table.Line, epoch);
    }
}
