using System.Runtime.InteropServices;
using EcrmDsl.Diagnostics;
using EcrmDsl.Numerics;
using EcrmDsl.Processes;
using EcrmDsl.Queries;

namespace EcrmDsl.Simulating;

/// <summary>Sampled episodes of a policy. Episode n uses the n-th random stream of the seed, on any thread.</summary>
/// <param name="Episodes">How many were run.</param>
/// <param name="Steps">The most decisions that one could take; in a model with rates, the most units of time.</param>
/// <param name="Total">Each episode's discounted total; under the average, its total per step.</param>
/// <param name="Step">The cost of one step before the end, where step t has the weight γ^t, and the last one includes the final amount. With rates, an episode's cost for each unit of its time.</param>
internal sealed record Simulation(int Episodes, int Steps, Sample Total, Sample Step)
{
    public const int MostEpisodes = 50_000_000;

    private const int Batches = 32;
    private const int UsualEpisodes = 10_000;
    private const int Trials = 10;
    private const int MostSteps = 100_000_000;
    private const int StepsForAnAverage = 10_000;

    /// <summary>Episodes are cut where the discount has fallen to this.</summary>
    private const double Negligible = 1e-7;

    /// <summary>The decisions that an episode took, on average and at most.</summary>
    public (double Mean, int Most) Length { get; private init; }

    /// <summary>The episodes that the limit on steps cut short.</summary>
    public int Cut { get; private init; }

    /// <summary>In a model with rates: how long an episode took on average, discounted.</summary>
    public double MeanTime { get; private init; }

    public static int DefaultSteps(Objective objective, Clock? clock = null) =>
        objective.HorizonKind switch
        {
            HorizonKind.Average => (int)Numbers.Rounded(Math.Clamp(StepsForAnAverage / UsualRate(clock), 1, 1e9), 1),
            HorizonKind.UntilEnd => clock is null ? MostSteps : int.MaxValue,
            HorizonKind.Discounted => (int)Math.Min(MostSteps, StepsThatCount(objective.Discount)),
            HorizonKind.Finite => (int)Math.Min(objective.Horizon.Steps!.Value, StepsThatCount(objective.Discount)),
        };

    /// <summary>As many as a budget of steps allows. A few trial episodes show how soon they end.</summary>
    public static int DefaultEpisodes(IEpisode episode, int steps, double budget, Work work)
    {
        var taken = 0L;
        var (clocked, most) = Limited(episode, steps);
        for (var trial = 0; trial < Trials && budget / most < UsualEpisodes; trial++)
        {
            var random = new RandomStream(0, trial);
            episode.Reset(random);
            for (var step = 0; step < most && !episode.HasEnded && (clocked is null || taken < budget); step++, taken++)
            {
                work.Cancellation.ThrowIfCancellationRequested();
                episode.Step(random);
            }
        }

        return (int)Numbers.Rounded(Math.Clamp(budget * Trials / taken, 100, UsualEpisodes), 1);
    }

