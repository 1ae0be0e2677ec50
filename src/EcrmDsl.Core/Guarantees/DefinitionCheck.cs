using EcrmDsl.Chains;
using EcrmDsl.Measures.Step;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Policies;
using EcrmDsl.Solving;

namespace EcrmDsl.Guarantees;

/// <summary>Holds the solver's values against the objective's definition: a sum of ρ, each found by sorting, and the least of those.</summary>
internal sealed class DefinitionCheck(Mdp mdp, Objective objective, string where, Work work, SolverUnderTest underTest)
{
    public const double AffordableSize = 4e5;

    private const int Intervals = 10;
    private const int MostOtherCosts = 300;

    public static double Size(Mdp mdp, int choice) =>
        IterateChecks.Size(mdp, choice) + mdp.Costs.Length(mdp.CostsOf[choice]);

    public GuaranteeCheck Run()
    {
        var tightest = new TightestInequality();
        var exact = underTest.Solve(mdp, objective, null, work);
        var (achieved, error) = BySorting(exact.Policy);
        tightest.Add(Math.Abs(achieved - mdp.Shown(exact.Value)), exact.ErrorBound + error);
        Compare(tightest, exact, objective.IsNeutral ? [mdp.LeastCost] : Candidates(exact.Policy));
        if (!objective.IsNeutral)
            Compare(
                tightest,
                underTest.Solve(mdp, objective, new() { Grid = Intervals }, work),
                Thresholds.Even(mdp, Intervals)
            );
        return tightest.As(
            "definition",
            "The value is the policy's sum of risks, each found by sorting, and the optimum of a separate solver",
            (objective.IsNeutral ? "the exact solve" : $"the exact solve and grid {Intervals}") + where
        );
    }

    private void Compare(TightestInequality tightest, Solution solution, double[] thresholds)
    {
        var optimum = new ReferenceSolver(mdp, objective, thresholds, 0, work).Optimum();
        tightest.Add(
            Distance.Of(solution.Iterate.StateValues, optimum.First),
            solution.ErrorBound + optimum.ErrorBound
        );
    }

    /// <summary>The best threshold is one of the model's costs. Where there are many, these are the policy's own and an even share of the rest.</summary>
    private double[] Candidates(Policy policy)
    {
        var costs = Thresholds.Ordered(mdp.Costs.AllValues.Take(mdp.Costs.Entries));
        return Thresholds.Ordered([
            .. costs.Where((_, i) => i % (1 + costs.Length / MostOtherCosts) == 0),
            .. policy.Laws.AllValues.Take(policy.Laws.Entries).Skip(1),
        ]);
    }

    private (double Value, double Error) BySorting(Policy policy)
    {
        var graph = new PolicyGraph(policy, work);
        var gamma = objective.StepDiscount;
        var longest = 0;
        double Next(int node)
        {
            var outcomes = new List<(double, double)>();
            graph.VisitRules(node, (_, _, rule, chance) =>
                outcomes.AddRange(
                    ReferenceSolver
                        .CostsOf(mdp, policy.Likeliest(rule).Choice)
                        .Select(one => (one.Cost, chance * one.Chance))
                )
            );
            longest = Math.Max(longest, outcomes.Count);
            return gamma * ReferenceSolver.Rho(outcomes, objective);
        }

        var scale = mdp.LargestAbsoluteCost / (1 - gamma);
        var (later, error) = new ChainSolver(gamma, work).Certified(
            graph.Chain,
            [.. Enumerable.Range(0, graph.Chain.Count).Select(Next)],
            1e-12 * scale
        );
        var first = mdp.Start.Sum(start =>
            start.Probability
            * ReferenceSolver.Rho(
                ReferenceSolver.CostsOf(mdp, policy.Likeliest(policy.FirstStepRule(start.State)).Choice),
                objective
            )
        );
        return (
            first + graph.Entry.Sum(entry => entry.Chance * later[entry.Node]),
            error + 4 * Kernels.Roundoff * (longest + mdp.Costs.Longest + mdp.Start.Length + 16) * scale
        );
    }
}
