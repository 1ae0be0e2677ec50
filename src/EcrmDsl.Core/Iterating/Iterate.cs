using EcrmDsl.Numerics;
using EcrmDsl.Policies;

namespace EcrmDsl.Iterating;

/// <summary>What a solver ends with. Values are costs, and `Unknowns` is the operator's x.</summary>
internal sealed record Iterate(
    double[] StateValues,
    double ErrorBound,
    int Iterations,
    Policy Policy,
    double[] Unknowns
)
{
    public double[] StateValues
    {
        get => field ?? Deferred!.Value.Values.Value;
        init;
    } = StateValues;

    /// <summary>In the place of the states' values, for a process whose states may never need numbers.</summary>
    public (double AtStart, Deferred<double[]> Values)? Deferred { get; init; }

    /// <summary>How far the values can be from those of the policy itself.</summary>
    public double ValueError { get; init; } = ErrorBound;

    /// <summary>The most that a cost of 1 in every step adds to a value of this policy.</summary>
    public double Duration
    {
        get => LazyDuration?.Value ?? field;
        init;
    } = 1;

    public Lazy<double>? LazyDuration { get; init; }

    /// <summary>The error of each state's value, where it can be far below the bound on all.</summary>
    public double[]? StateErrors { get; init; }

    public double ErrorAtStart =>
        StateErrors is { } errors ? Policy.Mdp.Start.Max(start => errors[start.State]) : ErrorBound;

    public double ValueAtStart => Deferred?.AtStart ?? Policy.Mdp.AtStart(StateValues);

    /// <summary>The midpoints of bounds on each state's value, which a policy achieves.</summary>
    public static Iterate Between(double[] lower, double[] upper, int iterations, Policy policy)
    {
        var values = new double[upper.Length];
        var errors = new double[upper.Length];
        for (var state = 0; state < values.Length; state++)
        {
            var low = lower[state];
            var high = upper[state];
            (values[state], errors[state]) =
                low == high || !double.IsFinite(high) ? (high, 0)
                : !double.IsFinite(low) ? (high, double.PositiveInfinity)
                : (low / 2 + high / 2, Math.Abs(high - low) / 2 + Kernels.Roundoff * Math.Abs(high));
        }

        return new(values, errors.Max(), iterations, policy, values) { StateErrors = errors };
    }

    /// <summary>Set if only the start states have values: the error of each. The error bound is then their mean.</summary>
    public double[]? StartErrors { get; init; }

    /// <summary>The policy's mean at the start, if the solve found it on the way.</summary>
    public double? Mean { get; init; }

    /// <summary>What the user should know of how the answer came about.</summary>
    public IReadOnlyList<Diagnostic> Notices { get; init; } = [];
}
