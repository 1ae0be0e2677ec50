using EcrmDsl.Models;

namespace EcrmDsl.Graphs;

/// <summary>
/// Where a goal is reached with probability 0, on paths through passable states. The graph alone settles it (Baier and Katoen,
/// Principles of Model Checking, 10.6).
/// </summary>
internal static class Prob0
{
    /// <summary>Prob0A. `way` gets, for each other state outside the goal, a choice that leads nearer to it.</summary>
    public static bool[] UnderEveryPolicy(Mdp mdp, bool[] goal, bool[] passable, int[]? way = null) =>
        Others(mdp.Predecessors.Closure(goal, (state, _) => passable[state], way));

    /// <summary>Prob0E. To take a marked choice counts as reaching the goal.</summary>
    public static bool[] UnderSomePolicy(Mdp mdp, bool[] goal, bool[] passable, bool[]? marked = null)
    {
        var left = mdp.ChoiceCounts();
        var forced = (bool[])goal.Clone();
        for (var choice = 0; choice < marked?.Length; choice++)
        {
            if (!marked[choice])
                continue;
            var state = mdp.Predecessors.StateOf[choice];
            left[state]--;
            forced[state] |= left[state] == 0;
        }

        // A state joins once the last of its choices is known to lead there.
        bool CountOff(int state, int choice)
        {
            if (!passable[state] || marked?[choice] == true)
                return false;
            left[state]--;
            return left[state] == 0;
        }

        return Others(mdp.Predecessors.Closure(forced, CountOff));
    }

    public static bool[] Others(bool[] states) => Array.ConvertAll(states, isIn => !isIn);
}
