using EcrmDsl.Models;
using EcrmDsl.Processes;
using EcrmDsl.Queries;

namespace EcrmDsl.Graphs;

/// <summary>
/// The states from which nothing can ever cost or pay again. The value is settled there, but a tracked amount, a step or a label
/// may still follow, and a run has not ended while one of those counts.
/// </summary>
internal static class FreeTail
{
    /// <summary>The same view, in which a run goes on while a tracked amount or the steps among some quantities can still grow.</summary>
    public static Mdp AlsoCounting(this Mdp mdp, IEnumerable<Quantity> quantities, Work work)
    {
        var tail = ChoicesOf(mdp);
        var isCounted = new bool[tail.Length == 0 ? 0 : mdp.ChoiceCount];
        foreach (var quantity in tail.Length == 0 ? [] : quantities.Distinct())
        {
            if (quantity is Quantity.Steps)
                Array.ForEach(tail, choice => isCounted[choice] |= !mdp.Endings.IsAbsorbed[mdp.StateOf(choice)]);
            if (quantity is Quantity.Tracked { Name: var name } && TrackerNamed(mdp, name) is { } tracker)
            {
                var means = mdp.Process.Means(tracker, tail, work);
                Array.ForEach(tail, choice => isCounted[choice] |= means[choice] != 0);
            }
        }

        return isCounted.Contains(true) ? mdp.Counting(mdp.Cost.Alongside(isCounted)) : mdp;
    }

    /// <summary>Whether an amount is still paid in some state that has ended.</summary>
    public static bool OutlastsEnd(this Amount amount, Mdp mdp)
    {
        var hasEnded = mdp.Endings.HasEnded;
        for (var state = 0; state < hasEnded.Length; state++)
        {
            if (
                hasEnded[state]
                && amount.Means.AsSpan(mdp.FirstChoice[state]..mdp.FirstChoice[state + 1]).ContainsAnyExcept(0)
            )
                return true;
        }

        return false;
    }

    /// <summary>
    /// For each state of the tail, a choice by which it is sure to be absorbed, if possible where nothing is tracked for ever; −1 for
    /// the other states. A state keeps its first choice if that will do.
    /// </summary>
    public static int[] WaysOut(Mdp mdp, Work work)
    {
        var tail = mdp.Endings;
        var tracked = mdp.Process.Trackers.Select(tracker => new Quantity.Tracked(tracker.Name));
        var whole = mdp.AlsoCounting([.. tracked, new Quantity.Steps()], work).Endings;
        var ways = new int[mdp.StateCount];
        Array.Fill(ways, -1);
        bool IsInTail(int choice) => tail.HasEnded[mdp.Predecessors.StateOf[choice]];

        Lead(mdp, whole.HasEnded, choice => IsInTail(choice) && whole.IsSafe[choice], ways);
        bool[] settled = [.. ways.Select((way, state) => way >= 0 || tail.IsAbsorbed[state])];
        Lead(mdp, settled, IsInTail, ways);
        return ways;
    }

    /// <summary>The choices of the tail's states, without those of a terminal state that leads only to itself.</summary>
    public static int[] ChoicesOf(Mdp mdp)
    {
        var endings = mdp.Endings;
        return
        [
            .. Enumerable
                .Range(0, mdp.StateCount)
                .Where(state => endings.HasEnded[state] && !(endings.IsAbsorbed[state] && mdp.IsTerminal(state)))
                .SelectMany(mdp.Choices),
        ];
    }

    private static Tracker? TrackerNamed(Mdp mdp, string name) =>
        mdp.Process.Trackers.FirstOrDefault(tracker => tracker.Name == name);

    private static void Lead(Mdp mdp, bool[] goal, Func<int, bool> allowed, int[] ways)
    {
        bool IsFirst(int state, int choice) => choice == mdp.FirstChoice[state] && allowed(choice);
        ProperPolicy.LeadTo(mdp, mdp.Predecessors.Closure(goal, IsFirst, ways), allowed, ways);
    }
}
