using System.Runtime.CompilerServices;
using EcrmDsl.Numerics;
using EcrmDsl.Operators;

namespace EcrmDsl.Measures.Nested;

/// <summary>ρ = (1 − λ) E + λ CVaR_α.</summary>
internal readonly record struct MeanCvar(double Alpha, double Lambda) : IRiskMapping
{
    /// <summary>Up to this many outcomes, picking out the worst one after another beats partitioning them.</summary>
    private const int Few = 24;

    public double Roundings => 3;

    [MethodImpl(Kernels.Hot)]
    public double Value(Span<double> amounts, ReadOnlySpan<double> probabilities, double mean, Span<double> spare)
    {
        var (alpha, lambda, tail) = (Alpha, Lambda, 0.0);
        if (amounts.Length > Few)
        {
            probabilities.CopyTo(spare);
            return (1 - lambda) * mean + lambda * Risk.TailMeanUnsorted(amounts, spare, alpha);
        }

        for (var (left, taken) = (alpha, 0); left > 0; )
        {
            var worst = Worst(amounts);
            var share = ++taken == amounts.Length ? left : Math.Min(left, probabilities[worst]);
            (tail, left, amounts[worst]) = (
                tail + share / alpha * amounts[worst],
                left - share,
                double.NegativeInfinity
            );
        }

        return (1 - lambda) * mean + lambda * tail;
    }

    [MethodImpl(Kernels.Hot)]
    public void AdjustProbabilities(Span<double> amounts, ReadOnlySpan<double> probabilities, Span<double> weights)
    {
        var (alpha, lambda, left) = (Alpha, Lambda, Alpha);
        var order = amounts.Length <= Few ? [] : Enumerable.Range(0, amounts.Length).ToArray();
        if (order.Length > 0)
            amounts.Sort(order.AsSpan());
        for (var i = 0; i < weights.Length; i++)
            weights[i] = (1 - lambda) * probabilities[i];
        for (var i = amounts.Length - 1; i >= 0 && left > 1e-15 * alpha; i--)
        {
            var worst = order.Length > 0 ? order[i] : Worst(amounts);
            var share = i == 0 ? left : Math.Min(left, probabilities[worst]);
            (weights[worst], left, amounts[worst]) = (
                weights[worst] + lambda * share / alpha,
                left - share,
                double.NegativeInfinity
            );
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static int Worst(Span<double> amounts)
    {
        var (worst, most) = (0, amounts[0]);
        for (var i = 1; i < amounts.Length; i++)
            (worst, most) = (amounts[i] > most ? i : worst, double.MaxNative(most, amounts[i]));
        return worst;
    }
}
