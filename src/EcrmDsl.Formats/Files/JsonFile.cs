using System.Text.Json;
using EcrmDsl.Sources;

namespace EcrmDsl.Formats.Files;

/// <summary>Reads one of our own JSON formats. Whatever is missing or of the wrong kind becomes a diagnostic.</summary>
internal static class JsonFile
{
    public static T Read<T>(string path, ModelSettings settings, List<Diagnostic> notices, Func<JsonField, T> read)
    {
        var held = (settings.HeldAt(path) as HeldText)?.Text;
        var options = new JsonDocumentOptions
        {
            AllowTrailingCommas = true,
            CommentHandling = JsonCommentHandling.Skip,
        };
        try
        {
            if (held is null && settings.Encoding is null && LongJson.Read(path, options) is { } large)
                return read(large);
            var text = held ?? InputFile.ReadText(path, settings.Encoding, notices, open => open().ReadToEnd());
            if (string.IsNullOrWhiteSpace(text))
                throw new EcrmException(Diagnostic.Error("E603", "the policy file is empty").In(path));
            using var document = JsonDocument.Parse(text, options);
            return read(new(document.RootElement));
        }
        catch (JsonException error) when (error.LineNumber is { } line)
        {
            throw new EcrmException(
                Diagnostic
                    .Error("E603", "the file is not valid JSON", error.Message.Split(" LineNumber")[0])
                    .At(path, (int)line + 1)
            );
        }
        catch (Exception error) when (error is JsonException or InvalidOperationException or FormatException)
        {
            throw new EcrmException(
                Diagnostic.Error("E603", $"`{path}` is not a policy file as `ecrm` writes them", error.Message).In(path)
            );
        }
    }

    public static void WriteNumbers(this Utf8JsonWriter json, string name, ReadOnlySpan<double> numbers)
    {
        json.WriteStartArray(name);
        foreach (var number in numbers)
            json.WriteNumberValue(number);
        json.WriteEndArray();
    }

    /// <summary>Checks that the file is of this format, in a version that this release knows.</summary>
    public static void Expect(this JsonField root, string format, int newest)
    {
        if (root.Text("format") != format)
            throw new JsonException($"its format is `{root.Text("format")}`, not `{format}`");
        var version = root.Required("version").Whole();
        if (version < 1 || version > newest)
            throw new JsonException(
                $"its format version is {version}, and this release reads up to {newest}: upgrade ecrm"
            );
    }
}
