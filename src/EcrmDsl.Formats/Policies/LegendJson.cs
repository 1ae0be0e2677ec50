using System.Text.Json;
using EcrmDsl.Diagnostics;
using EcrmDsl.Formats.Files;
using EcrmDsl.Models;

namespace EcrmDsl.Formats.Policies;

/// <summary>The two optional fields in which any policy's file holds its <see cref="Legend"/>. No rule depends on them, so they need no new version.</summary>
internal static class LegendJson
{
    public const string Grids = "grids";
    public const string Arguments = "arguments";

    public static void Write(Utf8JsonWriter json, Legend legend)
    {
        if (legend.Grids is not null)
        {
            json.WriteStartArray(Grids);
            foreach (var (variable, points) in legend.Grids)
            {
                json.WriteStartObject();
                json.WriteString("variable", variable);
                json.WritePropertyName("points");
                json.WriteRawValue($"[{string.Join(", ", points.Select(Numbers.Exact))}]");
                json.WriteEndObject();
            }

            json.WriteEndArray();
        }

        if (legend.Arguments.Count == 0)
            return;
        json.WriteStartArray(Arguments);
        foreach (var (action, names) in legend.Arguments)
        {
            json.WriteStartObject();
            json.WriteString("of", action);
            json.WriteStartArray("names");
            foreach (var name in names)
                json.WriteStringValue(name);
            json.WriteEndArray();
            json.WriteEndObject();
        }

        json.WriteEndArray();
    }

    public static Legend Read(JsonField owner)
    {
        var arguments = new Dictionary<string, string[]>();
        foreach (var action in owner.Optional(Arguments)?.Items() ?? [])
            arguments[action.Text("of")] = Array.ConvertAll(action.Required("names").Items(), name => name.Text());
        if (owner.Optional(Grids) is not { } listed)
            return new(null, arguments);
        var grids = new Dictionary<string, double[]>();
        foreach (var grid in listed.Items())
        {
            var points = grid.Numbers("points");
            if (points.Length == 0 || points.Zip(points.Skip(1)).Any(pair => pair.First >= pair.Second))
                throw grid.Required("points").Wrong("is empty, or does not ascend");
            grids[grid.Text("variable")] = points;
        }

        return new(grids, arguments);
    }
}
