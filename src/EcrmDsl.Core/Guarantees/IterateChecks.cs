using EcrmDsl.Diagnostics;
using EcrmDsl.Measures.Step;
using EcrmDsl.Models;

namespace EcrmDsl.Guarantees;

/// <summary>The guarantees about the paper's iterates: Theorems 3 to 5, Lemma 4 and Remark 1.</summary>
internal sealed class IterateChecks
{
    public const double AffordableSize = 3e6;

    private const int Intervals = 7;
    private const int UsualUpdates = 6;
    private const int MostUpdates = 200;

    private readonly SolverUnderTest underTest;
    private readonly SoftProblem problem;
    private readonly EvaluatedPolicy start;
    private readonly IterateValues optimum;
    private readonly StepSizes[] stepSizes;
    private readonly Lazy<List<(StepSizes Steps, List<EvaluatedPolicy> Iterates)>> exactRuns;
    private readonly Lazy<EvaluatedPolicy> limit;
    private readonly string setting;
    private readonly int updates;
    private readonly double noise;

    /// <summary>The largest step at the usual κ₁ and κ₂, which reaches the optimum whatever steps are asked for.</summary>
    private readonly StepSizes largest;

    /// <summary>What the options leave open is chosen to finish in seconds.</summary>
    public IterateChecks(
        Mdp mdp,
        Objective objective,
        string where,
        Work work,
        SolverUnderTest? underTest = null,
        SolveOptions? options = null
    )
    {
        options ??= new();
        updates = options.Iterations ?? UsualUpdates;
        noise = options.Noise;
        var scale =
            mdp.GreatestCost > mdp.LeastCost ? mdp.GreatestCost - mdp.LeastCost : Math.Max(1, mdp.LargestAbsoluteCost);
        var thresholds = Thresholds.Given(mdp, objective, options) ?? Thresholds.Even(mdp, Intervals);
        var tau = options.Tau > 0 ? options.Tau : Numbers.Rounded(scale / 50, 1);
        problem = (this.underTest = underTest ?? new()).Pose(mdp, objective, thresholds, tau, work);
        start = EvaluatedPolicy.Of(SoftPolicy.Uniform(problem));
        optimum = new ReferenceSolver(mdp, objective, thresholds, tau, work).Optimum();
        largest = StepSizes.From(new() { Tau = tau }, objective.StepDiscount);
        var asked = StepSizes.From(options with { Tau = tau }, objective.StepDiscount);
        var steps = stepSizes = options.Beta is null ? [asked, asked with { Beta = asked.Beta / 4 }] : [asked];
        exactRuns = new(() => [.. steps.Select(step => (step, Run(start, step, 0)))]);
        limit = new(Limit);
        var grid = options.Thresholds is null
            ? $"grid {options.Grid ?? Intervals}"
            : Numbers.Count(thresholds.Length, "threshold");
        var betas = options.Beta is null
            ? $"beta {Numbers.Short(steps[0].Beta, 3)} (the largest) and {Numbers.Short(steps[1].Beta, 3)}, {updates} updates each"
            : $"beta {Numbers.Short(asked.Beta, 3)}{(asked.IsAboveLimit ? " (above the theorems' limit)" : "")}, {updates} updates";
        var kappas = (options.Kappa1 ?? options.Kappa2) is null
            ? ""
            : $"kappa1 {Numbers.Short(asked.Kappa1, 3)}, kappa2 {Numbers.Short(asked.Kappa2, 3)}, ";
        setting = $"{grid}, tau {Numbers.Short(tau)}, {kappas}{betas}{where}";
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
        const string Claim =
            "Values and policies near the optimum at the promised linear rate, and end there (Theorem 4)";
        var tightest = new TightestInequality();
        if (stepSizes[0].Violation is { } violation)
            return tightest.As("convergence", Claim, setting, violation);
        foreach (var (steps, iterates) in exactRuns.Value)
            AddDistances(tightest, steps, iterates, 0);

        // The rate is too slow to show a small error in what the updates converge to.
        var end = limit.Value.IterateValues;
        tightest.Add(
            Math.Max(Distance.OfQ(end, optimum), Distance.Of(end.First, optimum.First)),
            16 * (end.ErrorBound + optimum.ErrorBound),
            Reach
        );
        return tightest.As("convergence", Claim, setting);
    }

    public GuaranteeCheck InexactEvaluation()
    {
        // From the optimum, the bounds hold nothing but the harm of δ, which is chosen to keep that to a hundredth of the reach.
        var tightest = new TightestInequality();
        var from = limit.Value;
        var proven = stepSizes[0].IsProven ? stepSizes[0] : largest;
        var delta =
            noise > 0
                ? noise
                : Numbers.Rounded(
                    new ConvergenceBounds(problem, from.IterateValues, optimum, proven).DeltaFor(Reach / 100),
                    1
                );
        foreach (var steps in stepSizes)
        {
            var iterates = Run(from, steps, delta);
            AddRises(tightest, iterates, delta);
            if (steps.IsProven)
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
        var current = stepSizes[0] == largest ? exactRuns.Value[0].Iterates[^1] : start;
        for (var update = 0; ; update++)
        {
            var next = EvaluatedPolicy.Of(
                underTest.Update(current.Policy, largest, current.Values.FirstQ, current.Values.LaterQ)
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
        var inexact = new EvaluationNoise(delta);
        List<EvaluatedPolicy> iterates = [from];
        while (iterates.Count <= updates)
        {
            var (policy, values) = iterates[^1];
            iterates.Add(
                EvaluatedPolicy.Of(
                    underTest.Update(policy, steps, inexact.Estimate(values.FirstQ), inexact.Estimate(values.LaterQ))
                )
            );
        }

        return iterates;
    }

    private void AddRises(TightestInequality tightest, List<EvaluatedPolicy> iterates, double delta)
    {
        foreach (var (before, after) in iterates.Zip(iterates.Skip(1)))
            tightest.Add(
                Math.Max(0, after.RiseFrom(before)),
                ConvergenceBounds.OnRise(problem, delta) + 2 * (before.Values.ErrorBound + after.Values.ErrorBound),
                Reach
            );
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
