using EcrmDsl.Diagnostics;
using EcrmDsl.Learning;
using EcrmDsl.Numerics;
using EcrmDsl.Policies;
using EcrmDsl.Simulating;
using EcrmDsl.Sources;

namespace EcrmDsl.Forecasting;

/// <summary>An episode that a forecast reads.</summary>
/// <param name="Episode">It.</param>
/// <param name="Read">Gives the values of its units at a time, with how many have each. Null stands for no state.</param>
/// <param name="IsOver">Whether it stays as it is from now on.</param>
internal sealed record WatchedEpisode(
    IEpisode Episode,
    Func<int, IEnumerable<(Reading? Value, int Units)>> Read,
    Func<bool> IsOver
);

/// <summary>A forecast from episodes, for a fleet or a model that is too large to explore.</summary>
internal static class SampledForecast
{
    /// <summary>The steps of one process that take a few seconds.</summary>
    private const double UsualSteps = 1e6;
    private const int EpisodesOfAChunk = 50;

    public static Forecast Of(
        SampledModel model,
        IPolicy<SampledState> policy,
        StateExpression expression,
        int steps,
        SimulationOptions options,
        Work work
    )
    {
        WatchedEpisode Watched()
        {
            var episode = new EnvironmentEpisode(model, policy);
            var read = expression.NewReader();
            return new(
                episode,
                time => [(episode.State is { } state ? read(state, time) : null, 1)],
                () => episode.IsTerminal
            );
        }

        return Of(Watched, 1, expression, steps, options with { Episodes = options.Episodes ?? Episodes(steps) }, work);
    }

    /// <summary>How many episodes of so many steps take a few seconds.</summary>
    public static int Episodes(double steps) =>
        (int)Numbers.Rounded(Math.Clamp(UsualSteps / Math.Max(1, steps), 100, 10_000), 1);

    /// <summary>The options must name the episodes.</summary>
    public static Forecast Of(
        Func<WatchedEpisode> watch,
        int units,
        StateExpression expression,
        int steps,
        SimulationOptions options,
        Work work
    )
    {
        var episodes = options.Episodes!.Value;
        var tallies = new Dictionary<(int Time, Reading? Value), Tally>();
        var done = 0;
        Chunks.Each(work, (episodes + EpisodesOfAChunk - 1) / EpisodesOfAChunk, chunk =>
        {
            var (episode, read, isOver) = watch();
            var own = new Dictionary<(int, Reading?), Tally>();
            for (
                var number = chunk * EpisodesOfAChunk;
                number < Math.Min(episodes, (chunk + 1L) * EpisodesOfAChunk);
                number++
            )
            {
                work.Report("forecasting", "", (double)Interlocked.Increment(ref done) / episodes);
                var random = new RandomStream(options.Seed, number);
                episode.Reset(random);
                for (var time = 0; time <= steps; time++)
                {
                    foreach (var (value, count) in read(time))
                        own[(time, value)] = own.GetValueOrDefault((time, value)).Plus(new(count, (long)count * count));
                    if (time < steps && !isOver())
                        episode.Step(random);
                }
            }

            lock (tallies)
            {
                foreach (var (key, tally) in own)
                    tallies[key] = tallies.GetValueOrDefault(key).Plus(tally);
            }
        });

        var all = (double)episodes * units;
        var byTime = tallies.ToLookup(one => one.Key.Time, one => (one.Key.Value, Count: one.Value.Sum));
        ForecastLaw LawAt(int time) =>
            new(
                byTime[time]
                    .Where(one => one.Value is not null)
                    .GroupBy(one => one.Value!.Value.Text)
                    .Select(same =>
                        (
                            same.Select(one => one.Value!.Value).MinBy(value => value.Number),
                            same.Sum(one => one.Count) / all
                        )
                    ),
                byTime[time].Where(one => one.Value is null).Sum(one => one.Count) / all,
                expression.Kind
            );

        // A share of one run varies by at most a half. That of many units varies far less, by what the episodes show.
        var deviation =
            units == 1 || episodes == 1 ? 0.5 : tallies.Values.Max(tally => tally.Deviation(episodes)) / units;
        return new(expression, [.. Enumerable.Range(0, steps + 1).Select(LawAt)])
        {
            Episodes = episodes,
            IsOfUnits = units > 1,
            Margin = 1.96 * deviation / Math.Sqrt(episodes),
        };
    }

    /// <summary>Of the units with one value at one time, over the episodes. Whole numbers add up alike in any order.</summary>
    private readonly record struct Tally(long Sum, Int128 Squares)
    {
        public Tally Plus(Tally other) => new(Sum + other.Sum, Squares + other.Squares);

        public double Deviation(int episodes) =>
            Math.Sqrt((double)(Squares * episodes - (Int128)Sum * Sum) / episodes / (episodes - 1));
    }
}
