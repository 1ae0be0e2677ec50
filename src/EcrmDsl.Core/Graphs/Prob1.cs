using EcrmDsl.Models;

namespace EcrmDsl.Graphs;

/// <summary>Where a goal is reached with probability 1. The graph alone settles it (Baier and Katoen, Principles of Model Checking, 10.6).</summary>
internal static class Prob1
{
    /// <summary>Prob1A, from the states of Prob0E. `way` gets, for each state that can miss the goal, a choice that leads nearer to those.</summary>
    public static bool[] UnderEveryPolicy(Mdp mdp, bool[] avoiding, bool[] passable, int[]? way = null) =>
        Prob0.UnderEveryPolicy(mdp, avoiding, passable, way);

    /// <summary>Prob1E, without entering a shunned state, and the choices that keep it so. `way` gets a proper policy for those states. With a `nature`, it is so whatever that picks.</summary>
    public static (bool[] States, bool[] Choices) UnderSomePolicy(
        Mdp mdp,
        bool[] goal,
        bool[] shunned,
        int[]? way = null,
        NatureGraph? nature = null,
        CancellationToken cancellation = default
    )
    {
        var backwards = mdp.Predecessors;
        var alive = Prob0.Others(shunned);
        var left = mdp.ChoiceCounts();
        var stateOf = backwards.StateOf;
        var safe = new bool[mdp.ChoiceCount];
        Array.Fill(safe, true);
        for (var lost = Predecessors.Members(shunned); ; )
        {
            cancellation.ThrowIfCancellationRequested();

            // A state without a safe choice is lost at once, which spares a round for each state of a long chain.
            backwards.Spread(lost, choice =>
            {
                if (!safe[choice])
                    return false;
                safe[choice] = false;
                var state = stateOf[choice];
                left[state]--;
                var dies = left[state] == 0 && alive[state] && !goal[state];
                alive[state] &= !dies;
                return dies;
            });
            var reaches = backwards.Closure(goal, (state, choice) => safe[choice] && alive[state], way);
            var forced = nature?.Attractor(goal, choice => safe[choice] && alive[stateOf[choice]], way);
            lost.Clear();
            for (var state = 0; state < alive.Length; state++)
            {
                reaches[state] &= forced?[state] != false;
                if (alive[state] && !reaches[state])
                    lost.Add(state);
                alive[state] &= reaches[state];
            }

            if (lost.Count == 0)
                return (alive, safe);
        }
    }
}
