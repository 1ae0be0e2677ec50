using EcrmDsl.Diagnostics;
using EcrmDsl.Explaining;
using EcrmDsl.Models;
using EcrmDsl.Policies;

namespace EcrmDsl.Tool.Wording;

/// <summary>What a policy does in one state, in words.</summary>
internal static class RuleWords
{
    private const int MostActionsNamed = 3;

    public const string Coin =
        "Where actions have chances in brackets, the policy tosses a coin: it picks one at random each time.";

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

        string Text(int rule) => Rule(rule, "").Text;
        (int Rule, string Text) Rule(int rule, string when) =>
            (
                rule,
                digest.Sides(rule) is [var only]
                    ? mdp.ActionName(only.Choice) + when + Next(only)
                    : Sides(digest, rule, Next) + when
            );
        (int, string) OneOf(int[] rules, string when) =>
            rules.SelectMany(digest.Sides).Select(side => mdp.ActionName(side.Choice)).Distinct().ToList() switch
            {
                _ when rules.Length == 1 => Rule(rules[0], when),
                [var only] => (rules[0], only + when),
                { Count: <= MostActionsNamed } names => (rules[0], $"one of {string.Join(", ", names)}{when}"),
                var names => (rules[0], $"one of {Many(names)}{when}"),
            };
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
        var later = digest.Varying(state, time);
        var joined = Joined(later ?? [], Text);
        // Rules may differ only in something that is not shown, and then their conditions say nothing.
        if (joined is [var alone] && (!digest.Opens(state, time) || Text(first) == Text(alone.Rule)))
            return [Rule(alone.Rule, "")];
        return later is null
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
                .. BudgetWords.Of(digest)?.Rules(later, brief).Select(one => OneOf(one.Rules, one.When))
                    ?? Conditional(joined),
            ];

        IEnumerable<(int, string)> Conditional(List<LaterUse> uses) =>
            uses.OrderBy(use => mdp.Shown(use.Low))
                .Select(use => Rule(use.Rule, uses.Count == 1 ? " later" : $" if {Condition(use)}"));
    }

    private static string Many(List<string> actions)
    {
        var calls = actions.ConvertAll(PolicyFolding.AsCall);
        if (calls.Exists(call => call is null || call.Value.Action != calls[0]?.Action))
            return Numbers.Count(actions.Count, "action");
        var amounts = calls.ConvertAll(call => call!.Value.Amount);
        return $"{calls[0]!.Value.Action}({Numbers.Whole(amounts.Min())}..{Numbers.Whole(amounts.Max())})";
    }

    /// <summary>Neighbouring stretches that read alike become one.</summary>
    private static List<LaterUse> Joined(List<LaterUse> later, Func<int, string> text)
    {
        var joined = new List<LaterUse>();
        foreach (var use in later)
        {
            if (joined is [.., var last] && text(last.Rule) == text(use.Rule))
                joined[^1] = last with { High = use.High };
            else
                joined.Add(use);
        }

        return joined;
    }

    /// <summary>Each action is named once. What it hands on may be left to a further coin.</summary>
    private static string Sides(PolicyDigest digest, int rule, Func<Decision, string> next)
    {
        static double Sum(IEnumerable<Decision> sides) => sides.Sum(side => side.Probability);
        string Handed(IEnumerable<Decision> sides) =>
            sides.GroupBy(next).ToList() is { Count: > 1 } ways
                ? "; "
                    + string.Join(
                        " or ",
                        ways.Select(way => $"{way.Key.TrimStart(';', ' ')} [{Chance(Sum(way) / Sum(sides))}]")
                    )
                : next(sides.First());

        var actions = digest.Sides(rule).GroupBy(side => digest.Mdp.ActionName(side.Choice)).ToList();
        return actions is [var only]
            ? only.Key + Handed(only)
            : string.Join(" or ", actions.Select(sides => $"{sides.Key} [{Chance(Sum(sides))}{Handed(sides)}]"));
    }

    private static string Chance(double chance) =>
        Numbers.Percent(chance, 3 + (int)Math.Clamp(-Math.Log10(1 - chance + 1e-12) - 1, 0, 8));

    private static string Noun(PolicyDigest digest) =>
        digest.Policy.MemoryUpdate != MemoryUpdate.Threshold ? digest.Policy.MemoryUpdate.Noun
        : digest.Mdp.Sense == Sense.Cost ? "allowance"
        : "target";

    public static string Times(int from, int to, Objective objective) =>
        from == to ? $"time {Numbers.Whole(from)}"
        : to >= (objective.Horizon.Steps ?? int.MaxValue) - 1 ? (from == 0 ? "always" : $"from {Numbers.Whole(from)}")
        : $"time {Numbers.Whole(from)}..{Numbers.Whole(to)}";
}
