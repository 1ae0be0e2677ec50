using System.Text.Json.Nodes;
using EcrmDsl.Explaining;
using EcrmDsl.Policies;
using EcrmDsl.Queries;
using EcrmDsl.Sources;
using EcrmDsl.Tool.Screens;

namespace EcrmDsl.Tool.Calls;

/// <summary>The fields that every JSON answer about a model has.</summary>
internal static class ModelJson
{
    public static JsonObject WithModel(this Call call, JsonObject json, Model? model = null)
    {
        var mdp = (model ??= call.Study.Model).Mdp;
        if (model.HasQuestion)
            WithQuestion(mdp.Sense, model.Objective, json);
        else
            json.Insert(0, "sense", Words.Noun(mdp.Sense));
        (json["states"], json["choices"], json["transitions"]) = mdp.Size;
        json["seconds"] = new JsonObject
        {
            ["build"] = call.Source.BuildSeconds,
            ["solve"] = call.SolveSeconds,
            ["explain"] = Math.Max(0, call.Seconds - call.Source.BuildSeconds - call.SolveSeconds),
        };
        return json;
    }

    /// <summary>Adds the tracked amounts, if the model has any.</summary>
    public static JsonObject WithTracked(this JsonObject json, IReadOnlyList<TrackedAmount> amounts)
    {
        if (amounts.Count > 0)
            json["tracked"] = new JsonObject(
                amounts.Select(amount =>
                    KeyValuePair.Create(
                        amount.Name,
                        (JsonNode?)
                            new JsonObject { ["total"] = Finite(amount.Total), ["per_step"] = Finite(amount.PerStep) }
                    )
                )
            );
        return json;
    }

    /// <summary>Adds how a policy stands with the requirements, if the model has any.</summary>
    public static JsonObject WithRequirements(
        this JsonObject json,
        IReadOnlyList<RequirementStatus> statuses,
        string field = "requirements"
    )
    {
        static JsonObject Describe(RequirementStatus status)
        {
            var one = new JsonObject
            {
                ["text"] = status.Text,
                ["left"] = Finite(status.Left),
                ["right"] = Finite(status.Right),
                ["met"] = status.Met,
            };
            if (status.Price is { } price)
                one["price"] = price;
            return one;
        }

        if (statuses.Count > 0)
            json[field] = new JsonArray([.. statuses.Select(Describe)]);
        return json;
    }

    /// <summary>Adds all that a solve found about its requirements, if it had any.</summary>
    public static JsonObject WithConstraints(this JsonObject json, ConstraintSummary? summary)
    {
        if (summary is null)
            return json;
        json.WithRequirements(summary.Statuses);
        json["unconstrained"] = summary.Unconstrained?.Value;
        json["tosses_coins"] = summary.Solution.Policy.IsRandom;
        json["deterministic"] = summary.Deterministic is (_, double value, double loss)
            ? new JsonObject { ["value"] = value, ["loss"] = loss }
            : null;
        return json;
    }

    /// <summary>Adds what a policy is worth under the stated probabilities, and the observations behind it, where the question has those.</summary>
    public static JsonObject WithAmbiguity(this JsonObject json, Policy policy, Objective objective, Work work)
    {
        if (Robustness.Nominal(policy, objective, work) is { } nominal)
            json["nominal"] = nominal;
        if (Evidence.Of(policy, objective, work) is not { } evidence)
            return json;
        json["logged"] =
            Evidence.Logged(policy.Mdp, objective, work) is { Cost: var cost } && double.IsFinite(cost)
                ? policy.Mdp.Shown(cost)
                : null;
        json["observations"] = new JsonArray([
            .. evidence.Rows.Select(row => new JsonObject
            {
                ["state"] = row.State,
                ["action"] = row.Action,
                ["count"] = row.Count,
            }),
        ]);
        return json;
    }

    private static double? Finite(double value) => double.IsFinite(value) ? value : null;

    /// <summary>Those that are known without exploring.</summary>
    public static JsonObject WithQuestion(Sense sense, Objective objective, JsonObject json)
    {
        json.Insert(0, "sense", Words.Noun(sense));
        foreach (var (part, value) in Question.Of(objective).Given())
            json[part.Name] = QuestionPart.Json(value);
        return json;
    }
}
