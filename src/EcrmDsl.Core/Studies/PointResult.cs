namespace EcrmDsl.Studies;

/// <summary>What one point of a sweep gave, in the model's sense. A point that failed has only its error.</summary>
internal sealed record PointResult
{
    public Sense? Sense { get; init; }

    /// <summary>What was asked at this point, without the parts that would keep its model in memory.</summary>
    public (Objective Objective, Queries.Property? Property, bool HasRates, int Starts)? Asked { get; init; }

    public double? Value { get; init; }

    public double? ErrorBound { get; init; }

    public double? ValueError { get; init; }

    public bool? Converged { get; init; }

    public double? Expected { get; init; }

    public double? Tail { get; init; }

    /// <summary>The bound on the error of Expected and Tail.</summary>
    public double? MeasureError { get; init; }

    public IReadOnlyList<TrackedAmount> Tracked { get; init; } = [];

    public IReadOnlyList<RequirementStatus> Requirements { get; init; } = [];

    /// <summary>Whether a policy was found that meets the requirements; null if there are none. If not, the error says why.</summary>
    public bool? Met { get; init; }

    public string? FirstAction { get; init; }

    /// <summary>Equal for points with the same policy.</summary>
    public string? Fingerprint { get; init; }

    /// <summary>The usual action in the states met most, by name and in their order.</summary>
    public IReadOnlyList<KeyValuePair<string, string>> Actions { get; init; } = [];

    /// <summary>What a learner, or a given policy, could have reached.</summary>
    public double? Optimum { get; init; }

    /// <summary>How much worse a given policy is, if it meets the requirements.</summary>
    public double? Gap { get; init; }

    /// <summary>For a fleet whose value is sampled: no policy is better than this.</summary>
    public double? Bound { get; init; }

    /// <summary>For a value that is sampled: half the width of its 95% interval.</summary>
    public double? Margin { get; init; }

    public string? Error { get; init; }
}
