using EcrmDsl.Diagnostics;
using EcrmDsl.Processes;

namespace EcrmDsl.Forecasting;

/// <summary>Probability that piles up at the end of a grid mostly stands for values beyond it, which the model has cut off.</summary>
internal static class GridEdge
{
    private const double LeastShare = 0.01;

    /// <summary>An edge has piled up if it holds so many times as much as the point beside it.</summary>
    private const double Excess = 1.5;

    /// <summary>Null if neither edge of a variable has. An edge at 0 is where an amount ends by itself.</summary>
    public static Diagnostic? Warning(
        StateSpace states,
        int variable,
        IEnumerable<(int State, double Chance)> law,
        string when
    )
    {
        var grid = states.Variables[variable];
        var shares = law.ToLookup(one => states.Value(one.State, variable), one => one.Chance);
        foreach (var (edge, inner) in new[] { (grid.High, grid.High - 1), (grid.Low, grid.Low + 1) })
        {
            var share = shares[edge].Sum();
            if (
                share >= LeastShare
                && share > Excess * shares[inner].Sum()
                && grid.Text(edge) != "0"
                && grid.High - grid.Low > 2
            )
                return new(
                    Severity.Warning,
                    "W311",
                    $"{Numbers.Percent(share, 2)} of the probability lies at the edge of the grid {when}, at {grid.Name}={grid.Text(edge)}",
                    "unless that is a true limit, widen the grid: no error bound covers what it cuts off"
                );
        }

        return null;
    }
}
