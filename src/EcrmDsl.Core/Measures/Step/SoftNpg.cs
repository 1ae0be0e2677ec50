using EcrmDsl.Iterating;
using EcrmDsl.Numerics;

namespace EcrmDsl.Measures.Step;

/// <summary>
/// The paper's iterates: entropy-regularised NPG from the uniform policy, each evaluated exactly.
///
/// Guarantee: an iterate's value is never below the optimum, and one soft Bellman sweep from its U bounds the optimum
/// from below. Stopping rule: the two meet within the tolerance, or the asked number of updates is made.
/// </summary>
internal static class SoftNpg
{
    private const int StallsAllowed = 5;
    private const int UpdatesWithoutGain = 2000;

    /// <summary>Every iterate with its exact values, for ever. Each update sees Q with an error of up to `noise`.</summary>
    public static IEnumerable<(SoftPolicy Policy, SoftValues Values)> Iterates(
        SoftProblem problem,
        StepSizes steps,
        double tolerance,
        double noise
    )
    {
        var accuracy =
            Math.Min(tolerance, Precision.DefaultTolerance(problem.Mdp, problem.Objective, problem.Tau)) / 100;
        var inexact = new EvaluationNoise(noise);
        var policy = SoftPolicy.Uniform(problem);
        while (true)
        {
            var values = SoftValues.Of(policy, problem, accuracy);
            yield return (policy, values);
            policy = policy.Updated(steps, inexact.Estimate(values.FirstQ), inexact.Estimate(values.LaterQ));
        }
    }

    public static Iterate Run(
        SoftProblem problem,
        StepSizes steps,
        double tolerance,
        SolveOptions options,
        List<TraceRow>? trace
    )
    {
        var mdp = problem.Mdp;
        var iterations = options.Iterations;
        using var iterates = Iterates(problem, steps, tolerance, options.Noise).GetEnumerator();
        var leastGap = double.PositiveInfinity;
        var lastGain = 0;
        var stalls = 0;
        for (var iteration = 0; ; iteration++)
        {
            iterates.MoveNext();
            var (policy, values) = iterates.Current;
            var (gap, rounding) = Certificate(problem, values);
            var bound = gap + rounding;
            problem.Work.Report(
                "solving",
                TraceRow.Describe(iteration, bound),
                iterations > 0 ? (double)iteration / iterations : null
            );
            trace?.Add(new(iteration, mdp.Shown(mdp.AtStart(values.First)), bound));
            stalls += gap >= leastGap && gap <= 4 * rounding ? 1 : 0;
            (leastGap, lastGain) = gap < leastGap ? (gap, iteration) : (leastGap, lastGain);
            if (
                iterations is null
                    ? bound <= tolerance || stalls == StallsAllowed || iteration - lastGain > UpdatesWithoutGain
                    : iteration == iterations
            )
                return new(values.First, bound, iteration, policy.AsRules(mdp), values.AfterChoice)
                {
                    ValueError = bound <= tolerance ? bound : values.ErrorBound,
                };
        }
    }

    private static (double Gap, double Rounding) Certificate(SoftProblem problem, SoftValues values)
    {
        var mdp = problem.Mdp;
        var complement = 1 - problem.Objective.StepDiscount;
        var sharpness = Math.Min(1 / problem.Tau, Softmin.Greedy);
        var u = (double[])values.AfterChoice.Clone();
        var size = Interval.Centre(u).Magnitude;
        var later = problem.OverActions(problem.LaterCosts, u, sharpness).Minima;
        var d = problem.OverThresholds(problem.Carried(later), sharpness).Minima;
        var magnitude =
            2 * size + Interval.Of(d).Magnitude + 3 * mdp.LargestAbsoluteCost + problem.EntropyRange * complement;
        Kernels.AddScaled(u, -1, d);

        var lower = problem.OverActions(problem.FirstCosts, u, sharpness).Minima;
        Interval.Shift(lower, Interval.Of(d).Low / complement);
        Kernels.AddScaled(values.First, -1, lower);
        var rounding =
            Kernels.Roundoff
            * (
                (mdp.Rows.Longest + 2 * mdp.Costs.Longest + 16) * magnitude
                + problem.Tau * (mdp.MostActions + problem.Width)
            );
        return (Math.Max(0, -Interval.Of(lower).Low), Math.Max(rounding / complement, values.ErrorBound));
    }
}
