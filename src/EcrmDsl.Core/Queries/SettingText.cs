using System.Globalization;
using EcrmDsl.Diagnostics;

namespace EcrmDsl.Queries;

/// <summary>Reads settings as people type them, the same in every locale.</summary>
internal static class SettingText
{
    public const string NumberNeeded = "a number, such as 0.25";

    public static double? Number(string text) =>
        double.TryParse(text.Replace('\u2212', '-'), NumberStyles.Float, CultureInfo.InvariantCulture, out var value)
        && double.IsFinite(value)
            ? value
            : null;

    /// <summary>A number, also as a fraction or a percentage: `1/1.03`, `97%`.</summary>
    public static double? Amount(string text) =>
        (
            text.Trim().Split('/') switch
            {
                [[.. var share, '%']] => Number(share + "e-2") ?? Number(share) / 100,
                [var above, var below] => Number(above) / Number(below),
                _ => Number(text),
            }
        )
            is { } value
        && double.IsFinite(value)
            ? value
            : null;

    /// <summary>Splits NAME=VALUE.</summary>
    public static (string Name, string Value) Pair(Setting setting, string text, string example) =>
        Pair(setting.ToString(), text, setting.To(example));

    /// <summary>The same, where the subject is no setting.</summary>
    public static (string Name, string Value) Pair(string subject, string text, string example) =>
        text.Split('=', 2, StringSplitOptions.TrimEntries) is [{ Length: > 0 } name, { Length: > 0 } value]
            ? (UnicodeForms.Composed(name), value)
            : throw EcrmException.WrongCall($"{subject} needs NAME=VALUE, but got `{text}`", $"for example: {example}");
}
