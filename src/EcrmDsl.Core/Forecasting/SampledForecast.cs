using EcrmDsl.Diagnostics;
using EcrmDsl.Learning;
using EcrmDsl.Numerics;
using EcrmDsl.Policies;
using EcrmDsl.Sources;

namespace EcrmDsl.Forecasting;

/// <summary>A forecast from episodes, for a model that is too large to explore.</summary>
internal static class SampledForecast
{
    /// <summary>The steps that take a few seconds.</summary>
    private const double UsualSteps = 1e6;
    private const int EpisodesOfAChunk = 250;

    public static Forecast Of(
        SampledModel model,
        IPolicy<SampledState> policy,
        StateExpression expression,
        int steps,
        SimulationOptions options,
        Work work
    )
    {
        var episodes = options.Episodes
            ?? (int)Numbers.Rounded(Math.Clamp(UsualSteps / Math.Max(1, steps), 100, 10_000), 1);
        var counts = new Dictionary<(int Time, Reading? Value), int>();
        var done = 0;
        Chunks.Each(work, (episodes + EpisodesOfAChunk - 1) / EpisodesOfAChunk, chunk =>
        {
            var episode = new EnvironmentEpisode(model, policy);
            var read = expression.NewReader();
            var own = new Dictionary<(int, Reading?), int>();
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
                    var key = (time, episode.State is { } state ? read(state, time) : (Reading?)null);
                    own[key] = own.GetValueOrDefault(key) + 1;
                    if (time < steps && !episode.IsTerminal)
                        episode.Step(random);
                }
            }

            lock (counts)
            {
                foreach (var (key, count) in own)
                    counts[key] = counts.GetValueOrDefault(key) + count;
            }
        });
        var byTime = counts.ToLookup(one => one.Key.Time, one => (one.Key.Value, Count: one.Value));
        ForecastLaw LawAt(int time) =>
            new(
                byTime[time]
                    .Where(one => one.Value is not null)
                    .GroupBy(one => one.Value!.Value.Text)
                    .Select(same =>
                        (
                            same.Select(one => one.Value!.Value).MinBy(value => value.Number),
                            (double)same.Sum(one => one.Count) / episodes
                        )
                    ),
                (double)byTime[time].Where(one => one.Value is null).Sum(one => one.Count) / episodes,
                expression.Kind
            );
        return new(expression, [.. Enumerable.Range(0, steps + 1).Select(LawAt)]) { Episodes = episodes };
    }
}
