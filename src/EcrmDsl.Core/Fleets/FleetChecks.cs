using EcrmDsl.Allocating;
using EcrmDsl.Diagnostics;
using EcrmDsl.Numerics;
using EcrmDsl.Simulating;
using EcrmDsl.Units;

namespace EcrmDsl.Fleets;

/// <summary>Checks a fleet's answer against fresh episodes, which draw each unit's costs and use none of the solver's values.</summary>
internal static class FleetChecks
{
    /// <summary>In steps of single units.</summary>
    private const double Budget = 1e7;

    /// <summary>Chance alone passes so many half-widths of a 95% interval about once in ten thousand runs.</summary>
    private const double Margins = 2;

    public static List<GuaranteeCheck> Of(FleetSolution solution, int seed)
    {
        var problem = solution.Solver.Problem;
        var worth = solution.Worth;
        var steps = Simulation.DefaultSteps(problem.Objective);
        var episodes = (int)Math.Clamp(Budget / steps / problem.Roster.Size, 30, 10_000);
        var setting = $"{Numbers.Count(episodes, "episode")} of {Numbers.Count(steps, "step")}";
        var watched = new WatchedRule(worth.Rule, problem);
        var runs = Simulation.Run(
            FleetEpisode.Of(problem, watched),
            problem.Fleet.Sense,
            problem.Objective,
            episodes,
            steps,
            seed + (1L << 32),
            problem.Work
        );

        // The start of a run of the average, and the end of a discounted one, count a little.
        var cut =
            (problem.Objective.IsAverage ? 0.01 : 1e-6)
            * problem.Units.Sum(unit => unit.Count * unit.Mdp.LargestAbsoluteCost)
            * problem.Duration;
        var isSampledRisk = !problem.Objective.IsNeutral && !worth.IsExact;
        var rounding = Kernels.Roundoff * 1e4 * Math.Abs(worth.Value);
        return
        [
            new("limits", "No step of any episode passes a limit of each step", watched.Breaches, 0, setting)
            {
                WhyEmpty = problem.Limits is [] ? "the fleet has no such limit" : null,
            },
            new(
                "certificate",
                "The policy averages what the answer says, in plain episodes",
                Math.Abs(runs.Total.Mean - worth.Expected),
                Margins
                    * (
                        runs.Total.Margin * (isSampledRisk ? 1 + Math.Sqrt((double)episodes / worth.Episodes) : 1)
                        + worth.Margin
                    )
                    + cut,
                setting
            ),
            new(
                "bound",
                "The policy is no better than the bound on all policies",
                problem.Shown(solution.Bound - worth.Value),
                Margins * worth.Margin + rounding,
                "the answer's own value"
            ),
        ];
    }

    /// <summary>Counts the steps in which a policy passes a limit.</summary>
    private sealed class WatchedRule(FleetRule rule, FleetProblem problem) : FleetRule(rule.Roster, rule.Kinds)
    {
        private int breaches;

        public int Breaches => breaches;

        public override Step NewStep()
        {
            var step = rule.NewStep();
            return (time, states, memory, choices, random) =>
            {
                step(time, states, memory, choices, random);
                for (var limit = 0; limit < problem.Limits.Length; limit++)
                {
                    var use = choices
                        .Select(
                            (choice, member) =>
                                problem.Units[Roster.KindOf[member]].Uses[choice * problem.Limits.Length + limit]
                        )
                        .Sum();
                    if (use > FleetProblem.Allowed(problem.Capacity(limit, time)))
                        Interlocked.Increment(ref breaches);
                }
            };
        }
    }
}
