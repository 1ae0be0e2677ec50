using EcrmDsl.Diagnostics;
using EcrmDsl.Fleets;
using EcrmDsl.Formats.Policies;
using EcrmDsl.Simulating;
using EcrmDsl.Tool.Answers;
using EcrmDsl.Tool.Documents;
using EcrmDsl.Tool.Presenting;
using EcrmDsl.Tool.Wording;

namespace EcrmDsl.Tool.Report;

/// <summary>The page of `report` for a fleet.</summary>
internal static class FleetReport
{
    private const int MostRows = 250_000;

    public static Document Of(FleetAnswer answer, string? source, Simulation runs, List<Forecast> forecasts)
    {
        var solution = answer.Solution;
        var fleet = answer.Subject.Fleet!;
        var document = Opening.Of(answer.Subject);
        ReportDocument.WriteComment(document, source);
        document.Paragraph(FleetWords.Goal(fleet));

        document.Section("What to do now");
        if (solution.Now is [])
            document.Paragraph("That depends on the start. The table of the policy has every state.");
        else
            WriteNow(document, solution);

        document.Section("What it is worth");
        FleetDocument.WriteWorth(document, solution);
        document.Paragraph(FleetWords.Method(solution.Solver.Method));
        if (solution.Solver is { Method: FleetMethod.Relaxed, Relaxed.Dual.Layers: > 1 })
            document.Figure(page => DrawPrices(page, solution.Solver));

        ForecastDocument.WriteSection(document, forecasts);
        document.Section("What can happen");
        var asked = new QuestionWords(fleet.Sense, fleet.Objective);
        document.Figure(page => TotalsFigure.Draw(page, runs, $"The fleet's {asked.Outcome}", asked));

        document.Section("The whole policy");
        var rows = FleetTable.Rows(solution.Policy, solution.Now).Take(MostRows + 2).ToList();
        if (solution.Solver.Method == FleetMethod.Relaxed)
            document.Paragraph(
                "An action's priority is what it gains for each unit of the limit that it uses. In each step the limit goes to the actions that gain most together. These priorities are those of the first step."
            );
        document.Listing(rows[0], rows.Skip(1).Take(MostRows));
        if (rows.Count > MostRows + 1)
            document.Note(
                $"These are the first {Numbers.Grouped(MostRows)} rows. `ecrm solve --output` writes them all."
            );
        return document;
    }

    private static void WriteNow(Document document, FleetSolution solution)
    {
        var sizes = solution.Worth.Rule.Roster.Groups.ToDictionary(group => group.Name, group => group.Count);
        var ranks = solution.Now.Any(one => one.Priority is not null);
        document.Listing(
            ["unit", "state", "action", .. ranks ? ["priority"] : Array.Empty<string>()],
            solution
                .Now.OrderByDescending(one => one.Priority)
                .Select(one =>
                    (string[])
                        [
                            FleetDocument.Who(one, sizes[one.Unit]),
                            one.State,
                            one.Action,
                            .. ranks
                                ? [one.Priority is { } priority ? Numbers.Short(priority, 4) : ""]
                                : Array.Empty<string>(),
                        ]
                )
        );
    }

    private static void DrawPrices(Document page, FleetSolver solver)
    {
        var dual = solver.Relaxed.Dual;

        // The last layers under a discount only make up for the one price of all later times.
        var times = solver.Problem.Steps ?? (2 * dual.Layers + 2) / 3;
        page.Charts(
            solver.Problem.Limits.Select(
                (limit, i) =>
                {
                    var chart = new Chart($"The price of {limit.Text}", "time", "for one unit in one step");
                    chart.Line(
                        "price",
                        Enumerable.Range(0, times).Select(time => ((double)time, dual.PriceAt(time, i), (string?)null)),
                        Chart.Recommended
                    );
                    chart.Up["rangemode"] = "tozero";
                    return chart;
                }
            )
        );
        page.Note(
            "A limit is tightest at the times at which its price is highest, so more of it would help most then."
        );
    }
}
