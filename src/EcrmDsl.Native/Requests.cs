using System.Text.Json.Nodes;
using EcrmDsl.Processes;
using EcrmDsl.Tool.Terminals;

namespace EcrmDsl.Native;

/// <summary>What can be asked, by the field `op`. The field `of` holds the handle of the object that is asked.</summary>
internal static class Requests
{
    /// <summary>A result works out its parts when they are first wanted, and goes on with the work that made it.</summary>
    public static Watch WatchOf(JsonNode request) =>
        request.Text("op") == "part" && Of<object>(request) is HostedResult result ? result.Watch : new();

    public static JsonNode? Serve(JsonNode request, Job job) =>
        request.Text("op") switch
        {
            "version" => Release.Version,
            "limits" => LimitsOf(Keywords.Settings(request["options"]!.AsObject(), new()).Limits),
            "label_columns" => LabelColumns.Of(request),
            "free_columns" => ActionArguments.FreeColumns(request),
            "open" => HostedModel.Open(request, job),
            "run" => Of<HostedModel>(request).Run(request, job),
            "states" => StateColumns.Of(Of<HostedModel>(request).Process(job), job),
            "part" => Of<HostedResult>(request).Part(request.Text("part")!, job),
            "load_policy" => HostedPolicy.Load(request, job),
            "policy" when Of<object>(request) is HostedFleetPolicy ofFleet => ofFleet.Serve(request, job),
            "policy" when Of<object>(request) is HostedPomdpPolicy hidden => hidden.Serve(request, job),
            "policy" => Of<HostedPolicy>(request).Serve(request, job),
            var unknown => throw new InvalidOperationException($"there is no request `{unknown}`"),
        };

    public static string? Text(this JsonNode request, string field) => request[field]?.GetValue<string>();

    private static T Of<T>(JsonNode request) => Handles.Get<T>(request["of"]!.GetValue<long>());

    private static JsonObject LimitsOf(Limits limits) =>
        new() { ["states"] = limits[Limit.States], ["transitions"] = limits[Limit.Transitions] };
}
