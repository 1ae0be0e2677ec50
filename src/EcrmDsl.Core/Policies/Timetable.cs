using System.Runtime.CompilerServices;
using EcrmDsl.Models;
using EcrmDsl.Numerics;

namespace EcrmDsl.Policies;

/// <summary>Assembles a policy that depends on time, from the last time to the first. It keeps a state's rules only where they change.</summary>
internal sealed class Timetable
{
    private readonly Mdp mdp;
    private readonly Growing<(int State, int Start, int List)> periods = new();

    /// <summary>For each state, its earliest period so far, and that period's only choice if it has no more; else −1.</summary>
    private readonly int[] current;
    private readonly int[] onlyChoice;
    private readonly int[] since;

    public Timetable(Mdp mdp, MemoryUpdate? carry = null)
    {
        this.mdp = mdp;
        Rules = new(mdp, carry);
        current = new int[mdp.StateCount];
        onlyChoice = new int[mdp.StateCount];
        since = new int[mdp.StateCount];
        Array.Fill(current, -1);
        Array.Fill(onlyChoice, -1);
    }

    /// <summary>Takes one state's rules, which <see cref="End"/> then files.</summary>
    public PolicyBuilder Rules { get; }

    /// <summary>Files the rules just added, as those of a state from this time until its next period.</summary>
    [MethodImpl(Kernels.Hot)]
    public void End(int state, int time)
    {
        var list = Rules.EndList(state);
        if (current[state] < 0 || !Rules.DropIfSameAs(periods[current[state]].List))
        {
            if (current[state] >= 0)
                periods[current[state]].Start = since[state];
            current[state] = periods.Count;
            periods.Add((state, 0, list));
        }

        since[state] = time;
        onlyChoice[state] = -1;
    }

    /// <summary>The same for a state that needs no memory.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Take(int state, int time, int choice)
    {
        if (onlyChoice[state] != choice)
        {
            Rules.AddRule(new Decision(choice, PolicyBuilder.NoThreshold, 1));
            End(state, time);
        }

        since[state] = time;
        onlyChoice[state] = choice;
    }

    /// <summary>The state's rules of the next time serve at this one too.</summary>
    public void Keep(int state, int time) => since[state] = time;

    public Policy Build()
    {
        for (var state = 0; state < mdp.StateCount; state++)
        {
            if (current[state] < 0 && mdp.IsTerminal(state))
                End(state, 0);
        }

        var first = new int[mdp.StateCount + 1];
        var starts = new int[periods.Count];
        var lists = new int[periods.Count];
        foreach (var period in periods.Span)
            first[period.State]++;
        for (var state = 1; state <= mdp.StateCount; state++)
            first[state] += first[state - 1];
        foreach (var (state, start, list) in periods.Span)
        {
            var at = --first[state];
            starts[at] = start;
            lists[at] = list;
        }

        return Rules.Build(new(first, starts, lists));
    }
}
