using System.Text.Json.Nodes;
using EcrmDsl.Diagnostics;
using EcrmDsl.Studies;
using EcrmDsl.Tuning;

namespace EcrmDsl.Tool.Sweeps;

/// <summary>A search's plan and trials as a sweep's folder stores them.</summary>
internal static class TuneJson
{
    /// <summary>What the trials depend on, beside the files. Each survey's size and method are there, in case another release chooses others.</summary>
    public static JsonObject Of(TunePlan plan, ModelSettings settings) =>
        SweepJson.Of(
            [],
            new(settings, new(), null),
            plan.Surveys.Select(survey =>
                $"tune {survey.Family.Name} {survey.Candidates.Count} {survey.Level} {survey.Trials.Smallest} seed {Numbers.Whole(survey.Options.Seed)} in {plan.Count}"
            )
        );

    public static JsonObject Of(Trial[] trials) =>
        new()
        {
            ["trials"] = new JsonArray([
                .. trials.Select(trial =>
                    trial.Fault is (Exclusion reason, string message)
                        ? new JsonArray((int)reason, message)
                        : new JsonArray([
                            .. new[] { trial.Cost, trial.Error, trial.Breach, trial.Risk }.Select(number =>
                                (JsonNode)Numbers.Exact(number)
                            ),
                        ])
                ),
            ]),
        };

    /// <summary>A trial that is damaged is left out.</summary>
    public static Trial[] Trials(JsonObject row) =>
        [.. (row["trials"] as JsonArray ?? []).Select(Read).OfType<Trial>()];

    private static Trial? Read(JsonNode? stored)
    {
        var parts = (stored as JsonArray ?? []).Select(part => $"{part}").ToList();
        if (
            parts is [var reason, var message]
            && Enum.TryParse<Exclusion>(reason, out var known)
            && Enum.IsDefined(known)
        )
            return Trial.Excluded(known, message);
        var numbers = parts.ConvertAll(part =>
            double.TryParse(part, System.Globalization.CultureInfo.InvariantCulture, out var number)
                ? number
                : double.NaN
        );
        return numbers is [var cost, var error, var breach, var risk] && !numbers.Contains(double.NaN)
            ? new(cost, error, breach, risk)
            : null;
    }
}
