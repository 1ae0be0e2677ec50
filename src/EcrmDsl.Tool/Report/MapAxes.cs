using EcrmDsl.Models;

namespace EcrmDsl.Tool.Report;

/// <summary>How two state variables lie on a map, so that an action called `right` or `up` moves that way on the page.</summary>
/// <param name="Across">The variable along the page; the other goes up it.</param>
/// <param name="RunsLeft">Whether it grows to the left.</param>
/// <param name="RunsDown">Whether the other grows downwards.</param>
internal sealed record MapAxes(int Across, bool RunsLeft, bool RunsDown)
{
    private static readonly Dictionary<string, (string Arrow, int Right, int Up)> Directions = new(
        StringComparer.OrdinalIgnoreCase
    )
    {
        ["up"] = ("↑", 0, 1),
        ["north"] = ("↑", 0, 1),
        ["down"] = ("↓", 0, -1),
        ["south"] = ("↓", 0, -1),
        ["left"] = ("←", -1, 0),
        ["west"] = ("←", -1, 0),
        ["right"] = ("→", 1, 0),
        ["east"] = ("→", 1, 0),
    };

    public int Upright => 1 - Across;

    public static string? Arrow(string action) => Direction(action).Arrow;

    public static MapAxes Of(Mdp mdp)
    {
        // Each choice with a direction votes with the way in which it moves each variable.
        var right = new double[2];
        var up = new double[2];
        for (var state = 0; state < mdp.StateCount; state++)
        {
            foreach (var choice in mdp.Choices(state).Where(choice => Arrow(mdp.ActionName(choice)) is not null))
            {
                var direction = Direction(mdp.ActionName(choice));
                var next = mdp.Rows.Values(mdp.RowOf[choice]);
                for (var i = 0; i < next.Length; i++)
                {
                    for (var variable = 0; variable < 2; variable++)
                    {
                        var move =
                            mdp.Rows.Probabilities(mdp.RowOf[choice])[i]
                            * mdp.States.Value(next[i], variable).CompareTo(mdp.States.Value(state, variable));
                        right[variable] += direction.Right * move;
                        up[variable] += direction.Up * move;
                    }
                }
            }
        }

        bool IsNamed(int variable, params string[] names) =>
            names.Contains(mdp.States.Variables[variable].Name, StringComparer.OrdinalIgnoreCase);
        var lead = Math.Abs(right[0]) + Math.Abs(up[1]) - Math.Abs(right[1]) - Math.Abs(up[0]);
        var across = lead > 0 || (lead == 0 && IsNamed(0, "x", "col", "column")) ? 0 : 1;

        // Without a direction, a row is counted from the top, as in a printed map.
        return new(
            across,
            right[across] < 0,
            up[1 - across] == 0 ? IsNamed(1 - across, "row", "r") : up[1 - across] < 0
        );
    }

    private static (string? Arrow, int Right, int Up) Direction(string action) =>
        Directions.GetValueOrDefault(action.Split('(', ')') is [_, var arguments, ""] ? arguments : action);
}
