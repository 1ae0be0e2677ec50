using System.Globalization;
using System.Text.RegularExpressions;
using EcrmDsl.Sources;

namespace EcrmDsl.Formats.Logs;

/// <summary>Times that differ only in one whole number, such as `week 1` and `week 12`, or `T-3` and `T+1`.</summary>
internal static partial class CountedLabels
{
    public static List<TimeReading> Readings(List<string> texts)
    {
        var labels = texts.ConvertAll(text => Label().Match(text));
        if (!labels.TrueForAll(label => label.Success) || labels.DistinctBy(Wording).Count() > 1)
            return [];
        TimeReading Reading(string description, bool isSigned, string? format = null) =>
            new(description, TimeScale.Numbers, [.. labels.Select(label => Number(label, isSigned))], format);

        // The hyphen of `week-3` is a sign if other labels lack it, or if a space or nothing comes before it.
        var before = labels[0].Groups["before"].Value;
        var hyphenIsSign =
            labels.Exists(label => label.Groups["sign"].Value != "-")
            || (
                labels[0].Groups["gap"].Length == 0
                    ? before is not [.., var last] || !char.IsLetter(last)
                    : before == ""
            );
        if (hyphenIsSign)
            return
            [
                labels.Exists(label => Number(label, isSigned: true) < 0)
                    ? Reading("labels that count from below zero", isSigned: true)
                    : Reading("numbered labels", isSigned: true),
            ];
        return
        [
            Reading("numbered labels whose hyphen is no minus sign", isSigned: false, TimeFormats.Unsigned),
            Reading("labels that count from below zero", isSigned: true, TimeFormats.Signed) with
            {
                IsUnusual = before.Trim().Length > 1,
            },
        ];
    }

    private static double Number(Match label, bool isSigned)
    {
        var size = double.Parse(label.Groups["number"].ValueSpan, CultureInfo.InvariantCulture);
        var countsBack = Backwards().IsMatch($"{label.Groups["before"]} {label.Groups["after"]}");
        return countsBack || (isSigned && label.Groups["sign"].Value == "-") ? -size : size;
    }

    /// <summary>What all labels must share: their words, without those of direction and without plurals.</summary>
    private static string Wording(Match label)
    {
        var words = $"{label.Groups["before"]} {label.Groups["after"]}";
        return Inflections().Replace(Backwards().Replace(words, ""), "").ToUpperInvariant();
    }

    [GeneratedRegex(
        @"^(?<before>[^0-9]*?)(?:(?<sign>[-+])(?<gap>\s*))?(?<number>[0-9]{1,9})(?:(?:st|nd|rd|th)\b)?(?<after>[^0-9]*)$"
    )]
    private static partial Regex Label();

    [GeneratedRegex(
        @"(?<![a-z])(?:ago|before|prior|earlier|pre|minus|left|remaining|to go|BCE?|BP)(?![a-z])",
        RegexOptions.IgnoreCase
    )]
    private static partial Regex Backwards();

    [GeneratedRegex(@"(?<![a-z])(?:after|later|post|plus|AD|CE)(?![a-z])|(?<=[a-z]{2})s\b|\s", RegexOptions.IgnoreCase)]
    private static partial Regex Inflections();
}
