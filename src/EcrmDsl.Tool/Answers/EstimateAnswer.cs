using EcrmDsl.Batches;
using EcrmDsl.Explaining;
using EcrmDsl.Processes;

namespace EcrmDsl.Tool.Answers;

/// <summary>The answer of `evaluate` for a model that is too large to explore. It has a `value` only if that is proven.</summary>
internal sealed class EstimateAnswer : ModelAnswer
{
    internal EstimateAnswer(Subject subject, string name, PolicyValue found)
        : base(subject)
    {
        Name = name;
        Found = found;
    }

    internal string Name { get; }

    internal PolicyValue Found { get; }

    /// <summary>A program may expect an estimate's fields for such a model, so an exact answer fills them too.</summary>
    internal override IEnumerable<object?> SharedFields =>
        [
            new PolicyValueFields(Found),
            Found.IsExact ? new EstimateFields(Found.Value, [Found.Low, Found.High]) : null,
            new EpisodeFields(Found.Expected, Found.Sample?.Episodes ?? 0),
        ];
}

/// <summary>The answer of `compare` for such a model: the policies, the best first.</summary>
internal sealed class EstimatesAnswer : ModelAnswer
{
    internal EstimatesAnswer(Subject subject, List<(string Name, PolicyValue Found)> ranked)
        : base(subject) => Ranked = ranked;

    public List<NamedValueFields> Policies => Ranked.ConvertAll(one => new NamedValueFields(one.Name, one.Found));

    internal List<(string Name, PolicyValue Found)> Ranked { get; }
}

/// <summary>What a policy is worth: `value` and `error_bound` if that is exact, and else `sampled_value` and `confidence_interval`.</summary>
internal class PolicyValueFields
{
    private readonly PolicyValue found;

    internal PolicyValueFields(PolicyValue found) => this.found = found;

    public double? Value => found.IsExact ? found.Value : null;

    public double? ErrorBound => found.IsExact ? found.Error : null;

    public double? SampledValue => found.IsExact ? null : found.Value;

    public double[]? ConfidenceInterval => found.IsExact ? null : [found.Low, found.High];

    public double Expected => found.Expected;

    /// <summary>Those that the policy reaches, if they were listed.</summary>
    public long? ReachedStates => found.Listed?.Policy.Mdp.Size.States;

    public int? SampledEpisodes => found.Sample?.Episodes;

    /// <summary>Under the average, about the steps of an episode.</summary>
    public int? EpisodeSteps => found.IsOfTheLongRun ? found.Sample?.Steps : null;

    public List<JudgedFields>? Requirements =>
        found.Requirements is []
            ? null
            :
            [
                .. found.Requirements.Select(one => new JudgedFields(
                    one.Text,
                    one.Left,
                    one.Right,
                    one.Met,
                    Margin(one.Error)
                )),
            ];

    public Dictionary<string, CountedFields>? Tracked =>
        found.Tracked.Value is []
            ? null
            : found.Tracked.Value.ToDictionary(
                one => one.Name,
                one => new CountedFields(one.Total, one.PerStep, Margin(one.ErrorBound))
            );

    private double? Margin(double error) => found.IsExact ? null : error;
}

internal sealed class NamedValueFields : PolicyValueFields
{
    internal NamedValueFields(string name, PolicyValue found)
        : base(found) => Name = name;

    public string Name { get; }
}

/// <summary>A margin is half the width of a 95% interval, and only what is sampled has one.</summary>
internal sealed record JudgedFields(string Text, double Left, double Right, bool Met, double? Margin);

internal sealed record CountedFields(double Total, double PerStep, double? Margin);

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
