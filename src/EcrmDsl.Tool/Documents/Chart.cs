using System.Text.Json.Nodes;
using EcrmDsl.Diagnostics;

namespace EcrmDsl.Tool.Documents;

/// <summary>A figure for plotly.js. That library reads some tags in labels, so every label is escaped here.</summary>
internal sealed class Chart
{
    public const string Recommended = "#1f6fb2";
    public const string Rival = "#e08a2e";
    public const string Grey = "#7a8591";

    /// <summary>For two things that are no policies.</summary>
    public const string Light = "#9db4c8";
    public const string Dark = "#34495e";

    public static readonly string[] Palette =
    [
        Recommended,
        Rival,
        "#3a9b6d",
        "#c4506b",
        "#8465b5",
        "#a8793f",
        "#3aa6b9",
        "#b5a62e",
        "#d377b9",
    ];

    private readonly JsonArray traces = [];

    public Chart(string title, string across, string up)
    {
        static JsonObject Axis(string name) =>
            new()
            {
                ["title"] = new JsonObject { ["text"] = Label(name), ["standoff"] = 10 },
                ["automargin"] = true,
                ["zeroline"] = false,
                ["fixedrange"] = true,
                ["gridcolor"] = "#e8ecf0",
            };
        Layout = new()
        {
            ["title"] = new JsonObject
            {
                ["text"] = Label(title),
                ["x"] = 0.01,
                ["font"] = new JsonObject { ["size"] = 15 },
            },
            ["xaxis"] = Axis(across),
            ["yaxis"] = Axis(up),
        };
        Figure = new() { ["data"] = traces, ["layout"] = Layout };
    }

    public JsonObject Figure { get; }

    public JsonObject Layout { get; }

    public JsonNode Across => Layout["xaxis"]!;

    public JsonNode Up => Layout["yaxis"]!;

    /// <summary>A colour of its own for each place. Beyond the palette, hues go round by the golden angle, dark and light in turn.</summary>
    public static string Colour(int place) =>
        place < Palette.Length
            ? Palette[place]
            : $"hsl({Numbers.Whole(place * 137 % 360)}, 55%, {(place % 2 == 0 ? 72 : 30)}%)";

    public static string Label(string text) =>
        Printable
            .Of(text)
            .Replace("&", "&amp;", StringComparison.Ordinal)
            .Replace("<", "&lt;", StringComparison.Ordinal)
            .Replace(">", "&gt;", StringComparison.Ordinal);

    public static JsonArray Texts(IEnumerable<string> texts) => new([.. texts.Select(text => (JsonNode)text)]);

    public static JsonArray Labels(IEnumerable<string> texts) =>
        Texts(texts.Select(text => string.Join("<br>", text.Split('\n').Select(Label))));

    public static JsonArray Values(IEnumerable<double> values) =>
        new([
            .. values.Select(value =>
                double.IsFinite(value)
                    ? (JsonNode)(float.IsNormal((float)value) ? Numbers.Rounded(value, 10) : value)
                    : null
            ),
        ]);

    /// <summary>Names the positions 0, 1, 2, … of an axis or a colour bar.</summary>
    public static void NameTicks(JsonNode axis, IReadOnlyList<string> names)
    {
        var shown = Enumerable.Range(0, names.Count).Where(i => i % (1 + names.Count / 30) == 0).ToList();
        axis["tickvals"] = Values(shown.Select(i => (double)i));
        axis["ticktext"] = Labels(shown.Select(i => names[i].Length > 30 ? names[i][..27] + "..." : names[i]));
    }

    public JsonObject Add(string type, string name, IEnumerable<double> x, IEnumerable<double> y)
    {
        var trace = new JsonObject
        {
            ["type"] = type,
            ["name"] = Label(name),
            ["x"] = Values(x),
            ["y"] = Values(y),
        };
        traces.Add((JsonNode)trace);
        return trace;
    }

    /// <param name="name">Its entry in the legend.</param>
    /// <param name="points">Its points, each with what hovering over it says, if more than its place.</param>
    /// <param name="colour">Its colour.</param>
    /// <param name="mode">lines, markers, or lines+markers.</param>
    /// <param name="dash">solid, dash or dot.</param>
    public JsonObject Line(
        string name,
        IEnumerable<(double X, double Y, string? Note)> points,
        string colour,
        string mode = "lines+markers",
        string dash = "solid"
    )
    {
        var all = points.ToList();
        var trace = Add("scatter", name, all.Select(point => point.X), all.Select(point => point.Y));
        trace["mode"] = mode;
        trace["line"] = new JsonObject { ["color"] = colour, ["dash"] = dash };
        trace["marker"] = new JsonObject { ["color"] = colour, ["size"] = 7 };
        if (all.Exists(point => point.Note is not null))
        {
            trace["hovertext"] = Labels(all.Select(point => point.Note ?? ""));
            trace["hoverinfo"] = "text";
        }

        return trace;
    }

    /// <summary>Distribution functions. All have a point wherever one of them steps, so that hovering reads each at the same place.</summary>
    public Chart Cumulative(IEnumerable<(string Name, Func<double, double> Quantile, string Colour)> laws)
    {
        const int Slices = 200;
        var all = laws.Select(law =>
                (
                    law.Name,
                    law.Colour,
                    Steps: Enumerable.Range(0, Slices).Select(slice => law.Quantile((slice + 0.5) / Slices)).ToList()
                )
            )
            .ToList();
        var places = all.SelectMany(law => law.Steps).Distinct().Order().ToList();
        foreach (var (name, colour, steps) in all)
        {
            var points = places.Select(place =>
                (place, (double)steps.Count(step => step <= place) / Slices, (string?)null)
            );
            var trace = Line(name, points, colour, "lines");
            trace["line"]!["shape"] = "hv";
        }

        Up["tickformat"] = ".0%";
        Layout["hovermode"] = "x unified";
        Layout["hoverdistance"] = -1;
        Layout["showlegend"] = true;
        return Layered();
    }

    /// <summary>Draws each line thinner than those below it, so that lines that coincide all show.</summary>
    public Chart Layered()
    {
        var lines = traces
            .Where(trace => trace!["mode"]?.ToString().StartsWith("lines", StringComparison.Ordinal) == true)
            .ToList();
        foreach (var (i, trace) in lines.Index())
        {
            var width = 1.75 + Math.Min(2.5, 7.0 / lines.Count) * (lines.Count - 1 - i);
            trace!["line"]!["width"] = width;
            trace["marker"]!["size"] = 4.5 + 1.5 * width;
        }

        return this;
    }

    public void LeaveRoomForLabels() =>
        Layout["margin"] = new JsonObject
        {
            ["l"] = 50,
            ["r"] = 70,
            ["t"] = 40,
            ["b"] = 50,
        };

    public void UseLogScale()
    {
        Up["type"] = "log";
        Up["exponentformat"] = "e";
    }
}
