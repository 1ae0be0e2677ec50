using System.Text;
using EcrmDsl.Tool.Documents;

namespace EcrmDsl.Tool.Renderers;

/// <summary>A document as a notebook's cell. It takes its fonts and colours from the page around it, and runs no script.</summary>
internal sealed class NotebookRenderer : Renderer
{
    private readonly StringBuilder html = new();

    public static string Html(Document document)
    {
        var renderer = new NotebookRenderer();
        renderer.Write(document);
        return $"<div class=\"ecrm tex2jax_ignore mathjax_ignore\" style=\"max-width:52em\">{renderer.html}</div>";
    }

    protected override void WriteGap() => html.Append("<div style=\"height:.6em\"></div>");

    /// <summary>A line that is set by hand, as in a plot, keeps its columns.</summary>
    protected override void Write(Line line) =>
        html.Append(
            line.Text.Contains("  ", StringComparison.Ordinal)
                ? $"<div style=\"white-space:pre;font-family:monospace\">{Markup.Text(line.Text)}</div>"
                : $"<div>{Prose(line.Text)}</div>"
        );

    protected override void Write(Code code)
    {
        foreach (var line in code.Text.Split('\n'))
            Write(new Line(line));
    }

    protected override void Write(Heading heading) =>
        html.Append("<div><b>").Append(Prose(heading.Text)).Append("</b></div>");

    protected override void Write(Paragraph paragraph) =>
        html.Append(paragraph.Depth == 0 ? "<div>" : "<div style=\"margin-left:.5em\">")
            .Append(Prose(paragraph.Text))
            .Append("</div>");

    protected override void Write(Table table)
    {
        string Cell(string cell, int row, int column)
        {
            var side = table.Alignment.ElementAtOrDefault(column) == 'r' ? "right" : "left";
            var isBold = (table.HasHeader && row == 0) || column == table.BoldColumn;
            return $"<td style=\"text-align:{side};padding:.1em .5em;{Spacing(cell)}{(isBold ? ";font-weight:bold" : "")}\">{Prose(cell)}</td>";
        }

        var rows = table.Rows.Select(
            (cells, row) => string.Concat(cells.Select((cell, column) => Cell(cell, row, column)))
        );
        if (table.Rows.Count > 0)
            html.Append("<table style=\"margin:.2em 0\"><tr>").AppendJoin("</tr><tr>", rows).Append("</tr></table>");
    }

    /// <summary>A bar is drawn with characters of one width, and only a long remark may break.</summary>
    private static string Spacing(string cell) =>
        cell.Trim() != "" && cell.All(" -+|█".Contains) ? "white-space:pre;font-family:monospace"
        : cell.Length < 32 ? "white-space:pre"
        : "white-space:pre-wrap";

    private static string Prose(string text) =>
        string.Concat(Markup.Text(text).Split('`').Select((part, i) => i % 2 == 1 ? $"<code>{part}</code>" : part));
}
