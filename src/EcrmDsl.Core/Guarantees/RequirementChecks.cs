using EcrmDsl.Diagnostics;
using EcrmDsl.Models;
using EcrmDsl.Policies;
using EcrmDsl.Processes;
using EcrmDsl.Queries;
using EcrmDsl.Requirements;
using EcrmDsl.Solving;

namespace EcrmDsl.Guarantees;

/// <summary>Holds an optimum under requirements against evaluations of its policy, and against plain solves.</summary>
internal sealed class RequirementChecks(Solution solution, IReadOnlyList<RequirementStatus> claimed, Work work)
{
    private readonly Mdp mdp = solution.Mdp;
    private readonly Objective objective = solution.Objective;
    private readonly List<Requirement> requirements = [.. claimed.Select(status => status.Requirement)];

    private double Cost => mdp.Shown(solution.Value);

    public IReadOnlyList<GuaranteeCheck> Run() => [Kept(), Certificate(), Optimality(), .. Duality()];

    private GuaranteeCheck Kept()
    {
        var tightest = new TightestInequality();
        foreach (var status in new Compliance(solution.Policy, objective, work).Of(requirements))
            tightest.Add(
                status.NeverEnds
                    ? double.PositiveInfinity
                    : Math.Max(0, (status.Left - status.Right) * (status.Requirement.IsAtMost ? 1 : -1)),
                2e-9 * (Math.Abs(status.Left) + Math.Abs(status.Right)) + 2 * status.Error
            );
        return tightest.As(
            "requirements",
            "The policy keeps every requirement",
            "the policy followed forwards, with its coins and its memory"
        );
    }

    private GuaranteeCheck Certificate()
    {
        var achieved = Solver.Evaluate(solution.Policy, objective, work);
        var tightest = new TightestInequality();
        tightest.Add(Math.Abs(achieved.Cost - Cost), solution.ErrorBound + achieved.Bound);
        return tightest.As(
            "certificate",
            "The policy achieves the value, to within the error bound",
            "the policy followed forwards, with its coins and its memory"
        );
    }

    private GuaranteeCheck Optimality()
    {
        var kept = solution.Constrained;
        var tightest = new TightestInequality();
        Policy?[] rivals =
        [
            kept?.DeterministicAside?.Policy,
            kept?.Unconstrained?.Policy,
            objective.IsNeutral ? null : Constraints.Solve(solution.Plan.Asking(objective.Neutral), new(), work).Policy,
        ];
        foreach (
            var rival in rivals
                .OfType<Policy>()
                .Where(rival => new Compliance(rival, objective, work).Of(requirements).All(status => status.Met))
        )
        {
            var achieved = Solver.Evaluate(rival, objective, work);
            tightest.Add(Math.Max(0, Cost - achieved.Cost), solution.ErrorBound + achieved.Bound);
        }

        if (kept?.Unconstrained is { } free)
            tightest.Add(Math.Max(0, mdp.Shown(free.Value) - Cost), solution.ErrorBound + free.ErrorBound);
        return tightest.As(
            "optimality",
            "No rival that keeps the requirements beats the value, and the value does not beat the optimum without them",
            "the best policy found without coins, the risk-neutral one, and the optimum without requirements",
            "no rival was found"
        );
    }

    /// <summary>Weak duality: the optimum of the cost plus each excess at its price is no worse than any policy that complies.</summary>
    private IEnumerable<GuaranteeCheck> Duality()
    {
        List<Quantity> quantities = [.. requirements.SelectMany(one => one.Quantities).Distinct()];
        if (!objective.IsNeutral || quantities.Exists(quantity => quantity.NeedsTotal))
            return [];
        var product = new MemoryProduct(mdp, objective, quantities, label => LabelledSet.Of(mdp, label), null, work);
        var (constant, means) = product.FiniteSum(
            claimed.Aggregate(Terms.Of("", new Quantity.Total()).Times(mdp.Shown(1)), (sum, status) =>
                sum.Plus(status.Price!.Value, status.Requirement.Excess)
            )
        );
        try
        {
            var priced = Solver.Solve(
                product.Mdp.Counting(Amount.Certain(means, beside: product.Mdp.Cost)),
                objective,
                null,
                work
            );
            var tightest = new TightestInequality();
            tightest.Add(
                Math.Abs(Cost - constant - priced.Value),
                solution.ErrorBound + solution.Tolerance + priced.ErrorBound
            );
            return
            [
                tightest.As(
                    "duality",
                    "With each requirement's price added to the amounts, the plain optimum is the value, so no policy that keeps them is better",
                    "a plain solve at those prices"
                ),
            ];
        }
        catch (EcrmException refusal) when (refusal.Cause is Cause.Unbounded)
        {
            // At the prices, rounding can make a loop that is exactly free gain.
            return [];
        }
    }
}
