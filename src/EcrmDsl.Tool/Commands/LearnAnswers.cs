using System.Text.Json.Nodes;
using EcrmDsl.Diagnostics;
using EcrmDsl.Formats.Files;
using EcrmDsl.Formats.Policies;
using EcrmDsl.Formats.Tables;
using EcrmDsl.Studies;
using EcrmDsl.Tool.Calls;
using EcrmDsl.Tool.Report;
using EcrmDsl.Tool.Screens;
using EcrmDsl.Tool.Terminals;

namespace EcrmDsl.Tool.Commands;

/// <summary>Writes the files of each kind of learning, and gives its answer.</summary>
internal static class LearnAnswers
{
    public static Answer Of(
        Call call,
        LearningProblem ground,
        LearningRun[] runs,
        WarmStart? rule,
        string? output,
        string? trace
    )
    {
        var median = LearningRun.Median(runs, run => run.Value, ground.Sampled.Sense);
        var kept = rule?.Beats(median, ground.Sampled.Sense) == true ? rule : null;
        if (output is not null && kept is { Policy: null })
            call.Study.Note(
                new(
                    Severity.Warning,
                    "W440",
                    $"no policy as good as `{kept.Name}` was found, so {output} was not written",
                    $"go on with {Setting.Policy.To(kept.Name)}, or try more {Setting.Episodes}"
                )
            );
        else if (output is not null && kept is null && PolicyFile.IsJson(output))
            OutputFile.Write(output, call.Work, stream => NetworkJson.Write(stream, median.Policy));
        else if (output is not null)
            call.Study.Note(
                PolicyFile.Write(
                    output,
                    kept?.Policy ?? median.Policy.AsRules(ground.Explored!.Mdp, call.Work),
                    ground.Sampled.Objective,
                    null,
                    call.Work
                )
            );
        var scoreName = ground.Explored is null ? "simulated_mean" : "value";
        if (trace is not null)
        {
            OutputFile.WriteText(trace, call.Work, writer =>
                Cells.WriteNumbers(
                    writer,
                    "seed,episode," + scoreName,
                    runs.SelectMany(run =>
                        run.Curve.Select(point => new[] { run.Options.Seed, point.Episodes, point.Score })
                    )
                )
            );
        }

        JsonObject Json()
        {
            var json = new JsonObject
            {
                ["method"] = median.Options.Method == LearningMethod.Gradient ? "pg" : "npg",
                ["plain"] = median.Options.Plain,
                [scoreName] = kept?.Exact?.Value ?? kept?.Estimate!.Expected ?? median.Score,
            };
            if ((kept?.Estimate ?? median.Estimate) is { } estimate)
                EstimateAnswer.Add(estimate, json);
            if (rule is not null)
                json["from"] = new JsonObject
                {
                    ["policy"] = rule.Name,
                    ["value"] = rule.Value,
                    ["kept"] = kept is not null,
                };
            if ((kept?.Exact ?? median.Exact) is { } exact)
            {
                json["expected"] = exact.Expected;
                json["optimum"] = ground.Optimum!.Value;
            }

            json["episodes"] = median.Options.Episodes;
            json["tau"] = median.Options.Tau;
            json["runs"] = new JsonArray([
                .. runs.Select(run => new JsonObject { ["seed"] = run.Options.Seed, [scoreName] = run.Score }),
            ]);
            return ground.Explored is null
                ? ModelJson.WithQuestion(ground.Sampled.Sense, ground.Sampled.Objective, json)
                : call.WithModel(json);
        }

        return new(
            Json,
            screen => LearningScreen.Write(screen, call.Source.Name, ground, runs, median, rule),
            output is not null && kept is { Policy: null } ? ExitCode.StoppedShort : ExitCode.Done
        )
        {
            Policy = ground.Explored is not { } explored
                ? null
                : () => new(kept?.Policy ?? median.Policy.AsRules(explored.Mdp, call.Work), ground.Sampled.Objective),
        };
    }

    public static Answer Of(Call call, SampledLearning learning, string? output, string? trace)
    {
        var (optimum, runs, tau, samples, updates) = learning;
        var median = learning.Median;
        var end = learning.Median.Steps[^1];
        if (output is not null)
            call.Study.Note(PolicyFile.Write(output, median.Policy, optimum.Objective, null, call.Work));
        if (trace is not null)
        {
            OutputFile.WriteText(trace, call.Work, writer =>
                Cells.WriteNumbers(
                    writer,
                    "seed,iteration,delta,error,policy_error,bound",
                    runs.SelectMany(run =>
                        run.Steps.Select(step =>
                            new[]
                            {
                                run.Seed,
                                step.Updates,
                                step.Delta,
                                step.Error,
                                step.PolicyError,
                                step.Bound + step.Delta,
                            }
                        )
                    )
                )
            );
        }

        return new(
            () =>
                call.WithModel(
                    new()
                    {
                        ["method"] = "sampled",
                        ["value"] = median.Evaluation.Value,
                        ["expected"] = median.Evaluation.Expected,
                        ["optimum"] = optimum.Value,
                        ["samples"] = samples,
                        ["iterations"] = updates,
                        ["tau"] = tau,
                        ["delta"] = end.Delta,
                        ["error"] = end.Error,
                        ["policy_error"] = end.PolicyError,
                        ["bound"] = end.Bound + end.Delta,
                        ["runs"] = new JsonArray([
                            .. runs.Select(run => new JsonObject
                            {
                                ["seed"] = run.Seed,
                                ["value"] = run.Evaluation.Value,
                            }),
                        ]),
                    }
                ),
            screen => LearningScreen.Write(screen, call.Source.Name, learning)
        );
    }

    public static Answer Of(Call call, Experiment experiment, string path)
    {
        OutputFile.WriteText(path, call.Work, ExperimentPage.Of(call.Source.Name, experiment).WriteTo);
        return new(
            () =>
                call.WithModel(
                    new()
                    {
                        ["optimum"] = experiment.Optimum.Value,
                        ["series"] = new JsonArray([
                            .. experiment.Series.Select(one => new JsonObject
                            {
                                ["learner"] = one.Learner,
                                ["tau"] = one.Options.Tau,
                                ["values"] = Chart.Values(one.Runs.Select(run => run.Score)),
                                ["episodes_to_optimum"] = one.Arrival,
                            }),
                        ]),
                    }
                ),
            screen => LearningScreen.Write(screen, experiment, path)
        );
    }
}
