using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Processes;

namespace EcrmDsl.Simulating;

/// <summary>Draws what happens in an explored model. It is safe for threads.</summary>
internal interface IOutcomeSampler
{
    (int Next, double Cost) Draw(int state, int choice, int time, RandomStream random);

    /// <summary>What a state pays if it is terminal, or reached at the horizon.</summary>
    double Final(int state, int time);
}

/// <summary>Draws a listed choice's outcomes. It keeps the joint distributions that it has needed.</summary>
internal sealed class OutcomeSampler(Mdp mdp) : IOutcomeSampler
{
    private const int LongestScanned = 32;

    private readonly Table?[] tables = new Table?[mdp.ChoiceCount];

    private sealed record Table(Outcome[] Outcomes, double[] Cumulative);

    public double Final(int state, int time) =>
        mdp.IsTerminal(state) ? mdp.MeanCost[mdp.FirstChoice[state]] : mdp.FinalCosts?[state] ?? 0;

    public (int Next, double Cost) Draw(int state, int choice, int time, RandomStream random) => Draw(choice, random);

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
