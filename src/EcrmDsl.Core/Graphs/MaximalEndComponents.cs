using System.Runtime.CompilerServices;
using EcrmDsl.Chains;
using EcrmDsl.Models;
using EcrmDsl.Numerics;

namespace EcrmDsl.Graphs;

/// <summary>The largest sets of states within which some choices can keep the process for ever, visiting them all.</summary>
/// <param name="Of">Each state's component, or −1.</param>
/// <param name="Inside">By choice: whether it stays in its state's component.</param>
/// <param name="Count">The number of components.</param>
internal sealed record MaximalEndComponents(int[] Of, bool[] Inside, int Count)
{
    public static MaximalEndComponents None(Mdp mdp) =>
        new([.. Enumerable.Repeat(-1, mdp.StateCount)], new bool[mdp.ChoiceCount], 0);

    /// <summary>Drops the choices that can leave their strongly connected component, and splits only the components that lost one.</summary>
    [MethodImpl(Kernels.Hot)]
    public static MaximalEndComponents Among(Mdp mdp, Func<int, bool> usable, Work work)
    {
        var graph = mdp.Predecessors;
        var inside = new bool[mdp.ChoiceCount];
        var moves = new int[mdp.StateCount];
        var stateOf = graph.StateOf;
        var part = new int[moves.Length];
        var placeOf = new int[moves.Length];
        var seen = new bool[mdp.Rows.Count];
        var stays = new bool[inside.Length];
        for (var choice = 0; choice < inside.Length; choice++)
        {
            stays[choice] = mdp.Rows.Values(mdp.RowOf[choice]) is [var only] && only == stateOf[choice];
            inside[choice] = usable(choice);
            moves[stateOf[choice]] += inside[choice] && !stays[choice] ? 1 : 0;
        }

        // A state that can only stay where it is cannot lead back, so no choice into it is inside.
        var open = Enumerable.Range(0, moves.Length).ToArray();
        var unsettled = new HashSet<int>();
        bool Drop(int choice)
        {
            if (!inside[choice] || stays[choice])
                return false;
            inside[choice] = false;
            unsettled.Add(part[stateOf[choice]]);
            moves[stateOf[choice]]--;
            return moves[stateOf[choice]] == 0;
        }

        while (open.Length > 0)
        {
            work.Cancellation.ThrowIfCancellationRequested();
            if (Array.Exists(open, state => moves[state] > 0))
                graph.Spread(Array.FindAll(open, state => moves[state] == 0), Drop, seen);
            unsettled.Clear();
            var moving = Array.FindAll(open, state => moves[state] > 0);
            for (var place = 0; place < moving.Length; place++)
                placeOf[moving[place]] = place;
            var (order, ends) = Components.Of(StateGraph.Of(mdp, inside, moving, placeOf));

            // A component is named after its first state.
            Array.ForEach(open, state => part[state] = state);
            for (int component = 0, first = 0; component < ends.Count; first = ends[component++])
            {
                foreach (var place in order.AsSpan(first..ends[component]))
                    part[moving[place]] = moving[order[first]];
            }

            foreach (var state in moving)
            {
                for (var choice = mdp.FirstChoice[state]; choice < mdp.FirstChoice[state + 1]; choice++)
                {
                    if (inside[choice] && !mdp.LeadsOnlyTo(choice, part, part[state]))
                        Drop(choice);
                }
            }

            open = Array.FindAll(moving, state => unsettled.Contains(part[state]));
        }

        var named = new Dictionary<int, int>();
        var of = new int[moves.Length];
        for (var state = 0; state < of.Length; state++)
        {
            var isIn = inside.AsSpan(mdp.FirstChoice[state]..mdp.FirstChoice[state + 1]).Contains(true);
            of[state] =
                !isIn ? -1
                : named.TryAdd(part[state], named.Count) ? named.Count - 1
                : named[part[state]];
        }

        return new(of, inside, named.Count);
    }
}
