namespace EcrmDsl.Iterating;

/// <summary>A value at the start, as a cost, with a proven bound on its error.</summary>
internal readonly record struct CertifiedValue(double Cost, double Bound)
{
    /// <summary>The bound that counts as converged, if it is wider than a solve's.</summary>
    public double Tolerance { get; init; }
}
