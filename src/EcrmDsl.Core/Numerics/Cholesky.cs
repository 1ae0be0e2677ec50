namespace EcrmDsl.Numerics;

/// <summary>The factor of a symmetric positive semi-definite matrix plus a damping on its diagonal.</summary>
internal sealed class Cholesky
{
    private readonly double[] lower;
    private readonly int size;

    /// <summary>Takes over a square matrix, of which only the lower triangle is read.</summary>
    public Cholesky(double[] matrix, int size, double damping)
    {
        lower = matrix;
        this.size = size;
        for (var i = 0; i < size; i++)
        {
            var row = lower.AsSpan(i * size, i + 1);
            for (var j = 0; j < i; j++)
                row[j] = (row[j] - Kernels.Dot(row[..j], lower.AsSpan(j * size, j))) / lower[j * size + j];
            row[i] = Math.Sqrt(Math.Max(row[i] + damping - Kernels.Dot(row[..i], row[..i]), damping));
        }
    }

    /// <summary>Solves in place for several right sides, laid out as a table with a row per unknown.</summary>
    public void Solve(Span<double> sides)
    {
        var width = sides.Length / size;
        for (var i = 0; i < size; i++)
        {
            for (var j = 0; j < i; j++)
                Subtract(sides, width, j, lower[i * size + j], i);
            Divide(sides.Slice(i * width, width), lower[i * size + i]);
        }

        for (var i = size - 1; i >= 0; i--)
        {
            Divide(sides.Slice(i * width, width), lower[i * size + i]);
            for (var j = 0; j < i; j++)
                Subtract(sides, width, i, lower[i * size + j], j);
        }
    }

    private static void Subtract(Span<double> sides, int width, int source, double factor, int target)
    {
        if (width == 1)
            sides[target] -= factor * sides[source];
        else if (factor != 0)
            Kernels.AddScaled(sides.Slice(source * width, width), -factor, sides.Slice(target * width, width));
    }

    private static void Divide(Span<double> values, double by)
    {
        foreach (ref var value in values)
            value /= by;
    }
}
