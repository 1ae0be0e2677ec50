using System.Text.Encodings.Web;
using System.Text.Json;
using EcrmDsl.Diagnostics;
using EcrmDsl.Formats.Files;
using EcrmDsl.Hidden;
using EcrmDsl.Plans;

namespace EcrmDsl.Formats.Policies;

/// <summary>The file of a policy for hidden states: its steps, and as much of the model as its belief needs. Steps and states count from 1.</summary>
internal static class PomdpJson
{
    public const string Format = "ecrm-pomdp-policy";

    private const int Version = 1;
    private const int MostIndented = 2000;

    public static void Write(Stream stream, PomdpPolicy policy, Work work)
    {
        var filter = policy.Filter;
        var options = new JsonWriterOptions
        {
            Indented = policy.StepCount + filter.Moves.Count <= MostIndented,
            Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping,
        };
        using var json = new Utf8JsonWriter(stream, options);
        json.WriteStartObject();
        json.WriteString("format", Format);
        json.WriteNumber("version", Version);
        json.WriteString("sense", policy.Sense == Sense.Reward ? "reward" : "cost");
        if (policy.Horizon is { } horizon)
            json.WriteNumber("horizon", horizon);
        LegendJson.Write(json, policy.Legend);
        WriteEdges(json, "start", policy.Steps.Start);
        WriteList(json, "steps", policy.Steps.Nodes, work, node => WriteStep(json, node, policy.Sense));
        json.WriteStartObject("belief");
        json.WriteStartArray("states");
        foreach (var name in filter.States)
            json.WriteStringValue(name);
        json.WriteEndArray();
        WriteSightings(json, "start", filter.Start, work);
        WriteList(json, "moves", filter.Moves, work, move =>
        {
            json.WriteNumber("state", move.Key.State + 1);
            json.WriteString("action", move.Key.Action);
            WriteSightings(json, "next", move.Value, work);
        });
        json.WriteEndObject();
        json.WriteEndObject();
    }

    public static PomdpPolicy Read(JsonField root)
    {
        root.Expect(Format, Version);
        root.Strangers(
            "format",
            "version",
            "sense",
            "horizon",
            "start",
            "steps",
            "belief",
            LegendJson.Grids,
            LegendJson.Arguments
        );
        var sense = root.Text("sense") switch
        {
            "cost" => Sense.Cost,
            "reward" => Sense.Reward,
            _ => throw root.Required("sense").Wrong("should be `cost` or `reward`"),
        };
        var steps = root.Required("steps").Items();
        var nodes = Array.ConvertAll(steps, step => ReadStep(step, steps.Length, sense));
        foreach (var (step, node) in steps.Zip(nodes))
        {
            if (Array.Exists(node.Coin, option => nodes[option.Node].Action is null))
                throw step.Wrong("draws a step that is itself a draw");
        }

        var controller = new FiniteController(ReadEdges(root.Required("start"), steps.Length), nodes);
        return new(
            controller,
            new(ReadFilter(root.Required("belief"))),
            root.Optional("horizon") is { } horizon ? 1 + Place(horizon, int.MaxValue) : null,
            sense
        )
        {
            Legend = LegendJson.Read(root),
        };
    }

    private static void WriteList<T>(Utf8JsonWriter json, string name, IEnumerable<T> items, Work work, Action<T> write)
    {
        json.WriteStartArray(name);
        foreach (var item in items)
        {
            work.Cancellation.ThrowIfCancellationRequested();
            json.WriteStartObject();
            write(item);
            json.WriteEndObject();
            if (json.BytesPending > 1 << 16)
                json.Flush();
        }

        json.WriteEndArray();
    }

    private static void WriteEdges(Utf8JsonWriter json, string name, IReadOnlyDictionary<string, int> edges) =>
        WriteList(json, name, edges, Work.Default, edge =>
        {
            json.WriteString("seen", edge.Key);
            json.WriteNumber("step", edge.Value + 1);
        });

    private static void WriteStep(Utf8JsonWriter json, ControllerNode node, Sense sense)
    {
        if (node.Action is null)
        {
            WriteList(json, "draw", node.Coin, Work.Default, option =>
            {
                json.WriteNumber("step", option.Node + 1);
                json.WriteNumber("probability", option.Chance);
            });
            return;
        }

        json.WriteString("action", node.Action);
        if (node.Threshold is { } threshold)
            json.WriteNumber("threshold", sense == Sense.Reward ? 0 - threshold : threshold);
        WriteEdges(json, "next", node.Next);
    }

    private static void WriteSightings(Utf8JsonWriter json, string name, Sighting[] sightings, Work work) =>
        WriteList(json, name, sightings, work, sighting =>
        {
            json.WriteString("seen", sighting.Signal);
            if (sighting.State is { } state)
                json.WriteNumber("state", state + 1);
            json.WriteNumber("probability", sighting.Chance);
        });

    private static int Place(JsonField number, int count) =>
        number.Whole() >= 1 && number.Whole() <= count
            ? number.Whole() - 1
            : throw number.Wrong($"should lie from 1 to {Numbers.Grouped(count)}");

    private static double[] Law(JsonField list)
    {
        double[] chances = [.. list.Items().Select(item => item.Required("probability").Finite())];
        return Array.TrueForAll(chances, chance => chance > 0) && Math.Abs(chances.Sum() - 1) <= 1e-6
            ? chances
            : throw list.Wrong("should have positive probabilities that add up to 1");
    }

    private static Dictionary<string, int> ReadEdges(JsonField list, int steps)
    {
        var edges = new Dictionary<string, int>();
        foreach (var edge in list.Items())
        {
            if (!edges.TryAdd(UnicodeForms.Composed(edge.Text("seen")), Place(edge.Required("step"), steps)))
                throw edge.Wrong("repeats what an earlier one has seen");
        }

        return edges;
    }

    private static ControllerNode ReadStep(JsonField step, int steps, Sense sense)
    {
        step.Strangers("action", "threshold", "next", "draw");
        if (step.Optional("draw") is { } draw)
            return new(null, new Dictionary<string, int>())
            {
                Coin = [.. draw.Items().Select(option => Place(option.Required("step"), steps)).Zip(Law(draw))],
            };
        var threshold = step.Optional("threshold")?.Finite();
        return Math.Abs(threshold ?? 0) <= EcrmDsl.Models.Mdp.LargestAllowedCost
            ? new(UnicodeForms.Composed(step.Text("action")), ReadEdges(step.Required("next"), steps))
            {
                Threshold = sense == Sense.Reward ? 0 - threshold : threshold,
            }
            : throw step.Required("threshold").Wrong("is too large");
    }

    private static BeliefFilter ReadFilter(JsonField belief)
    {
        var states = Array.ConvertAll(belief.Required("states").Items(), name => name.Text());
        Sighting[] Sightings(JsonField list) =>
            [
                .. list.Items()
                    .Zip(Law(list), (one, chance) =>
                        new Sighting(
                            UnicodeForms.Composed(one.Text("seen")),
                            one.Optional("state") is { } state ? Place(state, states.Length) : null,
                            chance
                        )
                    ),
            ];
        var moves = new Dictionary<(int, string), Sighting[]>();
        foreach (var move in belief.Required("moves").Items())
        {
            if (
                !moves.TryAdd(
                    (Place(move.Required("state"), states.Length), UnicodeForms.Composed(move.Text("action"))),
                    Sightings(move.Required("next"))
                )
            )
                throw move.Wrong("repeats an earlier state and action");
        }

        return new(states, Sightings(belief.Required("start")), moves);
    }
}
