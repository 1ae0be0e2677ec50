using System.Text.Json.Nodes;

namespace EcrmDsl.Tool.Answers;

/// <summary>The verdict on one property or assertion.</summary>
internal sealed record ClaimFields(
    string Name,
    string Claim,
    bool Holds,
    bool Proven,
    bool CanFail,
    string Summary,
    CounterexampleFields? Counterexample
)
{
    public static List<ClaimFields> Of(IEnumerable<Verdict> verdicts) =>
        [
            .. verdicts.Select(one => new ClaimFields(
                one.Name,
                one.Claim,
                one.Holds,
                one.Proven,
                one.CanFail,
                one.Summary,
                CounterexampleFields.Of(one.Counterexample)
            )),
        ];
}

internal sealed record CounterexampleFields(
    string Reason,
    JsonObject Parameters,
    JsonObject? State,
    string? Action,
    List<PathFields> Path,
    CounterexampleFields? Before
)
{
    public static CounterexampleFields? Of(Counterexample? found) =>
        found is null
            ? null
            : new(
                found.Reason,
                Named(found.Parameters),
                found.State is null ? null : Named(found.State),
                found.Action,
                [.. found.Path.Select(step => new PathFields(Named(step.State), step.Action))],
                Of(found.Before)
            );

    private static JsonObject Named(IReadOnlyDictionary<string, object> values) =>
        new(values.Select(pair => KeyValuePair.Create(pair.Key, Node(pair.Value))));

    private static JsonNode? Node(object value) =>
        value switch
        {
            long whole => whole,
            double real => real,
            bool truth => truth,
            object[] items => new JsonArray([.. items.Select(Node)]),
            _ => (JsonNode)(string)value,
        };
}

internal sealed record PathFields(JsonObject State, string? Action);
