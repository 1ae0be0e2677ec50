namespace EcrmDsl.Formats.Files;

/// <summary>The hidden files that outputs are written to before they get their names.</summary>
internal static class Drafts
{
    private const string Prefix = ".ecrm-";
    private const string Ending = ".tmp";

    public static string Beside(string target) =>
        Path.Combine(Path.GetDirectoryName(target)!, $"{Prefix}{Guid.NewGuid():N}{Ending}");

    /// <summary>The system locks the draft for as long as it is open, and frees it when its process dies.</summary>
    public static FileStream Create(string draft) =>
        new(draft, FileMode.CreateNew, FileAccess.Write, FileShare.Read | FileShare.Delete, 1 << 16);

    /// <summary>Deletes the drafts of runs that were killed.</summary>
    public static void ClearLeftovers(string folder)
    {
        var hidden = new EnumerationOptions { AttributesToSkip = FileAttributes.ReparsePoint };
        foreach (var draft in new DirectoryInfo(folder).EnumerateFiles($"{Prefix}*{Ending}", hidden))
        {
            try
            {
                if (Guid.TryParseExact(draft.Name[Prefix.Length..^Ending.Length], "N", out _) && IsOldEnough(draft))
                    new FileStream(
                        draft.FullName,
                        FileMode.Open,
                        FileAccess.Read,
                        FileShare.None,
                        0,
                        FileOptions.DeleteOnClose
                    ).Dispose();
            }
            catch (Exception error) when (error is IOException or UnauthorizedAccessException)
            {
                // It is in use, or someone else's.
            }
        }
    }

    /// <summary>An empty draft may be about to be locked, and a lock need not reach another machine.</summary>
    private static bool IsOldEnough(FileInfo draft)
    {
        var age = DateTime.UtcNow - draft.LastWriteTimeUtc;
        return age > TimeSpan.FromDays(1)
            || (
                (draft.Length > 0 || age > TimeSpan.FromSeconds(5))
                && !draft.FullName.StartsWith(@"\\", StringComparison.Ordinal)
                && new DriveInfo(draft.DirectoryName!).DriveType != DriveType.Network
            );
    }
}
