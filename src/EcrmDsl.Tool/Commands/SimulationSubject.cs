using System.Text.Json.Nodes;

namespace EcrmDsl.Tool;

/// <summary>A policy in a model, ready to be simulated.</summary>
internal sealed record SimulationSubject(Func<IEpisode> NewEpisode, Sense Sense, Objective Objective, double AffordableSteps, Func<JsonObject, JsonObject> WithModel)
{
    public static SimulationSubject Of(Call call, string? name)
    {
        var policy = name is null ? call.Solve(new()).Policy : GivenPolicy.Read(call, name);

        // A state that the policy misses is an error even if no sampled episode would meet it.
        if (name is not null)
            _ = new PolicyGraph(policy, call.Work);
        return new(PolicyEpisode.Of(policy), policy.Mdp.Sense, call.Model.Objective, 3e7, call.WithModel);
    }
}
