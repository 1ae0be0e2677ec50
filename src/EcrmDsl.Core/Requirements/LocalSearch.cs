using EcrmDsl.Evaluating;
using EcrmDsl.Graphs;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Policies;

namespace EcrmDsl.Requirements;

/// <summary>
/// Improves tables without coins by changing one or two states at a time. A change moves each sum by about the state's occupancy
/// times the choice's advantage, which picks the few that are then evaluated exactly.
/// </summary>
internal sealed class LocalSearch(ConstrainedProblem problem, double[] prices, EvaluationBudget budget)
{
    private const int MostTransitions = 300_000;
    private const int MostRounds = 30;
    private const int Paired = 120;
    private const int Tried = 12;

    /// <summary>Ranking the changes costs about as much as this many evaluations.</summary>
    private const int RankingCost = 3;

    private readonly Mdp mdp = problem.Mdp;

    /// <summary>Whether the policies have no memory, and the model is small.</summary>
    public static bool Serves(ConstrainedProblem problem) =>
        problem.Mdp.TransitionCount <= MostTransitions && problem.Objective is { IsNeutral: true, Horizon.Steps: null };

    /// <summary>The best table found that meets the limits, or null.</summary>
    public Column? From(IEnumerable<Column> starts) =>
        starts
            .Where(column => column.Policy.IsTable)
            .Select(Descend)
            .Where(column => column.Keeps(problem.Limits))
            .MinBy(column => column.Goal);

    private Column Descend(Column best)
    {
        for (var round = 0; round < MostRounds && budget.Spend(RankingCost); round++)
        {
            var from = best;
            var better = Promising(from)
                .TakeWhile(_ => budget.Spend())
                .Select(changes => Changed(from, changes))
                .OfType<Column>()
                .MinBy(column => Rank(column.Values));
            if (better is null || Rank(better.Values).CompareTo(Rank(from.Values)) >= 0)
                break;
            best = better;
        }

        return best;
    }

    /// <summary>Meeting the limits comes first, and then the goal.</summary>
    private (double Excess, double Goal) Rank(double[] values)
    {
        var excess = 0.0;
        for (var i = 1; i <= problem.Limits; i++)
            excess += Math.Max(0, values[i]) / problem.Scales[i];
        return (excess, values[0]);
    }

    private Column? Changed(Column from, int[] changes)
    {
        var choices = from.Policy.TableChoices();
        Array.ForEach(changes, choice => choices[mdp.StateOf(choice)] = choice);
        var ends =
            !problem.Objective.RunsUntilEnd
            || EndlessChain.Of(mdp, choices, problem.Objective, 0, problem.Work) is not null;
        return ends ? problem.Evaluate(PolicyBuilder.Table(mdp, choices)) : null;
    }

    /// <summary>The changes that look best to first order, best first. Only the cheapest single changes are paired.</summary>
    private IEnumerable<int[]> Promising(Column from)
    {
        var choices = from.Policy.TableChoices();
        if (EndlessChain.Of(mdp, choices, problem.Objective, 1e-10, problem.Work) is not { } chain)
            return [];
        var visits = chain.Occupancies();
        var effects = new List<double[]>();
        for (var sum = 0; sum <= problem.Limits; sum++)
        {
            if (Effects(chain, choices, visits, sum) is not { } own)
                return [];
            effects.Add(own);
        }

        var stateOf = mdp.Predecessors.StateOf;
        bool IsChange(int choice) =>
            choice != choices[stateOf[choice]]
            && visits[stateOf[choice]] > 1e-9
            && (!problem.Objective.RunsUntilEnd || mdp.Endings.IsSafe[choice]);
        var regrets = (double[])effects[0].Clone();
        for (var i = 0; i < prices.Length; i++)
            Kernels.AddScaled(effects[i + 1], prices[i], regrets);
        var singles = Enumerable.Range(0, mdp.ChoiceCount).Where(IsChange).OrderBy(choice => regrets[choice]).ToList();

        var changes = singles.ConvertAll(choice => new[] { choice });
        for (var i = 0; i < Math.Min(Paired, singles.Count); i++)
        {
            for (var j = 0; j < i; j++)
            {
                if (stateOf[singles[i]] != stateOf[singles[j]])
                    changes.Add([singles[i], singles[j]]);
            }
        }

        var predicted = new double[effects.Count];
        (double, double) Prediction(int[] change)
        {
            for (var i = 0; i < predicted.Length; i++)
                predicted[i] = from.Values[i] + effects[i][change[0]] + (change.Length > 1 ? effects[i][change[1]] : 0);
            return Rank(predicted);
        }

        return changes.OrderBy(Prediction).Take(Tried);
    }

    /// <summary>By choice: about how much taking it changes a sum. Null if on average the table has several closed classes.</summary>
    private double[]? Effects(EndlessChain chain, int[] choices, double[] visits, int sum)
    {
        var means = (double[])problem.Sums[sum].Means.Clone();
        if (sum == 0 && problem.CountsOwn)
            Kernels.AddScaled(mdp.MeanCost, 1, means);
        if (
            chain.Values([.. choices.Select((choice, state) => chain.HasEnded(state) ? 0 : means[choice])])
            is not { } values
        )
            return null;
        var ahead = new double[mdp.Rows.Count];
        Kernels.RowProducts(mdp.Rows, 0, ahead.Length, values.ByNode, ahead);
        double ValueOf(int choice) => means[choice] + problem.Objective.StepDiscount * ahead[mdp.RowOf[choice]];
        return
        [
            .. mdp.Predecessors.StateOf.Select(
                (state, choice) => visits[state] * (ValueOf(choice) - ValueOf(choices[state]))
            ),
        ];
    }
}
