using System.Text.Json.Nodes;

namespace EcrmDsl.Tool.Answers;

/// <summary>Longs, doubles, bools, strings, and arrays and dictionaries of those, as JSON.</summary>
internal static class PlainJson
{
    public static JsonNode Of(object value) =>
        value switch
        {
            long whole => whole,
            double real => real,
            bool truth => truth,
            object[] items => new JsonArray([.. items.Select(Of)]),
            IReadOnlyDictionary<string, object> named => new JsonObject(
                named.Select(pair => KeyValuePair.Create(pair.Key, (JsonNode?)Of(pair.Value)))
            ),
            _ => (string)value,
        };
}
