using System.Net;
using System.Text;
using EcrmDsl.Diagnostics;
using EcrmDsl.Tool.Screens;

namespace EcrmDsl.Native;

/// <summary>A screen for a notebook. It takes its fonts and colours from the page around it.</summary>
internal sealed class HtmlScreen() : Screen(false)
{
    private readonly StringBuilder html = new();

    /// <summary>A line that is set by hand, as in a plot, keeps its columns.</summary>
    public override void Code(string line) =>
        html.Append(
            line == "" ? "<div style=\"height:.6em\"></div>"
            : line.Contains("  ", StringComparison.Ordinal)
                ? $"<div style=\"white-space:pre;font-family:monospace\">{Escaped(line)}</div>"
            : $"<div>{Prose(line)}</div>"
        );

    public override void Heading(string line) => html.Append("<div><b>").Append(Prose(line)).Append("</b></div>");

    public override void Paragraph(string words, string indent = "") =>
        html.Append(indent == "" ? "<div>" : "<div style=\"margin-left:.5em\">").Append(Prose(words)).Append("</div>");

    public override void Table(
        IEnumerable<string[]> rows,
        string alignment = "",
        int boldColumn = -1,
        bool startsWithHeading = false
    )
    {
        var lines = rows.Select(
                (row, i) =>
                    string.Concat(
                        row.Select(
                            (cell, column) =>
                                $"<td style=\"text-align:{(alignment.ElementAtOrDefault(column) == 'r' ? "right" : "left")};padding:.1em .5em;{Setting(cell)}"
                                + $"{((startsWithHeading && i == 0) || column == boldColumn ? ";font-weight:bold" : "")}\">{Prose(cell)}</td>"
                        )
                    )
            )
            .ToList();
        if (lines.Count > 0)
            html.Append("<table style=\"margin:.2em 0\"><tr>").AppendJoin("</tr><tr>", lines).Append("</tr></table>");
    }

    public override string ToString() =>
        $"<div class=\"ecrm tex2jax_ignore mathjax_ignore\" style=\"max-width:52em\">{html}</div>";

    /// <summary>A bar is drawn with characters of one width, and only a long remark may break.</summary>
    private static string Setting(string cell) =>
        cell.Trim() != "" && cell.All(" -+|█".Contains) ? "white-space:pre;font-family:monospace"
        : cell.Length < 32 ? "white-space:pre"
        : "white-space:pre-wrap";

    private static string Escaped(string text) => WebUtility.HtmlEncode(Printable.Of(text));

    private static string Prose(string text) =>
        string.Concat(Escaped(text).Split('`').Select((part, i) => i % 2 == 1 ? $"<code>{part}</code>" : part));
}
