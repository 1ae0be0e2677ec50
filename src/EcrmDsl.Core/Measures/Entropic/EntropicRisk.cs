using System.Runtime.CompilerServices;
using EcrmDsl.Numerics;
using EcrmDsl.Operators;

namespace EcrmDsl.Measures.Entropic;

/// <summary>ρ(X) = log E[exp(βX)] / β.</summary>
internal readonly record struct EntropicRisk(double Beta) : IRiskMapping
{
    /// <summary>Below this spread of exponents, exp and log would lose the digits that matter, and a series takes over.</summary>
    private const double Narrow = 0.1;

    private const double Faintest = 1e-12;

    public double Roundings => 2 / Narrow + 4;

    public int Room => 0;

    [MethodImpl(Kernels.Hot)]
    public double Value(
        int choice,
        Span<double> amounts,
        ReadOnlySpan<double> probabilities,
        double mean,
        Span<double> spare
    )
    {
        var least = amounts[0];
        var most = amounts[0];
        var sum = 0.0;
        foreach (var amount in amounts)
        {
            least = double.MinNative(least, amount);
            most = double.MaxNative(most, amount);
        }

        if (Beta * (most - least) >= Narrow)
        {
            for (var i = 0; i < amounts.Length; i++)
                sum += probabilities[i] * Math.Exp(Math.Max(Beta * (amounts[i] - most), -700));
            return most + Math.Log(sum) / Beta;
        }

        for (var i = 0; i < amounts.Length; i++)
            sum += probabilities[i] * ExpBeyondLinear(Beta * (amounts[i] - mean));
        return sum == 0 ? mean : mean + Log1P(sum) / Beta;
    }

    [MethodImpl(Kernels.Hot)]
    public void AdjustProbabilities(
        int choice,
        Span<double> amounts,
        ReadOnlySpan<double> probabilities,
        Span<double> weights,
        Span<double> spare
    )
    {
        var most = Interval.Of(amounts).High;
        var sum = 0.0;
        for (var i = 0; i < amounts.Length; i++)
            sum += weights[i] = probabilities[i] * Math.Exp(Math.Max(Beta * (amounts[i] - most), -700));

        // A way out that rounding cannot see would make the chain's equations singular.
        foreach (ref var weight in weights[..amounts.Length])
            weight = (1 - amounts.Length * Faintest) * weight / sum + Faintest;
    }

    /// <summary>exp(y) − 1 − y, for |y| below <see cref="Narrow"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static double ExpBeyondLinear(double y) =>
        y
        * y
        * (
            1.0 / 2
            + y
                * (
                    1.0 / 6
                    + y
                        * (
                            1.0 / 24
                            + y
                                * (
                                    1.0 / 120
                                    + y
                                        * (
                                            1.0 / 720
                                            + y
                                                * (
                                                    1.0 / 5040
                                                    + y * (1.0 / 40320 + y * (1.0 / 362880 + y * (1.0 / 3628800)))
                                                )
                                        )
                                )
                        )
                )
        );

    /// <summary>The runtime's own is only log(1 + x).</summary>
    private static double Log1P(double x)
    {
        var sum = 1 + x;
        return sum == 1 ? x : Math.Log(sum) * x / (sum - 1);
    }
}
