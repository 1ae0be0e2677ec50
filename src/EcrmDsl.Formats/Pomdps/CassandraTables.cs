using EcrmDsl.Diagnostics;

namespace EcrmDsl.Formats.Pomdps;

/// <summary>The states, the actions or the observations of a .pomdp file. Each goes by its name, or by its number from 0.</summary>
internal sealed class NameList(string noun, string[] names)
{
    /// <summary>What `*` stands for.</summary>
    public const int All = -1;

    private readonly Dictionary<string, int> numbers = names
        .Index()
        .DistinctBy(one => one.Item)
        .ToDictionary(one => one.Item, one => one.Index);

    public string Noun => noun;

    public string[] Names => names;

    public int Count => names.Length;

    public string? Repeated => names.Where((name, i) => numbers[name] != i).FirstOrDefault();

    public IEnumerable<int> Each(int given) => given == All ? Enumerable.Range(0, Count) : [given];

    public int? Find(string? text) =>
        text == "*" ? All
        : text is not null && numbers.TryGetValue(text, out var named) ? named
        : int.TryParse(text, System.Globalization.NumberStyles.None, null, out var number) && number < Count ? number
        : null;

    public int Take(Tokens tokens)
    {
        var text = tokens.Take();
        return Find(text)
            ?? throw tokens.Fault(
                $"{Tokens.Quoted(text)} is none of the {noun}s",
                Spelling.Nearest(text ?? "", names.Take(10_000).Where(name => !char.IsAsciiDigit(name[0]))) is { } near
                    ? $"did you mean `{near}`?"
                    : $"give a name that `{noun}s:` lists, a number from 0 to {Numbers.Whole(Count - 1)}, or `*`"
            );
    }
}

/// <summary>A law for each action and state. A later entry replaces an earlier one.</summary>
internal sealed class LawRows(int actions, int states)
{
    private readonly Dictionary<int, double>?[] rows = new Dictionary<int, double>?[actions * states];
    private readonly int[] lines = new int[actions * states];

    public IReadOnlyDictionary<int, double> Row(int action, int state) => rows[action * states + state] ?? [];

    /// <summary>The last one that wrote to a row; 0 if none did.</summary>
    public int LineOf(int action, int state) => lines[action * states + state];

    public void Clear(int action, int state, int line)
    {
        rows[action * states + state] = null;
        lines[action * states + state] = line;
    }

    public void Set(int action, int state, int column, double chance, int line)
    {
        ref var row = ref rows[action * states + state];
        lines[action * states + state] = line;
        if (chance == 0)
            row?.Remove(column);
        else
            (row ??= [])[column] = chance;
    }
}

/// <summary>The rewards as they are written, with their wildcards. The last entry that fits an outcome counts.</summary>
internal sealed class RewardEntries
{
    private readonly Dictionary<
        (int Action, int State, int Next, int Observation),
        (int Order, double Amount)
    > entries = [];

    /// <summary>The patterns that occur, each with a bit for each place that has a wildcard.</summary>
    private readonly List<int> patterns = [];
    private int count;

    public void Set(int action, int state, int next, int observation, double amount)
    {
        entries[(action, state, next, observation)] = (++count, amount);
        var pattern = (action < 0 ? 1 : 0) | (state < 0 ? 2 : 0) | (next < 0 ? 4 : 0) | (observation < 0 ? 8 : 0);
        if (!patterns.Contains(pattern))
            patterns.Add(pattern);
    }

    public double Of(int action, int state, int next, int observation)
    {
        (int Order, double Amount) last = default;
        foreach (var pattern in patterns)
        {
            int Place(int bit, int own) => (pattern & bit) != 0 ? NameList.All : own;
            if (
                entries.TryGetValue(
                    (Place(1, action), Place(2, state), Place(4, next), Place(8, observation)),
                    out var entry
                )
                && entry.Order > last.Order
            )
                last = entry;
        }

        return last.Amount;
    }
}
