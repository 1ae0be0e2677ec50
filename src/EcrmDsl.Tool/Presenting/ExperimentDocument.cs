using EcrmDsl.Diagnostics;
using EcrmDsl.Studies;
using EcrmDsl.Tool.Answers;
using EcrmDsl.Tool.Documents;
using EcrmDsl.Tool.Wording;

namespace EcrmDsl.Tool.Presenting;

/// <summary>The document of the paper's experiment.</summary>
internal static class ExperimentDocument
{
    public static Document Of(ExperimentAnswer answer)
    {
        var document = new Document
        {
            Title = "NPG against PG",
            Subtitle = Words.Size(answer.Subject.Name, answer.Experiment.Optimum.Mdp),
        };
        document.Figure(page => DrawCurves(page, answer.Experiment, Words.Noun(answer.Subject.Sense)));
        document.Table(
            ["Learner", "tau", "final mean", "runs within 1%", "episodes to get there"],
            answer.Series.Select(Row)
        );
        document.Line($"The optimum is {Numbers.Short(answer.Optimum, 5)}.");
        return document;
    }

    private static string[] Row(SeriesFields series) =>
        [
            series.Learner,
            Numbers.Exact(series.Tau),
            Numbers.Short(series.Mean, 4),
            $"{series.Successes} of {series.Values.Length}",
            double.IsNaN(series.EpisodesToOptimum) ? "-" : Numbers.Whole((long)series.EpisodesToOptimum),
        ];

    private static void DrawCurves(Document page, Experiment experiment, string noun)
    {
        page.Paragraph(
            $"The exact risk-adjusted {noun} of the greedy policy as it is learned: the mean of {Numbers.Count(experiment.Series[0].Runs.Length, "run")}, in a band of one standard deviation."
                + " The plain learner is the paper's Algorithm 1."
        );
        foreach (var pair in experiment.Series.GroupBy(one => one.Learner).Chunk(2))
            page.Charts(pair.Select(learner => Curves(learner.Key, [.. learner], noun)));
    }

    private static Chart Curves(string title, List<LearningSeries> series, string noun)
    {
        var chart = new Chart(title, "episodes", $"test {noun}");
        foreach (var (i, one) in series.Index())
        {
            var points = one.Runs[0]
                .Curve.Select(
                    (point, t) =>
                    {
                        var mean = one.Runs.Average(run => run.Curve[t].Score);
                        return (
                            X: (double)point.Episodes,
                            Mean: mean,
                            Spread: Math.Sqrt(one.Runs.Average(run => Math.Pow(run.Curve[t].Score - mean, 2)))
                        );
                    }
                )
                .ToList();
            var band = chart.Line(
                "",
                points
                    .Select(point => (point.X, point.Mean + point.Spread, (string?)null))
                    .Concat(points.Select(point => (point.X, point.Mean - point.Spread, (string?)null)).Reverse()),
                Chart.Palette[i],
                "none"
            );
            band["fill"] = "toself";
            band["fillcolor"] = Chart.Palette[i] + "22";
            band["showlegend"] = false;
            band["hoverinfo"] = "skip";
            chart.Line(
                $"τ = {Numbers.Exact(one.Options.Tau)}",
                points.Select(point => (point.X, point.Mean, (string?)null)),
                Chart.Palette[i],
                "lines"
            );
        }

        chart.Line(
            "optimum",
            [(0, series[0].Optimum, null), (series[0].Options.Episodes, series[0].Optimum, null)],
            Chart.Grey,
            "lines",
            "dash"
        );
        return chart;
    }
}
