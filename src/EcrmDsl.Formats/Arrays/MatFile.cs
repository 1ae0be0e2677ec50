using System.Buffers.Binary;
using System.IO.Compression;
using EcrmDsl.Processes;

namespace EcrmDsl.Formats.Arrays;

/// <summary>Lists the variables of a MATLAB file of level 5.</summary>
internal sealed class MatFile(string path, ModelSettings settings)
{
    private long unpacked;

    /// <summary>Each array by name. It is decoded when it is asked for, so one that is not needed may be of any kind.</summary>
    /// <exception cref="InvalidDataException">The file is damaged, or of another level.</exception>
    public Dictionary<string, Lazy<ListedArray>> Read(Stream stream)
    {
        var bytes = Rest(stream);
        if (bytes.Length < 128 || bytes.Span[124..128] is not [0, 1, (byte)'I', (byte)'M'])
            throw new InvalidDataException(
                "it is no MATLAB file of version 5 to 7; save it again, as in save('model.mat', 'P', 'R', '-v7')"
            );
        var arrays = new Dictionary<string, Lazy<ListedArray>>();
        foreach (
            var array in MatElement
                .Split(bytes[128..])
                .SelectMany(one => one.Type == MatElement.Compressed ? MatElement.Split(Unpack(one.Data)) : [one])
                .Select(MatArray.Of)
        )
            arrays[array.Name] = new(array.Decode);
        return arrays;
    }

    private static uint Adler32(ReadOnlySpan<byte> bytes)
    {
        const int Modulus = 65521;
        const int Block = 1 << 20;
        var low = 1UL;
        var high = 0UL;
        for (; !bytes.IsEmpty; bytes = bytes[Math.Min(Block, bytes.Length)..])
        {
            foreach (var one in bytes[..Math.Min(Block, bytes.Length)])
                high += low += one;
            low = low % Modulus;
            high = high % Modulus;
        }

        return (uint)((high << 16) | low);
    }

    /// <summary>The runtime verifies a checksum only if the stream gets as far as that, which a damaged one may not.</summary>
    private ReadOnlyMemory<byte> Unpack(ReadOnlyMemory<byte> packed)
    {
        var damaged = new InvalidDataException("an array does not match its checksum, so the file is damaged");
        try
        {
            using var stream = new ZLibStream(new MemoryStream(packed.ToArray()), CompressionMode.Decompress);
            var bytes = Rest(stream);
            var checksum = new byte[4];
            BinaryPrimitives.WriteUInt32BigEndian(checksum, Adler32(bytes.Span));

            // Padding may follow. Some writers flush their stream and never finish it, which leaves no checksum.
            return
                packed.Span[Math.Max(0, packed.Length - 12)..].IndexOf(checksum) >= 0
                || packed.Span is [.., 0, 0, 0xFF, 0xFF]
                ? bytes
                : throw damaged;
        }
        catch (Exception error) when (error is InvalidDataException or IOException)
        {
            throw damaged;
        }
    }

    private ReadOnlyMemory<byte> Rest(Stream stream)
    {
        var bytes = new MemoryStream();
        var block = new byte[1 << 16];
        for (int count; (count = stream.Read(block)) > 0; bytes.Write(block, 0, count))
        {
            settings.Limits.Check(Limit.Unpacked, unpacked += count, "the file has", path);
            if (bytes.Length + count > Array.MaxLength)
                throw new NotSupportedException("an array is larger than 2 GB");
        }

        return bytes.GetBuffer().AsMemory(0, (int)bytes.Length);
    }
}
