using System.Text.Json;
using EcrmDsl.Diagnostics;

namespace EcrmDsl.Formats.Files;

/// <summary>A JSON value that knows its place, such as <c>states[3].decisions</c>, so that an error can name it.</summary>
internal sealed class JsonField(JsonElement value, JsonField? parent = null, string? key = null, int index = 0)
{
    private string Path =>
        parent is null ? ""
        : key is null ? $"{parent.Path}[{index}]"
        : parent.Inner(key);

    /// <summary>If set, the items of its one long list, which it otherwise holds as an empty one.</summary>
    public IEnumerable<JsonElement>? LongList { private get; init; }

    public JsonField? Optional(string name) =>
        Being(JsonValueKind.Object, "an object").TryGetProperty(name, out var field)
        && field.ValueKind != JsonValueKind.Null
            ? new(field, this, name)
            : null;

    /// <summary>Refuses a field that is there twice, or that looks like a slip for one that is absent. Gives the other unknown ones.</summary>
    public IReadOnlyList<string> Strangers(params string[] known)
    {
        var seen = 0UL;
        List<string>? strangers = null;
        foreach (var field in Being(JsonValueKind.Object, "an object").EnumerateObject())
        {
            var name = field.Name;
            var place = Array.IndexOf(known, name);
            if (place >= 0 && (seen >> place & 1) == 1)
                throw new JsonException($"the field `{Inner(name)}` is there twice");
            if (place >= 0)
                seen |= 1UL << place;
            else
                (strangers ??= []).Add(
                    Spelling.Nearest(name, known.Where(one => Optional(one) is null)) is { } meant
                        ? throw new JsonException($"the field `{Inner(meant)}` is missing; is `{name}` a slip for it?")
                        : Inner(name)
                );
        }

        return strangers ?? (IReadOnlyList<string>)[];
    }

    public JsonField Required(string name) =>
        Optional(name) ?? throw new JsonException($"the field `{Inner(name)}` is missing");

    public JsonField[] Items()
    {
        var items = new JsonField[Being(JsonValueKind.Array, "a list").GetArrayLength()];
        var place = 0;
        foreach (var item in value.EnumerateArray())
            items[place] = new(item, this, null, place++);
        return items;
    }

    /// <summary>The items of a list that may be too long to hold.</summary>
    public IEnumerable<JsonField> Each(string name)
    {
        var list = Required(name);
        return LongList?.Select((item, place) => new JsonField(item, list, null, place)) ?? list.Items();
    }

    public string Text() => Being(JsonValueKind.String, "text").GetString()!;

    /// <summary>A number or a text, as it would be typed.</summary>
    public string Written => value.ToString();

    public string Text(string name) => Required(name).Text();

    public bool Truth() =>
        value.ValueKind == JsonValueKind.True || Being(JsonValueKind.False, "true or false").GetBoolean();

    public double Finite()
    {
        var number = Being(JsonValueKind.Number, "a number").GetDouble();
        return double.IsFinite(number) ? number : throw Wrong("is too large");
    }

    /// <summary>Takes 2.0 too, which is how many programs write 2.</summary>
    public int Whole()
    {
        var number = Finite();
        return !double.IsInteger(number) ? throw Unlike("a whole number")
            : number is < int.MinValue or > int.MaxValue ? throw Wrong("is too large")
            : (int)number;
    }

    public double[] Numbers(string name) => [.. Required(name).Items().Select(item => item.Finite())];

    public JsonException Wrong(string fault) => new($"{(parent is null ? "the file" : $"`{Path}`")} {fault}");

    private string Inner(string name) => parent is null ? name : $"{Path}.{name}";

    private JsonElement Being(JsonValueKind kind, string wanted) =>
        value.ValueKind == kind ? value : throw Unlike(wanted);

    private JsonException Unlike(string wanted) =>
        Wrong(
            $"should be {wanted}, but is "
                + value.ValueKind switch
                {
                    JsonValueKind.Object => "an object",
                    JsonValueKind.Array => "a list",
                    JsonValueKind.String => "text",
                    _ => value.GetRawText(),
                }
        );
}
