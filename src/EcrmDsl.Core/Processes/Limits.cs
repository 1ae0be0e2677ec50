using EcrmDsl.Diagnostics;

namespace EcrmDsl.Processes;

/// <summary>A cap on one kind of size, which turns a runaway input into a quick refusal.</summary>
/// <param name="Name">What a caller calls it.</param>
/// <param name="Default">Set above real use.</param>
/// <param name="Ceiling">The most that the program can index or its stack can hold.</param>
/// <param name="Unit">What it counts.</param>
/// <param name="Advice">How to get below it.</param>
internal sealed record Limit(string Name, long Default, long Ceiling, string Unit, string Advice)
{
    private const string Shrink = "shrink the ranges or drop a state variable";

    public static Limit Source { get; } =
        new(
            "source",
            10_000_000,
            500_000_000,
            "bytes of source",
            "move long lists into a table and read them with column(...)"
        );

    public static Limit Nesting { get; } =
        new(
            "nesting",
            1_000,
            4_000,
            "levels of nesting",
            "name the inner parts with `let`, or use a list and sum(...)"
        );

    public static Limit List { get; } =
        new("list", 5_000_000, 500_000_000, "values in one list or distribution", "count in coarser units");

    public static Limit Work { get; } =
        new(
            "work",
            50_000_000,
            1_000_000_000_000,
            "steps of work",
            "draw a total at once, as with binomial(n, p), or use each draw right after it is made"
        );

    public static Limit Paths { get; } =
        new("paths", 2_000_000, 100_000_000, "different outcomes of one action", Shrink);

    public static Limit States { get; } = new("states", 5_000_000, 500_000_000, "states", Shrink);

    public static Limit Actions { get; } =
        new(
            "actions",
            500_000,
            100_000_000,
            "differently named choices",
            "narrow the domains of the arguments, or count in coarser units"
        );

    public static Limit Choices { get; } = new("choices", 25_000_000, 1_000_000_000, "choices", Shrink);

    public static Limit Transitions { get; } =
        new("transitions", 200_000_000, 2_000_000_000, "stored transitions and costs", Shrink);

    public static Limit Unpacked { get; } =
        new(
            "unpacked",
            8_000_000_000,
            1_000_000_000_000,
            "bytes when unpacked",
            "use a transition table, which holds only what can happen"
        );

    public static Limit Budgets { get; } =
        new("budgets", 20_000_000, 500_000_000, "pairs of a state and a budget", Shrink);

    public static Limit Effort { get; } =
        new(
            "effort",
            100_000_000_000,
            1_000_000_000_000_000,
            "operations",
            "shorten the horizon, lower the discount, or ask for a larger tolerance"
        );

    public static Limit Memory { get; } =
        new("memory", 21_000_000_000, 1_000_000_000_000_000, "bytes of tables", Shrink);

    public static Limit Units { get; } = new("units", 2_000_000, 100_000_000, "units", "let one unit stand for many");

    /// <summary>A fleet beyond it is relaxed, and not refused.</summary>
    public static Limit Joint { get; } =
        new("joint", 150_000_000, 2_000_000_000, "transitions of a joint model", Shrink);

    public static IReadOnlyList<Limit> All { get; } =
    [
        Source,
        Nesting,
        List,
        Work,
        Paths,
        States,
        Actions,
        Choices,
        Transitions,
        Unpacked,
        Budgets,
        Effort,
        Memory,
        Units,
        Joint,
    ];
}

/// <summary>The limits in force.</summary>
internal sealed record Limits(IReadOnlyDictionary<string, long> Changed)
{
    public const string Code = "E430";

    public static Limits Default { get; } = new(new Dictionary<string, long>());

    public static Limits None { get; } = new(Limit.All.ToDictionary(limit => limit.Name, _ => long.MaxValue));

    /// <summary>No limit but those on states and transitions.</summary>
    public static Limits Only(long states, long transitions) =>
        new(
            new Dictionary<string, long>(None.Changed)
            {
                [Limit.States.Name] = states,
                [Limit.Transitions.Name] = transitions,
            }
        );

    public long this[Limit limit] => Changed.TryGetValue(limit.Name, out var value) ? value : limit.Default;

    /// <param name="limit">The limit that was passed.</param>
    /// <param name="subject">The start of the sentence, such as "the model has".</param>
    /// <param name="moreAdvice">Further notes.</param>
    public Diagnostic Exceeded(Limit limit, string subject, params string[] moreAdvice) =>
        Refusal(limit, subject, [(limit, Math.Min(limit.Ceiling, 4 * this[limit]))], moreAdvice);

    /// <summary>As <see cref="Exceeded"/>, for a model that can still be sampled.</summary>
    public Diagnostic TooLargeToExplore(Limit limit, string subject) =>
        Exceeded(limit, subject).Because(Cause.TooLargeToExplore);

    /// <summary>The same where it is known what each passed limit would have to be. Raising them is advised only if that can help.</summary>
    public Diagnostic TooLargeToExplore(string subject, params (Limit Limit, long Needed)[] needs) =>
        Refusal(needs[0].Limit, subject, needs.All(one => one.Needed <= one.Limit.Ceiling) ? needs : [], [])
            .Because(Cause.TooLargeToExplore);

    private Diagnostic Refusal(Limit limit, string subject, (Limit Limit, long To)[] raised, string[] moreAdvice) =>
        Diagnostic
            .Error(
                Code,
                $"{subject} more than {Numbers.Grouped(this[limit])} {limit.Unit}",
                raised.Length > 0 && this[limit] < limit.Ceiling
                    ?
                    [
                        limit.Advice,
                        $"or raise the limit, as in {string.Join(" and ", raised.Select(one => Setting.Limit.To($"{one.Limit.Name}={Numbers.Whole(one.To)}")))}",
                        .. moreAdvice,
                    ]
                    : [limit.Advice, .. moreAdvice]
            )
            .Because(Cause.OverLimit);

    /// <exception cref="EcrmException">There is no such limit, or it cannot have that value.</exception>
    public Limits With(string name, double value)
    {
        var limit = Limit.All.FirstOrDefault(limit => limit.Name == name)
            ?? throw EcrmException.WrongCall(
                $"there is no limit `{name}`",
                "the limits are " + string.Join(", ", Limit.All.Select(limit => limit.Name))
            );
        return value >= 1 && value <= limit.Ceiling
            ? new(new Dictionary<string, long>(Changed) { [name] = (long)value })
            : throw EcrmException.WrongCall(
                $"the limit `{name}` needs a number from 1 to {Numbers.Whole(limit.Ceiling)}"
            );
    }

    /// <summary>With these limits in place of the defaults; those that the user set stay.</summary>
    public Limits Lowered(params (Limit Limit, long Value)[] limits) =>
        new(
            limits
                .Select(one => KeyValuePair.Create(one.Limit.Name, one.Value))
                .Where(pair => !Changed.ContainsKey(pair.Key))
                .Concat(Changed)
                .ToDictionary()
        );

    public void Check(Limit limit, long size, string subject, string? file)
    {
        if (size > this[limit])
            throw new EcrmException(Exceeded(limit, subject).In(file));
    }
}
