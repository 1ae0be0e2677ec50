using EcrmDsl.Diagnostics;
using EcrmDsl.Policies;
using EcrmDsl.Queries;
using EcrmDsl.Simulating;
using EcrmDsl.Tool.Answers;
using EcrmDsl.Tool.Documents;
using EcrmDsl.Tool.Wording;

namespace EcrmDsl.Tool.Presenting;

/// <summary>The document of `simulate`.</summary>
internal static class SimulationDocument
{
    private const int LongestBar = 44;

    public static Document Of(SimulationAnswer answer)
    {
        var simulated = answer.Simulated;
        var asked = new QuestionWords(simulated.Sense, answer.Objective, simulated.Plan);
        var document = new Document();
        document.Paragraph(
            $"{Path.GetFileName(answer.Subject.Name)}: {Numbers.Count(answer.Episodes, "episode")} of {Path.GetFileName(answer.Name) ?? simulated.Best}, {Length(answer.Simulation, asked)}, seed {answer.Seed}"
        );
        if (asked.Property is { } property)
            document.Paragraph($"It is asked {property.Text}.{asked.Payoff}");
        foreach (var episode in answer.Traced)
            WriteEpisode(
                document,
                episode,
                asked.Noun,
                (simulated.Policy?.MemoryUpdate ?? MemoryUpdate.Threshold).Noun
            );
        if (answer.Cases is { } cases)
            document.Table(cases.Select((words, i) => new[] { $"memory {Numbers.Whole(i)}:", words }));
        Write(document, answer.Simulation, asked, answer.Proven);
        document.Table(answer.Amounts.Select(amount => TrackedWords.Row(amount, simulated.Plan!)));
        RequirementPart.Write(document, answer.Statuses);
        if (answer.Statuses.Count > 0)
            document.Note(
                "These sides are computed, not sampled. A requirement is about all episodes together, and a single one may miss it."
            );
        return document;
    }

    /// <summary>The two sampled distributions.</summary>
    public static void Write(
        Document document,
        Simulation simulation,
        QuestionWords asked,
        (double Value, double Error)? proven = null
    )
    {
        var objective = asked.Objective;
        var noun = asked.Noun;
        var worst = Numbers.Percent(asked.Objective.Alpha);
        if (asked.IsProbability || !asked.HasRuns)
        {
            document.Gap();
            document.KeyFigures([
                [$"{asked.MeanName}, sampled", WithMargin(simulation.Total), "with its 95% interval"],
            ]);
            if (asked.Property is { HasRates: true })
                document.Note(
                    "The episodes are those of a chain in steps with the same mean, so they show nothing else of the one in continuous time."
                );
            return;
        }
        string[] Row(string name, Func<Sample, string> cell) => [name, cell(simulation.Step), cell(simulation.Total)];
        document.Gap();
        document.Table(
            [
                [
                    Words.Capital(noun),
                    !asked.HasRates ? "of one step" : "per unit of time",
                    asked.IsAverage ? "an episode's average" : asked.Total,
                ],
                Row("mean, with its 95% interval", WithMargin),
                Row("5% and 95% quantiles", sample =>
                    $"{Shown(sample, sample.Quantile(0.05))} to {Shown(sample, sample.Quantile(0.95))}"
                ),
                Row("median", sample => Shown(sample, sample.Quantile(0.5))),
                Row($"VaR: the worst {worst} begin at", sample => Shown(sample, sample.ValueAtRisk(objective.Alpha))),
                Row($"CVaR: the worst {worst} average", sample => Shown(sample, sample.TailMean(objective.Alpha))),
            ],
            startsWithHeading: true
        );
        document.Note(
            asked.HasRates
                ? "Per unit of time: an episode's total over its length, where longer episodes count for more."
                : $"One step: any step before the end{(objective.Discount < 1 ? ", weighted by its discount" : "")}."
                    + (HasFinals(asked) ? " A final amount counts with the last step." : "")
                    + (
                        objective is { Measure: RiskMeasure.Step, IsNeutral: false }
                            ? " Neither CVaR is the risk-adjusted value, which scores each step given the decision before it."
                            : ""
                    )
                    + (
                        proven is (double value, double error)
                            ? $" Under the measure {objective.Measure.Name()}, these episodes give {Shown(simulation.Total, simulation.Total.Measure(objective))}, and the proven value is {Words.Figure(value, error, objective)}."
                            : ""
                    )
        );
        document.Gap();
        document.Heading(Words.Capital(asked.Outcome));
        var (edges, shares, isDiscrete) = Histogram.Of(simulation.Total);
        string Label(int i) =>
            isDiscrete || edges.Length == 1 ? Numbers.Short(edges[i], 7)
            : i == 0 ? $"below {Numbers.Exact(edges[1])}"
            : i == edges.Length - 1 ? $"{Numbers.Exact(edges[i])} or more"
            : $"{Numbers.Exact(edges[i])} to {Numbers.Exact(edges[i + 1])}";
        document.Table(
            shares.Select(
                (share, i) =>
                    new[]
                    {
                        Label(i),
                        Numbers.Percent(share, share < 0.995 ? 2 : 4),
                        new string('█', (int)Math.Round(LongestBar * share / shares.Max())),
                    }
            ),
            "rr"
        );
    }

