using System.Text;
using System.Text.Json.Nodes;
using EcrmDsl.Diagnostics;

namespace EcrmDsl.Tool.Report;

/// <summary>An HTML page that needs nothing but itself.</summary>
internal sealed class Page(string title, string subtitle)
{
    /// <summary>The rows of a long table that a reader gets without scripts, and at a time with them.</summary>
    private const int RowsShown = 200;

    private const string NeedsScripts =
        "<p class=\"note unscripted\">A chart is left out here, because it needs scripts. Save the file, and open it in a browser.</p>";

    private readonly StringBuilder body = new();
    private readonly List<string> policies = ["", ""];

    /// <summary>A page about a model, which says what the call changed in it.</summary>
    public static Page About(string model, string size, ModelSettings settings) =>
        new(Path.GetFileNameWithoutExtension(model).Split(':')[^1], size + Screens.Words.Changes(settings));

    /// <summary>Names the policies that get the first two colours.</summary>
    public void Recommend(string policy, string rival)
    {
        policies[0] = policy;
        policies[1] = rival;
    }

    /// <summary>A policy keeps its colour in every chart.</summary>
    public string ColourOf(string policy)
    {
        if (!policies.Contains(policy))
            policies.Add(policy);
        var place = policies.IndexOf(policy);
        return place < Chart.Palette.Length - 1
            ? Chart.Palette[place]
            : $"hsl({Numbers.Whole(place * 137 % 360)}, 55%, 35%)";
    }

    public void Heading(string text) => Element("h2", text);

    public void Paragraph(string text, string style = "") => Element("p", text, style);

    public void List(IEnumerable<string> items, string style = "")
    {
        var all = string.Concat(items.Select(item => $"<li>{Markup.Prose(item)}</li>"));
        if (all != "")
            body.Append("<ul class=\"").Append(style).Append("\">").Append(all).Append("</ul>\n");
    }

    public void Code(string text) => body.Append("<pre>").Append(Markup.Lines(text)).Append("</pre>\n");

    public void Tiles(IEnumerable<(string Name, string Value, string Note)> tiles) =>
        body.Append("<div class=\"tiles\">")
            .AppendJoin(
                "",
                tiles.Select(tile =>
                    $"<div><span>{Markup.Text(tile.Name)}</span><strong>{Markup.Text(tile.Value)}</strong><span>{Markup.Text(tile.Note)}</span></div>"
                )
            )
            .Append("</div>\n");

    public void Table(string[] header, IEnumerable<string[]> rows) => body.Append(Markup.Table(header, [.. rows]));

    /// <summary>Charts side by side, where there is room.</summary>
    public void Charts(params IEnumerable<Chart> charts) =>
        body.Append("<div class=\"charts\">")
            .AppendJoin("", charts.Select(chart => WithData("chart", chart.Figure, NeedsScripts)))
            .Append("</div>\n");

    /// <summary>A map with selectors.</summary>
    public void Atlas(JsonObject data) => body.Append(WithData("atlas", data, NeedsScripts));

    /// <summary>A table that shows a page of rows at a time, and only those that match what is typed.</summary>
    public void SearchableTable(string[] header, IEnumerable<string[]> rows)
    {
        var all = rows.Select(row =>
                Array.ConvertAll(row, cell => string.Join('\n', cell.Split('\n').Select(Printable.Of)))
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
                rest + Markup.Table(header, [.. all.Take(RowsShown)])
            )
        );
    }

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
            <title>{Markup.Text(title)}</title>
            <style>{Assets.Own("page.css")}</style>
            </head>
            <body>
            <h1>{Markup.Text(title)}</h1>
            <p class="note">{Markup.Text(subtitle)}</p>
            {body}
            <script>{Assets.Plotly()}</script>
            <script>{Assets.Own("page.js")}</script>
            <script>{Assets.Own("atlas.js")}</script>
            </body>
            </html>

            """
        );
    }

    /// <summary>The default JSON encoder escapes angle brackets, so no name can end the script element.</summary>
    private static string WithData(string kind, JsonObject data, string unscripted) =>
        $"<div class=\"{kind}\">{unscripted}<script type=\"application/json\">{data.ToJsonString()}</script></div>\n";

    private void Element(string tag, string text, string style = "") =>
        body.Append(style == "" ? $"<{tag}>" : $"<{tag} class=\"{style}\">")
            .Append(Markup.Prose(text))
            .Append("</")
            .Append(tag)
            .Append(">\n");
}
