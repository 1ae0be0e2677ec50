using EcrmDsl.Ambiguity;
using EcrmDsl.Models;

namespace EcrmDsl.Graphs;

/// <summary>What the graph settles where nature may leave outcomes out, and so take away the way to the end.</summary>
internal sealed class NatureGraph(Mdp mdp, AmbiguitySets sets)
{
    private readonly int[] stateOf = mdp.Predecessors.StateOf;

    /// <summary>
    /// The states from which some usable choices may reach a goal or gain, whatever nature picks. To stall there, it would have to let
    /// the policy gain without limit. `way` gets a choice for each state that can force the goal itself.
    /// </summary>
    public bool[] Attractor(bool[] goal, Func<int, bool> usable, int[]? way = null)
    {
        bool Forces(int choice, bool[] states) =>
            usable(choice)
            && !sets.CanAvoid(choice, at => states[sets.Outcomes.Next[at]] || sets.Outcomes.Cost(choice, at) < 0);
        var direct = mdp.Predecessors.Attractor(goal, Forces, way);
        return mdp.LeastCost >= 0
            ? direct
            : mdp.Predecessors.Attractor(
                [.. direct.Select((isIn, state) => isIn || mdp.Choices(state).Any(choice => Forces(choice, direct)))],
                Forces
            );
    }

    /// <summary>Whether each of a choice's next states stays possible, whatever nature picks.</summary>
    public bool Keeps(int choice) =>
        !mdp
            .Rows.Values(mdp.RowOf[choice])
            .ToArray()
            .Any(next => sets.CanAvoid(choice, at => sets.Outcomes.Next[at] == next));

    /// <summary>The states in which nature can keep every policy from ever gaining.</summary>
    public bool[] Barren() => Prob0.Others(Attractor(new bool[mdp.StateCount], _ => true));

    /// <summary>By choice: whether nature and some policy together can go on from it for ever, among the open states and by some outcomes only.</summary>
    public bool[] Stalling(bool[] open, Func<int, int, bool> isBarred)
    {
        var left = mdp.ChoiceCounts();
        var stalls = new bool[mdp.ChoiceCount];
        bool Stalls(int choice, bool[] lost) =>
            !lost[stateOf[choice]] && sets.CanAvoid(choice, at => lost[sets.Outcomes.Next[at]] || isBarred(choice, at));
        var closed = Prob0.Others(open);
        for (var choice = 0; choice < stalls.Length; choice++)
            left[stateOf[choice]] -= (stalls[choice] = Stalls(choice, closed)) ? 0 : 1;
        mdp.Predecessors.Attractor(Array.ConvertAll(left, count => count == 0), (choice, lost) =>
        {
            if (!stalls[choice] || Stalls(choice, lost))
                return false;
            stalls[choice] = false;
            left[stateOf[choice]]--;
            return left[stateOf[choice]] == 0;
        });
        return stalls;
    }

    /// <summary>Those that can do so for nothing, within their strongly connected component.</summary>
    public bool[] StallingFreely(bool[] open)
    {
        var partOf = mdp.Components.PartOf;
        return Stalling(open, (choice, at) =>
            sets.Outcomes.Cost(choice, at) != 0 || partOf[sets.Outcomes.Next[at]] != partOf[stateOf[choice]]
        );
    }
}
