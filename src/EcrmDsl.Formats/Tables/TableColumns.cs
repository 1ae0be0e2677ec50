using EcrmDsl.Diagnostics;
using EcrmDsl.Queries;

namespace EcrmDsl.Formats.Tables;

/// <summary>Which column of a transition table plays which role: by the setting for columns, else by its usual names. A role without one is −1.</summary>
internal sealed class TableColumns
{
    /// <summary>Each role's own names, and then others, which count only where it has none of those.</summary>
    private static readonly Dictionary<string, string[][]> Usual = new()
    {
        ["state"] =
        [
            ["state", "idstatefrom"],
            [
                "from_state",
                "state_from",
                "start.state",
                "start_state",
                "current_state",
                "from.state",
                "state.from",
                "source_state",
                "idstate",
            ],
            ["from", "source", "src", "origin", "s", "s0", "s_t", "obs", "observation"],
        ],
        ["action"] =
        [
            ["action", "idaction"],
            ["decision", "choice", "control", "act", "a", "a_t", "u"],
        ],
        ["next"] =
        [
            ["next", "idstateto", "next_state"],
            [
                "to_state",
                "state_to",
                "end.state",
                "end_state",
                "next.state",
                "to.state",
                "state.to",
                "new_state",
                "target_state",
                "successor",
                "state'",
                "state_next",
                "next_obs",
            ],
            [
                "to",
                "target",
                "destination",
                "dest",
                "dst",
                "s'",
                "s_next",
                "next_s",
                "s_prime",
                "sp",
                "s1",
                "s2",
                "ns",
                "s_t+1",
            ],
        ],
        ["probability"] =
        [
            ["probability", "prob"],
            [
                "transition_probability",
                "transition_prob",
                "trans_prob",
                "probabilities",
                "probs",
                "proba",
                "chance",
                "pr",
                "p",
            ],
        ],
        ["cost"] =
        [
            ["cost"],
            ["costs", "loss", "c"],
        ],
        ["reward"] =
        [
            ["reward"],
            ["rewards", "payoff", "profit", "utility", "rew", "r"],
        ],
        ["done"] =
        [
            ["done", "terminated", "terminal"],
            ["is_done", "is_terminal", "is_terminated", "dones"],
        ],
        ["time"] =
        [
            ["epoch", "time", "stage"],
            ["period", "step", "t"],
        ],
    };

    /// <summary>The roles of intervals and of logs. Their names stay free for the states of a wide table.</summary>
    private static readonly Dictionary<string, string[][]> Further = new()
    {
        ["probability_min"] =
        [
            ["probability_min"],
            ["prob_min", "p_min", "min_probability", "probability_low", "probability_lower"],
        ],
        ["probability_max"] =
        [
            ["probability_max"],
            ["prob_max", "p_max", "max_probability", "probability_high", "probability_upper"],
        ],
        ["unit"] =
        [
            ["unit"],
            ["id"],
            ["episode"],
            ["unit_id", "episode_id", "trajectory", "subject", "patient", "asset"],
        ],
        ["truncated"] =
        [
            ["truncated"],
        ],
        ["count"] =
        [
            ["count"],
            ["counts", "frequency", "freq", "observations", "n"],
        ],
    };

    private static readonly Dictionary<string, (string?, bool)> Roles = Usual
        .SelectMany(role =>
            role.Value.SelectMany(
                (names, rank) => names.Select(name => (Key: TableHeader.Key(name), Role: role.Key, rank))
            )
        )
        .DistinctBy(one => one.Key)
        .ToDictionary(one => one.Key, one => ((string?)one.Role, one.rank == 0));

    private readonly Table table;
    private readonly Dictionary<string, string> given;

    public TableColumns(Table table, string? option)
        : this(table, Given(option)) { }

    public TableColumns(Table table, Dictionary<string, string> given)
    {
        this.table = table;
        this.given = given;
        State = Find("state");
        Action = Find("action");
        Next = Find("next");
        Probability = Find("probability");

        // Beside a plain `cost` or `reward`, a column that only resembles the other one has never counted.
        var isPlain =
            given.ContainsKey("cost")
            || given.ContainsKey("reward")
            || table.Header.Names.Any(name => TableHeader.Key(name) is "COST" or "REWARD");
        Cost = Find("cost", isPlain);
        Reward = Find("reward", isPlain);
    }

