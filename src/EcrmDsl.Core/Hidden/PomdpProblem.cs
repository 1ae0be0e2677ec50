using EcrmDsl.Beliefs;
using EcrmDsl.Diagnostics;
using EcrmDsl.Graphs;
using EcrmDsl.Iterating;
using EcrmDsl.Models;
using EcrmDsl.Plans;
using EcrmDsl.Queries;
using EcrmDsl.Sources;

namespace EcrmDsl.Hidden;

/// <summary>A model with hidden states and its question, in the form that the jobs on it take.</summary>
internal sealed class PomdpProblem
{
    /// <summary>The steps of the episodes that check a rounding.</summary>
    private const double CheckedSteps = 1e5;

    /// <summary>The roundings of beliefs to try in turn, with the most plans for each. The first is none.</summary>
    private static readonly (double Step, int MostPlans)[] Resolutions =
    [
        (0, 4000),
        (1e-4, 4000),
        (1e-3, 6000),
        (0, 60_000),
        (1e-6, 60_000),
        (1e-2, 60_000),
    ];

    /// <exception cref="EcrmException">The question has no answer with hidden states.</exception>
    public PomdpProblem(Model model, Work work)
    {
        Model = model;
        Work = work;
        Objective = model.Plan.Objective;
        model.Plan.Require(Jobs.Read);
        Pomdp = new(Mdp, Objective.Horizon.Steps, work);
        Costs = new(Mdp, Objective)
        {
            MayIdle = Objective.RunsUntilEnd && model.Target is { Stalling: Stalling.Worthless },
        };
    }

    public Model Model { get; }

    public Work Work { get; }

    public Objective Objective { get; }

    public Pomdp Pomdp { get; }

    public StepCosts Costs { get; }

    public Mdp Mdp => Model.Mdp;

    /// <summary>A quantity's amount for each choice, and then for each state at the horizon.</summary>
    public double[] AmountOf(Quantity quantity)
    {
        var process = Mdp.Process;
        var hasEnded = Objective.RunsUntilEnd ? Mdp.Endings.IsAbsorbed : null;
        var (steps, finals) = quantity switch
        {
            Quantity.Tracked tracked => (process.Means(tracked.Name, Work), process.Finals(tracked.Name)),
            Quantity.Total => (Array.ConvertAll(Mdp.MeanCost, Mdp.Shown), Mdp.FinalCosts?.Select(Mdp.Shown).ToArray()),
            _ => (
                [
                    .. Enumerable
                        .Range(0, Mdp.ChoiceCount)
                        .Select(choice => hasEnded?[Mdp.StateOf(choice)] == true ? 0 : process.Duration(choice)),
                ],
                null
            ),
        };
        return [.. steps, .. finals ?? new double[Mdp.StateCount]];
    }

    /// <summary>What a given policy is worth.</summary>
    /// <exception cref="EcrmException">It cannot be followed, may not end, or meets too many beliefs.</exception>
    public PomdpWorth Evaluate(IHistoryPolicy policy, Work work)
    {
        var unfolding = new Unfolding(Pomdp, Costs, policy, work);
        var plain = policy.ReadsBelief ? null : unfolding.ByMemory();
        if (plain is not null && Costs.IsNeutral)
            return Valued(plain, work);

        // The best threshold depends on the belief, even where the policy does not.
        var planned =
            plain is not null && policy is FiniteController own && own.Nodes.Any(node => node.Threshold is not null)
                ? Valued(plain, work)
                : null;
        (double Mean, double Doubt, int Episodes)? sampled = null;
        var size = Pomdp.Layers.Average(layer => layer.Size);
        foreach (var (step, mostPlans) in Resolutions.Take(planned is null ? Resolutions.Length : 3))
        {
            if (unfolding.ByBelief(step, (int)(mostPlans / Math.Max(1, size / 20))) is not { } roots)
                continue;
            var worth = Valued(roots, work);
            if (step > 0 && policy.ReadsBelief)
            {
                // A belief that creeps by less than a step can get stuck where it is rounded. Episodes with exact beliefs show that.
                var check = sampled ??= PomdpEpisode.Check(this, policy, CheckedSteps, 1, work);
                if (Math.Abs(check.Mean - worth.Expected) > check.Doubt)
                    continue;
                return worth.Noting(
                    Rounded(
                        step,
                        $"the error bound does not cover that rounding, but episodes with exact beliefs agree with its mean to within {Numbers.Bound(check.Doubt)}"
                    )
                );
            }

            if (step > 0)
                worth = worth.Noting(
                    Rounded(
                        step,
                        "that only affects the thresholds of the risk: it achieves this value, and the error bound does not cover what better ones would gain"
                    )
                );
            return planned?.Cost.Cost < worth.Cost.Cost ? planned.Noting(worth.Finding) : worth;
        }

        return planned?.Noting(
            new(
                Severity.Notice,
                "N452",
                "the policy meets too many beliefs to find each one's best threshold, so it is evaluated with those that it was saved with",
                "it achieves this value; better thresholds could only improve it, and the error bound does not cover that"
            )
        )
            ?? throw new EcrmException(
                Cause.OverLimit,
                "E458",
                "the policy meets too many beliefs to be evaluated, and no rounding of them keeps its value",
                "`simulate` follows it with its exact beliefs"
            );
    }

    private static Diagnostic Rounded(double step, string consequence) =>
        new(
            Severity.Notice,
            "N452",
            $"the policy meets too many beliefs to list, so those within {Numbers.Short(step)} of each other count as one",
            consequence
        );

    /// <exception cref="EcrmException">The plans may not end.</exception>
    public PomdpWorth Valued(PlanNode[] roots, Work work)
    {
        var chain = PlanChain.Of(Pomdp, Costs, roots, work);
        CertifiedValue cost = chain.Ends
            ? chain.Value()
            : throw new EcrmException(
                Cause.Infinite,
                "E424",
                "under this policy the process may never end",
                "give the model a discount or `horizon N`, or let the policy take an action that ends it"
            );
        return new(this, roots, cost, chain);
    }
}
