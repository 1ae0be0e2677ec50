using EcrmDsl.Graphs;
using EcrmDsl.Models;
using EcrmDsl.Processes;
using EcrmDsl.Queries;

namespace EcrmDsl.Properties;

/// <summary>One `P`, `R` or `S` of a `multi(...)`.</summary>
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

    /// <summary>Whether it is a reward per step in the long run.</summary>
    public bool IsLongRun { get; private init; }

    /// <summary>Whether it is a total without a bound on the steps, which can be infinite.</summary>
    public bool IsEndless => Rewards is not null && Steps is null && !IsLongRun;

    /// <summary>Whether it is a total until a goal, which is infinite on a path that misses the goal.</summary>
    public bool IsUntilGoal => Rewards is not null && Goal is not null;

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
        var rewards = RewardsOf(whole, amount);
        bool[] pays =
        [
            .. Enumerable
                .Range(0, whole.StateCount)
                .Select(state => whole.Choices(state).Any(choice => rewards[choice] != 0)),
        ];
        return this with { Rewards = rewards, IsLive = whole.Predecessors.Closure(pays, (_, _) => true) };
    }

    public MultiPart UntilGoal(Mdp whole, bool[] goal, Tracker amount) =>
        Until(whole, Prob0.Others(goal), goal, negated: false) with
        {
            Rewards = RewardsOf(whole, amount),
        };

    public MultiPart LongRun(Mdp whole, Tracker amount) =>
        this with
        {
            Rewards = RewardsOf(whole, amount),
            IsLongRun = true,
        };

    /// <summary>What an open part is still owed, if a state at a time settles that. A total to be lowered stays open where it must be infinite.</summary>
    public double? Settled(int state, int time)
    {
        if (IsLongRun)
            return null;
        if (Goal?[state] == true)
            return IsNegated || IsUntilGoal ? 0 : 1;
        if (IsUntilGoal)
            return SeeksMore && !IsLive[state] ? double.PositiveInfinity : null;
        if (!IsLive[state] || time >= Steps)
            return IsNegated ? 1 : 0;
        return null;
    }

    /// <summary>Whether some policy may miss the goal from a state.</summary>
    public bool CanMiss(Mdp whole, int start)
    {
        var passable = Prob0.Others(Goal!);
        return !Prob1.UnderEveryPolicy(whole, Prob0.UnderSomePolicy(whole, Goal!, passable), passable)[start];
    }

    private static double[] RewardsOf(Mdp whole, Tracker amount) =>
        [.. whole.Predecessors.StateOf.Select((state, choice) => amount.Mean(state, whole.ActionOf[choice]))];
}
