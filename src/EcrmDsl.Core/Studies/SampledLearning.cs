using EcrmDsl.Learning;
using EcrmDsl.Measures.Step;
using EcrmDsl.Policies;
using EcrmDsl.Queries;
using EcrmDsl.Solving;

namespace EcrmDsl.Studies;

/// <summary>One run of approximate NPG: its steps, its last greedy policy and that policy's exact worth.</summary>
internal sealed record SampledRun(int Seed, List<SampledStep> Steps, Policy Policy, Evaluation Evaluation);

/// <summary>Runs of approximate NPG, beside the optimum and Theorem 5's bound.</summary>
internal sealed record SampledLearning(
    Solution Optimum,
    IReadOnlyList<SampledRun> Runs,
    double Tau,
    int Samples,
    int Updates
)
{
    public const int DefaultSamples = 1000;

    public SampledRun Median => LearningRun.Median(Runs, run => run.Evaluation.Value, Optimum.Mdp.Sense);

    public static SampledLearning Run(Study study, LearnOptions options, int runs, int samples, int updates)
    {
        Methods.For(study.Model.Plan.Unconstrained.RequestFor(Jobs.Approximate));
        var mdp = study.Model.Mdp;
        var objective = study.Model.Objective;
        var tau = options.Tau > 0 ? options.Tau : SampledNpg.DefaultTau(mdp);
        SampledRun From(int seed)
        {
            var steps = new List<SampledStep>();
            SoftPolicy? last = null;
            foreach (var (step, iterate) in SampledNpg.Run(mdp, objective, tau, samples, updates, seed, study.Work))
            {
                steps.Add(step);
                last = iterate;
            }

            var policy = last!.AsRules(mdp, greedy: true);
            return new(seed, steps, policy, Evaluation.Of(policy, objective, study.Work));
        }

        return new(
            LearningProblem.Benchmark(study, study.Model.Requirements, study.Model)!,
            [.. LearningRun.Seeded(options, runs).Select(run => From(run.Seed))],
            tau,
            samples,
            updates
        );
    }
}
