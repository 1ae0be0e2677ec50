using EcrmDsl.Beliefs;
using EcrmDsl.Diagnostics;
using EcrmDsl.Plans;
using EcrmDsl.Simulating;

namespace EcrmDsl.Hidden;

/// <summary>Checks a solution by other means than those that found it.</summary>
internal static class PomdpChecks
{
    private const int Episodes = 20_000;
    private const double StepsOfAllEpisodes = 4e6;

    /// <summary>About five standard errors.</summary>
    private const double Margins = 2.5;

    /// <param name="solution">What is checked.</param>
    /// <param name="declared">The model's own policies that could be evaluated.</param>
    /// <param name="seed">For the episodes.</param>
    public static List<GuaranteeCheck> Of(
        PomdpSolution solution,
        IEnumerable<(string Name, PomdpWorth Worth)> declared,
        int seed
    )
    {
        var problem = solution.Problem;
        var saved = solution.Worth.Controller;
        var chain = PlanChain
            .Of(
                problem.Pomdp,
                problem.Costs,
                new Unfolding(problem.Pomdp, problem.Costs, saved, problem.Work).ByMemory(),
                problem.Work
            )
            .Value();
        var floor = solution.Found.Floor;
        var steps = $"a policy of {Numbers.Count(saved.Nodes.Count, "step")}";
        List<GuaranteeCheck> checks =
        [
            new(
                "achieved",
                "the saved steps, evaluated as a chain, are no worse than the value",
                chain.Cost - solution.Worth.Cost.Cost,
                chain.Bound + 1e-9 * Math.Abs(chain.Cost),
                steps
            ),
            new("bound", "those steps do not beat the bound on all policies", floor - chain.Cost, chain.Bound, steps),
            Sampled(solution, saved, seed),
        ];
        if (solution.FullySeen is { } seen)
            checks.Add(
                new(
                    "seeing more",
                    "the optimum with nothing hidden is no worse than the policy",
                    problem.Mdp.Shown(seen) - chain.Cost,
                    chain.Bound + solution.FullySeenError,
                    steps
                )
            );
        foreach (var (name, worth) in declared.Where(one => one.Worth.Requirements.All(status => status.Met)))
            checks.Add(
                new(
                    "declared",
                    $"the policy `{name}` does not beat the bound",
                    floor - worth.Cost.Cost,
                    worth.ErrorBound,
                    "the model's own policies"
                )
            );
        foreach (var status in solution.Worth.Requirements)
            checks.Add(
                new(
                    "requirement",
                    $"the policy keeps `{status.Text}`",
                    status.Met ? 0 : Math.Abs(status.Left - status.Right),
                    0,
                    steps
                )
            );
        return checks;
    }

    private static GuaranteeCheck Sampled(PomdpSolution solution, IHistoryPolicy policy, int seed)
    {
        var problem = solution.Problem;
        var steps = Simulation.DefaultSteps(problem.Objective);
        var newEpisode = PomdpEpisode.Of(problem, policy);
        var episodes = Math.Clamp(
            Simulation.DefaultEpisodes(newEpisode(), steps, StepsOfAllEpisodes, problem.Work),
            100,
            Episodes
        );
        var total = Simulation
            .Run(newEpisode, problem.Mdp.Sense, problem.Objective, episodes, steps, seed, problem.Work)
            .Total;

        // An event that no episode met can still move the mean by about this much.
        var unseen = 3.0 / episodes * Math.Max(problem.Mdp.LargestAbsoluteCost, Math.Abs(solution.Value));
        return new(
            "episodes",
            "episodes in which the policy gets only its signals have the expected total",
            Math.Abs(total.Mean - solution.Worth.Expected),
            Margins * total.Margin + unseen + (problem.Costs.IsNeutral ? solution.ErrorBound : 0),
            Numbers.Count(episodes, "episode")
        );
    }
}
