using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Processes;

namespace EcrmDsl.Simulating;

/// <summary>Draws a choice's outcomes. It keeps the joint distributions that it has needed, and is safe for threads.</summary>
internal sealed class OutcomeSampler(Mdp mdp)
{
    private const int LongestScanned = 32;

    private readonly Table?[] tables = new Table?[mdp.ChoiceCount];

    private sealed record Table(Outcome[] Outcomes, double[] Cumulative);

    public (int Next, double Cost) Draw(int choice, RandomStream random)
    {
        var row = mdp.RowOf[choice];
        if (mdp.Costs.Length(mdp.CostsOf[choice]) == 1 && mdp.Rows.Length(row) <= LongestScanned)
            return (mdp.Rows.Values(row)[random.Pick(mdp.Rows.Probabilities(row))], mdp.MeanCost[choice]);
        var (outcomes, cumulative) = tables[choice] ??= Tabulate(mdp.Outcomes(choice));
        var outcome = outcomes[random.PickCumulative(cumulative)];
        return (outcome.Next, outcome.Cost);
    }

    public static double[] Cumulative(IEnumerable<double> probabilities)
    {
        var total = 0.0;
        return [.. probabilities.Select(probability => total += probability)];
    }

    private static Table Tabulate(Outcome[] outcomes) =>
        new(outcomes, Cumulative(outcomes.Select(outcome => outcome.Probability)));
}
