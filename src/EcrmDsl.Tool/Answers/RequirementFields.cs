using System.Text.Json.Serialization;
using EcrmDsl.Explaining;

namespace EcrmDsl.Tool.Answers;

/// <summary>How a policy stands with one requirement.</summary>
internal sealed record RequirementFields(string Text, double Left, double Right, bool Met, double? Price)
{
    /// <summary>Null if the model has none.</summary>
    public static List<RequirementFields>? Of(IReadOnlyList<RequirementStatus> statuses) =>
        statuses.Count == 0
            ? null
            : [.. statuses.Select(one => new RequirementFields(one.Text, one.Left, one.Right, one.Met, one.Price))];
}

/// <summary>All that a solve found about its requirements.</summary>
internal sealed record ConstraintFields(
    List<RequirementFields>? Requirements,
    double Unconstrained,
    bool TossesCoins,
    [property: JsonIgnore(Condition = JsonIgnoreCondition.Never)] DeterministicFields? Deterministic
)
{
    public static ConstraintFields? Of(ConstraintSummary? summary) =>
        summary is null
            ? null
            : new(
                RequirementFields.Of(summary.Statuses),
                summary.Unconstrained?.Value ?? double.NaN,
                summary.Solution.Policy.IsRandom,
                summary.Deterministic is { } best ? new(best.Value, best.Loss) : null
            );
}

internal sealed record DeterministicFields(double Value, double Loss);
