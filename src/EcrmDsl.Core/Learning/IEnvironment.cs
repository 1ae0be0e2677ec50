namespace EcrmDsl;

/// <summary>The values that one number of a state can take.</summary>
/// <param name="Name">Its name, for messages.</param>
/// <param name="Low">The least.</param>
/// <param name="High">The greatest.</param>
/// <param name="IsWhole">Whether only whole numbers occur.</param>
public readonly record struct ObservedVariable(string Name, double Low, double High, bool IsWhole = true)
{
    /// <summary>The labels that its values stand for, a line each. With others, the same numbers are other states.</summary>
    internal string? Labels { get; init; }

    internal bool HasFiniteRange => Low <= High && double.IsFinite(High - Low);
}

/// <summary>A simulator that a learner can act in. It needs no list of states and no probabilities.</summary>
public interface IEnvironment
{
    /// <summary>What the numbers of a state are.</summary>
    IReadOnlyList<ObservedVariable> Variables { get; }

    /// <summary>The names of the actions available now; none once the episode has ended.</summary>
    IReadOnlyList<string> AvailableActions { get; }

    /// <summary>Starts an episode, and gives its first state.</summary>
    IReadOnlyList<double> Reset(Random random);

    /// <summary>Takes the action with this index among the available ones.</summary>
    (IReadOnlyList<double> State, double Cost) Take(int action, Random random);
}
