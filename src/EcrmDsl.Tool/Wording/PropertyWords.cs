using EcrmDsl.Diagnostics;
using EcrmDsl.Queries;
using EcrmDsl.Solving;

namespace EcrmDsl.Tool.Wording;

/// <summary>A property's result, in a line.</summary>
internal static class PropertyWords
{
    /// <summary>No solution stands for an infinite value.</summary>
    public static string Result(Property property, Solution? solution) =>
        Answer(property, solution)
        + (
            property.NoPolicy is { } why
                ? string.Concat(why.Notes.Prepend(why.Message).Select(words => $" {Words.Capital(words)}."))
                : ""
        );

    private static string Answer(Property property, Solution? solution)
    {
        var value =
            solution is null ? "infinite"
            : solution.ErrorBound == 0 ? $"exactly {Numbers.Short(solution.Value)}"
            : $"{Numbers.Supported(solution.Value, solution.ValueError)}, proven to within {Numbers.Bound(solution.ErrorBound)}";
        if (property.Bound is null)
            return $"{property.Text} is {value}.";
        var holds = solution is null ? property.Holds(double.PositiveInfinity, 0) : solution.Holds;
        var verdict =
            holds is null ? "is too close to call"
            : holds.Value ? "holds"
            : "does not hold";
        if (
            holds is not null
            && solution is { ErrorBound: > 0 }
            && Math.Abs(solution.Value - property.Bound.Value.Number) <= solution.ErrorBound
        )
            value += $", and the graph shows that it is not exactly {Numbers.Short(property.Bound.Value.Number)}";
        return property.IsTruth ? $"{property.Text} {verdict}." : $"{property.Text} {verdict}: the value is {value}.";
    }
}
