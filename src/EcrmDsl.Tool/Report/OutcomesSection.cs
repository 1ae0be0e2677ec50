using System.Text.Json.Nodes;
using EcrmDsl.Diagnostics;
using EcrmDsl.Explaining;
using EcrmDsl.Numerics;
using EcrmDsl.Queries;
using EcrmDsl.Simulating;
using EcrmDsl.Tool.Documents;
using EcrmDsl.Tool.Presenting;
using EcrmDsl.Tool.Wording;

namespace EcrmDsl.Tool.Report;

/// <summary>The report's sampled outcomes, and what they show of safety.</summary>
internal static class OutcomesSection
{
    private const int MostSingleValues = 25;
    private const int Bins = 40;

    private sealed record Part(string Title, string Name, string Unit, Func<Simulation, Sample> Of);

    private sealed record Contender(string Label, Simulation Runs, string Colour);

    public static void Write(Document document, Findings findings)
    {
        var asked = QuestionWords.Of(findings.Solution);
        var contenders = Contenders(document, findings);
        var parts = Parts(asked);
        document.Section("What can happen");
        document.Paragraph(
            $"All figures in this section are sampled, from {Numbers.Count(contenders[0].Runs.Episodes, "simulated run")}{(contenders.Count > 1 ? " of each policy" : "")}."
                + (
                    findings.Mdp.IsRobust(asked.Objective)
                        ? $" They take the probabilities {AmbiguityWords.World(findings.Mdp)}."
                        : ""
                )
                + $" Those of the recommended policy took {SimulationDocument.Length(contenders[0].Runs, asked)}."
                + (
                    parts.Count > 1 && SimulationDocument.HasFinals(asked)
                        ? " A final amount counts with the last step."
                        : ""
                )
                + (
                    parts.Count > 1 && asked.Objective.Discount < 1
                        ? " Among the steps, a later one counts for less, by its discount."
                        : ""
                )
        );
        document.Charts(parts.Select(part => Histogram(part, contenders)));
        document.Table(
            [
                "Policy (sampled)",
                .. parts.SelectMany(part => new[] { $"{part.Title}: mean", $"{part.Title}: {asked.Worst}" }),
            ],
            contenders.Select(one =>
                (string[])
                    [
                        one.Label,
                        .. parts
                            .Select(part => part.Of(one.Runs))
                            .SelectMany(sample =>
                                new[]
                                {
                                    SimulationDocument.Mean(sample),
                                    SimulationDocument.Shown(sample, sample.TailMean(asked.Objective.Alpha), 3),
                                }
                            ),
                    ]
            )
        );
    }

    /// <summary>Calls a policy safer only where its sampled tail is better by more than the noise.</summary>
    public static string Safety(Findings findings)
    {
        var asked = QuestionWords.Of(findings.Solution);
        var alpha = findings.Solution.Objective.Alpha;
        var verdicts = Parts(asked)
            .ConvertAll(part =>
            {
                var own = part.Of(findings.CautiousRuns);
                var bold = part.Of(findings.NeutralRuns);
                var gain = findings.Mdp.Shown(bold.TailMean(alpha) - own.TailMean(alpha));
                var noise = (own.Margin + bold.Margin) / Math.Sqrt(alpha) + 1e-9 * bold.Range.Magnitude;
                var wider = own.Range.Span > bold.Range.Span ? own : bold;
                var figures =
                    $"{SimulationDocument.Shown(wider, own.TailMean(alpha), 3)} against {SimulationDocument.Shown(wider, bold.TailMean(alpha), 3)}";
                return (
                    IsWorse: gain < -noise,
                    Text: $"{(gain > noise ? "safer" : gain < -noise ? "less safe" : "not clearly safer")} in {part.Name} ({figures})"
                );
            });
        return $"In the {asked.Worst} of sampled cases, it is {string.Join(", and ", verdicts.Select(one => one.Text))}."
            + (
                verdicts.Exists(one => one.IsWorse) && findings.Comparison is not null
                    ? $" What it optimises is the measure `{asked.Objective.Measure.Name()}`; \"Other ways to count risk\" below shows the best policy for each of the others."
                    : ""
            );
    }

