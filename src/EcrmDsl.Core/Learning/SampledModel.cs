using EcrmDsl.Batches;
using EcrmDsl.Numerics;
using EcrmDsl.Policies;
using EcrmDsl.Queries;
using EcrmDsl.Sources;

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

    /// <summary>Whether no decision is left, though a final amount may be.</summary>
    bool IsTerminal { get; }

    /// <summary>Whether the present state only stands for the end, so that its variables mean nothing.</summary>
    bool IsEnd { get; }

    /// <summary>What the present state would pay at a horizon.</summary>
    double FinalCost { get; }

    /// <summary>Whether the last variable is the time.</summary>
    bool IsTimed { get; }

    /// <summary>Draws an action's index from a declared policy.</summary>
    int Follow(DeclaredRule rule, Random random);
}

/// <summary>A model that is only sampled, however many states it has.</summary>
internal sealed record SampledModel(
    Func<IModelEnvironment> NewEnvironment,
    BatchModel Batches,
    IReadOnlyList<ObservedVariable> Variables,
    IReadOnlyList<string> Policies,
    IReadOnlyList<Diagnostic> Diagnostics,
    IReadOnlyList<string> Files
)
{
    public Objective Objective => Batches.Objective;

    public Sense Sense => Batches.Sense;

    /// <summary>Whether its time is continuous. It then has batches, but no environment.</summary>
    public bool HasRates => Batches.HasRates;

    /// <summary>Whether the last variable is the time.</summary>
    public bool IsTimed { get; init; }

    public IReadOnlyList<Requirement> Requirements { get; init; } = [];

    /// <summary>The rules with parameters that it declares.</summary>
    public IReadOnlyList<RuleFamily> Families { get; init; } = [];

    /// <inheritdoc cref="Model.Expressions"/>
    public Func<string, StateExpression>? Expressions { get; init; }

    /// <summary>For a program: explores only what a rule reaches, within a number of states. Each state then offers only the rule's actions.</summary>
    public Func<DeclaredRule, long, Work, Model>? ChainOf { get; init; }

    /// <summary>How many states there can be.</summary>
    public double Combinations => Variables.Aggregate(1.0, (product, one) => product * (one.High - one.Low + 1));

    /// <inheritdoc cref="DeclaredRule.Named"/>
    public DeclaredRule? Rule(string text) => DeclaredRule.Named(text, Policies, Families);
}
