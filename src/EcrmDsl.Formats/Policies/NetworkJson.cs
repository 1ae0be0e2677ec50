using System.Text.Json;
using EcrmDsl.Formats.Files;
using EcrmDsl.Learning;
using EcrmDsl.Measures.Step;
using EcrmDsl.Models;
using EcrmDsl.Policies;
using EcrmDsl.Rollouts;

namespace EcrmDsl.Formats.Policies;

/// <summary>The file of a learned policy. It names no state, so it also serves models that cannot be listed.</summary>
internal static class NetworkJson
{
    public const string Format = "ecrm-network";

    /// <summary>Version 2 adds the width and the time, and version 3 is a perceptron. A policy is written in the lowest version that holds it.</summary>
    private const int Version = 3;

    public static void Write(Stream stream, LearnedPolicy policy)
    {
        using var json = new Utf8JsonWriter(stream);
        json.WriteStartObject();
        json.WriteString("format", Format);
        var pair = policy.Networks as NetworkPair;
        var isPlain = pair?.First.HiddenUnits == LearnOptions.DefaultWidth && !policy.Encoder.AddsTime;
        json.WriteNumber(
            "version",
            isPlain ? 1
                : pair is null ? Version
                : 2
        );
        if (!isPlain && pair is not null)
            json.WriteNumber("width", pair.First.HiddenUnits);
        if (!isPlain)
            json.WriteBoolean("adds_time", policy.Encoder.AddsTime);

        json.WriteStartArray("variables");
        foreach (var variable in policy.Encoder.Variables)
        {
            json.WriteStartObject();
            json.WriteString("name", variable.Name);
            json.WriteNumber("low", variable.Low);
            json.WriteNumber("high", variable.High);
            json.WriteBoolean("whole", variable.IsWhole);
            if (variable.Labels is not null)
                json.WriteString("labels", variable.Labels);
            json.WriteEndObject();
        }

        json.WriteEndArray();
        if (pair is null)
            PerceptronJson.Write(json, (PerceptronPolicy)policy.Networks, policy.Encoder);
        else
            WritePair(json, pair, policy.Encoder);
        json.WriteEndObject();
    }

    private static void WritePair(Utf8JsonWriter json, NetworkPair pair, Encoder encoder)
    {
        json.WriteNumbers("thresholds", pair.Thresholds);
        json.WriteNumbers("first_hidden", pair.First.Hidden);
        json.WriteNumbers("later_hidden", pair.Later.Hidden);
        json.WriteStartArray("actions");
        foreach (var (action, name) in encoder.Actions.Index())
        {
            json.WriteStartObject();
            json.WriteString("name", name);
            foreach (var (field, network) in new[] { ("first", pair.First), ("later", pair.Later) })
                json.WriteNumbers(
                    field,
                    action < network.Heads.Count ? network.Heads[action] : new double[network.Rows * network.Width]
                );
            json.WriteEndObject();
        }

        json.WriteEndArray();
    }

    /// <summary>Reads a policy as rules for an explored model.</summary>
    public static Policy Read(JsonField root, string path, Mdp mdp, Work work) =>
        Read(root, path, MdpEnvironment.Observed(mdp.States.Variables)).Fitting(mdp, path).AsRules(mdp, work);

    /// <summary>Reads a policy for a model with these variables.</summary>
    public static LearnedPolicy Read(JsonField root, string path, IReadOnlyList<ObservedVariable>? expected)
    {
        root.Expect(Format, Version);
        var variables = root.Required("variables");
        var encoder = new Encoder(
            variables.Items().Select(Variable).ToList() is [_, ..] observed
                ? observed
                : throw variables.Wrong("is empty"),
            root.Optional("adds_time")?.Truth() ?? false
        );
        var width = root.Optional("width")?.Whole() ?? LearnOptions.DefaultWidth;
        if (width is < 1 or > LearnOptions.MostWidth)
            throw new JsonException($"`width` should be from 1 to {LearnOptions.MostWidth}");
        if (encoder.AddsTime && encoder.Variables[^1] is not { Low: 0, High: >= 1 and <= int.MaxValue, IsWhole: true })
            throw new JsonException("the last variable should be the time");
        if (expected is not null)
            PolicyCompatibility.Check(encoder, expected, path);
        if (root.Required("version").Whole() == Version)
            return new(encoder, PerceptronJson.Read(root, encoder));

        static double[] Sized(JsonField parent, string name, int length)
        {
            var numbers = parent.Numbers(name);
            return numbers.Length == length
                ? numbers
                : throw parent.Required(name).Wrong($"should have {length} numbers");
        }

        var thresholds =
            root.Numbers("thresholds") is [_, ..] listed && listed.SequenceEqual(Thresholds.Ordered(listed))
                ? listed
                : throw new JsonException("the thresholds must ascend");
        Network Layers(string name, int contexts) =>
            new(encoder.Size, contexts, thresholds.Length, Sized(root, name, encoder.Size * width));
        var first = Layers("first_hidden", 1);
        var later = Layers("later_hidden", thresholds.Length);
        foreach (var action in root.Required("actions").Items())
        {
            if (encoder.Action(action.Text("name")) != first.Heads.Count)
                throw new JsonException($"the action `{action.Text("name")}` is listed twice");
            first.Heads.Add(Sized(action, "first", first.Rows * first.Width));
            later.Heads.Add(Sized(action, "later", later.Rows * later.Width));
        }

        return new(encoder, new NetworkPair(thresholds, first, later));
    }

    private static ObservedVariable Variable(JsonField entry)
    {
        var variable = new ObservedVariable(
            entry.Text("name"),
            entry.Required("low").Finite(),
            entry.Required("high").Finite(),
            entry.Required("whole").Truth()
        )
        {
            Labels = entry.Optional("labels")?.Text(),
        };
        return variable.HasFiniteRange ? variable : throw entry.Wrong("needs a finite range from `low` up to `high`");
    }
}
