using EcrmDsl.Diagnostics;
using EcrmDsl.Models;
using EcrmDsl.Numerics;

namespace EcrmDsl.Measures.Step;

/// <summary>Sets H of thresholds, as ascending costs, and what restricting η to one can lose.</summary>
internal static class Thresholds
{
    /// <summary>A greedy solve keeps 12 bytes per state and threshold.</summary>
    public const long MostGreedyCells = 500_000_000;

    /// <summary>A regularised solve keeps about 100 bytes per choice and threshold.</summary>
    public const long MostSoftCells = 40_000_000;

    /// <summary>Those that the options ask for, if any. Ending and idling cost 0, and must stay free under any grid.</summary>
    public static double[]? Given(Mdp mdp, Objective objective, SolveOptions options) =>
        (options.Grid is { } intervals ? Even(mdp, intervals, objective) : options.Thresholds?.Select(mdp.Shown))
            is { } given
            ? Ordered(objective.RunsUntilEnd ? given.Append(0) : given)
            : null;

    /// <summary>The paper's grid, stretched from the least cost to the greatest.</summary>
    public static double[] Even(Mdp mdp, int intervals, Objective? objective = null)
    {
        var (least, greatest) = Range(mdp, objective);
        return Ordered(
            Enumerable
                .Range(0, intervals + 1)
                .Select(i => i == intervals ? greatest : least + (greatest - least) * i / intervals)
        );
    }

    public static double[] Ordered(IEnumerable<double> thresholds)
    {
        double[] all = [.. thresholds];
        Array.Sort(all);
        var count = 0;
        foreach (var threshold in all)
        {
            if (count == 0 || all[count - 1] != threshold)
                all[count++] = threshold;
        }

        return all[..count];
    }

    /// <summary>The costs that the model has, or null if there are more than `most`.</summary>
    public static double[]? DistinctCosts(Mdp mdp, int most)
    {
        var costs = new HashSet<double>();
        var seen = new bool[mdp.Costs.Count];
        foreach (var distribution in mdp.CostsOf)
        {
            if (seen[distribution])
                continue;
            seen[distribution] = true;
            foreach (var cost in mdp.Costs.Values(distribution))
            {
                if (costs.Add(cost) && costs.Count > most)
                    return null;
            }
        }

        return Ordered(costs);
    }

    /// <summary>
    /// How much worse the optimum over H can be than the true one. η + E[(c − η)₊]/α has slopes from 1 − 1/α to 1,
    /// so rounding the best η loses at most (1 − α)h inside a gap h, and the slope times the distance outside H. Without
    /// a discount or a horizon, this is the loss per step.
    /// </summary>
    public static double Loss(Mdp mdp, Objective objective, double[] thresholds)
    {
        var alpha = objective.Alpha;
        var discount = objective.StepDiscount;
        var (least, greatest) = Range(mdp, objective);
        var loss = Math.Max(0, Math.Max(thresholds[0] - least, (1 / alpha - 1) * (greatest - thresholds[^1])));
        for (var h = 1; h < thresholds.Length; h++)
        {
            if (thresholds[h] > least && thresholds[h - 1] < greatest)
                loss = Math.Max(loss, (1 - alpha) * (thresholds[h] - thresholds[h - 1]));
        }

        return objective.IsDiscountedForEver
            ? objective.Lambda * loss * discount / (1 - discount)
            : objective.Lambda * loss * discount * objective.Weight(objective.Horizon.Steps ?? 1);
    }

    public static int TableSize(int rows, int width, long most) =>
        (long)rows * width <= most ? rows * width : throw TooMany(Numbers.Grouped(width), most / rows);

    public static EcrmException TooMany(string count, long most) =>
        new(
            "E421",
            $"{count} thresholds are too many for a model of this size",
            $"at most {Numbers.Grouped(most)} fit: choose fewer with {Setting.Grid}, or drop {Setting.Grid}, {Setting.Tau} and {Setting.Iterations} for the exact optimum"
        );

    /// <summary>The least and the greatest cost, with the final ones of a finite horizon.</summary>
    public static Interval Range(Mdp mdp, Objective? objective) =>
        mdp.Process.Factored is { IsListable: false, Laws.Value: { } laws }
            ? laws.WholeRange
            : Interval.Of([
                mdp.LeastCost,
                mdp.GreatestCost,
                .. objective?.Horizon.Steps is null ? [] : mdp.FinalCosts ?? [],
            ]);
}
