using EcrmDsl.Solving;

namespace EcrmDsl.Studies;

/// <summary>The paper's experiment: NPG against PG for several τ, here for both the plain and the default learner.</summary>
internal sealed record Experiment(Solution Optimum, IReadOnlyList<LearningSeries> Series)
{
    public const int Runs = 10;
    public const int Episodes = 1000;

    private static readonly double[] Taus = [0, 0.005, 0.01, 0.05];

    public static Experiment Run(Study study, LearnOptions common, int runs)
    {
        var ground = LearningProblem.Of(study);
        var optimum = ground.Optimum?.Value
            ?? throw EcrmException.WrongCall("the experiment needs a model that is small enough to solve");
        List<LearnOptions> kinds =
        [
            .. from plain in (bool[])[true, false]
            from method in Enum.GetValues<LearningMethod>()
            from tau in Taus
            select common with
            {
                Plain = plain,
                Method = method,
                Tau = tau,
            },
        ];
        var series = LearningRun
            .All(ground, [.. kinds.SelectMany(kind => LearningRun.Seeded(kind, runs))], withCurves: true, study.Work)
            .Chunk(runs)
            .Select((group, i) => new LearningSeries(kinds[i], group, optimum))
            .ToList();

        return new(ground.Optimum, series);
    }
}
