using EcrmDsl.Diagnostics;
using EcrmDsl.Explaining;
using EcrmDsl.Tool.Documents;
using EcrmDsl.Tool.Terminals;
using EcrmDsl.Tool.Wording;

namespace EcrmDsl.Tool.Report;

/// <summary>The report's last section: what the bound covers, and how the solver came by it.</summary>
internal static class AccuracySection
{
    public static void Write(Document document, Findings findings)
    {
        var solution = findings.Solution;
        document.Section("How sure the answer is");
        document.Paragraph(
            $"The value is proven to lie within {Numbers.Bound(solution.ErrorBound)} of the true optimum of this model{(solution.Converged ? "" : ", which is short of the usual tolerance")}."
                + " That covers the computation, not the model's assumptions."
        );
        if (findings.Grid is { } grid)
            document.Paragraph(GridWords.Check(grid, solution));
        foreach (var term in AmbiguityWords.Terms(solution, findings.Evidence))
            document.Paragraph(term);
        if (findings.ErrorCurve.Count == 0)
        {
            document.Note($"Made with ecrm {Release.Version}, seed {findings.Seed}.");
            return;
        }

        var proof = new Chart("This solve", "update", "proven error");
        proof.Line(
            "error bound",
            solution.Trace.Select(row => ((double)row.Iteration, row.ErrorBound, (string?)null)),
            Chart.Dark
        );
        var paper = new Chart("The method against its guarantee", "update", "error of the Q-function");
        paper.Line(
            "the paper's bound (Theorem 4)",
            findings.ErrorCurve.Select((point, t) => (t + 1.0, point.Bound, (string?)null)),
            Chart.Grey,
            "lines",
            "dash"
        );
        paper.Line(
            "measured",
            findings.ErrorCurve.Select((point, t) => (t + 1.0, point.Error, (string?)null)),
            Chart.Dark
        );
        proof.UseLogScale();
        paper.UseLogScale();
        proof.Across["dtick"] = 1 + solution.Iterations / 12;
        proof.Layout["showlegend"] = true;
        document.Charts(proof, paper);
        document.Note(
            "The method is Yu and Ying's natural policy gradient. Their theorem is about its regularised form on a grid, which is what the second chart runs"
                + $"{(findings.CurveStates is { } count ? $", on the {Numbers.Count(count, "state")} nearest the start" : "")}. Made with ecrm {Release.Version}, seed {findings.Seed}."
        );
    }
}
