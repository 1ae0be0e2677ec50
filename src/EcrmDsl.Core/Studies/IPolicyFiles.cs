using EcrmDsl.Allocating;
using EcrmDsl.Fleets;
using EcrmDsl.Models;
using EcrmDsl.Policies;

namespace EcrmDsl.Studies;

/// <summary>The saved policies that a study may be asked about.</summary>
internal interface IPolicyFiles
{
    /// <summary>Null if the name is not that of a file.</summary>
    Policy? Read(string name, Mdp mdp);

    /// <summary>A fleet's policy, over that fleet's own models where it can be. It is null if the name is not that of a file.</summary>
    FleetRule? Read(string name, FleetSolver fleet);

    /// <summary>The steps of a policy for hidden states. It is null if the name is not that of a file.</summary>
    Plans.FiniteController? ReadSteps(string name);

    /// <summary>Null unless the name stands for a rule in the caller's code.</summary>
    DeclaredRule? Coded(string name);

    /// <summary>Null if the file holds no networks.</summary>
    LearnedPolicy? ReadLearned(string name, IReadOnlyList<ObservedVariable> variables);
}

/// <summary>For a caller that names only declared policies.</summary>
internal sealed class NoPolicyFiles : IPolicyFiles
{
    public static NoPolicyFiles Instance { get; } = new();

    public Policy? Read(string name, Mdp mdp) => null;

    public FleetRule? Read(string name, FleetSolver fleet) => null;

    public Plans.FiniteController? ReadSteps(string name) => null;

    public DeclaredRule? Coded(string name) => null;

    public LearnedPolicy? ReadLearned(string name, IReadOnlyList<ObservedVariable> variables) => null;
}
