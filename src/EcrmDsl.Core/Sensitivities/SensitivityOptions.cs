namespace EcrmDsl;

/// <summary>What a sensitivity analysis varies, and which policies compete in it.</summary>
public sealed record SensitivityOptions
{
    internal const int MostSamples = 1_000_000;

    /// <summary>Ranges that replace a parameter's own range or law. A part of the question, such as <c>discount</c>, can have one too.</summary>
    public IReadOnlyDictionary<string, (double Low, double High)> Ranges { get; init; } =
        new Dictionary<string, (double, double)>();

    /// <summary>How often all parameters are drawn at once; 0 varies only one at a time.</summary>
    public int Samples { get; init; } = 1000;

    /// <summary>The same seed gives the same samples.</summary>
    public int Seed { get; init; } = 1;

    /// <summary>Whether only the declared policies compete. The best of them is then today's policy.</summary>
    public bool AmongDeclared { get; init; }

    /// <summary>Whether each sample also draws the data again: the rows that <c>column</c> reads, and the units or steps of a log.</summary>
    public bool Resample { get; init; }

    /// <summary>A parameter and its values, as in <c>worth=0:200000:20000</c>, along which to give each declared policy's chance of being best.</summary>
    public string? Over { get; init; }

    /// <summary>Whether each sample also finds each policy's tracked amounts, which takes further evaluations.</summary>
    internal bool Tracks { get; init; }
}
