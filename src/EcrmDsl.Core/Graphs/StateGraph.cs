using System.Runtime.CompilerServices;
using EcrmDsl.Models;
using EcrmDsl.Numerics;

namespace EcrmDsl.Graphs;

/// <summary>Which states can follow which.</summary>
internal static class StateGraph
{
    /// <summary>Each successor once.</summary>
    /// <param name="mdp">The model.</param>
    /// <param name="usable">The choices that count; null for all.</param>
    /// <param name="states">Some states that those choices do not leave; null for all. The nodes are their places in this list.</param>
    /// <param name="placeOf">Those places, by state.</param>
    [MethodImpl(Kernels.Hot)]
    public static Adjacency Of(Mdp mdp, bool[]? usable = null, int[]? states = null, int[]? placeOf = null)
    {
        var count = states?.Length ?? mdp.StateCount;
        var starts = new int[count + 1];
        var lastFrom = new int[count];
        var successors = new Growing<int>();
        successors.Reserve(states is null ? mdp.Rows.Entries : 0);
        for (var node = 0; node < count; starts[++node] = successors.Count)
        {
            var state = states?[node] ?? node;
            for (var choice = mdp.FirstChoice[state]; choice < mdp.FirstChoice[state + 1]; choice++)
            {
                foreach (var next in usable?[choice] == false ? [] : mdp.Rows.Values(mdp.RowOf[choice]))
                {
                    var place = placeOf?[next] ?? next;
                    if (lastFrom[place] != node + 1)
                        successors.Add(place);
                    lastFrom[place] = node + 1;
                }
            }
        }

        return new(count, starts, successors.Items);
    }

    /// <summary>The states that the start can reach.</summary>
    public static bool[] Reached(Mdp mdp, bool[]? usable = null)
    {
        var reached = new bool[mdp.StateCount];
        var followed = new bool[mdp.Rows.Count];
        for (var waiting = new Stack<int>(mdp.Start.Select(start => start.State)); waiting.TryPop(out var state); )
        {
            for (var choice = mdp.FirstChoice[state]; !reached[state] && choice < mdp.FirstChoice[state + 1]; choice++)
            {
                if (usable?[choice] == false || followed[mdp.RowOf[choice]])
                    continue;
                followed[mdp.RowOf[choice]] = true;
                foreach (var next in mdp.Rows.Values(mdp.RowOf[choice]))
                    waiting.Push(next);
            }

            reached[state] = true;
        }

        return reached;
    }
}
