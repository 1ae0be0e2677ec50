using System.Text.Json.Nodes;

namespace EcrmDsl.Native;

/// <summary>A policy for hidden states that the caller holds. A controller's memory stays with the caller.</summary>
internal sealed class HostedPomdpPolicy(PomdpPolicy policy)
{
    public static JsonObject Handle(PomdpPolicy policy) =>
        new()
        {
            ["handle"] = Handles.Add(new HostedPomdpPolicy(policy)),
            ["is_hidden"] = true,
            ["arguments"] = ActionArguments.Json(policy.Legend.Arguments),
        };

    public JsonNode? Serve(JsonNode request, Job job)
    {
        switch (request.Text("want"))
        {
            case "json":
                return PomdpPolicyFiles.Text(policy);
            case "table":
                return HostedResult.Written(writer => PomdpPolicyFiles.WriteTable(writer, policy));
            case "words":
                return policy.ToString();
            case "actions":
                return new JsonArray([
                    .. policy
                        .Steps.Nodes.Select(node => node.Action)
                        .OfType<string>()
                        .Distinct()
                        .Select(name => (JsonNode)name),
                ]);
            case "save":
                policy.Save(request.Text("path")!, job.Watch.Work());
                return null;
            default:
                return Step(request);
        }
    }

    private static JsonObject Shares(IReadOnlyDictionary<string, double> shares) =>
        new(shares.Select(one => KeyValuePair.Create(one.Key, (JsonNode?)one.Value)));

    /// <summary>Starts or resumes a run, lets it hear at most one thing, and gives its memory back.</summary>
    private JsonObject Step(JsonNode request)
    {
        var seen = request.Text("seen");
        var controller = request.Text("memory") is { } memory
            ? policy.Resume(memory)
            : policy.Start(seen ?? "", request["seed"]?.GetValue<int>() ?? 1);
        if (request.Text("memory") is not null && seen is not null)
            controller.Observe(seen);
        return new()
        {
            ["action"] = controller.Action,
            ["step"] = controller.Step,
            ["time"] = controller.Time,
            ["belief"] = Shares(controller.Belief),
            ["possible"] = Shares(controller.Possible),
            ["memory"] = controller.Save(),
        };
    }
}
