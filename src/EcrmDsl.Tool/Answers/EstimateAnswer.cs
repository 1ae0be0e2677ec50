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

    public double SimulatedMean => Estimate.Expected;

    public int Episodes => Estimate.Episodes;

    internal string Name { get; }

    internal ValueEstimate Estimate { get; }

    internal override IEnumerable<object?> SharedFields => [EstimateFields.Of(Estimate)];
}

internal sealed record EstimateFields(double SampledValue, double[] ConfidenceInterval)
{
    public static EstimateFields? Of(ValueEstimate? estimate) =>
        estimate is null ? null : new(estimate.Value, [estimate.Low, estimate.High]);
}
