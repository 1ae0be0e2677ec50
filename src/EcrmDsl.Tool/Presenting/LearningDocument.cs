using EcrmDsl.Diagnostics;
using EcrmDsl.Solving;
using EcrmDsl.Studies;
using EcrmDsl.Tool.Answers;
using EcrmDsl.Tool.Documents;
using EcrmDsl.Tool.Wording;

namespace EcrmDsl.Tool.Presenting;

/// <summary>The documents of `learn`.</summary>
internal static class LearningDocument
{
    public static Document Of(LearningAnswer answer)
    {
        var ground = answer.Problem;
        var median = answer.Median;
        var rule = answer.Rule;
        var runs = answer.Runs;
        var document = Document.Saying(
            $"{Path.GetFileName(answer.Subject.Name)}: {Numbers.Count(runs.Count, "run")} of {(answer.Rollouts ? "rollouts" : Numbers.Count(answer.Episodes, "episode"))}"
        );
        if (median.Exact is { } exact)
        {
            WriteValues(document, exact, ground.Optimum!, runs);
            WriteVerdict(document, rule, median, ground.Sampled.Sense);
            return document;
        }

        document.Paragraph(
            "The model is too large to solve on the side, so the learned greedy policy is judged by fresh episodes."
        );
        document.Gap();
        document.KeyFigures([
            Row(new QuestionWords(ground.Sampled.Sense, ground.Sampled.Objective).ValueName, median.Estimate!),
        ]);
        WriteVerdict(document, rule, median, ground.Sampled.Sense);
        if (median.Simulated is { } simulated)
            SimulationDocument.Write(document, simulated, new(ground.Sampled.Sense, ground.Sampled.Objective));
        return document;
    }

    private static string[] Row(string name, ValueEstimate estimate) =>
        [name, Numbers.Short(estimate.Value, 4), "an estimate; 95% interval " + Interval(estimate)];

    private static string Interval(ValueEstimate estimate) =>
        $"{Numbers.Short(estimate.Low, 4)} to {Numbers.Short(estimate.High, 4)}";

    private static void WriteVerdict(Document document, WarmStart? rule, LearningRun run, Sense sense)
    {
        if (rule is null)
            return;
        document.Note(
            $"The rule {rule.Name}, where it began, has "
                + (
                    rule.Estimate is { } estimate
                        ? $"{Numbers.Short(rule.Value, 4)} ({Interval(estimate)})"
                        : Numbers.Supported(rule.Value, rule.Exact!.ErrorBound)
                )
                + (rule.Beats(run, sense) ? ". That is better, so the rule stays the answer." : ".")
        );
    }

    public static Document Of(SampledLearningAnswer answer)
    {
        var document = new Document();
        document.Paragraph(
            $"{Path.GetFileName(answer.Subject.Name)}: {Numbers.Count(answer.Iterations, "update")}, each from {Numbers.Count(answer.Samples, "fresh draw")} of every choice, tau {Numbers.Short(answer.Tau)}"
        );
        WriteValues(document, answer.Learning.Median.Evaluation, answer.Learning.Optimum, answer.Runs);
        document.Table([
            ["Largest error of an evaluation (delta)", Numbers.Short(answer.Delta, 3)],
            ["Estimated Q's distance from the optimal", Numbers.Short(answer.Error, 3)],
            ["The policy's true Q's distance from it", Numbers.Short(answer.PolicyError, 3)],
            ["Bound on both, from Theorem 5", Numbers.Short(answer.Bound, 3)],
        ]);
        return document;
    }

    private static void WriteValues(
        Document document,
        Evaluation certified,
        Solution optimum,
        List<LearningRunFields> runs
    )
    {
        var scores = runs.Select(run => run.Value!.Value).ToArray();
        var gap = certified.Value - optimum.Value;
        document.Gap();
        document.Heading(
            Words.Start(optimum.Mdp) + ", the learned greedy policy" + (scores.Length > 1 ? " of the median run" : "")
        );
        document.KeyFigures([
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
        ]);
        if (Math.Abs(gap) > 0.05 * Math.Abs(optimum.Value) + certified.ErrorBound + optimum.ErrorBound)
            document.Line("  More samples, or another seed, may come closer; `solve` gives the optimum.");
        if (scores.Length > 1)
            document.Note(
                "Each run: "
                    + string.Join(", ", scores.Take(40).Select(score => Numbers.Short(score, 5)))
                    + (scores.Length > 40 ? ", ..." : "")
            );
    }
}
