using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Processes;

namespace EcrmDsl.Transforms;

/// <summary>Models with the same states and choices, which lead elsewhere or cost something else.</summary>
internal static class Rewiring
{
    /// <summary>Each choice is a copy of another of its state.</summary>
    public static Mdp Substituting(Mdp mdp, int[] standIn)
    {
        var costs = new DistributionsBuilder<double>();
        var numbers = new Dictionary<int, int>();
        int Own(int law) =>
            numbers.TryGetValue(law, out var known)
                ? known
                : numbers[law] = costs.Add(mdp.Costs.Values(law), mdp.Costs.Probabilities(law));
        var lawOf = Array.ConvertAll(standIn, choice => Own(mdp.CostsOf[choice]));
        var laws = costs.Build();
        return With(
            mdp,
            Array.ConvertAll(standIn, choice => mdp.ActionOf[choice]),
            mdp.Rows,
            Array.ConvertAll(standIn, choice => mdp.RowOf[choice]),
            laws,
            lawOf,
            Interval.Of(laws.AllValues.AsSpan(0, laws.Entries))
        );
    }

    /// <summary>Each choice has marginals of its own. It is for solving only, since it has no joint outcomes.</summary>
    public static Mdp WithMarginals(Mdp mdp, Distributions<int> rows, Distributions<double> costs)
    {
        var own = Enumerable.Range(0, mdp.ChoiceCount).ToArray();
        return With(mdp, mdp.ActionOf, rows, own, costs, own, mdp.Cost.Range);
    }

    private static Mdp With(
        Mdp mdp,
        int[] actionOf,
        Distributions<int> rows,
        int[] rowOf,
        Distributions<double> laws,
        int[] lawOf,
        Interval range
    ) =>
        new(
            new Process
            {
                States = mdp.States,
                ActionNames = mdp.ActionNames,
                ArgumentNames = mdp.Process.ArgumentNames,
                FirstChoice = mdp.FirstChoice,
                ActionOf = actionOf,
                Rows = rows,
                RowOf = rowOf,
                Start = mdp.Start,
                Timeline = mdp.Timeline,
                Cost = new()
                {
                    Sense = mdp.Sense,
                    Laws = laws,
                    LawOf = lawOf,
                    Means = Array.ConvertAll(lawOf, law => Risk.Mean(laws.Values(law), laws.Probabilities(law))),
                    Range = range,
                    Joint = mdp.Cost.Joint,
                    Final = mdp.Cost.Final,
                },
            }
        )
        {
            Limits = mdp.Limits,
        };
}
