using EcrmDsl.Beliefs;
using EcrmDsl.Diagnostics;
using EcrmDsl.Plans;

namespace EcrmDsl.Hidden;

/// <summary>Checks a solution by other means than those that found it.</summary>
internal static class PomdpChecks
{
    private const double StepsOfAllEpisodes = 4e6;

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
        var (mean, doubt, episodes) = PomdpEpisode.Check(problem, policy, StepsOfAllEpisodes, seed, problem.Work);
        return new(
            "episodes",
            "episodes in which the policy gets only its signals have the expected total",
            Math.Abs(mean - solution.Worth.Expected),
            doubt + (problem.Costs.IsNeutral ? solution.ErrorBound : 0),
            Numbers.Count(episodes, "episode")
        );
    }
}
