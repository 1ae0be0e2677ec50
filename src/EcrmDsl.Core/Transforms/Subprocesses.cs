using System.Runtime.CompilerServices;
using EcrmDsl.Chains;
using EcrmDsl.Graphs;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Processes;

namespace EcrmDsl.Transforms;

/// <summary>Part of a model, as a model of its own with mean costs. Its last state stands for all that lies outside, and has ended.</summary>
/// <param name="Mdp">The part.</param>
/// <param name="Origin">For each of its choices, the choice of the whole; −1 for one that stops.</param>
internal sealed record Subprocess(Mdp Mdp, int[] Origin);

/// <summary>Cuts parts out of a model, each in time that depends on that part alone.</summary>
/// <param name="mdp">The model.</param>
/// <param name="merged">The states of each of these components become one state, without the choices inside it.</param>
internal sealed class Subprocesses(Mdp mdp, MaximalEndComponents merged)
{
    private readonly (int Part, int Node)[] nodeOf = new (int, int)[mdp.StateCount];
    private readonly (int Part, int Row, double Beyond)[] rowOf = new (int, int, double)[mdp.Rows.Count];
    private int part;

    /// <summary>A state's number in the last part.</summary>
    public int NodeOf(int state) => nodeOf[state].Node;

    /// <param name="states">The states to keep, with whole components.</param>
    /// <param name="keeps">The choices to keep; at least one for each state of the part.</param>
    /// <param name="costs">By choice.</param>
    /// <param name="beyond">By state: what it costs to leave the part for there.</param>
    /// <param name="stops">By component: the cost of one more choice, which leaves.</param>
    [MethodImpl(Kernels.Hot)]
    public Subprocess Of(
        ReadOnlySpan<int> states,
        bool[] keeps,
        double[] costs,
        double[]? beyond = null,
        double[]? stops = null
    )
    {
        var (members, count) = Number(states);
        var rows = new ChainBuilder();
        var first = new int[count + 2];
        var origin = new Growing<int>();
        var ownRows = new Growing<int>();
        var ownCosts = new Growing<double>();
        void Add(int choice, int row, double cost)
        {
            origin.Add(choice);
            ownRows.Add(row);
            ownCosts.Add(cost);
        }

        rows.Add(count, 1);
        rows.EndRow();
        for (var node = 0; node < count; first[++node] = origin.Count)
        {
            foreach (var place in members[node])
            {
                Prefetch(states, place);
                for (var choice = mdp.FirstChoice[states[place]]; choice < mdp.FirstChoice[states[place] + 1]; choice++)
                {
                    if (!keeps[choice] || merged.Inside[choice])
                        continue;
                    var (_, row, paid) = Row(mdp.RowOf[choice], rows, count, beyond);
                    Add(choice, row, costs[choice] + paid);
                }
            }

            var component = merged.Of[states[members[node][0]]];
            if (stops is not null && component >= 0)
                Add(-1, 0, stops[component]);
        }

        Add(-1, 0, 0);
        first[^1] = origin.Count;
        return new(
            new(Process.Bare(first, rows.Build(), ownRows.Span.ToArray(), ownCosts.Span.ToArray()))
            {
                Limits = mdp.Limits,
            },
            origin.Items
        );
    }

    /// <summary>The states may come in any order, so what later ones will look up is asked for in stages.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Prefetch(ReadOnlySpan<int> states, int place)
    {
        if (place + 16 >= states.Length)
            return;
        Kernels.Prefetch(in mdp.FirstChoice[states[place + 16]]);
        var choice = mdp.FirstChoice[states[place + 12]];
        Kernels.Prefetch(in mdp.RowOf[choice]);
        Kernels.Prefetch(in mdp.MeanCost[choice]);
        var row = mdp.RowOf[mdp.FirstChoice[states[place + 8]]];
        Kernels.Prefetch(in mdp.Rows.Starts[row]);
        Kernels.Prefetch(in rowOf[row]);
        mdp.Rows.Prefetch(mdp.RowOf[mdp.FirstChoice[states[place + 4]]]);
    }

    private (Adjacency Members, int Count) Number(ReadOnlySpan<int> states)
    {
        var nodes = new int[states.Length];
        var count = 0;
        var ofComponent = new Dictionary<int, int>();
        part++;
        for (var place = 0; place < nodes.Length; place++)
        {
            var component = merged.Of[states[place]];
            nodes[place] = component < 0 || ofComponent.TryAdd(component, count) ? count++ : ofComponent[component];
            nodeOf[states[place]] = (part, nodes[place]);
        }

        return (Adjacency.Reversed(nodes.Length, null, nodes, count), count);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private (int Part, int Row, double Beyond) Row(int row, ChainBuilder rows, int outside, double[]? beyond)
    {
        if (rowOf[row].Part == part)
            return rowOf[row];

        var paid = 0.0;
        for (var at = mdp.Rows.Starts[row]; at < mdp.Rows.Starts[row + 1]; at++)
        {
            var next = mdp.Rows.AllValues[at];
            var probability = mdp.Rows.AllProbabilities[at];
            rows.Add(nodeOf[next].Part == part ? nodeOf[next].Node : outside, probability);
            paid += nodeOf[next].Part == part || beyond is null ? 0 : probability * beyond[next];
        }

        rows.EndRow();
        return rowOf[row] = (part, rows.Count - 1, paid);
    }
}
