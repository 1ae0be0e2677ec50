using EcrmDsl.Diagnostics;
using EcrmDsl.Evaluating;
using EcrmDsl.Iterating;
using EcrmDsl.Models;
using EcrmDsl.Planning;
using EcrmDsl.Policies;
using EcrmDsl.Queries;
using EcrmDsl.Solving;

namespace EcrmDsl;

/// <summary>The exact worth of a given policy at the start, in the model's sense.</summary>
public sealed class Evaluation
{
    private Evaluation(Mdp mdp, CertifiedValue value, CertifiedValue expected)
    {
        Value = mdp.Shown(value.Cost);
        Expected = mdp.Shown(expected.Cost);
        ErrorBound = Math.Max(value.Bound, expected.Bound);
        ExpectedError = expected.Bound;
        Tolerance = value.Tolerance;
    }

    /// <summary>The value under the objective's measure.</summary>
    public double Value { get; }

    /// <summary>The expected discounted total.</summary>
    public double Expected { get; }

    /// <summary>A proven bound on the error of both.</summary>
    public double ErrorBound { get; }

    /// <summary>How the policy stands with each requirement of its process. This is worked out when first asked for.</summary>
    /// <exception cref="EcrmException">A requirement has no meaning under the objective.</exception>
    public IReadOnlyList<RequirementStatus> Requirements => Statuses?.Value ?? [];

    internal Lazy<IReadOnlyList<RequirementStatus>>? Statuses { private get; set; }

    internal double ExpectedError { get; }

    /// <summary>The bound that counts as converged, where the measure gives an interval; else 0.</summary>
    internal double Tolerance { get; }

    /// <inheritdoc/>
    public override string ToString() =>
        $"value {Numbers.Supported(Value, ErrorBound)}, expected {Numbers.Supported(Expected, ExpectedError)}";

    /// <summary>Evaluates a policy under the objective's measure and under the mean.</summary>
    /// <exception cref="EcrmException">The policy reaches a state that it does not cover.</exception>
    internal static Evaluation Of(Policy policy, Objective objective, Work? work = null) =>
        Of(policy, Plan.InSteps(policy.Mdp, objective), work);

    /// <summary>The same for a whole query. Its requirements are judged apart.</summary>
    internal static Evaluation Of(Policy policy, Plan plan, Work? work = null)
    {
        var objective = plan.Objective;
        work ??= Work.Default;
        work.Report("evaluating", "following the policy");
        plan.Unconstrained.Require(Jobs.Evaluate);
        policy.Mdp.Process.Factored?.Work = work;
        Garbage.Collect(policy.Mdp);
        if (policy.Mdp.IsRobust(objective))
        {
            var mean = Solver.Evaluate(policy, objective.Neutral, work);
            return new(policy.Mdp, objective.IsNeutral ? mean : Solver.Evaluate(policy, objective, work), mean);
        }
        var certifiedValues = PolicyEvaluation.Of(
            policy,
            objective.IsThePapers && !objective.IsNeutral ? [objective.Neutral, objective] : [objective.Neutral],
            work
        );
        return new(
            policy.Mdp,
            objective.IsThePapers ? certifiedValues[^1] : Solver.Evaluate(policy, objective, work),
            certifiedValues[0]
        );
    }

    /// <summary>The worth of a solve's own policy. The other measures' solves bound that themselves.</summary>
    internal static Evaluation Of(Solution solution, Work work) =>
        solution.Objective.IsThePapers
        && !solution.Mdp.IsRobust(solution.Objective)
        && (solution.Iterate.Deferred is null || solution.Options.TunesThePaper)
            ? Of(solution.Policy, solution.Objective, work)
            : new(
                solution.Mdp,
                new(solution.Mdp.Shown(solution.Value), solution.ErrorBound),
                solution.Iterate.Mean is { } mean
                    ? new(mean, solution.ErrorBound)
                    : Solver.Evaluate(solution.Policy, solution.Objective.Neutral, work)
            );
}
