using EcrmDsl.Policies;

namespace EcrmDsl.Solving;

/// <summary>A policy without coins that meets the requirements.</summary>
/// <param name="Policy">The policy.</param>
/// <param name="Value">Its value, in the model's sense.</param>
/// <param name="Loss">How much worse that is than the optimum with coins.</param>
internal sealed record DeterministicPolicy(Policy Policy, double Value, double Loss);

/// <summary>What a solve under requirements knows beside its policy. The further parts are worked out when asked for.</summary>
internal interface IConstrainedOptimum
{
    /// <summary>The best policy, which may toss coins.</summary>
    public Policy Optimal { get; }

    /// <summary>How the solve's policy stands with each requirement, by an evaluation of its own, and each one's price.</summary>
    public IReadOnlyList<RequirementStatus> Statuses { get; }

    /// <summary>The optimum with no requirement; null if there is none.</summary>
    public Solution? Unconstrained { get; }

    /// <summary>The best policy found without a coin; null if none was found that meets the requirements.</summary>
    public DeterministicPolicy? Deterministic { get; }

    /// <summary>The same for showing beside the answer. Unless it is the answer, its search is a short one.</summary>
    public DeterministicPolicy? DeterministicAside { get; }
}
