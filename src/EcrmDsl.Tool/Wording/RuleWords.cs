using EcrmDsl.Diagnostics;
using EcrmDsl.Explaining;
using EcrmDsl.Models;
using EcrmDsl.Policies;

namespace EcrmDsl.Tool.Wording;

/// <summary>What a policy does in one state, in words.</summary>
internal static class RuleWords
{
    /// <summary>A state's action, or one rule for each where the step or the threshold changes it.</summary>
    public static string[] Of(PolicyDigest digest, int state, bool brief, int time = 0) =>
        [.. Rules(digest, state, brief, time).Select(one => one.Text)];

    /// <summary>A rule's action, or the sides of its coin with their chances.</summary>
    public static string Action(PolicyDigest digest, int rule) => Sides(digest, rule, _ => "");

    /// <summary>Each place where the policy tosses a coin, with the coin.</summary>
    public static IEnumerable<string> Coins(PolicyDigest digest) =>
        from state in digest.Policy.IsRandom ? digest.Mdp.States.InOrder().Where(digest.MayToss) : []
        from period in digest.VisitPeriods(state)
        from rule in Rules(digest, state, brief: false, period.From, onlyMet: true)
        where digest.Policy.Tosses(rule.Rule)
        let times = digest.DependsOnTime ? Times(period.From, period.To, digest.Objective) : "always"
        select $"{Moment.Place(digest.Mdp, state)}{(times == "always" ? "" : ", " + times)}: {rule.Text}";

    /// <summary>What the policy remembers, where that changes an action.</summary>
    public static string? Memory(PolicyDigest digest) =>
        !digest.DependsOnThresholds ? null
        : digest.Policy.MemoryUpdate == MemoryUpdate.Threshold
            ? $"Each step plans the next one's {Noun(digest)} (its threshold): the {Words.Noun(digest.Mdp.Sense)} {(digest.Mdp.Sense == Sense.Cost ? "above" : "below")} which that step counts as a bad case."
        : BudgetWords.Of(digest)?.Explanation
            ?? (
                digest.Policy.MemoryUpdate is Milestones
                    ? $"The policy remembers {MilestoneWords.Subject(digest.Policy.MemoryUpdate)}."
                    : "The start state fixes an aversion, which the policy then keeps."
            );

    private static IEnumerable<(int Rule, string Text)> Rules(
        PolicyDigest digest,
        int state,
        bool brief,
        int time,
        bool onlyMet = false
    )
    {
        var mdp = digest.Mdp;
        var noun = Noun(digest);
        var memory = digest.Policy.MemoryUpdate;
        string Next(Decision decision)
        {
            var handed = digest.Policy.Laws.Values(decision.Law)[0];
            return memory == MemoryUpdate.Threshold && digest.HandsOn(decision)
                    ? $"; next {noun} {Numbers.Short(mdp.Shown(handed), 7)}"
                : memory.HasPlans && digest.HandsOn(decision) ? $"; then {MilestoneWords.Case(memory, handed)}"
                : "";
        }

        (int, string) Rule(int rule, string when, string before = "") =>
            (
                rule,
                before
                    + (
                        digest.Sides(rule) is [var only]
                            ? mdp.ActionName(only.Choice) + when + Next(only)
                            : Sides(digest, rule, Next) + when
                    )
            );
        string Condition(LaterUse use) =>
            memory is Milestones
                ? MilestoneWords.Cases(memory, use)
                : $"the {noun} is "
                    + string.Join(
                        " to ",
                        new[] { use.Low, use.High }
                            .Select(value => memory == MemoryUpdate.Threshold ? mdp.Shown(value) : value)
                            .Order()
                            .Select(value => Numbers.Short(value, 7))
                            .Distinct()
                    );

        var first = digest.Policy.FirstStepRule(state, time);
        var usual = digest.UsualRule(state, time);
        return digest.Varying(state, time) is not { } later
            ?
            [
                Rule(usual, ""),
                .. brief
                || onlyMet
                || time > 0
                || (mdp.IsTimed && mdp.EarliestTime(state) > 0)
                || digest.ActAlike(usual, first)
                    ? []
                    : new[] { Rule(first, " if you start here") },
            ]
            :
            [
                .. digest.Opens(state, time) ? new[] { Rule(first, " at the first step") } : [],
                .. BudgetWords
                    .Of(digest)
                    ?.Rules(later, brief)
                    .Select(one => Rule(one.Rule, one.When, one.IsRough ? "mostly " : ""))
                    ?? later
                        .OrderBy(use => mdp.Shown(use.Low))
                        .Select(use => Rule(use.Rule, later.Count == 1 ? " later" : $" if {Condition(use)}")),
            ];
    }

    /// <summary>Sides that read alike differ in nothing that matters, so their chances are added.</summary>
    private static string Sides(PolicyDigest digest, int rule, Func<Decision, string> next)
    {
        var sides = digest
            .Sides(rule)
            .GroupBy(side => (Name: digest.Mdp.ActionName(side.Choice), Next: next(side)), side => side.Probability)
            .ToList();
        static string Chance(double chance) =>
            Numbers.Percent(chance, 3 + (int)Math.Clamp(-Math.Log10(1 - chance + 1e-12) - 1, 0, 8));
        return sides is [var only]
            ? only.Key.Name + only.Key.Next
            : string.Join(" or ", sides.Select(side => $"{side.Key.Name} [{Chance(side.Sum())}{side.Key.Next}]"));
    }

    private static string Noun(PolicyDigest digest) =>
        digest.Policy.MemoryUpdate != MemoryUpdate.Threshold ? digest.Policy.MemoryUpdate.Noun
        : digest.Mdp.Sense == Sense.Cost ? "allowance"
        : "target";

    public static string Times(int from, int to, Objective objective) =>
        from == to ? $"time {Numbers.Whole(from)}"
        : to >= (objective.Horizon.Steps ?? int.MaxValue) - 1 ? (from == 0 ? "always" : $"from {Numbers.Whole(from)}")
        : $"time {Numbers.Whole(from)}..{Numbers.Whole(to)}";
}
