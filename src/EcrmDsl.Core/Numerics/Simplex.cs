namespace EcrmDsl.Numerics;

/// <summary>A row of a linear program: its sum is at most the bound, or equal to it.</summary>
internal sealed record LinearRow(double[] Coefficients, double Bound, bool IsEquality = false);

/// <summary>A vertex of least cost.</summary>
/// <param name="X">Its coordinates.</param>
/// <param name="Duals">How the cost changes with each row's bound.</param>
/// <param name="Cost">Its cost.</param>
/// <param name="Basis">Its basic variables. The slack of row i is ~i.</param>
internal sealed record LinearOptimum(double[] X, double[] Duals, double Cost, int[] Basis);

/// <summary>
/// The two-phase simplex method on a dense tableau, for programs of up to a few hundred rows. The columns of a master program
/// grow nearly alike as it converges, so the tableau has twice the digits of its data.
/// </summary>
internal sealed class Simplex
{
    /// <summary>Rows are scaled to a largest coefficient of about 1, and then a number below this counts as 0.</summary>
    private const double Tolerance = 1e-23;

    private const int PivotsPerRow = 200;

    /// <summary>The columns are x, a slack for each row, the first phase's auxiliary variable, and the bound.</summary>
    private readonly TableauRow[] tableau;
    private readonly TableauRow reducedCosts;
    private readonly IReadOnlyList<LinearRow> rows;
    private readonly double[] rowScales;
    private readonly double costScale;
    private readonly int[] basis;
    private readonly int variables;

    private Simplex(double[] costs, IReadOnlyList<LinearRow> rows)
    {
        this.rows = rows;
        variables = costs.Length;
        basis = [.. Enumerable.Range(variables, rows.Count)];
        rowScales = [.. rows.Select(row => ScaleOf(row.Coefficients))];
        tableau = [.. rows.Select((row, i) => Scaled(row.Coefficients, rowScales[i]))];
        for (var i = 0; i < tableau.Length; i++)
        {
            tableau[i][variables + i] = 1;
            tableau[i][Bound] = rows[i].Bound * rowScales[i];
        }

        costScale = ScaleOf(costs);
        reducedCosts = Scaled(costs, costScale);
    }

    private int Auxiliary => variables + rows.Count;

    private int Bound => Auxiliary + 1;

    /// <summary>The least cost over x ≥ 0; null if no x fits, or there is no least.</summary>
    /// <param name="costs">One for each variable.</param>
    /// <param name="rows">The constraints.</param>
    /// <param name="start">The basis of a similar program, which saves most pivots.</param>
    public static LinearOptimum? Minimise(double[] costs, IReadOnlyList<LinearRow> rows, int[]? start = null)
    {
        var simplex = new Simplex(costs, rows);
        simplex.Install(start ?? []);
        return simplex.EnforceEqualities() && simplex.MakeFeasible() && simplex.Descend(simplex.reducedCosts)
            ? simplex.Optimum()
            : null;
    }

    /// <summary>A power of two, so that scaling rounds nothing.</summary>
    private static double ScaleOf(double[] coefficients)
    {
        var largest = coefficients.Length == 0 ? 0 : Interval.Of(coefficients).Magnitude;
        return largest > 1e-290 ? Math.ScaleB(1, -Math.ILogB(largest)) : 1;
    }

    private TableauRow Scaled(double[] coefficients, double scale)
    {
        var row = new TableauRow(Bound + 1);
        for (var j = 0; j < coefficients.Length; j++)
            row[j] = coefficients[j] * scale;
        return row;
    }

    /// <summary>The slack of an equality must stay 0, as must the auxiliary variable once it has left the basis.</summary>
    private bool MayEnter(int column) =>
        column < variables || (column < Auxiliary && !rows[column - variables].IsEquality);

    private void Install(int[] start)
    {
        var isTaken = new bool[tableau.Length];
        foreach (var slack in start.Where(variable => variable < 0 && ~variable < isTaken.Length))
            isTaken[~slack] = !rows[~slack].IsEquality;
        foreach (var column in start.Where(variable => variable >= 0))
        {
            var row = Largest(tableau.Length, i => isTaken[i] ? 0 : Math.Abs(tableau[i][column]));
            if (row < 0)
                continue;
            Pivot(row, column);
            isTaken[row] = true;
        }
    }

