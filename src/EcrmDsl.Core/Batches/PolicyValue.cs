using EcrmDsl.Planning;
using EcrmDsl.Policies;

namespace EcrmDsl.Batches;

/// <summary>What a given policy is worth, in the model's sense: with a proven bound, or from episodes with a 95% interval.</summary>
/// <param name="Value">Under the objective's measure.</param>
/// <param name="Low">The lower end of the bound or of the interval.</param>
/// <param name="High">The upper end.</param>
/// <param name="Expected">Under the mean.</param>
internal sealed record PolicyValue(double Value, double Low, double High, double Expected)
{
    /// <summary>Null if it is exact.</summary>
    public SampleSize? Sample { get; init; }

    /// <summary>Whether its episodes are batches of the long run.</summary>
    public bool IsOfTheLongRun { get; init; }

    /// <summary>False for a pilot whose budget ran out before its episodes had settled into the long run.</summary>
    public bool IsSettled { get; init; } = true;

    public bool IsExact => Sample is null;

    /// <summary>Whether it is exact only for the policy with its beliefs rounded.</summary>
    public bool IsRounded { get; init; }

    public double Error => Math.Max(High - Value, Value - Low);

    /// <summary>If it is sampled, the error of each is a margin.</summary>
    public IReadOnlyList<RequirementStatus> Requirements { get; init; } = [];

    /// <inheritdoc cref="Requirements"/>
    public Lazy<IReadOnlyList<TrackedAmount>> Tracked { get; init; } = new([]);

    /// <summary>What the bound or the interval does not cover.</summary>
    public IReadOnlyList<Diagnostic> Findings { get; init; } = [];

    /// <summary>About what it took, as <see cref="Batch.Operations"/> counts.</summary>
    public double Operations { get; init; }

    /// <summary>For an exact value of one process: the policy, over the states on which it was evaluated.</summary>
    public (Policy Policy, Plan Plan)? Listed { get; init; }

    public static PolicyValue Exactly(double value, double error, double expected) =>
        new(value, value - error, value + error, expected);
}
