namespace EcrmDsl;

/// <summary>How far a long computation has come.</summary>
/// <param name="Stage">What it is doing, such as <c>solving</c>.</param>
/// <param name="Detail">Where it stands, in words.</param>
/// <param name="Fraction">The share done, where that is known.</param>
public readonly record struct WorkProgress(string Stage, string Detail, double? Fraction = null);

/// <summary>How a long computation runs. None of it changes the result.</summary>
public sealed record Work
{
    internal static Work Default { get; } = new();

    /// <summary>The most threads to use; by default, one per core.</summary>
    public int Threads
    {
        get;
        init =>
            field =
                value >= 1
                    ? value
                    : throw new ArgumentOutOfRangeException(nameof(Threads), "At least one thread is needed.");
    } = Environment.ProcessorCount;

    /// <summary>Stops the computation with an <see cref="OperationCanceledException"/>.</summary>
    public CancellationToken Cancellation { get; init; }

    /// <summary>Hears of progress, possibly on another thread.</summary>
    public IProgress<WorkProgress>? Progress { get; init; }

    internal void Report(string stage, string detail, double? fraction = null)
    {
        Cancellation.ThrowIfCancellationRequested();
        Progress?.Report(new(stage, detail, fraction));
    }
}
