using System.Text.Json.Nodes;
using EcrmDsl.Diagnostics;
using EcrmDsl.Queries;
using EcrmDsl.Studies;
using EcrmDsl.Tool.Answers;
using EcrmDsl.Tool.Documents;
using EcrmDsl.Tool.Wording;

namespace EcrmDsl.Tool.Sweeps;

/// <summary>A sweep's plan and results as its folder stores them.</summary>
internal static class SweepJson
{
    /// <summary>The format has a place for the question's first parts. Any other is added only where it is given.</summary>
    private const int PartsWithAPlace = 3;

    /// <summary>What the results depend on, beside the files.</summary>
    public static JsonObject Of(SweepPlan plan) =>
        Of(plan.Axes, plan.Common, plan.Policy is { } policy ? [$"policy {policy.Name}"] : []);

    /// <summary>`more` holds the options that have no place of their own.</summary>
    public static JsonObject Of(IEnumerable<Axis> axes, PointSetup common, IEnumerable<string> more)
    {
        var (model, solve, learn) = common;
        return new()
        {
            ["vary"] = Chart.Texts(axes.Select(axis => $"{axis.Name}={string.Join(',', axis.Values)}")),
            ["set"] = Chart.Texts(
                model.Parameters.Select(pair => $"{pair.Key}={pair.Value}").Order(StringComparer.Ordinal)
            ),
            ["model"] = new JsonArray([
                .. Question.Parts.Take(PartsWithAPlace).Select(part => QuestionPart.Json(part.Of(model.Question))),
                model.Start,
                model.Normalize,
                model.Outcome,
                model.Encoding,
                model.DecimalMark?.ToString(),
                .. Question
                    .Parts.Skip(PartsWithAPlace)
                    .Select(part => part.Of(model.Question) is { } value ? part.Declaration(value) : null)
                    .OfType<string>()
                    .Select(text => (JsonNode)text),
                .. new[]
                {
                    ("columns", model.ColumnNames),
                    ("amounts", model.Amounts),
                    ("sheet", model.Sheet),
                    ("axes", model.Axes),
                    ("property", model.Property),
                    ("properties", model.Properties),
                    ("refine", model.Refine > 1 ? Numbers.Whole(model.Refine) : null),
                    (
                        "log",
                        model.Log is { } log
                            ? $"{log.DropsUnseen} {log.DayFirst} {string.Join(';', log.Terminal)}"
                            : null
                    ),
                    ("relax", model.Relax ? "true" : null),
                    ("noise", solve.Noise > 0 ? Numbers.Exact(solve.Noise) : null),
                    ("unproven", solve.Unproven ? "true" : null),
                    ("dates", model.Log is { DayFirst: null } ? model.Log.Dates : null),
                    ("missing", model.Log?.Missing is [_, ..] marks ? string.Join(';', marks) : null),
                    ("bins", model.Log is { Bins.Count: > 0 } ? model.Log.BinsText : null),
                }
                    .Where(one => one.Item2 is not null)
                    .Select(one => (JsonNode)$"{one.Item1} {one.Item2}"),
                .. model.Requirements.Select(text => (JsonNode)$"require {text}"),
                .. solve.Deterministic ? [(JsonNode)"deterministic"] : Array.Empty<JsonNode>(),
                .. more.Select(text => (JsonNode)text),
            ]),
            ["solve"] = new JsonArray(
                solve.Tolerance,
                solve.Grid,
                solve.Thresholds is null ? null : string.Join(',', solve.Thresholds.Select(Numbers.Exact)),
                solve.Tau,
                solve.Beta,
                solve.Kappa1,
                solve.Kappa2,
                solve.Iterations
            ),
            ["learn"] = learn is null
                ? null
                : new JsonArray([
                    (int)learn.Method,
                    learn.Plain,
                    learn.Episodes,
                    learn.Seed,
                    learn.Tau,
                    // Only if given, so that a sweep from before these options is still recognised.
                    .. learn is { Rate: null, Damping: null, Width: LearnOptions.DefaultWidth }
                        ? Array.Empty<JsonNode?>()
                        : [learn.Rate, learn.Damping, learn.Width],
                ]),
        };
    }

    /// <summary>What the page calls a point's figures.</summary>
    private static JsonObject Named(QuestionWords asked) =>
        new()
        {
            ["span"] = asked.Span + asked.Source,
            ["amounts"] = asked.IsProbability ? "probability" : asked.Amounts,
            ["expected"] = asked.MeanOutcome,
            ["tail"] = asked.TailName,
            ["tracked"] = asked.IsAverage ? $"expected per {asked.Unit}" : "expected " + asked.Total,
        };

    public static JsonObject Of(PointResult result)
    {
        (string Name, JsonNode? Value)[] fields =
        [
            ("sense", result.Sense is { } sense ? Words.Noun(sense) : null),
            (
                "words",
                result.Asked is { } asked
                    ? Named(
                        new(result.Sense!.Value, asked.Objective)
                        {
                            Property = asked.Property,
                            HasRates = asked.HasRates,
                            HasSeveralStarts = asked.Starts > 1,
                        }
                    )
                    : null
            ),
            ("expected", result.Expected),
            ("tail", result.Tail),
            ("measure_error", result.MeasureError),
            ("first_action", result.FirstAction),
            ("policy", result.Fingerprint),
            (
                "actions",
                result.Actions.Count == 0
                    ? null
                    : new JsonObject(
                        result.Actions.Select(pair => KeyValuePair.Create(pair.Key, (JsonNode?)pair.Value))
                    )
            ),
            ("value", result.Value),
            ("error_bound", result.ErrorBound),
            ("converged", result.Converged),
            ("value_error", result.ValueError),
            ("bound", result.Bound),
            ("margin", result.Margin),
            ("optimum", result.Optimum),
            ("gap", result.Gap),
            ("error", result.Error),
            ("met", result.Met),
            .. result.Requirements.SelectMany(
                (status, i) =>
                    new (string Name, JsonNode? Value)[]
                    {
                        ("text", status.Text),
                        ("left", double.IsFinite(status.Left) ? status.Left : null),
                        ("right", double.IsFinite(status.Right) ? status.Right : null),
                        ("met", status.Met),
                        ("price", status.Price is { } price && double.IsFinite(price) ? price : null),
                    }.Select(one => ($"{SweepTable.RequiredPrefix}{Numbers.Whole(i)}.{one.Name}", one.Value))
            ),
            .. result.Tracked.SelectMany(amount =>
                new[]
                {
                    (
                        $"{SweepTable.TrackedPrefix}{amount.Name}.total",
                        double.IsFinite(amount.Total) ? (JsonNode?)amount.Total : null
                    ),
                    (
                        $"{SweepTable.TrackedPrefix}{amount.Name}.per_step",
                        double.IsFinite(amount.PerStep) ? amount.PerStep : null
                    ),
                }
            ),
        ];

        // A policy with several start states has a first action of null.
        return new(
            fields
                .Where(one => one.Value is not null || (one.Name == "first_action" && result.Fingerprint is not null))
                .Select(one => KeyValuePair.Create(one.Name, one.Value))
        );
    }
}
