using System.Text.Json.Nodes;
using EcrmDsl.Formats.Arrays;
using EcrmDsl.Language;
using EcrmDsl.Language.Prism;
using EcrmDsl.Learning;
using EcrmDsl.Models;
using EcrmDsl.Sources;
using EcrmDsl.Studies;
using EcrmDsl.Tool.Calls;
using EcrmDsl.Tool.Commands;

namespace EcrmDsl.Native;

/// <summary>A model that the caller holds: its source, the options that it was made with, and its last exploration.</summary>
internal sealed record HostedModel(IModelSource File, ModelCache Cache, ModelSettings Settings) : IModelSource
{
    /// <summary>Null unless it is in the language.</summary>
    private IReadOnlyDictionary<string, string[]>? ArgumentNames { get; init; }

    public string Name => File.Name;

    public bool IsText => File.IsText;

    public bool IsFleet => File.IsFleet;

    public bool IsHidden => File.IsHidden;

    /// <summary>Data are read now, to find their faults. A program is only parsed, as a call may yet say how far to explore it.</summary>
    public static JsonObject Open(JsonNode request, Job job)
    {
        Handles.Recycle();
        var name = request.Text("name")!;
        var held = CallerData.Of(request);
        var settings = Keywords.Settings(
            request["options"]!.AsObject(),
            Examples.WithTables(name, new() { Held = held }).RememberingColumns()
        );
        var text = request.Text("text") ?? Examples.OrFile(name, settings).Text(job.Diagnostics);
        var arrays = held.Select(one => one.Data).OfType<HeldArrays>().FirstOrDefault();
        var fingerprint = arrays?.Pledge(request.Text("fingerprint"));
        var source = new FileSource(name, settings, text);
        IModelSource file = source;
        var model = new HostedModel(file, new(file.Load), settings) { ArgumentNames = source.ArgumentNames() };
        if (text is not null || PrismFile.Reads(name))
            _ = file.Parameters();
        else
            model.Process(job);
        return new()
        {
            ["handle"] = Handles.Add(model),
            ["text"] = text,
            ["imports"] = new JsonObject(
                source.Imports().Select(one => KeyValuePair.Create(one.Item1, (JsonNode?)one.Item2))
            ),
            ["fingerprint"] = fingerprint,
        };
    }

    public Mdp Process(Job job) => new Study(this, job.Watch.Work(), job.Diagnostics).Process().Mdp;

    public JsonObject Run(JsonNode request, Job job)
    {
        Handles.Recycle();
        var command = ModelCommands.All.Single(one => one.Name == request.Text("command"));
        var options = Keywords.Parse(command.InRepl, request["options"]!.AsObject());
        var settings = ModelFlags.Read(options, Settings with { Held = [.. Settings.Held, .. CallerData.Of(request)] });
        var call = new Call(
            options,
            this with
            {
                Settings = settings,
            },
            job.Watch.Work(options.GetValue(ModelFlags.Threads)),
            job.Diagnostics
        )
        {
            Front = Front.Python,
            Functions = CallerFunctions.Policies(request, job.Watch),
            Family = CallerFunctions.Family(request, job.Watch),
        };
        var reply = command.Run(call);
        job.Diagnostics.AddRange(Settings.Held.Where(one => !one.Data.WasAskedFor).Select(one => Unread(one.Path)));
        return new()
        {
            ["handle"] = Handles.Add(new HostedResult(reply, call, job.Watch)),
            ["arguments"] = ActionArguments.Json(ArgumentNames),
            ["has_table"] = reply.Table is not null,
            ["has_policy"] = reply.Policy is not null || reply.FleetPolicy is not null || reply.PomdpPolicy is not null,
        };
    }

    public Model Load(ModelSettings settings, Work work) => Cache.Load(settings, work);

    public SampledModel Sample(ModelSettings settings, Work work) => File.Sample(settings, work);

    public IReadOnlyList<string> Parameters() => File.Parameters();

    public IReadOnlyList<UncertainInput> Inputs(ModelSettings settings, Work work) => File.Inputs(settings, work);

    public string? Text(List<Diagnostic> notices) => File.Text(notices);

    private static Diagnostic Unread(string path) =>
        new(
            Severity.Warning,
            "W540",
            $"the model reads no file `{Path.GetFileName(path)}`, so the data that stand in for it have no effect",
            "give the name as the model's `column` or `rows` writes it"
        );
}
