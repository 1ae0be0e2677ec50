using EcrmDsl.Iterating;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Transforms;

namespace EcrmDsl.Solving;

/// <summary>
/// A model without its forbidding penalties, which would otherwise set the tolerance and the rounding allowance. Each such
/// choice is replaced by its state's mildest one, so all keep their numbers.
/// </summary>
internal sealed class Dominance
{
    /// <summary>A penalty is this many times any cost that a policy need ever risk.</summary>
    private const double Gap = 1e5;

    private readonly Mdp mdp;
    private readonly int[] standIn;
    private readonly double usual;
    private readonly double leastPenalty;

    private Dominance(Mdp mdp, int[] standIn, double usual, double leastPenalty)
    {
        this.mdp = mdp;
        this.standIn = standIn;
        this.usual = usual;
        this.leastPenalty = leastPenalty;
    }

    public Mdp Rest => Rewiring.Substituting(mdp, standIn);

    /// <summary>Null if the model has no such penalties.</summary>
    public static Dominance? Of(Mdp mdp, Objective objective)
    {
        var usual = Math.Abs(mdp.LeastCost);
        for (var state = 0; state < mdp.StateCount && mdp.GreatestCost > Gap * usual; state++)
            usual = Math.Max(
                usual,
                Interval.Of(mdp.MeanCost.AsSpan(mdp.FirstChoice[state]..mdp.FirstChoice[state + 1])).Low
            );
        if (!(mdp.GreatestCost > Gap * usual))
            return null;
        int[] mildest =
        [
            .. Enumerable.Range(0, mdp.StateCount).Select(state => mdp.Choices(state).MinBy(mdp.LargestAbsoluteCostOf)),
        ];
        usual = Math.Max(
            usual,
            Math.Max(
                mildest.Max(mdp.LargestAbsoluteCostOf),
                objective.Horizon.Steps is null ? 0 : Interval.Of(mdp.FinalCosts ?? [0]).Magnitude
            )
        );

        // A quantile can overlook a rare penalty, and every other measure is at least the mean.
        double Sure(int choice) =>
            objective.Definition.IsAtLeastTheMean ? mdp.MeanCost[choice] : mdp.Costs.Values(mdp.CostsOf[choice])[0];
        var barred = Enumerable.Range(0, mdp.ChoiceCount).Where(choice => Sure(choice) > Gap * usual).ToList();
        if (barred.Count == 0 || usual == 0)
            return null;
        int[] standIn = [.. Enumerable.Range(0, mdp.ChoiceCount)];
        barred.ForEach(choice => standIn[choice] = mildest[mdp.StateOf(choice)]);
        return new(mdp, standIn, usual, barred.Min(Sure));
    }

    /// <summary>The optimum of the rest as that of the whole, if no penalty can be made up for by anything that follows it; else null.</summary>
    public Iterate? Whole(Iterate iterate, Objective objective)
    {
        var isAverage = objective.IsAverage;
        var values = Interval.Of([
            .. iterate.StateValues.Where(value => !double.IsNaN(value)),
            isAverage ? iterate.StateValues[0] : 0,
        ]);
        var steps =
            iterate.StartErrors is null || !objective.RunsUntilEnd
                ? Math.Max(
                    iterate.Duration,
                    objective.RunsUntilEnd || isAverage ? 1 : objective.Weight(objective.Horizon.Steps)
                )
                : double.PositiveInfinity;
        var atStake = isAverage
            ? (values.Span <= 4 * iterate.ErrorBound ? 0 : double.PositiveInfinity)
            : (values.Span + 2 * usual * (steps + 1)) / objective.Alpha;
        return leastPenalty > 4 * atStake ? iterate with { Policy = iterate.Policy.Substituting(mdp, standIn) } : null;
    }
}
