using EcrmDsl.Numerics;
using EcrmDsl.Queries;

namespace EcrmDsl.Learning;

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

    /// <summary>What the present state would pay at a horizon.</summary>
    double FinalCost { get; }

    /// <summary>Whether the last variable is the time.</summary>
    bool IsTimed { get; }

    /// <summary>Where the episode stands. Setting it goes back there.</summary>
    object Place { get; set; }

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
)
{
    /// <summary>Whether its time is continuous. It then has no environment, and must be explored.</summary>
    public bool HasRates { get; init; }

    /// <summary>They are only named here: nothing that samples keeps them.</summary>
    public IReadOnlyList<Requirement> Requirements { get; init; } = [];
}
