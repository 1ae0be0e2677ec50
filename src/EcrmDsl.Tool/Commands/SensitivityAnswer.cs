using System.Text.Json.Nodes;
using EcrmDsl.Diagnostics;
using EcrmDsl.Formats.Tables;
using EcrmDsl.Queries;
using EcrmDsl.Sensitivities;
using EcrmDsl.Tool.Report;

namespace EcrmDsl.Tool.Commands;

/// <summary>A sensitivity analysis for programs: as JSON, and as a row for each sample.</summary>
internal static class SensitivityAnswer
{
    private static readonly double[] Shares = [0.025, 0.05, 0.25, 0.5, 0.75, 0.95, 0.975];

    public static JsonObject Json(Sensitivity found)
    {
        var json = new JsonObject
        {
            ["value"] = found.Value,
            ["error_bound"] = found.Plan.Baseline.Bound,
            ["today"] = found.Today,
            ["parameters"] = new JsonArray([.. found.Parameters.Select(Json)]),
            ["samples"] = found.Draws.Count == 0 ? null : Samples(found),
        };
        if (found.Plan.Over is { } over)
            json["acceptability"] = new JsonObject
            {
                ["parameter"] = over.Name,
                ["values"] = new JsonArray([
                    .. over.Values.Select(value => SettingText.Number(value) is { } number ? (JsonNode)number : value),
                ]),
                ["policies"] = new JsonArray([
                    .. found
                        .Policies.Where(policy => policy.Acceptability.Count > 0)
                        .Select(policy => new JsonObject
                        {
                            ["name"] = policy.Name,
                            ["chance_best"] = Chart.Values(policy.Acceptability),
                        }),
                ]),
            };
        return json;
    }

    public static void WriteRows(Sensitivity found, TextWriter writer)
    {
        var plan = found.Plan;
        var mdp = found.Plan.Stated.Mdp;
        string[] results =
        [
            "value",
            "error_bound",
            "first_action",
            "kept",
            "loss",
            "best",
            .. plan.Declared.Select(name => "policy." + name),
            .. plan.Stated.Requirements.Select((_, i) => $"requirements.{Numbers.Whole(i)}.met"),
            "error",
        ];
        writer.WriteLine(
            Cells.Row([
                "sample",
                .. plan
                    .Parts.Select(one => one.Input.PartName(one.Part))
                    .Select(name => name == "sample" || results.Contains(name) ? "param." + name : name),
                .. results,
            ])
        );
        static string Text(double number) => double.IsNaN(number) ? "" : Numbers.Exact(number);
        IEnumerable<string> Of(Contest contest) =>
            [
                Text(mdp.Shown(contest.Best)),
                Text(contest.Bound),
                contest.FirstAction ?? "",
                Text(mdp.Shown(contest.Entries[plan.Today].Cost)),
                Text(contest.Entries[plan.Today].Loss),
                plan.Names.Where((_, i) => contest.Entries[i].Loss == 0).FirstOrDefault(""),
                .. contest.Entries[^plan.Declared.Length..].Select(entry => Text(mdp.Shown(entry.Cost))),
                .. contest.Entries[plan.Today].Met.Select(met => met ? "true" : "false"),
            ];
        foreach (var (i, draw) in found.Draws.Index())
            writer.WriteLine(
                Cells.Row([
                    Numbers.Whole(i + 1),
                    .. draw.Values.Select(Text),
                    .. draw.Contest is null ? Enumerable.Repeat("", results.Length - 1) : Of(draw.Contest),
                    draw.Error ?? "",
                ])
            );
    }

    private static JsonObject Json(ParameterSwing swing) =>
        new()
        {
            ["name"] = swing.Name,
            ["stated"] = swing.Stated,
            ["low"] = swing.Low,
            ["high"] = swing.High,
            ["value_low"] = swing.ValueLow,
            ["value_high"] = swing.ValueHigh,
            ["kept_low"] = swing.KeptLow,
            ["kept_high"] = swing.KeptHigh,
            ["holds_from"] = swing.HoldsFrom,
            ["holds_to"] = swing.HoldsTo,
            ["limit_low"] = Name(swing.Down.Limit),
            ["limit_high"] = Name(swing.Up.Limit),
        };

    private static string Name(HoldLimit limit) =>
        limit switch
        {
            HoldLimit.BreakEven => "break_even",
            HoldLimit.InvalidModel => "invalid_model",
            HoldLimit.CannotBeFollowed => "cannot_be_followed",
            HoldLimit.BreaksRequirement => "breaks_requirement",
            _ => "end_of_range",
        };

    private static JsonObject Samples(Sensitivity found) =>
        new()
        {
            ["count"] = found.Draws.Count,
            ["seed"] = found.Plan.Options.Seed,
            ["invalid"] = found.Invalid,
            ["infeasible"] = found.Infeasible,
            ["value"] = Json(found.Optimum),
            ["kept"] = Json(found.Kept),
            ["policies"] = new JsonArray([
                .. found.Policies.Select(policy => new JsonObject
                {
                    ["name"] = policy.Name,
                    ["mean"] = policy.Mean,
                    ["chance_best"] = policy.ChanceBest,
                    ["chance_followed"] = policy.ChanceFollowed,
                }),
            ]),
            ["requirements"] = new JsonArray([
                .. found.Requirements.Select(one => new JsonObject
                {
                    ["text"] = one.Text,
                    ["chance_met"] = one.Chance,
                }),
            ]),
            ["evpi"] = found.Evpi,
            ["evpi_baseline"] = found.EvpiBaseline?.Name,
            ["mean_loss"] = found.TodayLoss,
        };

    private static JsonObject? Json(Spread? spread) =>
        spread is null
            ? null
            : new()
            {
                ["mean"] = spread.Mean,
                ["standard_error"] = spread.StandardError,
                ["quantiles"] = new JsonObject(
                    Shares.Select(share => KeyValuePair.Create(Numbers.Exact(share), (JsonNode?)spread.Quantile(share)))
                ),
            };
}
