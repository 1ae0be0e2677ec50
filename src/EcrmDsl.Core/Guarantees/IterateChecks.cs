using EcrmDsl.Diagnostics;
using EcrmDsl.Measures.Step;
using EcrmDsl.Models;
using EcrmDsl.Numerics;

namespace EcrmDsl.Guarantees;

/// <summary>The guarantees about the paper's iterates: Theorems 3 to 5, Lemma 4 and Remark 1.</summary>
internal sealed class IterateChecks
{
    public const double AffordableSize = 3e6;

    private const int Intervals = 7;
    private const int Updates = 6;
    private const int MostUpdates = 200;

    private readonly SolverUnderTest underTest;
    private readonly SoftProblem problem;
    private readonly EvaluatedPolicy start;
    private readonly IterateValues optimum;
    private readonly StepSizes[] stepSizes;
    private readonly Lazy<List<(StepSizes Steps, List<EvaluatedPolicy> Iterates)>> exactRuns;
    private readonly Lazy<EvaluatedPolicy> limit;
    private readonly string setting;

    public IterateChecks(Mdp mdp, Objective objective, string where, Work work, SolverUnderTest? underTest = null)
    {
        var scale =
            mdp.GreatestCost > mdp.LeastCost ? mdp.GreatestCost - mdp.LeastCost : Math.Max(1, mdp.LargestAbsoluteCost);
        var thresholds = Thresholds.Even(mdp, Intervals);
        var tau = Numbers.Rounded(scale / 50, 1);
        problem = (this.underTest = underTest ?? new()).Pose(mdp, objective, thresholds, tau, work);
        start = EvaluatedPolicy.Of(SoftPolicy.Uniform(problem));
        optimum = new ReferenceSolver(mdp, objective, thresholds, tau, work).Optimum();
        var largest = StepSizes.From(new() { Tau = tau }, objective.StepDiscount);
        var steps = stepSizes = [largest, largest with { Beta = largest.Beta / 4 }];
        exactRuns = new(() => [.. steps.Select(step => (step, Run(start, step, 0)))]);
        limit = new(Limit);
        setting =
            $"grid {Intervals}, tau {Numbers.Short(tau)}, beta {Numbers.Short(steps[0].Beta, 3)} (the largest) and {Numbers.Short(steps[1].Beta, 3)}, {Updates} updates each{where}";
    }

    /// <summary>How far the uniform policy is from the optimum. A bound above this says nothing.</summary>
    private double Reach =>
        Math.Max(Distance.OfQ(start.IterateValues, optimum), Distance.Of(start.Values.First, optimum.First));

    /// <summary>What evaluating a random policy costs for one choice: its row, if no other shares it, times the actions that follow.</summary>
    public static double Size(Mdp mdp, int choice) =>
        150 + (double)mdp.Rows.Length(mdp.RowOf[choice]) * mdp.Rows.Count / mdp.StateCount;

    public GuaranteeCheck Improvement()
    {
        var tightest = new TightestInequality();
        foreach (var (_, iterates) in exactRuns.Value)
            AddRises(tightest, iterates, 0);
        return tightest.As("improvement", "No update makes any state's value worse (Theorem 3)", setting);
    }

    public GuaranteeCheck Convergence()
    {
        var tightest = new TightestInequality();
        foreach (var (steps, iterates) in exactRuns.Value)
            AddDistances(tightest, steps, iterates, 0);

        // The rate is too slow to show a small error in what the updates converge to.
        var end = limit.Value.IterateValues;
        tightest.Add(
            Math.Max(Distance.OfQ(end, optimum), Distance.Of(end.First, optimum.First)),
            16 * (end.ErrorBound + optimum.ErrorBound),
            Reach
        );
        return tightest.As(
            "convergence",
            "Values and policies near the optimum at the promised linear rate, and end there (Theorem 4)",
            setting
        );
    }

    public GuaranteeCheck InexactEvaluation()
    {
        // From the optimum, the bounds hold nothing but the harm of δ, which is chosen to keep that to a hundredth of the reach.
        var tightest = new TightestInequality();
        var from = limit.Value;
        var delta = Numbers.Rounded(
            new ConvergenceBounds(problem, from.IterateValues, optimum, stepSizes[0]).DeltaFor(Reach / 100),
            1
        );
        foreach (var steps in stepSizes)
        {
            var iterates = Run(from, steps, delta);
            AddRises(tightest, iterates, delta);
            AddDistances(tightest, steps, iterates, delta);
        }

        return tightest.As(
            "inexact-evaluation",
            $"Errors of up to {Numbers.Short(delta)} in each evaluation do only bounded harm (Lemma 4, Theorem 5)",
            setting
        );
    }

