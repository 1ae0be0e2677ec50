using System.Runtime.InteropServices;

namespace EcrmDsl.Tool.Terminals;

/// <summary>What .NET's console does not offer.</summary>
internal static partial class SystemConsole
{
    private const int WindowsOutput = -11;
    private const int WindowsError = -12;
    private const uint ProcessesOutputAndEscapes = 0x1 | 0x4;
    private const int BrokenPipe = 109;
    private const int PipeClosing = 232;
    private const short ErrorOrHangUp = 0x8 | 0x10;

    /// <summary>Whether the screen understands escape sequences. On Windows they must be turned on first.</summary>
    public static bool TurnOnEscapes() =>
        Environment.GetEnvironmentVariable("TERM") != "dumb"
        && (!OperatingSystem.IsWindows() || (TurnOnEscapes(WindowsOutput) & TurnOnEscapes(WindowsError)));

    /// <summary>Whether the reader of standard output has gone. .NET drops what is written then, without a word.</summary>
    public static bool IsOutputClosed()
    {
        if (OperatingSystem.IsWindows())
            return !WriteFile(GetStdHandle(WindowsOutput), 0, 0, out _, 0)
                && Marshal.GetLastPInvokeError() is BrokenPipe or PipeClosing;
        var output = new Polled { Descriptor = 1, Wanted = 0x4 };
        return Poll(ref output, 1, 0) > 0 && (output.Found & ErrorOrHangUp) != 0;
    }

    /// <summary>A stream that is no console has no mode, and gets no escapes anyway.</summary>
    private static bool TurnOnEscapes(int stream) =>
        !GetConsoleMode(GetStdHandle(stream), out var mode)
        || SetConsoleMode(GetStdHandle(stream), mode | ProcessesOutputAndEscapes);

    [LibraryImport("libc", EntryPoint = "poll")]
    private static partial int Poll(ref Polled descriptors, nuint count, int timeout);

    [LibraryImport("kernel32")]
    private static partial nint GetStdHandle(int stream);

    [LibraryImport("kernel32")]
    [return: MarshalAs(UnmanagedType.Bool)]
    private static partial bool GetConsoleMode(nint console, out uint mode);

    [LibraryImport("kernel32")]
    [return: MarshalAs(UnmanagedType.Bool)]
    private static partial bool SetConsoleMode(nint console, uint mode);

    [LibraryImport("kernel32", SetLastError = true)]
    [return: MarshalAs(UnmanagedType.Bool)]
    private static partial bool WriteFile(nint file, nint bytes, uint count, out uint written, nint overlapped);

    [StructLayout(LayoutKind.Sequential)]
    private struct Polled
    {
        public int Descriptor;
        public short Wanted;
        public short Found;
    }
}
