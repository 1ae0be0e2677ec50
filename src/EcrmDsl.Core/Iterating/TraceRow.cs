using EcrmDsl.Diagnostics;

namespace EcrmDsl;

/// <summary>Where a solve stood after some updates.</summary>
public readonly struct TraceRow
{
    internal TraceRow(int iteration, double value, double errorBound)
    {
        Iteration = iteration;
        Value = value;
        ErrorBound = errorBound;
    }

    /// <summary>The number of updates so far.</summary>
    public int Iteration { get; }

    /// <summary>The value at the start, in the model's sense.</summary>
    public double Value { get; }

    /// <summary>A proven bound on its distance from the optimum.</summary>
    public double ErrorBound { get; }

    internal static string Describe(int iteration, double bound) =>
        $"iteration {Numbers.Whole(iteration)}, error at most {Numbers.Bound(bound)}";
}
