using System.Runtime.CompilerServices;
using EcrmDsl.Numerics;
using EcrmDsl.Operators;

namespace EcrmDsl.Measures.Nested;

/// <summary>ρ = (1 − λ) E + λ CVaR_α.</summary>
internal readonly record struct MeanCvar(double Alpha, double Lambda) : IRiskMapping
{
    public double Roundings => 3;

    public int Room => 0;

    [MethodImpl(Kernels.Hot)]
    public double Value(
        int choice,
        Span<double> amounts,
        ReadOnlySpan<double> probabilities,
        double mean,
        Span<double> spare
    ) => (1 - Lambda) * mean + Lambda * Tails.Of(amounts, probabilities, Alpha).Mean;

    [MethodImpl(Kernels.Hot)]
    public void AdjustProbabilities(
        int choice,
        Span<double> amounts,
        ReadOnlySpan<double> probabilities,
        Span<double> weights,
        Span<double> spare
    )
    {
        for (var i = 0; i < weights.Length; i++)
            weights[i] = (1 - Lambda) * probabilities[i];
        Tails.Add(amounts, probabilities, Alpha, Lambda / Alpha, weights);
    }
}
