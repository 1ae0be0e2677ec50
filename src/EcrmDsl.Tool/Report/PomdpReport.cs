using EcrmDsl.Diagnostics;
using EcrmDsl.Simulating;
using EcrmDsl.Tool.Answers;
using EcrmDsl.Tool.Documents;
using EcrmDsl.Tool.Presenting;
using EcrmDsl.Tool.Wording;

namespace EcrmDsl.Tool.Report;

/// <summary>The page of `report` for a model with hidden states.</summary>
internal static class PomdpReport
{
    public static Document Of(PomdpAnswer answer, string? source, Simulation runs)
    {
        var solution = answer.Solution;
        var asked = new QuestionWords(solution.Problem.Model.Plan);
        var document = Opening.Of(answer.Subject);
        ReportDocument.WriteComment(document, source);
        document.Paragraph(PomdpDocument.Goal(solution.Problem));
        document.Section("What it is worth");
        PomdpDocument.WriteWorth(document, solution);
        PomdpDocument.WriteSeeingAll(document, answer);
        if (answer.Rivals is not [])
            document.Table(
                ["Declared policy", asked.ValueName, ""],
                answer.Rivals.Select(one =>
                    new[] { one.Name, Numbers.Supported(one.Worth.Value, one.Worth.ErrorBound, 5), Remark(one.Worth) }
                )
            );

        document.Section("What to do");
        document.Paragraph(
            $"The policy has {Numbers.Count(solution.Policy.StepCount, "step")}. Take a step's action, and let what you then see choose the next step."
        );
        WriteController(document, solution.Worth);
        ControllerPart.Write(document, answer.Explanation.Thresholds);
        if (answer.Simplification is { } simpler && simpler.Chosen.Controller.Nodes.Count < solution.Policy.StepCount)
        {
            document.Section("A simpler policy");
            WriteController(document, simpler.Chosen);
            PomdpDocument.WriteSizes(document, simpler);
        }

        ForecastDocument.WriteSection(document, answer.Forecasts);
        document.Section("What can happen");
        document.Figure(page => TotalsFigure.Draw(page, runs, $"The {asked.Outcome}", asked));
        TuneDocument.WriteSection(document, answer.Tuning);
        return document;
    }

    private static string Remark(PomdpWorth worth) =>
        worth.Requirements.Any(status => !status.Met) ? "breaks a requirement"
        : worth.Finding is null ? ""
        : Words.RoundedBeliefs;

    private static void WriteController(Document document, PomdpWorth worth)
    {
        if (worth.Controller.Nodes.Count is > 0 and <= ControllerPart.MostDrawn)
            document.Figure(page => ControllerPart.Draw(page, worth.Controller));
        ControllerPart.List(document, worth.Controller);
    }
}
