using System.Text.Json.Nodes;
using EcrmDsl.Diagnostics;
using EcrmDsl.Explaining;
using EcrmDsl.Formats.Tables;
using EcrmDsl.Queries;
using EcrmDsl.Studies;
using EcrmDsl.Tool.Report;
using EcrmDsl.Tool.Screens;
using EcrmDsl.Tool.Terminals;

namespace EcrmDsl.Tool.Sweeps;

/// <summary>A sweep's results, a row per point, in each of their forms.</summary>
internal sealed class SweepTable
{
    private const int RowsOnScreen = 22;
    private const int MostLines = 30;
    private const int ChangesOnScreen = 10;

    private readonly SweepPlan plan;
    private readonly JsonObject[] rows;
    private readonly string[] results;
    private bool? meetsSomewhere;

    /// <summary>`missing` is the cause to give for a point that has no result.</summary>
    public SweepTable(SweepPlan plan, SweepFolder folder, string missing)
    {
        (this.plan, rows) = (
            plan,
            [.. Enumerable.Range(0, plan.Count).Select(point => folder.Load(point) ?? new() { ["error"] = missing })]
        );
        results =
        [
            "value",
            "error_bound",
            "expected",
            "tail",
            "first_action",
            "policy_changed",
            plan.Learns ? "optimum" : "converged",
            "error",
            "policy_change",
            .. Rivals,
            .. rows.SelectMany(row => row.Select(field => field.Key))
                .Where(name => name.StartsWith(SweepJson.Tracked, StringComparison.Ordinal))
                .Distinct(),
            .. rows.SelectMany(row => row.Select(field => field.Key))
                .Where(name => name == "met" || name.StartsWith(SweepJson.Required, StringComparison.Ordinal))
                .Distinct(),
        ];
        for (var point = 0; point < rows.Length; point++)
        {
            if (
                plan.Neighbour(point) is { } neighbour
                && rows[point]["policy"] is { } own
                && rows[neighbour]["policy"] is { } other
            )
            {
                rows[point]["policy_changed"] = own.ToString() != other.ToString();
                if (HasChanged(point) == true && Actions(neighbour) is [_, ..] before)
                    rows[point]["policy_change"] = PolicyDifferences.InWords(before, Actions(point));
            }
        }
    }

    public int Failures => rows.Count(HasFailed);

    public int Exit =>
        Failures > 0 ? ExitCode.Fault
        : rows.Any(row => row["converged"]?.GetValue<bool>() == false) ? ExitCode.StoppedShort
        : ExitCode.Done;

    public string? FirstFailure =>
        rows.Index()
            .Where(row => HasFailed(row.Item))
            .Select(row => $"{plan.Name(row.Index, _ => true)}: {row.Item["error"]}")
            .FirstOrDefault();

    private string[] Rivals => plan.Policy is null ? [] : ["optimum", "gap"];

    private IEnumerable<string> Totals => results.Where(name => name.EndsWith(".total", StringComparison.Ordinal));

    /// <summary>What each requirement's fields begin with.</summary>
    private IEnumerable<string> Required =>
        results
            .Where(name =>
                name.StartsWith(SweepJson.Required, StringComparison.Ordinal)
                && name.EndsWith(".text", StringComparison.Ordinal)
            )
            .Select(name => name[..^"text".Length]);

    private bool MeetsSomewhere => meetsSomewhere ??= Array.Exists(rows, row => Met(row) == true);

    /// <summary>What the numbered columns stand for, and why the first point that cannot be met cannot.</summary>
    private IEnumerable<string> Legend =>
        [
            .. Required.Select(
                (prefix, i) =>
                    $"Requirement {i + 1} is `{rows.Select(row => row[prefix + "text"]).First(text => text is not null)}`. Its columns show its left side and its price."
            ),
            .. rows.Index()
                .Where(row => MeetsSomewhere && Met(row.Item) == false && row.Item["error"] is not null)
                .Take(1)
                .Select(row =>
                    $"At {plan.Name(row.Index, _ => true)}, {row.Item["error"]!.ToString().Split(": ", 2)[^1]}."
                ),
        ];

    /// <summary>A parameter that is named like a result gets a prefix.</summary>
    private string[] Header =>
        [.. plan.Axes.Select(axis => results.Contains(axis.Name) ? "param." + axis.Name : axis.Name), .. results];

    public void WriteCsv(TextWriter writer)
    {
        writer.WriteLine(Cells.Row(Header));
        for (var point = 0; point < rows.Length; point++)
            writer.WriteLine(
                Cells.Row([
                    .. Settings(point),
                    .. results.Select(name =>
                        Number(point, name) is { } number ? Numbers.Exact(number) : rows[point][name]?.ToString() ?? ""
                    ),
                ])
            );
    }

