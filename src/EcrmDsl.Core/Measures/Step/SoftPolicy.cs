using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Policies;

namespace EcrmDsl.Measures.Step;

/// <summary>
/// A Q-function in factors: Q = Stage(s,a[,η]) + Carried(s,a,η′). For the first step Stage is R and has no η; for
/// later steps it is G. Carried is W, stored by row.
/// </summary>
internal sealed record Factors(double[] Stage, double[] Carried);

/// <summary>
/// One of the paper's two policies in factored form: log π = −x (Stage + Carried) − log Z. Lemma 2's update,
/// log π ← ω log π − b Q, keeps that form: x ← ωx + b, and the factors become a running mean of those of Q.
/// </summary>
internal sealed class StepPolicy
{
    private readonly double sharpness;
    private readonly Factors scores;

    private StepPolicy(SoftProblem problem, double sharpness, Factors scores)
    {
        this.sharpness = sharpness;
        this.scores = scores;
        var scale = sharpness == 0 ? 1 : sharpness; // The uniform policy's scores are all 0.
        Thresholds = problem.OverThresholds(scores.Carried, scale);
        Actions = problem.OverActions(scores.Stage, Thresholds.Minima, scale);
    }

    /// <summary>π(η′ | s,a), by row and η′.</summary>
    public SoftTable Thresholds { get; }

    /// <summary>π(a | s[,η]), by choice and, for later steps, η.</summary>
    public SoftTable Actions { get; }

    public static StepPolicy Uniform(SoftProblem problem, int stageCells) =>
        new(problem, 0, new(new double[stageCells], new double[problem.Mdp.Rows.Count * problem.Width]));

    public StepPolicy Updated(SoftProblem problem, double step, Factors q)
    {
        if (step >= Softmin.Greedy)
            return new(problem, Softmin.Greedy, q);
        var omega = 1 - step * problem.Tau;
        if (omega < -1e-9)
            return Overshot(problem, step, omega, q);
        var kept = omega < 1e-14 ? 0 : omega * sharpness; // The largest step misses ω = 0 by rounding.
        var share = step / (kept + step);
        return new(problem, kept + step, new(Mix(scores.Stage, q.Stage, share), Mix(scores.Carried, q.Carried, share)));
    }

    /// <summary>Above the theorems' limit ω is negative, and so may ωx + b be. The scale is then kept at b, and the factors carry the rest.</summary>
    private StepPolicy Overshot(SoftProblem problem, double step, double omega, Factors q)
    {
        var weight = omega * sharpness / step;
        double[] Added(double[] old, double[] fresh) => [.. old.Zip(fresh, (before, now) => now + weight * before)];
        return new(problem, step, new(Added(scores.Stage, q.Stage), Added(scores.Carried, q.Carried)));
    }

    private static double[] Mix(double[] old, double[] fresh, double share)
    {
        if (share == 1 || ReferenceEquals(old, fresh))
            return fresh;
        var mixed = new double[old.Length];
        for (var i = 0; i < mixed.Length; i++)
            mixed[i] = old[i] + share * (fresh[i] - old[i]);
        return mixed;
    }
}

/// <summary>The pair (π₁, π₂): an iterate of the paper's method.</summary>
internal sealed record SoftPolicy(SoftProblem Problem, StepPolicy First, StepPolicy Later)
{
    public static SoftPolicy Uniform(SoftProblem problem) =>
        new(
            problem,
            StepPolicy.Uniform(problem, problem.FirstCosts.Length),
            StepPolicy.Uniform(problem, problem.LaterCosts.Length)
        );

    /// <summary>One NPG update (Lemma 2), from exact or estimated Q and Q̂.</summary>
    public SoftPolicy Updated(StepSizes steps, Factors firstQ, Factors laterQ) =>
        new(Problem, First.Updated(Problem, steps.First, firstQ), Later.Updated(Problem, steps.Later, laterQ));

    /// <summary>The same policy as rules, for a model with these choices; if `greedy`, only the likeliest of each.</summary>
    public Policy AsRules(Mdp mdp, bool greedy = false)
    {
        var policy = new PolicyBuilder(mdp);
        var width = Problem.Width;
        var rule = new Growing<Decision>();
        int[] Laws(StepPolicy step) =>
            [
                .. Enumerable
                    .Range(0, Problem.Mdp.Rows.Count)
                    .Select(row =>
                        greedy
                            ? policy.Law(
                                Problem.Thresholds[
                                    Enumerable
                                        .Range(0, width)
                                        .MaxBy(h => step.Thresholds.Probabilities[row * width + h])
                                ]
                            )
                            : policy.Law(Problem.Thresholds, step.Thresholds.Probabilities.AsSpan(row * width, width))
                    ),
            ];

        void AddRule(int state, int[] laws, double[] probabilities, int stride, int column, double upTo)
        {
            rule.Count = 0;
            for (var choice = mdp.FirstChoice[state]; choice < mdp.FirstChoice[state + 1]; choice++)
            {
                var probability = probabilities[choice * stride + column];
                if (probability > 0)
                    rule.Add(new(choice, laws[Problem.Mdp.RowOf[choice]], probability));
            }

            policy.AddRule(
                greedy
                    ? [rule.Span.ToArray().MaxBy(decision => decision.Probability) with { Probability = 1 }]
                    : rule.Span,
                upTo
            );
        }

        var firstLaws = Laws(First);
        var laterLaws = Laws(Later);
        for (var state = 0; state < mdp.StateCount; state++)
        {
            AddRule(state, firstLaws, First.Actions.Probabilities, 1, 0, double.PositiveInfinity);
            for (var h = 0; h < width; h++)
                AddRule(state, laterLaws, Later.Actions.Probabilities, width, h, Problem.Thresholds[h]);
            policy.EndState();
        }

        return policy.Build();
    }
}
