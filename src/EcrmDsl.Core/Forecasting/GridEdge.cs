using EcrmDsl.Diagnostics;
using EcrmDsl.Processes;

namespace EcrmDsl.Forecasting;

/// <summary>Probability that piles up at the end of a grid mostly stands for values beyond it, which the model has cut off.</summary>
internal sealed class GridEdge(StateSpace states, int variable)
{
    private const double LeastShare = 0.01;

    /// <summary>An edge has piled up if it holds so many times as much as the point beside it.</summary>
    private const double Excess = 1.5;

    private ILookup<long, double>? atStart;
    private double most;

    /// <summary>About the largest pile so far; null if there was none.</summary>
    public Diagnostic? Warning { get; private set; }

    /// <summary>The first law is the start's. What began at an edge counts only if it is still there at last, and at 0 an amount ends by itself.</summary>
    public void Watch(IEnumerable<(int State, double Chance)> law, string when, bool isLast)
    {
        var grid = states.Variables[variable];
        var shares = law.ToLookup(one => states.Value(one.State, variable), one => one.Chance);
        atStart ??= shares;
        foreach (var (edge, inner) in new[] { (grid.High, grid.High - 1), (grid.Low, grid.Low + 1) })
        {
            var share = shares[edge].Sum();
            var isPile =
                share >= LeastShare + (isLast ? 0 : atStart[edge].Sum()) && share > Excess * shares[inner].Sum();
            if (!isPile || share <= most || grid.Text(edge) == "0" || grid.High - grid.Low <= 2)
                continue;
            most = share;
            Warning = new(
                Severity.Warning,
                "W311",
                $"{Numbers.Percent(share, 2)} of the probability lies at the edge of the grid {when}, at {grid.Name}={grid.Text(edge)}",
                "unless that is a true limit, widen the grid: no error bound covers what it cuts off"
            );
        }
    }
}
