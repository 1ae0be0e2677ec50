using EcrmDsl.Evaluating;
using EcrmDsl.Graphs;
using EcrmDsl.Iterating;
using EcrmDsl.Planning;
using EcrmDsl.Policies;
using EcrmDsl.Processes;
using EcrmDsl.Queries;
using EcrmDsl.Sweeping;

namespace EcrmDsl;

/// <summary>What a policy makes of something that its model tracks.</summary>
public sealed class TrackedAmount
{
    internal TrackedAmount(string name, double total, double perStep, double error)
    {
        Name = name;
        Total = total;
        PerStep = perStep;
        ErrorBound = error;
    }

    /// <summary>The model's name for it.</summary>
    public string Name { get; }

    /// <summary>The expected total, discounted like the value. Under the average it is per step too. Until the end it is infinite if it never stops.</summary>
    public double Total { get; }

    /// <summary>That total over the expected number of decisions, or in a model with rates over the expected time, discounted alike.</summary>
    public double PerStep { get; }

    /// <summary>A proven bound on the error of the total.</summary>
    public double ErrorBound { get; }

    /// <summary>All that the model tracks, in its order.</summary>
    internal static IReadOnlyList<TrackedAmount> Of(Policy policy, Objective objective, Work work)
    {
        var mdp = policy.Mdp;
        if (mdp.Process.Trackers.Count == 0)
            return [];
        var neutral = objective.Neutral;
        var certifiedValues = FactoredEvaluation.Tracked(policy, neutral, work) ?? Listed(policy, neutral, work);
        var steps = objective.IsAverage ? 1 : certifiedValues[0].Cost;
        double Rate(double total) =>
            !double.IsFinite(total) ? total
            : steps > 0 ? total / steps
            : 0;
        return
        [
            .. mdp.Process.Trackers.Zip(certifiedValues[1..], (tracker, certified) =>
                new TrackedAmount(tracker.Name, certified.Cost, Rate(certified.Cost), certified.Bound)
            ),
        ];
    }

    /// <summary>The expected number of decisions, and then the total of each tracked amount.</summary>
    private static CertifiedValue[] Listed(Policy policy, Objective objective, Work work)
    {
        var mdp = policy.Mdp;
        var isAbsorbed = objective.RunsUntilEnd ? mdp.Endings.IsAbsorbed : null;
        int[] taken =
        [
            .. policy.AllDecisions.Take(policy.DecisionCount).Select(decision => decision.Choice).Distinct(),
        ];
        var durations = new double[mdp.ChoiceCount];
        foreach (var choice in taken.Where(choice => isAbsorbed?[mdp.StateOf(choice)] != true))
            durations[choice] = mdp.Process.Duration(choice);
        var counted = mdp
            .Process.Trackers.Select(tracker =>
                Amount.Certain(
                    mdp.Process.Means(tracker, taken, work),
                    objective.Horizon.Steps is null ? null : mdp.Process.Finals(tracker.Name)
                )
            )
            .Prepend(Amount.Certain(durations));
        Plan.InSteps(mdp, objective).Require(Jobs.Evaluate);
        return PolicyEvaluation.Of(policy, [.. counted.Select(amount => (objective, amount))], work);
    }
}
