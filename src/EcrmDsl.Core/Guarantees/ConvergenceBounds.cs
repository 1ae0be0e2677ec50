using EcrmDsl.Iterating;
using EcrmDsl.Measures.Step;
using EcrmDsl.Numerics;

namespace EcrmDsl.Guarantees;

/// <summary>An iterate with its exact values.</summary>
internal sealed record EvaluatedPolicy(SoftPolicy Policy, SoftValues Values)
{
    public static EvaluatedPolicy Of(SoftPolicy policy) =>
        new(
            policy,
            SoftValues.Of(
                policy,
                policy.Problem,
                Precision.DefaultTolerance(policy.Problem.Mdp, policy.Problem.Objective, policy.Problem.Tau) / 1000
            )
        );

    /// <summary>The most by which one of its values is worse than an earlier iterate's.</summary>
    public double RiseFrom(EvaluatedPolicy before) =>
        Math.Max(
            Interval.OfDifference(Values.First, before.Values.First).High,
            Interval.OfDifference(Values.Later, before.Values.Later).High
        );

    public IterateValues IterateValues =>
        new(
            Values.First,
            Values.LaterQ.Carried,
            new(Policy.First.Actions.Logs, Policy.First.Thresholds.Logs),
            new(Policy.Later.Actions.Logs, Policy.Later.Thresholds.Logs),
            Values.ErrorBound
        );
}

/// <summary>The sup norms of the theorems, taken on the factors.</summary>
internal static class Distance
{
    public static double Of(double[] a, double[] b) => Interval.OfDifference(a, b).Magnitude;

    /// <summary>‖Q − Q′‖ = ‖Q̂ − Q̂′‖, since both differ only in W.</summary>
    public static double OfQ(IterateValues a, IterateValues b) => Of(a.Carried, b.Carried);

    /// <summary>The distance between two sums of factors, taken choice by choice.</summary>
    public static double OfFactors(SoftProblem problem, Factors a, Factors b)
    {
        var mdp = problem.Mdp;
        var width = problem.Width;
        var largest = 0.0;
        var columns = a.Stage.Length / mdp.ChoiceCount;
        for (var choice = 0; choice < mdp.ChoiceCount; choice++)
        {
            var stage = Interval.OfDifference(
                a.Stage.AsSpan(choice * columns, columns),
                b.Stage.AsSpan(choice * columns, columns)
            );
            var carried = Interval.OfDifference(
                a.Carried.AsSpan(mdp.RowOf[choice] * width, width),
                b.Carried.AsSpan(mdp.RowOf[choice] * width, width)
            );
            largest = Math.Max(largest, new Interval(stage.Low + carried.Low, stage.High + carried.High).Magnitude);
        }

        return largest;
    }
}

/// <summary>The right-hand sides of Theorem 5 for iterate t + 1. Theorem 4 is the case δ = 0. Both need κ₁/κ₂ below 1/γ, without which C₃ is not positive.</summary>
internal sealed class ConvergenceBounds
{
    private readonly double tau;
    private readonly double gamma;
    private readonly double rate;
    private readonly double c1;
    private readonly double c2;
    private readonly double c3;
    private readonly double c4PerDelta;

    public ConvergenceBounds(SoftProblem problem, IterateValues start, IterateValues optimum, StepSizes steps)
    {
        if (!steps.IsProven)
            throw new ArgumentException("The theorems give no bounds for these steps.", nameof(steps));
        tau = problem.Tau;
        gamma = problem.Objective.StepDiscount;
        rate = 1 - steps.Beta * tau * gamma / steps.Kappa2;
        var startError = Distance.OfQ(start, optimum);
        c1 =
            startError
            + 2
                * Math.Max(0, 1 - steps.Later * tau)
                * tau
                * Distance.OfFactors(problem, start.LaterLogs, optimum.LaterLogs);

        // Q* + τ log ξ₁⁽⁰⁾ = τ (log π₁⁽⁰⁾ − log π₁*), by the definition of ξ₁ and Q* = J* − τ log π₁*.
        c2 = tau * Distance.OfFactors(problem, start.FirstLogs, optimum.FirstLogs);
        c3 = gamma * (2 + gamma) / (1 - steps.Kappa1 / steps.Kappa2 * gamma) * c1 + steps.First * tau * startError;
        c4PerDelta = 2 / (1 - gamma) * (1 + steps.Kappa2 / (steps.Beta * tau));
    }

    /// <summary>Lemma 4 allows a rise of 2δ/(1 − γ) in both values; Theorem 3 is the case δ = 0.</summary>
    public static double OnRise(SoftProblem problem, double delta) => 2 * delta / (1 - problem.Objective.StepDiscount);

    /// <summary>The δ at which the part of (i) that stays for ever is this much.</summary>
    public double DeltaFor(double floor) => floor / c4PerDelta;

    /// <summary>(i), which is tighter than (iii).</summary>
    public double OnQ(int t, double delta) => gamma * Later(t, delta);

    /// <summary>(ii).</summary>
    public double OnLaterLogs(int t, double delta) => 2 / tau * Later(t, delta);

    /// <summary>(iv).</summary>
    public double OnFirstLogs(int t, double delta) =>
        2 / tau * ((c2 * rate + c3) * Math.Pow(rate, t) + gamma * (2 + gamma) * c4PerDelta * delta + delta);

    /// <summary>Remark 1, from (iii) and (iv).</summary>
    public double OnValue(int t, double delta) => tau * OnFirstLogs(t, delta) + (2 + gamma) * OnQ(t, delta);

    private double Later(int t, double delta) => c1 * Math.Pow(rate, t) + c4PerDelta * delta;
}
