using System.Text.Json.Nodes;
using EcrmDsl.Formats.Tables;

namespace EcrmDsl.Native;

/// <summary>Which columns of a frame hold states and actions, so that the caller can give their labels back as its own values.</summary>
internal static class LabelColumns
{
    /// <summary>The request holds the frame's header. A state that is made of several columns has none here.</summary>
    public static JsonObject Of(JsonNode request)
    {
        var settings = Keywords.Settings(request["options"]!.AsObject(), new() { Held = CallerData.Of(request) });
        var given = TableColumns.Given(settings.ColumnNames);
        return Table.Read(request.Text("name")!, TableColumns.Wanted(settings.ColumnNames), settings, [], table =>
        {
            int Find(string role) =>
                given.TryGetValue(role, out var name) ? table.Find(name) : TableColumns.Find(table, given, role);
            List<int> states = [Find("state")];
            if (states[0] >= 0)
            {
                var name = table.Header.Names[states[0]];
                states.AddRange(table.Find("next_" + name, name + "_next"), Find("next"));
            }

            return new JsonObject { ["states"] = Listed(states), ["actions"] = Listed([Find("action")]) };
        });
    }

    private static JsonArray Listed(List<int> columns) =>
        new([.. columns.Where(column => column >= 0).Distinct().Select(column => (JsonNode)column)]);
}