    /// <summary>A step has no risk of its own where only the end pays and the total is judged, nor in continuous time.</summary>
    private static List<Part> Parts(QuestionWords asked)
    {
        var mdp = asked.Mdp!;
        var hasSteps =
            !asked.HasRates
            && (
                asked.Objective.Measure == RiskMeasure.Step
                || Enumerable
                    .Range(0, mdp.ChoiceCount)
                    .Any(choice => mdp.LargestAbsoluteCostOf(choice) > 0 && !mdp.IsTerminal(mdp.StateOf(choice)))
            );
        Part whole = asked.IsAverage
            ? new($"A run's average per {asked.Unit}", $"a run's average per {asked.Unit}", asked.Amounts, runs =>
                runs.Total
            )
            : new(Words.Capital(asked.Total), "the total", asked.Outcome, runs => runs.Total);
        return hasSteps
            ? [new("One step", "a single step", $"{asked.Noun} of one step", runs => runs.Step), whole]
            : [whole];
    }

    /// <summary>The recommended policy, and its rival if that is another.</summary>
    private static List<Contender> Contenders(Document document, Findings findings)
    {
        var isCautious = findings.Cautious == findings.Solution;
        var (own, other) = isCautious
            ? (findings.CautiousRuns, findings.NeutralRuns)
            : (findings.NeutralRuns, findings.CautiousRuns);
        var rival =
            !isCautious ? $"cautious (λ = {Numbers.Short(findings.Cautious.Objective.Lambda)})"
            : findings.Solution.Objective.IsNeutral ? "without requirements"
            : "risk-neutral";
        return
        [
            new("recommended", own, document.Colours.Of(findings.Recommended)),
            .. findings.Cautious == findings.Neutral
                ? []
                : new Contender[] { new(rival, other, document.Colours.Of(findings.Rival)) },
        ];
    }

    /// <summary>A bar stands over the values that it holds, side by side with the rival's, so that neither hides the other.</summary>
    private static Chart Histogram(Part part, List<Contender> contenders)
    {
        var chart = new Chart(part.Title, part.Unit, "share of sampled cases");
        var samples = contenders.Select(one => part.Of(one.Runs)).ToArray();
        var edges = Array.TrueForAll(samples, sample => sample.FewValues(MostSingleValues) is not null)
            ? [.. samples.SelectMany(sample => sample.FewValues(MostSingleValues)!).Distinct().Order()]
            : Sample.Edges(Bins, samples);
        var bins = Array.ConvertAll(samples, sample => sample.Histogram(edges));
        var width =
            edges.Length == 1
                ? Math.Max(Math.Abs(edges[0]), 1) / 20
                : Math.Max(edges.Zip(edges.Skip(1), (low, high) => high - low).Min(), (edges[^1] - edges[0]) / 60);
        width = edges.Length == 1 ? width : Math.Min(width, (edges[^1] - edges[0]) / 10);
        foreach (var (at, one) in contenders.Index())
        {
            var filled = bins[at].Index().Where(bin => bin.Item.Share > 0).ToList();
            double Place(int bin) =>
                Interval
                    .Of([
                        .. bins.Where(own => own[bin].Share > 0)
                            .SelectMany(own => new[] { own[bin].Range.Low, own[bin].Range.High })
                            .Select(value => Math.Clamp(value, edges[bin], edges[bin] + width)),
                    ])
                    .Middle;
            string Values(Interval range) =>
                string.Join(
                    " to ",
                    new[] { range.Low, range.High }
                        .Select(value => SimulationDocument.Shown(samples[at], value))
                        .Distinct()
                );
            var bars = chart.Add(
                "bar",
                one.Label,
                filled.Select(bin => Place(bin.Index)),
                filled.Select(bin => bin.Item.Share)
            );
            bars["width"] = 0.9 * width / contenders.Count;
            bars["offset"] = 0.9 * width * ((double)at / contenders.Count - 0.5);
            bars["marker"] = new JsonObject { ["color"] = one.Colour };
            bars["hoverinfo"] = "text";
            bars["hovertext"] = Chart.Labels(
                filled.Select(bin => $"{one.Label}\n{Values(bin.Item.Range)}: {Numbers.Percent(bin.Item.Share, 3)}")
            );
        }

        chart.Layout["barmode"] = "overlay";
        chart.Layout["showlegend"] = true;
        chart.Up["tickformat"] = ".0%";
        if (edges.Length == 1)
        {
            chart.Across["range"] = Chart.Values([edges[0] - 5 * width, edges[0] + 5 * width]);
            chart.Across["tickvals"] = Chart.Values(edges);
        }

        return chart;
    }
}
