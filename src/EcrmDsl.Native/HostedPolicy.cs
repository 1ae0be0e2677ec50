using System.Text;
using System.Text.Json.Nodes;
using EcrmDsl.Formats.Files;
using EcrmDsl.Formats.Policies;
using EcrmDsl.Formats.Tables;
using EcrmDsl.Policies;
using EcrmDsl.Sources;
using EcrmDsl.Tool.Calls;

namespace EcrmDsl.Native;

/// <summary>A policy that the caller holds, from a result or from a file alone. A controller's memory stays with the caller.</summary>
internal sealed class HostedPolicy
{
    private readonly Policy<string, string> named;
    private readonly AnsweredPolicy? found;

    /// <summary>The text of the file that it was read from, if that is JSON.</summary>
    private readonly string? json;

    public HostedPolicy(AnsweredPolicy found)
    {
        this.found = found;
        named = new(DecisionProcess.Named(found.Rules.Mdp, new(Objective: null)), found.Rules)
        {
            Steps = found.Objective.Horizon.Steps,
        };
    }

    private HostedPolicy(LonePolicy read, string? json)
    {
        named = read.Named();
        this.json = json;
    }

    private Policy Rules => named.Rules;

    public static JsonObject Load(JsonNode request, Job job)
    {
        var path = request.Text("name")!;
        var held = CallerData.Of(request);
        var settings = Keywords.Settings(request["options"]!.AsObject(), new() { Held = held });
        Sense? sense = request.Text("sense") switch
        {
            null => null,
            "cost" => Sense.Cost,
            "reward" => Sense.Reward,
            var other => throw new WrongCallException($"the sense is \"cost\" or \"reward\", not \"{other}\""),
        };
        if (FleetPolicyFiles.ReadIfFleet(path, settings) is { } ofFleet)
            return HostedFleetPolicy.Handle(ofFleet);
        if (PomdpPolicyFiles.ReadIfHidden(path, settings) is { } hidden)
            return HostedPomdpPolicy.Handle(hidden);
        var read = LonePolicy.Read(path, sense, settings, job.Diagnostics);
        var json = !PolicyFile.IsJson(path)
            ? null
            : (settings.HeldAt(path) as HeldText)?.Text ?? InputFile.ReadAllText(path, settings, []);
        return new()
        {
            ["handle"] = Handles.Add(new HostedPolicy(read, json)),
            ["arguments"] = ActionArguments.Json(read.Legend.Arguments),
        };
    }

    public JsonNode? Serve(JsonNode request, Job job) =>
        request.Text("want") switch
        {
            "json" => Json(),
            "table" => Table(job),
            "actions" => new JsonArray([.. Rules.Mdp.ActionNames.Skip(1).Select(name => (JsonNode)name)]),
            "save" => Save(request.Text("path")!, job),
            _ => Step(request),
        };

    private string? Json()
    {
        if (found is null)
            return json;
        using var bytes = new MemoryStream();
        PolicyJson.Write(bytes, Rules, found.Objective, found.Solution, Work.Default);
        return Encoding.UTF8.GetString(bytes.GetBuffer(), 0, (int)bytes.Length);
    }

    private string Table(Job job)
    {
        if (found is not null && PolicyFile.TableNotice(Rules) is { } notice)
            job.Diagnostics.Add(notice);
        return HostedResult.Written(writer =>
        {
            // Without the model it is not known which rules are ever used, so all are listed.
            if (found is not null)
                PolicyFile.WriteTable(writer, Rules, found.Objective, found.Solution, job.Watch.Work());
            else if (Rules.IsTable)
                PolicyFile.WriteTable(writer, Rules, new(0.5), null, job.Watch.Work());
            else
                MemoryCsv.Write(writer, Rules);
        });
    }

    private JsonNode? Save(string path, Job job)
    {
        PolicyFiles.CheckTarget(path, PolicyFile.Endings);
        var text = !PolicyFile.IsJson(path)
            ? Table(job)
            : Json()
                ?? throw new WrongCallException(
                    "a policy from a table does not say what it was solved for, which a .json file must",
                    "save it as .csv or .xlsx"
                );
        TableFile.Write(path, job.Watch.Work(), writer => writer.Write(text));
        return null;
    }

    /// <summary>Makes or restores a controller, lets it do one thing, and gives its memory back.</summary>
    private JsonObject Step(JsonNode request)
    {
        var controller = named.NewController(
            request["seed"]?.GetValue<int>() ?? (request["memory"] is null ? null : 0)
        );
        if (request.Text("memory") is { } memory)
            controller.Restore(memory);
        var action = request.Text("state") is { } state ? controller.Act(state) : null;
        if (request.Text("amount") is { } amount)
            controller.Observe(double.Parse(amount, System.Globalization.CultureInfo.InvariantCulture));
        if (request["reset"] is not null)
            controller.Reset();
        return new()
        {
            ["action"] = action,
            ["memory"] = controller.Save(),
            ["time"] = controller.Time,
            ["carried"] = controller.Threshold,
        };
    }
}
