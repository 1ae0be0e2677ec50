using EcrmDsl.Diagnostics;
using EcrmDsl.Formats.Tables;

namespace EcrmDsl.Formats.Logs;

/// <summary>Which columns of a log play which role. A state or a time may be made of several.</summary>
internal sealed class LogColumns
{
    private static readonly string[] OtherTimes =
    [
        "timestamp",
        "datetime",
        "step",
        "timestep",
        "period",
        "t",
        "day",
        "week",
        "month",
        "quarter",
        "year",
        "epoch",
        "stage",
    ];

    private readonly Table table;
    private readonly Dictionary<string, string> given;

    /// <summary>A row of totals leaves this column empty.</summary>
    private readonly int filled;

    public LogColumns(Table table, ModelSettings settings, bool hasAmounts)
    {
        this.table = table;
        given = TableColumns.Given(settings.ColumnNames);
        var state = Several("state");
        var next = Several("next");
        var time = Several("time");
        Own = new(table, given);
        if (Own.Probability >= 0 && TableColumns.RoleOf(table.Header.Names[Own.Probability]).IsOwn)
            throw new EcrmException(
                Diagnostic
                    .Error(
                        "E530",
                        $"the column `{table.Header.Names[Own.Probability]}` belongs to a transition table, not to a log",
                        $"drop {Setting.Log}, or remove the column: a log's probabilities are its observed shares"
                    )
                    .At(table.Path, table.Header.Line)
            );
        State = state ?? [Own.State >= 0 ? Own.State : table.Find("states", "observations")];
        Own.Require(("state", State[0]));
        Next = next ?? NextOf(State, time is not null);
        var count = Next.Length > 0 ? Own.Find("count") : -1;
        Count = State.Contains(count) ? -1 : count;
        Unit = Next.Length > 0 ? -1 : Own.Find("unit");
        Time = Next.Length > 0 ? [] : time ?? UsualTime();
        Action = Own.Action >= 0 ? Own.Action : table.Find("actions");
        Amount = Math.Max(Own.Cost, Own.Reward);
        CountsSteps = Amount < 0 && !hasAmounts;
        Missing = new(table, settings.Log!.Missing);
        Episodes = new(table, given, Missing, [.. State, .. Next, .. Time, Unit, Action, Own.Cost, Own.Reward]);
        if (Next.Length == 0 && Time.Length == 0 && !Episodes.Exist)
            throw new EcrmException(
                table.MissingColumn(
                    "next` or `time",
                    "a log of steps has the columns state,action,next,cost; one of histories has unit,time,state,action,cost",
                    $"say which is which, as in {Setting.Columns.To("next=NAME")}, or {Setting.Columns.To("unit=NAME,time=NAME")}"
                )
            );
        if (Next.Length > 0 && Next.Length != State.Length)
            throw EcrmException.WrongCall(
                $"{Setting.Columns} makes a state of {Numbers.Count(State.Length, "column")}, but the next state of {Next.Length}",
                "name as many for each, as in state=grade+site,next=new_grade+new_site"
            );
        Tracked =
        [
            .. settings
                .Tracked.Select(name => (Name: name, Column: table.Find(name)))
                .Where(one => one.Column >= 0 && !State.Concat(Next).Append(Action).Contains(one.Column)),
        ];
        filled = Action >= 0 ? Action : State.Concat(Next).Concat(Time).Max();
        if (Amount >= 0)
            table.WatchForSplits(Amount);
    }

    /// <summary>The cost and the reward.</summary>
    public TableColumns Own { get; }

    public int[] State { get; }

    /// <summary>Empty for histories.</summary>
    public int[] Next { get; }

    public int[] Time { get; }

    public int Unit { get; }

    public int Count { get; }

    /// <summary>It is −1 in a plain chain.</summary>
    public int Action { get; }

    /// <summary>The cost or the reward, or −1.</summary>
    public int Amount { get; }

    /// <summary>Whether no amounts are given at all, so that each step costs 1.</summary>
    public bool CountsSteps { get; }

    public MissingMarks Missing { get; }

    public EpisodeColumns Episodes { get; }

    public (string Name, int Column)[] Tracked { get; }

    /// <summary>The names by which to recognise the header.</summary>
    public static string[] Wanted(string? option) =>
        [.. TableColumns.Wanted(option), "unit", "id", "episode", "time", "date", "count", "observations", "actions"];

    /// <summary>Whether the current row is a total or the like, which is then noted as skipped.</summary>
    public bool IsMargin(Table rows, bool isFirst) => Margins.Skips(rows, isFirst, State[0], filled, Amount);

    private int[]? Several(string role)
    {
        if (!given.Remove(role, out var names))
            return null;
        var whole = table.Find(names);
        return whole >= 0 ? [whole] : [.. names.Split('+', StringSplitOptions.TrimEntries).Select(table.Required)];
    }

    /// <summary>Beside a time, a column that only resembles a next state, such as `target`, is none.</summary>
    private int[] NextOf(int[] state, bool isTimed)
    {
        int[] named =
        [
            .. state
                .Select(column => table.Header.Names[column])
                .Select(name => table.Find("next_" + name, name + "_next")),
        ];
        isTimed |= table.Header.Names.Any(name => TableHeader.Key(name) is "TIME" or "DATE" or "STEP");
        return !named.Contains(-1) ? named
            : Own.Next >= 0
            && !state.Contains(Own.Next)
            && (!isTimed || TableColumns.RoleOf(table.Header.Names[Own.Next]).IsOwn)
                ? [Own.Next]
            : [];
    }

    /// <summary>A date and a time of day may stand in two columns.</summary>
    private int[] UsualTime() =>
        new[] { table.Find("date"), table.Find("time") }.Where(column => column >= 0).ToArray() is [_, ..] own
            ? own
            :
            [
                .. OtherTimes
                    .Select(name => table.Find(name))
                    .Where(column => column >= 0 && !State.Contains(column))
                    .Take(1),
            ];
}
