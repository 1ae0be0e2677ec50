using System.Text;
using System.Text.Json.Nodes;
using EcrmDsl.Diagnostics;
using EcrmDsl.Formats.Files;
using EcrmDsl.Tool.Documents;

namespace EcrmDsl.Tool.Renderers;

/// <summary>A document as an HTML page that needs nothing but itself.</summary>
internal sealed class PageRenderer : Renderer
{
    /// <summary>The rows of a long table that a reader gets without scripts, and at a time with them.</summary>
    private const int RowsShown = 200;

    private const string NeedsScripts =
        "<p class=\"note unscripted\">A chart is left out here, because it needs scripts. Save the file, and open it in a browser.</p>";

    /// <summary>Each uses only those before it.</summary>
    private static readonly string[] Scripts = ["page.js", "tables.js", "figures.js", "charts.js", "atlas.js"];

    private readonly StringBuilder body = new();

    public static void Save(string path, Document document, Work work)
    {
        var renderer = new PageRenderer();
        renderer.Write(document);
        OutputFile.WriteText(path, work, writer => writer.Write(renderer.Page(document)));
    }

    protected override Action<Document> Picture(Figure figure) => figure.Draw;

    protected override void WriteGap() { }

    protected override void Write(Byline byline) { }

    protected override void Write(Line line) => Element("p", line.Text);

    protected override void Write(Code code) => body.Append("<pre>").Append(Markup.Lines(code.Text)).Append("</pre>\n");

    protected override void Write(Heading heading) => Element(heading.OpensSection ? "h2" : "h3", heading.Text);

    protected override void Write(Paragraph paragraph) =>
        Element("p", paragraph.Text, paragraph.Leads ? "lead" : Style(paragraph.Depth));

    protected override void Write(Items items)
    {
        if (items.Sentences.Count > 0)
            body.Append("<ul class=\"")
                .Append(Style(items.Depth))
                .Append("\">")
                .AppendJoin("", items.Sentences.Select(item => $"<li>{Markup.Prose(item)}</li>"))
                .Append("</ul>\n");
    }

    protected override void Write(Table table)
    {
        if (table.Rows.Count > 0)
            body.Append(
                table.HasHeader ? Markup.Table(table.Rows[0], [.. table.Rows.Skip(1)]) : Markup.Table(null, table.Rows)
            );
    }

    protected override void Write(KeyFigures figures) =>
        body.Append("<div class=\"tiles\">")
            .AppendJoin(
                "",
                figures.Rows.Select(row =>
                    $"<div><span>{Markup.Text(row[0])}</span><strong>{Markup.Text(row[1])}</strong><span>{Markup.Text(row.ElementAtOrDefault(2) ?? "")}</span></div>"
                )
            )
            .Append("</div>\n");

    protected override void Write(Details details)
    {
        body.Append(details.IsOpen ? "<details open>" : "<details>")
            .Append("<summary>")
            .Append(Markup.Prose(details.Summary))
            .Append("</summary>\n");
        Write(details.Body);
        body.Append("</details>\n");
    }

    protected override void Write(ChartRow row) =>
        body.Append("<div class=\"charts\">")
            .AppendJoin("", row.Charts.Select(chart => WithData("chart", chart.Figure, NeedsScripts)))
            .Append("</div>\n");

    protected override void Write(Atlas atlas) => body.Append(WithData("atlas", atlas.Map, NeedsScripts));

    /// <summary>It shows a page of rows at a time, and only those that match what is typed.</summary>
    protected override void Write(Listing listing)
    {
        var all = Enumerable
            .Range(0, listing.Count)
            .Select(row =>
                Array.ConvertAll(listing.Row(row), cell => string.Join('\n', cell.Split('\n').Select(Printable.Of)))
            )
            .ToList();
        var rest =
            all.Count <= RowsShown
                ? ""
                : $"<p class=\"note unscripted\">These are the first {RowsShown} of {Numbers.Count(all.Count, "row")}. The others need scripts: save the file, and open it in a browser.</p>";
        body.Append(
            WithData(
                "searchable",
                new() { ["shown"] = RowsShown, ["rows"] = new JsonArray([.. all.Select(Chart.Texts)]) },
                rest + Markup.Table(listing.Header, [.. all.Take(RowsShown)])
            )
        );
    }

    private static string Style(int depth) => depth > 0 ? "note" : "";

    /// <summary>The default JSON encoder escapes angle brackets, so no name can end the script element.</summary>
    private static string WithData(string kind, JsonObject data, string unscripted) =>
        $"<div class=\"{kind}\">{unscripted}<script type=\"application/json\">{data.ToJsonString()}</script></div>\n";

    private void Element(string tag, string text, string style = "") =>
        body.Append(style == "" ? $"<{tag}>" : $"<{tag} class=\"{style}\">")
            .Append(Markup.Prose(text))
            .Append("</")
            .Append(tag)
            .Append(">\n");

    private string Page(Document document) =>
        $"""
            <!DOCTYPE html>
            <html lang="en">
            <head>
            <meta charset="utf-8">
            <meta name="viewport" content="width=device-width, initial-scale=1">
            <meta http-equiv="Content-Security-Policy" content="default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:">
            <title>{Markup.Text(document.Title)}</title>
            <style>{Assets.Own("page.css")}</style>
            </head>
            <body>
            <h1>{Markup.Text(document.Title)}</h1>
            <p class="note">{Markup.Text(document.Subtitle)}</p>
            {body}
            <script>{Assets.Plotly()}</script>
            {string.Join('\n', Scripts.Select(name => $"<script>{Assets.Own(name)}</script>"))}
            </body>
            </html>

            """;
}
