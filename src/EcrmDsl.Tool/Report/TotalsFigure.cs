using EcrmDsl.Diagnostics;
using EcrmDsl.Simulating;
using EcrmDsl.Tool.Documents;
using EcrmDsl.Tool.Presenting;
using EcrmDsl.Tool.Wording;

namespace EcrmDsl.Tool.Report;

/// <summary>The histogram of one policy's sampled totals.</summary>
internal static class TotalsFigure
{
    private const int Bins = 30;

    public static void Draw(Document page, Simulation runs, string title, QuestionWords asked)
    {
        var total = runs.Total;
        var edges = Sample.Edges(Bins, total);
        var width = edges is [var first, var second, ..] ? second - first : 0;
        var chart = new Chart(title, asked.Amounts, "share of sampled episodes");
        chart.Add(
            "bar",
            "episodes",
            edges.Select(edge => edge + width / 2),
            total.Histogram(edges).Select(bin => bin.Share)
        )["marker"] = new System.Text.Json.Nodes.JsonObject { ["color"] = Chart.Recommended };
        chart.Up["tickformat"] = ".0%";
        page.Charts(chart);
        page.Note(
            $"Of {Numbers.Count(runs.Episodes, "episode")}, nine in ten lie from {SimulationDocument.Shown(total, total.Quantile(0.05))} to {SimulationDocument.Shown(total, total.Quantile(0.95))}."
        );
    }
}
