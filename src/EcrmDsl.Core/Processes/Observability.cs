namespace EcrmDsl.Processes;

/// <summary>An <see cref="Outcome"/> with what is observed on its path, which is empty if nothing is.</summary>
internal readonly record struct ObservedOutcome(double Probability, int Next, double Cost, string Observation);

/// <summary>What a policy gets to see of a process that has hidden variables.</summary>
/// <param name="Hidden">The places of those among the state's variables.</param>
/// <param name="Visible">The rest of a state, as in `stock=3`. It is empty if all is hidden, and leaves out the time.</param>
internal sealed record Observability(IReadOnlyList<int> Hidden, Func<int, string> Visible)
{
    /// <summary>By a state and an action. Where it is null or gives null, only the visible variables are seen. Any thread may ask.</summary>
    public Func<int, int, ObservedOutcome[]?>? Outcomes { get; init; }
}
