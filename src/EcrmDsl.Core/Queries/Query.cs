using EcrmDsl.Processes;

namespace EcrmDsl.Queries;

/// <summary>What is asked of a process. Any number of queries can share one.</summary>
/// <param name="Objective">The horizon, the discount and the measure.</param>
internal sealed record Query(Objective Objective)
{
    /// <summary>The weighted sum of named amounts to minimise; null for the process's own cost.</summary>
    public IReadOnlyList<(string Amount, double Weight)>? Weights { get; init; }

    /// <summary>Replaces the process's start.</summary>
    public (int State, double Probability)[]? Start { get; init; }

    /// <summary>The probability or the reward until a target that the process was cut down to.</summary>
    public Property? Target { get; init; }

    public Limits Limits { get; init; } = Limits.Default;
}
