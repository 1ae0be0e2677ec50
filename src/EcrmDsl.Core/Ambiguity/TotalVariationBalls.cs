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
                Outcomes.Law(choice) is var law
                && (law.Length == 1 || Interval.Of(law).Low > radius * (1 + Tails.Crumb))
            );

    [MethodImpl(Kernels.Hot)]
    public override void WorstLaw(int choice, ReadOnlySpan<double> amounts, Span<double> law, Span<double> spare)
    {
        var own = Outcomes.Law(choice);
        own.CopyTo(law);
        Tails.Add(amounts, own, radius, -1, law, sign: -1);
        law[Math.Max(0, amounts.IndexOf(Interval.Of(amounts).High))] += radius;
    }

    [MethodImpl(Kernels.Hot)]
    public override double WorstMean(int choice, Span<double> amounts, double mean, Span<double> spare) =>
        mean + radius * (Interval.Of(amounts).High + Tails.Of(amounts, Outcomes.Law(choice), radius, sign: -1).Mean);
}
