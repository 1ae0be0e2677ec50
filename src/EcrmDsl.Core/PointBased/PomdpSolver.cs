using EcrmDsl.Beliefs;
using EcrmDsl.Diagnostics;
using EcrmDsl.Numerics;
using EcrmDsl.Plans;

namespace EcrmDsl.PointBased;

/// <summary>When a search is to stop.</summary>
/// <param name="Tolerance">The gap to reach; by default a share of the value.</param>
/// <param name="Effort">The most operations.</param>
/// <param name="IsOutOfTime">Whether the caller wants the best so far.</param>
internal sealed record StoppingRule(double? Tolerance, double Effort, Func<bool> IsOutOfTime)
{
    public const double RelativeTolerance = 1e-3;

    /// <summary>Polishing ends at this share of the usual tolerance.</summary>
    public const double PolishedShare = 1e-3;
    public const double UsualEffort = 2e10;

    public static StoppingRule Usual { get; } = new(null, UsualEffort, () => false);

    /// <summary>Without a given tolerance, a search goes on past the usual one for so many operations, since small models then come out right.</summary>
    public double Polish { get; init; } = 6e7;

    /// <summary>No share of 0 can be proven, so near it the smallest cost sets the scale.</summary>
    public double ToleranceAt(double cost, StepCosts costs) =>
        Tolerance ?? Math.Max(RelativeTolerance * Math.Abs(cost), 1e-7 * costs.LeastSize);
}

/// <summary>What ended a search.</summary>
internal enum Stop
{
    Tolerance,
    Time,
    Effort,
    Memory,

    /// <summary>What is left of the gap comes from rounding, from the grid of thresholds, or from a loop that is free.</summary>
    Precision,
}

/// <summary>A policy, with a cost that no policy can beat.</summary>
internal sealed record BoundedPlan(ValuedPlan Plan, double Floor, Stop Stop)
{
    public int Rounds { get; init; }

    public double Operations { get; init; }

    /// <summary>Set if all beliefs were listed: their number.</summary>
    public int? Beliefs { get; init; }

    /// <summary>The part of the gap that is allowed for a grid of thresholds.</summary>
    public double GridLoss { get; init; }

    /// <summary>The part of the gap that comes from doing without a coin.</summary>
    public double CoinLoss { get; init; }
}

/// <summary>Solves a process with hidden states: exactly where it can list the beliefs, and else by a search between two bounds.</summary>
internal sealed class PomdpSolver(Pomdp pomdp, StepCosts costs, StoppingRule rule, Work work)
{
    private const long MostBytes = 500_000_000;

    /// <summary>The operations for listing beliefs before a search. A search that has not closed its gap after each of the others lets the listing try as many.</summary>
    private const double QuickListing = 1e6;
    private static readonly double[] PatientListings = [1e8, 1.5e9];

    /// <summary>Folding and evaluating take about this many operations for each entry of the chain, and get a small share of the effort.</summary>
    private const double FoldingCost = 4000;
    private const double FewEntries = 3e5;

    /// <summary>A search ends if its gap stays the same for so many operations, and for as long as it took to get there.</summary>
    private const double Patience = 1e9;

    /// <summary>The most that a step can gain.</summary>
    private readonly double largestGain =
        Math.Max(0, -Interval.Of(costs.Own).Low)
        + costs.Objective.Lambda * Math.Max(0, -Interval.Of([pomdp.Mdp.LeastCost, .. pomdp.Mdp.FinalCosts ?? []]).Low);
    private readonly int largestLayer = pomdp.Layers.Max(layer => layer.Size);

    /// <summary>Whether to give a graph with loops even where that is worse, for a caller that needs a small one.</summary>
    public bool FoldsAtTheEnd { get; init; }

    /// <summary>Hears of the bounds on the cost as they close.</summary>
    public Action<double, double>? Progress { get; init; }

    /// <exception cref="EcrmException">Until the end, no policy was found that ends.</exception>
    public BoundedPlan Solve()
    {
        if (Listed(QuickListing) is { } exact)
            return exact;
        var search = new HeuristicSearch(pomdp, costs, rule.IsOutOfTime, work);
        if (double.IsPositiveInfinity(search.Floor))
            throw BeliefListing.NeverEnds();
        var found = new BoundedPlan(
            StationarySeed.Plant(pomdp, search, rule, work) ?? search.Best with { Cost = double.PositiveInfinity },
            search.Floor,
            Stop.Effort
        );
        foreach (var effort in PatientListings.Where(effort => effort < rule.Effort))
        {
            found = found.Stop == Stop.Effort ? Search(search, effort, found.Plan) : found;

            // Under a discount beliefs seldom end, and the search is quick unless the thresholds are many.
            var isWorthListing = !costs.Objective.IsDiscountedForEver || search.Grid.Spacing > 0;
            if (found.Stop is Stop.Effort or Stop.Precision && isWorthListing && Listed(effort) is { } late)
                return late;
        }

        found = found.Stop == Stop.Effort ? Search(search, rule.Effort, found.Plan) : found;
        if (FoldsAtTheEnd && PlanExtraction.Fold(pomdp, search, FewEntries, work) is { } folded)
            return found with { Plan = folded };
        return double.IsFinite(found.Plan.Cost)
            ? found
            : throw new EcrmException(
                Cause.Unsettled,
                "E409",
                "no policy was found that is sure to end on what it can see",
                "there may be none; let it observe more, or give the model a discount or `horizon N`"
            );
    }

