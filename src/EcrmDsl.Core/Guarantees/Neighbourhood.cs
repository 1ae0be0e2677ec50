using EcrmDsl.Models;
using EcrmDsl.Processes;

namespace EcrmDsl.Guarantees;

/// <summary>The part of a model nearest its start, for checks that would take too long on all of it.</summary>
internal static class Neighbourhood
{
    /// <summary>The model itself if its states' sizes fit the budget; else as many as do, with the rest as one terminal state.</summary>
    public static Mdp Within(Mdp mdp, double budget, Func<Mdp, int, double> sizeOfChoice)
    {
        double SizeOf(int state) => mdp.Choices(state).Sum(choice => sizeOfChoice(mdp, choice));
        if (Enumerable.Range(0, mdp.StateCount).Sum(SizeOf) <= budget)
            return mdp;

        var numbers = new Dictionary<int, int> { [mdp.Start[0].State] = 0 };
        var order = new List<int> { mdp.Start[0].State };
        var kept = 0;
        for (; kept < order.Count && (budget > 0 || kept == 0); budget -= SizeOf(order[kept++]))
        {
            foreach (var choice in mdp.Choices(order[kept]))
            {
                foreach (var next in mdp.Rows.Values(mdp.RowOf[choice]))
                {
                    if (numbers.TryAdd(next, order.Count))
                        order.Add(next);
                }
            }
        }

        var builder = new MdpBuilder();
        for (var state = 0; state < kept; state++)
        {
            foreach (var choice in mdp.Choices(order[state]))
            {
                var row = mdp.RowOf[choice];
                var costs = mdp.CostsOf[choice];
                int[] next = [.. mdp.Rows.Values(row).ToArray().Select(original => Math.Min(numbers[original], kept))];
                builder.AddChoice(
                    state,
                    builder.Action(mdp.ActionName(choice)),
                    builder.AddRow(next, mdp.Rows.Probabilities(row)),
                    builder.AddCosts(mdp.Costs.Values(costs), mdp.Costs.Probabilities(costs))
                );
            }
        }

        return builder.Build(
            new LabelledStates([.. order.Take(kept).Select(mdp.StateName), "elsewhere"]),
            [(0, 1)],
            mdp.Sense
        );
    }
}
