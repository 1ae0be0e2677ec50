using EcrmDsl.Simulating;

namespace EcrmDsl;

/// <summary>What sampled episodes of a policy gave.</summary>
public sealed class SimulationResult
{
    internal SimulationResult(Simulation simulation)
    {
        Episodes = simulation.Episodes;
        Steps = simulation.Steps;
        Total = new(simulation.Total);
        Step = new(simulation.Step);
    }

    /// <summary>How many episodes were run.</summary>
    public int Episodes { get; }

    /// <summary>The most steps that one could take.</summary>
    public int Steps { get; }

    /// <summary>An episode's discounted total.</summary>
    public SimulatedAmount Total { get; }

    /// <summary>The amount of one step before the end, where each step is weighted by its discount.</summary>
    public SimulatedAmount Step { get; }
}

/// <summary>The distribution of a simulated cost or reward, in the process's sense.</summary>
public sealed class SimulatedAmount
{
    private readonly Sample sample;

    internal SimulatedAmount(Sample sample) => this.sample = sample;

    /// <summary>The mean.</summary>
    public double Mean => sample.Mean;

    /// <summary>Half the width of the mean's 95% confidence interval; NaN after a single episode.</summary>
    public double Margin => sample.Margin;

    /// <summary>The value below which this share of the cases lies.</summary>
    /// <exception cref="ArgumentOutOfRangeException">The share is not from 0 to 1.</exception>
    public double Quantile(double share) =>
        share is >= 0 and <= 1
            ? sample.Quantile(share)
            : throw new ArgumentOutOfRangeException(nameof(share), "A share lies from 0 to 1.");

    /// <summary>VaR: where the worst share alpha of the cases begins.</summary>
    /// <exception cref="EcrmException">Alpha is out of range.</exception>
    public double ValueAtRisk(double alpha) => sample.ValueAtRisk(Checked(alpha));

    /// <summary>CVaR: the mean of the worst share alpha of the cases.</summary>
    /// <exception cref="EcrmException">Alpha is out of range.</exception>
    public double ConditionalValueAtRisk(double alpha) => sample.TailMean(Checked(alpha));

    private static double Checked(double alpha) =>
        Objective.AlphaFault(alpha) is { } fault ? throw new EcrmException(fault) : alpha;
}