    public JsonArray Json() =>
        new([
            .. rows.Select(
                (row, point) =>
                    new JsonObject(
                        Header.Zip(
                            [
                                .. Settings(point)
                                    .Select(value =>
                                        SettingText.Number(value) is { } number ? (JsonNode?)number : value
                                    ),
                                .. results.Select(name => row[name]?.DeepClone()),
                            ],
                            KeyValuePair.Create
                        )
                    )
            ),
        ]);

    public void WriteScreen(Screen screen)
    {
        screen.Table(
            [ShortHeader(), .. Enumerable.Range(0, Math.Min(rows.Length, RowsOnScreen)).Select(ShortRow)],
            startsWithHeading: true
        );
        if (rows.Length > RowsOnScreen)
            screen.Line($"  ... and {Numbers.Count(rows.Length - RowsOnScreen, "more row")}");
        foreach (var change in Legend.Concat(Changes.Take(ChangesOnScreen)))
            screen.Paragraph(change);
    }

    public Page Page(string model, ModelSettings settings)
    {
        var noun = rows.Select(row => row["sense"]?.ToString()).FirstOrDefault(sense => sense is not null) ?? "cost";
        var (page, along) = (
            Report.Page.About(model, $"A sweep of {Numbers.Count(rows.Length, "point")}", settings),
            plan.Axes.ToList().IndexOf(plan.Along)
        );
        var hasTails = Array.Exists(rows, row => row["tail"] is not null);
        // A name holds only if every point has it, and points from before names were stored have none.
        string Called(string figure, string otherwise) =>
            rows.Where(row => row["value"] is not null)
                .Select(row => row["words"]?[figure]?.ToString())
                .Distinct()
                .ToList()
                is [{ } name]
                ? name
                : otherwise;
        var (tradeOff, values) = (
            new Chart(
                "Mean against bad cases",
                Called("expected", $"mean {noun}"),
                Called("tail", $"{noun} in the bad cases")
            ),
            new Chart(
                "The value",
                plan.Along.Name,
                hasTails ? $"{Called("amounts", noun)}, as judged at each point" : Called("amounts", noun)
            )
        );
        tradeOff.LeaveRoomForLabels();
        var isNumeric = plan.Along.Values.All(value => SettingText.Number(value) is not null);
        var lines = Enumerable
            .Range(0, rows.Length)
            .GroupBy(point => plan.Name(point, axis => axis != plan.Along))
            .ToList();
        foreach (var (i, line) in lines.Take(MostLines).Index())
        {
            foreach (
                var (chart, x, y) in new (Chart, Func<int, double?>, string)[]
                {
                    (tradeOff, point => Number(point, "expected"), "tail"),
                    (
                        values,
                        point =>
                            isNumeric
                                ? SettingText.Number(plan.Value(point, along))
                                : Array.IndexOf(plan.Along.Values, plan.Value(point, along)),
                        "value"
                    ),
                }
            )
            {
                var points = line.Select(point =>
                    (
                        x(point) ?? double.NaN,
                        Number(point, y) ?? double.NaN,
                        (string?)
                            string.Join(
                                '\n',
                                ShortHeader()
                                    .Zip(ShortRow(point))
                                    .Where(cell => cell.Second != "")
                                    .Select(cell => $"{cell.First}: {cell.Second}")
                            )
                    )
                );
                var trace = chart.Line(
                    line.Key == "" ? plan.Policy?.Name ?? "" : line.Key,
                    points,
                    Chart.Palette[i % Chart.Palette.Length],
                    chart == tradeOff ? "lines+markers+text" : "lines+markers"
                );
                if (chart == tradeOff)
                    (trace["text"], trace["textposition"], trace["cliponaxis"]) = (
                        Chart.Labels(
                            line.Select(point =>
                                HasChanged(point) == false
                                || line.First(other =>
                                    ShortRow(other)
                                        .AsSpan(plan.Axes.Count + 1, 2)
                                        .SequenceEqual(ShortRow(point).AsSpan(plan.Axes.Count + 1, 2))
                                ) != point
                                    ? ""
                                    : $"{Question.Part(plan.Along.Name)?.Symbol ?? plan.Along.Name} = {plan.Value(point, along)}"
                            )
                        ),
                        "top right",
                        false
                    );
                trace["marker"]!["symbol"] = Chart.Texts(
                    line.Select(point => HasChanged(point) == false ? "circle-open" : "circle")
                );
            }
        }

        if (!isNumeric)
            Chart.NameTicks(values.Across, plan.Along.Values);
        page.Paragraph(
            $"Each point is {(plan.Policy is null ? "the best policy" : $"the policy `{plan.Policy.Value.Name}`")} for one setting, judged on the {Called("span", noun)}; {(noun == "cost" ? "lower" : "higher")} is better."
                + $" Each line follows {plan.Along.Name}. A filled point is a new policy; an open one is the same as the one before."
                + (lines.Count > MostLines ? $" The charts show the first {MostLines} lines." : "")
        );
        double Place(int point) =>
            isNumeric
                ? SettingText.Number(plan.Value(point, along))!.Value
                : Array.IndexOf(plan.Along.Values, plan.Value(point, along));
        void Draw(Chart chart, string field, string? remark = null)
        {
            foreach (var (i, line) in lines.Take(MostLines).Index())
                chart.Line(
                    string.Join(", ", new[] { line.Key, remark }.Where(part => part is not (null or "")))
                        is not ""
                            and var name
                        ? name
                        : "this policy",
                    line.Select(point => (Place(point), Number(point, field) ?? double.NaN, (string?)null)),
                    Chart.Palette[i % Chart.Palette.Length],
                    remark is null ? "lines+markers" : "lines",
                    remark is null ? "solid" : "dash"
                );
        }

        Chart Further(string title, string field, string? limit = null)
        {
            var chart = new Chart(title, plan.Along.Name, limit is null ? Called("tracked", "expected") : "left side");
            Draw(chart, field);
            if (limit is not null)
                Draw(chart, limit, "limit");
            if (!isNumeric)
                Chart.NameTicks(chart.Across, plan.Along.Values);
            return chart;
        }

        if (plan.Policy is not null)
            Draw(values, "optimum", "optimum");
        page.Charts([
            .. hasTails ? [tradeOff] : Array.Empty<Chart>(),
            values,
            .. Totals.Select(field => Further(field.Split('.')[1], field)),
            .. Required.Select(prefix =>
                Further(
                    $"{rows.Select(row => row[prefix + "text"]).First(text => text is not null)}",
                    prefix + "left",
                    prefix + "right"
                )
            ),
        ]);
        foreach (var change in Legend.Concat(Changes.Take(MostLines)))
            page.Paragraph(change);
        page.Paragraph(
            $"In the table, value is what each point is judged on, and expected is the {Called("expected", "mean")}{(hasTails ? $". Tail is the {Called("tail", $"{noun} in the bad cases")}" : "")}.",
            "note"
        );
        page.SearchableTable(ShortHeader(), Enumerable.Range(0, rows.Length).Select(ShortRow));
        return page;
    }

