using EcrmDsl.Diagnostics;
using EcrmDsl.Models;
using EcrmDsl.Planning;
using EcrmDsl.Queries;
using EcrmDsl.Requirements;
using EcrmDsl.Solving;

namespace EcrmDsl.Guarantees;

/// <summary>Checks the paper's guarantees, and the solver's own error bound, on a given model.</summary>
internal static class Verification
{
    /// <summary>
    /// Runs the checks <c>improvement</c>, <c>convergence</c>, <c>inexact-evaluation</c>, <c>discretization</c>,
    /// <c>certificate</c> and <c>definition</c>, with grids and steps chosen to finish in seconds.
    /// </summary>
    public static IReadOnlyList<GuaranteeCheck> Run(
        Plan plan,
        Work? work = null,
        SolverUnderTest? underTest = null,
        SolveOptions? options = null
    )
    {
        var mdp = plan.Mdp;
        var objective = plan.Objective;
        work = work ?? Work.Default;
        underTest = underTest ?? new();
        plan.Require(Jobs.Verify);
        plan.Require(Jobs.Solve, options);
        if (options?.TunesThePaper == true && (!objective.IsDiscountedForEver || mdp.IsRobust(objective)))
            throw new EcrmException(
                Cause.NoMethod,
                "E423",
                "the paper's options set the iterates of Theorems 3 to 5, which need a discount below 1, no horizon and no doubt",
                "leave them out"
            );
        if (plan.Requirements.Count > 0)
            return OfConstrained(Constraints.Solve(plan, new(), work), work);
        if (mdp.IsRobust(objective))
            return new RobustChecks(mdp, objective, work).Run();
        if (!objective.IsThePapers)
        {
            var own = new MeasureChecks(mdp, objective, work);
            return [own.Certificate(), own.Optimality()];
        }

        objective = objective.Measure == RiskMeasure.Step ? objective : objective.Neutral;
        if (!objective.IsDiscountedForEver)
        {
            // The theorems about the iterates rest on a discount, and a part of the model would end elsewhere.
            var whole = new OptimumChecks(mdp, objective, "", work, underTest);
            return [whole.Discretization(), whole.Certificate()];
        }

        work.Report("verifying", "the paper's iterates");
        var part = Neighbourhood.Within(mdp, IterateChecks.AffordableSize, IterateChecks.Size, work);
        var iterates = new IterateChecks(part, objective, Where(part, mdp), work, underTest, options);
        List<GuaranteeCheck> checks = [iterates.Improvement(), iterates.Convergence(), iterates.InexactEvaluation()];

        work.Report("verifying", "the optimum");
        part = Neighbourhood.Within(mdp, OptimumChecks.AffordableSize, OptimumChecks.Size, work);
        var optimum = new OptimumChecks(part, objective, Where(part, mdp), work, underTest);
        checks.AddRange(optimum.Discretization(), optimum.Certificate());

        work.Report("verifying", "the definition");
        part = Neighbourhood.Within(mdp, DefinitionCheck.AffordableSize, DefinitionCheck.Size, work);
        return [.. checks, new DefinitionCheck(part, objective, Where(part, mdp), work, underTest).Run()];
    }

    /// <summary>The paper's theorems are about a model without requirements, so a solve with them gets checks of its own.</summary>
    public static IReadOnlyList<GuaranteeCheck> OfConstrained(Solution solution, Work work) =>
        new RequirementChecks(solution, solution.Constrained!.Statuses, work).Run();

    private static string Where(Mdp part, Mdp whole) =>
        part == whole ? "" : $"; on the {Numbers.Count(part.StateCount - 1, "state")} nearest the start";
}

/// <summary>Keeps, of many inequalities, the one that uses the most of its bound.</summary>
internal sealed class TightestInequality
{
    private (double Observed, double Bound) worst;
    private double used = double.NegativeInfinity;

    /// <summary>`reach` is how far off a wrong answer would be. A bound beyond it holds in any case, so it does not count.</summary>
    public void Add(double observed, double bound, double reach = double.PositiveInfinity)
    {
        if (observed <= bound && !(bound < reach))
            return;
        var share =
            !(observed <= bound) ? (observed / bound > 1 ? observed / bound : double.PositiveInfinity)
            : bound > 0 ? observed / bound
            : 0;
        if (share > used)
        {
            worst = (observed, bound);
            used = share;
        }
    }

    public GuaranteeCheck As(
        string name,
        string claim,
        string setting,
        string whyEmpty = "no policy is further from the optimum than the bound allows"
    ) => new(name, claim, worst.Observed, worst.Bound, setting) { WhyEmpty = used < 0 ? whyEmpty : null };
}