    public static Simulation Run(
        Func<IEpisode> newEpisode,
        Sense sense,
        Objective objective,
        int episodes,
        int steps,
        long seed,
        Work work
    )
    {
        var discount = !objective.IsUniformised ? objective.Discount : 1;
        var totals = new double[episodes];
        var lengths = new double[episodes];
        var stepCosts = new Dictionary<double, double>[Batches];
        var decisions = new int[episodes];
        var done = 0;
        var cut = 0;
        Chunks.Each(work, Batches, batch =>
        {
            var episode = newEpisode();
            var seen = stepCosts[batch] = [];
            var (clocked, most) = Limited(episode, steps);
            for (var n = (int)((long)episodes * batch / Batches); n < (long)episodes * (batch + 1) / Batches; n++)
            {
                var random = new RandomStream(seed, n);
                var weight = 1.0;
                var total = 0.0;
                var length = 0.0;
                episode.Reset(random);
                for (; !episode.HasEnded && (episode.IsClosing || decisions[n]++ < most); weight *= discount)
                {
                    work.Cancellation.ThrowIfCancellationRequested();
                    var cost = episode.Step(random);
                    // A final amount is no decision, so it counts with the one that led to it.
                    cost += clocked is null && episode.IsClosing ? discount * episode.Step(random) : 0;
                    if (clocked is null)
                        CollectionsMarshal.GetValueRefOrAddDefault(seen, cost, out _) += weight;
                    total += weight * cost;
                    length += weight;
                }

                totals[n] = total;
                lengths[n] = clocked?.Length ?? length;
                decisions[n] = Math.Min(decisions[n], most);
                if (clocked?.Length > 0)
                    CollectionsMarshal.GetValueRefOrAddDefault(seen, total / lengths[n], out _) += lengths[n];
                if (clocked?.IsCut ?? !episode.HasEnded)
                    Interlocked.Increment(ref cut);
                var count = Interlocked.Increment(ref done);
                if (count % 64 == 0)
                    work.Report("simulating", Numbers.Count(count, "episode"), (double)count / episodes);
            }
        });

        // The mean step is a ratio of two means, so its error comes from the residuals of that ratio.
        var mean = totals.Average();
        var meanLength = Math.Max(lengths.Average(), double.Epsilon);
        double StandardError(Func<int, double> residual) =>
            Math.Sqrt(Enumerable.Range(0, episodes).Sum(n => Math.Pow(residual(n), 2)) / (episodes - 1) / episodes);
        var step = new Sample(
            [.. stepCosts.SelectMany(seen => seen.Keys)],
            [.. stepCosts.SelectMany(seen => seen.Values)],
            StandardError(n => totals[n] - mean / meanLength * lengths[n]) / meanLength,
            sense
        );
        var ofTotal = StandardError(n => totals[n] - mean);
        var per = objective.IsAverage ? steps : 1;
        return new(
            episodes,
            steps,
            new(
                per == 1 ? totals : [.. totals.Select(total => total / per)],
                [.. totals.Select(_ => 1.0)],
                ofTotal / per,
                sense
            ),
            step
        )
        {
            Length = (decisions.Average(), decisions.Max()),
            Cut = cut,
            MeanTime = meanLength,
        };
    }

    /// <summary>The steps of one of the episodes that <see cref="Run"/> takes with this seed.</summary>
    public static IEnumerable<TracedStep> Trace(IEpisode episode, Sense sense, int number, int steps, long seed)
    {
        var random = new RandomStream(seed, number);
        var sign = sense == Sense.Cost ? 1 : -1;
        episode.Reset(random);
        var (clocked, most) = Limited(episode, steps);
        for (var step = 0; !episode.HasEnded && (step < most || episode.IsClosing); step++)
        {
            var state = episode.StateName;
            var threshold = episode.Threshold;
            var began = clocked?.Time;
            var cost = episode.Step(random);
            yield return new(
                state,
                sign * threshold,
                episode.LastAction,
                sign * (clocked?.LastCost ?? cost),
                episode.StateName
            )
            {
                Times = clocked is null ? null : (began!.Value, clocked.Time),
            };
        }
    }

    /// <summary>An episode in continuous time keeps to the limit itself, which is then one on the time.</summary>
    private static (ClockedEpisode? Clocked, int MostDecisions) Limited(IEpisode episode, int steps)
    {
        var clocked = episode as ClockedEpisode;
        clocked?.Until = steps == int.MaxValue ? double.PositiveInfinity : steps;
        return (clocked, clocked is null ? steps : int.MaxValue - 1);
    }

    private static double StepsThatCount(double discount) =>
        discount == 1 ? MostSteps : Math.Ceiling(Math.Log(Negligible) / Math.Log(discount));

    private static double UsualRate(Clock? clock) =>
        clock?.Rates.Where(rate => rate > 0).Order().ToList() is [_, ..] rates ? rates[(rates.Count - 1) / 2] : 1;
}
