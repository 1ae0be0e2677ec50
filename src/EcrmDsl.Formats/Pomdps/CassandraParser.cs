using EcrmDsl.Diagnostics;
using EcrmDsl.Models;
using EcrmDsl.Processes;

namespace EcrmDsl.Formats.Pomdps;

/// <summary>The grammar of Cassandra's .pomdp files. One without `observations:` holds a process that is fully seen.</summary>
internal sealed class CassandraParser(Tokens tokens, Limits limits, string path)
{
    public static readonly string[] Keywords =
    [
        "discount",
        "values",
        "states",
        "actions",
        "observations",
        "start",
        "T",
        "O",
        "R",
    ];

    private readonly Dictionary<string, int> lines = [];
    private long writes;

    public double? Discount { get; private set; }

    public Sense? Sense { get; private set; }

    public NameList? States { get; private set; }

    public NameList? Actions { get; private set; }

    public NameList? Observations { get; private set; }

    /// <summary>Null if all states are equally likely.</summary>
    public double[]? Start { get; private set; }

    public LawRows? Transitions { get; private set; }

    /// <summary>By action and next state.</summary>
    public LawRows? Emissions { get; private set; }

    public RewardEntries Rewards { get; } = new();

    private bool IsAtKeyword =>
        tokens.Peek() is not { } word
        || (tokens.Peek(1) == ":" && Keywords.Contains(word))
        || (word == "start" && tokens.Peek(1) is "include" or "exclude" && tokens.Peek(2) == ":");

    /// <summary>That of a keyword's first use.</summary>
    public int LineOf(string keyword) => lines.GetValueOrDefault(keyword, 1);

    public void Parse()
    {
        while (tokens.Peek() is not null)
        {
            var isKeyword = IsAtKeyword;
            var word = tokens.Take()!;
            if (!isKeyword)
                throw tokens.Fault(
                    $"did not expect {Tokens.Quoted(word)} here",
                    Tokens.NumberIn(word) is null
                        ? $"an entry begins with one of {string.Join(", ", Keywords.Select(keyword => $"`{keyword}:`"))}"
                        : "the entry before it has all its numbers already"
                );
            if (!lines.TryAdd(word, tokens.Line) && word.Length > 1)
                throw tokens.Fault($"`{word}` is given twice", $"the first is on line {Numbers.Whole(lines[word])}");
            var mode = tokens.Peek() == ":" ? null : tokens.Take();
            tokens.Take();
            Entry(word, mode);
        }
    }

    private void Entry(string word, string? mode)
    {
        switch (word)
        {
            case "discount":
                Discount = Number("the discount");
                if (Objective.DiscountFault(Discount.Value) is { } fault)
                    throw new EcrmException(fault.At(path, tokens.Line));
                break;
            case "values":
                var sense = tokens.Take();
                Sense =
                    sense is "reward" or "rewards" ? EcrmDsl.Sense.Reward
                    : sense is "cost" or "costs" ? EcrmDsl.Sense.Cost
                    : throw tokens.Fault($"expected `reward` or `cost`, but found {Tokens.Quoted(sense)}");
                break;
            case "states":
                States = Names("state", Limit.States);
                break;
            case "actions":
                Actions = Names("action", Limit.Actions);
                break;
            case "observations":
                Observations = lines.ContainsKey("R")
                    ? throw tokens.Fault("`observations:` must come before the rewards")
                    : Names("observation", Limit.List);
                break;
            case "start":
                Start = StartOf(Declared(States, "states", word), mode);
                break;
            case "T":
                Laws(Transitions ??= NewRows(word), States!, word);
                break;
            case "O":
                Laws(Emissions ??= NewRows(word), Declared(Observations, "observations", word), word);
                break;
            default:
                RewardEntry(Declared(Actions, "actions", word), Declared(States, "states", word));
                break;
        }
    }

    private NameList Declared(NameList? list, string keyword, string user) =>
        list ?? throw tokens.Fault($"`{keyword}:` must come before `{user}:`");

    private void Allow(Limit limit, long size)
    {
        if (size > limits[limit])
            throw new EcrmException(limits.Exceeded(limit, "the file has").At(path, tokens.Line));
    }

    private LawRows NewRows(string word)
    {
        Allow(Limit.Choices, (long)Declared(States, "states", word).Count * Declared(Actions, "actions", word).Count);
        return new(Actions!.Count, States!.Count);
    }

    private double Number(string what)
    {
        var text = tokens.Take();
        return Tokens.NumberIn(text) is { } number && Math.Abs(number) <= Mdp.LargestAllowedCost
            ? number
            : throw tokens.Fault($"expected {what}, but found {Tokens.Quoted(text)}");
    }

    private double Chance(int place, int count)
    {
        var chance = Number(
            count == 1
                ? "a probability"
                : $"probability {Numbers.Grouped(place + 1)} of {Numbers.Grouped(count)} in this row"
        );
        return chance is >= 0 and <= 1.0001
            ? chance
            : throw tokens.Fault($"a probability is {Numbers.Short(chance)}", "it must lie from 0 to 1");
    }

