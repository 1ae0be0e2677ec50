using EcrmDsl.Numerics;

namespace EcrmDsl.Chains;

/// <summary>
/// The long-run average of b along a chain. In a closed class it lies between the least and the greatest entry of
/// b + Mx − x, whatever x is, also if the class is periodic. Any other node has the mean over the classes that it falls into.
/// </summary>
internal static class LongRun
{
    /// <summary>Corrections to x are solved for under this discount, which makes their equations regular.</summary>
    public const double NearlyOne = 1 - 1.0 / (1 << 30);

    private const int MostRefinements = 12;

    public static (double[] Gains, double ErrorBound) Of(Distributions<int> chain, double[] b, Work work)
    {
        var classes = Components.Of(chain).Closed(chain);
        var gains = new double[b.Length];
        var isRecurrent = new bool[b.Length];
        var error = 0.0;
        var ranges = WithinClasses(chain, b, classes, work);
        foreach (var (nodes, range) in classes.Zip(ranges))
        {
            error = Math.Max(error, range.Span / 2);
            foreach (var node in nodes)
            {
                gains[node] = range.Middle;
                isRecurrent[node] = true;
            }
        }

        var hull = new Interval(ranges.Min(range => range.Low), ranges.Max(range => range.High));
        if (hull.Span <= 8 * error)
        {
            Array.Fill(gains, hull.Middle);
            return (gains, hull.Span / 2);
        }

        var falling = EndingChain.Of(chain, node => isRecurrent[node], work);
        var entering = new double[b.Length];
        Kernels.RowProducts(chain, 0, chain.Count, gains, entering);
        var (mixed, residual) = falling.Refined([.. entering.Select((gain, node) => isRecurrent[node] ? 0 : gain)]);
        Kernels.AddScaled(mixed, 1, gains);
        return (gains, error + Math.Min(hull.Span, residual * Interval.Of(falling.Steps()).High));
    }

    private static Interval[] WithinClasses(Distributions<int> chain, double[] b, List<int[]> classes, Work work)
    {
        var x = new double[b.Length];
        var ahead = new double[b.Length];
        var solver = new ChainSolver(NearlyOne, work);
        var ranges = new Interval[classes.Count];
        Array.Fill(ranges, new(double.NegativeInfinity, double.PositiveInfinity));
        for (var round = 0; ; round++)
        {
            Kernels.RowProducts(chain, 0, chain.Count, x, ahead);
            var d = new double[b.Length];
            var widest = 0.0;
            foreach (var (i, nodes) in classes.Index())
            {
                var own = Interval.Of(Array.ConvertAll(nodes, node => b[node] + ahead[node] - x[node]));
                var rounding =
                    Kernels.Roundoff * (chain.Longest + 8) * nodes.Max(node => Math.Abs(b[node]) + Math.Abs(x[node]));
                ranges[i] = new(
                    Math.Max(ranges[i].Low, own.Low - rounding),
                    Math.Min(ranges[i].High, own.High + rounding)
                );
                if (own.Span <= 2 * rounding)
                    continue;
                widest = Math.Max(widest, own.Span);
                foreach (var node in nodes)
                    d[node] = b[node] + ahead[node] - x[node] - own.Middle;
            }

            if (widest == 0 || round == MostRefinements)
                return ranges;
            var change = solver.Approximate(chain, d, widest * 1e-7);
            foreach (var nodes in classes)
            {
                var level = change[nodes[0]];
                foreach (var node in nodes)
                    x[node] += change[node] - level;
            }
        }
    }
}
