using System.Text.Json.Nodes;
using EcrmDsl.Diagnostics;
using EcrmDsl.Explaining;
using EcrmDsl.Formats.Tables;
using EcrmDsl.Queries;
using EcrmDsl.Studies;
using EcrmDsl.Tool.Terminals;

namespace EcrmDsl.Tool.Answers;

/// <summary>A sweep's results, a row per point, as CSV and as JSON.</summary>
internal sealed class SweepTable
{
    /// <summary>What the fields of a tracked amount begin with.</summary>
    public const string TrackedPrefix = "tracked.";

    /// <summary>The same for a requirement.</summary>
    public const string RequiredPrefix = "requirements.";

    private readonly SweepPlan plan;
    private readonly JsonObject[] rows;
    private readonly string[] results;
    private readonly bool[] isNumeric;
    private Dictionary<int, int>? before;
    private bool? meetsSomewhere;

    /// <summary>`rows` are the points as they are stored.</summary>
    public SweepTable(SweepPlan plan, JsonObject[] rows)
    {
        this.plan = plan;
        this.rows = rows;
        isNumeric = [.. plan.Axes.Select(axis => axis.Values.All(value => SettingText.Number(value) is not null))];
        var isSampled = Array.Exists(rows, row => row["bound"] is not null);
        var hasMargins = Array.Exists(rows, row => row["margin"] is not null);
        Rivals =
        [
            .. plan.Policy is null ? [] : new[] { "optimum", "gap" },
            .. isSampled ? ["bound"]
            : hasMargins ? ["margin"]
            : Array.Empty<string>(),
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
            .. isSampled ? ["margin"] : Array.Empty<string>(),
            .. rows.SelectMany(row => row.Select(field => field.Key))
                .Where(name => name.StartsWith(TrackedPrefix, StringComparison.Ordinal))
                .Distinct(),
            .. rows.SelectMany(row => row.Select(field => field.Key))
                .Where(name => name == "met" || name.StartsWith(RequiredPrefix, StringComparison.Ordinal))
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
                if (Change(point, neighbour) is { } change)
                    rows[point]["policy_change"] = change;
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

    /// <summary>What a value is held against: the optimum if the policy is given, and if it is sampled a fleet's bound, or else its margin.</summary>
    public string[] Rivals { get; }

    public IEnumerable<string> Totals => results.Where(name => name.EndsWith(".total", StringComparison.Ordinal));

    /// <summary>What each requirement's fields begin with.</summary>
    public IEnumerable<string> Required =>
        results
            .Where(name =>
                name.StartsWith(RequiredPrefix, StringComparison.Ordinal)
                && name.EndsWith(".text", StringComparison.Ordinal)
            )
            .Select(name => name[..^"text".Length]);

    public bool MeetsSomewhere => meetsSomewhere ??= Array.Exists(rows, row => Met(row) == true);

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

    public static bool? Met(JsonObject row) => row["met"]?.GetValue<bool>();

    /// <summary>That a limit is out of reach is a result, unless that is so at every point.</summary>
    private bool HasFailed(JsonObject row) => row["error"] is not null && !(Met(row) == false && MeetsSomewhere);

    private List<KeyValuePair<string, string>> Actions(int point) =>
        [
            .. (rows[point]["actions"] as JsonObject ?? []).Select(pair =>
                KeyValuePair.Create(pair.Key, $"{pair.Value}")
            ),
        ];

    public IEnumerable<string> Settings(int point) => plan.Axes.Select((_, axis) => plan.Value(point, axis));

    public double? Number(int point, string name) =>
        rows[point][name] is JsonValue value && value.TryGetValue<double>(out var number) ? number : null;

    /// <summary>A policy is measured exactly, however far it is from the optimum.</summary>
    public double ErrorOf(int point, string name) =>
        (name == "value" ? Number(point, "value_error") : Number(point, "measure_error"))
        ?? Number(point, "error_bound")
        ?? 0;

    /// <summary>The points with each axis of numbers ascending, in whatever order it was given.</summary>
    public List<int> Ascending =>
        field ??= [
            .. Enumerable
                .Range(0, rows.Length)
                .Order(
                    Comparer<int>.Create(
                        (a, b) =>
                            plan
                                .Axes.Select((_, axis) => Place(a, axis).CompareTo(Place(b, axis)))
                                .FirstOrDefault(order => order != 0)
                    )
                ),
        ];

    /// <summary>A point's number on an axis, or its position if the axis has other values too.</summary>
    public double Place(int point, int axis) =>
        isNumeric[axis]
            ? SettingText.Number(plan.Value(point, axis))!.Value
            : Array.IndexOf(plan.Axes[axis].Values, plan.Value(point, axis));

    /// <summary>The points that differ only along the main axis, ascending.</summary>
    public List<IGrouping<string, int>> Lines =>
        field ??= [.. Ascending.GroupBy(point => plan.Name(point, axis => axis != plan.Along))];

    /// <summary>The last point before one on its line that has a policy. The JSON's neighbours go by the order that was given.</summary>
    public int? Before(int point)
    {
        before ??= Lines
            .Select(line => line.Where(one => rows[one]["policy"] is not null).ToList())
            .SelectMany(line => line.Skip(1).Zip(line))
            .ToDictionary();
        return before.TryGetValue(point, out var other) ? other : null;
    }

    /// <summary>How a point's policy differs from another's; null if it does not, or if that is not known.</summary>
    public string? Change(int point, int other) =>
        rows[point]["policy"]?.ToString() != rows[other]["policy"]?.ToString() && Actions(other) is [_, ..] old
            ? PolicyDifferences.InWords(old, Actions(point))
            : null;

    /// <summary>Whether two solved points take the same actions, in the states that both have.</summary>
    public bool ActAlike(int point, int other) =>
        rows[point]["policy"] is { } own
        && (
            own.ToString() == rows[other]["policy"]?.ToString()
            || PolicyDifferences.DifferOnlyInStates(Actions(other), Actions(point))
        );
}
