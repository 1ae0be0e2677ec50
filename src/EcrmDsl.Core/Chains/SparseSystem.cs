using System.Runtime.CompilerServices;

namespace EcrmDsl;

/// <summary>
/// A diagonally dominant system A x = b with its incomplete LU factors, ILU(0). Its arrays are reused from one
/// component to the next.
/// </summary>
internal sealed unsafe class SparseSystem
{
    /// <summary>Factoring costs the square of a row's length; past this mean, symmetric Gauss-Seidel stands in.</summary>
    private const int LongestFactoredRows = 32;

    private readonly Growing<int> starts = new();
    private readonly Growing<int> diagonals = new();
    private readonly Growing<int> columns = new();
    private readonly Growing<double> entries = new();
    private readonly Growing<double> factors = new();
    private readonly Growing<double> rightSide = new();

    public int Size => rightSide.Count;

    public ReadOnlySpan<double> RightSide => rightSide.Span;

    public void Clear()
    {
        starts.Count = diagonals.Count = columns.Count = entries.Count = rightSide.Count = 0;
        starts.Add(0);
    }

    public void Add(int column, double entry)
    {
        columns.Add(column);
        entries.Add(entry);
    }

    public void EndRow(double diagonal, double known)
    {
        var (row, start) = (Size, starts[Size]);
        Add(row, diagonal);
        columns.Count = entries.Count = start + DistributionsBuilder<int>.SortAndMerge(columns.Span[start..], entries.Span[start..]);
        diagonals.Add(start + columns.Span[start..].IndexOf(row));
        starts.Add(columns.Count);
        rightSide.Add(known);
    }

    /// <summary>Afterwards L has a unit diagonal, and U's diagonal is stored inverted.</summary>
    [MethodImpl(Kernels.Hot)]
    public void Factor()
    {
        factors.Count = 0;
        factors.AddRange(entries.Span);
        var (lu, at, first, middle) = (factors.Items, columns.Items, starts.Items, diagonals.Items);
        var eliminates = entries.Count <= (long)LongestFactoredRows * Size;
        for (var row = 0; row < Size; row++)
        {
            for (var i = first[row]; i < middle[row]; i++)
            {
                var pivot = at[i];
                var factor = lu[i] *= lu[middle[pivot]];
                for (int j = i + 1, k = middle[pivot] + 1; eliminates && j < first[row + 1] && k < first[pivot + 1];)
                {
                    if (at[j] == at[k])
                        lu[j++] -= factor * lu[k++];
                    else if (at[j] < at[k])
                        j++;
                    else
                        k++;
                }
            }

            lu[middle[row]] = 1 / lu[middle[row]];
        }
    }

    /// <summary>z = (LU)⁻¹ r, and product = A z.</summary>
    [MethodImpl(Kernels.Hot)]
    public void PreconditionAndMultiply(double[] r, double[] z, double[] product)
    {
        var size = Size;
        fixed (int* at = columns.Items, first = starts.Items, middle = diagonals.Items)
        fixed (double* lu = factors.Items, solved = z)
        {
            for (var row = 0; row < size; row++)
            {
                var sum = r[row];
                for (nint i = first[row]; i < middle[row]; i++)
                    sum -= lu[i] * solved[at[i]];
                solved[row] = sum;
            }

            for (var row = size - 1; row >= 0; row--)
            {
                var sum = solved[row];
                for (nint i = first[row + 1] - 1; i > middle[row]; i--)
                    sum -= lu[i] * solved[at[i]];
                solved[row] = sum * lu[middle[row]];
            }
        }

        Multiply(z, product);
    }

    [MethodImpl(Kernels.Hot)]
    public void Multiply(double[] x, double[] product)
    {
        var size = Size;
        fixed (int* at = columns.Items, first = starts.Items)
        fixed (double* a = entries.Items, values = x)
        {
            for (var row = 0; row < size; row++)
            {
                var sum = 0.0;
                for (nint i = first[row]; i < first[row + 1]; i++)
                    sum += a[i] * values[at[i]];
                product[row] = sum;
            }
        }
    }
}
