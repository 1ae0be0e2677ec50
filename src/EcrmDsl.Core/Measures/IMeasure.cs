using EcrmDsl.Iterating;
using EcrmDsl.Models;
using EcrmDsl.Policies;

namespace EcrmDsl.Measures;

/// <summary>A measure's answer.</summary>
/// <param name="Iterate">The values, their bound and the policy.</param>
/// <param name="Tolerance">The bound that counts as converged; null for the horizon's usual one.</param>
internal sealed record Optimum(Iterate Iterate, double? Tolerance = null)
{
    public CertifiedValue AtStart => new(Iterate.ValueAtStart, Iterate.ErrorAtStart) { Tolerance = Tolerance ?? 0 };

    public double DiscretizationBound { get; init; }

    public double RegularizationBound { get; init; }

    /// <summary>Why the bound may be wider than the tolerance, if rounding is not the reason.</summary>
    public Diagnostic? Shortfall { get; init; }
}

/// <summary>One way of counting risk, under every horizon that it has.</summary>
internal interface IMeasure
{
    /// <summary>The optimum. `trace` receives a row for each update, where the method makes any.</summary>
    Optimum Solve(Mdp mdp, Objective objective, SolveOptions options, List<TraceRow>? trace, Work work);

    /// <summary>A policy in its model is a model with no choice, so solving that evaluates it.</summary>
    CertifiedValue Evaluate(Policy policy, Objective objective, Work work) =>
        Solve(PolicyModel.Of(policy, objective, work), objective, new(), null, work).AtStart;
}
