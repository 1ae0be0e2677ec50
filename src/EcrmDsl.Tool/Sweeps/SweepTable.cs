using System.Text.Json.Nodes;
using EcrmDsl.Diagnostics;
using EcrmDsl.Explaining;
using EcrmDsl.Formats.Tables;
using EcrmDsl.Queries;
using EcrmDsl.Studies;
using EcrmDsl.Tool.Screens;
using EcrmDsl.Tool.Terminals;

namespace EcrmDsl.Tool.Sweeps;

/// <summary>A sweep's results, a row per point, as CSV, as JSON and on the screen.</summary>
internal sealed class SweepTable
{
    private const int RowsOnScreen = 22;
    private const int ChangesOnScreen = 10;

    private readonly SweepPlan plan;
    private readonly JsonObject[] rows;
    private readonly string[] results;
    private bool? meetsSomewhere;

    /// <summary>`missing` is the cause to give for a point that has no result.</summary>
    public SweepTable(SweepPlan plan, SweepFolder folder, string missing)
    {
        this.plan = plan;
        rows =
        [
            .. Enumerable.Range(0, plan.Count).Select(point => folder.Load(point) ?? new() { ["error"] = missing }),
        ];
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

    public SweepPlan Plan => plan;

    public IReadOnlyList<JsonObject> Rows => rows;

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

    public IEnumerable<string> Totals => results.Where(name => name.EndsWith(".total", StringComparison.Ordinal));

    /// <summary>What each requirement's fields begin with.</summary>
    public IEnumerable<string> Required =>
        results
            .Where(name =>
                name.StartsWith(SweepJson.Required, StringComparison.Ordinal)
                && name.EndsWith(".text", StringComparison.Ordinal)
            )
            .Select(name => name[..^"text".Length]);

    private bool MeetsSomewhere => meetsSomewhere ??= Array.Exists(rows, row => Met(row) == true);

    /// <summary>What the numbered columns stand for, and why the first point that cannot be met cannot.</summary>
    public IEnumerable<string> Legend =>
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

    public IEnumerable<string> Changes =>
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

    public double? Number(int point, string name) =>
        rows[point][name] is JsonValue value && value.TryGetValue<double>(out var number) ? number : null;

    /// <summary>A policy is measured exactly, however far it is from the optimum.</summary>
    private double ErrorOf(int point, string name) =>
        (name == "value" ? Number(point, "value_error") : Number(point, "measure_error"))
        ?? Number(point, "error_bound")
        ?? 0;

    public bool? HasChanged(int point) => rows[point]["policy_changed"]?.GetValue<bool>();

    public string[] ShortHeader() =>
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

    public string[] ShortRow(int point) =>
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
