using EcrmDsl.Chains;
using EcrmDsl.Measures.Step;
using EcrmDsl.Models;
using EcrmDsl.Numerics;

namespace EcrmDsl.Guarantees;

/// <summary>
/// The optimum over a set of thresholds, straight from Bellman's equation, with plain loops over the model's own numbers. It shares
/// no cost, minimum or update with the solver. A linear solver proposes each step, and the equation's own residual gives the error.
/// </summary>
internal sealed class ReferenceSolver(Mdp mdp, Objective objective, double[] thresholds, double tau, Work work)
{
    private const int MostSteps = 200;
    private const int StallsAllowed = 3;

    private readonly int width = thresholds.Length;

    public IterateValues Optimum()
    {
        var stage = LaterCosts();
        var u = new double[mdp.Rows.Count];
        var gamma = objective.StepDiscount;
        var solver = new ChainSolver(gamma, work);
        var least = double.PositiveInfinity;
        var stalls = 0;
        for (var step = 0; ; step++)
        {
            work.Cancellation.ThrowIfCancellationRequested();
            var (later, actionLogs) = OverActions(stage, u, width);
            var carried = Carried(later);
            var (next, thresholdLogs) = OverThresholds(carried);
            double[] d = [.. next.Zip(u, (after, before) => after - before)];
            var low = d.Min();
            var high = d.Max();
            var rounding =
                Kernels.Roundoff
                * (mdp.Rows.Longest + mdp.Costs.Longest + mdp.MostActions + width + 16)
                * (2 * u.Max(Math.Abs) + next.Max(Math.Abs) + 3 * mdp.LargestAbsoluteCost + 10 * tau);
            (least, stalls) = (
                Math.Min(least, high - low),
                stalls + (high - low >= least / 2 && high - low <= 4 * rounding ? 1 : 0)
            );
            if (high == low || stalls == StallsAllowed || step == MostSteps)
            {
                var shift = (low + high) / 2 / (1 - gamma);
                var (first, firstLogs) = OverActions(FirstCosts(), u, 1);
                return new(
                    [.. first.Select(value => value + shift)],
                    [.. carried.Select(value => value + gamma * shift)],
                    new(firstLogs, thresholdLogs),
                    new(actionLogs, thresholdLogs),
                    ((high - low) / 2 + rounding) / (1 - gamma)
                );
            }

            Interval.Centre(d);
            Kernels.AddScaled(solver.Approximate(Chain(actionLogs, thresholdLogs), d, 1e-8 * (high - low)), 1, u);
            Interval.Centre(u);
        }
    }

    /// <summary>ρ by sorting: the mean, mixed with the mean of the worst share α.</summary>
    public static double Rho(IEnumerable<(double Cost, double Chance)> outcomes, Objective objective)
    {
        var mean = 0.0;
        var tail = 0.0;
        var left = objective.Alpha;
        foreach (var (cost, chance) in outcomes.OrderByDescending(outcome => outcome.Cost))
        {
            mean = mean + chance * cost;
            tail = tail + Math.Min(chance, left) * cost;
            left = left - Math.Min(chance, left);
        }

        return (1 - objective.Lambda) * mean + objective.Lambda * tail / (objective.Alpha - left);
    }

    public static IEnumerable<(double Cost, double Chance)> CostsOf(Mdp mdp, int choice) =>
        mdp.Costs.Values(mdp.CostsOf[choice]).ToArray().Zip(mdp.Costs.Probabilities(mdp.CostsOf[choice]).ToArray());

    private double[] FirstCosts() =>
        [.. Enumerable.Range(0, mdp.ChoiceCount).Select(choice => Rho(CostsOf(mdp, choice), objective))];

    private double[] LaterCosts()
    {
        var stage = new double[mdp.ChoiceCount * width];
        var lambda = objective.Lambda;
        for (var choice = 0; choice < mdp.ChoiceCount; choice++)
        {
            foreach (var (cost, chance) in CostsOf(mdp, choice))
            {
                for (var h = 0; h < width; h++)
                    stage[choice * width + h] +=
                        chance * (lambda * Math.Max(cost - thresholds[h], 0) / objective.Alpha + (1 - lambda) * cost);
            }
        }

        return stage;
    }

