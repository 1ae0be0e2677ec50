using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using EcrmDsl.Tool;
using EcrmDsl.Tool.Calls;
using EcrmDsl.Tool.Terminals;

namespace EcrmDsl.Native;

/// <summary>
/// The C interface. A request and its reply are JSON, in which an array stands as its address. It serves the Python package of the same
/// build, and is no public interface.
/// </summary>
/// <remarks>
/// An exception that left one of these functions would abort the caller's process, so each catches all. A job that could not be
/// started has the number 0. Like any unknown job it counts as done, and its reply is a fault.
/// </remarks>
internal static unsafe class Exports
{
    /// <summary>Gives the job's number. A brief job is done when this returns; any other runs on a thread of its own.</summary>
    [UnmanagedCallersOnly(EntryPoint = "ecrm_start")]
    public static long Start(byte* request, long length, int isBrief)
    {
        try
        {
            return Handles.Add(Job.Start(new ReadOnlySpan<byte>(request, checked((int)length)), isBrief != 0));
        }
        catch (Exception)
        {
            return 0;
        }
    }

    /// <summary>Gives 1 once the job is done, 2 while it has a question for one of the caller's functions, and else 0.</summary>
    [UnmanagedCallersOnly(EntryPoint = "ecrm_wait")]
    public static int Wait(long job, int milliseconds)
    {
        try
        {
            return Handles.Get<Job>(job).Wait(Math.Max(0, milliseconds));
        }
        catch (Exception)
        {
            return 1;
        }
    }

    /// <summary>What belongs to such a result: the progress, the reply or the question, ended by a zero. It and its arrays last until the next read or the release.</summary>
    [UnmanagedCallersOnly(EntryPoint = "ecrm_read")]
    public static byte* Read(long job, int wanted)
    {
        try
        {
            return Handles.Get<Job>(job).Read(wanted);
        }
        catch (Exception)
        {
            // A UTF-8 literal lies in the library's image and ends in a zero, so this needs no memory.
            var text = wanted != 0 ? NoReply : """{"stage":"working","detail":""}"""u8;
            return (byte*)Unsafe.AsPointer(ref MemoryMarshal.GetReference(text));
        }
    }

    /// <summary>Answers the job's question. </summary>
    [UnmanagedCallersOnly(EntryPoint = "ecrm_answer")]
    public static void Answer(long job, byte* text, long length)
    {
        try
        {
            Handles.Get<Job>(job).Watch.Mailbox.Answer(new ReadOnlySpan<byte>(text, checked((int)length)).ToArray());
        }
        catch (Exception)
        {
            // The question stays, and the caller meets it again.
        }
    }

    [UnmanagedCallersOnly(EntryPoint = "ecrm_cancel")]
    public static void Cancel(long job)
    {
        try
        {
            Handles.Get<Job>(job).Watch.Cancel();
        }
        catch (Exception)
        {
            // An unknown job has nothing to stop.
        }
    }

    /// <summary>Forgets a job, or an object that a job has made.</summary>
    [UnmanagedCallersOnly(EntryPoint = "ecrm_release")]
    public static void Release(long handle)
    {
        try
        {
            Handles.Remove(handle);
        }
        catch (Exception)
        {
            // The object then stays until the process ends.
        }
    }

    /// <summary>Says where the package lies, and how its command is started. Gives 1 if that was noted.</summary>
    [UnmanagedCallersOnly(EntryPoint = "ecrm_settle")]
    public static int Settle(byte* folder, byte* python)
    {
        try
        {
            Tool.Terminals.Release.Folder = Text(folder);
            Tool.Terminals.Release.Command = [Text(python), "-m", "ecrm"];
            return 1;
        }
        catch (Exception)
        {
            return 0;
        }
    }

    /// <summary>Touches the first pages of the heap. One at a time, they would take a third of each early small solve.</summary>
    [UnmanagedCallersOnly(EntryPoint = "ecrm_warm")]
    public static void Warm()
    {
        try
        {
            for (var page = 0; page < 1000; page++)
                GC.KeepAlive(Enumerable.Repeat((byte)1, 4000).ToArray());
            GC.Collect(0);
        }
        catch (Exception)
        {
            // This only saves time. The first request reports a lack of memory.
        }
    }

    /// <summary>The `ecrm` command. Gives its exit code.</summary>
    [UnmanagedCallersOnly(EntryPoint = "ecrm_main")]
    public static int Command(int count, byte** arguments)
    {
        try
        {
            return Cli.RunOnConsole([.. Enumerable.Range(0, count).Select(i => Text(arguments[i]))]);
        }
        catch (Exception error)
        {
            Print(error);
            return ExitCode.Fault;
        }
    }

    private static ReadOnlySpan<byte> NoReply =>
        """
        {"failed":"fault","diagnostics":[{"severity":"error","code":"E999",
        "message":"ecrm could not serve this request, perhaps for lack of memory",
        "text":"error[E999]: ecrm could not serve this request, perhaps for lack of memory"}]}
        """u8;

    private static void Print(Exception error)
    {
        try
        {
            foreach (var diagnostic in Runner.Explain(error).Diagnostics)
                Console.Error.WriteLine(diagnostic);
        }
        catch (Exception)
        {
            // The stream may be closed. The exit code still shows the fault.
        }
    }

    private static string Text(byte* utf8) =>
        Marshal.PtrToStringUTF8((nint)utf8) ?? throw new ArgumentNullException(nameof(utf8));
}
