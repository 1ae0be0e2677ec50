using EcrmDsl.Diagnostics;
using EcrmDsl.Formats.Files;
using EcrmDsl.Formats.Policies;
using EcrmDsl.Formats.Tables;
using EcrmDsl.Policies;
using EcrmDsl.Studies;
using EcrmDsl.Tool.Answers;
using EcrmDsl.Tool.Calls;
using EcrmDsl.Tool.Presenting;
using EcrmDsl.Tool.Renderers;

namespace EcrmDsl.Tool.Commands;

/// <summary>Writes the files of each kind of learning, and gives its answer.</summary>
internal static class LearnReplies
{
    public static Reply Of(
        Call call,
        LearningProblem ground,
        LearningRun[] runs,
        WarmStart? rule,
        string? output,
        string? trace
    )
    {
        var subject = ground.Explored is null
            ? call.About(ground.Sampled.Sense, ground.Sampled.Objective)
            : call.About();
        var answer = new LearningAnswer(subject, ground, runs, rule);

        var kept = answer.Kept;
        answer.SavedNothing = output is not null && kept is { Policy: null };
        var best = kept?.Policy ?? (IPolicy)answer.Median.Policy;
        if (output is not null && kept is { Policy: null })
            call.Study.Note(
                new(
                    Severity.Warning,
                    "W440",
                    $"no policy as good as `{kept.Name}` was found, so {output} was not written",
                    $"go on with {Setting.Policy.To(kept.Name)}, or try more {Setting.Episodes}"
                )
            );
        else if (output is not null)
            call.Study.Note(PolicyFile.Write(output, best, ground.Explored, call.Work));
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

        return new(answer, () => LearningDocument.Of(answer))
        {
            Policy = ground.Explored is not { } explored
                ? null
                : () => new(best.Tabulate(explored, call.Work), ground.Sampled.Objective),
        };
    }

    public static Reply Of(Call call, SampledLearning learning, string? output, string? trace)
    {
        if (output is not null)
            call.Study.Note(
                PolicyFile.Write(output, learning.Median.Policy, learning.Optimum.Objective, null, call.Work)
            );
        if (trace is not null)
        {
            OutputFile.WriteText(trace, call.Work, writer =>
                Cells.WriteNumbers(
                    writer,
                    "seed,iteration,delta,error,policy_error,bound",
                    learning.Runs.SelectMany(run =>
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

        var answer = new SampledLearningAnswer(call.About(), learning);
        return new(answer, () => LearningDocument.Of(answer));
    }

    public static Reply Of(Call call, Experiment experiment, string path)
    {
        var answer = new ExperimentAnswer(call.About(), experiment);
        PageRenderer.Save(path, ExperimentDocument.Of(answer), call.Work);
        return new(answer, () => ExperimentDocument.Of(answer)) { Written = [path] };
    }
}
