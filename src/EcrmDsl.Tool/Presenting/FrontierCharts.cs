using System.Text.Json.Nodes;
using EcrmDsl.Explaining;
using EcrmDsl.Numerics;
using EcrmDsl.Requirements;
using EcrmDsl.Tool.Answers;
using EcrmDsl.Tool.Documents;

namespace EcrmDsl.Tool.Presenting;

/// <summary>A frontier as a chart, and as a plot in characters.</summary>
internal static class FrontierCharts
{
    private const int MostLetters = 26;

    public static void Sketch(Document document, Room room, FrontierSummary summary)
    {
        var corners = summary.Frontier.Corners;
        var named = summary
            .Policies.Select(
                (one, i) => (one.Ranked.Name, one.Ranked.Place, Mark: i < MostLetters ? (char)('A' + i) : '+')
            )
            .Where(one => double.IsFinite(one.Place.Against + one.Place.Value))
            .ToList();
        List<FrontierCorner> places = [.. corners, .. named.Select(one => one.Place)];
        var plot = new TextPlot(
            Interval.Of([.. places.Select(place => place.Against)]),
            Interval.Of([.. places.Select(place => place.Value)]),
            Math.Max(20, room.Columns - 18)
        );
        foreach (var (from, to) in corners.Zip(corners.Skip(1)))
            plot.Join((from.Against, from.Value), (to.Against, to.Value));
        foreach (var corner in corners)
            plot.Mark(corner.Against, corner.Value, '●');
        foreach (var one in named)
            plot.Mark(one.Place.Against, one.Place.Value, one.Mark);
        plot.Write(document, summary.Frontier.Against.Text, FrontierDocument.ValueName(summary));
        if (named.Count > 0)
            document.Note(string.Join(", ", named.Select(one => $"{one.Mark} is {one.Name}")) + ".");
        document.Gap();
    }

    public static Chart Draw(Document document, FrontierAnswer answer)
    {
        var chart = Draw(document, answer.Summary, "The best for each limit");
        if (answer.Chosen is { } chosen)
            Mark(chart, answer.Summary, chosen.Place, "chosen");
        return chart;
    }

    public static void Mark(Chart chart, FrontierSummary summary, FrontierCorner place, string name) =>
        chart.Line(name, [Point(summary, place)], Chart.Recommended, "markers")["marker"]!["size"] = 14;

    public static Chart Draw(Document document, FrontierSummary summary, string title)
    {
        var chart = new Chart(title, summary.Frontier.Against.Text, FrontierDocument.ValueName(summary));
        var corners = summary.Frontier.Corners;
        chart.Line(
            "best policies",
            corners.Select(corner => Point(summary, corner)),
            Chart.Grey,
            corners.Count > 60 ? "lines" : "lines+markers"
        );
        foreach (var (ranked, _) in summary.Policies)
        {
            var mark = chart.Line(
                ranked.Name,
                [Point(summary, ranked.Place)],
                document.Colours.Of(ranked.Name),
                "markers"
            );
            mark["marker"] = new JsonObject
            {
                ["color"] = document.Colours.Of(ranked.Name),
                ["size"] = 11,
                ["symbol"] = "diamond",
            };
        }

        chart.Layout["showlegend"] = true;
        return chart;
    }

    private static (double, double, string?) Point(FrontierSummary summary, FrontierCorner place)
    {
        var figures = FrontierDocument.Figures(summary, place);
        return (
            place.Against,
            place.Value,
            $"{summary.Frontier.Against.Text}: {figures[0]}\n{FrontierDocument.ValueName(summary)}: {figures[1]}"
        );
    }
}
