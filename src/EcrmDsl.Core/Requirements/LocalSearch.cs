using EcrmDsl.Evaluating;
using EcrmDsl.Graphs;
using EcrmDsl.Numerics;
using EcrmDsl.Policies;

namespace EcrmDsl.Requirements;

/// <summary>
/// Improves tables without coins by changing one or two states at a time. A change moves each sum by about the state's occupancy
/// times the choice's advantage, which picks the few that are then evaluated exactly.
/// </summary>
internal static class LocalSearch
{
    private const int MostTransitions = 300_000;
    private const int MostRounds = 30;
    private const int Paired = 120;
    private const int Tried = 12;

    /// <summary>The best table found that meets the limits. Null also where the policies have a memory, or the model is large.</summary>
    public static Column? From(ConstrainedProblem problem, Column[] starts, double[] prices)
    {
        if (
            problem.Mdp.TransitionCount > MostTransitions
            || !problem.Objective.IsNeutral
            || problem.Objective.Horizon.Steps is not null
        )
            return null;

        // Meeting the limits comes first, and then the goal.
        (double Excess, double Goal) Rank(double[] values) =>
            (Enumerable.Range(1, problem.Limits).Sum(i => Math.Max(0, values[i]) / problem.Scales[i]), values[0]);
        var found = new List<Column>();
        foreach (var start in starts.Where(column => column.Policy.IsTable))
        {
            var best = start;
            for (var round = 0; round < MostRounds; round++)
            {
                var from = best;
                var next = Neighbours(problem, from, prices)
                    .OrderBy(one => Rank(one.Values))
                    .Take(Tried)
                    .Select(one => Changed(problem, from, one.Choices))
                    .OfType<Column>()
                    .MinBy(column => Rank(column.Values));
                if (next is null || Rank(next.Values).CompareTo(Rank(best.Values)) >= 0)
                    break;
                best = next;
            }

            found.Add(best);
        }

        return found.Where(column => Rank(column.Values).Excess == 0).MinBy(column => column.Goal);
    }

    private static Column? Changed(ConstrainedProblem problem, Column from, int[] changes)
    {
        var (mdp, choices) = (problem.Mdp, from.Policy.TableChoices());
        Array.ForEach(changes, choice => choices[mdp.StateOf(choice)] = choice);
        return EndlessChain.Of(mdp, choices, problem.Objective, 0, problem.Work) is null
            ? null
            : problem.Evaluate(PolicyBuilder.Table(mdp, choices));
    }

    private static IEnumerable<(int[] Choices, double[] Values)> Neighbours(
        ConstrainedProblem problem,
        Column from,
        double[] prices
    )
    {
        var (mdp, objective, choices) = (problem.Mdp, problem.Objective, from.Policy.TableChoices());
        if (EndlessChain.Of(mdp, choices, objective, 1e-10, problem.Work) is not { } chain)
            return [];
        var (visits, stateOf, effects) = (chain.Occupancies(), mdp.Predecessors.StateOf, new List<double[]>());
        foreach (var (i, sum) in problem.Sums.Take(problem.Limits + 1).Index())
        {
            var (means, ahead) = (
                i == 0 && problem.CountsOwn ? [.. sum.Means.Zip(mdp.MeanCost, (a, b) => a + b)] : sum.Means,
                new double[mdp.Rows.Count]
            );
            if (
                chain.Values([
                    .. choices.Select(
                        (choice, state) => objective.RunsUntilEnd && !mdp.Endings.CanEnd[state] ? 0 : means[choice]
                    ),
                ])
                is not var (_, values)
            )
                return [];
            Kernels.RowProducts(mdp.Rows, 0, ahead.Length, values, ahead);
            double Worth(int choice) => means[choice] + objective.StepDiscount * ahead[mdp.RowOf[choice]];
            effects.Add([
                .. stateOf.Select((state, choice) => visits[state] * (Worth(choice) - Worth(choices[state]))),
            ]);
        }

        var singles = Enumerable
            .Range(0, mdp.ChoiceCount)
            .Where(choice =>
                choice != choices[stateOf[choice]]
                && visits[stateOf[choice]] > 1e-9
                && (!objective.RunsUntilEnd || mdp.Endings.IsSafe[choice])
            )
            .OrderBy(choice => effects[0][choice] + prices.Select((price, i) => price * effects[i + 1][choice]).Sum())
            .ToList();
        var pairs = singles
            .Take(Paired)
            .SelectMany(
                (one, i) => singles.Take(i).Where(other => stateOf[other] != stateOf[one]),
                (one, other) => new[] { one, other }
            );
        return singles
            .Select(one => new[] { one })
            .Concat(pairs)
            .Select(changes =>
                (
                    changes,
                    effects.Select((effect, i) => from.Values[i] + changes.Sum(choice => effect[choice])).ToArray()
                )
            );
    }
}