    private List<string> Words(Limit limit)
    {
        var words = new List<string>();
        while (!IsAtKeyword)
        {
            words.Add(tokens.Take()!);
            Allow(limit, words.Count);
            if (words[^1] is ":" or "*")
                throw tokens.Fault(
                    $"did not expect `{words[^1]}` here",
                    words.Count > 1 ? $"is `{words[^2]}` a misspelt keyword?" : "a name or a number must come first"
                );
        }

        return words;
    }

    private NameList Names(string noun, Limit limit)
    {
        var words = Words(limit);
        if (words is [var only] && Tokens.NumberIn(only) is { } count)
        {
            Allow(limit, (long)count);
            words =
                double.IsInteger(count) && count >= 0
                    ? [.. Enumerable.Range(0, (int)count).Select(number => Numbers.Whole(number))]
                    : [];
        }

        var list = new NameList(noun, [.. words]);
        return list.Count == 0 ? throw tokens.Fault($"expected the number of {noun}s, or their names")
            : list.Repeated is { } twice ? throw tokens.Fault($"the {noun} `{twice}` is named twice")
            : list;
    }

    private double[]? StartOf(NameList states, string? mode)
    {
        if (mode is null && tokens.TakeIf("uniform"))
            return null;

        // One whole number names a state, and as many numbers as there are states are their probabilities.
        if (
            mode is null
            && Tokens.NumberIn(tokens.Peek()) is not null
            && (Tokens.NumberIn(tokens.Peek(1)) is not null || states.Find(tokens.Peek()) is null)
        )
            return [.. Enumerable.Range(0, states.Count).Select(state => Chance(state, states.Count))];
        var listed = new HashSet<int>();
        while (!IsAtKeyword)
            listed.UnionWith(states.Each(states.Take(tokens)));
        var count = mode == "exclude" ? states.Count - listed.Count : listed.Count;
        return count > 0
            ?
            [
                .. Enumerable
                    .Range(0, states.Count)
                    .Select(state => listed.Contains(state) != (mode == "exclude") ? 1.0 / count : 0),
            ]
            : throw tokens.Fault("the start has no state", "give a probability for each state, or name some");
    }

    /// <summary>One probability, a row or a matrix.</summary>
    private void Laws(LawRows rows, NameList columns, string word)
    {
        var action = Actions!.Take(tokens);
        int? state = tokens.TakeIf(":") ? States!.Take(tokens) : null;
        if (state is not null && tokens.TakeIf(":"))
        {
            var column = columns.Take(tokens);
            var chance = Chance(0, 1);
            Write(
                rows,
                action,
                state.Value,
                column == NameList.All && chance == 0 ? [] : [.. columns.Each(column).Select(one => (one, chance))],
                replaces: column == NameList.All
            );
            return;
        }

        var mnemonic = tokens.Peek() is "uniform" or "identity" or "reset" ? tokens.Take() : null;
        if ((mnemonic == "identity" && columns.Count != States!.Count) || (mnemonic == "reset" && word != "T"))
            throw tokens.Fault($"`{mnemonic}` has no meaning for these observations");
        foreach (
            var row in state is null || mnemonic == "identity" ? States!.Each(state ?? NameList.All) : [state.Value]
        )
        {
            var chances =
                mnemonic == "identity"
                    ? [(row, 1.0)]
                    : Enumerable
                        .Range(0, columns.Count)
                        .Select(column =>
                            (
                                column,
                                mnemonic is null
                                    ? Chance(column, columns.Count)
                                    : (mnemonic == "reset" ? Start?[column] : null) ?? 1.0 / columns.Count
                            )
                        );
            Write(rows, action, row, [.. chances.Where(one => one.Item2 > 0)], replaces: true);
        }
    }

    private void Write(LawRows rows, int actions, int states, (int Column, double Chance)[] entries, bool replaces)
    {
        writes += (1L + entries.Length) * (actions < 0 ? Actions!.Count : 1) * (states < 0 ? States!.Count : 1);
        Allow(Limit.Work, writes);
        foreach (var action in Actions!.Each(actions))
        {
            foreach (var state in States!.Each(states))
            {
                if (replaces)
                    rows.Clear(action, state, tokens.Line);
                foreach (var (column, chance) in entries)
                    rows.Set(action, state, column, chance, tokens.Line);
            }
        }
    }

    /// <summary>The places that are left out are listed, the last one fastest.</summary>
    private void RewardEntry(NameList actions, NameList states)
    {
        var action = actions.Take(tokens);
        if (Observations is not null)
            tokens.Expect(":", "the action of a reward");
        int? state = Observations is not null || tokens.TakeIf(":") ? states.Take(tokens) : null;
        int? next = state is not null && tokens.TakeIf(":") ? states.Take(tokens) : null;
        int? observation =
            Observations is null ? NameList.All
            : next is not null && tokens.TakeIf(":") ? Observations.Take(tokens)
            : null;
        static IEnumerable<int> Places(int? given, NameList? list) =>
            given is { } only ? [only] : list!.Each(NameList.All);
        var cells =
            from origin in Places(state, states)
            from target in Places(next, states)
            from seen in Places(observation, Observations)
            select (origin, target, seen);
        foreach (var (origin, target, seen) in cells)
        {
            Allow(Limit.Work, ++writes);
            Rewards.Set(action, origin, target, seen, Number("an amount of at most 1e100"));
        }
    }
}
