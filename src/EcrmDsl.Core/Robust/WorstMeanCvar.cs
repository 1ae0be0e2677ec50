using System.Runtime.CompilerServices;
using EcrmDsl.Ambiguity;
using EcrmDsl.Numerics;
using EcrmDsl.Operators;

namespace EcrmDsl.Robust;

/// <summary>
/// ρ(X) = max_P (1 − λ) E_P[X] + λ CVaR_α,P(X) = min_η f(η), where f(η) = λη + max_P E_P[(1 − λ)X + (λ/α)(X − η)₊], by the minimax
/// theorem. f is convex and piecewise linear, so crossing its tangents finds the minimum in finitely many steps (Kelley).
/// </summary>
internal readonly record struct WorstMeanCvar(AmbiguitySets Sets, double Alpha, double Lambda) : IRiskMapping
{
    private const int MostCuts = 200;

    public double Roundings => 8 + 8 * Lambda / Alpha;

    public int Room => AmbiguitySets.Room + 5;

    public double Value(
        int choice,
        Span<double> amounts,
        ReadOnlySpan<double> probabilities,
        double mean,
        Span<double> spare
    )
    {
        AdjustProbabilities(choice, amounts, probabilities, spare[..amounts.Length], spare[amounts.Length..]);
        return Kernels.Dot(amounts, spare[..amounts.Length]);
    }

    [MethodImpl(Kernels.Hot)]
    public void AdjustProbabilities(
        int choice,
        Span<double> amounts,
        ReadOnlySpan<double> probabilities,
        Span<double> weights,
        Span<double> spare
    )
    {
        var length = amounts.Length;
        var range = Interval.Of(amounts);
        Span<double> falling = spare[..length],
            rising = spare.Slice(length, length),
            rest = spare[(2 * length)..];

        // Where the worst law for the mean is worst for the tail too, its own VaR is the minimum, and two tangents there show it.
        Sets.WorstLaw(choice, amounts, rising, rest);
        var edge = Tails.Of(amounts, rising, Alpha).Edge;
        var close = 4 * Kernels.Roundoff * (length + 2) * range.Magnitude * (1 + Lambda / Alpha);
        var left = Tangent(choice, amounts, edge, true, falling, rest);
        var right = Tangent(choice, amounts, edge, false, rising, rest);
        if (left.Slope > 0)
            left = Tangent(choice, amounts, range.Low, true, falling, rest);
        if (right.Slope < 0)
            right = Tangent(choice, amounts, range.High, false, rising, rest);
        for (var cut = 0; cut < MostCuts && left.At < right.At && left.Slope < right.Slope; cut++)
        {
            var at = Math.Clamp((left.Level - right.Level) / (right.Slope - left.Slope), left.At, right.At);
            var next = Tangent(choice, amounts, at, false, weights, rest);
            if (next.Level + next.Slope * at <= left.Level + left.Slope * at + close)
                break;
            weights.CopyTo(next.Slope < 0 ? falling : rising);
            (left, right) = next.Slope < 0 ? (next, right) : (left, next);
        }

        // The mix of the two whose slope is 0 has weights that add up to 1.
        var share = left.Slope < right.Slope ? Math.Clamp(right.Slope / (right.Slope - left.Slope), 0, 1) : 0;
        for (var i = 0; i < length; i++)
            weights[i] = share * falling[i] + (1 - share) * rising[i];
    }

    /// <summary>A line Level + Slope·η that touches f at a threshold, and the weights on X that make its level. An amount at the threshold may count as in the tail.</summary>
    private (double At, double Level, double Slope) Tangent(
        int choice,
        ReadOnlySpan<double> amounts,
        double threshold,
        bool includesEdge,
        Span<double> weights,
        Span<double> spare
    )
    {
        var length = amounts.Length;
        var tail = 0.0;
        for (var i = 0; i < length; i++)
            spare[i] = (1 - Lambda) * amounts[i] + Lambda / Alpha * Math.Max(amounts[i] - threshold, 0);
        Sets.WorstLaw(choice, spare[..length], weights, spare[length..]);
        for (var i = 0; i < length; i++)
        {
            var share = amounts[i] > threshold || (includesEdge && amounts[i] == threshold) ? weights[i] : 0;
            weights[i] = (1 - Lambda) * weights[i] + Lambda / Alpha * share;
            tail = tail + share;
        }

        return (threshold, Kernels.Dot(amounts, weights), Lambda * (1 - tail / Alpha));
    }
}
