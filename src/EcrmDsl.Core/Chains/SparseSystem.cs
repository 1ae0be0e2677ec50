using System.Runtime.CompilerServices;
using EcrmDsl.Numerics;

namespace EcrmDsl.Chains;

/// <summary>A diagonally dominant system A x = b, filled row by row. Its arrays are reused from one component to the next.</summary>
internal sealed class SparseSystem
{
    private readonly Growing<int> starts = new();
    private readonly Growing<int> columns = new();
    private readonly Growing<double> entries = new();
    private readonly Growing<double> rightSide = new();

    public ReadOnlySpan<double> RightSide => rightSide.Span;

    /// <summary>A, in the layout of a chain. A row may name a column more than once.</summary>
    public Distributions<int> Matrix() => new(rightSide.Count, starts.Items, columns.Items, entries.Items);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Clear()
    {
        starts.Count = columns.Count = entries.Count = rightSide.Count = 0;
        starts.Add(0);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Add(int column, double entry)
    {
        columns.Add(column);
        entries.Add(entry);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void EndRow(double diagonal, double known)
    {
        Add(rightSide.Count, diagonal);
        starts.Add(columns.Count);
        rightSide.Add(known);
    }
}
