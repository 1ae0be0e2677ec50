namespace EcrmDsl;

/// <summary>How a model's properties are checked.</summary>
public sealed record VerifyOptions
{
    internal const int MostDraws = 100_000;

    /// <summary>Further claims, each as it would stand after <c>property name =</c>.</summary>
    public IReadOnlyList<string> Claims { get; init; } = [];

    /// <summary>How often the parameters are drawn from their ranges. With 0, only the stated values and the corners are tried.</summary>
    /// <exception cref="ArgumentOutOfRangeException">It is negative, or above 100,000.</exception>
    public int Draws
    {
        get;
        init =>
            field = value is >= 0 and <= MostDraws
                ? value
                : throw new ArgumentOutOfRangeException(nameof(Draws), "The draws number from 0 to 100,000.");
    } = 100;

    /// <summary>Fixes the draws.</summary>
    public int Seed { get; init; } = 1;

    /// <summary>For a caller in a hurry: leaves the parameters at their stated values.</summary>
    internal bool IsBrief { get; init; }
}
