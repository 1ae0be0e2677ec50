using System.Text.Json.Nodes;
using EcrmDsl.Explaining;
using EcrmDsl.Requirements;
using EcrmDsl.Tool.Screens;

namespace EcrmDsl.Tool.Report;

/// <summary>A frontier, as a chart for the report or as a page of its own.</summary>
internal static class FrontierPage
{
    public static Page Of(string name, ModelSettings settings, FrontierSummary summary)
    {
        var page = Page.About(name, Words.Size(name, summary.Mdp), settings);
        page.Paragraph(FrontierScreen.Subject(summary), "lead");
        if (summary.Frontier.Corners.Count > 1)
        {
            page.Charts(Draw(page, summary, "The best for each limit"));
            page.Paragraph(FrontierScreen.Accuracy(summary.Frontier));
        }
        else
        {
            page.Paragraph(FrontierScreen.NoTradeOff);
        }

        if (summary.Policies.Count > 0)
            page.Table(FrontierScreen.Header(summary), FrontierScreen.Rows(summary));
        page.List(FrontierScreen.Legend(summary), "note");
        page.SearchableTable(
            [summary.Frontier.Against.Text, FrontierScreen.ValueName(summary)],
            summary.Frontier.Corners.Select(corner => FrontierScreen.Figures(summary, corner))
        );
        page.Paragraph(new QuestionWords(summary.Plan).Goal, "note");
        return page;
    }

    public static Chart Draw(Page page, FrontierSummary summary, string title)
    {
        var chart = new Chart(title, summary.Frontier.Against.Text, FrontierScreen.ValueName(summary));
        var corners = summary.Frontier.Corners;
        chart.Line(
            "best policies",
            corners.Select(corner => Point(summary, corner)),
            Chart.Grey,
            corners.Count > 60 ? "lines" : "lines+markers"
        );
        foreach (var (ranked, _) in summary.Policies)
        {
            var mark = chart.Line(ranked.Name, [Point(summary, ranked.Place)], page.ColourOf(ranked.Name), "markers");
            mark["marker"] = new JsonObject
            {
                ["color"] = page.ColourOf(ranked.Name),
                ["size"] = 11,
                ["symbol"] = "diamond",
            };
        }

        chart.Layout["showlegend"] = true;
        return chart;
    }

    public static (double, double, string?) Point(FrontierSummary summary, FrontierCorner place)
    {
        var figures = FrontierScreen.Figures(summary, place);
        return (
            place.Against,
            place.Value,
            $"{summary.Frontier.Against.Text}: {figures[0]}\n{FrontierScreen.ValueName(summary)}: {figures[1]}"
        );
    }
}
