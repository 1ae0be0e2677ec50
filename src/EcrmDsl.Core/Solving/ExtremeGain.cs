using EcrmDsl.Graphs;
using EcrmDsl.Iterating;
using EcrmDsl.Models;

namespace EcrmDsl.Solving;

/// <summary>
/// Whether the best average is the least or the greatest amount is a question about the graph, which no rounded solve settles. It is
/// the least where some policy is sure to reach an end component that pays only that. It is the greatest where no end component
/// within reach pays less.
/// </summary>
internal static class ExtremeGain
{
    /// <summary>The same values, exact where they are extreme, and elsewhere strictly between the extremes.</summary>
    public static Iterate Settled(Mdp mdp, Iterate found, Work work)
    {
        var least = mdp.LeastCost;
        var greatest = mdp.GreatestCost;
        var values = (double[])found.StateValues.Clone();
        var errors = found.StateErrors is { } known
            ? (double[])known.Clone()
            : Array.ConvertAll(values, _ => found.ErrorBound);
        bool IsNear(double level) =>
            mdp.Start.Any(start => Math.Abs(values[start.State] - level) <= 2 * errors[start.State]);
        var isLeast = IsNear(least) ? CanStayAt(mdp, least, work) : null;
        var isGreatest = IsNear(greatest) ? MustStayAt(mdp, greatest, work) : null;
        if (isLeast is null && isGreatest is null)
            return found;

        for (var state = 0; state < values.Length; state++)
        {
            var isExtreme = isLeast?[state] == true || isGreatest?[state] == true || least == greatest;
            values[state] =
                isLeast?[state] == true ? least
                : isExtreme ? greatest
                : Math.Min(Math.Max(values[state], Math.BitIncrement(least)), Math.BitDecrement(greatest));
            errors[state] = isExtreme
                ? 0
                : errors[state] + Math.Abs(values[state] - found.StateValues[state]) + double.Epsilon;
        }

        return found with
        {
            StateValues = values,
            StateErrors = errors,
        };
    }

    private static bool[] CanStayAt(Mdp mdp, double level, Work work)
    {
        var components = MaximalEndComponents.Among(mdp, choice => mdp.MeanCost[choice] == level, work);
        var goal = Array.ConvertAll(components.Of, component => component >= 0);
        return Prob1.UnderSomePolicy(mdp, goal, new bool[goal.Length], cancellation: work.Cancellation).States;
    }

    private static bool[] MustStayAt(Mdp mdp, double level, Work work)
    {
        var inside = MaximalEndComponents.Among(mdp, _ => true, work).Inside;
        var paysLess = new bool[mdp.StateCount];
        foreach (var choice in Predecessors.Members(inside).Where(choice => mdp.MeanCost[choice] != level))
            paysLess[mdp.Predecessors.StateOf[choice]] = true;
        return Prob0.UnderEveryPolicy(mdp, paysLess, Prob0.Others(paysLess));
    }
}
