using EcrmDsl.Diagnostics;
using EcrmDsl.Numerics;
using EcrmDsl.Sources;

namespace EcrmDsl.Policies;

/// <summary>What a policy sees of a model that is only sampled.</summary>
/// <param name="State">The value of each variable.</param>
/// <param name="Actions">The names of those that are available.</param>
/// <param name="Declared">Draws the index of the action that a declared policy takes here.</param>
internal readonly record struct SampledState(
    IReadOnlyList<double> State,
    IReadOnlyList<string> Actions,
    Func<string, int> Declared
);

/// <summary>A policy that a model declares. It remembers nothing, and needs no list of states.</summary>
internal sealed record DeclaredRule(string Name) : IPolicy<SampledState>
{
    public MemoryUpdate MemoryUpdate => MemoryUpdate.Threshold;

    public PolicyStep Decide(SampledState seen, Memory memory, RandomStream random) =>
        new(seen.Declared(Name), 0, HasMemory: false);

    public Policy Tabulate(Model model, Work work) =>
        DeclaredPolicy.Follow(
            model.Mdp,
            model.Policies[UnicodeForms.Composed(Name)],
            work,
            model.Objective.Horizon.Steps,
            model.Objective
        );
}
