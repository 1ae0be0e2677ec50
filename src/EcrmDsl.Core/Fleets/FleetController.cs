using System.Globalization;
using System.Text.Json;
using System.Text.Json.Nodes;
using EcrmDsl.Allocating;
using EcrmDsl.Diagnostics;
using EcrmDsl.Numerics;

namespace EcrmDsl;

/// <summary>Runs a fleet's policy through one episode, and keeps the time and what each unit remembers. It is not thread-safe.</summary>
public sealed class FleetController
{
    private const string Format = "ecrm-fleet-controller";
    private const int Version = 1;

    private readonly FleetPolicy policy;
    private readonly FleetRule.Step step;
    private readonly RandomStream random;
    private double[] memory;

    internal FleetController(FleetPolicy policy, int seed)
    {
        this.policy = policy;
        step = policy.Rule.NewStep();
        random = new(seed, 0);
        memory = policy.Rule.NoMemory();
    }

    /// <summary>The decisions made so far.</summary>
    public int Time { get; private set; }

    /// <summary>The action of each unit, from the state of each, both in the order of <see cref="FleetPolicy.Units"/>. A unit that has ended gets null.</summary>
    /// <exception cref="EcrmException">A state is unknown, one is missing, the horizon has passed, or no choice keeps the limits. Nothing has then changed.</exception>
    public IReadOnlyList<string?> Act(IEnumerable<string> states)
    {
        ArgumentNullException.ThrowIfNull(states);
        var roster = policy.Rule.Roster;
        var given = states.ToList();
        if (given.Count != roster.Size)
            throw new EcrmException(
                "E414",
                $"the fleet has {Numbers.Count(roster.Size, "unit")}, but {Numbers.Count(given.Count, "state")} came",
                "give a state for each unit, in the fleet's order"
            );
        if (Time >= policy.Steps)
            throw new EcrmException(
                "E415",
                $"the horizon of {Numbers.Count(Time, "decision")} has passed, so there is no action",
                "call Reset to begin a new episode"
            );
        var seen = new int[roster.Size];
        foreach (var (member, name) in roster.InFileOrder.Zip(given))
            seen[member] = policy.StateOf(member, name, Time);
        var choices = new int[roster.Size];
        var next = (double[])memory.Clone();
        step(Time, seen, next, choices, random);
        memory = next;
        Time++;
        return Array.ConvertAll(roster.InFileOrder, member =>
        {
            var mdp = policy.Rule.Kinds[roster.KindOf[member]];
            return mdp.IsTerminal(seen[member]) ? null : mdp.ActionName(choices[member]);
        });
    }

    /// <summary>Makes the next step the first of a new episode.</summary>
    public void Reset()
    {
        Time = 0;
        memory = policy.Rule.NoMemory();
    }

    /// <summary>All that it remembers, its coins too, as one line of JSON.</summary>
    public string Save() =>
        new JsonObject
        {
            ["format"] = Format,
            ["version"] = Version,
            ["time"] = Time,
            ["carried"] = new JsonArray([.. memory.Select(number => double.IsNaN(number) ? null : (JsonNode)number)]),
            ["coins"] = random.Position.ToString("x16", CultureInfo.InvariantCulture),
        }.ToJsonString();

    /// <summary>Goes on from where a controller of the same policy was saved.</summary>
    /// <exception cref="EcrmException">The text is not from <see cref="Save"/>, or is for another number of units.</exception>
    public void Restore(string saved)
    {
        ArgumentNullException.ThrowIfNull(saved);
        try
        {
            var fields = JsonNode.Parse(saved) as JsonObject ?? [];
            JsonNode Field(string name) => fields[name] ?? throw new JsonException($"its field `{name}` is missing");
            if (Field("format").GetValue<string>() != Format || Field("version").GetValue<int>() != Version)
                throw new JsonException($"this release reads the format {Format}, version {Version}");
            double[] carried =
            [
                .. Field("carried").AsArray().Select(number => number?.GetValue<double>() ?? double.NaN),
            ];
            var time = Field("time").GetValue<int>();
            if (carried.Length != memory.Length || time < 0)
                throw new JsonException("its time or its number of units does not fit");
            random.Position = ulong.Parse(
                Field("coins").GetValue<string>(),
                NumberStyles.HexNumber,
                CultureInfo.InvariantCulture
            );
            memory = carried;
            Time = time;
        }
        catch (Exception error)
            when (error
                    is JsonException
                        or FormatException
                        or OverflowException
                        or InvalidOperationException
                        or ArgumentException
            )
        {
            throw new EcrmException("E417", "this is not a memory that the controller can resume", error.Message);
        }
    }
}
