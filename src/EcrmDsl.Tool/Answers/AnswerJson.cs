using System.Text.Json;
using System.Text.Json.Nodes;
using System.Text.Json.Serialization;
using EcrmDsl.Formats.Policies;
using EcrmDsl.Policies;
using EcrmDsl.Queries;

namespace EcrmDsl.Tool.Answers;

/// <summary>Generates the JSON of an answer. A field that is null is left out, and a number that is not finite is written as null.</summary>
internal static class AnswerJson
{
    public static JsonObject Of(Answer answer)
    {
        var subject = answer.Subject;
        var json = new JsonObject();
        if (subject is not null)
            json["sense"] = subject.Sense == Sense.Reward ? "reward" : "cost";
        AddFindings(json, answer);
        if (subject?.Objective is { } objective)
        {
            foreach (var (part, value) in Question.Of(objective).Given())
                json.TryAdd(part.Name, QuestionPart.Json(value));
        }

        if (subject is { Mdp: not null } or { Fleet: not null })
        {
            Add(json, subject.Fleet is { } fleet ? FleetSizeFields.Of(fleet) : SizeFields.Of(subject.Mdp!));
            json["seconds"] = Fields(subject.Clock());
        }

        return json;
    }

    /// <summary>Without the fields about the model, for an answer that is a part of another.</summary>
    public static JsonObject Part(Answer answer)
    {
        var json = new JsonObject();
        AddFindings(json, answer);
        return json;
    }

    /// <summary>A policy as its file would hold it.</summary>
    public static JsonNode Saved(Policy policy, Objective objective)
    {
        using var bytes = new MemoryStream();
        PolicyJson.Write(bytes, policy, objective, null, Work.Default);
        bytes.Position = 0;
        return JsonNode.Parse(bytes)!;
    }

    private static void AddFindings(JsonObject json, Answer answer)
    {
        Add(json, answer);
        foreach (var fields in answer.SharedFields)
            Add(json, fields);
        foreach (var fields in answer.Subject is { Explains: true } ? answer.Explanations : [])
            Add(json, fields);
    }

    private static void Add(JsonObject json, object? fields)
    {
        if (fields is null)
            return;
        var own = Fields(fields);
        var moved = own.ToList();
        own.Clear();
        foreach (var (name, value) in moved)
            json[name] = value;
    }

    private static JsonObject Fields(object fields) =>
        JsonSerializer.SerializeToNode(fields, fields.GetType(), AnswerTypes.Default)!.AsObject();
}

internal sealed class FiniteOrNull : JsonConverter<double>
{
    public override double Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options) =>
        throw new NotSupportedException("An answer is only written.");

    public override void Write(Utf8JsonWriter writer, double value, JsonSerializerOptions options)
    {
        if (double.IsFinite(value))
            writer.WriteNumberValue(value);
        else
            writer.WriteNullValue();
    }
}
