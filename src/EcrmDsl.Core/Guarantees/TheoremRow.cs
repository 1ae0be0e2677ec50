using EcrmDsl.Guarantees;
using EcrmDsl.Measures.Step;
using EcrmDsl.Solving;

namespace EcrmDsl;

/// <summary>
/// What Theorems 3 to 5 speak of, for one of the paper's iterates. Errors are sup norms of the distance from the regularised optimum. A bound is
/// null for the uniform policy, and where the steps are outside the theorem's conditions.
/// </summary>
public sealed class TheoremRow
{
    private TheoremRow() { }

    /// <summary>The number of updates so far.</summary>
    public int Iteration { get; private init; }

    /// <summary>The error of Q and of Q̂, which are the same.</summary>
    public double QError { get; private init; }

    /// <summary>Theorem 4's bound on it, or with noise Theorem 5's.</summary>
    public double? QBound { get; private init; }

    /// <summary>The error of log π₁, the policy of the first step.</summary>
    public double FirstLogPolicyError { get; private init; }

    /// <summary>The theorem's bound on it.</summary>
    public double? FirstLogPolicyBound { get; private init; }

    /// <summary>The error of log π₂, the policy of later steps.</summary>
    public double LaterLogPolicyError { get; private init; }

    /// <summary>The theorem's bound on it.</summary>
    public double? LaterLogPolicyBound { get; private init; }

    /// <summary>The most that the last update made any state's value worse. It is negative if all improved.</summary>
    public double? Rise { get; private init; }

    /// <summary>What Theorem 3 allows of that, which is 0, or with noise Lemma 4.</summary>
    public double? RiseBound { get; private init; }

    /// <summary>Makes a solve's iterates again, beside the optimum of a separate solver. There are none unless τ is above 0, under a discount.</summary>
    internal static List<TheoremRow> Of(Solution solution, Work work)
    {
        var options = solution.Options;
        var objective = solution.Objective;
        if (options.Tau == 0 || !objective.IsDiscountedForEver)
            return [];
        var problem = StepMeasure.SoftProblemOf(solution.Mdp, objective, options, work);
        var steps = StepSizes.From(options, objective.StepDiscount);
        var optimum = new ReferenceSolver(problem.Mdp, objective, problem.Thresholds, problem.Tau, work).Optimum();
        var delta = options.Noise;
        var rows = new List<TheoremRow>();
        ConvergenceBounds? bounds = null;
        EvaluatedPolicy? before = null;
        foreach (
            var (policy, values) in SoftNpg
                .Iterates(problem, steps, solution.Tolerance, delta)
                .Take(solution.Iterations + 1)
        )
        {
            work.Report("tracing", "the errors of the iterates", (double)rows.Count / (solution.Iterations + 1));
            var now = new EvaluatedPolicy(policy, values);
            var own = now.IterateValues;
            var t = rows.Count - 1;
            rows.Add(
                new()
                {
                    Iteration = rows.Count,
                    QError = Distance.OfQ(own, optimum),
                    QBound = bounds?.OnQ(t, delta),
                    FirstLogPolicyError = Distance.OfFactors(problem, own.FirstLogs, optimum.FirstLogs),
                    FirstLogPolicyBound = bounds?.OnFirstLogs(t, delta),
                    LaterLogPolicyError = Distance.OfFactors(problem, own.LaterLogs, optimum.LaterLogs),
                    LaterLogPolicyBound = bounds?.OnLaterLogs(t, delta),
                    Rise = before is null ? null : now.RiseFrom(before),
                    RiseBound = before is null || steps.IsAboveLimit ? null : ConvergenceBounds.OnRise(problem, delta),
                }
            );
            if (before is null && steps.IsProven)
                bounds = new(problem, own, optimum, steps);
            before = now;
        }

        return rows;
    }
}
