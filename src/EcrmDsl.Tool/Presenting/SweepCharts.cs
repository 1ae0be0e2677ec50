using EcrmDsl.Queries;
using EcrmDsl.Tool.Answers;
using EcrmDsl.Tool.Documents;

namespace EcrmDsl.Tool.Presenting;

/// <summary>A sweep's results as charts, with a line along one axis for each setting of the others.</summary>
internal static class SweepCharts
{
    private const int MostLines = 30;
    private const string Unchanged = "circle-open";

    public static void Draw(Document document, SweepTable table)
    {
        var plan = table.Plan;
        var rows = table.Rows;
        var noun = rows.Select(row => row["sense"]?.ToString()).FirstOrDefault(sense => sense is not null) ?? "cost";

        var along = plan.Axes.ToList().IndexOf(plan.Along);
        var hasTails = rows.Any(row => row["tail"] is not null);
        // A name holds only if every point has it, and points from before names were stored have none.
        string Called(string figure, string otherwise) =>
            rows.Where(row => row["value"] is not null)
                .Select(row => row["words"]?[figure]?.ToString())
                .Distinct()
                .ToList()
                is [{ } name]
                ? name
                : otherwise;
        var tradeOff = new Chart(
            "Mean against bad cases",
            Called("expected", $"mean {noun}"),
            Called("tail", $"{noun} in the bad cases")
        );
        var values = new Chart(
            "The value",
            plan.Along.Name,
            hasTails ? $"{Called("amounts", noun)}, as judged at each point" : Called("amounts", noun)
        );
        tradeOff.LeaveRoomForLabels();
        var isNumeric = plan.Along.Values.All(value => SettingText.Number(value) is not null);
        double Place(int point) => table.Place(point, along);
        var lines = table.Lines.FindAll(line => line.Any(point => table.Number(point, "value") is not null));
        foreach (var (i, line) in lines.Take(MostLines).Index())
        {
            foreach (
                var (chart, x, y) in new (Chart, Func<int, double?>, string)[]
                {
                    (tradeOff, point => table.Number(point, "expected"), "tail"),
                    (values, point => Place(point), "value"),
                }
            )
            {
                var points = line.Select(point =>
                    (
                        x(point) ?? double.NaN,
                        table.Number(point, y) ?? double.NaN,
                        (string?)
                            string.Join(
                                '\n',
                                SweepDocument
                                    .Header(table)
                                    .Zip(SweepDocument.Row(table, point))
                                    .Where(cell => cell.Second != "")
                                    .Select(cell => $"{cell.First}: {cell.Second}")
                            )
                    )
                );
                var trace = chart.Line(
                    line.Key == "" ? plan.Policy?.Name ?? "" : line.Key,
                    points,
                    Chart.Colour(i),
                    chart == tradeOff ? "lines+markers+text" : "lines+markers"
                );
                if (chart == tradeOff)
                {
                    trace["text"] = Chart.Labels(
                        line.Select(point =>
                            Symbol(table, point) == Unchanged
                            || line.First(other =>
                                SweepDocument
                                    .Row(table, other)
                                    .AsSpan(plan.Axes.Count + 1, 2)
                                    .SequenceEqual(SweepDocument.Row(table, point).AsSpan(plan.Axes.Count + 1, 2))
                            ) != point
                                ? ""
                                : $"{Question.Part(plan.Along.Name)?.Symbol ?? plan.Along.Name} = {plan.Value(point, along)}"
                        )
                    );
                    trace["textposition"] = "top right";
                    trace["cliponaxis"] = false;
                }

                trace["marker"]!["symbol"] = Chart.Texts(line.Select(point => Symbol(table, point)));
            }
        }

        if (!isNumeric)
            Chart.NameTicks(values.Across, plan.Along.Values);
        document.Paragraph(
            $"Each point is {(plan.Policy is null ? "the best policy" : $"the policy `{plan.Policy.Value.Name}`")} for one setting, judged on the {Called("span", noun)}; {(noun == "cost" ? "lower" : "higher")} is better."
                + $" Each line follows {plan.Along.Name}. In the charts of the value, a square begins a line, a filled circle has other actions than the point before it, and an open one has the same."
                + (lines.Count > MostLines ? $" The charts show the first {MostLines} lines." : "")
        );
        void AddLines(Chart chart, string field, string? remark = null)
        {
            foreach (var (i, line) in lines.Take(MostLines).Index())
            {
                var name = string.Join(", ", new[] { line.Key, remark }.Where(part => part is not (null or "")));
                chart.Line(
                    name == "" ? "this policy" : name,
                    line.Select(point => (Place(point), table.Number(point, field) ?? double.NaN, (string?)null)),
                    Chart.Colour(i),
                    remark is null ? "lines+markers" : "lines",
                    remark is null ? "solid" : "dash"
                );
            }
        }

        Chart Further(string title, string field, string? limit = null)
        {
            var chart = new Chart(title, plan.Along.Name, limit is null ? Called("tracked", "expected") : "left side");
            AddLines(chart, field);
            if (limit is not null)
                AddLines(chart, limit, "limit");
            if (!isNumeric)
                Chart.NameTicks(chart.Across, plan.Along.Values);
            return chart;
        }

        if (plan.Policy is not null)
            AddLines(values, "optimum", "optimum");
        document.Charts([
            .. hasTails ? [tradeOff] : Array.Empty<Chart>(),
            values,
            .. table.Totals.Select(field => Further(field.Split('.')[1], field)),
            .. table.Required.Select(prefix =>
                Further(
                    $"{rows.Select(row => row[prefix + "text"]).First(text => text is not null)}",
                    prefix + "left",
                    prefix + "right"
                )
            ),
        ]);

        document.Note(
            $"In the table, value is what each point is judged on, and expected is the {Called("expected", "mean")}{(hasTails ? $". Tail is the {Called("tail", $"{noun} in the bad cases")}" : "")}."
        );
    }

    private static string Symbol(SweepTable table, int point) =>
        table.Before(point) is not { } before ? "square"
        : table.ActAlike(point, before) ? Unchanged
        : "circle";
}
