using EcrmDsl.Diagnostics;
using EcrmDsl.Explaining;
using EcrmDsl.Tool.Documents;
using EcrmDsl.Tool.Wording;

namespace EcrmDsl.Tool.Report;

/// <summary>The report's section on other weights for the bad cases.</summary>
internal static class TradeOffSection
{
    public static void Write(Document document, Findings findings, IReadOnlyList<TradeOff> curve)
    {
        var asked = QuestionWords.Of(findings.Solution);
        var mean = asked.MeanOutcome;
        document.Section("The price of caution");
        if (curve.Count < 2)
        {
            document.Note(
                "Other weights on the bad cases are left out, because they take more than a few seconds. The command `ecrm sweep --vary lambda=0:1:0.25` shows them."
            );
            return;
        }

        var groups = Alike(curve);
        string Figures(TradeOff point, string separator) =>
            $"{mean}: {Words.Brief(point.Expected, point.ErrorBound)}{separator}{asked.TailName}: {Words.Brief(point.Tail, point.ErrorBound)}";
        if (groups is [[var only, ..]])
        {
            document.Paragraph(
                $"There is no trade-off here: as far as the error bounds can tell, every weight on the bad cases {(curve[^1].Lambda < 1 ? $"up to {Numbers.Short(curve[^1].Lambda)} " : "")}gives the same figures ({Figures(only, "; ")})."
            );
            return;
        }

        document.Paragraph(
            "Each point is the best policy for one weight λ on the bad cases, from 0 (only the mean counts) to 1 (only the bad cases count)."
                + $" {(asked.Sense == Sense.Cost ? "Lower" : "Higher")} is better on both axes."
        );
        if (asked.Objective.Measure == RiskMeasure.Step)
            document.Note(
                $"Each step's {asked.Worst} are those of what can follow from the decision before it. That is not the {asked.Worst} of all steps together, which the samples under \"What can happen\" show, and caution can move the two in opposite ways."
            );
        var chart = new Chart("", mean, asked.TailName);
        var points = groups.ConvertAll(same => same[0]);
        var labels = groups.ConvertAll(same =>
            $"λ = {Numbers.Short(same[0].Lambda)}" + (same.Count > 1 ? $" to {Numbers.Short(same[^1].Lambda)}" : "")
        );
        (double, double, string?) Point(int i) =>
            (points[i].Expected, points[i].Tail, $"{labels[i]}\n{Figures(points[i], "\n")}");
        var line = chart.Line("best policies", points.Select((_, i) => Point(i)), Chart.Grey, "lines+markers+text");
        line["text"] = Chart.Labels(labels);
        line["textposition"] = "top right";
        line["cliponaxis"] = false;
        chart.LeaveRoomForLabels();
        var own = groups.FindIndex(same => same.Exists(point => point.Lambda == asked.Objective.Lambda));
        if (own >= 0)
            chart.Line("recommended", [Point(own)], Chart.Recommended, "markers")["marker"]!["size"] = 14;
        document.Charts(chart);
        document.Table(
            ["Weight", Words.Capital(mean), Words.Capital(asked.TailName)],
            points.Select(
                (point, i) =>
                    new[]
                    {
                        labels[i],
                        Words.Brief(point.Expected, point.ErrorBound),
                        Words.Brief(point.Tail, point.ErrorBound),
                    }
            )
        );
    }

    /// <summary>Runs of weights whose figures cannot be told apart.</summary>
    private static List<List<TradeOff>> Alike(IReadOnlyList<TradeOff> curve)
    {
        var groups = new List<List<TradeOff>>();
        foreach (var point in curve)
        {
            bool IsNear(double own, double other) =>
                Math.Abs(own - other) <= point.ErrorBound + groups[^1][0].ErrorBound + 1e-7 * Math.Abs(own);
            if (
                groups is [.., [var first, ..] last]
                && IsNear(point.Expected, first.Expected)
                && IsNear(point.Tail, first.Tail)
            )
                last.Add(point);
            else
                groups.Add([point]);
        }

        return groups;
    }
}
