using System.Runtime.CompilerServices;
using EcrmDsl.Models;
using EcrmDsl.Numerics;

namespace EcrmDsl.Policies;

/// <summary>Assembles a <see cref="Policy"/>, state by state in ascending order. A <see cref="Timetable"/> adds the time.</summary>
internal sealed class PolicyBuilder
{
    public const int NoThreshold = 0;

    private readonly Mdp mdp;
    private readonly MemoryUpdate carry;
    private readonly Growing<int> firstRule = new();
    private readonly Growing<double> upTo = new();
    private readonly Growing<int> firstDecision = new();
    private readonly Growing<Decision> decisions = new();
    private readonly DistributionsBuilder<double> laws = new();
    private readonly KeyTable certainThresholds = new(1);
    private readonly Growing<int> certainLaws = new();

    public PolicyBuilder(Mdp mdp, MemoryUpdate? carry = null)
    {
        this.mdp = mdp;
        this.carry = carry ?? MemoryUpdate.Threshold;
        firstRule.Add(0);
        firstDecision.Add(0);
        laws.AddCertain(0);
    }

    /// <summary>The policy that always takes one given choice in each state.</summary>
    public static Policy Table(Mdp mdp, int[] choices)
    {
        var counting = new int[choices.Length + 1];
        var decisions = new Decision[choices.Length];
        for (var state = 0; state < choices.Length; state++)
        {
            counting[state + 1] = state + 1;
            decisions[state] = new(choices[state], NoThreshold, 1);
        }

        return new(
            mdp,
            new(choices.Length, counting, new double[choices.Length], counting, decisions),
            new(1, [0, 1], [0], [1]),
            MemoryUpdate.Threshold
        );
    }

    /// <summary>Makes room for so many lists of one rule.</summary>
    public void Reserve(int lists)
    {
        firstRule.Reserve(lists + 1);
        upTo.Reserve(lists);
        firstDecision.Reserve(lists + 1);
        decisions.Reserve(lists);
    }

    public int Law(ReadOnlySpan<double> thresholds, ReadOnlySpan<double> probabilities) =>
        thresholds is [var only] ? Law(only) : laws.Add(thresholds, probabilities);

    [MethodImpl(Kernels.Hot)]
    public int Law(double threshold)
    {
        var number = certainThresholds.Add([BitConverter.DoubleToInt64Bits(threshold)]);
        if (number == certainLaws.Count)
            certainLaws.Add(laws.AddCertain(threshold));
        return certainLaws[number];
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void AddRule(in Decision certain, double greatestThreshold = double.PositiveInfinity) =>
        AddRule(new ReadOnlySpan<Decision>(in certain), greatestThreshold);

    /// <summary>Adds the current state's next rule: first the one for the first step, then the later ones.</summary>
    [MethodImpl(Kernels.Hot)]
    public void AddRule(ReadOnlySpan<Decision> rule, double greatestThreshold = double.PositiveInfinity)
    {
        var rules = upTo.Count - firstRule[firstRule.Count - 1];
        if (rules > 1 && IsRule(upTo.Count - 1, rule))
        {
            upTo[upTo.Count - 1] = greatestThreshold;
            return;
        }

        foreach (var decision in rule)
            decisions.Add(decision);
        upTo.Add(greatestThreshold);
        firstDecision.Add(decisions.Count);
    }

    public void EndState() => EndList(firstRule.Count - 1);

    /// <summary>Ends a list of rules for a state, and gives its number.</summary>
    [MethodImpl(Kernels.Hot)]
    public int EndList(int state)
    {
        var first = firstRule[firstRule.Count - 1];
        if (upTo.Count == first && mdp.IsTerminal(state))
            AddRule(new Decision(mdp.FirstChoice[state], NoThreshold, 1));
        if (upTo.Count == first + 2 && IsRule(first, decisions.Span[firstDecision[first + 1]..]))
        {
            upTo.Count--;
            firstDecision.Count--;
            decisions.Count = firstDecision[upTo.Count];
        }

        firstRule.Add(upTo.Count);
        return firstRule.Count - 2;
    }

    /// <summary>Takes the last list back if it equals an earlier one, and says whether it did.</summary>
    [MethodImpl(Kernels.Hot)]
    public bool DropIfSameAs(int list)
    {
        var old = firstRule[list];
        var fresh = firstRule[firstRule.Count - 2];
        var count = upTo.Count - fresh;
        var same = firstRule[list + 1] - old == upTo.Count - fresh;
        for (var i = 0; same && i < count; i++)
            same =
                (i == 0 || i == count - 1 || upTo[old + i] == upTo[fresh + i])
                && IsRule(old + i, decisions.Span[firstDecision[fresh + i]..firstDecision[fresh + i + 1]]);
        if (same)
        {
            firstRule.Count = firstRule.Count - 1;
            upTo.Count = fresh;
            firstDecision.Count = fresh + 1;
            decisions.Count = firstDecision[fresh];
        }

        return same;
    }

    public Policy Build(Periods? periods = null) =>
        new(
            mdp,
            new(firstRule.Count - 1, firstRule.Items, upTo.Items, firstDecision.Items, decisions.Items),
            laws.Build(),
            carry,
            periods
        );

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool IsRule(int rule, ReadOnlySpan<Decision> other)
    {
        var start = firstDecision[rule];
        var same = firstDecision[rule + 1] - firstDecision[rule] == other.Length;
        for (var i = 0; same && i < other.Length; i++)
            same =
                decisions[start + i].Choice == other[i].Choice
                && decisions[start + i].Law == other[i].Law
                && decisions[start + i].Probability == other[i].Probability;
        return same;
    }
}
