namespace EcrmDsl.Simplifying;

/// <summary>A rule as a tree: a formula, or a test with a rule for each answer.</summary>
internal sealed record RuleTree(
    Formula? Formula,
    Feature? Feature = null,
    int Level = 0,
    RuleTree? Yes = null,
    RuleTree? No = null
)
{
    /// <summary>The number of its cases.</summary>
    public int Size => Formula is null ? Yes!.Size + No!.Size : 1;

    public int ChoiceIn(int state) =>
        Formula?.Choices[state] ?? (Feature!.Holds(state, Level) ? Yes! : No!).ChoiceIn(state);

    /// <summary>Each part, with the states that come to it, and the whole rule with another part in its place.</summary>
    public IEnumerable<(RuleTree Part, List<int> States, Func<RuleTree, RuleTree> With)> Parts(List<int> states) =>
        Formula is not null
            ? [(this, states, other => other)]
            :
            [
                (this, states, other => other),
                .. Yes!
                    .Parts(Side(states, true))
                    .Select(one =>
                        (one.Part, one.States, (Func<RuleTree, RuleTree>)(other => this with { Yes = one.With(other) }))
                    ),
                .. No!
                    .Parts(Side(states, false))
                    .Select(one =>
                        (one.Part, one.States, (Func<RuleTree, RuleTree>)(other => this with { No = one.With(other) }))
                    ),
            ];

    /// <summary>The same rule without the tests that change nothing in these states.</summary>
    public RuleTree Pruned(List<int> states)
    {
        if (Formula is not null || states.Count == 0)
            return this;
        var these = Side(states, true);
        var those = Side(states, false);
        var yes = Yes!.Pruned(these);
        var no = No!.Pruned(those);
        return these.TrueForAll(state => yes.ChoiceIn(state) == no.ChoiceIn(state)) ? no
            : those.TrueForAll(state => yes.ChoiceIn(state) == no.ChoiceIn(state)) ? yes
            : this with { Yes = yes, No = no };
    }

    /// <summary>The expression, as a list of cases: each test that has failed can go unsaid.</summary>
    public string Text(List<int> states)
    {
        var cases = Joined(Cases(states, []));
        var calls = cases.ConvertAll(one => one.Result.Split('(', 2));
        string Chain(Func<string, string> result, string between) =>
            string.Join(
                between,
                cases.Select(one => (one.Condition == "" ? "" : $"if {one.Condition} then ") + result(one.Result))
            );
        var isOneCall =
            cases.Count == 2
            && calls.TrueForAll(call => call.Length == 2 && call[0] == calls[0][0])
            && Parts(states).All(one => one.Part.Formula is null or { Family: not "" });
        return isOneCall ? $"{calls[0][0]}({Chain(result => result.Split('(', 2)[1][..^1], " else ")})"
            : cases.Count <= 2 ? Chain(result => result, " else ")
            : "\n  " + Chain(result => result, "\n  else ");
    }

    /// <summary>Neighbouring cases with one result become one, if the later covers the earlier or their conditions are short.</summary>
    private static List<(string Condition, string Result)> Joined(IEnumerable<Case> cases)
    {
        const int LongestCondition = 70;
        var needed = new List<Case>();
        foreach (var one in cases)
        {
            while (needed is [.., var last] && last.Result == one.Result && one.Covers(last))
                needed.RemoveAt(needed.Count - 1);
            needed.Add(one);
        }

        var joined = new List<(string Condition, string Result)>();
        foreach (var one in needed)
        {
            if (
                joined is [.., var last]
                && last.Result == one.Result
                && last.Condition.Length + one.Condition.Length <= LongestCondition
            )
                joined[^1] = ($"{last.Condition} or {one.Condition}", one.Result);
            else
                joined.Add((one.Condition, one.Result));
        }

        return joined;
    }

    private List<int> Side(List<int> states, bool holds) =>
        states.FindAll(state => Feature!.Holds(state, Level) == holds);

    private IEnumerable<Case> Cases(List<int> states, (Feature Feature, int Level)[] passed) =>
        Formula is not null
            ?
            [
                new(
                    passed
                        .GroupBy(test => test.Feature)
                        .Select(same => (same.Key, same.Min(test => test.Level)))
                        .ToList(),
                    Formula.Text(states)
                ),
            ]
            :
            [
                .. Yes!.Cases(Side(states, true), [.. passed, (Feature!, Level)]),
                .. No!.Cases(Side(states, false), passed),
            ];

    private sealed record Case(List<(Feature Feature, int Level)> Tests, string Result)
    {
        public string Condition => string.Join(" and ", Tests.Select(test => test.Feature.Test(test.Level)));

        /// <summary>Whether it holds wherever another does.</summary>
        public bool Covers(Case other) =>
            Tests.TrueForAll(own =>
                other.Tests.Exists(test =>
                    test.Feature == own.Feature
                    && (own.Feature.Labels is null ? test.Level <= own.Level : test.Level == own.Level)
                )
            );
    }
}
