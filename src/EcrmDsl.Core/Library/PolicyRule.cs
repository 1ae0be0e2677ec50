using EcrmDsl.Diagnostics;
using EcrmDsl.Library;
using EcrmDsl.Policies;

namespace EcrmDsl;

/// <summary>The value of taking one action first, and the best ones afterwards.</summary>
/// <param name="Action">The action.</param>
/// <param name="Value">In the process's sense. Until the end, it is infinitely bad if the process may then never end.</param>
/// <param name="ErrorBound">That of the solve behind it.</param>
public readonly record struct ActionWorth<TAction>(TAction Action, double Value, double ErrorBound);

/// <summary>One side of a rule's coin.</summary>
/// <param name="Action">What is done.</param>
/// <param name="Probability">1, unless the rule tosses a coin.</param>
/// <param name="Hands">The threshold or the budget for the next step, or the number of its case; null if it sets none.</param>
public readonly record struct RuleChoice<TAction>(TAction Action, double Probability, double? Hands);

/// <summary>What a policy does in one state, during some times, with some memories.</summary>
public sealed class PolicyRule<TState, TAction>
{
    private PolicyRule(TState state, IReadOnlyList<RuleChoice<TAction>> choices)
    {
        State = state;
        Choices = choices;
    }

    /// <summary>The state.</summary>
    public TState State { get; }

    /// <summary>The first time at which it serves.</summary>
    public int From { get; private init; }

    /// <summary>The last; null if it serves for ever.</summary>
    public int? To { get; private init; }

    /// <summary>Whether it serves only an episode's first step, when nothing is carried yet.</summary>
    public bool IsFirstStep { get; private init; }

    /// <summary>The carried thresholds or budgets that it serves, with infinite ends where it is open; null if those do not matter. A number on the border of two rules belongs to the one of lower costs.</summary>
    public (double Low, double High)? Carried { get; private init; }

    /// <summary>Under requirements, the cases that it serves, in words; else it is empty.</summary>
    public IReadOnlyList<string> Cases { get; private init; } = [];

    /// <summary>What it does.</summary>
    public IReadOnlyList<RuleChoice<TAction>> Choices { get; }

    /// <inheritdoc/>
    public override string ToString()
    {
        static string End(double number) => double.IsFinite(number) ? Numbers.Short(number, 7) : "";
        string?[] conditions =
        [
            PrintedNames<TState>.Of(State),
            From == 0 && To is null ? null : $"time {Numbers.Whole(From)}..{End(To ?? double.NaN)}",
            IsFirstStep ? "first step" : null,
            Carried is (double low, double high) ? $"carrying {End(low)}..{End(high)}" : null,
            Cases.Count > 0 ? "if " + string.Join(" or ", Cases) : null,
        ];
        var sides = Choices.Select(side =>
            PrintedNames<TAction>.Of(side.Action) + (Choices.Count > 1 ? $" ({Numbers.Percent(side.Probability)})" : "")
        );
        return $"{string.Join(", ", conditions.OfType<string>())}: {string.Join(" or ", sides)}";
    }

    internal static IEnumerable<PolicyRule<TState, TAction>> Of(Policy<TState, TAction> policy)
    {
        var rules = policy.Rules;
        var mdp = rules.Mdp;
        foreach (
            var state in Enumerable
                .Range(0, mdp.StateCount)
                .Where(state => rules.Covers(state) && !mdp.IsTerminal(state))
        )
        {
            var earliest = mdp.EarliestTime(state);
            var starts = mdp.IsTimed ? [earliest] : rules.PeriodsOf(state).ToArray();
            for (var period = 0; period < starts.Length; period++)
            {
                var from = Math.Max(starts[period], policy.IsStationary && !mdp.IsTimed ? 0 : earliest);
                var to =
                    mdp.IsTimed ? earliest
                    : period + 1 < starts.Length ? starts[period + 1] - 1
                    : policy.Steps - 1;
                if (from > to || !rules.CoversAt(state, from))
                    continue;
                foreach (var rule in During(policy, state, from, to))
                    yield return rule;
            }
        }
    }

    private static IEnumerable<PolicyRule<TState, TAction>> During(
        Policy<TState, TAction> policy,
        int state,
        int from,
        int? to
    )
    {
        var rules = policy.Rules;
        var own = policy.Process.StateOf(state);
        var first = rules.FirstStepRule(state, from);
        var (later, end) = rules.LaterRules(state, from);
        yield return new(own, Sides(policy, first))
        {
            From = from,
            To = to,
            IsFirstStep = later != first,
        };
        for (var rule = later; rule < end && later != first; rule++)
        {
            var low = rule == later ? double.NegativeInfinity : rules.UpTo(rule - 1);
            var high = rule == end - 1 ? double.PositiveInfinity : rules.UpTo(rule);
            double[] shown = [rules.Mdp.Shown(low), rules.Mdp.Shown(high)];
            var cases = (rules.MemoryUpdate as Milestones)?.Cases;
            yield return new(own, Sides(policy, rule))
            {
                From = from,
                To = to,
                Carried = cases is null ? (shown.Min(), shown.Max()) : null,
                Cases = [.. cases?.Where((_, index) => low < index && index <= high) ?? []],
            };
        }
    }

    private static List<RuleChoice<TAction>> Sides(Policy<TState, TAction> policy, int rule)
    {
        var rules = policy.Rules;
        var sides = new List<RuleChoice<TAction>>();
        foreach (var (choice, law, probability) in rules.Decisions(rule))
        {
            for (var i = 0; i < rules.Laws.Length(law); i++)
            {
                var handed = rules.Laws.Values(law)[i];
                double? hands =
                    law == PolicyBuilder.NoThreshold ? null
                    : rules.MemoryUpdate is Milestones ? handed
                    : rules.Mdp.Shown(handed);
                sides.Add(new(policy.Process.ActionOf(choice), probability * rules.Laws.Probabilities(law)[i], hands));
            }
        }

        return sides;
    }
}
