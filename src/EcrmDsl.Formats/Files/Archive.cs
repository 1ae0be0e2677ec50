using System.Buffers.Binary;
using System.IO.Compression;
using System.IO.Hashing;
using System.Text;
using EcrmDsl.Processes;

namespace EcrmDsl.Formats.Files;

/// <summary>A zip archive whose checksums and directory are verified, which the runtime's reader leaves undone.</summary>
internal sealed class Archive(ZipArchive zip)
{
    private const int HeaderLength = 30;
    private const int LongestDescriptor = 24;

    private readonly HashSet<ZipArchiveEntry> verified = [];

    public IEnumerable<ZipArchiveEntry> Entries => zip.Entries;

    /// <summary>Damage in any part, read or not, comes before the result and before the faults that it may have caused.</summary>
    /// <exception cref="InvalidDataException">The archive is damaged.</exception>
    public static T Read<T>(Stream stream, Limits limits, string kind, Func<Archive, T> read)
    {
        using var zip = Open(stream, kind);
        var archive = new Archive(zip);
        archive.VerifyNames(stream);
        T result;
        try
        {
            result = read(archive);
        }
        catch (Exception error)
            when (error is EcrmException or InvalidDataException or EndOfStreamException or System.Xml.XmlException)
        {
            archive.VerifyRest(limits);
            throw;
        }

        archive.VerifyRest(limits);
        return result;
    }

    private static ZipArchive Open(Stream stream, string kind)
    {
        try
        {
            var zip = new ZipArchive(stream, ZipArchiveMode.Read);

            // The directory is read when it is first asked for.
            _ = zip.Entries;
            return zip;
        }
        catch (InvalidDataException error)
        {
            throw new InvalidDataException($"it is not a whole {kind} archive", error);
        }
    }

    /// <summary>The names of a package's parts have no case, and some programs write them with backslashes.</summary>
    public ZipArchiveEntry? Find(string name) =>
        zip.GetEntry(name)
        ?? Entries.FirstOrDefault(entry =>
            entry.FullName.Replace('\\', '/').Equals(name, StringComparison.OrdinalIgnoreCase)
        );

    /// <summary>Reads the start of an entry with a function that fills a buffer, and verifies all of it in the same pass.</summary>
    public void Scan(ZipArchiveEntry entry, Action<Action<Span<byte>>> read)
    {
        using var stream = entry.Open();
        var checksum = new Crc32();
        read(bytes =>
        {
            stream.ReadExactly(bytes);
            checksum.Append(bytes);
        });
        checksum.Append(stream);
        if (checksum.GetCurrentHashAsUInt32() != entry.Crc32)
            throw Damaged(entry, "does not match its checksum");
        verified.Add(entry);
    }

    private static InvalidDataException Damaged(ZipArchiveEntry entry, string how) =>
        new($"`{entry.FullName}` {how}, so the file is damaged");

    private void VerifyRest(Limits limits)
    {
        var room = limits[Limit.Unpacked];
        foreach (var entry in Entries.Where(entry => !verified.Contains(entry) && entry.Length <= room))
        {
            room -= entry.Length;
            try
            {
                Scan(entry, _ => { });
            }
            catch (InvalidDataException)
            {
                throw Damaged(entry, "does not match its checksum");
            }
        }
    }

    /// <summary>No checksum covers a name, but each is stored twice: before its data, and in the directory.</summary>
    private void VerifyNames(Stream stream)
    {
        var waiting = Entries
            .GroupBy(entry => entry.FullName)
            .ToDictionary(same => same.Key, same => new Queue<ZipArchiveEntry>(same));
        var head = new byte[LongestDescriptor + HeaderLength];
        for (var at = 0L; at >= 0 && at < stream.Length; )
        {
            stream.Position = at;
            var seen = head.AsSpan(0, stream.ReadAtLeast(head, head.Length, throwOnEndOfStream: false));
            var start = seen.IndexOf("PK\u0003\u0004"u8);
            if (start < 0 || start + HeaderLength > seen.Length)
                return;
            var name = new byte[BinaryPrimitives.ReadUInt16LittleEndian(seen[(start + 26)..])];
            stream.Position = at + start + HeaderLength;
            stream.ReadAtLeast(name, name.Length, throwOnEndOfStream: false);
            if (!waiting.TryGetValue(Encoding.UTF8.GetString(name), out var same) || !same.TryDequeue(out var entry))
            {
                if (waiting.Values.SelectMany(left => left).FirstOrDefault() is { } renamed)
                    throw Damaged(renamed, "has another name where it is stored");
                return;
            }

            at =
                stream.Position
                + BinaryPrimitives.ReadUInt16LittleEndian(seen[(start + 28)..])
                + entry.CompressedLength;
        }
    }
}
