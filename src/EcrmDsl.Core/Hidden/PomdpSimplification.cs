using EcrmDsl.Diagnostics;
using EcrmDsl.Plans;
using EcrmDsl.PointBased;
using EcrmDsl.Queries;

namespace EcrmDsl.Hidden;

/// <summary>Small controllers beside the best policy found.</summary>
/// <param name="Best">That policy, with the bound on all.</param>
/// <param name="Sizes">Ever larger controllers, each better than those before it.</param>
/// <param name="Chosen">The one to recommend.</param>
internal sealed record PomdpSimplification(PomdpSolution Best, List<PomdpWorth> Sizes, PomdpWorth Chosen)
{
    /// <summary>Unless told how many steps it may have, a controller may lose this share of the value.</summary>
    public const double AcceptedLoss = 0.01;

    /// <summary>More steps are not worth a smaller share of the value.</summary>
    private const double LeastGain = 2e-5;
    private const double MostEntries = 3e6;

    /// <exception cref="EcrmException">The model has requirements.</exception>
    public static void Require(PomdpProblem problem)
    {
        if (problem.Model.Requirements is [var requirement, ..])
            throw new EcrmException(
                requirement.Place(
                    Diagnostic
                        .Error(
                            HiddenRefusals.Code,
                            "with hidden states, a policy that keeps requirements cannot be simplified",
                            "a smaller one need not keep them; `tune` finds the best simple rule that does",
                            $"or pass {Setting.Require.To("none")}"
                        )
                        .Because(Cause.NoMethod)
                )
            );
    }

    /// <exception cref="EcrmException">The model has requirements, or no controller was found with so few steps.</exception>
    public static PomdpSimplification Of(PomdpSolution best, int? mostSteps)
    {
        var problem = best.Problem;
        Require(problem);
        var sizes = new List<PomdpWorth>();
        var all = new ControllerSimplifier(problem)
            .Run(Manageable(best))
            .Select(plan => new PomdpWorth(
                problem,
                plan.Roots,
                PlanChain.Of(problem.Pomdp, problem.Costs, plan.Roots, problem.Work).Value()
            ));
        foreach (var worth in all.OrderBy(one => one.Controller.Nodes.Count).ThenBy(one => one.Cost.Cost))
        {
            if (
                sizes.Count == 0
                || worth.Cost.Cost
                    < sizes[^1].Cost.Cost - worth.ErrorBound - sizes[^1].ErrorBound - LeastGain * Math.Abs(best.Value)
            )
                sizes.Add(worth);
        }

        var chosen = mostSteps is null
            ? sizes.Find(one => one.Cost.Cost - best.Worth.Cost.Cost <= AcceptedLoss * Math.Abs(best.Value))
                ?? sizes[^1]
            : sizes.FindLast(one => one.Controller.Nodes.Count <= mostSteps)
                ?? throw new EcrmException(
                    "E458",
                    $"no controller with at most {Numbers.Count(mostSteps.Value, "step")} was found",
                    $"the smallest has {Numbers.Grouped(sizes[0].Controller.Nodes.Count)}; a step stands for one visible state, and under a finite horizon for one time"
                );
        return new(best, sizes, chosen);
    }

    /// <summary>How much worse a controller is than the best policy found.</summary>
    public double Loss(PomdpWorth worth) => Math.Max(0, worth.Cost.Cost - Best.Worth.Cost.Cost);

    /// <summary>The best policy, or if that is too large to evaluate again and again, that of a shorter search.</summary>
    private static ValuedPlan Manageable(PomdpSolution best)
    {
        var found = best.Found;
        for (
            var effort = found.Operations / 8;
            ControllerSimplifier.Size(found.Plan.Roots) > MostEntries && effort > 1e6;
            effort /= 4
        )
            found = PomdpSolution.Of(best.Problem, StoppingRule.Usual with { Effort = effort }).Found;
        return found.Plan;
    }
}
