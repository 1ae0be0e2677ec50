using System.Text.Json.Nodes;
using EcrmDsl.Diagnostics;
using EcrmDsl.Sensitivities;

namespace EcrmDsl.Tool.Sweeps;

/// <summary>The plan and the points of a sensitivity analysis, as a sweep's folder stores them. NaN is null.</summary>
internal static class SensitivityJson
{
    public static JsonObject Of(SensitivityOptions options, ModelSettings settings) =>
        SweepJson.Of(
            [],
            new(settings, new(), null),
            [
                $"sensitivity {options.Samples} {options.Seed} {options.AmongDeclared} {options.Resample} {options.Over}",
                .. options.Ranges.Select(pair =>
                    $"range {pair.Key} {Numbers.Exact(pair.Value.Low)} {Numbers.Exact(pair.Value.High)}"
                ),
            ]
        );

    public static JsonObject Of(SensitivityPoint point) =>
        point.Flank is { } flank
            ? new()
            {
                ["flank"] = Exactly([flank.Best, flank.Kept, flank.Loss, flank.HoldsUntil, (int)flank.Limit]),
                ["fault"] = flank.Error,
            }
            : new() { ["draws"] = new JsonArray([.. point.Draws.Select(Of)]) };

    public static SensitivityPoint Point(JsonObject row) =>
        row["flank"] is { } flank
            ? new(Flank(Read(flank), row["fault"]?.ToString()), [])
            : new(null, [.. row["draws"]!.AsArray().Select(draw => Draw(draw!))]);

    /// <summary>An earlier release stored no limit, so there it is inferred from the end of the range.</summary>
    private static Flank Flank(double[] stored, string? error)
    {
        var limit = stored switch
        {
            [_, _, _, _, var number] => (HoldLimit)(int)number,
            _ when error is not null => HoldLimit.InvalidModel,
            [_, double.NaN, ..] => HoldLimit.CannotBeFollowed,
            [_, _, double.NaN, ..] => HoldLimit.BreaksRequirement,
            [_, _, 0, ..] => HoldLimit.EndOfRange,
            _ => HoldLimit.BreakEven,
        };
        return new(stored[0], stored[1], stored[2], stored[3], limit, error);
    }

    private static JsonObject Of(Draw draw) =>
        new()
        {
            ["values"] = Exactly(draw.Values),
            ["fault"] = draw.Error,
            ["best"] = draw.Contest is null ? null : Exactly([draw.Contest.Best, draw.Contest.Bound]),
            ["first_action"] = draw.Contest?.FirstAction,
            ["policies"] = new JsonArray([
                .. (draw.Contest?.Entries ?? []).Select(entry =>
                    Exactly([entry.Cost, entry.Loss, .. entry.Met.Select(met => met ? 1.0 : 0)])
                ),
            ]),
            ["tracked"] = new JsonArray([.. (draw.Contest?.Entries ?? []).Select(entry => Exactly(entry.Tracked))]),
            ["winners"] = new JsonArray([
                .. draw.Winners.Select(places => Exactly([.. places.Select(place => (double)place)])),
            ]),
        };

    private static Draw Draw(JsonNode draw) =>
        new(
            Read(draw["values"]!),
            draw["best"] is { } best
                ? new(
                    Read(best)[0],
                    Read(best)[1],
                    draw["first_action"]?.ToString(),
                    [
                        .. Lists(draw["policies"]!)
                            .Select(
                                (own, i) =>
                                    new Entry(own[0], own[1], [.. own[2..].Select(met => met == 1)])
                                    {
                                        Tracked = draw["tracked"]?[i] is { } totals ? Read(totals) : [],
                                    }
                            ),
                    ]
                )
                : null,
            draw["fault"]?.ToString(),
            [.. Lists(draw["winners"]!).Select(places => Array.ConvertAll(places, place => (int)place))]
        );

    private static JsonArray Exactly(double[] numbers) =>
        new([.. numbers.Select(number => double.IsFinite(number) ? (JsonNode)number : null)]);

    private static double[] Read(JsonNode list) =>
        [.. list.AsArray().Select(number => number?.GetValue<double>() ?? double.NaN)];

    private static IEnumerable<double[]> Lists(JsonNode lists) => lists.AsArray().Select(list => Read(list!));
}
