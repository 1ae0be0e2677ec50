using System.Runtime.CompilerServices;
using EcrmDsl.Models;
using EcrmDsl.Numerics;

namespace EcrmDsl.Graphs;

/// <summary>Finds a proper policy: one that reaches a goal with probability 1.</summary>
internal static class ProperPolicy
{
    /// <summary>
    /// A choice for each state that can reach the goal by allowed choices, or −1. Shortest paths, with a step as long as the
    /// tries that it takes, favour likely progress: a policy that relies on luck can take too long for any arithmetic.
    /// </summary>
    [MethodImpl(Kernels.Hot)]
    public static int[] Towards(Mdp mdp, bool[] goal, Func<int, bool> allowed)
    {
        var rowsInto = mdp.Predecessors.RowsInto;
        var choicesWith = mdp.Predecessors.ChoicesWith;
        var stateOf = mdp.Predecessors.StateOf;
        var distance = new double[goal.Length];
        var way = new int[goal.Length];
        var settled = new bool[goal.Length];
        var progress = new double[mdp.Rows.Count];
        var settledSum = new double[mdp.Rows.Count];
        var queue = new PriorityQueue<int, double>();
        Array.Fill(way, -1);
        queue.EnqueueRange(Enumerable.Range(0, goal.Length).Where(state => goal[state]), 0);
        while (queue.TryDequeue(out var state, out var reached))
        {
            if (settled[state])
                continue;
            settled[state] = true;
            foreach (var row in rowsInto[state])
            {
                var probability = mdp.Rows.Probabilities(row)[mdp.Rows.Values(row).BinarySearch(state)];
                var length = (1 + (settledSum[row] += probability * reached)) / (progress[row] += probability);
                foreach (var choice in choicesWith[row])
                {
                    var from = stateOf[choice];
                    if (!settled[from] && !goal[from] && (way[from] < 0 || length < distance[from]) && allowed(choice))
                    {
                        way[from] = choice;
                        distance[from] = length;
                        queue.Enqueue(from, length);
                    }
                }
            }
        }

        return way;
    }

    /// <summary>In each end component, keeps the choices of some states, and leads the others to them from inside.</summary>
    public static void LeadTo(Mdp mdp, bool[] keeps, Func<int, bool> inside, int[] choices)
    {
        foreach (var (state, way) in Towards(mdp, keeps, inside).Index())
            choices[state] = way < 0 ? choices[state] : way;
    }
}
