namespace EcrmDsl;

/// <summary>How a log of steps or histories becomes a model.</summary>
public sealed record LogSettings
{
    /// <summary>The states in which the process ends.</summary>
    public IReadOnlyList<string> Terminal { get; init; } = [];

    /// <summary>Whether to leave out the steps into any other state that is never left. Otherwise such a state is an error.</summary>
    public bool DropsUnseen { get; init; }

    /// <summary>Whether 03/04/2026 is in April. It is needed only where the dates leave that open, and their order depends on it.</summary>
    public bool? DayFirst { get; init; }
}
