using EcrmDsl.Planning;

namespace EcrmDsl.Sources;

/// <summary>A property that calculates with the results of others, such as `1 - Pmax=? [ F a ]`.</summary>
/// <param name="Parts">Its operators, each a model to solve.</param>
/// <param name="Combine">From their values and error bounds, makes the model that only pays the result.</param>
internal sealed record Calculation(Plan[] Parts, Func<(double Value, double Error)[], Plan> Combine);
