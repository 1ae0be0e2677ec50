using System.Collections.ObjectModel;
using System.Globalization;
using EcrmDsl.Processes;

namespace EcrmDsl.Models;

/// <summary>What the names of states and actions do not show, and a policy takes along when it leaves its model.</summary>
/// <param name="Grids">The ascending points of each variable that takes any number between them. Null if only the states can tell.</param>
/// <param name="Arguments">The names of each action's arguments.</param>
internal sealed record Legend(
    IReadOnlyDictionary<string, double[]>? Grids,
    IReadOnlyDictionary<string, string[]> Arguments
)
{
    /// <summary>That of a table, or of a file from an earlier release.</summary>
    public static Legend None { get; } = new(null, ReadOnlyDictionary<string, string[]>.Empty);

    public static Legend Of(Mdp mdp)
    {
        var variables = mdp.States.Variables;
        var grids = variables
            .Where(variable => variable.IsGrid)
            .DistinctBy(variable => variable.ArrayName)
            .ToDictionary(variable => variable.ArrayName, variable => PointsOf([variable])!);

        // That there is no grid needs saying only where the states suggest one.
        var needsSaying = grids.Count > 0 || SuggestedGrids(variables).Count > 0;
        return new(needsSaying ? grids : null, mdp.Process.ArgumentNames);
    }

    /// <summary>The values of each variable that has only numbers, not all of them whole.</summary>
    public static Dictionary<string, double[]> SuggestedGrids(IEnumerable<StateVariable> variables)
    {
        var grids = new Dictionary<string, double[]>();
        var candidates = variables.Where(variable => variable.Labels is not null && variable.Name != "state");
        foreach (var cells in candidates.GroupBy(variable => variable.ArrayName))
        {
            if (PointsOf(cells) is { Length: > 1 } points && !Array.TrueForAll(points, double.IsInteger))
                grids[cells.Key] = points;
        }

        return grids;
    }

    /// <summary>Null if a value is no number.</summary>
    private static double[]? PointsOf(IEnumerable<StateVariable> cells)
    {
        var points = new SortedSet<double>();
        foreach (var cell in cells)
        {
            for (var value = cell.Low; value <= cell.High; value++)
            {
                var isNumber = double.TryParse(
                    cell.Text(value),
                    NumberStyles.Float,
                    CultureInfo.InvariantCulture,
                    out var point
                );
                if (!isNumber || !double.IsFinite(point))
                    return null;
                points.Add(point);
            }
        }

        return [.. points];
    }
}
