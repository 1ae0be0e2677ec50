using EcrmDsl.Diagnostics;
using EcrmDsl.Learning;
using EcrmDsl.Policies;
using EcrmDsl.Queries;
using EcrmDsl.Simulating;
using EcrmDsl.Solving;
using EcrmDsl.Sources;

namespace EcrmDsl.Studies;

/// <summary>A model to sample, with its optimum too if it is small enough to solve on the side.</summary>
internal sealed record LearningProblem(SampledModel Sampled, Model? Explored, Solution? Optimum)
{
    /// <summary>Candidates are compared on other episodes than those that the winner is reported on.</summary>
    public const int SeedToChoose = 2;

    private const double ManyStates = 200_000;

    public static LearningProblem Of(Study study)
    {
        var explored = study.ModelIfSmall();
        var sampled = study.Sampled();
        Require(Jobs.RollOut, sampled, explored);
        return new(sampled, explored, Benchmark(study, sampled.Requirements, explored));
    }

    /// <summary>The optimum that a learner aims at, which keeps no requirement, with a warning if there are some.</summary>
    public static Solution? Benchmark(Study study, IReadOnlyList<Requirement> requirements, Model? explored)
    {
        if (requirements.Count == 0)
            return explored is null ? null : study.Solve(new());
        study.Note(Unhonoured(Severity.Warning, requirements));
        return explored is null ? null : Solver.Solve(explored.Plan.Unconstrained, null, study.Work);
    }

    public static Diagnostic Unhonoured(Severity severity, IReadOnlyList<Requirement> requirements) =>
        new(
            severity,
            severity == Severity.Error ? "E450" : "W450",
            $"learning does not honour requirements, so its policy may break {string.Join(" and ", requirements.Select(one => $"`{one.Text}`"))}",
            "it aims at the optimum without them; `solve` keeps them, and `evaluate` shows whether a policy does",
            $"to learn without them, pass {Setting.Require.To("none")}"
        );

    /// <summary>Refuses what a learner cannot do, with the advice that fits this model.</summary>
    public void Require(Jobs job) => Require(job, Sampled, Explored);

    private static void Require(Jobs job, SampledModel sampled, Model? explored) =>
        Methods.For(
            new(job, new(sampled.Objective) { Target = explored?.Target })
            {
                Process = explored?.Mdp.Process,
                HasRates = sampled.HasRates,
            }
        );

    /// <summary>Rollouts are the only way under the average, and the better one from a rule where no table can hold the states.</summary>
    public bool RollsOut(LearnOptions options) =>
        options.Rollouts
        || (
            options is { Plain: false, Method: LearningMethod.NaturalGradient, Damping: null }
            && (
                Sampled.Objective.IsAverage
                || (options.From is not null && Explored is null && Sampled.Combinations > ManyStates)
            )
        );

    public Evaluation? Evaluate(IPolicy policy, Work work) =>
        Explored is null ? null : Evaluation.Of(policy.Tabulate(Explored, work), Explored.Plan, work);

    public ValueEstimate Estimate(IPolicy<SampledState> policy, int seed, Work work) =>
        ValueEstimate.Of(Sampled, policy, new() { Seed = seed }, work);

    /// <summary>The value as a cost: exact, or estimated from the episodes of one seed. A policy that may never end is infinitely bad.</summary>
    public double Cost(IPolicy<SampledState> policy, Work work)
    {
        try
        {
            return (Evaluate(policy, work)?.Value ?? Estimate(policy, SeedToChoose, work).Value)
                * (Sampled.Sense == Sense.Cost ? 1 : -1);
        }
        catch (EcrmException error) when (error.Cause == Cause.Infinite)
        {
            return double.PositiveInfinity;
        }
    }

    public Simulation Simulate(IPolicy<SampledState> policy, int episodes, Work work) =>
        SimulationSubject
            .Of(Sampled, policy)
            .Run(
                new() { Episodes = episodes, Steps = Math.Min(2000, Simulation.DefaultSteps(Sampled.Objective)) },
                work
            );
}
