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
internal sealed record SlurmRequest(
    IReadOnlyList<string> Worker,
    IReadOnlyList<string> Options,
    int? MostTasks,
    int Retries
);

/// <summary>
/// Runs a sweep's shards as a job array. All that it knows lies in the sweep's folder and in Slurm's queue, where the
/// job is found by its name, so it can be left at any moment and picked up again.
/// </summary>
internal sealed class SlurmSweep(SweepPlan plan, SweepFolder folder, SlurmRequest request, Work work)
{
    private const string StateFile = "slurm.json";
    private const int QueueFailuresTolerated = 10;

    /// <summary>Cancels the tasks of a sweep that is about to be discarded.</summary>
    public static void CancelIn(string path)
    {
        if (File.Exists(Path.Combine(path, StateFile)))
            Slurm.Cancel(JobName(path));
    }

    /// <summary>Sees that the open shards are in the queue; with `wait`, until all have ended or the retries are spent.</summary>
    public void Run(bool wait)
    {
        var state = folder.Read(StateFile);
        var (tasks, submissions) = (
            state?["tasks"]?.GetValue<int>()
                ?? Math.Min(plan.Runs.Count, Math.Min(request.MostTasks ?? int.MaxValue, Slurm.LargestArray())),
            state?["submissions"]?.GetValue<int>() ?? 0
        );
        void Record(int count) =>
            folder.Write(StateFile, new JsonObject { ["tasks"] = tasks, ["submissions"] = submissions = count });
        var (began, failures) = (Environment.TickCount64, 0);
        while (true)
        {
            var queue = Queue(ref failures);
            if (queue is [] && Open(tasks) is var open)
            {
                if (open.Count == 0 || submissions > request.Retries)
                {
                    Record(0); // Asking again starts a fresh count.
                    return;
                }

                Record(submissions);
                WriteScript(tasks);
                Slurm.Submit(JobName(folder.Path), open, request.Options, folder.In("job.sh"));
                Record(submissions + 1);
            }

            if (!wait)
                return;
            var done = Directory.EnumerateFiles(folder.In("points"), "*.json").Count();
            work.Report(
                "on Slurm",
                $"{Numbers.Grouped(done)} of {Numbers.Count(plan.Count, "point")}, {queue?.Count(task => task == "RUNNING")} of {queue?.Length} tasks running",
                (double)done / plan.Count
            );

            // Ever less often, to spare the cluster's controller.
            work.Cancellation.WaitHandle.WaitOne((int)Math.Clamp((Environment.TickCount64 - began) / 20, 1000, 30_000));
            work.Cancellation.ThrowIfCancellationRequested();
        }
    }

    private static string JobName(string path) => "ecrm-" + SweepFolder.Hash(Path.GetFullPath(path))[..12];

    /// <summary>The queue, or null while the controller does not answer.</summary>
    private string[]? Queue(ref int failures)
    {
        try
        {
            var queue = Slurm.Queue(JobName(folder.Path));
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
        string[] tool =
            Path.GetFileNameWithoutExtension(host) == "dotnet"
                ? [host, Path.Combine(AppContext.BaseDirectory, "ecrm.dll")]
                : [host];
        var shard = $"\"$((SLURM_ARRAY_TASK_ID + 1))/{Numbers.Whole(tasks)}\"";
        var script = $"""
            #!/bin/sh
            cd {Shell.Line([Environment.CurrentDirectory])} || exit 1
            exec >>{Shell.Line([Path.GetFullPath(folder.In("task-"))])}"$SLURM_ARRAY_TASK_ID.log" 2>&1
            exec {Shell.Line([.. tool, "sweep"])} --shard {shard} {Shell.Line(request.Worker)}

            """;
        OutputFile.WriteText(folder.In("job.sh"), work, writer => writer.Write(script));
    }
}
