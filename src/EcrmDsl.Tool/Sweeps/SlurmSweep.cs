using System.Diagnostics;
using System.Text.Json;
using System.Text.Json.Nodes;
using EcrmDsl.Diagnostics;
using EcrmDsl.Formats.Files;
using EcrmDsl.Studies;
using EcrmDsl.Tool.Terminals;

namespace EcrmDsl.Tool.Sweeps;

/// <param name="Worker">The arguments of this sweep for one task, without its shard.</param>
/// <param name="Options">For sbatch.</param>
/// <param name="MostTasks">The user's limit on the array's size.</param>
/// <param name="Retries">How often unfinished tasks are submitted again.</param>
internal sealed record SlurmRequest(IReadOnlyList<string> Worker, SbatchOptions Options, int? MostTasks, int Retries)
{
    /// <summary>The command that each task runs.</summary>
    public string Command { get; init; } = "sweep";
}

/// <summary>
/// Runs a sweep's shards as a job array. All that it knows lies in the sweep's folder and in Slurm's queue, where the
/// job is found by its name, so it can be left at any moment and picked up again.
/// </summary>
internal sealed class SlurmSweep(
    PointPlan plan,
    SweepFolder folder,
    SlurmRequest request,
    Work work,
    Action<Diagnostic> note
)
{
    /// <summary>Begins each attempt's part of a task's log.</summary>
    public const string Opening = "ecrm: starting job";

    private const string StateFile = "slurm.json";
    private const int QueueFailuresTolerated = 10;

    /// <summary>NFS clients may take this long to see another node's new file.</summary>
    private static readonly TimeSpan FileDelay = TimeSpan.FromSeconds(65);

    /// <summary>Why tasks ended without their results, once the retries are spent; else null.</summary>
    public string? Failure { get; private set; }

    /// <summary>Cancels the tasks of a sweep that is about to be discarded.</summary>
    public static void CancelIn(string path)
    {
        try
        {
            if (File.Exists(Path.Combine(path, StateFile)))
                JobsOf(JsonNode.Parse(File.ReadAllText(Path.Combine(path, StateFile))) as JsonObject ?? [], path)
                    .Cancel();
        }
        catch (JsonException)
        {
            JobsOf([], path).Cancel();
        }
    }

    /// <summary>Sees that the open shards are in the queue; with `wait`, until all have ended or the retries are spent.</summary>
    public void Run(bool wait)
    {
        // A name of its own keeps this sweep apart from a discarded one, whose tasks may linger in the queue.
        var state = folder.Read(StateFile)
            ?? new() { ["name"] = $"{NameOf(folder.Path)}-{Guid.NewGuid().ToString()[..6]}" };
        if (!state.ContainsKey("name"))
            state["clusters"] ??= request.Options.Clusters;
        var began = Environment.TickCount64;
        var failures = 0;
        while (true)
        {
            var queue = Queue(state, ref failures);
            if ((queue is [] && !SubmitOpen(state)) || !wait)
                return;
            var done = Directory.EnumerateFiles(folder.In("points"), "*.json").Count();
            work.Report(
                "on Slurm",
                $"{Numbers.Grouped(done)} of {Numbers.Count(plan.Count, "point")}, {queue?.Count(task => task == "RUNNING")} of {queue?.Length} tasks running",
                (double)done / plan.Count
            );

            // Ever less often, to spare the cluster's controller.
            Pause(Math.Clamp((Environment.TickCount64 - began) / 20, 1000, 30_000));
        }
    }

    private static string NameOf(string path) => "ecrm-" + SweepFolder.Hash(Path.GetFullPath(path))[..12];

    private static Slurm JobsOf(JsonObject state, string path) =>
        new(state["name"]?.ToString() ?? NameOf(path), state["clusters"]?.ToString());

    /// <summary>With nothing in the queue, submits what is not done. False if nothing is left, or no retry.</summary>
    private bool SubmitOpen(JsonObject state)
    {
        var submissions = state["submissions"]?.GetValue<int>() ?? 0;
        var failure = submissions > 0 ? LastFailure(state) : null;
        if (Open(1).Count == 0 || submissions > request.Retries)
        {
            Failure = failure;
            state["submissions"] = 0; // Asking again starts a fresh count.
            folder.Write(StateFile, state);
            return false;
        }

        if (failure is not null)
            note(
                new(
                    Severity.Warning,
                    "W701",
                    $"{failure}, so the rest is submitted again",
                    $"the logs are in {folder.Path}"
                )
            );

        // No task is under way, so this request's cluster and number of tasks hold.
        state["clusters"] = request.Options.Clusters;
        var jobs = JobsOf(state, folder.Path);
        var tasks = Math.Min(plan.Runs.Count, Math.Min(request.MostTasks ?? int.MaxValue, jobs.LargestArray()));
        folder.Write(StateFile, state);
        WriteScript(tasks);

        // In a pattern, %% is a percent sign, and a backslash turns all of them off.
        var logs = Path.GetFullPath(folder.In("task-"));
        var log =
            request.Options.HasOutput ? null
            : logs.Contains('\\', StringComparison.Ordinal) ? "/dev/null"
            : logs.Replace("%", "%%", StringComparison.Ordinal) + "%a.log";
        var job = jobs.Submit(Open(tasks), request.Options, log, folder.In("job.sh"));
        state["job"] = job;
        state["tasks"] = tasks;
        state["submissions"] = submissions + 1;
        folder.Write(StateFile, state);
        return true;
    }

    /// <summary>Why the last job left points open, if it did. Where a task shows no fault, its results may still be on their way here.</summary>
    private string? LastFailure(JsonObject state)
    {
        var tasks = state["tasks"]?.GetValue<int>() ?? 1;
        if (Open(tasks).Count == 0)
            return null;
        var endings = state["job"] is { } job ? JobsOf(state, folder.Path).Endings(job.ToString()) : [];
        string? Reason(int task) =>
            TaskEnding.Reason(endings.GetValueOrDefault(task), folder.In($"task-{Numbers.Whole(task)}.log"));
        for (
            var clock = Stopwatch.StartNew();
            clock.Elapsed < FileDelay && Open(tasks).Exists(task => Reason(task) is null);
            Pause(500)
        )
        {
            // Listing a folder makes an NFS client ask its server again.
            var seen = Directory.EnumerateFiles(folder.In("points"), "*.json").Count();
            work.Report("on Slurm", "waiting for the last results to become visible", (double)seen / plan.Count);
        }

        var reasons = Open(tasks)
            .GroupBy(task => Reason(task) ?? "ended without a result")
            .Select(same =>
                $"{(same.Count() == 1 ? $"task {Numbers.Whole(same.First())}" : $"each of {Numbers.Count(same.Count(), "task")}")} {same.Key}"
            );
        return string.Join(", and ", reasons) is { Length: > 0 } text ? text : null;
    }

    private void Pause(long milliseconds)
    {
        work.Cancellation.WaitHandle.WaitOne((int)milliseconds);
        work.Cancellation.ThrowIfCancellationRequested();
    }

    /// <summary>The queue, or null while the controller does not answer.</summary>
    private string[]? Queue(JsonObject state, ref int failures)
    {
        try
        {
            var queue = JobsOf(state, folder.Path).Queue();
            failures = 0;
            return queue;
        }
        catch (EcrmException) when (folder.Read(StateFile) is not null && ++failures < QueueFailuresTolerated)
        {
            return null;
        }
    }

    private List<int> Open(int tasks) =>
        [
            .. Enumerable
                .Range(0, tasks)
                .Where(task => !plan.Shard(task + 1, tasks).SelectMany(run => run).All(folder.Has)),
        ];

    private void WriteScript(int tasks)
    {
        var host = Environment.ProcessPath!;

        // Native code is started through its launcher, as a node may be older than this machine.
        string[] tool =
            Release.Command is { } command ? command
            : Path.GetFileNameWithoutExtension(host) == "dotnet"
                ? [host, Path.Combine(AppContext.BaseDirectory, "ecrm.dll")]
            : [Path.GetExtension(host) == ".native" ? Path.ChangeExtension(host, null) : host];
        var shard = $"\"$((SLURM_ARRAY_TASK_ID + 1))/{Numbers.Whole(tasks)}\"";
        var ownLog = request.Options.HasOutput
            ? ""
            : $"exec >>{Shell.Line([Path.GetFullPath(folder.In("task-"))])}\"$SLURM_ARRAY_TASK_ID.log\" 2>&1";
        var script = $"""
            #!/bin/sh
            cd {Shell.Line([Environment.CurrentDirectory])} || exit 1
            {ownLog}
            echo "{Opening} $SLURM_JOB_ID"
            exec {Shell.Line([.. tool, request.Command])} --shard {shard} {Shell.Line(request.Worker)}

            """;
        OutputFile.WriteText(folder.In("job.sh"), work, writer => writer.Write(script));
    }
}
