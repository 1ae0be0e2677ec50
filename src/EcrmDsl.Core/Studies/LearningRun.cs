using EcrmDsl.Diagnostics;
using EcrmDsl.Numerics;
using EcrmDsl.Simulating;

namespace EcrmDsl.Studies;

/// <summary>One run of a learner, and how good its greedy policy was: exactly if the model was explored, else by simulation.</summary>
internal sealed record LearningRun(
    LearnOptions Options,
    LearnedPolicy Policy,
    Evaluation? Exact,
    Simulation? Simulated,
    List<(int Episodes, double Score)> Curve
)
{
    private const int EpisodesToJudge = 1000;
    private const int EpisodesAtCheckpoints = 20;

    public double Score => Exact?.Value ?? Simulated?.Total.Mean ?? Estimate!.Expected;

    public ValueEstimate? Estimate { get; private init; }

    /// <summary>Under the objective, where the score of a large model is only the mean.</summary>
    public double Value => Exact?.Value ?? Estimate!.Value;

    /// <summary>The options of several runs, with seeds from the given one on.</summary>
    public static IEnumerable<LearnOptions> Seeded(LearnOptions first, int runs) =>
        Enumerable.Range(0, runs).Select(run => first with { Seed = unchecked(first.Seed + run) });

    /// <summary>Does the runs side by side.</summary>
    public static LearningRun[] All(
        LearningProblem ground,
        IReadOnlyList<LearnOptions> runs,
        bool withCurves,
        Work work
    )
    {
        var results = new LearningRun[runs.Count];
        var done = 0;
        var alone = runs.Count == 1 ? work : work with { Threads = 1, Progress = null };
        Chunks.Each(work, runs.Count, i =>
        {
            results[i] = Of(ground, runs[i], withCurves, alone);
            work.Report(
                "learning",
                $"{Interlocked.Increment(ref done)} of {Numbers.Count(runs.Count, "run")}",
                (double)done / runs.Count
            );
        });
        return results;
    }

    public static LearningRun Of(LearningProblem ground, LearnOptions options, bool withCurve, Work work)
    {
        var curve = new List<(int, double)>();
        var quiet = work with { Progress = null };
        void Record(int episodes, LearnedPolicy policy) =>
            curve.Add(
                (
                    episodes,
                    ground.Explored is null
                        ? ground.Simulate(policy, EpisodesAtCheckpoints, quiet).Total.Mean
                        : ground.Explored.Mdp.Shown(ground.Cost(policy, quiet))
                )
            );
        var learned = WarmStart.Learn(ground, options with { Checkpoint = withCurve ? Record : null }, work);
        return new(
            options,
            learned,
            ground.Evaluate(learned, work),
            ground is { Explored: null, Sampled.Objective.IsAverage: false }
                ? ground.Simulate(learned, EpisodesToJudge, work)
                : null,
            curve
        )
        {
            Estimate = ground.Explored is null ? ground.Estimate(learned, 1, work) : null,
        };
    }

    /// <summary>The middle one by score, and of two middle ones the worse.</summary>
    public static T Median<T>(IReadOnlyCollection<T> runs, Func<T, double> score, Sense sense) =>
        runs.OrderBy(run => sense == Sense.Cost ? score(run) : -score(run)).ElementAt(runs.Count / 2);
}
