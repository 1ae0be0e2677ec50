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

    public LogColumns(Table table, ModelSettings settings, bool hasAmounts)
    {
        (this.table, given) = (table, TableColumns.Given(settings.ColumnNames));
        var (state, next, time) = (Several("state"), Several("next"), Several("time"));
        Own = new(table, given);
        if (Own.Probability >= 0 && TableColumns.RoleOf(table.Header.Names[Own.Probability]).IsOwn)
            throw new EcrmException(
                Diagnostic
                    .Error(
                        "E530",
                        $"the column `{table.Header.Names[Own.Probability]}` belongs to a transition table, not to a log",
                        "drop --log, or remove the column: a log's probabilities are its observed shares"
                    )
                    .At(table.Path, table.Header.Line)
            );
        Own.Require(
            ("state", state is null ? Own.State : 0),
            ("action", Own.Action),
            ("cost` or `reward", hasAmounts ? 0 : Math.Max(Own.Cost, Own.Reward))
        );
        (State, Done) = (state ?? [Own.State], Own.Find("done"));
        Next = next ?? NextOf(State, time is not null);
        (Count, Unit, Time) =
            Next.Length > 0 ? (Own.Find("count"), -1, []) : (-1, Own.Find("unit"), time ?? UsualTime());
        if (Next.Length == 0 && Time.Length == 0)
            throw new EcrmException(
                table.MissingColumn(
                    "next` or `time",
                    "a log of steps has the columns state,action,next,cost; one of histories has unit,time,state,action,cost",
                    "say which is which, as in --columns next=NAME, or --columns unit=NAME,time=NAME"
                )
            );
        if (Next.Length > 0 && Next.Length != State.Length)
            throw EcrmException.WrongCall(
                $"--columns makes a state of {Numbers.Count(State.Length, "column")}, but the next state of {Next.Length}",
                "name as many for each, as in state=grade+site,next=new_grade+new_site"
            );
        Tracked =
        [
            .. settings
                .Tracked.Select(name => (Name: name, Column: table.Find(name)))
                .Where(one => one.Column >= 0 && !State.Concat(Next).Append(Own.Action).Contains(one.Column)),
        ];
        if (Math.Max(Own.Cost, Own.Reward) is >= 0 and var amount)
            table.WatchForSplits(amount);
    }

    /// <summary>The action and the amounts.</summary>
    public TableColumns Own { get; }

    public int[] State { get; }

    /// <summary>Empty for histories.</summary>
    public int[] Next { get; }

    public int[] Time { get; }

    public int Unit { get; }

    public int Count { get; }

    public int Done { get; }

    public (string Name, int Column)[] Tracked { get; }

    /// <summary>The names by which to recognise the header.</summary>
    public static string[] Wanted(string? option) =>
        [.. TableColumns.Wanted(option), "unit", "id", "episode", "time", "date", "count"];

    private int[]? Several(string role) =>
        !given.Remove(role, out var names) ? null
        : table.Find(names) is >= 0 and var whole ? [whole]
        :
        [
            .. names
                .Split('+', StringSplitOptions.TrimEntries)
                .Select(name =>
                    table.Find(name) is >= 0 and var found ? found : throw new EcrmException(table.MissingColumn(name))
                ),
        ];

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
