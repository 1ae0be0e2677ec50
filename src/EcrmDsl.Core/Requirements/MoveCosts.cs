using EcrmDsl.Graphs;
using EcrmDsl.Models;
using EcrmDsl.Operators;

namespace EcrmDsl.Requirements;

/// <summary>
/// The paper's objective as an expected sum over the moves of a <see cref="Support"/>. The first step costs R = (1 − λ) E c + λ CVaR_α(c).
/// A later step that was handed the threshold η costs λη + G, where G = E[(1 − λ) c + λ (c − η)₊ / α].
/// </summary>
internal sealed class MoveCosts(Mdp mdp, Objective objective)
{
    private readonly bool[]? hasEnded = objective.RunsUntilEnd ? mdp.Endings.HasEnded : null;

    /// <summary>The step after the last decision has no node, so the move that leads to it pays for it in advance.</summary>
    public double Of(Situation at, Move move) => OwnStep(at, move) + objective.StepDiscount * ClosingStep(at, move);

    private double OwnStep(Situation at, Move move)
    {
        if (objective.IsNeutral)
            return mdp.MeanCost[move.Choice];
        if (at.IsFirstStep)
            return mdp.FirstStepCost(move.Choice, objective);
        Span<double> later = stackalloc double[1];
        StageCosts.LaterStep(mdp, move.Choice, objective, [at.Carried], later);
        return objective.Lambda * at.Carried + later[0];
    }

    /// <summary>The mean of λη + G over the next states that pay a final cost, or have ended and so pay 0.</summary>
    private double ClosingStep(Situation at, Move move)
    {
        var final = at.Time + 1 == objective.Horizon.Steps ? mdp.FinalCosts : null;
        if (final is null && hasEnded is null)
            return 0;
        var next = mdp.Rows.Values(mdp.RowOf[move.Choice]);
        var probabilities = mdp.Rows.Probabilities(mdp.RowOf[move.Choice]);
        var total = 0.0;
        for (var i = 0; i < next.Length; i++)
        {
            if (final is null && !hasEnded![next[i]])
                continue;
            var cost = final?[next[i]] ?? 0;
            var tail = move.Handed + Math.Max(0, cost - move.Handed) / objective.Alpha;
            total += probabilities[i] * ((1 - objective.Lambda) * cost + objective.Lambda * tail);
        }

        return total;
    }
}
