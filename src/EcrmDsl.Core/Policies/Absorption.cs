using EcrmDsl.Chains;
using EcrmDsl.Graphs;

namespace EcrmDsl.Policies;

/// <summary>What a policy does in the <see cref="FreeTail"/> of a process that runs until it ends.</summary>
internal static class Absorption
{
    /// <summary>The same policy, made to run through the tail to its end. All choices there are free, so its value stays.</summary>
    public static Policy Ensured(Policy policy, Work work)
    {
        var mdp = policy.Mdp;
        if (mdp.Endings.HasEnded.AsSpan().SequenceEqual(mdp.Endings.IsAbsorbed))
            return policy;
        var ways = FreeTail.WaysOut(mdp, work);
        int[] standIn = [.. mdp.Predecessors.StateOf.Select((state, choice) => ways[state] < 0 ? choice : ways[state])];
        return policy.Substituting(mdp, standIn);
    }

    /// <summary>By state: whether an episode is over. Where more than the cost is counted, it goes on until the policy has settled in the tail.</summary>
    public static bool[] EndOfEpisodes(Policy policy)
    {
        var mdp = policy.Mdp;
        var hasEnded = mdp.Endings.HasEnded;
        if ((mdp.Process.Trackers.Count == 0 && mdp.Process.Labels.Count == 0) || FreeTail.ChoicesOf(mdp) is [])
            return hasEnded;

        var taken = new bool[mdp.ChoiceCount];
        foreach (var decision in policy.AllDecisions.AsSpan(0, policy.DecisionCount))
            taken[decision.Choice] = true;
        var graph = StateGraph.Of(mdp, taken);
        var isOver = new bool[mdp.StateCount];
        foreach (var state in Components.Of(graph).Closed(graph).SelectMany(states => states))
            isOver[state] = hasEnded[state];
        return isOver;
    }
}
