using EcrmDsl.Diagnostics;
using EcrmDsl.Models;
using EcrmDsl.Processes;

namespace EcrmDsl.Formats.Arrays;

/// <summary>Hides the state of a model from arrays, and gives it the probabilities of observations by action and next state.</summary>
internal static class ObservationArray
{
    /// <summary>The name that stands for such arrays in the caller's memory.</summary>
    public const string Source = "<arrays with observations>";

    /// <summary>`actionOf` gives the model's number for each action of the arrays.</summary>
    public static Mdp Hiding(Mdp mdp, NumberArray array, OptionalArrays optional, int[] actionOf, Work work)
    {
        var states = mdp.StateCount;
        if (
            array.Shape is not [.. var lead, var rows, var count]
            || rows != states
            || count < 1
            || !(lead is [] || (lead is [var actions] && actions == actionOf.Length))
        )
            throw Fault(
                $"{array.ShapeText} must have the shape ({Numbers.Whole(actionOf.Length)}, {Numbers.Whole(states)}, N)",
                "its axes are the action, the next state and the observation; the first may be left out"
            );
        var names = optional.Names("observation_names", count)
            ?? [.. Enumerable.Range(0, count).Select(number => Numbers.Whole(number))];
        var chances = array.Numbers(work);
        var position = actionOf.Index().ToDictionary(one => one.Item, one => lead is [] ? 0 : one.Index);
        ArraySegment<double> Row(int action, int next) =>
            new(chances, (position[action] * states + next) * count, count);
        for (var choice = 0; choice < mdp.ChoiceCount; choice++)
        {
            foreach (var next in mdp.Rows.Values(mdp.RowOf[choice]))
            {
                var row = Row(mdp.ActionOf[choice], next);
                if (!(row.Min() >= 0 && Math.Abs(row.Sum() - 1) <= 1e-6))
                    throw Fault(
                        $"the observations when `{mdp.ActionName(choice)}` leads to state {mdp.StateName(next)} add up to {Numbers.Short(row.Sum())}, and the least is {Numbers.Short(row.Min())}",
                        "they must be probabilities that add up to 1"
                    );
            }
        }

        ObservedOutcome[] Outcomes(int state, int action) =>
            [
                .. from outcome in mdp.Outcomes(mdp.Process.ChoiceOf(state, action))
                from seen in Row(action, outcome.Next).Zip(names)
                where seen.First > 0
                select new ObservedOutcome(outcome.Probability * seen.First, outcome.Next, outcome.Cost, seen.Second),
            ];
        return mdp.Showing(new([0], _ => "") { Outcomes = Outcomes });
    }

    private static EcrmException Fault(string message, string hint) =>
        new(Diagnostic.Error("E520", message, hint).In(Source));
}
