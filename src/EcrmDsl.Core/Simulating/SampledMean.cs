namespace EcrmDsl.Simulating;

/// <summary>A sampled mean, with half the width of its 95% interval.</summary>
internal readonly record struct SampledMean(double Mean, double Margin)
{
    private const double Z = Sample.Z;

    public static SampledMean Of(IEnumerable<double> sample)
    {
        var values = sample as double[] ?? [.. sample];
        return Around(values.Average(), values);
    }

    /// <summary>An estimate, with a margin from the spread of independent copies around it. Student's quantile is Cornish and Fisher's.</summary>
    public static SampledMean Around(double estimate, double[] copies)
    {
        var freedom = copies.Length - 1.0;
        var quantile =
            Z
            + (Math.Pow(Z, 3) + Z) / (4 * freedom)
            + (5 * Math.Pow(Z, 5) + 16 * Math.Pow(Z, 3) + 3 * Z) / (96 * freedom * freedom);
        var squares = 0.0;
        foreach (var copy in copies)
            squares += (copy - estimate) * (copy - estimate);
        return new(estimate, quantile * Math.Sqrt(squares / freedom / copies.Length));
    }
}
