using System.Runtime.CompilerServices;
using EcrmDsl.Numerics;

namespace EcrmDsl.Chains;

/// <summary>
/// Approximate LU factors of a diagonally dominant matrix (ILUT). Eliminating a node reroutes the probability that
/// passed through it, and a route that carries too little stays at its node instead. No probability is lost, so the
/// slowest modes of the chain, which stall every other method, are kept. The arrays are reused from one matrix to the next.
/// </summary>
internal sealed unsafe class IncompleteLu
{
    /// <summary>A route is dropped below this share of its row's diagonal.</summary>
    private const double Negligible = 0.015;

    /// <summary>Filling in costs the square of a row's length; past this mean, symmetric Gauss-Seidel stands in.</summary>
    private const int LongestFilledRows = 32;

    /// <summary>Pivots are taken least first, by a scan. A longer row sheds its small entries in any order.</summary>
    private const int LongestScan = 64;

    /// <summary>Factors with this many times the matrix's entries keep no more than the usual routes.</summary>
    private const int MostFill = 12;

    private readonly Growing<int> lowerEnds = new();
    private readonly Growing<int> lowerColumns = new();
    private readonly Growing<double> lower = new();
    private readonly Growing<int> upperEnds = new();
    private readonly Growing<int> upperColumns = new();
    private readonly Growing<double> upper = new();
    private readonly Growing<double> inverseDiagonal = new();
    private readonly Growing<int> pending = new();
    private readonly Growing<int> ahead = new();
    private readonly Growing<double> row = new();
    private readonly Growing<int> seenIn = new();

    /// <summary>A route this large is kept, whatever its row's diagonal.</summary>
    private double kept = double.PositiveInfinity;

    /// <summary>
    /// Where a chain goes fast round small loops and seldom leaves them, the ways out are all that matters, and each is negligible
    /// beside its diagonal. This keeps routes of their size from now on. False if there are none, or the factors are large already.
    /// </summary>
    public bool KeepSlowRoutes(Distributions<int> matrix)
    {
        if (
            lower.Count + upper.Count > MostFill * (long)matrix.Entries
            || matrix.Entries > (long)LongestFilledRows * matrix.Count
        )
            return false;
        var stride = 1 + matrix.Entries / 1000;
        var routes = Enumerable
            .Range(0, matrix.Entries / stride)
            .Select(i => -matrix.AllProbabilities[i * stride])
            .Where(route => route > 0)
            .Order()
            .ToList();
        if (
            routes.Count == 0
            || routes[routes.Count / 4] > 10 * Negligible
            || kept < 1e-3 * Negligible * routes[routes.Count / 4]
        )
            return false;
        kept = Math.Min(kept / 10, Negligible * routes[routes.Count / 4]);
        return true;
    }

