using System.Numerics;

namespace EcrmDsl.Numerics;

/// <summary>A row of a linear program: its sum is at most the bound, or equal to it.</summary>
internal sealed record LinearRow(double[] Coefficients, double Bound, bool IsEquality = false);

/// <summary>A vertex of least cost, with how the cost changes with each row's bound.</summary>
internal sealed record LinearOptimum(double[] X, double[] Duals, double Cost);

/// <summary>
/// The two-phase simplex method for programs of a few rows, with Bland's rule. It pivots in whole numbers (Edmonds and Bareiss),
/// so it is exact and needs no tolerance, however nearly alike the columns are.
/// </summary>
internal sealed class Simplex
{
    /// <summary>The rows, then the cost, then the cost of the first phase. The columns are x, the slacks, the artificials and the bound.</summary>
    private readonly BigInteger[][] tableau;
    private readonly int[] basis;
    private readonly int artificial;
    private BigInteger determinant = 1;

    private Simplex(BigInteger[][] tableau, int artificial) =>
        (this.tableau, this.artificial, basis) = (
            tableau,
            artificial,
            [.. Enumerable.Range(artificial, tableau.Length - 2)]
        );

    /// <summary>The least cost over x ≥ 0; null if no x fits, or there is no least.</summary>
    public static LinearOptimum? Minimise(double[] costs, IReadOnlyList<LinearRow> rows)
    {
        var (n, m) = (costs.Length, rows.Count);
        var (tableau, exponents) = (new BigInteger[m + 2][], new int[m + 1]);
        for (var i = 0; i < tableau.Length; i++)
            tableau[i] = new BigInteger[n + 2 * m + 1];
        int Sign(int row) => rows[row].Bound < 0 ? -1 : 1;
        foreach (var (i, row) in rows.Index())
        {
            (var whole, exponents[i]) = BigFloat.AsIntegers(
                row.Coefficients.Append(row.Bound).Select(value => Sign(i) * value)
            );
            whole.AsSpan(0, n).CopyTo(tableau[i]);
            (tableau[i][n + i], tableau[i][^1]) = (row.IsEquality ? 0 : Sign(i), whole[n]);
            for (var j = 0; j < tableau[i].Length; j++)
                tableau[m + 1][j] -= tableau[i][j];
            tableau[i][n + m + i] = 1;
        }

        (var wholeCosts, exponents[m]) = BigFloat.AsIntegers(costs);
        wholeCosts.CopyTo(tableau[m], 0);
        var simplex = new Simplex(tableau, n + m);
        if (!simplex.Descend(m + 1) || !tableau[m + 1][^1].IsZero || !simplex.Descend(m))
            return null;

        double Ratio(BigInteger above, int exponent) =>
            new BigFloat(above, exponent).Over(new(simplex.determinant, 0), 64).ToDouble();
        return new(
            [
                .. Enumerable
                    .Range(0, n)
                    .Select(j => Array.IndexOf(simplex.basis, j) is >= 0 and var i ? Ratio(tableau[i][^1], 0) : 0),
            ],
            [
                .. Enumerable
                    .Range(0, m)
                    .Select(i => Ratio(-Sign(i) * tableau[m][n + m + i], exponents[m] - exponents[i])),
            ],
            Ratio(-tableau[m][^1], exponents[m])
        );
    }

    /// <summary>False if the cost in that row has no least value.</summary>
    private bool Descend(int cost)
    {
        while (Array.FindIndex(tableau[cost], 0, artificial, entry => entry.Sign < 0) is >= 0 and var entering)
        {
            var leaving = Leaving(entering, isFeasible: cost == basis.Length);
            if (leaving < 0)
                return false;
            Pivot(leaving, entering, cost + 1);
        }

        return true;
    }

    private int Leaving(int entering, bool isFeasible)
    {
        var leaving = -1;
        for (var i = 0; i < basis.Length; i++)
        {
            // An artificial that is still in the basis is 0, and must stay so.
            if (isFeasible && basis[i] >= artificial && !tableau[i][entering].IsZero)
                return i;
            if (
                tableau[i][entering].Sign > 0
                && (
                    leaving < 0
                    || (tableau[i][^1] * tableau[leaving][entering], basis[i]).CompareTo(
                        (tableau[leaving][^1] * tableau[i][entering], basis[leaving])
                    ) < 0
                )
            )
                leaving = i;
        }

        return leaving;
    }

    private void Pivot(int leaving, int entering, int rows)
    {
        if (tableau[leaving][entering].Sign < 0)
            tableau[leaving] = Array.ConvertAll(tableau[leaving], entry => -entry);
        var (row, pivot) = (tableau[leaving], tableau[leaving][entering]);
        for (var i = 0; i < rows; i++)
        {
            var (other, factor) = (tableau[i], tableau[i][entering]);
            for (var j = 0; i != leaving && j < row.Length; j++)
                other[j] =
                    other[j].IsZero && (factor.IsZero || row[j].IsZero)
                        ? other[j]
                        : (other[j] * pivot - factor * row[j]) / determinant;
        }

        (basis[leaving], determinant) = (entering, pivot);
    }
}
