using System.Buffers;
using System.Runtime.CompilerServices;
using System.Text.Json.Nodes;
using EcrmDsl.Formats.Arrays;
using EcrmDsl.Formats.Tables;
using EcrmDsl.Sources;

namespace EcrmDsl.Native;

/// <summary>Views of the arrays and frames that a request points to. The caller keeps them in place for as long as it holds what they went into.</summary>
internal sealed class CallerData
{
    private readonly List<ReadOnlyMemory<uint>> buffers = [];
    private readonly List<string> texts = [];

    public static List<(string Path, HeldFile Data)> Of(JsonNode request) =>
        [.. (request["held"]?.AsObject() ?? []).Select(pair => (pair.Key, new CallerData().File(pair.Value!)))];

    private HeldFile File(JsonNode held) =>
        held["columns"] is JsonArray columns
            ? new HeldTable([.. columns.Select(column => Column(column!))]) { Fingerprint = Fingerprint }
        : held["arrays"] is JsonObject arrays
            ? new HeldArrays([.. arrays.Select(pair => Array(pair.Key, pair.Value!))])
            {
                Fingerprint = Fingerprint,
                NarrowFingerprint = NarrowFingerprint,
            }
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
        var address = (nint)buffer["$address"]!.GetValue<long>();
        var length = buffer["length"]!.GetValue<int>();
        for (long done = 0, words = (long)length * Unsafe.SizeOf<T>() / 4; done < words; done += Checksum.WordsInAChunk)
            buffers.Add(
                new Borrowed<uint>(
                    address + (nint)(4 * done),
                    (int)Math.Min(Checksum.WordsInAChunk, words - done)
                ).Memory
            );
        return new Borrowed<T>(address, length).Memory;
    }

    private string Fingerprint() => Checksum.Of(buffers, texts, Checksum.Wide);

    private string NarrowFingerprint() => Checksum.Of(buffers, texts, Checksum.Narrow);

    private sealed unsafe class Borrowed<T>(nint address, int length) : MemoryManager<T>
        where T : unmanaged
    {
        public override Span<T> GetSpan() => new((void*)address, length);

        public override MemoryHandle Pin(int elementIndex = 0) => new((T*)address + elementIndex);

        public override void Unpin() { }

        protected override void Dispose(bool disposing) { }
    }
}
