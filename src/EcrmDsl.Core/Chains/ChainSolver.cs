using EcrmDsl.Numerics;

namespace EcrmDsl.Chains;

/// <summary>
/// Solves x = b + γ M x for the chain M of a fixed policy. Sweeps serve while the chain mixes fast; once they are
/// seen to crawl, this and every later solve goes by <see cref="ComponentSolver"/>.
/// </summary>
internal sealed class ChainSolver(double discount, Work work)
{
    private const int MostRefinements = 8;

    private readonly Sweeps<double> sweeps = new(discount, work);
    private readonly ComponentSolver components = new(discount, work);

    public bool MixesSlowly { get; set; }

    /// <summary>Gives x, up to a constant, such that the residual b + γ M x − x spans about the target or less.</summary>
    public double[] Approximate(Distributions<int> chain, double[] b, double target)
    {
        var x = new double[b.Length];
        Approximate(chain, b, target, x);
        return x;
    }

    public void Approximate(Distributions<int> chain, ReadOnlySpan<double> b, double target, double[] x)
    {
        MixesSlowly =
            MixesSlowly
            || !sweeps.Solve((chain.Count, chain.Starts, chain.AllValues, chain.AllProbabilities), b, target, x);
        if (MixesSlowly)
            components.Solve(chain, b, target / 2, x);
    }

    /// <summary>Gives x with a proven bound on its error, at most the tolerance unless rounding forbids it.</summary>
    public (double[] Values, double ErrorBound) Certified(Distributions<int> chain, double[] b, double tolerance)
    {
        var x = new double[b.Length];
        var residual = (double[])b.Clone();
        var size = Interval.Of(b).Magnitude;
        var previous = double.PositiveInfinity;
        for (var round = 0; ; round++)
        {
            var range = Interval.Of(residual);
            var rounding = Kernels.Roundoff * (chain.Longest + 16) * (size + Interval.Of(x).Magnitude);
            var bound = (range.Span / 2 + rounding) / (1 - discount);
            if (
                bound <= tolerance
                || round == MostRefinements
                || (range.Span <= rounding && range.Span >= previous / 2)
            )
            {
                Interval.Shift(x, range.Middle / (1 - discount));
                return (x, bound);
            }

            previous = range.Span;
            Interval.Centre(residual);
            Kernels.AddScaled(Approximate(chain, residual, tolerance * (1 - discount) / 2), 1, x);
            Interval.Centre(x);
            Step(chain, b, x, residual);
            Kernels.AddScaled(x, -1, residual);
        }
    }

    private void Step(Distributions<int> chain, double[] b, double[] x, double[] result) =>
        Chunks.For(work, chain.Count, chain.Entries, (from, to) =>
        {
            Kernels.RowProducts(chain, from, to, x, result);
            for (var i = from; i < to; i++)
                result[i] = b[i] + discount * result[i];
        });
}
