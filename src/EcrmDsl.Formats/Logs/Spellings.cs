using System.Text.RegularExpressions;
using EcrmDsl.Diagnostics;
using EcrmDsl.Formats.Tables;

namespace EcrmDsl.Formats.Logs;

/// <summary>A log has no sums that would show a misspelt label, so labels are held against each other.</summary>
internal static partial class Spellings
{
    private const int MostWarnings = 5;

    /// <summary>Each label, or the whole number among them that a column of floats spells as `3.0` or `3E+00`.</summary>
    public static string[] Plain(List<string> labels)
    {
        var all = labels.ToHashSet();
        string Whole(string label) =>
            label is not [not '0', .., '.' or ',', _, _, _]
            && label.AsSpan().ContainsAny(".,eE")
            && Labels.AsNumber(label.Replace(',', '.')) is { } number
            && Math.Abs(number) < 1e15
            && double.IsInteger(number)
            && all.Contains(Numbers.Whole((long)number))
                ? Numbers.Whole((long)number)
                : label;
        return [.. labels.Select(Whole)];
    }

    public static IEnumerable<Diagnostic> Warnings(string column, ICollection<string> labels) =>
        labels
            .GroupBy(Gist)
            .Where(alike => alike.Key != "" && alike.Count() > 1)
            .Select(alike => new Diagnostic(
                Severity.Warning,
                "W501",
                $"`{alike.First()}` and `{alike.Last()}` count as two different values of `{column}`",
                "if they are meant as one, spell them alike"
            ))
            .Concat(
                labels
                    .Where(label => label.ToUpperInvariant() is "NA" or "N/A" or "NAN" or "NULL" or "?")
                    .Select(label => new Diagnostic(
                        Severity.Warning,
                        "W531",
                        $"`{label}` counts as a value of `{column}` like any other",
                        $"if it marks a missing value, pass {Setting.Missing.To(label)}"
                    ))
            )
            .Take(MostWarnings);

    /// <summary>Without case, wide forms, markup, extra spaces and a closing point.</summary>
    private static string Gist(string label) =>
        string.Concat(
                Decoration().Replace(label, "").Select(c => c is >= '\uFF01' and <= '\uFF5E' ? (char)(c - 0xFEE0) : c)
            )
            .ToUpperInvariant();

    [GeneratedRegex(@"\e\[[0-9;]*m|</?[a-z]+>|&nbsp;|\*\*|[\s\p{Cf}]|\.$")]
    private static partial Regex Decoration();
}
