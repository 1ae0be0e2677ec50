namespace EcrmDsl.Numerics;

/// <summary>Risk measures of a finite distribution of costs. The costs are in ascending order.</summary>
internal static class Risk
{
    public static double Mean(ReadOnlySpan<double> costs, ReadOnlySpan<double> probabilities)
    {
        var mean = 0.0;
        for (var i = 0; i < costs.Length; i++)
            mean += probabilities[i] * costs[i];
        return mean;
    }

    /// <summary>VaR_α: the least cost that is exceeded with probability at most α.</summary>
    public static double ValueAtRisk(ReadOnlySpan<double> costs, ReadOnlySpan<double> probabilities, double alpha)
    {
        var i = costs.Length - 1;
        var above = 0.0;
        while (i > 0 && above + probabilities[i] <= alpha * (1 + 1e-12))
        {
            above += probabilities[i];
            i--;
        }
        return costs[i];
    }

    /// <summary>CVaR_α: the mean of the worst share α.</summary>
    public static double TailMean(ReadOnlySpan<double> costs, ReadOnlySpan<double> probabilities, double alpha)
    {
        var i = costs.Length - 1;
        var left = alpha;
        var sum = 0.0;
        for (; i > 0 && probabilities[i] < left; i--)
        {
            sum += probabilities[i] / alpha * costs[i];
            left -= probabilities[i];
        }

        return sum + left / alpha * costs[i];
    }

    /// <summary>log E[exp(βc)] / β, of costs in any order.</summary>
    public static double Entropic(double[] costs, double[] probabilities, double aversion)
    {
        var mean = Mean(costs, probabilities);
        var range = Interval.Of(costs);
        return aversion * range.Span < 1e-4
            ? mean + aversion / 2 * costs.Select((cost, i) => probabilities[i] * (cost - mean) * (cost - mean)).Sum()
            : range.High
                + Math.Log(costs.Select((cost, i) => probabilities[i] * Math.Exp(aversion * (cost - range.High))).Sum())
                    / aversion;
    }

    /// <summary>EVaR_α of one distribution, from its entropic values, by golden sections of log(1/β) about a scale.</summary>
    public static double Evar(Func<double, double> entropic, double alpha, double scale, int sections)
    {
        double At(double log) => entropic(1 / (scale * Math.Exp(log))) - scale * Math.Exp(log) * Math.Log(alpha);
        var low = -16.0;
        var high = 10.0;
        var ratio = (Math.Sqrt(5) - 1) / 2;
        var left = At(high - ratio * (high - low));
        var right = At(low + ratio * (high - low));
        for (var section = 0; section < sections; section++)
        {
            var width = high - low;
            if (left < right)
            {
                high = low + ratio * width;
                right = left;
                left = At(low + ratio * (1 - ratio) * width);
            }
            else
            {
                low = high - ratio * width;
                left = right;
                right = At(high - ratio * (1 - ratio) * width);
            }
        }

        return Math.Min(left, right);
    }
}
