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
        var cases = Cases(states, []).ToList();
        var calls = cases.ConvertAll(one => one.Result.Split('(', 2));
        string Chain(Func<string, string> result, string between) =>
            string.Join(
                between,
                cases.Select(one =>
                    (one.Tests.Length == 0 ? "" : $"if {string.Join(" and ", one.Tests)} then ") + result(one.Result)
                )
            );
        var isOneCall =
            cases.Count == 2
            && calls.TrueForAll(call => call.Length == 2 && call[0] == calls[0][0])
            && Parts(states).All(one => one.Part.Formula is null or { Family: not "" });
        return isOneCall ? $"{calls[0][0]}({Chain(result => result.Split('(', 2)[1][..^1], " else ")})"
            : cases.Count <= 2 ? Chain(result => result, " else ")
            : "\n  " + Chain(result => result, "\n  else ");
    }

    private List<int> Side(List<int> states, bool holds) =>
        states.FindAll(state => Feature!.Holds(state, Level) == holds);

    private IEnumerable<(string[] Tests, string Result)> Cases(
        List<int> states,
        (Feature Feature, int Level)[] passed
    ) =>
        Formula is not null
            ?
            [
                (
                    [
                        .. passed
                            .GroupBy(test => test.Feature)
                            .Select(same => same.Key.Test(same.Min(test => test.Level))),
                    ],
                    Formula.Text(states)
                ),
            ]
            :
            [
                .. Yes!.Cases(Side(states, true), [.. passed, (Feature!, Level)]),
                .. No!.Cases(Side(states, false), passed),
            ];
}
