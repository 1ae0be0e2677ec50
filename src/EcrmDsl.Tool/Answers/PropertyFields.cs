using System.Text.Json.Serialization;
using EcrmDsl.Queries;
using EcrmDsl.Solving;

namespace EcrmDsl.Tool.Answers;

/// <summary>The result of a PRISM property.</summary>
internal sealed record PropertyFields(
    string Property,
    double Value,
    bool Infinite,
    bool Converged,
    double ErrorBound,
    string[]? WhyNoPolicy
)
{
    /// <summary>No solution stands for an infinite value.</summary>
    public static object?[] Of(Property property, Solution? solution) =>
        [
            new PropertyFields(
                property.Text,
                property.IsTruth ? double.NaN : solution?.Value ?? double.NaN,
                solution is null,
                solution?.Converged ?? true,
                solution?.ErrorBound ?? 0,
                property.NoPolicy is { } why ? [why.Message, .. why.Notes] : null
            ),
            property.Bound is null
                ? null
                : new VerdictFields(solution is null ? property.Holds(double.PositiveInfinity, 0) : solution.Holds),
        ];
}

/// <summary>Whether a property's bound holds; null if the value is too close to it.</summary>
internal sealed record VerdictFields([property: JsonIgnore(Condition = JsonIgnoreCondition.Never)] bool? Holds);