    private IEnumerable<string> Changes =>
        rows.Index()
            .Where(row => row.Item["policy_change"] is not null)
            .Select(row => $"From {plan.Name(row.Index, _ => true)}: {row.Item["policy_change"]}.");

    private static bool? Met(JsonObject row) => row["met"]?.GetValue<bool>();

    /// <summary>That a limit is out of reach is a result, unless that is so at every point.</summary>
    private bool HasFailed(JsonObject row) => row["error"] is not null && !(Met(row) == false && MeetsSomewhere);

    private List<KeyValuePair<string, string>> Actions(int point) =>
        [
            .. (rows[point]["actions"] as JsonObject ?? []).Select(pair =>
                KeyValuePair.Create(pair.Key, $"{pair.Value}")
            ),
        ];

    private IEnumerable<string> Settings(int point) => plan.Axes.Select((_, axis) => plan.Value(point, axis));

    private double? Number(int point, string name) =>
        rows[point][name] is JsonValue value && value.TryGetValue<double>(out var number) ? number : null;

    /// <summary>A policy is measured exactly, however far it is from the optimum.</summary>
    private double ErrorOf(int point, string name) =>
        (name == "value" ? Number(point, "value_error") : Number(point, "measure_error"))
        ?? Number(point, "error_bound")
        ?? 0;

    private bool? HasChanged(int point) => rows[point]["policy_changed"]?.GetValue<bool>();

    private string[] ShortHeader() =>
        [
            .. plan.Axes.Select(axis => axis.Name),
            "value",
            "expected",
            "tail",
            .. Rivals,
            .. Totals.Select(name => name.Split('.')[1]),
            .. Required.SelectMany((_, i) => new[] { $"left {i + 1}", $"price {i + 1}" }),
            "first action",
            "policy",
        ];

    private string[] ShortRow(int point) =>
        [
            .. Settings(point),
            .. ((string[])["value", "expected", "tail", .. Rivals]).Select(name =>
                Number(point, name) is { } number ? Numbers.Supported(number, ErrorOf(point, name), 6) : ""
            ),
            .. Totals.Select(name => Number(point, name) is { } total ? Numbers.Supported(total, 1e-9, 6) : ""),
            .. Required
                .SelectMany(prefix => new[] { prefix + "left", prefix + "price" })
                .Select(name => Number(point, name) is { } number ? Numbers.Supported(number, 1e-9, 6) : ""),
            rows[point]["first_action"]?.ToString() ?? "",
            (
                Met(rows[point]) != false ? null
                : rows[point]["error"] is null ? "breaks a requirement"
                : "cannot be met"
            )
                ?? rows[point]["error"]?.ToString().Split(';')[0]
                ?? (rows[point]["converged"]?.GetValue<bool>() == false ? "NOT converged" : null)
                ?? HasChanged(point) switch
                {
                    true => "changed",
                    false => "same",
                    null => "",
                },
        ];
}
