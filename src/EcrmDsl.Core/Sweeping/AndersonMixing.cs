using EcrmDsl.Numerics;

namespace EcrmDsl.Sweeping;

/// <summary>
/// Anderson acceleration of x ← x + r(x). The step is the combination of the last few that would leave the least residual if r were
/// linear, which makes it GMRES for a settled policy. The history is kept in 32 bits, since no bound depends on where x came from.
/// </summary>
internal sealed class AndersonMixing
{
    private const int Block = 4096;
    private const double Damping = 1e-9;

    private readonly int length;
    private readonly Work work;

    /// <summary>The changes of r, and of x + r. The slot at `next` holds the last r and the last step, until the next r completes it.</summary>
    private readonly float[][] residualChanges;
    private readonly float[][] imageChanges;
    private readonly double[,] products;
    private readonly double[] sums;
    private int next;

    /// <summary>The complete slots; −1 before the first step.</summary>
    private int known = -1;

    public AndersonMixing(int length, int depth, Work work)
    {
        this.length = length;
        this.work = work;
        Residual = Large.Zeroed<float>(length);
        residualChanges = [.. Enumerable.Range(0, depth).Select(_ => Large.Zeroed<float>(length))];
        imageChanges = [.. Enumerable.Range(0, depth).Select(_ => Large.Zeroed<float>(length))];
        products = new double[depth, depth];
        sums = new double[depth];
    }

    /// <summary>The caller writes r here, in units of its choice.</summary>
    public float[] Residual { get; }

    private int Depth => sums.Length;

    private double LastSum { get; set; }

    public static double Bytes(double length, int depth) => sizeof(float) * length * (2 * depth + 1);

    public void Forget()
    {
        known = -1;
        next = 0;
    }

    /// <summary>Moves x, and gives its largest size.</summary>
    /// <param name="x">The point whose residual is written.</param>
    /// <param name="unit">What 1 in the residual stands for.</param>
    /// <param name="sum">The residual's sum.</param>
    /// <param name="level">If only differences between entries matter, one over their number; else 0.</param>
    /// <param name="share">The share of the step that is taken.</param>
    public double Step(double[] x, double unit, double sum, double level, double share)
    {
        known = Math.Min(known + 1, Depth);
        var weights = known == 0 ? [] : Weights(sum, level);
        next = known == 0 ? 0 : (next + 1) % Depth;
        LastSum = sum;
        return OverBlocks(1, (range, largest) =>
            {
                Span<float> step = stackalloc float[Block];
                step = step[..(range.End.Value - range.Start.Value)];
                var residual = Residual.AsSpan(range);
                ColumnKernels.Combine(residual, (float)(share - 1), residual, step);
                for (var slot = 0; slot < weights.Length; slot++)
                    ColumnKernels.Combine(step, (float)-weights[slot], imageChanges[slot].AsSpan(range), step);
                step.CopyTo(imageChanges[next].AsSpan(range));
                residual.CopyTo(residualChanges[next].AsSpan(range));
                ColumnKernels.AddWidened(step, unit, x.AsSpan(range));
                largest[0] = Math.Max(largest[0], Interval.Of(x.AsSpan(range)).Magnitude);
            })
            .Aggregate(0.0, (largest, part) => Math.Max(largest, part[0]));
    }

    /// <summary>Completes the newest slot, and solves the least-squares problem by its normal equations.</summary>
    private double[] Weights(double sum, double level)
    {
        var parts = OverBlocks(2 * known, (range, dots) =>
        {
            var residual = Residual.AsSpan(range);
            var change = residualChanges[next].AsSpan(range);
            ColumnKernels.Combine(residual, -1, change, change);
            ColumnKernels.Combine(imageChanges[next].AsSpan(range), 1, change, imageChanges[next].AsSpan(range));
            for (var slot = 0; slot < known; slot++)
            {
                dots[slot] += ColumnKernels.Dot(change, residualChanges[slot].AsSpan(range));
                dots[known + slot] += ColumnKernels.Dot(residual, residualChanges[slot].AsSpan(range));
            }
        });
        sums[next] = sum - LastSum;
        var weights = new double[known];
        for (var slot = 0; slot < known; slot++)
        {
            products[slot, next] = products[next, slot] =
                parts.Sum(dots => dots[slot]) - level * sums[slot] * sums[next];
            weights[slot] = parts.Sum(dots => dots[known + slot]) - level * sums[slot] * sum;
        }
        double[] scales =
        [
            .. Enumerable
                .Range(0, known)
                .Select(slot => products[slot, slot] > 0 ? 1 / Math.Sqrt(products[slot, slot]) : 0),
        ];
        double[] normal =
        [
            .. Enumerable
                .Range(0, known * known)
                .Select(at => products[at / known, at % known] * scales[at / known] * scales[at % known]),
        ];
        ColumnKernels.Multiply(scales, weights);
        new Cholesky(normal, known, Damping).Solve(weights);
        ColumnKernels.Multiply(scales, weights);
        return Array.TrueForAll(weights, weight => Math.Abs(weight) < 1e6) ? weights : [];
    }

    /// <summary>Runs a body on blocks that stay in the cache. Each chunk of them adds to some numbers of its own.</summary>
    private double[][] OverBlocks(int numbers, Action<Range, double[]> body)
    {
        var operations = (double)length * (known + 2);
        var size = Chunks.Size(length, operations / 4);
        var parts = new double[(int)(((long)length + size - 1) / size)][];
        Chunks.For(work, length, operations / 4, (from, to) =>
        {
            var own = parts[from / size] = new double[numbers];
            for (var first = from; first < to; first += Math.Min(Block, to - first))
                body(first..(first + Math.Min(Block, to - first)), own);
        });
        return parts;
    }
}
