using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace EcrmDsl.Numerics;

/// <summary>The tail of some weighted costs in any order, by selection. Nothing is sorted or moved. With a sign of −1, it is the tail of the negated costs.</summary>
internal static unsafe class Tails
{
    /// <summary>Less than this share of some probability, left over from handing it out, is rounding.</summary>
    public const double Crumb = 2e-15;

    /// <summary>After this many guesses by interpolation, every other one is a cost that is still open, which skewed costs cannot mislead.</summary>
    private const int TrustedGuesses = 3;

    /// <summary>The mean of the worst costs that together have some weight, which is the CVaR, and the least cost among them.</summary>
    [MethodImpl(Kernels.Hot)]
    public static (double Mean, double Edge) Of(
        ReadOnlySpan<double> costs,
        ReadOnlySpan<double> weights,
        double mass,
        double sign = 1
    )
    {
        fixed (
            double* values = costs,
                room = weights[..costs.Length]
        )
        {
            // The edge lies from low to high. `upper` is the weight above high, and `lower` that from low up.
            var (lower, _, low, high) = Split(values, room, costs.Length, sign, double.NaN);
            var upper = 0.0;
            var sum = 0.0;
            for (var guess = 0; low < high && guess <= costs.Length; guess++)
            {
                var pivot =
                    guess < TrustedGuesses || guess % 2 == 0
                        ? high - (high - low) * ((mass - upper) / (lower - upper))
                        : Open(costs, sign, low, high, guess);
                var (above, total, least, rest) = Split(
                    values,
                    room,
                    costs.Length,
                    sign,
                    pivot >= low ? Math.Min(pivot, Math.BitDecrement(high)) : low
                );
                (low, lower, high, upper, sum) =
                    above >= mass ? (least, above, high, upper, sum) : (low, lower, rest, above, total);
            }

            return ((sum + (mass - upper) * high) / mass, high);
        }
    }

    /// <summary>Hands out some probability to the greatest costs first, each up to its room, and adds each share times a factor to a law.</summary>
    [MethodImpl(Kernels.Hot)]
    public static void Add(
        ReadOnlySpan<double> costs,
        ReadOnlySpan<double> room,
        double mass,
        double factor,
        Span<double> law,
        double sign = 1
    )
    {
        var crumb = Crumb * mass;
        var edge = Of(costs, room, mass - crumb, sign).Edge;
        for (var i = 0; i < costs.Length; i++)
        {
            var share = BitConverter.Int64BitsToDouble(
                BitConverter.DoubleToInt64Bits(room[i]) & -(sign * costs[i] > edge ? 1L : 0)
            );
            law[i] = law[i] + factor * share;
            mass = mass - share;
        }

        for (var i = 0; i < costs.Length && mass > crumb; i++)
        {
            if (sign * costs[i] == edge)
            {
                var share = room[i] <= mass + crumb ? room[i] : mass;
                law[i] = law[i] + factor * share;
                mass = mass - share;
            }
        }
    }

    /// <summary>Some cost from low to high, found from a place that differs with each guess.</summary>
    private static double Open(ReadOnlySpan<double> costs, double sign, double low, double high, int guess)
    {
        var first = (int)((uint)guess * 2654435761u % (uint)costs.Length);
        for (var tried = 0; tried < costs.Length; tried++)
        {
            var cost = sign * costs[(first + tried) % costs.Length];
            if (cost >= low && cost <= high)
                return cost;
        }

        return low;
    }

    /// <summary>Of the costs above a pivot: their weight, their weighted sum and the least; and the greatest of the others. With no pivot, all count on both sides.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static (double Weight, double Sum, double Least, double Greatest) Split(
        double* costs,
        double* weights,
        int count,
        double sign,
        double pivot
    )
    {
        var weight = 0.0;
        var sum = 0.0;
        var least = double.PositiveInfinity;
        var greatest = double.NegativeInfinity;
        var i = 0;
        if (Vector256.IsHardwareAccelerated && count >= 4)
        {
            var by = Vector256.Create(pivot);
            var far = Vector256.Create(double.PositiveInfinity);
            var weighed = Vector256<double>.Zero;
            var summed = Vector256<double>.Zero;
            var lows = far;
            var highs = -far;
            for (; i + 4 <= count; i += 4)
            {
                var cost = sign * Vector256.Load(costs + i);
                var isBelow = Vector256.LessThanOrEqual(cost, by);
                var share = Vector256.AndNot(Vector256.Load(weights + i), isBelow);
                weighed = weighed + share;
                summed = summed + Vector256.AndNot(share * cost, isBelow);
                lows = Vector256.MinNative(lows, Vector256.ConditionalSelect(isBelow, far, cost));
                highs = Vector256.MaxNative(
                    highs,
                    Vector256.ConditionalSelect(Vector256.GreaterThan(cost, by), -far, cost)
                );
            }

            var low = Vector128.MinNative(lows.GetLower(), lows.GetUpper());
            var high = Vector128.MaxNative(highs.GetLower(), highs.GetUpper());
            weight = Vector256.Sum(weighed);
            sum = Vector256.Sum(summed);
            least = double.MinNative(low[0], low[1]);
            greatest = double.MaxNative(high[0], high[1]);
        }

        for (; i < count; i++)
        {
            var cost = sign * costs[i];
            if (!(cost <= pivot))
            {
                weight = weight + weights[i];
                sum = sum + weights[i] * cost;
                least = double.MinNative(least, cost);
            }

            if (!(cost > pivot))
                greatest = double.MaxNative(greatest, cost);
        }

        return (weight, sum, least, greatest);
    }
}
