using EcrmDsl.Graphs;
using EcrmDsl.Measures;
using EcrmDsl.Numerics;
using EcrmDsl.Policies;
using EcrmDsl.Processes;
using EcrmDsl.Solving;

namespace EcrmDsl;

/// <summary>What a policy makes of something that its model tracks.</summary>
public sealed class TrackedAmount
{
    private TrackedAmount(string name, double total, double perStep, double error) =>
        (Name, Total, PerStep, ErrorBound) = (name, total, perStep, error);

    /// <summary>The model's name for it.</summary>
    public string Name { get; }

    /// <summary>The expected total, discounted like the value. Under the average it is per step too.</summary>
    public double Total { get; }

    /// <summary>That total over the expected number of decisions, discounted alike.</summary>
    public double PerStep { get; }

    /// <summary>A proven bound on the error of the total.</summary>
    public double ErrorBound { get; }

    /// <summary>All that the model tracks, in its order.</summary>
    internal static IReadOnlyList<TrackedAmount> Of(Policy policy, Objective objective, Work work)
    {
        var mdp = policy.Mdp;
        if (mdp.Process.Trackers.Count == 0)
            return [];
        var (neutral, hasEnded) = (objective.Neutral, objective.RunsUntilEnd ? mdp.Endings.HasEnded : null);
        int[] taken =
        [
            .. policy
                .AllDecisions.Take(policy.DecisionCount)
                .Select(decision => decision.Choice)
                .Distinct()
                .Where(choice =>
                    mdp.StateOf(choice) is var state && !mdp.IsTerminal(state) && hasEnded?[state] != true
                ),
        ];
        Worth Sum(Func<int, int, double> mean)
        {
            var amounts = new double[mdp.ChoiceCount];
            Chunks.For(work, taken.Length, 2000.0 * taken.Length, (from, to) =>
            {
                foreach (var choice in taken.AsSpan(from..to))
                    amounts[choice] = mean(mdp.StateOf(choice), mdp.ActionOf[choice]);
            });
            return Solver.Evaluate(policy.In(mdp.Counting(Amount.Certain(amounts, beside: mdp.Cost))), neutral, work);
        }

        var steps = objective.Horizon == Horizon.Average ? 1 : Sum((_, _) => 1).Cost;
        return
        [
            .. mdp
                .Process.Trackers.Select(tracker => (tracker.Name, Worth: Sum(tracker.Mean)))
                .Select(one => new TrackedAmount(
                    one.Name,
                    one.Worth.Cost,
                    steps > 0 ? one.Worth.Cost / steps : 0,
                    one.Worth.Bound
                )),
        ];
    }
}