    private double[] Carried(double[] later)
    {
        var carried = new double[mdp.Rows.Count * width];
        for (var row = 0; row < mdp.Rows.Count; row++)
        {
            var sums = carried.AsSpan(row * width, width);
            for (var at = mdp.Rows.Starts[row]; at < mdp.Rows.Starts[row + 1]; at++)
            {
                var chance = mdp.Rows.AllProbabilities[at];
                var first = mdp.Rows.AllValues[at] * width;
                for (var h = 0; h < sums.Length; h++)
                    sums[h] += chance * later[first + h];
            }

            for (var h = 0; h < sums.Length; h++)
                sums[h] = objective.StepDiscount * (objective.Lambda * thresholds[h] + sums[h]);
        }

        return carried;
    }

    private (double[] Values, double[] Logs) OverActions(double[] stage, double[] u, int columns)
    {
        var values = new double[mdp.StateCount * columns];
        var logs = new double[stage.Length];
        for (var cell = 0; cell < logs.Length; cell++)
            logs[cell] = stage[cell] + u[mdp.RowOf[cell / columns]];
        for (var cell = 0; cell < values.Length; cell++)
        {
            var first = mdp.FirstChoice[cell / columns];
            var end = mdp.FirstChoice[cell / columns + 1];
            values[cell] = Least(logs, first * columns + cell % columns, end - first, columns);
        }

        return (values, logs);
    }

    private (double[] Values, double[] Logs) OverThresholds(double[] carried)
    {
        var logs = (double[])carried.Clone();
        return ([.. Enumerable.Range(0, mdp.Rows.Count).Select(row => Least(logs, row * width, width, 1))], logs);
    }

    /// <summary>−τ log Σ exp(−score/τ), or the least at τ = 0. Each score is replaced by the log of its probability.</summary>
    private double Least(double[] scores, int first, int count, int stride)
    {
        var best = first;
        var end = first + count * stride;
        var sum = 0.0;
        for (var at = first; at < end; at += stride)
            best = scores[at] < scores[best] ? at : best;
        var least = scores[best];
        for (var at = first; at < end; at += stride)
        {
            scores[at] =
                tau > 0 ? (least - scores[at]) / tau
                : at == best ? 0
                : double.NegativeInfinity;
            sum += scores[at] > -50 ? Math.Exp(scores[at]) : 0;
        }

        var log = Math.Log(sum);
        for (var at = first; at < end; at += stride)
            scores[at] -= log;
        return least - tau * Math.Log(sum);
    }

    private Distributions<int> Chain(double[] actionLogs, double[] thresholdLogs)
    {
        var shares = Array.ConvertAll(actionLogs, Math.Exp);
        return ChainBuilder.Build(work, mdp.Rows.Count, 10.0 * mdp.Rows.Entries * mdp.MostActions, (row, chain) =>
        {
            (int H, double Share)[] handed =
            [
                .. Enumerable
                    .Range(0, width)
                    .Where(h => thresholdLogs[row * width + h] > -50)
                    .Select(h => (h, Math.Exp(thresholdLogs[row * width + h]))),
            ];
            for (var at = mdp.Rows.Starts[row]; at < mdp.Rows.Starts[row + 1]; at++)
            {
                var next = mdp.Rows.AllValues[at];
                for (var choice = mdp.FirstChoice[next]; choice < mdp.FirstChoice[next + 1]; choice++)
                {
                    var taken = 0.0;
                    foreach (var (h, share) in handed)
                        taken += share * shares[choice * width + h];
                    chain.Add(mdp.RowOf[choice], mdp.Rows.AllProbabilities[at] * taken);
                }
            }
        });
    }
}

/// <summary>What the theorems measure of a policy: J, W, the logarithms of π₁ and π₂ in factors, and the error of the values.</summary>
internal sealed record IterateValues(
    double[] First,
    double[] Carried,
    Factors FirstLogs,
    Factors LaterLogs,
    double ErrorBound
);
