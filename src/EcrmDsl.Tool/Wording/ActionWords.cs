using System.Text;
using System.Text.RegularExpressions;
using EcrmDsl.Models;

namespace EcrmDsl.Tool.Wording;

/// <summary>Actions with the names of their arguments, for a reader who has not seen the model.</summary>
internal static partial class ActionWords
{
    /// <summary>Turns each `order(5)` in a text into `order(units=5)`.</summary>
    public static string Named(Mdp mdp, string text) =>
        mdp.Process.ArgumentNames.Count == 0
            ? text
            : Call()
                .Replace(text, call =>
                {
                    if (!mdp.Process.ArgumentNames.TryGetValue(call.Groups[1].Value, out var names))
                        return call.Value;
                    var values = Arguments(call.Groups[2].Value);
                    return values.Count == names.Length
                        ? $"{call.Groups[1].Value}({string.Join(", ", names.Zip(values, (name, value) => $"{name}={value}"))})"
                        : call.Value;
                });

    /// <summary>An action with only the names, as in `order(units)`.</summary>
    public static string Signature(Mdp mdp, string action) =>
        $"{action}({(mdp.Process.ArgumentNames.TryGetValue(action, out var names) ? string.Join(", ", names) : "...")})";

    /// <summary>A list keeps its commas.</summary>
    private static List<string> Arguments(string text)
    {
        var parts = new List<StringBuilder> { new() };
        var depth = 0;
        foreach (var letter in text)
        {
            depth +=
                letter == '[' ? 1
                : letter == ']' ? -1
                : 0;
            if (letter == ',' && depth == 0)
                parts.Add(new());
            else
                parts[^1].Append(letter);
        }

        return parts.ConvertAll(part => part.ToString().Trim());
    }

    [GeneratedRegex(@"(\w+)\(([^()]*)\)")]
    private static partial Regex Call();
}
