namespace EcrmDsl.Tool.Answers;

internal sealed record TrackedFields(double Total, double PerStep)
{
    /// <summary>By name; null if the model tracks nothing.</summary>
    public static Dictionary<string, TrackedFields>? Of(IReadOnlyList<TrackedAmount> amounts) =>
        amounts.Count == 0
            ? null
            : amounts.ToDictionary(one => one.Name, one => new TrackedFields(one.Total, one.PerStep));
}
