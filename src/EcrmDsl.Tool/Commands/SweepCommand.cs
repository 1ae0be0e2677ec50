using System.CommandLine;
using System.Text.Json.Nodes;
using EcrmDsl.Diagnostics;
using EcrmDsl.Formats.Tables;
using EcrmDsl.Language;
using EcrmDsl.Studies;
using EcrmDsl.Tool.Calls;
using EcrmDsl.Tool.Sweeps;

namespace EcrmDsl.Tool.Commands;

internal sealed class SweepCommand()
    : ModelCommand(
        "sweep",
        "Solve a family of problems, here or on a Slurm cluster",
        "example:inventory --vary lambda=0:1:0.1 --vary capacity=10,20 --output sweep.csv"
    )
{
    private const int DefaultRetries = 2;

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
    private static readonly Option<bool> Restart = Flags.Switch("--restart", "Discard unfinished results first");
    private static readonly Option<bool> Merge = Flags.Switch("--merge", "Only join what the shards have done");
    private static readonly Option<bool> OnSlurm = Flags.Switch(
        "--slurm",
        "Run as a Slurm job array; the output's folder must be shared"
    );
    private static readonly Option<string?> Partition = Flags.Text("--partition", "NAME", "For sbatch");
    private static readonly Option<string?> Time = Flags.Text(
        "--time",
        "LIMIT",
        "For sbatch: the time limit of one task"
    );
    private static readonly Option<string?> Account = Flags.Text("--account", "NAME", "For sbatch");
    private static readonly Option<string[]> Sbatch = Flags.Repeated(
        "--sbatch",
        "OPTION",
        "Any other option for sbatch, as in --sbatch=--mem=4G; repeatable"
    );
    private static readonly Option<int?> Tasks = Flags.Whole("--tasks", "N", "The most tasks in the array", 1);
    private static readonly Option<int?> Retries = Flags.Whole(
        "--retries",
        "N",
        $"How often killed tasks are submitted again; by default {DefaultRetries}"
    );
    private static readonly Option<bool> Detach = Flags.Switch(
        "--detach",
        "Submit and return; run the command again to collect"
    );

    private static readonly Option<(int, int)?> Shard = Flags.Parsed<(int, int)?>(
        "--shard",
        "I/N",
        "Do only part I of N, from 1",
        "I/N with I from 1 to N",
        text =>
            text.Split('/') is [var part, var parts]
            && int.TryParse(part, out var i)
            && int.TryParse(parts, out var n)
            && i >= 1
            && i <= n
                ? (i, n)
                : null
    );

    private static readonly Option[] OfSlurm = [Partition, Time, Account, Sbatch, Tasks, Retries, Detach];

    public override Option Shorthand => Vary;

    protected override IEnumerable<Option> Options =>
        [
            Vary,
            Output,
            Restart,
            Shard,
            Merge,
            OnSlurm,
            .. OfSlurm,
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

    public override Answer Run(Call call)
    {
        call.Source.NeedsPolicy = false;
        var output = call.Outputs.Claim(Output, ".csv", ".xlsx", ".html");
        CheckMode(call, output);
        var source = new FileSource(call.Source.Name, call.Source.Settings, call.Source.Text(call.Study.Diagnostics));
        var plan = Plan(call, source);
        if (File.Exists(output))
            call.Outputs.Protect(SweepInputs.DataFiles(plan, source, call.Work));
        var path = output is null
            ? Directory.CreateTempSubdirectory("ecrm-sweep-").FullName
            : SweepFolder.Beside(output);
        if (call.Options.Get(Restart))
        {
            SlurmSweep.CancelIn(path);
            SweepFolder.Delete(path);
        }

        if (call.Options.Get(Merge) && !Directory.Exists(path))
            throw new EcrmException(
                Diagnostic
                    .Error("E703", "there is nothing to merge", "run the same command with --shard I/N first")
                    .In(path)
            );
        try
        {
            return Execute(call, plan, source, new(path, source, plan, call.Work), output);
        }
        catch (OperationCanceledException) when (output is not null)
        {
            call.Study.Note(
                new(
                    Severity.Notice,
                    "N701",
                    call.Options.Get(OnSlurm)
                        ? "the tasks go on running on the cluster"
                        : "the finished points are kept",
                    "run the same command again to pick the sweep up"
                )
            );
            throw;
        }
        finally
        {
            if (output is null)
                SweepFolder.Delete(path);
        }
    }

    private static void CheckMode(Call call, string? output)
    {
        if (output is null || call.InRepl)
            call.Options.Refuse(call.InRepl ? "in the REPL" : "without --output", Shard, Merge, OnSlurm);
        call.Options.Refuse(
            call.Options.Get(OnSlurm) ? "with --slurm" : "without --slurm",
            call.Options.Get(OnSlurm) ? [Shard, Merge] : OfSlurm
        );
        if (call.Options.Get(Shard) is not null || call.Options.Get(Merge))
            call.Options.Refuse(
                "with a shard or a merge",
                [Restart, .. call.Options.Get(Merge) ? [Shard] : Array.Empty<Option>()]
            );
    }

    private static SweepPlan Plan(Call call, FileSource source)
    {
        List<Axis> axes = [.. (call.Options.Get(Vary) ?? []).Select(Axis.Parse)];
        if (axes.Count == 0)
            throw SweepPlan.NothingToVary();
        var parameters = ((IModelSource)source).Parameters();
        var learns = call.Options.Get(LearnCommand.Method) is not null || SweepPlan.NeedsLearner(axes, parameters);
        if (call.Options.Get(LearnCommand.Method) == "sampled")
            throw new WrongCallException("a sweep learns with --method npg or pg");
        call.Options.Refuse(
            learns ? "when a sweep learns" : "unless a sweep learns, with --method or --vary seed",
            learns
                ? [.. SolveFlags.All.Except([SolveFlags.Tau]), SolveFlags.Deterministic]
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
            new(source.Settings, SolveFlags.Read(call), learns ? LearnCommand.Read(call) : null),
            parameters
        );
    }

    private static Answer Execute(Call call, SweepPlan plan, FileSource source, SweepFolder folder, string? output)
    {
        if (call.Options.Get(Shard) is null && !call.Options.Get(Merge) && !call.Options.Get(OnSlurm))
            folder.ForgetRefusals(plan.Count);
        var earlier = Enumerable.Range(0, plan.Count).Count(point => folder.Load(point) is not null);
        var worker = new SweepWorker(
            plan,
            folder,
            new(new WatchedSource(source, call.Outputs) { NeedsPolicy = false }, call.Work, call.Study.Diagnostics)
        );
        Answer Unfinished(string text) =>
            new(
                () =>
                    new() { ["points"] = plan.Count, ["finished"] = Enumerable.Range(0, plan.Count).Count(folder.Has) },
                screen => screen.Paragraph(text)
            );
        if (call.Options.Get(Shard) is var (i, n))
            return Unfinished(
                $"Shard {i} of {n} did {Numbers.Count(worker.Run(plan.Shard(i, n)), "point")}. When all have ended, run the same command with --merge in place of --shard."
            );
        var slurm = call.Options.Get(OnSlurm)
            ? new SlurmSweep(plan, folder, SlurmRequestOf(call), call.Work, call.Study.Note)
            : null;
        slurm?.Run(wait: !call.Options.Get(Detach));
        if (slurm is null && !call.Options.Get(Merge))
            worker.Run(plan.Runs);

        var open = Enumerable.Range(0, plan.Count).Count(point => !folder.Has(point));
        if (open > 0 && call.Options.Get(Detach) && slurm!.Failure is null)
            return Unfinished(
                $"{Numbers.Grouped(plan.Count - open)} of {Numbers.Count(plan.Count, "point")} are done. Run the same command again to follow or collect the rest."
            );
        if (open > 0 && call.Options.Get(Merge))
            throw new EcrmException(
                Diagnostic
                    .Error(
                        "E703",
                        $"{Numbers.Grouped(open)} of {Numbers.Count(plan.Count, "point")} are not done",
                        "run the missing shards, or drop --merge to do them here"
                    )
                    .In(folder.Path)
            );

        var table = new SweepTable(
            plan,
            folder,
            $"E702: {slurm?.Failure ?? "its task ended without a result"}; see the logs in {folder.Path}"
        );
        if (output is not null)
            TableFile.Write(
                output,
                call.Work,
                !output.EndsWith(".html", StringComparison.OrdinalIgnoreCase)
                    ? table.WriteCsv
                    : table.Page(source.Name, source.Settings).WriteTo
            );
        if (open == 0)
            SweepFolder.Delete(folder.Path);
        return Finished(call, plan, table, output, earlier, worker.Explorations);
    }

    private static Answer Finished(
        Call call,
        SweepPlan plan,
        SweepTable table,
        string? output,
        int earlier,
        int explorations
    )
    {
        if (table.FirstFailure is { } failure)
            call.Study.Note(
                Diagnostic.Error(
                    "E704",
                    $"{Numbers.Grouped(table.Failures)} of {Numbers.Count(plan.Count, "point")} failed, and each row says why",
                    "the first is " + failure
                )
            );
        return new(
            () =>
                new JsonObject
                {
                    ["points"] = plan.Count,
                    ["resumed"] = earlier,
                    ["failed"] = table.Failures,
                    ["explorations"] = explorations,
                    ["rows"] = table.Json(),
                },
            screen =>
            {
                table.WriteScreen(screen);
                if (output is not null)
                    screen.Line(
                        $"Wrote {output}{(earlier > 0 ? $", with {Numbers.Count(earlier, "point")} from before" : "")}."
                    );
            },
            table.Exit
        );
    }

    private static SlurmRequest SlurmRequestOf(Call call) =>
        new(
            [
                .. call.Options.Arguments(except: [OnSlurm, Restart, ModelFlags.Json, .. OfSlurm]),
                "--",
                call.Source.Name,
            ],
            new([
                .. new[] { Partition, Time, Account }
                    .Where(option => call.Options.Get(option) is not null)
                    .Select(option => $"{option.Name}={call.Options.Get(option)}"),
                .. call.Options.Get(Sbatch) ?? [],
            ]),
            call.Options.Get(Tasks),
            call.Options.Get(Retries) ?? DefaultRetries
        );
}
