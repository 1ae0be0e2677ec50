using EcrmDsl.Models;
using EcrmDsl.Solving;
using EcrmDsl.Transforms;

namespace EcrmDsl.Guarantees;

/// <summary>The certificate of a solve against nature, held against evaluations and against the ordinary solver.</summary>
internal sealed class RobustChecks(Mdp mdp, Objective objective, Work work)
{
    private readonly Solution solution = Solver.Solve(mdp, objective, null, work);

    public List<GuaranteeCheck> Run()
    {
        var cost = mdp.Shown(solution.Value);
        var error = solution.ErrorBound;
        var own = Solver.Evaluate(solution.Policy, objective, work);
        var ordinary = Solver.Solve(StatedModel.Of(mdp), objective.Nominal, null, work);
        var rival = Solver.Attempt(ordinary.Policy.In(mdp), objective, work) ?? new(double.PositiveInfinity, 0);
        var harm = (objective.NatureHelps ? -1 : 1) * (cost - mdp.Shown(ordinary.Value));
        return
        [
            Check(
                "certificate",
                "The policy guarantees the value, to within the error bound",
                "nature's best reply to the policy",
                Math.Abs(own.Cost - cost),
                error + own.Bound
            ),
            Check(
                "optimality",
                "No rival policy guarantees more, beyond the error bound",
                "the ordinary policy",
                Math.Max(0, cost - rival.Cost),
                error + rival.Bound
            ),
            Check(
                "containment",
                "Nature does at least as well for its aim as with the stated probabilities",
                "the ordinary solver",
                Math.Max(0, -harm),
                error + ordinary.ErrorBound
            ),
        ];
    }

    private static GuaranteeCheck Check(string name, string claim, string setting, double observed, double bound)
    {
        var tightest = new TightestInequality();
        tightest.Add(observed, bound);
        return tightest.As(name, claim, setting);
    }
}
