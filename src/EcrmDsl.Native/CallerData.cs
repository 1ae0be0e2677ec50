using System.Buffers;
using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Text.Json.Nodes;
using EcrmDsl.Formats.Arrays;
using EcrmDsl.Formats.Tables;
using EcrmDsl.Numerics;
using EcrmDsl.Sources;

namespace EcrmDsl.Native;

/// <summary>Views of the arrays and frames that a request points to. The caller keeps them in place for as long as it holds what they went into.</summary>
internal sealed class CallerData
{
    private const int WordsInAChunk = 1 << 17;

    private readonly List<ReadOnlyMemory<uint>> buffers = [];
    private readonly List<string> texts = [];

    public static List<(string Path, HeldFile Data)> Of(JsonNode request) =>
        [.. (request["held"]?.AsObject() ?? []).Select(pair => (pair.Key, new CallerData().File(pair.Value!)))];

    private HeldFile File(JsonNode held) =>
        held["columns"] is JsonArray columns
            ? new HeldTable([.. columns.Select(column => Column(column!))]) { Fingerprint = Fingerprint }
        : held["arrays"] is JsonObject arrays
            ? new HeldArrays([.. arrays.Select(pair => Array(pair.Key, pair.Value!))]) { Fingerprint = Fingerprint }
        : new HeldText(Text(held["text"])) { Fingerprint = Fingerprint };

    private HeldColumn Column(JsonNode column) =>
        new(
            Text(column["name"]),
            View<double>(column["numbers"]),
            View<int>(column["codes"]),
            [
                .. (column["cells"]?.AsArray() ?? []).Select(cell => new SheetCell(
                    Text(cell![0]),
                    Enum.Parse<CellKind>(Text(cell[1]))
                )),
            ]
        );

    private NumberArray Array(string name, JsonNode array)
    {
        int[] shape = [.. array["shape"]!.AsArray().Select(size => size!.GetValue<int>())];
        var isRounded = array["single"]?.GetValue<bool>() == true;
        texts.Add($"{name} {string.Join(',', shape)}");
        return array["texts"] is JsonArray labels ? new ListedArray(name, shape, [.. labels.Select(Text)])
            : array["indptr"] is { } indptr
                ? new CompressedArray(
                    name,
                    shape,
                    View<int>(indptr),
                    View<int>(array["indices"]),
                    View<double>(array["data"])
                )
                {
                    IsRounded = isRounded,
                }
            : array["indices"] is { } indices ? new IndexArray(name, shape, View<int>(indices))
            : new DenseArray(name, shape, View<double>(array["data"])) { IsRounded = isRounded };
    }

    private string Text(JsonNode? text)
    {
        texts.Add(text!.GetValue<string>());
        return texts[^1];
    }

    private ReadOnlyMemory<T> View<T>(JsonNode? buffer)
        where T : unmanaged
    {
        if (buffer is null)
            return default;
        var (address, length) = ((nint)buffer["$address"]!.GetValue<long>(), buffer["length"]!.GetValue<int>());
        for (long done = 0, words = (long)length * Unsafe.SizeOf<T>() / 4; done < words; done += WordsInAChunk)
            buffers.Add(
                new Borrowed<uint>(address + (nint)(4 * done), (int)Math.Min(WordsInAChunk, words - done)).Memory
            );
        return new Borrowed<T>(address, length).Memory;
    }

    /// <summary>Fletcher's checksum, in vectors, since it must keep up with the reading of the arrays.</summary>
    private string Fingerprint()
    {
        var sums = new ulong[buffers.Count];
        var work =
            buffers.Sum(buffer => (long)buffer.Length) > WordsInAChunk
                ? Work.Default
                : Work.Default with
                {
                    Threads = 1,
                };
        Chunks.Each(work, sums.Length, chunk =>
        {
            var blocks = MemoryMarshal.Cast<uint, Vector<ulong>>(buffers[chunk].Span);
            Vector<ulong> sum = default,
                weighted = default;
            foreach (var block in blocks)
                weighted += sum += block;
            var hash = 0UL;
            for (var lane = 0; lane < Vector<ulong>.Count; lane++)
                hash = (hash * 0x9E3779B97F4A7C15 + sum[lane]) * 0x9E3779B97F4A7C15 + weighted[lane];
            foreach (var word in buffers[chunk].Span[(blocks.Length * Vector<uint>.Count)..])
                hash = hash * 0x9E3779B97F4A7C15 + word;
            sums[chunk] = hash;
        });
        return $"{Digest(MemoryMarshal.AsBytes(sums.AsSpan())):x16}{Digest(MemoryMarshal.AsBytes(string.Join('\n', texts).AsSpan())):x16}";
    }

    /// <summary>FNV-1a.</summary>
    private static ulong Digest(ReadOnlySpan<byte> bytes)
    {
        var hash = 0xCBF29CE484222325;
        foreach (var one in bytes)
            hash = (hash ^ one) * 0x100000001B3;
        return hash;
    }

    private sealed unsafe class Borrowed<T>(nint address, int length) : MemoryManager<T>
        where T : unmanaged
    {
        public override Span<T> GetSpan() => new((void*)address, length);

        public override MemoryHandle Pin(int elementIndex = 0) => new((T*)address + elementIndex);

        public override void Unpin() { }

        protected override void Dispose(bool disposing) { }
    }
}
