using System.Text.Json.Nodes;
using EcrmDsl.Diagnostics;
using EcrmDsl.Learning;
using EcrmDsl.Tool.Calls;
using EcrmDsl.Tool.Screens;

namespace EcrmDsl.Tool.Commands;

/// <summary>The answer of `evaluate` for a model that is too large to explore. It has no `value`, since nothing is proven.</summary>
internal static class EstimateAnswer
{
    public static Answer Of(Call call, string policy, ValueEstimate estimate, SampledModel model) =>
        new(
            () =>
                ModelJson.WithQuestion(
                    model.Sense,
                    model.Objective,
                    Add(estimate, new() { ["simulated_mean"] = estimate.Expected, ["episodes"] = estimate.Episodes })
                ),
            screen =>
            {
                screen.Paragraph(
                    $"{Path.GetFileName(call.Source.Name)}: too large to evaluate exactly, so {Path.GetFileName(policy)} is judged by {Numbers.Count(estimate.Episodes, "episode")}."
                );
                screen.Line();
                screen.Table(
                    [
                        LearningScreen.Row(new QuestionWords(model.Sense, model.Objective).ValueName, estimate),
                        .. model.Objective.IsNeutral
                            ? Array.Empty<string[]>()
                            :
                            [
                                [$"Expected {Words.Noun(model.Sense)}", Numbers.Short(estimate.Expected, 4), ""],
                            ],
                    ],
                    boldColumn: 1
                );
            }
        );

    public static JsonObject Add(ValueEstimate estimate, JsonObject json)
    {
        json["sampled_value"] = estimate.Value;
        json["confidence_interval"] = new JsonArray(estimate.Low, estimate.High);
        return json;
    }
}
