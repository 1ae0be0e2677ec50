using EcrmDsl.Measures.Step;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Solving;

namespace EcrmDsl.Guarantees;

/// <summary>The guarantees about the answer: the discretization bound and the certificate.</summary>
internal sealed class OptimumChecks(Mdp mdp, Objective objective, string where, Work work, SolverUnderTest underTest)
{
    public const double AffordableSize = 8e6;

    private static readonly int[] Grids = [2, 10, 30];

    private readonly Solution exact = underTest.Solve(mdp, objective, null, work);

    public static double Size(Mdp mdp, int choice) =>
        30 + (double)mdp.Rows.Entries / mdp.ChoiceCount + 2 * mdp.Costs.Length(mdp.CostsOf[choice]);

    public GuaranteeCheck Discretization()
    {
        var tightest = new TightestInequality();
        var reach = objective.Lambda == 0 || Thresholds.Range(mdp, objective).Span == 0 ? 0 : double.PositiveInfinity;
        foreach (
            var coarse in Grids.Select(intervals => underTest.Solve(mdp, objective, new() { Grid = intervals }, work))
        )
        {
            var loss = Excess(coarse);
            var error = coarse.ErrorBound + exact.ErrorBound;
            tightest.Add(Math.Max(0, loss.High), coarse.DiscretizationBound + error, reach);
            if (-loss.Low > error)
                tightest.Add(-loss.Low, error);
        }

        return tightest.As(
            "discretization",
            "A grid never beats the true optimum, and loses at most its bound (Proposition 1, tightened)",
            $"grids {string.Join(", ", Grids)} against the exact optimum{where}",
            objective.Lambda == 0 ? "with lambda = 0 there is no threshold to round" : "all costs are equal"
        );
    }

    public GuaranteeCheck Certificate()
    {
        var tightest = new TightestInequality();
        Solution Early(double factor) =>
            underTest.Solve(
                mdp,
                objective,
                new() { Tolerance = Math.Max(double.Epsilon, factor * exact.Tolerance) },
                work
            );
        foreach (var solution in objective.IsDiscountedForEver ? [Early(1e10), Early(1e7), exact] : new[] { exact })
        {
            var achieved = Evaluation.Of(solution.Policy, objective, work);
            tightest.Add(Excess(solution).Magnitude, solution.ErrorBound + exact.ErrorBound);
            tightest.Add(Math.Abs(achieved.Value - solution.Value), solution.ErrorBound + achieved.ErrorBound);
        }

        return tightest.As(
            "certificate",
            "The error bound covers the true error and what the policy achieves, also when stopped early",
            objective.IsDiscountedForEver
                ? $"stopped at once, midway and at the default tolerance{where}"
                : "the policy evaluated forwards, from the definition"
        );
    }

    /// <summary>The range of a solution's values less the exact ones, in the states that have a value.</summary>
    private Interval Excess(Solution solution) =>
        Interval.Of([
            .. solution
                .Iterate.StateValues.Zip(exact.Iterate.StateValues)
                .Where(pair => double.IsFinite(pair.Second))
                .Select(pair => pair.First - pair.Second),
        ]);
}
