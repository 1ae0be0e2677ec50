using EcrmDsl.Iterating;
using EcrmDsl.Measures.Total;
using EcrmDsl.Models;
using EcrmDsl.Policies;
using EcrmDsl.Solving;

namespace EcrmDsl.Guarantees;

/// <summary>The certificate of a measure other than the paper's, against evaluations that do not use its solver.</summary>
internal sealed class MeasureChecks(Mdp mdp, Objective objective, Work work)
{
    private readonly Solution solution = Solver.Solve(mdp, objective, null, work);

    private bool HasBudgets => objective.Definition.HasBudget;

    private string Route =>
        HasBudgets
            ? "the distribution of the total, followed forwards"
            : "the measure's definition, applied step by step";

    public GuaranteeCheck Certificate()
    {
        var achieved = Independent(solution.Policy);
        var tightest = new TightestInequality();
        tightest.Add(Math.Abs(achieved.Cost - mdp.Shown(solution.Value)), solution.ErrorBound + achieved.Bound);
        return tightest.As("certificate", "The policy achieves the value, to within the error bound", Route);
    }

    public GuaranteeCheck Optimality()
    {
        var tightest = new TightestInequality();
        foreach (var rival in new[] { objective.Neutral, objective.Neutral.WithLambda(0.5) })
        {
            var achieved = Independent(Solver.Solve(mdp, rival, null, work).Policy);
            tightest.Add(Math.Max(0, mdp.Shown(solution.Value) - achieved.Cost), solution.ErrorBound + achieved.Bound);
        }

        return tightest.As(
            "optimality",
            "No rival policy beats the value by more than the error bound",
            "the risk-neutral policy, and the optimum of `step` with lambda = 0.5"
        );
    }

    private CertifiedValue Independent(Policy policy)
    {
        var model = PolicyModel.Of(policy, objective, work);
        var scale = Precision.Scale(mdp, solution.Value) + 1e-200;
        return HasBudgets
            ? TotalMeasure.Forwards(model, objective, work)
            : new ByDefinition(model, objective, work).Value(scale);
    }
}
