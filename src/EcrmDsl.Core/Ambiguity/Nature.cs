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
        new(
            AmbiguitySets.Of(mdp, objective, work)!,
            mdp.Property?.NatureHelps ?? false,
            mdp.Property?.Stalling ?? Stalling.Infinite
        );
}
