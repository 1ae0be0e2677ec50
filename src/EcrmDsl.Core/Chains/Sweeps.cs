using System.Numerics;
using System.Runtime.CompilerServices;
using EcrmDsl.Numerics;

namespace EcrmDsl.Chains;

/// <summary>
/// Solves x = b + γ M x up to a constant, by products with M alone, while that converges fast. With 32-bit weights it gains
/// about six digits, at two thirds of the memory traffic; whoever needs more solves again for the residual.
/// </summary>
internal sealed unsafe class Sweeps<T>(double discount, Work work)
    where T : unmanaged, IFloatingPointIeee754<T>
{
    private const int SweepsBeforeJudging = 8;
    private const int SweepsWorthWaitingFor = 80;
    private const int MostDirections = 16;

    /// <summary>With rows this long, combining earlier directions costs little beside a product.</summary>
    private const int LongRows = 24;

    private readonly List<double> spans = [];
    private (int Count, int[] Starts, int[] Columns, T[] Weights) chain;
    private T[] term = [];
    private T[] next = [];

    /// <summary>Writes x such that the residual spans about the target or less. False if the chain mixes too slowly for that.</summary>
    public bool Solve(
        (int Count, int[] Starts, int[] Columns, T[] Weights) rows,
        ReadOnlySpan<double> b,
        double target,
        double[] x
    )
    {
        var range = Interval.Of(b);
        var count = (chain = rows).Count;
        b.CopyTo(x);
        if (!(discount * range.Span > target))
            return true;
        if (term.Length < count)
        {
            term = Large.Uninitialized<T>(count + count / 8);
            next = Large.Uninitialized<T>(count + count / 8);
        }

        // Each sweep adds the next term of b + γMb + γ²M²b + …, and the term left out is the residual. Terms are in units of b's span.
        for (var i = 0; i < count; i++)
            term[i] = T.CreateTruncating((b[i] - range.Middle) / range.Span);
        target = Math.Max(target / range.Span, typeof(T) == typeof(float) ? 1e-7 : 1e-15);
        spans.Clear();
        spans.Add(1);
        for (var middle = 0.0; discount * spans[^1] > target; (term, next) = (next, term))
        {
            if (spans.Count > 3 && spans[^1] > 0.25 * spans[^3] && IsWorthCombining)
                return Combine(x, range.Span, target);
            if (Crawls(target))
                return false;
            var reached = Step(middle, x, range.Span);
            spans.Add(reached.Span);
            middle = reached.Middle;
        }

        return true;
    }

    /// <summary>Near γ = 1 the system is almost singular, and combinations could grow without bound.</summary>
    private bool IsWorthCombining => chain.Starts[chain.Count] >= (long)LongRows * chain.Count && discount <= 0.9999;

    private bool Crawls(double target)
    {
        if (spans.Count <= SweepsBeforeJudging)
            return false;
        var rate = Math.Log(spans[^1] / spans[^5]) / 4;
        var endsSoon = rate < 0 && Math.Log(target / spans[^1]) / rate < SweepsWorthWaitingFor;
        return !endsSoon || spans.Count > 3 * SweepsWorthWaitingFor;
    }

    /// <summary>Goes on by the combination of directions that leaves the least residual, constants aside (GCR).</summary>
    private bool Combine(double[] x, double unit, double target)
    {
        var residual = new double[chain.Count];
        var known = new List<(double[] Direction, double[] Product)>();
        Step(0, null, 0);
        for (var i = 0; i < residual.Length; i++)
            residual[i] = double.CreateTruncating(next[i]);
        RemoveMean(residual);
        for (var span = Interval.Of(residual).Span; span > target; span = Interval.Of(residual).Span)
        {
            spans.Add(span);
            if (spans.Count > MostDirections && Crawls(target))
                return false;
            var direction = new double[chain.Count];
            var product = new double[chain.Count];
            for (var i = 0; i < residual.Length; i++)
                direction[i] = double.CreateTruncating(term[i] = T.CreateTruncating(residual[i] / span));
            Step(0, null, 0);
            for (var i = 0; i < product.Length; i++)
                product[i] = direction[i] - double.CreateTruncating(next[i]);
            RemoveMean(product);
            foreach (var earlier in known)
            {
                var share = Kernels.Dot(product, earlier.Product) / Kernels.Dot(earlier.Product, earlier.Product);
                Kernels.AddScaled(earlier.Product, -share, product);
                Kernels.AddScaled(earlier.Direction, -share, direction);
            }

            var length = Kernels.Dot(residual, product) / Kernels.Dot(product, product);
            if (!double.IsFinite(length))
                return false;
            Kernels.AddScaled(direction, length * unit, x);
            Kernels.AddScaled(product, -length, residual);
            known.Add((direction, product));
            if (known.Count > MostDirections)
                known.RemoveAt(0);
        }

        return true;
    }

    private static void RemoveMean(double[] values)
    {
        var sum = 0.0;
        foreach (var value in values)
            sum += value;
        Interval.Shift(values, -sum / values.Length);
    }

    /// <summary>next = γ M (term − middle), which is also added to x. Gives its range.</summary>
    private Interval Step(double middle, double[]? x, double unit)
    {
        var gate = new Lock();
        var low = double.PositiveInfinity;
        var high = double.NegativeInfinity;
        Chunks.For(work, chain.Count, chain.Starts[chain.Count], (from, to) =>
        {
            var range = Step(from, to, T.CreateTruncating(middle), x, unit);
            lock (gate)
            {
                low = Math.Min(low, range.Low);
                high = Math.Max(high, range.High);
            }
        });
        return new(low, high);
    }

    [MethodImpl(Kernels.Hot)]
    private Interval Step(int from, int to, T middle, double[]? x, double unit)
    {
        var low = double.PositiveInfinity;
        var high = double.NegativeInfinity;
        var factor = T.CreateTruncating(discount);
        fixed (
            int* starts = chain.Starts,
                columns = chain.Columns
        )
        fixed (
            T* weights = chain.Weights,
                values = term,
                result = next
        )
        fixed (double* total = x)
        {
            for (nint row = from; row < to; row++)
            {
                result[row] =
                    factor * (Kernels.Product(columns, weights, starts[row], starts[row + 1], values) - middle);
                var value = double.CreateTruncating(result[row]);
                low = double.MinNative(low, value);
                high = double.MaxNative(high, value);
                if (total is not null)
                    total[row] += unit * value;
            }
        }

        return new(low, high);
    }
}
