namespace EcrmDsl.Tool.Sweeps;

/// <summary>Words why a task ended without its results.</summary>
internal static class TaskEnding
{
    private const int LogTail = 2000;

    /// <summary>From Slurm's state of the task, or else from the end of its log. Null if neither shows a fault.</summary>
    public static string? Reason(string? state, string log) =>
        (state ?? StateIn(log)) switch
        {
            null or "COMPLETED" => null,
            "TIMEOUT" or "DEADLINE" => "ran out of time (raise --time, or use more --tasks)",
            "OUT_OF_MEMORY" => OutOfMemory,
            "PREEMPTED" => "was pre-empted",
            "NODE_FAIL" or "BOOT_FAIL" => "lost its node",
            "CANCELLED" => "was cancelled",
            _ when state is not null && StateIn(log) == "OUT_OF_MEMORY" => OutOfMemory,
            var other => $"ended as {other}{LastError(log)}",
        };

    private static string OutOfMemory => "ran out of memory (ask for more, as in --sbatch=--mem=8G)";

    /// <summary>The task's own words, such as that its node cannot run the tool.</summary>
    private static string LastError(string log) =>
        Array.FindLast(Tail(log).Split('\n'), line => line.StartsWith("error", StringComparison.Ordinal)) is { } line
            ? $" ({line.Trim()})"
            : "";

    /// <summary>Slurm writes why it killed a task into that task's output.</summary>
    private static string? StateIn(string log)
    {
        var text = Tail(log);
        bool Says(string words) => text.Contains(words, StringComparison.OrdinalIgnoreCase);
        return Says("oom-kill") || Says("oom_kill") || Says("memory limit") ? "OUT_OF_MEMORY"
            : Says("DUE TO TIME LIMIT") ? "TIMEOUT"
            : Says("DUE TO PREEMPTION") ? "PREEMPTED"
            : Says("DUE TO NODE FAILURE") ? "NODE_FAIL"
            : Says(" CANCELLED AT ") ? "CANCELLED"
            : null;
    }

    /// <summary>What the last attempt wrote.</summary>
    private static string Tail(string log)
    {
        try
        {
            using var file = new FileStream(log, FileMode.Open, FileAccess.Read, FileShare.ReadWrite);
            file.Position = Math.Max(0, file.Length - LogTail);
            using var reader = new StreamReader(file);
            return reader.ReadToEnd().Split(SlurmSweep.Opening)[^1];
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            return "";
        }
    }
}
