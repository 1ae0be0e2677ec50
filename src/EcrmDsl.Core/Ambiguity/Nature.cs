using EcrmDsl.Models;
using EcrmDsl.Queries;

namespace EcrmDsl.Ambiguity;

/// <summary>The other player of a robust problem.</summary>
/// <param name="Sets">The laws that it picks from.</param>
/// <param name="Helps">Whether it picks the best law for the policy, as PRISM's `Pmaxmax` asks, and not the worst.</param>
/// <param name="Stalling">What it means if it keeps the process from ending.</param>
internal sealed record Nature(AmbiguitySets Sets, bool Helps, Stalling Stalling)
{
    public static Nature Of(Mdp mdp, Objective objective, Work work) =>
        new(AmbiguitySets.Of(mdp, objective, work)!, objective.NatureHelps, objective.Stalling);

    /// <summary>Writes the law that it picks for some costs, as <see cref="AmbiguitySets.PreciseWorstLaw"/> does. The costs are left as they were.</summary>
    public double Pick(int choice, Span<double> costs, Span<double> law, Span<double> spare)
    {
        if (costs.Length == 1)
        {
            law[0] = 1;
            return 0;
        }

        NegateIfHelping(costs);
        var share = Sets.PreciseWorstLaw(choice, costs, law, spare);
        NegateIfHelping(costs);
        return share;
    }

    private void NegateIfHelping(Span<double> costs)
    {
        for (var i = 0; Helps && i < costs.Length; i++)
            costs[i] = -costs[i];
    }
}
