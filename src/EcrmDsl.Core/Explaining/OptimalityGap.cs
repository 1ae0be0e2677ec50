using EcrmDsl.Policies;
using EcrmDsl.Solving;

namespace EcrmDsl.Explaining;

/// <summary>A given policy beside the optimum.</summary>
internal sealed record OptimalityGap(Policy Policy, Evaluation Given, Solution Optimum)
{
    /// <summary>How the policy stands with the model's requirements. If it breaks one, its gap has no meaning.</summary>
    public IReadOnlyList<RequirementStatus> Requirements { get; init; } = [];

    public bool Complies => Requirements.All(status => status.Met);

    /// <summary>How much worse the policy is.</summary>
    public double Gap => Math.Max(0, Policy.Mdp.Shown(Given.Value - Optimum.Value));

    /// <summary>A bound on the error of the gap.</summary>
    public double Error => Given.ErrorBound + Optimum.ErrorBound;

    public bool Converged => Given.ErrorBound <= Math.Max(Given.Tolerance, Optimum.Tolerance) && Optimum.Converged;

    /// <summary>Works out what the optimal policy averages.</summary>
    public Evaluation OptimumOnAverage(Work work) => Evaluation.Of(Optimum.Policy, Optimum.Objective.Neutral, work);
}
