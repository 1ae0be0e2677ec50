using System.ComponentModel;
using System.Diagnostics;
using System.Globalization;
using System.Text.RegularExpressions;
using EcrmDsl.Diagnostics;

namespace EcrmDsl.Tool.Sweeps;

/// <summary>Slurm's own commands, for the jobs of one name. Arguments are passed as they are, never through a shell.</summary>
/// <param name="name">The jobs' name.</param>
/// <param name="clusters">The clusters that they were sent to, if not the local one.</param>
internal sealed partial class Slurm(string name, string? clusters)
{
    private string[] Where => clusters is null ? [] : ["--clusters=" + clusters];

    private string[] Own => [.. Where, "--user=" + Environment.UserName, "--name=" + name];

    /// <summary>How many tasks one job array may have.</summary>
    public int LargestArray()
    {
        // scontrol asks one cluster at a time.
        string[][] asked = clusters is null or "all"
            ?
            [
                [],
            ]
            : [.. clusters.Split(',').Select(one => new[] { "--clusters=" + one })];
        var size = asked
            .SelectMany(where => ArrayLimits().Matches(Run("scontrol", [.. where, "show", "config"])))
            .Select(limit => int.Parse(limit.Groups[1].Value, CultureInfo.InvariantCulture))
            .DefaultIfEmpty(1000)
            .Min();
        return size > 0
            ? size
            : throw new EcrmException(
                "E702",
                "this cluster has job arrays switched off",
                "start the parts yourself with --shard I/N, and join them with --merge"
            );
    }

    /// <summary>Gives the job's number.</summary>
    public string Submit(IEnumerable<int> tasks, SbatchOptions options, string? log, string script) =>
        JobNumber()
            .Match(
                Run(
                    "sbatch",
                    [
                        .. log is null ? Array.Empty<string>() : ["--output=" + log, "--open-mode=append"],
                        .. options.All,
                        "--parsable",
                        "--job-name=" + name,
                        "--array=" + Ranges([.. tasks]) + options.Throttle,
                        Path.GetFullPath(script),
                    ]
                )
            )
            .Value;

    /// <summary>The state of each task that is still in the queue, such as PENDING.</summary>
    public string[] Queue() =>
        [
            .. Tasks(Run("squeue", ["--noheader", "--array", "--all", .. Own, "--format=%F_%K|%T"]))
                .Select(task => task.State),
        ];

    /// <summary>How a job's tasks ended, such as TIMEOUT. The controller forgets that after some minutes, and not every cluster keeps accounts.</summary>
    public Dictionary<int, string> Endings(string job)
    {
        var endings = new Dictionary<int, string>();
        void Ask(string program, string[] arguments)
        {
            try
            {
                foreach (var task in Tasks(Run(program, arguments)).Where(task => task.Job == job))
                    endings[task.Index] = task.State;
            }
            catch (EcrmException)
            {
                // The logs are left to tell.
            }
        }

        Ask("squeue", ["--noheader", "--array", "--all", "--states=all", .. Own, "--format=%F_%K|%T"]);
        if (endings.Count == 0)
            Ask(
                "sacct",
                ["--noheader", "--parsable2", "--allocations", .. Where, "--jobs=" + job, "--format=JobID,State"]
            );
        return endings;
    }

    public void Cancel() => Run("scancel", Own);

    [GeneratedRegex(@"(?:MaxArraySize\s*=\s*|max_array_tasks=)([0-9]{1,9})")]
    private static partial Regex ArrayLimits();

    [GeneratedRegex("^[0-9]+", RegexOptions.Multiline)]
    private static partial Regex JobNumber();

    /// <summary>With several clusters, headings stand between these lines.</summary>
    [GeneratedRegex(@"^\s*([0-9]+)_([^|\n]*)\|([A-Z_]+)", RegexOptions.Multiline)]
    private static partial Regex TaskLine();

    private static IEnumerable<(string Job, int Index, string State)> Tasks(string listing) =>
        TaskLine()
            .Matches(listing)
            .Select(line =>
                (
                    line.Groups[1].Value,
                    int.TryParse(line.Groups[2].Value, out var index) ? index : -1,
                    line.Groups[3].Value
                )
            );

    private static string Ranges(List<int> tasks) =>
        string.Join(
            ',',
            tasks
                .Index()
                .GroupBy(task => task.Item - task.Index, task => task.Item)
                .Select(run => $"{Numbers.Whole(run.First())}-{Numbers.Whole(run.Last())}")
        );

    private static string Run(string program, IEnumerable<string> arguments)
    {
        try
        {
            var start = new ProcessStartInfo(program, arguments)
            {
                RedirectStandardOutput = true,
                RedirectStandardError = true,
            };

            // A user's own filters would hide live jobs, or spare them.
            foreach (
                var filter in start
                    .Environment.Keys.Where(key => key.Split('_')[0] is "SQUEUE" or "SCANCEL" or "SACCT")
                    .ToList()
            )
                start.Environment.Remove(filter);
            using var process = Process.Start(start)!;
            var complaint = process.StandardError.ReadToEndAsync();
            var output = process.StandardOutput.ReadToEnd();
            process.WaitForExit();
            return process.ExitCode == 0
                ? output
                : throw new EcrmException("E702", $"{program} failed", complaint.Result.Trim().Split('\n'));
        }
        catch (Win32Exception)
        {
            throw new EcrmException(
                "E702",
                $"Slurm's {program} is not installed here",
                "run this on a node of the cluster, or drop --slurm"
            );
        }
    }
}
