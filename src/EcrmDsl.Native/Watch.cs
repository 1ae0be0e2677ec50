using System.Text.Json.Nodes;
using EcrmDsl.Diagnostics;

namespace EcrmDsl.Native;

/// <summary>What the caller sees of some work while it waits, and how it stops it.</summary>
internal sealed class Watch : IProgress<WorkProgress>, IDisposable
{
    private readonly CancellationTokenSource source = new();
    private readonly Lock gate = new();
    private WorkProgress latest = new("working", "");

    /// <summary>The tick at which the work gives up, at its next report.</summary>
    public long Deadline { get; set; } = long.MaxValue;

    public Work Work(int? threads = null) =>
        new()
        {
            Threads = threads ?? Environment.ProcessorCount,
            Cancellation = source.Token,
            Progress = this,
        };

    public Mailbox Mailbox { get; } = new();

    /// <summary>Waits for the caller's answer.</summary>
    public JsonNode Ask(JsonObject question) => JsonNode.Parse(Mailbox.Ask(Job.Encoded(question), source.Token))!;

    public void Cancel() => source.Cancel();

    public void Report(WorkProgress value)
    {
        if (Environment.TickCount64 > Deadline)
        {
            Cancel();
            source.Token.ThrowIfCancellationRequested();
        }
        lock (gate)
            latest = value;
    }

    public JsonObject Json()
    {
        lock (gate)
            return new()
            {
                ["stage"] = latest.Stage,
                ["detail"] = Printable.Of(latest.Detail),
                ["fraction"] = latest.Fraction is double done and >= 0 ? Math.Min(done, 1) : null,
            };
    }

    public void Dispose() => source.Dispose();
}
