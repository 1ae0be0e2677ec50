using System.CommandLine;
using EcrmDsl.Diagnostics;
using EcrmDsl.Queries;

namespace EcrmDsl.Tool.Calls;

/// <summary>Makes options. Numbers are parsed here, because the usual parser would read `0,5` as 5.</summary>
internal static class Flags
{
    public static Option<bool> Switch(string name, string description) => new(name) { Description = description };

    public static Option<string?> Text(string name, string value, string description) =>
        new(name) { HelpName = value, Description = description };

    public static Option<string[]> Repeated(string name, string value, string description) =>
        new(name) { HelpName = value, Description = description };

    public static Option<string?> Either(string name, string one, string other, string description) =>
        Parsed(name, $"{one}|{other}", description, $"`{one}` or `{other}`", text =>
            text == one || text == other ? text : null
        );

    public static Option<double?> Real(string name, string value, string description) =>
        Parsed(name, value, description, SettingText.NumberNeeded, SettingText.Amount);

    public static Option<int?> Whole(
        string name,
        string value,
        string description,
        int least = 0,
        int most = int.MaxValue
    ) =>
        Parsed(name, value, description, $"a whole number from {least} to {Numbers.Grouped(most)}", text =>
            SettingText.Number(text) is { } number && double.IsInteger(number) && number >= least && number <= most
                ? (int?)number
                : null
        );

    public static Option<T?> Parsed<T>(
        string name,
        string value,
        string description,
        string need,
        Func<string, T?> parse
    ) =>
        new(name)
        {
            HelpName = value,
            Description = description,
            Arity = ArgumentArity.ExactlyOne,
            CustomParser = result =>
            {
                var parsed = parse(result.Tokens[0].Value);
                if (parsed is null)
                    result.AddError($"{new Setting(name[2..])} needs {need}, but got `{result.Tokens[0].Value}`");
                return parsed;
            },
        };
}
