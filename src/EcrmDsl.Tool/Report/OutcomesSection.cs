using System.Text.Json.Nodes;
using EcrmDsl.Diagnostics;
using EcrmDsl.Explaining;
using EcrmDsl.Queries;
using EcrmDsl.Simulating;
using EcrmDsl.Tool.Screens;

namespace EcrmDsl.Tool.Report;

/// <summary>The report's sampled outcomes, and what they show of safety.</summary>
internal static class OutcomesSection
{
    public static void Write(Page page, Findings findings)
    {
        var (cautious, neutral, noun, alpha) = (
            findings.CautiousRuns,
            findings.NeutralRuns,
            Words.Noun(findings.Mdp.Sense),
            findings.Solution.Objective.Alpha
        );
        var isFree = findings.Promises is not null && findings.Solution.Objective.IsNeutral;
        var rival = isFree && findings.Neutral != findings.Solution ? "without requirements" : "risk-neutral";
        var name =
            isFree ? "recommended"
            : findings.Cautious == findings.Solution ? "risk-averse"
            : $"risk-averse (λ = {Numbers.Short(findings.Cautious.Objective.Lambda)})";
        Chart Overlay(string title, Func<Simulation, Sample> part)
        {
            var chart = new Chart(title, noun, "share of sampled cases");
            var values =
                part(cautious).FewValues(25) is { } these && part(neutral).FewValues(25) is { } those
                    ? these.Union(those).Order().ToArray()
                    : null;
            var edges = values ?? Sample.Edges(40, part(cautious), part(neutral));
            var width =
                edges.Length == 1 ? Math.Max(Math.Abs(edges[0]), 1) / 20
                : values is null ? edges[1] - edges[0]
                : (edges[^1] - edges[0]) / 30;
            foreach (
                var (label, runs, colour) in new[] { (rival, neutral, Chart.Neutral), (name, cautious, Chart.Cautious) }
            )
            {
                var bars = chart.Add(
                    "bar",
                    label,
                    edges.Select(edge => values is null ? edge + width / 2 : edge),
                    part(runs).Histogram(edges)
                );
                (bars["width"], bars["opacity"], bars["marker"]) = (width, 0.6, new JsonObject { ["color"] = colour });
            }

            (chart.Layout["barmode"], chart.Up["tickformat"]) = ("overlay", ".0%");
            return chart;
        }

        page.Heading("What can happen");
        page.Paragraph(
            $"All figures in this section are sampled, from {Numbers.Count(cautious.Episodes, "simulated run")} of each policy."
        );
        page.Charts(
            Overlay($"The {noun} of one step", runs => runs.Step),
            Overlay($"The {Words.Total(findings.Solution.Objective)}", runs => runs.Total)
        );
        string[] Row(string label, Simulation runs) =>
            [
                label,
                .. new[] { runs.Step, runs.Total }.SelectMany(sample =>
                    new[] { sample.Mean, sample.TailMean(alpha) }.Select(value =>
                        SimulationScreen.Shown(sample, value, 3)
                    )
                ),
            ];
        page.Table(
            [
                "Policy (sampled)",
                "Step: mean",
                $"Step: worst {Numbers.Percent(alpha)}",
                "Total: mean",
                $"Total: worst {Numbers.Percent(alpha)}",
            ],
            [Row(name, cautious), Row(rival, neutral)]
        );
    }

    /// <summary>Calls a policy safer only where its sampled tail is better by more than the noise.</summary>
    public static string Safety(Findings findings)
    {
        var (alpha, mdp) = (findings.Solution.Objective.Alpha, findings.Mdp);
        var verdicts = new (string Name, Func<Simulation, Sample> Part)[]
        {
            ("a single step", runs => runs.Step),
            ("the total", runs => runs.Total),
        }
            .Select(one =>
            {
                var (own, bold) = (one.Part(findings.CautiousRuns), one.Part(findings.NeutralRuns));
                var (gain, noise) = (
                    mdp.Shown(bold.TailMean(alpha) - own.TailMean(alpha)),
                    (own.Margin + bold.Margin) / Math.Sqrt(alpha) + 1e-9 * bold.Range.Magnitude
                );
                var figures =
                    $"{SimulationScreen.Shown(own, own.TailMean(alpha), 3)} against {SimulationScreen.Shown(bold, bold.TailMean(alpha), 3)}";
                return (
                    IsSafer: gain > noise,
                    Text: $"{(gain > noise ? "safer" : gain < -noise ? "less safe" : "no safer")} in {one.Name} ({figures})"
                );
            })
            .ToList();
        return $"In the worst {Numbers.Percent(alpha)} of sampled cases, and against the risk-neutral policy, it is {verdicts[0].Text}, and {verdicts[1].Text}."
            + (
                verdicts.TrueForAll(one => one.IsSafer) || findings.Comparison is null
                    ? ""
                    : $" What it optimises is the measure {findings.Solution.Objective.Measure.Name()}; \"Other ways to count risk\" below shows the best policy for each of the others."
            );
    }
}
