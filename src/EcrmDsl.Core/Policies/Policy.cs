using System.Runtime.CompilerServices;
using EcrmDsl.Diagnostics;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Sources;

namespace EcrmDsl.Policies;

/// <summary>One thing that a policy may do: take a choice, and hand on a number drawn from a law.</summary>
internal readonly record struct Decision(int Choice, int Law, double Probability);

/// <summary>Lists of rules, end to end. Each rule has its decisions, and the greatest carried number that it serves.</summary>
internal sealed record RuleLists(int Count, int[] FirstRule, double[] UpTo, int[] FirstDecision, Decision[] Decisions);

/// <summary>Which list of rules each state follows from which time on. A state's first period also serves earlier times.</summary>
internal sealed record Periods(int[] First, int[] Starts, int[] Lists);

/// <summary>
/// A policy as a table over one explored model. Under risk it is more than a map from states to actions: the action may
/// depend on a <see cref="Memory"/>.
/// </summary>
/// <remarks>
/// At each time a state has a list of rules. The first serves when nothing is carried yet; each further one serves up to
/// some carried number. A lone rule serves always, and a state without rules is one that the policy does not cover.
/// </remarks>
internal sealed class Policy : IPolicy<int>
{
    private static readonly int[] Always = [0];

    private readonly Mdp mdp;
    private readonly MemoryUpdate carry;
    private readonly double slack;
    private readonly string? firstAction;
    private readonly Deferred<Policy>? writtenOut;

    // These are null while a policy is held only as picks.
    private RuleLists? lists;
    private int[]? firstRule;
    private double[]? upTo;
    private int[]? firstDecision;
    private Decision[]? decisions;
    private Distributions<double>? laws;
    private Periods? periods;

    public Policy(Mdp mdp, RuleLists lists, Distributions<double> laws, MemoryUpdate carry, Periods? periods = null)
    {
        this.mdp = mdp;
        this.carry = carry;
        slack = carry.Slack;
        Hold(lists, laws, periods);
    }

    /// <summary>A policy over a factored process. Its rules are written out when they are first read.</summary>
    public Policy(Mdp mdp, string? firstAction, Deferred<Picks> picks)
    {
        this.mdp = mdp;
        this.firstAction = firstAction;
        carry = MemoryUpdate.Threshold;
        Picks = picks;
        writtenOut = new(() => PickedRules.Of(mdp, picks.Value));
    }

    internal Mdp Mdp => mdp;

    public MemoryUpdate MemoryUpdate => carry;

    internal Deferred<Picks>? Picks { get; }

    internal WalkCache Walks
    {
        get => LazyInitializer.EnsureInitialized(ref field);
        private init;
    }

    internal Decision[] AllDecisions => decisions ?? Written().decisions!;

    private RuleLists Lists => lists ?? Written().lists!;

    private int[] FirstRules => firstRule ?? Written().firstRule!;

    private double[] UpTos => upTo ?? Written().upTo!;

    private int[] FirstDecisions => firstDecision ?? Written().firstDecision!;

    private Periods? Periods => lists is null ? Written().periods : periods;

    /// <summary>The choice in each state of a policy that <see cref="IsTable"/>, as a new array.</summary>
    internal int[] TableChoices() => Array.ConvertAll(AllDecisions, decision => decision.Choice);

    internal bool IsSameTable(Policy other) =>
        IsTable && other.IsTable && AllDecisions.AsSpan().SequenceEqual(other.AllDecisions);

    internal int RuleCount => FirstRules[Lists.Count];

    internal int DecisionCount => FirstDecisions[RuleCount];

    /// <summary>Distributions of the number to hand on. Law 0 sets none: what was carried stays.</summary>
    internal Distributions<double> Laws => laws ?? Written().laws!;

    internal bool UsesThresholds => Laws.Count > 1;

    /// <summary>The times at which some state's rules change, ascending.</summary>
    internal int[] Changes =>
        field ??= Periods is null ? [] : [.. Periods.Starts.Where(time => time > 0).Distinct().Order()];

    /// <summary>Whether some action or threshold is drawn at random.</summary>
    internal bool IsRandom => DecisionCount > RuleCount || Laws.Longest > 1;

    /// <summary>Whether it draws nearly everywhere, as the paper's iterates do, so that only its likeliest actions can be shown.</summary>
    internal bool IsSoft =>
        Laws.Longest > 1
        || (
            IsRandom
            && carry == MemoryUpdate.Threshold
            && Enumerable.Range(0, RuleCount).Count(Tosses) > Math.Max(16, RuleCount / 2)
        );

    /// <summary>Whether some state's rules depend on what is carried, or on whether the step is the first.</summary>
    internal bool HasLaterRules =>
        Enumerable.Range(0, Lists.Count).Any(list => FirstRules[list + 1] - FirstRules[list] > 1);

    /// <summary>Whether it takes one choice in each state, whatever happened before.</summary>
    internal bool IsTable =>
        Periods is null
        && RuleCount == Lists.Count
        && DecisionCount == RuleCount
        && AllDecisions.Length == RuleCount
        && Laws.Count == 1;

    /// <summary>The likeliest first action, when the start is one state.</summary>
    internal string? FirstAction =>
        Picks is not null ? firstAction
        : Mdp.Start is [var (state, _)] ? FirstActionIn(state)
        : null;

    /// <summary>The same rules, in a copy of the model with other limits or another start.</summary>
    internal Policy In(Mdp copy) =>
        Picks is not null && mdp.MovesLike(copy)
            ? new(copy, firstAction, Picks) { Walks = Walks }
            : new(copy, Lists, Laws, carry, Periods);

