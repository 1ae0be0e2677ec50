namespace EcrmDsl.Operators;

/// <summary>A one-step measure of risk ρ, which may differ by choice. Near given amounts it is a mean under other weights.</summary>
internal interface IRiskMapping
{
    /// <summary>The rounding error of ρ for each outcome, in units of the roundoff and of the largest amount.</summary>
    double Roundings { get; }

    /// <summary>The numbers that `spare` must have for each outcome.</summary>
    int Room { get; }

    /// <summary>ρ of a choice's amounts. It may scramble them.</summary>
    double Value(int choice, Span<double> amounts, ReadOnlySpan<double> probabilities, double mean, Span<double> spare);

    /// <summary>Writes the weights under which ρ changes like a mean. It may scramble the amounts.</summary>
    void AdjustProbabilities(
        int choice,
        Span<double> amounts,
        ReadOnlySpan<double> probabilities,
        Span<double> weights,
        Span<double> spare
    );
}
