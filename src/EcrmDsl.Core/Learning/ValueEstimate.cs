using EcrmDsl.Batches;
using EcrmDsl.Diagnostics;
using EcrmDsl.Learning;
using EcrmDsl.Policies;

namespace EcrmDsl;

/// <summary>A policy's risk-adjusted value as estimated from episodes, in the model's sense.</summary>
public sealed class ValueEstimate
{
    internal ValueEstimate(PolicyValue found) => Found = found;

    /// <summary>The estimate.</summary>
    public double Value => Found.Value;

    /// <summary>The lower end of an interval that holds the true value about 95 times in 100, or more often.</summary>
    public double Low => Found.Low;

    /// <summary>Its upper end.</summary>
    public double High => Found.High;

    /// <summary>The estimate of the expected total.</summary>
    public double Expected => Found.Expected;

    /// <summary>How the policy stands with the model's requirements in these episodes.</summary>
    public IReadOnlyList<RequirementStatus> Requirements => Found.Requirements;

    /// <summary>The model's tracked amounts. The error of each is half the width of its 95% interval, and no proven bound.</summary>
    public IReadOnlyList<TrackedAmount> Tracked => Found.Tracked.Value;

    /// <summary>Warnings of what the interval may not cover.</summary>
    public IReadOnlyList<Diagnostic> Diagnostics => Found.Findings;

    internal PolicyValue Found { get; }

    /// <inheritdoc/>
    public override string ToString() =>
        $"value {Numbers.Short(Value, 4)}, from {Numbers.Short(Low, 4)} to {Numbers.Short(High, 4)}";

    internal static ValueEstimate Of(
        SampledModel model,
        IPolicy<SampledState> policy,
        SimulationOptions options,
        Work work
    ) => new(new Estimator(model.Batches).Estimate(InBatches(policy), options, work));

    internal static Func<Batch, BatchPolicy> InBatches(IPolicy<SampledState> policy) =>
        policy is DeclaredRule rule ? batch => batch.Follow(rule) : ((LearnedPolicy)policy).In;
}