    public static bool HasFinals(QuestionWords asked) => asked.Mdp?.Cost.Final is not null && !asked.HasRates;

    /// <summary>How long the episodes were.</summary>
    public static string Length(Simulation simulation, QuestionWords asked)
    {
        var objective = asked.Objective;
        var (mean, most) = simulation.Length;
        return asked.HasRates
            ? (
                objective.RunsUntilEnd
                    ? $"{Numbers.Short(simulation.MeanTime, 3)} units of time"
                    : $"up to {Numbers.Grouped(simulation.Steps)} units of time,"
            )
                + $" and {Numbers.Grouped((long)Math.Round(mean))} decisions on average"
                + (
                    simulation.Cut > 0 && objective.RunsUntilEnd
                        ? $"; {Numbers.Grouped(simulation.Cut)} had not ended by time {Numbers.Grouped(simulation.Steps)}"
                        : ""
                )
            : (
                mean == most
                    ? $"{Numbers.Count(most, "step")} each"
                    : $"{Numbers.Short(mean, 3)} steps on average and {Numbers.Grouped(most)} at most"
            )
                + (
                    simulation.Cut > 0 && objective.RunsUntilEnd
                        ? $"; {Numbers.Grouped(simulation.Cut)} had not ended by then"
                        : ""
                );
    }

    private static void WriteEpisode(Document document, List<TracedStep> steps, string noun, string memory)
    {
        var hasThresholds = steps.Exists(step => step.Threshold is not null);
        string[] Row(string number, string state, string threshold, params string[] rest) =>
            [number, state, .. hasThresholds ? [threshold] : Array.Empty<string>(), .. rest];
        document.Gap();
        document.Table(
            [
                Row(steps is [{ Times: not null }, ..] ? "Time" : "Step", "state", memory, "action", noun, "next"),
                .. steps.Select(
                    (step, t) =>
                        Row(
                            step.Times is (double from, double to)
                                ? $"{Numbers.Short(from, 4)} to {Numbers.Short(to, 4)}"
                                : Numbers.Whole(t + 1),
                            step.State,
                            step.Threshold is { } eta ? Numbers.Short(eta, 6) : "",
                            step.Action,
                            Numbers.Short(step.Amount, 6),
                            step.Next
                        )
                ),
            ],
            startsWithHeading: true
        );
    }

    /// <summary>Four digits, and more where the values differ only in later ones.</summary>
    public static string Shown(Sample sample, double value, int digits = 4)
    {
        var spread = sample.Range.Span > 1e-11 * Math.Abs(value) ? sample.Range.Span : 1e-4 * Math.Abs(value);
        return Numbers.Short(
            value,
            digits + (Math.Abs(value) > spread ? (int)Math.Log10(Math.Abs(value) / spread) : 0)
        );
    }

    private static string WithMargin(Sample sample) =>
        Mean(sample) + (double.IsNaN(sample.Margin) ? "" : $" ± {Numbers.Short(Noiseless(sample), 2)}");

    /// <summary>Down to the margin's first digit.</summary>
    public static string Mean(Sample sample) =>
        Noiseless(sample) > 0
            ? Numbers.Supported(sample.Mean, Math.Pow(10, Math.Floor(Math.Log10(sample.Margin))) / 2.5, 12)
            : Shown(sample, sample.Mean);

    /// <summary>Identical episodes leave a margin of rounding noise, which is no margin.</summary>
    private static double Noiseless(Sample sample) => sample.Margin < 1e-11 * Math.Abs(sample.Mean) ? 0 : sample.Margin;
}
