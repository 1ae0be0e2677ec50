using EcrmDsl.Diagnostics;
using EcrmDsl.Solving;
using EcrmDsl.Studies;

namespace EcrmDsl.Tool.Screens;

/// <summary>The answers of `learn`.</summary>
internal static class LearningScreen
{
    public static readonly string[] SeriesHeader =
    [
        "Learner",
        "tau",
        "final mean",
        "runs within 1%",
        "episodes to get there",
    ];

    public static string[] Row(LearningSeries series) =>
        [
            series.Learner,
            Numbers.Exact(series.Options.Tau),
            Numbers.Short(series.Runs.Average(run => run.Score), 4),
            $"{series.Successes} of {series.Runs.Length}",
            series.Arrival is { } count ? Numbers.Whole(count) : "-",
        ];

    public static void Write(Screen screen, Experiment experiment, string page)
    {
        screen.Table([SeriesHeader, .. experiment.Series.Select(Row)], startsWithHeading: true);
        screen.Line($"The optimum is {Numbers.Short(experiment.Optimum.Value, 5)}. Wrote {page}.");
    }

    public static void Write(
        Screen screen,
        string name,
        LearningProblem ground,
        LearningRun[] runs,
        LearningRun median,
        WarmStart? rule
    )
    {
        screen.Line(
            $"{Path.GetFileName(name)}: {Numbers.Count(runs.Length, "run")} of {Numbers.Count(median.Options.Episodes, "episode")}"
        );
        if (median.Exact is { } exact)
        {
            WriteValues(screen, exact, ground.Optimum!, [.. runs.Select(run => run.Score)]);
            WriteVerdict(screen, rule, median, ground.Sampled.Sense);
            return;
        }

        screen.Paragraph(
            $"The model is too large to solve on the side, so the learned greedy policy is judged by fresh episodes."
        );
        screen.Line();
        screen.Table(
            [Row(new QuestionWords(ground.Sampled.Sense, ground.Sampled.Objective).ValueName, median.Estimate!)],
            boldColumn: 1
        );
        WriteVerdict(screen, rule, median, ground.Sampled.Sense);
        SimulationScreen.Write(screen, median.Simulated!, new(ground.Sampled.Sense, ground.Sampled.Objective));
    }

    public static string[] Row(string name, ValueEstimate estimate) =>
        [name, Numbers.Short(estimate.Value, 4), "an estimate; 95% interval " + Interval(estimate)];

    private static string Interval(ValueEstimate estimate) =>
        $"{Numbers.Short(estimate.Low, 4)} to {Numbers.Short(estimate.High, 4)}";

    private static void WriteVerdict(Screen screen, WarmStart? rule, LearningRun run, Sense sense)
    {
        if (rule is null)
            return;
        screen.Paragraph(
            $"The rule {rule.Name}, where it began, has "
                + (
                    rule.Estimate is { } estimate
                        ? $"{Numbers.Short(rule.Value, 4)} ({Interval(estimate)})"
                        : Numbers.Supported(rule.Value, rule.Exact!.ErrorBound)
                )
                + (rule.Beats(run, sense) ? ". That is better, so the rule stays the answer." : "."),
            "  "
        );
    }

    public static void Write(Screen screen, string name, SampledLearning learning)
    {
        var (optimum, runs, tau, samples, updates) = learning;
        var median = learning.Median;
        var end = learning.Median.Steps[^1];
        screen.Paragraph(
            $"{Path.GetFileName(name)}: {Numbers.Count(updates, "update")}, each from {Numbers.Count(samples, "fresh draw")} of every choice, tau {Numbers.Short(tau)}"
        );
        WriteValues(screen, median.Evaluation, optimum, [.. runs.Select(run => run.Evaluation.Value)]);
        screen.Table([
            ["Largest error of an evaluation (delta)", Numbers.Short(end.Delta, 3)],
            ["Estimated Q's distance from the optimal", Numbers.Short(end.Error, 3)],
            ["The policy's true Q's distance from it", Numbers.Short(end.PolicyError, 3)],
            ["Bound on both, from Theorem 5", Numbers.Short(end.Bound + end.Delta, 3)],
        ]);
    }

    private static void WriteValues(Screen screen, Evaluation certified, Solution optimum, double[] scores)
    {
        var gap = certified.Value - optimum.Value;
        screen.Line();
        screen.Heading(
            Words.Start(optimum.Mdp) + ", the learned greedy policy" + (scores.Length > 1 ? " of the median run" : "")
        );
        screen.Table(
            [
                [
                    QuestionWords.Of(optimum).ValueName,
                    Numbers.Supported(certified.Value, certified.ErrorBound),
                    "evaluated exactly",
                ],
                [
                    "The optimum",
                    Numbers.Supported(optimum.Value, optimum.ErrorBound),
                    Math.Abs(gap) <= certified.ErrorBound + optimum.ErrorBound
                        ? "reached"
                        : $"missed by {Words.Amount(gap, certified.ErrorBound + optimum.ErrorBound, optimum.Value)}",
                ],
            ],
            boldColumn: 1
        );
        if (Math.Abs(gap) > 0.05 * Math.Abs(optimum.Value) + certified.ErrorBound + optimum.ErrorBound)
            screen.Line("  More samples, or another seed, may come closer; `solve` gives the optimum.");
        if (scores.Length > 1)
            screen.Paragraph(
                "Each run: "
                    + string.Join(", ", scores.Take(40).Select(score => Numbers.Short(score, 5)))
                    + (scores.Length > 40 ? ", ..." : ""),
                "  "
            );
    }
}