    /// <summary>The error of Q̂ after each update with the largest step, beside Theorem 4's bound on it.</summary>
    public IEnumerable<(double Error, double Bound)> ErrorCurve()
    {
        var bounds = new ConvergenceBounds(problem, start.IterateValues, optimum, stepSizes[0]);
        return Run(start, stepSizes[0], 0)
            .Skip(1)
            .Select(
                (iterate, t) =>
                    (
                        Math.Max(Distance.OfQ(iterate.IterateValues, optimum), iterate.Values.ErrorBound),
                        bounds.OnQ(t, 0)
                    )
            );
    }

    /// <summary>Where the largest step stops moving.</summary>
    private EvaluatedPolicy Limit()
    {
        var current = exactRuns.Value[0].Iterates[^1];
        for (var update = 0; ; update++)
        {
            var next = EvaluatedPolicy.Of(
                underTest.Update(current.Policy, stepSizes[0], current.Values.FirstQ, current.Values.LaterQ)
            );
            if (
                Distance.OfQ(current.IterateValues, next.IterateValues) <= 4 * next.Values.ErrorBound
                || update == MostUpdates
            )
                return next;
            current = next;
        }
    }

    private List<EvaluatedPolicy> Run(EvaluatedPolicy from, StepSizes steps, double delta)
    {
        var random = new RandomStream(seed: 1, stream: 0);
        double[] Disturbed(double[] exact) =>
            delta == 0 ? exact : [.. exact.Select(value => value + (random.NextDouble() < 0.5 ? -delta : delta) / 2)];
        Factors Estimate(Factors q) => new(Disturbed(q.Stage), Disturbed(q.Carried));

        List<EvaluatedPolicy> iterates = [from];
        while (iterates.Count <= Updates)
        {
            var (policy, values) = iterates[^1];
            iterates.Add(
                EvaluatedPolicy.Of(underTest.Update(policy, steps, Estimate(values.FirstQ), Estimate(values.LaterQ)))
            );
        }

        return iterates;
    }

    /// <summary>Lemma 4 allows a rise of 2δ/(1 − γ) in both values; Theorem 3 is the case δ = 0.</summary>
    private void AddRises(TightestInequality tightest, List<EvaluatedPolicy> iterates, double delta)
    {
        foreach (var (before, after) in iterates.Zip(iterates.Skip(1), (a, b) => (a.Values, b.Values)))
        {
            var rise = Math.Max(
                Interval.OfDifference(after.First, before.First).High,
                Interval.OfDifference(after.Later, before.Later).High
            );
            tightest.Add(
                Math.Max(0, rise),
                2 * delta / (1 - problem.Objective.StepDiscount) + 2 * (before.ErrorBound + after.ErrorBound),
                Reach
            );
        }
    }

    private void AddDistances(
        TightestInequality tightest,
        StepSizes steps,
        List<EvaluatedPolicy> iterates,
        double delta
    )
    {
        var bounds = new ConvergenceBounds(problem, iterates[0].IterateValues, optimum, steps);
        var reach = Reach;
        foreach (var (t, iterate) in iterates.Skip(1).Select(iterate => iterate.IterateValues).Index())
        {
            var rounding = 16 * (iterate.ErrorBound + optimum.ErrorBound);
            tightest.Add(Distance.OfQ(iterate, optimum), bounds.OnQ(t, delta) + rounding, reach);
            tightest.Add(
                Distance.OfFactors(problem, iterate.LaterLogs, optimum.LaterLogs),
                bounds.OnLaterLogs(t, delta) + rounding / problem.Tau,
                reach / problem.Tau
            );
            tightest.Add(
                Distance.OfFactors(problem, iterate.FirstLogs, optimum.FirstLogs),
                bounds.OnFirstLogs(t, delta) + rounding / problem.Tau,
                reach / problem.Tau
            );
            tightest.Add(Distance.Of(iterate.First, optimum.First), bounds.OnValue(t, delta) + rounding, reach);
        }
    }
}
