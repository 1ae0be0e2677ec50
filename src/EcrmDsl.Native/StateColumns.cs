using System.Text.Json.Nodes;
using EcrmDsl.Models;

namespace EcrmDsl.Native;

/// <summary>A model's states for the caller: a column of values for each variable.</summary>
internal static class StateColumns
{
    /// <summary>The order of every array over states. Labels keep the order that they were given in.</summary>
    public static int[] InOrder(Mdp mdp) =>
        mdp.States.IsLabelled
            ? [.. Enumerable.Range(0, mdp.StateCount).Where(state => !mdp.States.IsEnd(state))]
            : mdp.States.InOrder();

    public static JsonObject Of(Mdp mdp, Job job)
    {
        var space = mdp.States;
        var states = InOrder(mdp);
        return new()
        {
            ["labelled"] = space.IsLabelled,
            ["variables"] = new JsonArray([
                .. space.Variables.Select(
                    (variable, i) =>
                        new JsonObject
                        {
                            ["name"] = variable.Name,
                            ["labels"] = variable.Labels is null
                                ? null
                                : new JsonArray([.. variable.Labels.Select(label => (JsonNode)label)]),
                            ["values"] = job.Lend("i8", states.Length, at => space.Value(states[at], i)),
                        }
                ),
            ]),
        };
    }
}
