using EcrmDsl.Chains;
using EcrmDsl.Graphs;
using EcrmDsl.Iterating;
using EcrmDsl.Models;
using EcrmDsl.Operators;
using EcrmDsl.Policies;
using EcrmDsl.Processes;
using EcrmDsl.Solvers;

namespace EcrmDsl.Measures.Step;

/// <summary>
/// The paper's problem without a discount as a risk-neutral model, for the solvers of rare events, which know only the mean. A step
/// is two moves: a state with its threshold η picks an action and pays λη + G, and then the action's row picks the next η.
/// </summary>
internal static class ThresholdProduct
{
    private const int MostTransitions = 2_000_000;

    /// <summary>Null if the product would be too large.</summary>
    public static Iterate? Solve(Mdp mdp, Objective objective, double[]? grid, double[] unknowns, Work work)
    {
        var most = MostTransitions / (mdp.Rows.Entries + mdp.ChoiceCount);
        if ((grid ?? Thresholds.DistinctCosts(mdp, most)) is not { } thresholds || thresholds.Length > most)
            return null;

        var product = Of(mdp, objective, thresholds);
        var width = thresholds.Length;
        var moves = objective.RunsUntilEnd ? 1 : 2;
        var found = Driver.Run(new NeutralOperator(product, objective.Neutral, work));
        int Pick(int node) => found.Policy.AllDecisions[node].Choice - product.FirstChoice[node];

        var policy = new PolicyBuilder(mdp);
        for (var state = 0; state < mdp.StateCount; state++)
        {
            for (var h = -1; h < width; h++)
            {
                var choice = mdp.FirstChoice[state] + Pick((h + 1) * mdp.StateCount + state);
                var next = thresholds[Pick((width + 1) * mdp.StateCount + mdp.RowOf[choice])];
                policy.AddRule(
                    new Decision(choice, policy.Law(next), 1),
                    h < 0 ? double.PositiveInfinity : thresholds[h]
                );
            }

            policy.EndState();
        }

        var values = Array.ConvertAll(found.StateValues[..mdp.StateCount], value => moves * value);
        double[] errors = [.. values.Select((_, state) => moves * (found.StateErrors?[state] ?? found.ErrorBound))];
        return new(
            values,
            errors.Max(),
            found.Iterations,
            policy.Build(),
            unknowns.Length > 0 ? unknowns : found.StateValues[^(mdp.Rows.Count + 1)..^1]
        )
        {
            StateErrors = errors,
            LazyDuration = new(() => found.Duration),
        };
    }

    /// <summary>Its states are the model's at the first step, the same for each threshold, the rows, and the end.</summary>
    private static Mdp Of(Mdp mdp, Objective objective, double[] thresholds)
    {
        var firstRow = (thresholds.Length + 1) * mdp.StateCount;
        var later = new double[1];
        var end = firstRow + mdp.Rows.Count;
        var hasEnded = objective.RunsUntilEnd ? mdp.Endings.HasEnded : null;
        var rows = new ChainBuilder();
        var costs = new List<double>();
        var first = new List<int> { 0 };
        void Move(int next, double cost)
        {
            rows.Add(next, 1);
            rows.EndRow();
            costs.Add(cost);
        }

        for (var node = 0; node < firstRow; node++, first.Add(costs.Count))
        {
            var (h, state) = Math.DivRem(node, mdp.StateCount);
            foreach (var choice in mdp.Choices(state))
            {
                if (h > 0)
                    StageCosts.LaterStep(mdp, choice, objective, [thresholds[h - 1]], later);
                Move(
                    hasEnded?[state] == true ? end : firstRow + mdp.RowOf[choice],
                    h == 0 ? mdp.FirstStepCost(choice, objective) : objective.Lambda * thresholds[h - 1] + later[0]
                );
            }
        }

        for (var row = 0; row < mdp.Rows.Count; row++, first.Add(costs.Count))
        {
            for (var h = 1; h <= thresholds.Length; h++, rows.EndRow(), costs.Add(0))
            {
                for (var at = mdp.Rows.Starts[row]; at < mdp.Rows.Starts[row + 1]; at++)
                    rows.Add(h * mdp.StateCount + mdp.Rows.AllValues[at], mdp.Rows.AllProbabilities[at]);
            }
        }

        Move(end, 0);
        return new(
            Process.Bare([.. first, costs.Count], rows.Build(), [.. Enumerable.Range(0, costs.Count)], [.. costs])
        )
        {
            Limits = mdp.Limits,
            Start = mdp.Start,
        };
    }
}