    private BoundedPlan Search(HeuristicSearch search, double effort, ValuedPlan best)
    {
        var gridLoss = search.Grid.StepLoss * costs.Objective.Weight(pomdp.Steps + 1);
        gridLoss = search.Grid.StepLoss > 0 ? gridLoss : 0;
        var nextFolding = 2.0 * search.Operations + 1e5;
        var narrowest = (Gap: double.PositiveInfinity, Operations: (double)search.Operations);
        while (true)
        {
            var own = search.Best;
            var rounding = Rounding(
                Kernels.Roundoff * (16 + pomdp.Mdp.Rows.Longest + largestLayer),
                search.Floor,
                search.Rounds * search.Depth
            );
            own = own with { Cost = own.Cost + rounding };
            best = own.Cost < best.Cost - 1e-7 * Math.Abs(own.Cost) ? own : best;
            var floor = search.Floor - rounding - gridLoss;
            var tolerance = rule.ToleranceAt(Math.Min(Math.Abs(best.Cost), Math.Abs(floor)), costs);
            var gap = best.Cost - floor;
            Progress?.Invoke(floor, best.Cost);
            if (gap < narrowest.Gap * (1 - 1e-6))
                narrowest = (gap, search.Operations);
            var hasStalled = double.IsFinite(gap) && search.Operations > 2 * narrowest.Operations + Patience;
            var isPolishing =
                rule.Tolerance is null
                && search.Operations < Math.Min(rule.Polish, effort)
                && gap > tolerance * StoppingRule.PolishedShare
                && !rule.IsOutOfTime();
            Stop? stop =
                gap <= tolerance && !isPolishing ? Stop.Tolerance
                : hasStalled || own.Cost - search.Floor <= 4 * rounding + gridLoss / 20 || !double.IsFinite(floor)
                    ? Stop.Precision
                : rule.IsOutOfTime() ? Stop.Time
                : search.Bytes > MostBytes ? Stop.Memory
                : search.Operations > effort ? Stop.Effort
                : null;
            if (stop is Stop.Tolerance or Stop.Precision || (stop is null && search.Operations > nextFolding))
            {
                var folded = PlanExtraction.Fold(
                    pomdp,
                    search,
                    Math.Max(FewEntries, search.Operations / FoldingCost),
                    work
                );

                // At the end a graph with loops is worth a little, since people can follow it.
                var slack = stop is Stop.Tolerance ? Math.Min(tolerance - gap, gap / 10 + 1e-6 * tolerance) : 0;
                best = folded?.Cost <= best.Cost + slack ? folded : best;
                nextFolding = 3.0 * search.Operations;
            }

            if (stop is { } cause)
                return new(best, floor, cause)
                {
                    Rounds = search.Rounds,
                    Operations = search.Operations,
                    GridLoss = gridLoss,
                };
            search.Round();
        }
    }

    /// <summary>
    /// A share of the values, for each step that counts. Until the end, so many are counted as the method can have chained. The terms of
    /// a sum add up in size to its result and twice its gains, so a penalty that is avoided does not count.
    /// </summary>
    private double Rounding(double share, double cost, double chained)
    {
        var steps = costs.Objective.RunsUntilEnd ? 1000 + chained : costs.Objective.Weight(pomdp.Steps + 1);
        var gains = costs.Objective.RunsUntilEnd ? largestGain : steps * largestGain;
        return double.IsFinite(cost)
            ? share * steps * (Math.Abs(cost) + 2 * gains) / (costs.IsNeutral ? 1 : costs.Objective.Alpha)
            : 0;
    }

    /// <summary>Null too where the listed process cannot pose the question: prices stand outside the risk, and its policies must end.</summary>
    private BoundedPlan? Listed(double mostOperations)
    {
        if (
            costs.MayIdle
            || (costs.IsPriced && !costs.IsNeutral)
            || BeliefListing.Solve(pomdp, costs, mostOperations, rule.IsOutOfTime, work)
                is not var (controller, floor, beliefs)
        )
            return null;
        var roots = new Unfolding(pomdp, costs, controller, work).ByMemory();
        var value = PlanChain.Of(pomdp, costs, roots, work).Value();
        var plan = new ValuedPlan(roots, value.Cost + value.Bound);
        floor -= Rounding(BeliefKey.Noise, floor, 0);
        var isClosed = plan.Cost - floor <= rule.ToleranceAt(plan.Cost, costs);
        return double.IsFinite(plan.Cost)
            ? new(plan, floor, isClosed ? Stop.Tolerance : Stop.Precision)
            {
                Beliefs = beliefs,
                Operations = mostOperations,
            }
            : null;
    }
}
