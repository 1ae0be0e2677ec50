using System.Runtime.CompilerServices;
using EcrmDsl.Models;
using EcrmDsl.Numerics;

namespace EcrmDsl.Operators;

/// <summary>The two quantities that carry all cost information.</summary>
internal static class StageCosts
{
    /// <summary>R(s,a) = ρ(c | s,a) for every choice.</summary>
    public static double[] FirstStep(Mdp mdp, Objective objective, Work work)
    {
        if (mdp.Costs.Longest == 1)
            return mdp.MeanCost;
        var costs = new double[mdp.ChoiceCount];
        Chunks.For(work, costs.Length, mdp.Costs.Entries, (from, to) =>
        {
            for (var choice = from; choice < to; choice++)
                costs[choice] = mdp.FirstStepCost(choice, objective);
        });
        return costs;
    }

    /// <summary>G(s,a,η) = (λ/α) E[(c − η)₊] + (1 − λ) E[c], for ascending thresholds.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void LaterStep(
        Mdp mdp,
        int choice,
        Objective objective,
        ReadOnlySpan<double> thresholds,
        Span<double> result
    )
    {
        var law = mdp.CostsOf[choice];
        LaterStep(
            mdp.Costs.Values(law),
            mdp.Costs.Probabilities(law),
            mdp.MeanCost[choice],
            objective,
            thresholds,
            result
        );
    }

    /// <summary>The same for any law of ascending costs.</summary>
    [MethodImpl(Kernels.Hot)]
    public static void LaterStep(
        ReadOnlySpan<double> costs,
        ReadOnlySpan<double> probabilities,
        double mean,
        Objective objective,
        ReadOnlySpan<double> thresholds,
        Span<double> result
    )
    {
        var slope = objective.Lambda / objective.Alpha;
        var level = (1 - objective.Lambda) * mean;
        if (costs.Length == 1)
        {
            TableKernels.Hinge(thresholds, costs[0], slope, level, result);
            return;
        }

        // Walking down from the worst cost adds only positive terms, so nothing cancels.

        var next = costs.Length - 1;
        var at = costs[^1];
        var tail = 0.0;
        var excess = 0.0;
        for (var h = thresholds.Length - 1; h >= 0; h--)
        {
            for (; next >= 0 && costs[next] > thresholds[h]; next--)
            {
                excess += tail * (at - costs[next]);
                at = costs[next];
                tail = tail + probabilities[next];
            }

            result[h] = level + slope * (excess + tail * (at - thresholds[h]));
        }
    }
}