    /// <summary>L has the pivots on its diagonal and U has ones; neither diagonal is among the entries.</summary>
    [MethodImpl(Kernels.Hot)]
    public void Factor(Distributions<int> matrix, Work work)
    {
        var size = matrix.Count;
        var fills = matrix.Entries <= (long)LongestFilledRows * matrix.Count;
        lowerColumns.Count = lower.Count = upperColumns.Count = upper.Count = 0;
        lowerColumns.Reserve(matrix.Entries);
        upperColumns.Reserve(matrix.Entries);
        lower.Reserve(matrix.Entries);
        upper.Reserve(matrix.Entries);
        seenIn.Renew(size).Fill(-1);
        row.Renew(size).Clear();
        fixed (
            int* lowerEnd = lowerEnds.Renew(size + 1),
                upperEnd = upperEnds.Renew(size + 1),
                seen = seenIn.Span
        )
        fixed (
            int* left = pending.Renew(size + 1),
                right = ahead.Renew(size + 1)
        )
        fixed (
            double* entries = row.Span,
                inverse = inverseDiagonal.Renew(size)
        )
        {
            lowerEnd[0] = upperEnd[0] = 0;
            for (var i = 0; i < size; i++)
            {
                if (i % 256 == 0)
                    work.Cancellation.ThrowIfCancellationRequested();
                var lefts = 0;
                var rights = 0;
                seen[i] = i;

                // Adds to the row, and lists a new column on its side of the diagonal, without a branch.
                [MethodImpl(MethodImplOptions.AggressiveInlining)]
                static void Add(
                    int i,
                    int column,
                    double entry,
                    double* entries,
                    int* seen,
                    int* left,
                    int* right,
                    ref int lefts,
                    ref int rights
                )
                {
                    var isNew = seen[column] != i ? 1 : 0;
                    var isLeft = column < i ? 1 : 0;
                    seen[column] = i;
                    left[lefts] = column;
                    right[rights] = column;
                    entries[column] += entry;
                    lefts = lefts + (isNew & isLeft);
                    rights = rights + (isNew & ~isLeft);
                }

                for (var at = matrix.Starts[i]; at < matrix.Starts[i + 1]; at++)
                    Add(
                        i,
                        matrix.AllValues[at],
                        matrix.AllProbabilities[at],
                        entries,
                        seen,
                        left,
                        right,
                        ref lefts,
                        ref rights
                    );
                var cap = lower.Count + upper.Count > MostFill * (long)matrix.Entries ? double.PositiveInfinity : kept;
                var least = fills ? Math.Min(cap, Negligible * entries[i]) : 0;
                while (lefts > 0)
                {
                    var first = long.MaxValue;
                    var isOrdered = fills && (lefts <= LongestScan || -entries[left[lefts - 1]] >= least);
                    for (var k = isOrdered ? 0 : lefts - 1; k < lefts; k++)
                    {
                        var lead = ((long)left[k] << 32) + k - first;
                        first += lead & (lead >> 63);
                    }

                    var pivot = (int)(first >> 32);
                    var entry = entries[first >> 32];
                    left[(int)first] = left[--lefts];
                    entries[pivot] = 0;
                    seen[pivot] = -1;
                    if (-entry < least)
                    {
                        entries[i] += entry;
                        continue;
                    }

                    lowerColumns.Add(pivot);
                    lower.Add(entry);
                    for (var at = upperEnd[pivot]; fills && at < upperEnd[pivot + 1]; at++)
                        Add(i, upperColumns[at], -entry * upper[at], entries, seen, left, right, ref lefts, ref rights);
                }

                inverse[i] = KeepUpper(
                    entries,
                    i,
                    new(right, rights),
                    fills ? Math.Min(cap, Negligible * entries[i]) : 0
                );
                lowerEnd[i + 1] = lower.Count;
                upperEnd[i + 1] = upper.Count;
            }
        }
    }

    /// <summary>Moves the row's entries right of the diagonal into U, or into the diagonal if they are small. Gives the pivot's inverse.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double KeepUpper(double* entries, int i, ReadOnlySpan<int> columns, double least)
    {
        var keptColumns = upperColumns.Extend(columns.Length);
        var keptEntries = upper.Extend(columns.Length);
        var count = 0;
        var diagonal = entries[i];
        foreach (var column in columns)
        {
            var isSmall = -entries[column] < least ? 1 : 0;
            keptColumns[count] = column;
            keptEntries[count] = entries[column];
            diagonal = diagonal + isSmall * entries[column];
            count = count + 1 - isSmall;
            entries[column] = 0;
        }

        entries[i] = 0;
        diagonal = 1 / diagonal;
        foreach (ref var entry in keptEntries[..count])
            entry *= diagonal;
        upperColumns.Count = upper.Count -= columns.Length - count;
        return diagonal;
    }

    /// <summary>z = (LU)⁻¹ r.</summary>
    [MethodImpl(Kernels.Hot)]
    public void Solve(ReadOnlySpan<double> r, Span<double> z)
    {
        fixed (
            int* ends = lowerEnds.Items,
                columns = lowerColumns.Items
        )
        fixed (
            double* entries = lower.Items,
                solved = z,
                inverse = inverseDiagonal.Items
        )
        {
            for (var i = 0; i < r.Length; i++)
            {
                var sum = r[i];
                for (nint at = ends[i], end = ends[i + 1]; at < end; at++)
                    sum -= entries[at] * solved[columns[at]];
                solved[i] = sum * inverse[i];
            }
        }

        fixed (
            int* ends = upperEnds.Items,
                columns = upperColumns.Items
        )
        fixed (
            double* entries = upper.Items,
                solved = z
        )
        {
            for (var i = r.Length - 1; i >= 0; i--)
            {
                var sum = solved[i];
                for (nint at = ends[i], end = ends[i + 1]; at < end; at++)
                    sum -= entries[at] * solved[columns[at]];
                solved[i] = sum;
            }
        }
    }
}