    /// <summary>Takes the slacks of equalities out of the basis. One that cannot leave belongs to a row that the others imply or contradict.</summary>
    private bool EnforceEqualities()
    {
        foreach (var row in Enumerable.Range(0, tableau.Length).Where(row => !MayEnter(basis[row])))
        {
            if (!PivotOut(row) && Math.Abs(tableau[row][Bound]) > Tolerance)
                return false;
        }

        return true;
    }

    /// <summary>The first phase: one auxiliary variable lifts all basic variables that are negative, and is then minimised.</summary>
    private bool MakeFeasible()
    {
        var worst = Largest(tableau.Length, i => -tableau[i][Bound]);
        if (worst < 0)
            return true;
        foreach (var row in tableau.Where(row => row[Bound] < 0))
            row[Auxiliary] = -1;
        var infeasibility = new TableauRow(Bound + 1) { [Auxiliary] = 1 };
        Pivot(worst, Auxiliary, infeasibility);
        Descend(infeasibility);

        var left = Array.IndexOf(basis, Auxiliary);
        if (left >= 0 && tableau[left][Bound] > Tolerance)
            return false;
        if (left >= 0)
            PivotOut(left);
        return true;
    }

    /// <summary>By Dantzig's rule, or by Bland's, which cannot cycle, while pivots gain nothing. False if the objective has no least value.</summary>
    private bool Descend(TableauRow objective)
    {
        var degenerate = 0;
        for (var pivots = 0; pivots < PivotsPerRow * tableau.Length; pivots++)
        {
            var isStalling = degenerate > tableau.Length;
            var entering = Entering(objective, isStalling);
            if (entering < 0)
                break;
            var leaving = Leaving(entering, isStalling);
            if (leaving < 0)
                return false;
            degenerate = tableau[leaving][Bound] > Tolerance ? 0 : degenerate + 1;
            Pivot(leaving, entering, objective);
        }

        return true;
    }

    private int Entering(TableauRow objective, bool takesFirst)
    {
        var entering = -1;
        var least = -Tolerance;
        for (var column = 0; column < Auxiliary && !(takesFirst && entering >= 0); column++)
        {
            if (objective[column] < least && MayEnter(column))
            {
                entering = column;
                least = objective[column];
            }
        }

        return entering;
    }

    /// <summary>The ratio test. Among rows that tie, the largest pivot is the most stable.</summary>
    private int Leaving(int entering, bool takesFirst)
    {
        var leaving = -1;
        var step = double.PositiveInfinity;
        for (var row = 0; row < tableau.Length; row++)
        {
            var entry = tableau[row][entering];
            if (entry <= Tolerance)
                continue;
            var ratio = Math.Max(0, tableau[row][Bound]) / entry;
            if (
                leaving < 0
                || ratio < step
                || (ratio == step && (takesFirst ? basis[row] < basis[leaving] : entry > tableau[leaving][entering]))
            )
            {
                leaving = row;
                step = ratio;
            }
        }

        return leaving;
    }

    private bool PivotOut(int row)
    {
        var column = Largest(Auxiliary, j => MayEnter(j) ? Math.Abs(tableau[row][j]) : 0);
        if (column >= 0)
            Pivot(row, column);
        return column >= 0;
    }

    private void Pivot(int row, int column, TableauRow? objective = null)
    {
        var pivotRow = tableau[row].Normalised(column);
        tableau[row] = pivotRow;
        basis[row] = column;
        foreach (var other in tableau)
        {
            if (other != pivotRow)
                other.Eliminate(column, pivotRow);
        }

        reducedCosts.Eliminate(column, pivotRow);
        objective?.Eliminate(column, pivotRow);
    }

    /// <summary>The index with the largest size above the tolerance, or −1.</summary>
    private static int Largest(int count, Func<int, double> sizeOf)
    {
        var best = -1;
        var largest = Tolerance;
        for (var i = 0; i < count; i++)
        {
            var size = sizeOf(i);
            if (size > largest)
            {
                best = i;
                largest = size;
            }
        }

        return best;
    }

    private LinearOptimum Optimum()
    {
        var x = new double[variables];
        for (var row = 0; row < tableau.Length; row++)
        {
            if (basis[row] < variables)
                x[basis[row]] = Math.Max(0, tableau[row][Bound]);
        }

        return new(
            x,
            [.. rowScales.Select((scale, i) => 0 - reducedCosts[variables + i] * scale / costScale)],
            0 - reducedCosts[Bound] / costScale,
            [
                .. basis
                    .Where(column => column != Auxiliary)
                    .Select(column => column < variables ? column : ~(column - variables)),
            ]
        );
    }
}
