namespace EcrmDsl;

/// <summary>How far a long computation has come.</summary>
public readonly struct WorkProgress
{
    internal WorkProgress(string stage, string detail, double? fraction = null)
    {
        Stage = stage;
        Detail = detail;
        Fraction = fraction;
    }

    /// <summary>What it is doing, such as <c>solving</c>.</summary>
    public string Stage { get; }

    /// <summary>Where it stands, in words.</summary>
    public string Detail { get; }

    /// <summary>The share done, where that is known.</summary>
    public double? Fraction { get; }
}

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

    /// <summary>Set where an interrupt may ask a search for its best answer so far.</summary>
    internal Diagnostics.SoftStop? SoftStop { get; init; }

    internal void Report(string stage, string detail, double? fraction = null)
    {
        Cancellation.ThrowIfCancellationRequested();
        Progress?.Report(new(stage, detail, fraction));
    }
}
