namespace EcrmDsl.Tool.Terminals;

/// <summary>Ctrl-C. It cancels the current work, and ends the process if that work does not stop in time.</summary>
internal sealed class Interruption(Action<int> exit) : IDisposable
{
    private static readonly TimeSpan Grace = TimeSpan.FromMilliseconds(700);

    private CancellationTokenSource source = new();

    public CancellationToken Token => source.Token;

    /// <summary>Set while the REPL runs: there, Ctrl-C ends a computation and not the process.</summary>
    public bool KeepsProcess { get; set; }

    public Diagnostics.SoftStop SoftStop { get; } = new();

    public void Request(bool mustExit)
    {
        if (!mustExit && SoftStop.TryRequest())
            return;
        source.Cancel();
        if (mustExit || !KeepsProcess)
        {
            new Thread(() =>
            {
                Thread.Sleep(Grace);
                exit(ExitCode.Interrupted);
            })
            {
                IsBackground = true,
            }.Start();
        }
    }

    public void Reset()
    {
        if (source.IsCancellationRequested)
            source = new();
    }

    public void Dispose() => source.Dispose();
}
