using System.Text.Json.Nodes;
using EcrmDsl.Formats.Policies;

namespace EcrmDsl.Native;

/// <summary>A fleet's policy that the caller holds. A controller's memory stays with the caller.</summary>
internal sealed class HostedFleetPolicy(FleetPolicy policy)
{
    public static JsonObject Handle(FleetPolicy policy) =>
        new()
        {
            ["handle"] = Handles.Add(new HostedFleetPolicy(policy)),
            ["is_fleet"] = true,
            ["arguments"] = ActionArguments.Json(policy.LegendOf(0).Arguments),
        };

    public JsonNode? Serve(JsonNode request, Job job)
    {
        switch (request.Text("want"))
        {
            case "json":
                return FleetPolicyFiles.Text(policy);
            case "table":
                return HostedResult.Written(writer => FleetTable.Write(writer, policy, policy.Now()));
            case "units":
                return new JsonArray([.. policy.Units.Select(name => (JsonNode)name)]);
            case "save":
                policy.Save(request.Text("path")!, job.Watch.Work());
                return null;
            default:
                return Step(request);
        }
    }

    /// <summary>Makes or restores a controller, lets it do one thing, and gives its memory back.</summary>
    private JsonObject Step(JsonNode request)
    {
        var controller = policy.NewController(request["seed"]?.GetValue<int>() ?? 0);
        if (request.Text("memory") is { } memory)
            controller.Restore(memory);
        var actions = request["states"] is JsonArray states
            ? controller.Act(states.Select(state => state!.GetValue<string>()))
            : [];
        if (request["reset"] is not null)
            controller.Reset();
        return new()
        {
            ["action"] = new JsonArray([.. actions.Select(action => (JsonNode?)action)]),
            ["memory"] = controller.Save(),
            ["time"] = controller.Time,
        };
    }
}
