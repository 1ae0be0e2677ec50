using System.Text.Json.Nodes;
using EcrmDsl.Formats.Policies;

namespace EcrmDsl.Native;

/// <summary>What the caller needs to give an action's arguments by their names.</summary>
internal static class ActionArguments
{
    public static JsonObject? Json(IReadOnlyDictionary<string, string[]>? names) =>
        names is null ? null : new(names.Select(pair => KeyValuePair.Create(pair.Key, (JsonNode?)Listed(pair.Value))));

    /// <summary>Those of the `names` that can be added to a policy's `columns` without changing how it is read.</summary>
    public static JsonArray FreeColumns(JsonNode request)
    {
        List<string> Texts(string field) => [.. request[field]!.AsArray().Select(text => text!.GetValue<string>())];
        var columns = Texts("columns");
        return Listed(Texts("names").Where(name => PolicyCsvReader.IsNote(name, columns)));
    }

    private static JsonArray Listed(IEnumerable<string> texts) => new([.. texts.Select(text => (JsonNode)text)]);
}
