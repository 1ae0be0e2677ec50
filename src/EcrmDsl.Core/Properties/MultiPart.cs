using EcrmDsl.Graphs;
using EcrmDsl.Models;
using EcrmDsl.Processes;
using EcrmDsl.Queries;

namespace EcrmDsl.Properties;

/// <summary>One `P` or `R` of a `multi(...)`.</summary>
/// <param name="Name">Its operator and path, without what is asked of it.</param>
/// <param name="SeeksMore">Whether it has `max` or `>=`.</param>
/// <param name="Steps">Its bound on the steps.</param>
internal sealed record MultiPart(string Name, bool SeeksMore, int? Steps)
{
    /// <summary>Null for `=?`.</summary>
    public Requirement? Bound { get; init; }

    /// <summary>For a reward: what each choice pays.</summary>
    public double[]? Rewards { get; private init; }

    /// <summary>For a probability: whether it is that of missing the goal, as under `G`.</summary>
    public bool IsNegated { get; private init; }

    /// <summary>Whether it is a total of all steps, which can be infinite.</summary>
    public bool IsEndless => Rewards is not null && Steps is null;

    /// <summary>It, or its negative, so that less is better.</summary>
    public Terms Loss => new(SeeksMore ? "-" + Name : Name, 0, [(new Quantity.Tracked(Name), SeeksMore ? -1 : 1)]);

    private bool[]? Goal { get; init; }

    /// <summary>By state: whether the goal, or a reward, can still be reached.</summary>
    private bool[] IsLive { get; init; } = [];

    /// <summary>The probability of `hold U goal`, or with `negated`, that it fails.</summary>
    public MultiPart Until(Mdp whole, bool[] hold, bool[] goal, bool negated) =>
        this with
        {
            Goal = goal,
            IsNegated = negated,
            IsLive = Prob0.Others(Prob0.UnderEveryPolicy(whole, goal, hold)),
        };

    public MultiPart Cumulative(Mdp whole, Tracker amount)
    {
        var (rewards, pays) = (new double[whole.ChoiceCount], new bool[whole.StateCount]);
        foreach (var (choice, state) in whole.Predecessors.StateOf.Index())
            pays[state] |= (rewards[choice] = amount.Mean(state, whole.ActionOf[choice])) != 0;
        return this with { Rewards = rewards, IsLive = whole.Predecessors.Closure(pays, (_, _) => true) };
    }

    /// <summary>What an open part is still owed, if a state at a time settles that.</summary>
    public double? Settled(int state, int time) =>
        Goal?[state] == true ? (IsNegated ? 0 : 1)
        : !IsLive[state] || time >= Steps ? (IsNegated ? 1 : 0)
        : null;
}
