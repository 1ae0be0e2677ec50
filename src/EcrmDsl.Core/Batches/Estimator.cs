using EcrmDsl.Diagnostics;
using EcrmDsl.Queries;
using EcrmDsl.Simulating;

namespace EcrmDsl.Batches;

/// <summary>Estimates a policy's value from episodes. It counts operations and reads no clock, so its sizes are the same on every machine.</summary>
internal sealed class Estimator
{
    /// <summary>The margin that is aimed at, as a share of the value.</summary>
    private const double Precision = 1e-3;

    /// <summary>The operations of an estimate: about two seconds of one core.</summary>
    private const double Budget = 1.5e10;

    private const int UsualEpisodes = 10_000;
    private const int MostByDefault = 2_000_000;
    private const int LongestEpisode = 100_000;

    /// <summary>The steps with which an episode of the long run begins to be tried.</summary>
    private const int UsualLongRun = 1024;

    /// <summary>A pilot has other streams than any seed of a caller's.</summary>
    private const long PilotSeed = 1L << 40;

    /// <exception cref="EcrmException">Sampling cannot estimate what is asked.</exception>
    public Estimator(BatchModel model)
    {
        Methods.For(RequestOf(model));
        Model = model;
    }

    public BatchModel Model { get; }

    /// <summary>The fewest episodes that say something: a whole batch, and some in each tail of the total that counts.</summary>
    public int FewestEpisodes
    {
        get
        {
            var objective = Model.Objective;
            var hasTail = objective is { IsNeutral: false, Definition.OfTotal: not null };
            var hasChances = Model.Requirements.Any(one => one.Quantities.Any(quantity => !quantity.AddsUp));
            var needed = Math.Max(hasTail ? Math.Min(20 / objective.Alpha, UsualEpisodes) : 1, hasChances ? 512 : 1);
            return Batch.Lanes * (int)Math.Ceiling(needed / Batch.Lanes);
        }
    }

    /// <summary>The most steps of an episode that has an end or a discount.</summary>
    public int MostSteps =>
        Model.Objective.Horizon.Steps ?? (Model.Objective.RunsUntilEnd ? LongestEpisode : 100_000_000);

    public static Request RequestOf(BatchModel model) =>
        new(Jobs.Estimate, new(model.Objective)) { HasRates = model.HasRates, Starts = model.HasOneStart ? 1 : 2 };

    public EpisodeStatistics Sample(Func<Batch, BatchPolicy> policy, SampleSize size, long seed, Work work) =>
        new(Model, new(Model, policy, size, seed, work), size);

    /// <summary>One batch, and under the average as long a one as it takes to settle, or as a budget pays for.</summary>
    public PolicyValue Pilot(Func<Batch, BatchPolicy> policy, int steps, double budget, Work work)
    {
        var size = new SampleSize(FewestEpisodes, Model.Objective.IsAverage ? steps : MostSteps);
        while (true)
        {
            var found = Sample(policy, size, PilotSeed, work with { Progress = null });
            var value = found.Value();
            if (found.IsSettled || 2 * value.Operations > budget)
                return value with { IsSettled = found.IsSettled };
            size = size with { Steps = 2 * size.Steps };
        }
    }

    /// <summary>To about ±0.1%, or as near as a few seconds come. The options replace the sizes that it would choose.</summary>
    public PolicyValue Estimate(Func<Batch, BatchPolicy> policy, SimulationOptions options, Work work)
    {
        if (options.Episodes is < 2 or > Simulation.MostEpisodes || options.Steps < 1)
            throw new EcrmException(
                "E420",
                $"an estimate needs from 2 to {Numbers.Grouped(Simulation.MostEpisodes)} episodes, and at least one step"
            );
        var size = Planned(policy, options, work);
        while (true)
        {
            var found = Sample(policy, size, options.Seed, work);
            var value = found.Value();
            var fewer = options.Episodes ?? Math.Max(FewestEpisodes, size.Episodes / 2);
            if (found.IsSettled || size.MayCut || 2 * value.Operations * fewer / size.Episodes > 4 * Budget)
                return value with { Findings = [.. found.Findings()] };
            size = new(fewer, 2 * size.Steps);
        }
    }

    private SampleSize Planned(Func<Batch, BatchPolicy> policy, SimulationOptions options, Work work)
    {
        if (options.Steps is { } most)
            return new(options.Episodes ?? UsualEpisodes, most) { MayCut = true };
        if (options.Episodes is { } given && !Model.Objective.IsAverage)
            return new(given, MostSteps);
        var pilot = Pilot(policy, UsualLongRun, Budget, work);
        var (episodes, steps) = pilot.Sample!.Value;
        var affordable = Math.Clamp(episodes * Budget / pilot.Operations, episodes, MostByDefault);
        var needed = pilot.Error > 0 ? 1.2 * episodes * Math.Pow(pilot.Error / (Precision * pilot.Value), 2) : 0;
        var count = Math.Min(Math.Max(needed, UsualEpisodes), affordable);
        return new(options.Episodes ?? (int)Numbers.Rounded(count, 2), steps);
    }
}
