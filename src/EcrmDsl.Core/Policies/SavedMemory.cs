using System.Globalization;
using System.Text.Json;
using System.Text.Json.Nodes;
using EcrmDsl.Diagnostics;
using EcrmDsl.Numerics;

namespace EcrmDsl.Policies;

/// <summary>All that a run remembers, as one line of JSON. It names the kind of memory, so that no policy takes over another kind.</summary>
internal static class SavedMemory
{
    private const string Format = "ecrm-controller";
    private const int Version = 1;

    public static string Write<TSeen>(PolicyRun<TSeen> run, RandomStream random) =>
        new JsonObject
        {
            ["format"] = Format,
            ["version"] = Version,
            ["keeps"] = Kind(run.MemoryUpdate),
            ["time"] = run.Memory.Time,
            ["carried"] = run.Memory.Carried,
            ["awaits_amount"] = run.AwaitsCost,
            ["coins"] = random.Position.ToString("x16", CultureInfo.InvariantCulture),
        }.ToJsonString();

    /// <exception cref="EcrmException">The text is no such memory, or that of another kind of policy. The run is then as it was.</exception>
    public static void Read<TSeen>(string text, PolicyRun<TSeen> run, RandomStream random)
    {
        try
        {
            var saved = JsonNode.Parse(text) as JsonObject ?? [];
            T Field<T>(string name) =>
                saved[name] is JsonValue value && value.TryGetValue<T>(out var found)
                    ? found
                    : throw new JsonException($"its field `{name}` is missing or wrong");
            if (Field<string>("format") != Format || Field<int>("version") != Version)
                throw new JsonException($"this release reads the format {Format}, version {Version}");
            if (Field<string>("keeps") != Kind(run.MemoryUpdate))
                throw new JsonException(
                    $"it holds {Field<string>("keeps")}, and this policy keeps {Kind(run.MemoryUpdate)}"
                );
            var memory = new Memory(Field<int>("time"), saved["carried"] is null ? null : Field<double>("carried"));
            if (memory.Time < 0 || !double.IsFinite(memory.Carried ?? 0))
                throw new JsonException("its time or its carried number is out of range");
            run.Memory = memory;
            run.AwaitsCost = Field<bool>("awaits_amount");
            random.Position = ulong.Parse(Field<string>("coins"), NumberStyles.HexNumber, CultureInfo.InvariantCulture);
        }
        catch (Exception error)
            when (error is JsonException or FormatException or OverflowException or ArgumentException)
        {
            throw new EcrmException("E417", "this is not a memory that the controller can resume", error.Message);
        }
    }

    private static string Kind(MemoryUpdate memory) =>
        memory is Budget budget
            ? $"a budget in units of {Numbers.Exact(budget.Unit)}, discounted by {Numbers.Exact(budget.Discount)}"
            : $"a {memory.Noun}";
}
