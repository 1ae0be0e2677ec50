using System.Collections.Concurrent;
using System.Diagnostics;
using System.Runtime.InteropServices;
using System.Security.Cryptography;
using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;
using EcrmDsl.Diagnostics;
using EcrmDsl.Formats.Files;
using EcrmDsl.Language;
using EcrmDsl.Studies;

namespace EcrmDsl.Tool.Sweeps;

/// <summary>
/// The unfinished work of a sweep, beside its output: the plan, and a file for each finished point. Every file appears
/// whole or not at all, so any number of processes can share the folder and be killed at any time.
/// </summary>
internal sealed class SweepFolder : ISweepStore
{
    private const string Format = "ecrm-sweep";
    private const int Version = 1;

    private static readonly TimeSpan WorthSavingAStart = TimeSpan.FromSeconds(1);

    private readonly ConcurrentDictionary<string, string> hashes = new();
    private readonly string modelFolder;
    private readonly string planId;
    private readonly Work work;
    private readonly ModelSettings reading;

    /// <param name="path">The folder, which is made if need be.</param>
    /// <param name="source">The model, whose text is fixed by now.</param>
    /// <param name="settings">What the results depend on, beside the files.</param>
    /// <param name="work">For cancelling.</param>
    public SweepFolder(string path, FileSource source, JsonObject settings, Work work)
    {
        Path = path;
        modelFolder = System.IO.Path.GetDirectoryName(System.IO.Path.GetFullPath(source.Name))!;
        this.work = work;
        reading = source.Settings;
        var model = source.Snapshot is { } text ? Hash(text.ReplaceLineEndings("\n")) : HashOfFile(source.Name);
        planId = Hash(model + settings.ToJsonString());
        if (!File.Exists(In("plan.json")))
        {
            OutputFile.CreateFolder(In("points"));
            Write(
                "plan.json",
                new()
                {
                    ["format"] = Format,
                    ["version"] = Version,
                    ["model"] = model,
                    ["settings"] = settings,
                }
            );
        }

        var stored = Read("plan.json")!;
        if (stored["format"]?.ToString() != Format || stored["version"]?.ToString() != Numbers.Whole(Version))
            throw Mismatch("a newer release of ecrm");
        if (stored["model"]?.ToString() != model)
            throw Mismatch($"another version of {System.IO.Path.GetFileName(source.Name)}");
        if (!JsonNode.DeepEquals(stored["settings"], JsonNode.Parse(settings.ToJsonString())))
            throw Mismatch("a sweep with other settings");
    }

    public string Path { get; }

    public static string Beside(string output) => output + ".sweep";

    public static string Hash(string text) => Convert.ToHexStringLower(SHA256.HashData(Encoding.UTF8.GetBytes(text)));

    /// <summary>Removes a folder, if it is a sweep's.</summary>
    public static void Delete(string path)
    {
        try
        {
            if (File.Exists(System.IO.Path.Combine(path, "plan.json")))
                Directory.Delete(path, recursive: true);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new EcrmException(
                Diagnostic.Error("E503", "cannot remove the sweep's folder", error.Message).In(path)
            );
        }
    }

    public string In(string name) => System.IO.Path.Combine(Path, name);

    public bool Has(int point) => File.Exists(In(NameOf(point)));

    public void Save(int point, PointResult result, IEnumerable<string> dataFiles) =>
        Save(point, SweepJson.Of(result), dataFiles);

    public void Save(int point, JsonObject row, IEnumerable<string> dataFiles) =>
        Write(
            NameOf(point),
            new()
            {
                ["plan"] = planId,
                ["data"] = new JsonObject(
                    dataFiles.Select(file =>
                        KeyValuePair.Create(
                            System.IO.Path.GetRelativePath(modelFolder, file),
                            (JsonNode?)HashOfFile(file)
                        )
                    )
                ),
                ["row"] = row,
            }
        );

    /// <summary>A point's result, if it has one. One from other data is refused.</summary>
    public JsonObject? Load(int point)
    {
        if (Read(NameOf(point)) is not { } record)
            return null;
        if (
            record["plan"]?.ToString() != planId
            || record["data"] is not JsonObject data
            || record["row"] is not JsonObject row
        )
            throw Mismatch("another sweep");
        return
            data.FirstOrDefault(file =>
                HashOfFile(System.IO.Path.Combine(modelFolder, file.Key)) != file.Value?.ToString()
            ).Key
                is { } changed
            ? throw Mismatch($"another version of {changed}")
            : row;
    }

    /// <summary>Opens the points again that a limit or the memory refused, since this run may have more of either.</summary>
    public void ForgetRefusals(int count)
    {
        foreach (
            var point in Enumerable
                .Range(0, count)
                .Where(point => Load(point)?["error"]?.ToString() is ['E', '4', '3', ..])
        )
            File.Delete(In(NameOf(point)));
    }

    /// <summary>Keeps a slow solve's answer for its neighbour to start from, should this process be killed.</summary>
    public Action<double[]> StartKeeper(int point)
    {
        var clock = Stopwatch.StartNew();
        return unknowns =>
        {
            if (clock.Elapsed > WorthSavingAStart)
                OutputFile.Write(In(NameOf(point) + ".start"), work, stream =>
                    stream.Write(MemoryMarshal.AsBytes(unknowns.AsSpan()))
                );
        };
    }

    public double[]? LoadStart(int point) =>
        File.Exists(In(NameOf(point) + ".start"))
            ? MemoryMarshal.Cast<byte, double>(File.ReadAllBytes(In(NameOf(point) + ".start"))).ToArray()
            : null;

    public void DropStart(int point) => File.Delete(In(NameOf(point) + ".start"));

    public void Write(string name, JsonObject json) =>
        OutputFile.WriteText(In(name), work, writer => writer.WriteLine(json.ToJsonString()));

    public JsonObject? Read(string name) => !File.Exists(In(name)) ? null : InputFile.ReadBytes(In(name), stream =>
            {
                try
                {
                    return JsonNode.Parse(stream) as JsonObject ?? throw new JsonException();
                }
                catch (JsonException)
                {
                    throw new EcrmException(
                        Diagnostic
                            .Error(
                                "E701",
                                "this file of the sweep is damaged",
                                "delete it to have it made again, or pass --restart"
                            )
                            .In(In(name))
                    );
                }
            });

    private static string NameOf(int point) => $"points/{Numbers.Whole(point)}.json";

    private string HashOfFile(string file) => hashes.GetOrAdd(System.IO.Path.GetFullPath(file), full => reading.HeldAt(
                full
            )
                is { } held
                ? held.Fingerprint()
            : !File.Exists(full) ? "absent"
            : InputFile.ReadBytes(full, stream => Convert.ToHexStringLower(SHA256.HashData(stream))));

    private EcrmException Mismatch(string origin) =>
        new(
            Diagnostic
                .Error(
                    "E701",
                    $"the unfinished results here come from {origin}, and will not be mixed in",
                    "pass --restart to discard them, or choose another --output"
                )
                .In(Path)
        );
}
