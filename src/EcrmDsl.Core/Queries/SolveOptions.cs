using EcrmDsl.Diagnostics;
using EcrmDsl.Processes;

namespace EcrmDsl;

/// <summary>Which problem to solve, and how far. The defaults give the true optimum.</summary>
public sealed record SolveOptions
{
    internal const int MostIntervals = 1_000_000;

    /// <summary>The error bound to reach; by default 1e-9 × the largest absolute cost / (1 − γ).</summary>
    public double? Tolerance { get; init; }

    /// <summary>Restricts thresholds to this many even intervals from the least cost to the greatest.</summary>
    public int? Grid { get; init; }

    /// <summary>Restricts thresholds to these, in the model's sense: rewards for a model of rewards.</summary>
    public IReadOnlyList<double>? Thresholds { get; init; }

    /// <summary>τ, the weight of the entropy term. Above 0, the value is J_τ.</summary>
    public double Tau { get; init; }

    /// <summary>β, the learning rate; by default the largest that the theorems allow.</summary>
    public double? Beta { get; init; }

    /// <summary>κ₁, which divides the first step's learning rate; by default 1 − γ. Theorem 4 needs κ₁/κ₂ below 1/γ.</summary>
    public double? Kappa1 { get; init; }

    /// <summary>κ₂, which divides the later steps' learning rate; by default γ.</summary>
    public double? Kappa2 { get; init; }

    /// <summary>Makes exactly this many updates from the uniform policy, each evaluated exactly.</summary>
    public int? Iterations { get; init; }

    /// <summary>δ of Theorem 5: each update sees Q with an error of this size, whose signs come from a fixed random stream. It needs <see cref="Iterations"/>.</summary>
    public double Noise { get; init; }

    /// <summary>Lets <see cref="Beta"/> lie above the theorems' limit. The error bound still holds.</summary>
    public bool Unproven { get; init; }

    /// <summary>Whether to fill the solution's <c>Trace</c>.</summary>
    public bool Trace { get; init; }

    /// <summary>With requirements: answers with the best policy found that tosses no coin. Its error bound is then its distance from the optimum with coins.</summary>
    public bool Deterministic { get; init; }

    /// <summary>The unknowns of a similar problem's solution, to start from if they fit.</summary>
    internal double[]? Start { get; init; }

    /// <summary>Under a finite horizon, the time that the values are for.</summary>
    internal int Time { get; init; }

    internal bool FollowsThePaper => Tau > 0 || Beta is not null || Iterations is not null;

    /// <summary>Whether any option is given that only the paper's method reads.</summary>
    internal bool TunesThePaper => FollowsThePaper || Grid is not null || Thresholds is not null;

    /// <summary>What is wrong whatever the model.</summary>
    /// <param name="isWhole">Whether no further option will come, so that one which needs another is wrong.</param>
    internal IEnumerable<Diagnostic> Faults(bool isWhole = true)
    {
        static Diagnostic Fault(string name, double value, string need) =>
            Diagnostic.Error("E420", $"{name} is {Numbers.Short(value)}, but must be {need}");

        foreach (
            var (name, value) in new[]
            {
                ("the tolerance", Tolerance),
                ("beta", Beta),
                ("kappa1", Kappa1),
                ("kappa2", Kappa2),
            }
        )
        {
            if (value is { } given and not (> 0 and < double.PositiveInfinity))
                yield return Fault(name, given, "a positive number");
        }

        if (Tau is not (>= 0 and <= Amount.LargestAllowed))
            yield return Fault("tau", Tau, "0 or a positive number");
        if (Noise is not (>= 0 and <= Amount.LargestAllowed))
            yield return Fault("the noise", Noise, "0 or a positive number");
        if (isWhole && Noise > 0 && Iterations is null)
            yield return Diagnostic.Error(
                "E420",
                "with noise the updates never settle",
                $"say how many to make, as in {Setting.Iterations.To("20")}"
            );
        if (Grid is { } grid and not (>= 1 and <= MostIntervals))
            yield return Fault("the grid", grid, $"from 1 to {Numbers.Grouped(MostIntervals)} intervals");
        if (Iterations is { } iterations and < 0)
            yield return Fault("the number of iterations", iterations, "0 or more");
        if (
            Thresholds is not null
            && (Thresholds.Count == 0 || !Thresholds.All(threshold => Math.Abs(threshold) <= Amount.LargestAllowed))
        )
            yield return Diagnostic.Error("E420", "the thresholds must be one or more finite numbers");
        if (Thresholds is not null && Grid is not null)
            yield return Diagnostic.Error(
                "E420",
                "both a grid and thresholds are given",
                "each sets the thresholds: choose one"
            );
        if (isWhole && (Kappa1 ?? Kappa2) is not null && Tau == 0 && Beta is null)
            yield return Diagnostic.Error(
                "E420",
                "kappa1 and kappa2 scale a step that is infinite when tau is 0",
                "give tau or beta as well"
            );
    }
}
