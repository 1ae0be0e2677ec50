using System.Text;
using EcrmDsl.Diagnostics;

namespace EcrmDsl.Formats.Files;

/// <summary>Writes a file whole or not at all.</summary>
internal static class OutputFile
{
    public static void WriteText(string path, Work work, Action<TextWriter> write) => Write(path, work, stream =>
        {
            using var writer = new StreamWriter(stream, new UTF8Encoding(false), 1 << 16, leaveOpen: true)
            {
                NewLine = "\n",
            };
            write(writer);
        });

    public static void Write(string path, Work work, Action<Stream> write)
    {
        string? draft = null;
        try
        {
            var target = RealPath(path);
            if (IsDevice(path) || IsDevice(target))
            {
                using var device = new FileStream(path, FileMode.Open, FileAccess.Write, FileShare.ReadWrite);
                write(device);
                return;
            }

            // The draft stays open until it has its name, which shows other runs that it is not left over.
            draft = Drafts.Beside(target);
            using var stream = Drafts.Create(draft);
            using (work.Cancellation.Register(() => File.Delete(draft))) // The process may end before `write` notices.
            {
                write(stream);
                stream.Flush(flushToDisk: true);
            }

            work.Cancellation.ThrowIfCancellationRequested();
            if (!OperatingSystem.IsWindows() && File.Exists(target))
                File.SetUnixFileMode(draft, File.GetUnixFileMode(target));
            File.Move(draft, target, overwrite: true);
        }
        catch (Exception error)
            when (error
                    is IOException
                        or UnauthorizedAccessException
                        or ArgumentOutOfRangeException { ParamName: "value" }
            )
        {
            // The last is how .NET reports a file that outgrows what the system allows.
            throw Unwritable(
                path,
                draft is null ? error.Message : error.Message.Replace(draft, path, StringComparison.Ordinal)
            );
        }
        finally
        {
            if (File.Exists(draft))
                File.Delete(draft);
        }
    }

    /// <summary>Copies a file that is about to get another text to a free name beside it, and gives that name.</summary>
    public static string? KeepCopy(string path, string newText, Work work)
    {
        if (IsDevice(path) || new FileInfo(path) is not { Exists: true, Length: > 0 })
            return null;
        var before = InputFile.ReadBytes(path, stream =>
        {
            using var bytes = new MemoryStream();
            stream.CopyTo(bytes);
            return bytes.ToArray();
        });
        if (before.AsSpan().SequenceEqual(Encoding.UTF8.GetBytes(newText)))
            return null;
        var copy = Enumerable
            .Range(1, int.MaxValue)
            .Select(n => $"{path}.{(n == 1 ? "" : Numbers.Whole(n) + ".")}bak")
            .First(name => !Path.Exists(name));
        Write(copy, work, stream => stream.Write(before));
        return copy;
    }

    public static void CreateFolder(string path)
    {
        try
        {
            Drafts.ClearLeftovers(Directory.CreateDirectory(path).FullName);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw Unwritable(path, error.Message);
        }
    }

    /// <summary>Refuses, before any long work, a path that cannot be written or that is one of the inputs.</summary>
    public static void CheckTarget(string path, IEnumerable<string> inputs)
    {
        if (path is "" || Directory.Exists(path))
            throw Unwritable(path, "it is a folder");
        if (Path.GetDirectoryName(Path.GetFullPath(path)) is { } folder && !Directory.Exists(folder))
            throw Unwritable(path, $"there is no folder `{Path.GetDirectoryName(path)}`");
        var comparison = OperatingSystem.IsLinux() ? StringComparison.Ordinal : StringComparison.OrdinalIgnoreCase;
        if (inputs.Any(input => string.Equals(RealPath(input), RealPath(path), comparison)))
            throw Unwritable(path, "this run also uses that file, which is never overwritten: choose another name");
        if (IsDevice(path) || IsDevice(RealPath(path)))
            return;
        var draft = Drafts.Beside(RealPath(path));
        try
        {
            using (Drafts.Create(draft))
                File.Delete(draft);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw Unwritable(
                path,
                error is UnauthorizedAccessException
                    ? $"you may not write in the folder `{Path.GetDirectoryName(draft)}`"
                    : error.Message.Replace(draft, path, StringComparison.Ordinal)
            );
        }

        Drafts.ClearLeftovers(Path.GetDirectoryName(draft)!);
    }

    /// <summary>Renaming over one of these would replace the device itself.</summary>
    private static bool IsDevice(string path) =>
        path.StartsWith("/dev/", StringComparison.Ordinal) && !path.StartsWith("/dev/shm/", StringComparison.Ordinal);

    private static string RealPath(string path)
    {
        var full = Path.GetFullPath(path);
        if (Path.GetDirectoryName(full) is not { } parent)
            return full;
        var entry = new FileInfo(Path.Combine(RealPath(parent), Path.GetFileName(full)));
        return entry.LinkTarget is null
            ? entry.FullName
            : RealPath(entry.ResolveLinkTarget(returnFinalTarget: true)!.FullName);
    }

    private static EcrmException Unwritable(string path, string cause) =>
        new(Diagnostic.Error("E503", $"cannot write `{path}`", cause).In(path));
}
