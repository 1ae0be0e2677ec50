namespace EcrmDsl.Operators;

/// <summary>A one-step measure of risk ρ that is at least the mean. Near given amounts it is a mean under other weights.</summary>
internal interface IRiskMapping
{
    /// <summary>The rounding error of ρ for each outcome, in units of the roundoff and of the largest amount.</summary>
    double Roundings { get; }

    /// <summary>ρ of some amounts. It may scramble them, and has as much room again in `spare`.</summary>
    double Value(Span<double> amounts, ReadOnlySpan<double> probabilities, double mean, Span<double> spare);

    /// <summary>Writes the weights under which ρ changes like a mean. It may scramble the amounts.</summary>
    void AdjustProbabilities(Span<double> amounts, ReadOnlySpan<double> probabilities, Span<double> weights);
}
