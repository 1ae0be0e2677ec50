using System.Net;
using System.Text.RegularExpressions;
using EcrmDsl.Diagnostics;

namespace EcrmDsl.Tool.Renderers;

/// <summary>Text and tables as HTML. All text is escaped here, so a model's names stay text.</summary>
internal static partial class Markup
{
    /// <summary>A cell of up to this many letters stays on one line; tables.js has the same number.</summary>
    private const int ShortCell = 20;

    /// <summary>The letters that fit across a phone.</summary>
    private const int Narrow = 44;

    public static string Text(string text) => WebUtility.HtmlEncode(Printable.Of(text));

    public static string Lines(string text) => string.Join('\n', text.Split('\n').Select(Text));

    /// <summary>Backticks mark code, as on the screens, and so does an option's name.</summary>
    public static string Prose(string text)
    {
        var parts = Text(text).Split('`');
        return parts.Length % 2 == 1
            ? string.Concat(
                parts.Select(
                    (part, i) =>
                        i % 2 == 1 ? $"<code>{part}</code>" : Option().Replace(part, "<code class=\"short\">$0</code>")
                )
            )
            : Text(text);
    }

    /// <summary>A table that a phone has no room for is marked, so that each row becomes a block there and no number is cut.</summary>
    public static string Table(string[]? header, IReadOnlyList<string[]> rows)
    {
        var names = header ?? [.. Enumerable.Repeat("", rows.Max(row => row.Length))];
        int Letters(string name, int column) =>
            rows.Select(row => Math.Min(row.ElementAtOrDefault(column)?.Length ?? 0, ShortCell))
                .Concat(name.Split(' ').Select(word => word.Length + 1))
                .Max();
        string Cell(string text, int column) =>
            $"<td data-name=\"{Text(names[column])}\"{(text.Length <= ShortCell && !text.Contains('\n', StringComparison.Ordinal) ? " class=\"short\"" : "")}>{Lines(text)}</td>";

        var isWide = header is not null && names.Select((name, column) => 2 + Letters(name, column)).Sum() > Narrow;
        var head = header is null
            ? ""
            : $"<thead><tr>{string.Concat(header.Select(name => $"<th>{Text(name)}</th>"))}</tr></thead>";
        return $"<div class=\"rows{(isWide ? " wide" : "")}\" tabindex=\"0\"><table>{head}"
            + $"<tbody>{string.Concat(rows.Select(row => $"<tr>{string.Concat(row.Select(Cell))}</tr>"))}</tbody></table></div>\n";
    }

    [GeneratedRegex(@"(?<= )--[a-z][a-z-]*")]
    private static partial Regex Option();
}
