using MathNet.Numerics;

namespace EcrmDsl.Numerics;

/// <summary>
/// Quantiles of the gamma law with shape a and scale 1. Near 0 its distribution function is about x^a / Γ(a + 1), so under a
/// small shape most quantiles are too small for a double, and only their logarithms tell them apart.
/// </summary>
internal static class GammaLaw
{
    /// <summary>Stands for any smaller positive number.</summary>
    public const double Smallest = 1e-300;

    /// <summary>Below this, a few terms of the power series give the distribution function.</summary>
    private const double SeriesLimit = 0.05;

    public static double Quantile(double shape, double share) =>
        Math.Max(Math.Exp(LogQuantile(shape, share)), Smallest);

    public static double LogQuantile(double shape, double share)
    {
        var leading = (Math.Log(share) + SpecialFunctions.GammaLn(shape + 1)) / shape;
        if (leading < Math.Log(SeriesLimit))
            return FromSeries(shape, leading);
        return Math.Log(
            shape < 1 ? ByBisection(shape, share) : SpecialFunctions.GammaLowerRegularizedInv(shape, share)
        );
    }

    /// <summary>
    /// The distribution function is x^a S(x) / Γ(a + 1), with S(x) = 1 + a Σ (−x)^k / (k! (a + k)) over k ≥ 1. So log x is the
    /// fixed point of `leading` − log S(x) / a, and each iteration shrinks its error by a factor of about x.
    /// </summary>
    private static double FromSeries(double shape, double leading)
    {
        var logarithm = leading;
        for (var iteration = 0; iteration < 14; iteration++)
        {
            var x = Math.Exp(logarithm);
            var power = 1.0;
            var sum = 0.0;
            for (var k = 1; k <= 10; k++)
            {
                power *= -x / k;
                sum += power / (shape + k);
            }

            logarithm = leading - Math.Log(1 + shape * sum) / shape;
        }

        return logarithm;
    }

    /// <summary>With a shape below 1, the chance of exceeding 50 is less than the spacing of doubles near 1.</summary>
    private static double ByBisection(double shape, double share)
    {
        var low = SeriesLimit;
        var high = 50.0;
        for (var step = 0; step < 60; step++)
        {
            var middle = (low + high) / 2;
            if (SpecialFunctions.GammaUpperRegularized(shape, middle) > 1 - share)
                low = middle;
            else
                high = middle;
        }

        return high;
    }
}
