using System.CommandLine;
using System.Text.Json.Nodes;
using EcrmDsl.Diagnostics;
using EcrmDsl.Tool.Calls;

namespace EcrmDsl.Native;

/// <summary>Python's keywords as a command's options. A value comes as true or false, as a text, or as a list of texts.</summary>
internal static class Keywords
{
    private static readonly Lazy<Command> OfModel = new(() =>
    {
        using var building = CommandParser.Gate.EnterScope();
        var command = new Command("load");
        ModelFlags.Settings.ToList().ForEach(command.Add);
        return command;
    });

    public static ModelSettings Settings(JsonObject keywords, ModelSettings before) =>
        keywords.Count == 0 ? before : ModelFlags.Read(Parse(OfModel.Value, keywords), before);

    public static ParseResult Parse(Command command, JsonObject keywords)
    {
        var options = command.Options.Where(option => option.Name is not ("--json" or "--help")).ToList();
        List<string> arguments =
        [
            .. keywords.SelectMany(pair =>
                Arguments(
                    options.Find(option => NameOf(option) == pair.Key || option.Name.AsSpan(2).SequenceEqual(pair.Key))
                        ?? throw Unknown(pair.Key, command, options),
                    pair.Value!
                )
            ),
        ];
        ParseResult parsed;
        lock (CommandParser.Gate)
            parsed = command.Parse(arguments, new() { ResponseFileTokenReplacer = null, EnablePosixBundling = false });
        return parsed.Errors is [var first, ..] ? throw new WrongCallException(first.Message.TrimEnd('.')) : parsed;
    }

    private static string NameOf(Option option) => KeywordDialect.Keyword(option.Name[2..]);

    private static IEnumerable<string> Arguments(Option option, JsonNode value) =>
        value switch
        {
            JsonValue single when single.TryGetValue<bool>(out var isOn) => option.Arity.MinimumNumberOfValues > 0
                ? throw new WrongCallException($"`{NameOf(option)}` needs a value, not True or False")
            : isOn ? [option.Name]
            : [],
            _ when option.ValueType == typeof(bool) => throw new WrongCallException(
                $"`{NameOf(option)}` is True or False"
            ),
            JsonArray items when option.ValueType == typeof(string[]) => items.SelectMany(item =>
                Pair(option, $"{item}")
            ),
            JsonArray items => Pair(option, string.Join(',', items)),
            _ => Pair(option, $"{value}"),
        };

    /// <summary>Joined, a value that looks like an option is not taken for one.</summary>
    private static string[] Pair(Option option, string value) =>
        value.StartsWith('-') ? [$"{option.Name}={value}"] : [option.Name, value];

    private static WrongCallException Unknown(string keyword, Command command, List<Option> options) =>
        new(
            $"`{keyword}` is not an option {(command == OfModel.Value ? "of a model" : $"of `{command.Name}`")}",
            Spelling.Nearest(keyword, options.Select(NameOf)) is { } nearest
                ? $"did you mean `{nearest}`?"
                : "its options are " + string.Join(", ", options.Select(NameOf))
        );
}
