using EcrmDsl.Diagnostics;
using EcrmDsl.Learning;
using EcrmDsl.Numerics;
using EcrmDsl.Policies;
using EcrmDsl.Queries;

namespace EcrmDsl;

/// <summary>A policy's risk-adjusted value as estimated from episodes, in the model's sense.</summary>
public sealed class ValueEstimate
{
    private const double AffordableSteps = 1.5e6;
    private const double Negligible = 1e-4;
    private const int LongestEpisode = 100_000;
    private const int Batches = 32;

    /// <summary>How many of a step's draws fall into its tail.</summary>
    private const double TailDraws = 12;

    private ValueEstimate(Sense sense, (double Mean, double Low, double High)[] episodes)
    {
        var sign = sense == Sense.Cost ? 1 : -1;
        double End(Func<(double Mean, double Low, double High), double> of, double side)
        {
            var mean = episodes.Average(of);
            return sign
                * (
                    mean
                    + side
                        * 1.96
                        * Math.Sqrt(
                            episodes.Sum(one => Math.Pow(of(one) - mean, 2)) / (episodes.Length - 1) / episodes.Length
                        )
                );
        }

        var best = End(one => one.Low, -1);
        var worst = End(one => one.High, 1);
        Low = Math.Min(best, worst);
        High = Math.Max(best, worst);
        Episodes = episodes.Length;
        Value = End(one => (one.Low + one.High) / 2, 0);
        Expected = End(one => one.Mean, 0);
    }

    /// <summary>The estimate.</summary>
    public double Value { get; }

    /// <summary>The lower end of an interval that holds the true value about 95 times in 100, or more often.</summary>
    public double Low { get; }

    /// <summary>Its upper end.</summary>
    public double High { get; }

    /// <summary>The estimate of the expected total.</summary>
    public double Expected { get; }

    internal int Episodes { get; }

    /// <inheritdoc/>
    public override string ToString() =>
        $"value {Numbers.Short(Value, 4)}, from {Numbers.Short(Low, 4)} to {Numbers.Short(High, 4)}";

    /// <summary>
    /// The value is the expected total plus λ times each step's premium, CVaR less the mean, given the decision before it. Each
    /// episode draws one step by its weight, goes back there, and repeats it many times. The CVaR of those draws errs low on
    /// average, and the one with a threshold taken from other draws errs high, so the two enclose the truth.
    /// </summary>
    internal static ValueEstimate Of(
        SampledModel model,
        IPolicy<SampledState> policy,
        SimulationOptions options,
        Work work
    )
    {
        var objective = model.Objective;
        Methods.For(new(Jobs.Estimate, new(objective)));
        if (options.Episodes is < 2 or > Simulating.Simulation.MostEpisodes || options.Steps < 1)
            throw new EcrmException(
                "E420",
                $"an estimate needs from 2 to {Diagnostics.Numbers.Grouped(Simulating.Simulation.MostEpisodes)} episodes, and at least one step"
            );
        var steps = options.Steps
            ?? objective.Horizon.Steps
            ?? (
                objective.StepDiscount == 1
                    ? LongestEpisode
                    : (int)Math.Min(1e8, Math.Ceiling(Math.Log(Negligible) / Math.Log(objective.StepDiscount)))
            );
        var draws = objective.IsNeutral ? 0 : 2 * (int)Math.Clamp(TailDraws / objective.Alpha / 2, 50, 50_000);
        EnvironmentEpisode Begin() => new(model, policy);
        var count = options.Episodes
            ?? (int)
                Numbers.Rounded(
                    Math.Clamp(
                        1
                            / (
                                1.0 / Simulating.Simulation.DefaultEpisodes(Begin(), steps, AffordableSteps, work)
                                + 2 * draws / AffordableSteps
                            ),
                        100,
                        10_000
                    ),
                    1
                );
        var episodes = new (double, double, double)[count];
        var done = 0;
        Chunks.Each(work, Batches, batch =>
        {
            var episode = Begin();
            for (var n = batch; n < count; n += Batches)
            {
                episodes[n] = Run(
                    episode,
                    objective,
                    steps,
                    draws,
                    (new(options.Seed, 2L * n), new(options.Seed, 2L * n + 1)),
                    work
                );
                if (objective.RunsUntilEnd && options.Steps is null && episode.Time >= steps)
                    throw new EcrmException(
                        "E608",
                        $"the policy may never end: an episode was in state {episode.StateName} after {Numbers.Count(steps, "step")}",
                        $"try {Setting.Horizon.To("N")}"
                    );
                work.Report(
                    "estimating",
                    Numbers.Count(Interlocked.Increment(ref done), "episode"),
                    (double)done / count
                );
            }
        });
        return new(model.Sense, episodes);
    }

    private static (double Mean, double Low, double High) Run(
        EnvironmentEpisode episode,
        Objective objective,
        int steps,
        int draws,
        (RandomStream World, RandomStream Probe) random,
        Work work
    )
    {
        episode.Reset(random.World);
        var total = 0.0;
        var weights = 0.0;
        var weight = 1.0;
        var moment = episode.Moment;
        PolicyStep decided = default;
        var isOwnCost = true;
        for (
            var step = 0;
            !episode.HasEnded && (step < steps || episode.IsClosing);
            step++, weight *= objective.StepDiscount
        )
        {
            work.Cancellation.ThrowIfCancellationRequested();
            var decision = episode.Decide();

            // The first decision is judged by its own cost, and each by that of the step after it.
            if (step == 0)
            {
                decided = decision;
                weights = 1;
            }

            weights += weight * objective.StepDiscount;
            if (random.Probe.NextDouble() * weights < weight * objective.StepDiscount)
            {
                moment = episode.Moment;
                decided = decision;
                isOwnCost = false;
            }

            total += weight * episode.Take(decision);
        }

        if (draws == 0 || weights == 0)
            return (total, total, total);
        var costs = new double[draws];
        var end = episode.Moment;
        foreach (ref var cost in costs.AsSpan())
        {
            work.Cancellation.ThrowIfCancellationRequested();
            episode.Moment = moment;
            cost = episode.Take(decided);
            cost =
                isOwnCost ? cost
                : episode.HasEnded ? 0
                : episode.Take(episode.Decide());
        }

        episode.Moment = end;
        var these = costs[..(draws / 2)];
        var those = costs[(draws / 2)..];
        var mean = costs.Average();
        var share = objective.Lambda * weights;
        double Tail(double[] judged, double[] judges)
        {
            var threshold = judges
                .Order()
                .ElementAt(Math.Min(judges.Length - 1, (int)((1 - objective.Alpha) * judges.Length)));
            return threshold + judged.Average(cost => Math.Max(cost - threshold, 0)) / objective.Alpha;
        }

        return (
            total,
            total + share * (Tail(costs, costs) - mean),
            total + share * ((Tail(these, those) + Tail(those, these)) / 2 - mean)
        );
    }
}
