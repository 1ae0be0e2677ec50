using System.CommandLine;
using EcrmDsl.Diagnostics;
using EcrmDsl.Tool.Terminals;

namespace EcrmDsl.Tool.Calls;

internal static class CommandParser
{
    /// <summary>Commands share their options, which are not safe for threads. Hold this to build or to parse one.</summary>
    public static Lock Gate { get; } = new();

    /// <summary>Parses and runs. A call that does not parse is reported like any other fault.</summary>
    public static int Invoke(
        Command root,
        IReadOnlyList<string> arguments,
        Terminal terminal,
        Func<string, string> helpFor,
        Func<ParseResult, int> run
    )
    {
        ParseResult parsed;
        lock (Gate)
            parsed = root.Parse(arguments, new() { ResponseFileTokenReplacer = null, EnablePosixBundling = false });
        if (parsed.Errors.Count == 0)
            return parsed.Action is null
                ? run(parsed)
                : parsed.Invoke(new() { Output = terminal.Out, Error = terminal.Error });

        var command = parsed.CommandResult.Command;
        var unknown = arguments
            .Select(word => word.Split('=')[0])
            .FirstOrDefault(word => word is ['-', '-', _, ..] && command.Options.All(option => option.Name != word));
        var stray = unknown ?? (parsed.UnmatchedTokens is [var first, ..] ? first : null);
        var nearest = stray is null ? null : Spelling.Nearest(stray, command.Children.Select(child => child.Name));
        nearest ??=
            command.Subcommands.Count > 0 && File.Exists(stray) ? $"ecrm solve {stray}"
            : stray == "--policy" ? command.Options.FirstOrDefault(option => option.Name == "--from")?.Name
            : null;
        var message = stray is null
            ? parsed.Errors[0].Message.TrimEnd('.')
            : $"`{stray}` is not {(unknown is not null ? "an option here" : command.Subcommands.Count > 0 ? "a command" : "expected here")}";
        return Runner.Run(terminal, arguments.Contains(ModelFlags.Json.Name), null, (_, _) =>
            throw new WrongCallException(
                message,
                [.. nearest is null ? [] : new[] { $"did you mean `{nearest}`?" }, helpFor(command.Name)]
            )
        );
    }
}
