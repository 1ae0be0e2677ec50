namespace EcrmDsl.Tool.Answers;

/// <summary>The answer of `compare`.</summary>
internal sealed class ComparisonAnswer : ModelAnswer
{
    internal ComparisonAnswer(Subject subject, Comparison comparison)
        : base(subject) => Comparison = comparison;

    public List<ComparedFields> Policies => ComparedFields.Of(Comparison);

    /// <summary>The comparison chooses one if the question has none.</summary>
    public double Lambda => Comparison.Objective.Lambda;

    internal Comparison Comparison { get; }
}

/// <summary>One row of a comparison. `Best` has the columns in which no other policy is proven to be better.</summary>
internal sealed record ComparedFields(
    string Name,
    Dictionary<string, double> Values,
    Dictionary<string, double> ErrorBounds,
    Dictionary<string, TrackedFields>? Tracked,
    List<RequirementFields>? Requirements,
    List<string> Best
)
{
    public static List<ComparedFields> Of(Comparison comparison)
    {
        Dictionary<string, double> ByColumn(IReadOnlyDictionary<string, double> cells) =>
            comparison.Columns.ToDictionary(column => column, column => cells.GetValueOrDefault(column, double.NaN));
        return
        [
            .. comparison.Policies.Select(policy => new ComparedFields(
                policy.Name,
                ByColumn(policy.Values),
                ByColumn(policy.ErrorBounds),
                TrackedFields.Of(policy.Tracked),
                RequirementFields.Of(policy.Requirements),
                [.. comparison.Columns.Where(column => comparison.IsBest(policy, column))]
            )),
        ];
    }
}
