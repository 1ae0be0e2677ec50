using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Solving;

namespace EcrmDsl.Simplifying;

/// <summary>A cheap guess at what each choice loses, from the risk-neutral optimum. It only proposes rules; the true objective judges them.</summary>
internal sealed class Regrets
{
    private readonly Mdp mdp;
    private readonly double[] values;
    private readonly double scale;

    public Regrets(Solution neutral, double[] visits)
    {
        mdp = neutral.Mdp;
        var objective = neutral.Objective;
        var ahead = new double[mdp.Rows.Count];
        var least = 1e-4 * visits.Average() + 1e-300;
        Kernels.RowProducts(
            mdp.Rows,
            0,
            ahead.Length,
            mdp.IsTimed || objective.RunsUntilEnd ? neutral.Iterate.StateValues : neutral.Iterate.Unknowns,
            ahead
        );
        values = [.. mdp.MeanCost.Select((cost, choice) => cost + objective.StepDiscount * ahead[mdp.RowOf[choice]])];
        Visits = Array.ConvertAll(visits, count => count + least);
        ByVisits =
        [
            .. Enumerable
                .Range(0, mdp.StateCount)
                .Where(state => !mdp.IsTerminal(state))
                .OrderByDescending(state => Visits[state])
                .Take(Math.Max(3000, 150_000 / mdp.ActionNames.Count)),
        ];
        scale =
            ByVisits
                .Select(state =>
                    mdp.Choices(state)
                        .Select(choice => values[choice])
                        .Where(double.IsFinite)
                        .DefaultIfEmpty(0)
                        .ToArray()
                )
                .Select(own => Interval.Of(own).Span)
                .DefaultIfEmpty(0)
                .Average() + 1e-200;
    }

    public double[] Visits { get; }

    /// <summary>The states that count most, the commonest first.</summary>
    public List<int> ByVisits { get; }

    /// <summary>What taking a choice in place of a good table's may lose. Even a tie counts a little, since it may be a loop that never ends.</summary>
    public double Of(int[] table, int state, int choice) =>
        choice == table[state] ? 0
        : choice < 0 || !double.IsFinite(values[choice] - values[table[state]]) ? 1e3 * scale * Visits[state]
        : (Math.Abs(values[choice] - values[table[state]]) + 1e-3 * scale) * Visits[state];
}
