using System.Runtime.CompilerServices;

namespace EcrmDsl.Numerics;

/// <summary>Risk measures of a finite distribution of costs. The costs are in ascending order.</summary>
internal static class Risk
{
    /// <summary>Less than this share of some probability, left over from handing it out, is rounding.</summary>
    public const double Crumb = 2e-15;

    /// <summary>Up to this many outcomes, picking out the worst one after another beats partitioning them.</summary>
    private const int Few = 12;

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
        var (i, above) = (costs.Length - 1, 0.0);
        while (i > 0 && (above += probabilities[i]) <= alpha * (1 + 1e-12))
            i--;
        return costs[i];
    }

    /// <summary>CVaR_α: the mean of the worst share α.</summary>
    public static double TailMean(ReadOnlySpan<double> costs, ReadOnlySpan<double> probabilities, double alpha)
    {
        var (i, left, sum) = (costs.Length - 1, alpha, 0.0);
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
        var (mean, range) = (Mean(costs, probabilities), Interval.Of(costs));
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
        var (low, high, ratio) = (-16.0, 10.0, (Math.Sqrt(5) - 1) / 2);
        var (left, right) = (At(high - ratio * (high - low)), At(low + ratio * (high - low)));
        for (var section = 0; section < sections; section++)
        {
            if (left < right)
                (high, right, left) = (low + ratio * (high - low), left, At(low + ratio * (1 - ratio) * (high - low)));
            else
                (low, left, right) = (
                    high - ratio * (high - low),
                    right,
                    At(high - ratio * (1 - ratio) * (high - low))
                );
        }

        return Math.Min(left, right);
    }

    /// <summary>
    /// Hands out some probability to the greatest costs first, each up to its room, and adds each share times a factor to the weights.
    /// It selects the cost at which the probability runs out, so nothing is sorted. `spare` has twice their length.
    /// </summary>
    [MethodImpl(Kernels.Hot)]
    public static void AddTail(
        ReadOnlySpan<double> costs,
        ReadOnlySpan<double> room,
        double mass,
        double factor,
        Span<double> weights,
        Span<double> spare
    )
    {
        var (length, crumb) = (costs.Length, Crumb * mass);
        costs.CopyTo(spare);
        room.CopyTo(spare[length..]);
        var edge = TailUnsorted(spare[..length], spare.Slice(length, length), mass - crumb).Edge;
        for (var i = 0; i < length; i++)
        {
            var share = costs[i] > edge ? room[i] : 0;
            (weights[i], mass) = (weights[i] + factor * share, mass - share);
        }

        for (var i = 0; i < length && mass > crumb; i++)
        {
            if (costs[i] == edge && (room[i] <= mass + crumb ? room[i] : mass) is var share)
                (weights[i], mass) = (weights[i] + factor * share, mass - share);
        }
    }

    /// <summary>
    /// CVaR of costs in any order, and the least cost in its tail. It scrambles both lists. A thin tail is picked out cost by cost.
    /// Otherwise each round settles the side of a pivot on which the tail's edge does not lie.
    /// </summary>
    [MethodImpl(Kernels.Hot)]
    public static (double Mean, double Edge) TailUnsorted(Span<double> costs, Span<double> probabilities, double alpha)
    {
        var (left, sum) = (alpha, 0.0);
        for (
            var picks =
                costs.Length <= Few ? Few
                : alpha * costs.Length < 4 ? 8
                : 0;
            picks > 0;
            picks--
        )
        {
            var worst = Kernels.IndexOfGreatest(costs);
            var cost = costs[worst];
            if (probabilities[worst] >= left || costs.Length == 1)
                return ((sum + left * cost) / alpha, cost);
            (sum, left) = (sum + probabilities[worst] * cost, left - probabilities[worst]);
            (costs[worst], probabilities[worst]) = (costs[^1], probabilities[costs.Length - 1]);
            costs = costs[..^1];
        }

        var random = new RandomStream(0, 0);
        while (true)
        {
            var (pivot, above, aboveSum, equal) = (costs[(int)(random.NextDouble() * costs.Length)], 0.0, 0.0, 0.0);
            for (var i = 0; i < costs.Length; i++)
            {
                var share = costs[i] > pivot ? probabilities[i] : 0;
                (above, aboveSum, equal) = (
                    above + share,
                    aboveSum + share * costs[i],
                    equal + (costs[i] == pivot ? probabilities[i] : 0)
                );
            }

            var (goesUp, kept) = (above > left, 0);
            for (var i = 0; i < costs.Length && (goesUp || above + equal < left); i++)
            {
                (costs[kept], probabilities[kept]) = (costs[i], probabilities[i]);
                kept += (goesUp ? costs[i] > pivot : costs[i] < pivot) ? 1 : 0;
            }

            if (kept == 0)
                return ((sum + aboveSum + (left - above) * pivot) / alpha, pivot);
            if (!goesUp)
                (sum, left) = (sum + aboveSum + equal * pivot, left - above - equal);
            costs = costs[..kept];
            probabilities = probabilities[..kept];
        }
    }
}
