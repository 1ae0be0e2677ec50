using EcrmDsl.Factored;
using EcrmDsl.Iterating;
using EcrmDsl.Policies;

namespace EcrmDsl.Sweeping;

/// <summary>A given policy's values over a factored process. Each method gives null where the listed process must answer.</summary>
internal static class FactoredEvaluation
{
    /// <summary>The mean of its cost, or the sum of each step's ρ.</summary>
    public static CertifiedValue? Of(Policy policy, Objective objective, Work work)
    {
        if (policy.Mdp.FactoredFor(objective) is not { } process)
            return null;
        if (objective.IsNeutral)
            return Mean(policy, objective, process.Cost, work);
        if (
            FactoredWalk.Of(policy, objective, work) is not { } walk
            || NextStepRisks.Of(process, objective, walk.Met, work) is not { } risks
        )
            return null;
        var first = objective.IsAverage ? 0 : risks.FirstStep();
        var largest = process.Laws.Value!.Largest;
        return Sweeper.Run(new PolicyBackup(process, objective, walk.Met, risks, work), largest, new()) is { } later
            ? new(first + later.AtStart(process), later.Bound + risks.Rounding)
            : null;
    }

    /// <summary>The expected number of decisions, and then the total of each tracked amount.</summary>
    public static CertifiedValue[]? Tracked(Policy policy, Objective neutral, Work work)
    {
        if (policy.Mdp.FactoredFor(neutral) is not { } process)
            return null;
        var amounts = policy.Mdp.Process.Trackers.Select(tracker => process.Tracked(tracker.Name));
        var found = new List<CertifiedValue>();
        if (!process.CanEnd && !process.Census.MeetsTerminal)
            found.Add(new(neutral.IsAverage ? 1 : neutral.Weight(neutral.Horizon.Steps), 0));
        foreach (var amount in found.Count > 0 ? amounts : amounts.Prepend(process.Decisions))
        {
            if (amount is null || Mean(policy, neutral, amount, work) is not { } total)
                return null;
            found.Add(total);
        }
        return [.. found];
    }

    private static CertifiedValue? Mean(Policy policy, Objective objective, FactoredAmount amount, Work work)
    {
        if (FactoredWalk.Of(policy, objective, work) is not { } walk)
            return null;
        var process = policy.Mdp.Process.Factored!;
        var backup = new PolicyBackup(process, objective, walk.Met, new MeanCosts(amount), work);
        var largest = amount == process.Cost ? process.LargestMean : amount.Largest;
        return Sweeper.Run(backup, largest, new()) is { } found ? new(found.AtStart(process), found.Bound) : null;
    }
}
