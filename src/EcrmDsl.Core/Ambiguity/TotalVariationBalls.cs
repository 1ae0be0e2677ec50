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
            {
                var law = Outcomes.Law(choice);
                return law.Length == 1 || Interval.Of(law).Low > radius * (1 + Tails.Crumb);
            });

    [MethodImpl(Kernels.Hot)]
    public override void WorstLaw(int choice, ReadOnlySpan<double> amounts, Span<double> law, Span<double> spare)
    {
        var own = Outcomes.Law(choice);
        own.CopyTo(law);
        Tails.Add(amounts, own, radius, -1, law, sign: -1);
        law[Math.Max(0, amounts.IndexOf(Interval.Of(amounts).High))] += radius;
    }

    /// <summary>No more than the radius is handed out, so the rounding is a share of that or of an outcome's own probability.</summary>
    public override double PreciseWorstLaw(
        int choice,
        ReadOnlySpan<double> amounts,
        Span<double> law,
        Span<double> spare
    )
    {
        WorstLaw(choice, amounts, law, spare);
        var own = Outcomes.Law(choice);
        var ratio = 1.0;
        for (var i = 0; i < law.Length; i++)
        {
            if (law[i] > 0 && law[i] != own[i])
                ratio = Math.Max(ratio, Math.Max(radius, own[i]) / law[i]);
        }

        return ratio * Rounding(law.Length);
    }

    [MethodImpl(Kernels.Hot)]
    public override double WorstMean(int choice, Span<double> amounts, double mean, Span<double> spare) =>
        mean + radius * (Interval.Of(amounts).High + Tails.Of(amounts, Outcomes.Law(choice), radius, sign: -1).Mean);
}
