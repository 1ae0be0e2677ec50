using EcrmDsl.Formats.Tables;

namespace EcrmDsl.Formats.Logs;

/// <summary>What a row's marks say about its episode.</summary>
internal enum EpisodeEnd : byte
{
    None,

    /// <summary>The process ended with this row's step.</summary>
    Terminated,

    /// <summary>The record stops here, but the process would have gone on.</summary>
    Truncated,

    /// <summary>The row only shows the state in which the step before it ended the process.</summary>
    TerminalState,
}

/// <summary>The columns that mark where episodes end and begin, as Gymnasium, D4RL, Minari, RLlib and RLDS name them.</summary>
internal sealed class EpisodeColumns
{
    private static readonly string[] TerminatedNames =
    [
        "terminated",
        "terminateds",
        "termination",
        "terminations",
        "terminal",
        "terminals",
        "is_terminal",
        "is_terminated",
        "absorbing",
    ];
    private static readonly string[] TruncatedNames =
    [
        "truncated",
        "truncateds",
        "truncation",
        "truncations",
        "is_truncated",
        "timeout",
        "timeouts",
        "is_timeout",
        "TimeLimit.truncated",
    ];
    private static readonly string[] DoneNames = ["done", "dones", "is_done"];
    private static readonly string[] FirstNames = ["is_first", "episode_start", "episode_starts"];

    private readonly Table table;
    private readonly MissingMarks missing;
    private readonly int[] terminated;
    private readonly int[] truncated;

    /// <summary>Gym's `done` is set for both kinds of end, so it means termination only if no other column says which it is.</summary>
    private readonly int[] done;

    private readonly int[] first;

    /// <summary>In RLDS, an episode has a last row that holds only its final observation.</summary>
    private readonly int[] last;

    /// <param name="table">The log.</param>
    /// <param name="given">The caller's names for the roles.</param>
    /// <param name="missing">Texts that count as false.</param>
    /// <param name="taken">The columns that have another role.</param>
    public EpisodeColumns(Table table, Dictionary<string, string> given, MissingMarks missing, int[] taken)
    {
        this.table = table;
        this.missing = missing;
        int[] Given(string role) => given.ContainsKey(role) ? [TableColumns.Find(table, given, role)] : [];
        int[] named = [.. taken, .. Given("done"), .. Given("truncated")];
        int[] Usual(params string[] names) =>
            [.. names.Select(name => table.Find(name)).Where(column => column >= 0).Except(named)];
        var isGiven = given.ContainsKey("done");
        var isGivenAsDone = isGiven && DoneNames.Select(TableHeader.Key).Contains(TableHeader.Key(given["done"]));
        terminated =
            !isGiven ? Usual(TerminatedNames)
            : isGivenAsDone ? []
            : Given("done");
        done =
            !isGiven ? Usual(DoneNames)
            : isGivenAsDone ? Given("done")
            : [];
        truncated = given.ContainsKey("truncated") ? Given("truncated") : Usual(TruncatedNames);
        first = Usual(FirstNames);
        last = Usual("is_last");
    }

    public bool Exist => terminated.Length + truncated.Length + done.Length + first.Length + last.Length > 0;

    /// <summary>How the marks of a history are read, unless all of them simply end the process.</summary>
    public string? Meaning
    {
        get
        {
            int[] ends = terminated.Length > 0 ? terminated : done;
            int[] cuts = [.. truncated, .. last, .. terminated.Length > 0 ? done : []];
            string[] clauses =
            [
                .. Clause(ends, "ends the process"),
                .. Clause(cuts, "cuts the history off without ending the process"),
                .. Clause(first, "begins a new history"),
            ];
            return cuts.Length + first.Length == 0 ? null : string.Join("; ", clauses);
        }
    }

    public bool BeginsEpisode() => IsSet(first);

    /// <summary>An episode that is both terminated and truncated did end.</summary>
    public EpisodeEnd End()
    {
        if (IsSet(terminated))
            return IsSet(last) ? EpisodeEnd.TerminalState : EpisodeEnd.Terminated;
        if (IsSet(truncated))
            return EpisodeEnd.Truncated;
        if (IsSet(done))
            return terminated.Length == 0 ? EpisodeEnd.Terminated : EpisodeEnd.Truncated;
        return IsSet(last) ? EpisodeEnd.Truncated : EpisodeEnd.None;
    }

    /// <summary>For a row that has its own next state, to which truncation makes no difference.</summary>
    public bool EndsProcess() => terminated.Length > 0 ? IsSet(terminated) : IsSet(done) && !IsSet(truncated);

    private string[] Clause(int[] columns, string effect) =>
        columns.Length == 0
            ? []
            :
            [
                $"a mark in {string.Join(" or ", columns.Select(column => $"`{table.Header.Names[column]}`"))} {effect}",
            ];

    private bool IsSet(int[] columns)
    {
        foreach (var column in columns)
        {
            if (!missing.AreIn(column) && table.Flag(column))
                return true;
        }

        return false;
    }
}
