using System.Runtime.CompilerServices;
using EcrmDsl.Models;
using EcrmDsl.Numerics;

namespace EcrmDsl.Ambiguity;

/// <summary>Up to a radius of the probability moves between a choice's own outcomes. At worst it goes from the best ones to the very worst.</summary>
internal sealed class TotalVariationBalls(OutcomeLists outcomes, int choices, double radius) : AmbiguitySets(outcomes)
{
    private bool? keepsSupport;

    public override bool KeepsSupport =>
        keepsSupport ??= Enumerable
            .Range(0, choices)
            .All(choice =>
                Outcomes.Law(choice) is var law && (law.Length == 1 || Interval.Of(law).Low > radius * (1 + Risk.Crumb))
            );

    [MethodImpl(Kernels.Hot)]
    public override void WorstLaw(int choice, ReadOnlySpan<double> amounts, Span<double> law, Span<double> spare)
    {
        var (length, worst) = (amounts.Length, Kernels.IndexOfGreatest(amounts));
        var own = Outcomes.Law(choice);
        own.CopyTo(law);
        for (var i = 0; i < length; i++)
            spare[i] = -amounts[i];
        Risk.AddTail(spare[..length], own, radius, -1, law, spare[length..]);
        law[worst] += radius;
    }

    [MethodImpl(Kernels.Hot)]
    public override double WorstMean(int choice, Span<double> amounts, double mean, Span<double> spare)
    {
        var worst = Interval.Of(amounts).High;
        foreach (ref var amount in amounts)
            amount = -amount;
        Outcomes.Law(choice).CopyTo(spare);
        return mean + radius * (worst + Risk.TailUnsorted(amounts, spare[..amounts.Length], radius).Mean);
    }
}