    public int State { get; }

    public int Action { get; }

    public int Next { get; }

    public int Probability { get; }

    public int Cost { get; }

    public int Reward { get; }

    /// <summary>The names by which to recognise the header.</summary>
    public static string[] Wanted(string? option) =>
        [
            .. Usual
                .Where(role => role.Key is not ("done" or "time"))
                .SelectMany(role => role.Value.SelectMany(names => names)),
            .. Given(option).Values.SelectMany(names => names.Split('+').Append(names)),
        ];

    /// <summary>The role that a header's name usually has, and whether it is one of that role's own names.</summary>
    public static (string? Role, bool IsOwn) RoleOf(string name) => Roles.GetValueOrDefault(TableHeader.Key(name));

    /// <summary>Whether a header has a next state and the upper end of an interval, and so a row for each outcome.</summary>
    public static bool NameIntervals(string[] header, Dictionary<string, string> given) =>
        given.ContainsKey("probability_max")
        || (
            header.Any(name => RoleOf(name).Role == "next")
            && header
                .Select(TableHeader.Key)
                .Intersect(Further["probability_max"].SelectMany(names => names).Select(TableHeader.Key))
                .Any()
        );

    /// <summary>The names of a plain list, for a file with no header; else null.</summary>
    public static string[]? Headless(string? option) =>
        option is null || option.Contains('=', StringComparison.Ordinal)
            ? null
            : option.Split(',', StringSplitOptions.TrimEntries);

    /// <summary>The pairs of the setting for columns, by role.</summary>
    public static Dictionary<string, string> Given(string? option)
    {
        var pairs = new Dictionary<string, string>();
        foreach (
            var (role, name) in option is null || Headless(option) is not null
                ? []
                : option.Split(',').Select(pair => SettingText.Pair(Setting.Columns, pair, "state=From,next=To"))
        )
        {
            if (!(Usual.ContainsKey(role) || Further.ContainsKey(role)) || !pairs.TryAdd(role, name))
                throw EcrmException.WrongCall(
                    $"{Setting.Columns} cannot set `{role}`{(pairs.ContainsKey(role) ? " twice" : "")}",
                    "the roles are " + string.Join(", ", Usual.Keys.Concat(Further.Keys))
                );
        }

        return pairs;
    }

    public int Find(string role, bool onlyOwnNames = false) => Find(table, given, role, onlyOwnNames);

    public static int Find(Table table, Dictionary<string, string> given, string role, bool onlyOwnNames = false) =>
        given.TryGetValue(role, out var name)
            ? table.Required(name)
            : (Usual.GetValueOrDefault(role) ?? Further[role])
                .Take(onlyOwnNames ? 1 : int.MaxValue)
                .Select(names =>
                    table.Find([
                        .. names.Where(usual =>
                            !given.Values.Any(taken => TableHeader.Key(taken) == TableHeader.Key(usual))
                        ),
                    ])
                )
                .FirstOrDefault(column => column >= 0, -1);

    /// <exception cref="EcrmException">One of these roles has no column.</exception>
    public void Require(params (string Role, int Column)[] needed)
    {
        var missing = needed.Where(one => one.Column < 0).Select(one => one.Role).ToList();
        var how =
            $"say which is which, as in {Setting.Columns.To(string.Join(',', missing.Select(role => role.Split('`')[0] + "=NAME")))}";
        if (missing.Count >= 4)
            throw new EcrmException(
                table.MissingColumn(
                    missing[0],
                    "a transition table has the header state,action,next,probability,cost",
                    how
                        + $"; for a file with no header, list its columns in order: {Setting.Columns.To("state,action,next,probability,cost")}"
                )
            );
        if (missing.Count > 0)
            throw new EcrmException([
                .. missing.Select(role =>
                    table.MissingColumn(
                        role,
                        role.StartsWith("cost", StringComparison.Ordinal)
                                ? how + $"; or give the amounts in a second file, with {Setting.Amounts.To("FILE")}"
                            : role == "probability"
                                ? how + $"; if each row is something that happened, read the table with {Setting.Log}"
                            : how
                    )
                ),
            ]);
    }
}
