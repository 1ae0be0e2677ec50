using EcrmDsl.Numerics;

namespace EcrmDsl.Requirements;

/// <summary>The best mix of some columns.</summary>
/// <param name="Mix">Its columns and their weights.</param>
/// <param name="Prices">What one more unit of each limit is worth.</param>
/// <param name="Cost">Its goal, or in the first phase its greatest excess.</param>
/// <param name="IsUnbounded">Whether its rays could improve it without limit.</param>
internal sealed record MasterOptimum(Mix Mix, double[] Prices, double Cost, bool IsUnbounded);

/// <summary>The linear program over the policies found so far: a row for each limit, and one that makes their chances add up to 1.</summary>
/// <param name="bounds">The most that each limit's sum may be.</param>
/// <param name="scales">A size for the goal, and then for each limit.</param>
internal sealed class MasterProgram(double[] bounds, double[] scales)
{
    /// <summary>A ray changes some sum by about its scale, so this much of one is as good as no limit.</summary>
    private const double MostRayWeight = 1e15;

    private readonly List<Column> columns = [];
    private readonly HashSet<Column> basic = new(ReferenceEqualityComparer.Instance);
    private int[] basicSlacks = [];

    public bool HasPolicies => columns.Exists(column => !column.IsRay);

    public bool HasRays => columns.Exists(column => column.IsRay);

    public void Add(Column column) => columns.Add(column);

    public void Replace(Column old, Column fresh)
    {
        columns[columns.IndexOf(old)] = fresh;
        if (basic.Remove(old))
            basic.Add(fresh);
    }

    /// <summary>Columns that have not been used for long only slow the program down. Rays are few, and keep the prices where a bound exists.</summary>
    public void Prune()
    {
        var idle = columns.Where(column => !basic.Contains(column) && !column.IsRay).SkipLast(4 * bounds.Length + 2);
        columns.RemoveAll(idle.ToHashSet(ReferenceEqualityComparer.Instance).Contains);
    }

    /// <summary>The least goal; null if no mix meets the limits.</summary>
    /// <param name="tilt">The share by which each ray is made to look better, so that at the prices its loop strictly loses.</param>
    public MasterOptimum? Minimise(double tilt = 0) => Solve(seeksFeasible: false, tilt);

    /// <summary>The first phase: the least that the greatest excess can be, as a share of its limit's scale.</summary>
    public MasterOptimum? LeastExcess(double tilt = 0) => Solve(seeksFeasible: true, tilt);

    private MasterOptimum? Solve(bool seeksFeasible, double tilt)
    {
        // The last variable is the excess, which only the first phase may use.
        double[] Row(Func<Column, double> entry, double excess) =>
            [.. columns.Select(entry), seeksFeasible ? excess : 0];
        double Value(Column column, int sum) =>
            column.Values[sum] - (column.IsRay ? tilt * Math.Abs(column.Values[sum]) : 0);
        List<LinearRow> rows =
        [
            .. bounds.Select((bound, i) => new LinearRow(Row(column => Value(column, i + 1), -scales[i + 1]), bound)),
            new(Row(column => column.IsRay ? 0 : 1, 0), 1, IsEquality: true),
        ];
        if (HasRays)
            rows.Add(new(Row(column => column.IsRay ? 1 : 0, 0), MostRayWeight));
        int[] start = [.. Enumerable.Range(0, columns.Count).Where(j => basic.Contains(columns[j])), .. basicSlacks];
        if (Simplex.Minimise(Row(column => seeksFeasible ? 0 : Value(column, 0), 1), rows, start) is not { } best)
            return null;

        if (tilt == 0)
        {
            basic.Clear();
            basic.UnionWith(best.Basis.Where(j => j >= 0 && j < columns.Count).Select(j => columns[j]));
            basicSlacks = Array.FindAll(best.Basis, variable => variable < 0);
        }

        double[] prices = [.. best.Duals.Take(bounds.Length).Select(dual => Math.Max(0, -dual))];
        var rayWeight = columns.Select((column, j) => column.IsRay ? best.X[j] : 0).Sum();
        return new(Mix.Of(columns, best.X), prices, best.Cost, rayWeight > MostRayWeight / 2);
    }
}
