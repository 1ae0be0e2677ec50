namespace EcrmDsl.Native;

/// <summary>Questions for the caller, one at a time. Its own waiting thread answers them, so its functions never run on one of ours.</summary>
internal sealed class Mailbox
{
    private readonly Lock turn = new();
    private volatile TaskCompletionSource<byte[]> question = new();
    private volatile TaskCompletionSource<byte[]> answer = new();

    /// <summary>It is done while a question waits.</summary>
    public Task<byte[]> Question => question.Task;

    public byte[] Ask(byte[] text, CancellationToken cancellation)
    {
        lock (turn)
        {
            cancellation.ThrowIfCancellationRequested();
            var awaited = new TaskCompletionSource<byte[]>();
            answer = awaited;
            question.SetResult(text);
            try
            {
                awaited.Task.Wait(cancellation);
                return awaited.Task.Result;
            }
            catch (OperationCanceledException)
            {
                question = new();
                throw;
            }
        }
    }

    public void Answer(byte[] text)
    {
        question = new();
        answer.TrySetResult(text);
    }
}
