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

/// <summary>A <see cref="RandomStream"/> in the form that environments take.</summary>
internal sealed class StreamRandom() : Random(0)
{
    public RandomStream Stream { get; set; } = new(0, 0);

    public override int Next() => Next(int.MaxValue);

    public override void NextBytes(byte[] buffer) => NextBytes(buffer.AsSpan());

    protected override double Sample() => Stream.NextDouble();
}

/// <summary>An environment that can also say where it is, and what the model's declared policies would do there.</summary>
internal interface IModelEnvironment : IEnvironment
{
    string StateName { get; }

    /// <summary>Draws an action's index from a declared policy.</summary>
    int Follow(string policy, Random random);
}

/// <summary>A model that is only sampled, however many states it has.</summary>
internal sealed record SampledModel(
    Func<IModelEnvironment> NewEnvironment,
    Objective Objective,
    Sense Sense,
    IReadOnlyList<string> Policies,
    IReadOnlyList<Diagnostic> Diagnostics,
    IReadOnlyList<string> Files
);
