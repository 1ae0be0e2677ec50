using System.CommandLine;
using EcrmDsl.Formats.Policies;
using EcrmDsl.Models;
using EcrmDsl.Policies;
using EcrmDsl.Studies;
using EcrmDsl.Tool.Calls;

namespace EcrmDsl.Tool.Commands;

/// <summary>The option <c>--policy</c>, and the files that it can name.</summary>
internal sealed class GivenPolicy(Call call) : IPolicyFiles
{
    public static readonly Option<string?> Flag = Flags.Text(
        "--policy",
        "NAME-or-FILE",
        "A policy declared in the model, as in idle or \"capped(25, 5)\"; a saved .json; or a .csv"
    );

    public Policy? Read(string name, Mdp mdp)
    {
        if (!GivenPolicies.LooksLikeAFile(name) && !File.Exists(name))
            return null;
        call.Outputs.Protect([name]);
        // A sweep reads it on several threads.
        var notices = new List<Diagnostic>();
        try
        {
            return PolicyFile.Read(name, mdp, call.Source.Settings, notices, call.Work);
        }
        finally
        {
            lock (call.Study.Diagnostics)
                call.Study.Diagnostics.AddRange(notices);
        }
    }

    public Allocating.FleetRule? Read(string name, Fleets.FleetSolver fleet)
    {
        if (!GivenPolicies.LooksLikeAFile(name) && !File.Exists(name))
            return null;
        call.Outputs.Protect([name]);
        return FleetPolicyFiles.ReadFor(name, call.Source.Settings, fleet);
    }

    public Plans.FiniteController? ReadSteps(string name)
    {
        if (!GivenPolicies.LooksLikeAFile(name) && !File.Exists(name))
            return null;
        call.Outputs.Protect([name]);
        return PomdpPolicyFiles.Read(name, call.Source.Settings).Steps;
    }

    public DeclaredRule? Coded(string name) =>
        call.Functions.TryGetValue(name, out var rule) ? new(name) { Code = rule } : null;

    public LearnedPolicy? ReadLearned(string name, IReadOnlyList<ObservedVariable> variables)
    {
        call.Outputs.Protect([name]);
        return PolicyFile.ReadLearned(name, variables, call.Source.Settings);
    }
}
