using System.CommandLine;
using System.Text.Json.Nodes;
using EcrmDsl.Diagnostics;
using EcrmDsl.Language;
using EcrmDsl.Studies;
using EcrmDsl.Tool.Answers;
using EcrmDsl.Tool.Calls;
using EcrmDsl.Tool.Documents;
using EcrmDsl.Tool.Presenting;
using EcrmDsl.Tool.Sweeps;

namespace EcrmDsl.Tool.Commands;

internal sealed class SweepCommand()
    : ModelCommand(
        "sweep",
        "Solve a family of problems, here or on a Slurm cluster",
        "example:inventory --vary lambda=0:1:0.1 --vary capacity=10,20 --output sweep.csv"
    )
{
    private static readonly Option<string[]> Vary = Flags.Repeated(
        "--vary",
        "NAME=VALUES",
        "A range FROM:TO:STEP with both ends, or a list A,B,C; required, and repeatable"
    );
    private static readonly Option<string?> Output = Flags.Text(
        "--output",
        "FILE",
        "A .csv table or an .html chart; run the command again to resume"
    );

    public override Option Shorthand => Vary;

    protected override IEnumerable<Option> Options =>
        [
            Vary,
            Output,
            GivenPolicy.Flag,
            .. Campaign.Options,
            .. SolveFlags.All,
            SolveFlags.Deterministic,
            LearnCommand.Method,
            LearnCommand.Plain,
            LearnCommand.Episodes,
            LearnCommand.Rate,
            LearnCommand.Damping,
            LearnCommand.Width,
            SimulateCommand.Seed,
        ];

    public override Reply Run(Call call)
    {
        call.Source.NeedsPolicy = false;
        var output = call.Outputs.Claim(Output, ".csv", ".xlsx", ".html");
        var campaign = new Campaign(call, Name, output).Checked();
        var source = campaign.Source;
        var plan = Plan(call, campaign.Source);
        var explorations = 0;
        if (File.Exists(output))
            call.Outputs.Protect(SweepInputs.DataFiles(plan, source, call.Work));
        int Work(SweepFolder folder, IEnumerable<int[]> runs)
        {
            var worker = new SweepWorker(
                plan,
                folder,
                new(new WatchedSource(source, call.Outputs) { NeedsPolicy = false }, call.Work, call.Study.Diagnostics)
            );
            var done = worker.Run(runs);
            explorations = worker.Explorations;
            return done;
        }

        return campaign.Run(plan, SweepJson.Of(plan), Work, folder =>
        {
            JsonObject Row(int point) => folder.Load(point) ?? new() { ["error"] = "E702: " + campaign.Missing };
            var table = new SweepTable(plan, [.. Enumerable.Range(0, plan.Count).Select(Row)]);
            return Finished(call, new(table, campaign.Earlier, explorations), output);
        });
    }

    private static SweepPlan Plan(Call call, FileSource source)
    {
        List<Axis> axes = [.. (call.Options.Get(Vary) ?? []).Select(Axis.Parse)];
        if (axes.Count == 0)
            throw SweepPlan.NothingToVary();
        var parameters = ((IModelSource)source).Parameters();
        var learns = call.Options.Get(LearnCommand.Method) is not null || SweepPlan.NeedsLearner(axes, parameters);
        if (call.Options.Get(LearnCommand.Method) == "sampled")
            throw new WrongCallException($"a sweep learns with {Setting.Method} npg or pg");
        call.Options.Refuse(
            learns ? "when a sweep learns" : $"unless a sweep learns, with {Setting.Method} or {Setting.Vary} seed",
            learns
                ? [.. SolveFlags.All.Except([SolveFlags.Tau]), SolveFlags.Deterministic, GivenPolicy.Flag]
                :
                [
                    LearnCommand.Plain,
                    LearnCommand.Episodes,
                    LearnCommand.Rate,
                    LearnCommand.Damping,
                    LearnCommand.Width,
                    SimulateCommand.Seed,
                ]
        );
        return new(
            axes,
            new(
                source.Settings,
                SolveFlags.Read(call, isWhole: !axes.Exists(axis => axis.Name is "tau" or "beta" or "iterations")),
                learns ? LearnCommand.Read(call) : null
            ),
            parameters
        )
        {
            Policy = call.Options.Get(GivenPolicy.Flag) is { } name ? (name, new GivenPolicy(call)) : null,
        };
    }

    private static Reply Finished(Call call, SweepAnswer answer, string? output)
    {
        var table = answer.Table;
        Document Describe() => SweepDocument.Of(answer, call.Source.Name, call.Source.Settings);
        if (output is not null)
            call.Save(output, Describe, table.WriteCsv);
        if (table.FirstFailure is { } failure)
            call.Study.Note(
                Diagnostic.Error(
                    "E704",
                    $"{Numbers.Grouped(table.Failures)} of {Numbers.Count(answer.Points, "point")} failed, and each row says why",
                    "the first is " + failure
                )
            );
        var earlier = answer.Resumed > 0 ? $", with {Numbers.Count(answer.Resumed, "point")} from before" : "";
        return new(answer, Describe) { Table = table.WriteCsv, Written = [output is null ? null : output + earlier] };
    }
}