    /// <summary>The same rules, with each decision replaced.</summary>
    internal Policy Deciding(Decision[] decisions) =>
        new(mdp, Lists with { Decisions = decisions }, Laws, carry, Periods);

    /// <summary>The same rules for another model, with each choice replaced.</summary>
    internal Policy Substituting(Mdp other, int[] standIn) =>
        new(
            other,
            Lists with
            {
                Decisions =
                [
                    .. AllDecisions
                        .Take(DecisionCount)
                        .Select(decision => decision with { Choice = standIn[decision.Choice] }),
                ],
            },
            Laws,
            carry,
            Periods
        );

    internal bool Covers(int state) =>
        Periods is null ? FirstRules[state + 1] > FirstRules[state] : Periods.First[state + 1] > Periods.First[state];

    internal bool CoversAt(int state, int time) => Covers(state) && HasRules(Find(state, time));

    /// <summary>The times from which a state has other rules; the first is 0.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    internal ReadOnlySpan<int> PeriodsOf(int state) =>
        Periods is { } own ? own.Starts.AsSpan(own.First[state]..own.First[state + 1]) : Always;

    internal int FirstStepRule(int state, int time = 0) => FirstRules[ListOf(state, time)];

    /// <summary>The rules for later steps, by ascending carried number.</summary>
    internal (int From, int To) LaterRules(int state, int time = 0)
    {
        var list = ListOf(state, time);
        return (Math.Min(FirstRules[list] + 1, FirstRules[list + 1] - 1), FirstRules[list + 1]);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    internal int LaterRule(int state, double carried, int time = 0)
    {
        var list = Periods is null && FirstRules[state + 1] > FirstRules[state] ? state : ListOf(state, time);
        var high = FirstRules[list + 1] - 1;
        var low = Math.Min(FirstRules[list] + 1, high);
        while (low < high)
        {
            var middle = (low + high) / 2;
            (low, high) = carried - slack <= UpTos[middle] ? (low, middle) : (middle + 1, high);
        }

        return low;
    }

    /// <summary>The greatest carried number that a rule serves, unless it is its list's last.</summary>
    internal double UpTo(int rule) => UpTos[rule];

    internal int FirstDecision(int rule) => FirstDecisions[rule];

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    internal ReadOnlySpan<Decision> Decisions(int rule) =>
        AllDecisions.AsSpan(FirstDecisions[rule]..FirstDecisions[rule + 1]);

    internal bool Tosses(int rule) => FirstDecisions[rule + 1] - FirstDecisions[rule] > 1;

    internal Decision Likeliest(int rule)
    {
        var best = Decisions(rule)[0];
        foreach (var decision in Decisions(rule))
            best = decision.Probability > best.Probability ? decision : best;
        return best;
    }

    public Policy Tabulate(Model model, Work work) => this;

    /// <summary>Draws a choice in the state with this number, and the number to hand on.</summary>
    public PolicyStep Decide(int seen, Memory memory, RandomStream random)
    {
        var options = Decisions(
            memory.Carried is { } carried ? LaterRule(seen, carried, memory.Time) : FirstStepRule(seen, memory.Time)
        );
        var picked = 0;
        for (var left = options.Length == 1 ? 0 : random.NextDouble(); picked < options.Length - 1; picked++)
        {
            left -= options[picked].Probability;
            if (left < 0)
                break;
        }

        var (choice, law, _) = options[picked];
        var handed =
            Laws.Length(law) == 1
                ? Handed(law, memory.Carried ?? 0)
                : Laws.Values(law)[random.Pick(Laws.Probabilities(law))];
        return new(choice, handed, law != PolicyBuilder.NoThreshold || carry.HearsCosts);
    }

    /// <summary>What a law with one value hands on. A threshold lasts for one step only.</summary>
    internal double Handed(int law, double carried) =>
        law == PolicyBuilder.NoThreshold && carry.HearsCosts ? carried : Laws.Values(law)[0];

    internal string FirstActionIn(int state, int time = 0) =>
        CoversAt(state, time) ? Mdp.ActionName(Likeliest(FirstStepRule(state, time)).Choice) : "";

    /// <summary>Writes the picks out as rules, once.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    private Policy Written()
    {
        var written = writtenOut!.Value;
        Hold(written.lists!, written.laws!, written.periods);
        return written;
    }

    /// <summary>The periods come first, since a reader that finds the lists takes null for none.</summary>
    private void Hold(RuleLists rules, Distributions<double> handed, Periods? times)
    {
        periods = times;
        laws = handed;
        firstRule = rules.FirstRule;
        upTo = rules.UpTo;
        firstDecision = rules.FirstDecision;
        decisions = rules.Decisions;
        Volatile.Write(ref lists, rules);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool HasRules(int list) => FirstRules[list + 1] > FirstRules[list];

    private int ListOf(int state, int time)
    {
        var list = Covers(state) ? Find(state, time) : -1;
        return list >= 0 && HasRules(list) ? list : throw Uncovered(state, time);
    }

    private int Find(int state, int time)
    {
        if (Periods is not { } own)
            return state;
        var found = own.Starts.AsSpan(own.First[state]..own.First[state + 1]).BinarySearch(time);
        return own.Lists[own.First[state] + (found >= 0 ? found : ~found - 1)];
    }

    private EcrmException Uncovered(int state, int time) =>
        new(
            Cause.Uncovered,
            "E601",
            $"the policy has no action for state {Mdp.StateName(state)}{(Covers(state) ? $" at time {Numbers.Whole(time)}" : "")}, which it reaches",
            StateNames.Available(Mdp.Choices(state).Select(Mdp.ActionName))
        );
}
