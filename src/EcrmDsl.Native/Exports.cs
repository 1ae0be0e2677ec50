using System.Runtime.InteropServices;
using EcrmDsl.Tool;

namespace EcrmDsl.Native;

/// <summary>
/// The C interface. A request and its reply are JSON, in which an array stands as its address. It serves the Python package of the same
/// build, and is no public interface.
/// </summary>
internal static unsafe class Exports
{
    /// <summary>Gives the job's number. A brief job is done when this returns; any other runs on a thread of its own.</summary>
    [UnmanagedCallersOnly(EntryPoint = "ecrm_start")]
    public static long Start(byte* request, long length, int isBrief) =>
        Handles.Add(Job.Start(new ReadOnlySpan<byte>(request, (int)length).ToArray(), isBrief != 0));

    /// <summary>Gives 1 once the job is done.</summary>
    [UnmanagedCallersOnly(EntryPoint = "ecrm_wait")]
    public static int Wait(long job, int milliseconds) => Handles.Get<Job>(job).Wait(milliseconds) ? 1 : 0;

    /// <summary>The reply, or until then the progress, ended by a zero. It and its arrays last until the next read or the release.</summary>
    [UnmanagedCallersOnly(EntryPoint = "ecrm_read")]
    public static byte* Read(long job, int wantsReply) => Handles.Get<Job>(job).Read(wantsReply != 0);

    [UnmanagedCallersOnly(EntryPoint = "ecrm_cancel")]
    public static void Cancel(long job) => Handles.Get<Job>(job).Watch.Cancel();

    /// <summary>Forgets a job, or an object that a job has made.</summary>
    [UnmanagedCallersOnly(EntryPoint = "ecrm_release")]
    public static void Release(long handle) => Handles.Remove(handle);

    /// <summary>Says where the package lies, and how its command is started.</summary>
    [UnmanagedCallersOnly(EntryPoint = "ecrm_settle")]
    public static void Settle(byte* folder, byte* python) =>
        (Tool.Terminals.Release.Folder, Tool.Terminals.Release.Command) = (Text(folder), [Text(python), "-m", "ecrm"]);

    /// <summary>Touches the first pages of the heap. One at a time, they would take a third of each early small solve.</summary>
    [UnmanagedCallersOnly(EntryPoint = "ecrm_warm")]
    public static void Warm()
    {
        for (var page = 0; page < 1000; page++)
            GC.KeepAlive(Enumerable.Repeat((byte)1, 4000).ToArray());
        GC.Collect(0);
    }

    /// <summary>The `ecrm` command.</summary>
    [UnmanagedCallersOnly(EntryPoint = "ecrm_main")]
    public static int Command(int count, byte** arguments) =>
        Cli.RunOnConsole([.. Enumerable.Range(0, count).Select(i => Text(arguments[i]))]);

    private static string Text(byte* utf8) => Marshal.PtrToStringUTF8((nint)utf8)!;
}
