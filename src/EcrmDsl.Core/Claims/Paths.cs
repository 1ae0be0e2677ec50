using EcrmDsl.Graphs;
using EcrmDsl.Models;

namespace EcrmDsl.Claims;

/// <summary>Shortest ways to a state. A factored process is not listed for them.</summary>
internal static class Paths
{
    /// <summary>A factored process can have far more transitions than a search could follow.</summary>
    public static long MostMoves(Mdp mdp) => mdp.Process.Factored is null ? long.MaxValue : 20_000_000;

    public static int[] NextStates(Mdp mdp, int choice) =>
        mdp.Process.Listed is { IsMade: false }
            ? Array.ConvertAll(mdp.Cost.Joint(mdp.StateOf(choice), mdp.ActionOf[choice]), outcome => outcome.Next)
            : mdp.Rows.Values(mdp.RowOf[choice]).ToArray();

    /// <summary>By any actions. It is null if the search gave up.</summary>
    public static List<(int State, string? Action)>? To(Mdp mdp, int goal, Work work)
    {
        IEnumerable<(string, int)> Moves(int state) =>
            mdp.IsTerminal(state)
                ? []
                : mdp.Choices(state)
                    .SelectMany(choice => NextStates(mdp, choice).Select(next => (mdp.ActionName(choice), next)));

        var search = new BreadthFirstSearch<int>(mdp.Start.Select(start => start.State), Moves)
        {
            MostMoves = MostMoves(mdp),
        };
        return search.PathTo(state => state == goal, work);
    }
}
