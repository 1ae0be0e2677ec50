using System.Runtime.CompilerServices;
using EcrmDsl.Ambiguity;
using EcrmDsl.Operators;

namespace EcrmDsl.Robust;

/// <summary>ρ(X) = max_P E_P[X] over a choice's set, or the least mean if nature helps.</summary>
internal readonly record struct WorstMean(AmbiguitySets Sets, bool Helps) : IRiskMapping
{
    public double Roundings => 8;

    public int Room => AmbiguitySets.Room + 1;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double Value(
        int choice,
        Span<double> amounts,
        ReadOnlySpan<double> probabilities,
        double mean,
        Span<double> spare
    ) => Helps ? -Sets.WorstMean(choice, Negated(amounts), -mean, spare) : Sets.WorstMean(choice, amounts, mean, spare);

    public void AdjustProbabilities(
        int choice,
        Span<double> amounts,
        ReadOnlySpan<double> probabilities,
        Span<double> weights,
        Span<double> spare
    ) => Sets.WorstLaw(choice, Helps ? Negated(amounts) : amounts, weights, spare);

    private static Span<double> Negated(Span<double> amounts)
    {
        foreach (ref var amount in amounts)
            amount = -amount;
        return amounts;
    }
}
