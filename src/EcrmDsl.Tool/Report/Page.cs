using System.Net;
using System.Text;
using System.Text.Json.Nodes;
using EcrmDsl.Diagnostics;

namespace EcrmDsl.Tool.Report;

/// <summary>An HTML page that needs nothing but itself. All text is escaped here, so a model's names stay text.</summary>
internal sealed class Page(string title, string subtitle)
{
    private readonly StringBuilder body = new();
    private readonly List<string> policies = [];

    /// <summary>A policy keeps its colour in every chart. The first two belong to the recommended policy and to its rival.</summary>
    public string ColourOf(string policy)
    {
        if (!policies.Contains(policy))
            policies.Add(policy);
        return Chart.Palette[2 + policies.IndexOf(policy) % (Chart.Palette.Length - 2)];
    }

    public void Heading(string text) => Element("h2", text);

    public void Paragraph(string text, string style = "") => Element("p", text, style);

    public void Code(string text) =>
        body.Append("<pre>").AppendJoin('\n', text.Split('\n').Select(Escaped)).Append("</pre>\n");

    public void Tiles(IEnumerable<(string Name, string Value, string Note)> tiles) =>
        body.Append("<div class=\"tiles\">")
            .AppendJoin(
                "",
                tiles.Select(tile =>
                    $"<div><span>{Escaped(tile.Name)}</span><strong>{Escaped(tile.Value)}</strong><span>{Escaped(tile.Note)}</span></div>"
                )
            )
            .Append("</div>\n");

    public void Table(string[] header, IEnumerable<string[]> rows)
    {
        static string Row(string tag, string[] cells) =>
            $"<tr>{string.Concat(cells.Select(cell => $"<{tag}>{Escaped(cell)}</{tag}>"))}</tr>";
        body.Append("<table>")
            .Append(Row("th", header))
            .AppendJoin("", rows.Select(row => Row("td", row)))
            .Append("</table>\n");
    }

    /// <summary>Charts side by side, where there is room.</summary>
    public void Charts(params IEnumerable<Chart> charts) =>
        body.Append("<div class=\"charts\">")
            .AppendJoin("", charts.Select(chart => WithData("chart", chart.Figure)))
            .Append("</div>\n");

    /// <summary>A map with selectors.</summary>
    public void Atlas(JsonObject data) => body.Append(WithData("atlas", data));

    /// <summary>A table that shows a page of rows at a time, and only those that match what is typed.</summary>
    public void SearchableTable(string[] header, IEnumerable<string[]> rows) =>
        body.Append(
            WithData(
                "searchable",
                new JsonObject
                {
                    ["header"] = Chart.Texts(header),
                    ["rows"] = new JsonArray([.. rows.Select(Chart.Texts)]),
                }
            )
        );

    public void WriteTo(TextWriter writer)
    {
        writer.Write(
            $"""
            <!DOCTYPE html>
            <html lang="en">
            <head>
            <meta charset="utf-8">
            <meta name="viewport" content="width=device-width, initial-scale=1">
            <meta http-equiv="Content-Security-Policy" content="default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:">
            <title>{Escaped(title)}</title>
            <style>{Assets.Own("page.css")}</style>
            </head>
            <body>
            <h1>{Escaped(title)}</h1>
            <p class="note">{Escaped(subtitle)}</p>
            {body}
            <script>{Assets.Plotly()}</script>
            <script>{Assets.Own("page.js")}</script>
            <script>{Assets.Own("atlas.js")}</script>
            </body>
            </html>

            """
        );
    }

    private static string Escaped(string text) => WebUtility.HtmlEncode(Printable.Of(text));

    /// <summary>The default JSON encoder escapes angle brackets, so no name can end the script element.</summary>
    private static string WithData(string kind, JsonObject data) =>
        $"<div class=\"{kind}\"><script type=\"application/json\">{data.ToJsonString()}</script></div>\n";

    private void Element(string tag, string text, string style = "") =>
        body.Append(style == "" ? $"<{tag}>" : $"<{tag} class=\"{style}\">")
            .Append(Escaped(text))
            .Append("</")
            .Append(tag)
            .Append(">\n");
}
