using System.Buffers;
using System.Collections.Concurrent;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Text.Json;
using System.Text.Json.Nodes;
using EcrmDsl.Tool.Calls;

namespace EcrmDsl.Native;

/// <summary>One request. It runs beside the caller, whose own thread stays free to see Ctrl-C.</summary>
internal sealed unsafe class Job
{
    private const int StackBytes = 16 << 20;

    /// <summary>A command that was taken for brief gives up after this long, and the caller asks again.</summary>
    private const int BriefMilliseconds = 20;

    /// <summary>Threads are kept, since starting one takes longer than a small solve. The pool's are needed for the solver's loops.</summary>
    private static readonly ConcurrentStack<BlockingCollection<Job>> Idle = new();

    private readonly TaskCompletionSource<byte[]> reply = new();
    private readonly List<Array> lent = [];
    private readonly JsonNode request;

    private Job(JsonNode request)
    {
        this.request = request;
        Watch = Requests.WatchOf(request);
    }

    public Watch Watch { get; }

    /// <summary>What the request has to say beside its reply.</summary>
    public List<Diagnostic> Diagnostics { get; } = [];

    /// <summary>Kept alive while the caller copies it.</summary>
    public byte[] LastRead { get; private set; } = [];

    public static Job Start(ReadOnlySpan<byte> request, bool isBrief)
    {
        var job = new Job(JsonNode.Parse(request, documentOptions: new() { MaxDepth = 1000 })!);
        if (isBrief && job.request.Text("op") == "run")
            job.Watch.Deadline = Environment.TickCount64 + BriefMilliseconds;
        if (isBrief)
            job.reply.SetResult(job.Run());
        else
            (Idle.TryPop(out var inbox) ? inbox : NewThread()).Add(job);
        job.Watch.Deadline = long.MaxValue;
        return job;
    }

    /// <summary>Gives 1 once it is done, 2 while it has a question, and else 0.</summary>
    public int Wait(int milliseconds) => 1 + Task.WaitAny([reply.Task, Watch.Mailbox.Question], milliseconds);

    /// <summary>The progress for 0, the reply for 1, and the question for 2.</summary>
    public byte* Read(int wanted)
    {
        var bytes = wanted switch
        {
            0 => Encoded(Watch.Json()),
            2 => Watch.Mailbox.Question.Result,
            _ => reply.Task.Result,
        };
        LastRead = bytes;
        return (byte*)Marshal.UnsafeAddrOfPinnedArrayElement(bytes, 0);
    }

    /// <summary>An array for the reply, which the caller copies before it releases the job.</summary>
    public JsonObject Lend<T>(string type, int length, Func<int, T> element)
        where T : unmanaged
    {
        var array = GC.AllocateUninitializedArray<T>(length, pinned: true);
        for (var i = 0; i < length; i++)
            array[i] = element(i);
        lent.Add(array);
        return new()
        {
            ["$address"] = (long)Marshal.UnsafeAddrOfPinnedArrayElement(array, 0),
            ["type"] = type,
            ["length"] = length,
        };
    }

    private static BlockingCollection<Job> NewThread()
    {
        var inbox = new BlockingCollection<Job>();
        new Thread(
            () =>
            {
                while (true)
                    ServeNext(inbox);
            },
            StackBytes
        )
        {
            IsBackground = true,
        }.Start();
        return inbox;
    }

    /// <summary>Apart from the loop, so that no frame keeps a finished job's model alive.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    private static void ServeNext(BlockingCollection<Job> inbox)
    {
        var job = inbox.Take();
        try
        {
            var answer = job.Run();
            Idle.Push(inbox);
            job.reply.SetResult(answer);
        }
        catch (Exception error)
        {
            // Not even the fault could be written. An exception that ended this thread would abort the caller's process.
            job.reply.SetException(error);
        }
    }

    /// <summary>Pinned, and ended by a zero.</summary>
    public static byte[] Encoded(JsonObject json)
    {
        var bytes = new ArrayBufferWriter<byte>();
        using (var writer = new Utf8JsonWriter(bytes))
            json.WriteTo(writer);
        var pinned = GC.AllocateArray<byte>(bytes.WrittenCount + 1, pinned: true);
        bytes.WrittenSpan.CopyTo(pinned);
        return pinned;
    }

    private byte[] Run() => KeywordDialect.Instance.Speaking(Serve);

    private byte[] Serve()
    {
        try
        {
            return Reply("found", Requests.Serve(request, this));
        }
        catch (Exception error)
        {
            Diagnostics.AddRange(Runner.Explain(error).Diagnostics);
            return Reply("failed", error is OperationCanceledException ? "interrupted" : "fault");
        }
    }

    private byte[] Reply(string kind, JsonNode? value) =>
        Encoded(
            new()
            {
                [kind] = value,
                ["diagnostics"] = new JsonArray([
                    .. Diagnostics
                        .DistinctBy(diagnostic => diagnostic.ToString())
                        .Select(diagnostic =>
                        {
                            var json = Runner.Json(diagnostic);
                            json["text"] = diagnostic.ToString();
                            return json;
                        }),
                ]),
            }
        );
}
