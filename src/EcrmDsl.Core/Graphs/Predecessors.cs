using System.Runtime.CompilerServices;
using EcrmDsl.Models;
using EcrmDsl.Numerics;

namespace EcrmDsl.Graphs;

/// <summary>A model's graph backwards. Each part is built when it is first needed.</summary>
internal sealed class Predecessors(Mdp mdp)
{
    private const int Ahead = 4;

    /// <summary>The state of each choice.</summary>
    public int[] StateOf => field ??= Owners();

    public Adjacency RowsInto =>
        field ??= Adjacency.Reversed(mdp.Rows.Count, mdp.Rows.Starts, mdp.Rows.AllValues, mdp.StateCount);

    public Adjacency ChoicesWith => field ??= Adjacency.Reversed(mdp.ChoiceCount, null, mdp.RowOf, mdp.Rows.Count);

    public Adjacency StatesInto => field ??= Reversed(StateGraph.Of(mdp));

    /// <summary>Goes backwards from some states, through each choice once. Where `enter` says so, it goes on from the choice's state.</summary>
    /// <param name="from">Where to begin.</param>
    /// <param name="enter">Hears of a choice.</param>
    /// <param name="seen">The rows that earlier calls have been through, and that need no second visit.</param>
    /// <param name="repeats">Whether it goes through a choice once for each of its next states instead.</param>
    [MethodImpl(Kernels.Hot)]
    public void Spread(IEnumerable<int> from, Func<int, bool> enter, bool[]? seen = null, bool repeats = false)
    {
        var waiting = new Growing<int>();
        foreach (var state in from)
            waiting.Add(state);
        if (waiting.Count == 0)
            return;

        var rowsInto = RowsInto;
        var choicesWith = ChoicesWith;
        var stateOf = StateOf;
        seen ??= new bool[mdp.Rows.Count];
        for (var next = 0; next < waiting.Count; next++)
        {
            // Each lookup needs the one before, so those of later states are asked for in stages.
            if (next + 4 * Ahead < waiting.Count)
            {
                Kernels.Prefetch(in rowsInto.Starts[waiting[next + 4 * Ahead]]);
                Kernels.Prefetch(in rowsInto.Items[Math.Max(rowsInto.Starts[waiting[next + 3 * Ahead] + 1] - 1, 0)]);
                foreach (var row in rowsInto[waiting[next + 2 * Ahead]])
                {
                    Kernels.Prefetch(in seen[row]);
                    Kernels.Prefetch(in choicesWith.Starts[row]);
                    Kernels.Prefetch(in choicesWith.Items[Math.Min(row, stateOf.Length - 1)]);
                    Kernels.Prefetch(in stateOf[Math.Min(row, stateOf.Length - 1)]);
                }
            }

            var state = waiting[next];
            for (var at = rowsInto.Starts[state + 1] - 1; at >= rowsInto.Starts[state]; at--)
            {
                var row = rowsInto.Items[at];
                foreach (var choice in seen[row] ? [] : choicesWith[row])
                {
                    if (enter(choice))
                        waiting.Add(stateOf[choice]);
                }

                seen[row] = !repeats;
            }
        }
    }

    /// <summary>Some states, and all that join them by a choice that may lead to one that has joined.</summary>
    /// <param name="from">The first states.</param>
    /// <param name="joins">Hears once of each such choice of a state that is still outside, after the state.</param>
    /// <param name="way">Gets the choice by which each state joined.</param>
    public bool[] Closure(bool[] from, Func<int, int, bool> joins, int[]? way = null) =>
        Grown((bool[])from.Clone(), joins, way, repeats: false);

    /// <summary>The same where it matters which next states have joined: `joins` hears of a choice, with all states so far, each time one more has.</summary>
    public bool[] Attractor(bool[] from, Func<int, bool[], bool> joins, int[]? way = null)
    {
        var reached = (bool[])from.Clone();
        return Grown(reached, (_, choice) => joins(choice, reached), way, repeats: true);
    }

    public static List<int> Members(bool[] states)
    {
        var members = new List<int>(states.AsSpan().Count(true));
        for (var state = 0; state < states.Length; state++)
        {
            if (states[state])
                members.Add(state);
        }

        return members;
    }

    private static Adjacency Reversed(Adjacency graph)
    {
        var (count, starts, next) = graph;
        return Adjacency.Reversed(count, starts, next, count);
    }

    private bool[] Grown(bool[] reached, Func<int, int, bool> joins, int[]? way, bool repeats)
    {
        var stateOf = StateOf;
        bool Enter(int choice)
        {
            var state = stateOf[choice];
            if (reached[state] || !joins(state, choice))
                return false;
            way?[state] = choice;
            return reached[state] = true;
        }

        Spread(Members(reached), Enter, null, repeats);
        return reached;
    }

    private int[] Owners()
    {
        var owners = Large.Uninitialized<int>(mdp.ChoiceCount);
        for (int state = 0, choice = 0; choice < owners.Length; choice++)
        {
            while (choice == mdp.FirstChoice[state + 1])
                state++;
            owners[choice] = state;
        }

        return owners;
    }
}
