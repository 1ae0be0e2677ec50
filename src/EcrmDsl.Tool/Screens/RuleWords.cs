using EcrmDsl.Diagnostics;
using EcrmDsl.Explaining;
using EcrmDsl.Policies;

namespace EcrmDsl.Tool.Screens;

/// <summary>What a policy does in one state, in words.</summary>
internal static class RuleWords
{
    /// <summary>A state's action, or one rule for each where the step or the threshold changes it.</summary>
    public static string[] Of(PolicyDigest digest, int state, bool brief, int time = 0)
    {
        var mdp = digest.Mdp;
        var noun = Noun(digest);
        string Rule(Decision decision, string when) =>
            mdp.ActionName(decision.Choice)
            + when
            + (
                digest.Policy.MemoryUpdate == MemoryUpdate.Threshold && digest.HandsOn(decision)
                    ? $"; next {noun} {Numbers.Short(mdp.Shown(digest.Policy.Laws.Values(decision.Law)[0]), 7)}"
                    : ""
            );
        string Range(LaterUse use) =>
            string.Join(
                " to ",
                new[] { use.Low, use.High }
                    .Select(value => digest.Policy.MemoryUpdate == MemoryUpdate.Threshold ? mdp.Shown(value) : value)
                    .Order()
                    .Select(value => Numbers.Short(value, 7))
                    .Distinct()
            );

        return digest.Varying(state, time) is not { } later
            ?
            [
                Rule(digest.Usual(state, time), ""),
                .. brief || time > 0 || digest.Usual(state, time).Choice == digest.First(state, time).Choice
                    ? []
                    : (string[])[Rule(digest.First(state, time), " if you start here")],
            ]
            :
            [
                .. digest.Opens(state, time)
                    ? [Rule(digest.First(state, time), " at the first step")]
                    : Array.Empty<string>(),
                .. BudgetWords.Of(digest)?.Rules(later, brief)
                    ?? later
                        .OrderBy(use => mdp.Shown(use.Low))
                        .Select(use =>
                            Rule(use.Decision, later.Count == 1 ? " later" : $" if the {noun} is {Range(use)}")
                        ),
            ];
    }

    /// <summary>What the policy remembers, where that changes an action.</summary>
    public static string? Memory(PolicyDigest digest) =>
        !digest.DependsOnThresholds ? null
        : digest.Policy.MemoryUpdate == MemoryUpdate.Threshold
            ? $"Each step plans the next one's {Noun(digest)} (its threshold): the {Words.Noun(digest.Mdp.Sense)} {(digest.Mdp.Sense == Sense.Cost ? "above" : "below")} which that step counts as a bad case."
        : BudgetWords.Of(digest)?.Explanation ?? "The start state fixes an aversion, which the policy then keeps.";

    private static string Noun(PolicyDigest digest) =>
        digest.Policy.MemoryUpdate != MemoryUpdate.Threshold ? digest.Policy.MemoryUpdate.Noun
        : digest.Mdp.Sense == Sense.Cost ? "allowance"
        : "target";

    public static string Times(int from, int to, Objective objective) =>
        from == to ? $"time {Numbers.Whole(from)}"
        : to >= (objective.Horizon.Steps ?? int.MaxValue) - 1 ? (from == 0 ? "always" : $"from {Numbers.Whole(from)}")
        : $"time {Numbers.Whole(from)}..{Numbers.Whole(to)}";

    /// <summary>A state's rules at all times, a line each.</summary>
    public static IEnumerable<string> OverTime(PolicyDigest digest, int state) =>
        digest.DependsOnTime && !digest.Mdp.IsTimed && digest.VisitPeriods(state) is [_, ..] spells
            ? spells.SelectMany(spell =>
                Of(digest, state, brief: false, spell.From)
                    .Select(rule =>
                        spells.Count == 1 ? rule : $"{Times(spell.From, spell.To, digest.Objective)}: {rule}"
                    )
            )
        : digest.Policy.CoversAt(state, 0) ? Of(digest, state, brief: false)
        : [];
}
