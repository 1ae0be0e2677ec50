using EcrmDsl.Explaining;
using EcrmDsl.Processes;

namespace EcrmDsl.Tool.Answers;

/// <summary>The answer of `evaluate` for a model that is too large to explore. It has no `value`, since nothing is proven.</summary>
internal sealed class EstimateAnswer : ModelAnswer
{
    internal EstimateAnswer(Subject subject, string name, ValueEstimate estimate)
        : base(subject)
    {
        Name = name;
        Estimate = estimate;
    }

    internal string Name { get; }

    internal ValueEstimate Estimate { get; }

    internal override IEnumerable<object?> SharedFields =>
        [new EpisodeFields(Estimate.Expected, Estimate.Episodes), EstimateFields.Of(Estimate)];
}

internal sealed record EstimateFields(double SampledValue, double[] ConfidenceInterval)
{
    public static EstimateFields? Of(ValueEstimate? estimate) =>
        estimate is null ? null : new(estimate.Value, [estimate.Low, estimate.High]);

    /// <summary>A program may expect an estimate's fields for a model that is too large to list, so its exact answer fills them too.</summary>
    public static IEnumerable<object> OfExact(OptimalityGap gap) =>
        gap.Policy.Mdp is { Process.Factored: { } factored } mdp
        && (!factored.IsListable || mdp.Size.Transitions > mdp.Limits[Limit.Transitions])
            ?
            [
                new EstimateFields(
                    gap.Given.Value,
                    [gap.Given.Value - gap.Given.ErrorBound, gap.Given.Value + gap.Given.ErrorBound]
                ),
                new EpisodeFields(gap.Given.Expected, 0),
            ]
            : [];
}

internal sealed record EpisodeFields(double SimulatedMean, int Episodes);
