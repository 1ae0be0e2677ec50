using EcrmDsl.Generating;
using EcrmDsl.Models;
using EcrmDsl.Processes;

namespace EcrmDsl.Guarantees;

/// <summary>The part of a model nearest its start, for checks that would take too long on all of it.</summary>
internal sealed class Neighbourhood : ISequentialGenerator
{
    private readonly Mdp mdp;
    private readonly Func<int, double> sizeOfState;
    private readonly List<int> kept = [];
    private readonly Dictionary<int, int> numbers = [];
    private double budget;

    private Neighbourhood(Mdp mdp, double budget, Func<int, double> sizeOfState)
    {
        this.mdp = mdp;
        this.budget = budget;
        this.sizeOfState = sizeOfState;
    }

    public int StateCount => kept.Count;

    /// <summary>The model itself if its states' sizes fit the budget; else as many as do, with the rest as one terminal state.</summary>
    public static Mdp Within(Mdp mdp, double budget, Func<Mdp, int, double> sizeOfChoice, Work work)
    {
        double SizeOf(int state) => mdp.Choices(state).Sum(choice => sizeOfChoice(mdp, choice));
        if (Enumerable.Range(0, mdp.StateCount).Sum(SizeOf) <= budget)
            return mdp;
        var part = new Neighbourhood(mdp, budget, SizeOf);
        var explorer = Explorer.Unlimited(null, "keeping to the start", work);
        var start = part.Number(mdp.Start[0].State);
        explorer.Run(part);
        return explorer.Builder.Build(
            new LabelledStates([.. part.kept.Select(mdp.StateName), "elsewhere"]),
            [(start, 1)],
            mdp.Sense
        );
    }

    public void AddChoices(int state, MdpBuilder builder)
    {
        foreach (var choice in mdp.Choices(kept[state]))
        {
            var row = mdp.RowOf[choice];
            var costs = mdp.CostsOf[choice];
            builder.AddChoice(
                state,
                builder.Action(mdp.ActionName(choice)),
                builder.AddRow(Array.ConvertAll(mdp.Rows.Values(row).ToArray(), Number), mdp.Rows.Probabilities(row)),
                builder.AddCosts(mdp.Costs.Values(costs), mdp.Costs.Probabilities(costs))
            );
        }
    }

    /// <summary>Once the budget is spent, every new state gets the one number after those that are kept.</summary>
    private int Number(int state)
    {
        if (numbers.TryGetValue(state, out var known))
            return known;
        if (budget <= 0 && kept.Count > 0)
            return kept.Count;
        budget -= sizeOfState(state);
        numbers[state] = kept.Count;
        kept.Add(state);
        return numbers[state];
    }
}
