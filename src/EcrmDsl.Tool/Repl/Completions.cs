using EcrmDsl.Language;
using EcrmDsl.Language.Interactive;
using EcrmDsl.Language.Prism;
using EcrmDsl.Queries;
using EcrmDsl.Tool.Calls;
using EcrmDsl.Tool.Commands;

namespace EcrmDsl.Tool.Repl;

/// <summary>What Tab offers: commands, their options, paths and the model's own names.</summary>
internal static class Completions
{
    /// <summary>Where the word before the cursor starts, and what it could become.</summary>
    public static (int Start, IReadOnlyList<string> Words) At(Session session, string text, int cursor)
    {
        var before = text[..cursor];
        var isCommand = before.StartsWith(':');
        var start =
            cursor
            - before
                .Reverse()
                .TakeWhile(c => isCommand ? c is not (' ' or ',' or '=') : c == '_' || char.IsLetterOrDigit(c))
                .Count();
        var word = before[start..];
        string[] Own(string kind) => session.IsText ? session.Workspace.NamesOf(kind) : [];
        var names = session.IsText ? session.Workspace.Names : [];
        IEnumerable<string> OfClaims() =>
            names
                .Concat(session.IsText ? session.Workspace.Tracked : [])
                .Concat(Workspace.ClaimWords.Concat(Workspace.Builtins).Select(known => known.Item1));
        var name = isCommand ? before[1..].Split(' ')[0] : null;

        var candidates = name switch
        {
            null
            or "set"
            or "drop" when before[..start].TrimStart().Split(' ', '=') is ["require", _, ..] or [_, "require", _, ..] =>
                names
                    .Concat(session.IsText ? session.Workspace.Tracked : [])
                    .Concat(Workspace.RequirementWords.Concat(Workspace.Builtins).Select(known => known.Item1)),
            "verify" or "at" or "states" when start > 0 && !word.StartsWith('-') => OfClaims(),
            null when before.TrimStart().StartsWith("property ", StringComparison.Ordinal) => OfClaims(),
            null => names.Concat(Workspace.Keywords).Concat(Workspace.Builtins.Select(builtin => builtin.Item1)),
            _ when start == 0 => Interpreter.CommandNames.Select(command => $":{command} "),
            _ when word.StartsWith('-') => ModelCommands
                .All.FirstOrDefault(command => command.Name == name)
                ?.InRepl.Options.Select(option => option.Name + " ")
                ?? [],
            "set" => Settable(session, before[..start], names, Own("state")),
            _ when before[start - 1] == '=' => names,
            "step" => Own("state").Select(variable => variable + "=").Concat(names.Except(Own("state"))),
            "value" or "why" => Own("state").Append("time").Select(variable => variable + "="),
            "show" or "drop" => names.Append("require"),
            "help" => Interpreter.CommandNames,
            "evaluate" or "simulate" => Own("policy").Concat(Paths(word)),
            "load" when word.Contains(':', StringComparison.Ordinal) => Examples.Names,
            "load" => Paths(word)
                .Where(path =>
                    path.EndsWith('/')
                    || !FileSource.HoldsText(path)
                    || path.EndsWith(".ecrm", StringComparison.OrdinalIgnoreCase)
                ),
            _ => Paths(word),
        };
        return (
            start,
            [
                .. candidates
                    .Where(candidate => candidate.StartsWith(word, StringComparison.Ordinal))
                    .Distinct()
                    .Order(StringComparer.Ordinal),
            ]
        );
    }

    /// <summary>After `:set`, what can be set; after one of those and `=`, what it can be set to.</summary>
    private static IEnumerable<string> Settable(Session session, string before, string[] names, string[] variables)
    {
        var parameters = session.Parameters();
        var parts = before.Split(' ', ',', '=');
        if (parts.Contains("start") && !parameters.Contains("start"))
            return before.EndsWith('=') && parts[^2] != "start" ? [] : variables.Select(variable => variable + "=");
        if (!before.EndsWith('='))
            return parameters
                .Concat(ReplCommands.SettingNames)
                .Concat(PrismFile.Reads(session.Name) ? ["property"] : [])
                .Select(name => name + "=");
        return parameters.Contains(parts[^2])
                ? names
                    .Except(variables)
                    .Except(
                        session.IsText
                            ? session.Workspace.NamesOf("policy").Concat(session.Workspace.NamesOf("action"))
                            : []
                    )
            : parts[^2] == "measure" ? MeasureRules.Names
            : parts[^2] == "horizon" ? ["average", "infinite"]
            : [];
    }

    private static IEnumerable<string> Paths(string word)
    {
        var folder = word[..(word.AsSpan().LastIndexOfAny('/', Path.DirectorySeparatorChar) + 1)];
        return !Directory.Exists(folder + ".")
            ? []
            : new DirectoryInfo(folder + ".")
                .EnumerateFileSystemInfos("*", new EnumerationOptions())
                .Select(entry => folder + entry.Name + (entry is DirectoryInfo ? "/" : ""));
    }
}
