using EcrmDsl.Diagnostics;
using EcrmDsl.Studies;
using EcrmDsl.Tool.Screens;

namespace EcrmDsl.Tool.Report;

/// <summary>The learning curves of the paper's experiment.</summary>
internal static class ExperimentPage
{
    public static Page Of(string name, Experiment experiment)
    {
        var mdp = experiment.Optimum.Mdp;
        var series = experiment.Series;
        var runs = experiment.Series[0].Runs.Length;
        var page = new Page("NPG against PG", Words.Size(name, mdp));
        page.Paragraph(
            $"The exact risk-adjusted {Words.Noun(mdp.Sense)} of the greedy policy as it is learned: the mean of {Numbers.Count(runs, "run")}, in a band of one standard deviation."
                + " The plain learner is the paper's Algorithm 1."
        );
        foreach (var pair in series.GroupBy(one => one.Learner).Chunk(2))
            page.Charts(pair.Select(learner => Curves(learner.Key, [.. learner], Words.Noun(mdp.Sense))));
        page.Table(LearningScreen.SeriesHeader, series.Select(LearningScreen.Row));
        return page;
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
