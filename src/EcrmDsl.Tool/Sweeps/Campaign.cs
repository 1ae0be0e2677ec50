using System.CommandLine;
using System.Text.Json.Nodes;
using EcrmDsl.Diagnostics;
using EcrmDsl.Language;
using EcrmDsl.Studies;
using EcrmDsl.Tool.Answers;
using EcrmDsl.Tool.Calls;
using EcrmDsl.Tool.Documents;

namespace EcrmDsl.Tool.Sweeps;

/// <summary>Runs the points of a plan so that it can be stopped and picked up: here, in shards, or on a Slurm cluster.</summary>
/// <param name="call">The command's call.</param>
/// <param name="command">Its name, for the tasks on a cluster.</param>
/// <param name="output">The file that the unfinished work lies beside; without one, it is temporary.</param>
internal sealed class Campaign(Call call, string command, string? output)
{
    private const int DefaultRetries = 2;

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

    public static IEnumerable<Option> Options => [Restart, Shard, Merge, OnSlurm, .. OfSlurm];

    /// <summary>The points that were done before this call.</summary>
    public int Earlier { get; private set; }

    /// <summary>Why a point has no result after all the work.</summary>
    public string Missing { get; private set; } = "";

    /// <summary>The model, with its text as it is now.</summary>
    public FileSource Source { get; } =
        new(call.Source.Name, call.Source.Settings, call.Source.Text(call.Study.Diagnostics));

    /// <summary>Refuses options that do not go together, before any work.</summary>
    public Campaign Checked()
    {
        if (call.Front != Front.CommandLine)
            call.Options.Refuse(
                call.Front == Front.Repl ? "in the REPL" : "in Python; run the `ecrm` command",
                Shard,
                Merge,
                OnSlurm
            );
        if (output is null)
            call.Options.Refuse("without --output", Shard, Merge, OnSlurm);
        call.Options.Refuse(
            call.Options.Get(OnSlurm) ? "with --slurm" : "without --slurm",
            call.Options.Get(OnSlurm) ? [Shard, Merge] : OfSlurm
        );
        if (call.Options.Get(Shard) is not null || call.Options.Get(Merge))
            call.Options.Refuse(
                "with a shard or a merge",
                [Restart, .. call.Options.Get(Merge) ? [Shard] : Array.Empty<Option>()]
            );
        return this;
    }

    /// <param name="plan">The points.</param>
    /// <param name="settings">What their results depend on, beside the files.</param>
    /// <param name="work">Does the open points of some runs, and gives their number.</param>
    /// <param name="finish">Writes the output from the folder, which is then removed if every point is done.</param>
    public Reply Run(
        PointPlan plan,
        JsonObject settings,
        Func<SweepFolder, IEnumerable<int[]>, int> work,
        Func<SweepFolder, Reply> finish
    )
    {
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
            return Execute(plan, new(path, Source, settings, call.Work), work, finish);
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

    private Reply Execute(
        PointPlan plan,
        SweepFolder folder,
        Func<SweepFolder, IEnumerable<int[]>, int> work,
        Func<SweepFolder, Reply> finish
    )
    {
        if (call.Options.Get(Shard) is null && !call.Options.Get(Merge) && !call.Options.Get(OnSlurm))
            folder.ForgetRefusals(plan.Count);
        Earlier = Enumerable.Range(0, plan.Count).Count(point => folder.Load(point) is not null);
        Reply Unfinished(string text) =>
            new(new UnfinishedAnswer(plan.Count, Enumerable.Range(0, plan.Count).Count(folder.Has)), () =>
                Document.Saying(text)
            );
        if (call.Options.Get(Shard) is (int i, int n))
            return Unfinished(
                $"Shard {i} of {n} did {Numbers.Count(work(folder, plan.Shard(i, n)), "point")}. When all have ended, run the same command with --merge in place of --shard."
            );

        var slurm = call.Options.Get(OnSlurm)
            ? new SlurmSweep(plan, folder, Request(), call.Work, call.Study.Note)
            : null;
        slurm?.Run(wait: !call.Options.Get(Detach));
        if (slurm is null && !call.Options.Get(Merge))
            work(folder, plan.Runs);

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
        Missing = $"{slurm?.Failure ?? "its task ended without a result"}; see the logs in {folder.Path}";
        var reply = finish(folder);
        if (open == 0)
            SweepFolder.Delete(folder.Path);
        return reply;
    }

    private SlurmRequest Request() =>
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
        )
        {
            Command = command,
        };
}
