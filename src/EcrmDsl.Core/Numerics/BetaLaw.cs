using MathNet.Numerics;

namespace EcrmDsl.Numerics;

internal static class BetaLaw
{
    /// <summary>By bisection, which stays exact where the density has no limit. Near 0 it bisects the logarithm, to keep the digits.</summary>
    public static double Quantile(double a, double b, double share)
    {
        if (share >= 1)
            return 1;
        var low = 0.0;
        var high = 1.0;
        void Split(double middle)
        {
            if (SpecialFunctions.BetaRegularized(a, b, middle) < share)
                low = middle;
            else
                high = middle;
        }

        for (var step = 0; step < 60; step++)
            Split((low + high) / 2);
        for (var step = 0; step < 60 && high < 1e-6; step++)
            Split(Math.Sqrt(Math.Max(low, GammaLaw.Smallest)) * Math.Sqrt(high));
        return high;
    }

    /// <summary>A binomial draw. Many trials are halved at their median uniform number, which has a beta law (Devroye 1986, X.4).</summary>
    public static double DrawBinomial(double trials, double chance, RandomStream random)
    {
        var hits = 0.0;
        while (trials > 500 && chance is > 0 and < 1)
        {
            var rank = Math.Ceiling(trials / 2);
            var median = Quantile(rank, trials + 1 - rank, random.NextDouble());
            (hits, trials, chance) =
                median < chance
                    ? (hits + rank, trials - rank, (chance - median) / (1 - median))
                    : (hits, rank - 1, chance / median);
        }

        for (var trial = 0; trial < trials && chance is > 0 and < 1; trial++)
            hits += random.NextDouble() < chance ? 1 : 0;
        return chance >= 1 ? hits + trials : hits;
    }

    /// <summary>The Clopper–Pearson interval for a probability, which misses it with a chance of at most `miss`, half on each side.</summary>
    public static Interval ClopperPearson(double hits, double trials, double miss) =>
        new(
            hits == 0 ? 0 : Quantile(hits, trials - hits + 1, miss / 2),
            hits == trials ? 1 : 1 - Quantile(trials - hits, hits + 1, miss / 2)
        );
}
