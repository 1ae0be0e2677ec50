using System.Buffers;
using System.Text.Json;

namespace EcrmDsl.Formats.Files;

/// <summary>
/// A large JSON file as we write them, whose bulk is one list. That list is parsed a block at a time, since the whole as one document
/// takes ten times the file's size, and cannot pass 1 GB.
/// </summary>
internal static class LongJson
{
    public const string List = "states";

    private const int LeastBytes = 1 << 22;
    private const int SegmentBytes = 1 << 22;
    private const int BlockBytes = 1 << 14;

    /// <summary>Null unless the file is large, and begins as ours do.</summary>
    public static JsonField? Read(string path, JsonDocumentOptions options) =>
        File.Exists(path) && new FileInfo(path).Length >= LeastBytes
            ? InputFile.ReadBytes(path, stream => Read(stream, options))
            : null;

    private static JsonField? Read(Stream stream, JsonDocumentOptions options)
    {
        var ours = "{\"format\":\"ecrm-"u8;
        Span<byte> head = stackalloc byte[ours.Length];
        stream.ReadExactly(head);
        if (!head.SequenceEqual(ours))
            return null;
        stream.Position = 0;
        var bytes = Segment.All(stream);
        var blocks = Blocks(bytes, options);
        if (blocks.Count == 0)
            return null;
        byte[] rest = [.. bytes.Slice(0, blocks[0].Start).ToArray(), .. bytes.Slice(blocks[^1].End).ToArray()];
        return new(JsonElement.Parse(rest, options))
        {
            LongList = blocks.SelectMany(block =>
                JsonElement.Parse([(byte)'[', .. block.ToArray(), (byte)']'], options).EnumerateArray()
            ),
        };
    }

    /// <summary>Runs of the list's items. Finding them checks the syntax of the whole file.</summary>
    private static List<ReadOnlySequence<byte>> Blocks(ReadOnlySequence<byte> bytes, JsonDocumentOptions options)
    {
        var blocks = new List<ReadOnlySequence<byte>>();
        var reader = new Utf8JsonReader(
            bytes,
            new() { AllowTrailingCommas = options.AllowTrailingCommas, CommentHandling = options.CommentHandling }
        );
        while (reader.Read())
        {
            var isList =
                reader is { CurrentDepth: 1, TokenType: JsonTokenType.PropertyName } && reader.ValueTextEquals(List);
            if (!isList || blocks.Count > 0 || !reader.Read() || reader.TokenType != JsonTokenType.StartArray)
                continue;
            var unread = bytes;
            var passed = 0L;
            reader.Read();
            while (reader.TokenType != JsonTokenType.EndArray)
            {
                var first = reader.TokenStartIndex;
                var end = first;
                for (; reader.TokenType != JsonTokenType.EndArray && end - first < BlockBytes; reader.Read())
                {
                    reader.Skip();
                    end = reader.BytesConsumed;
                }

                unread = unread.Slice(first - passed);
                passed = first;
                blocks.Add(unread.Slice(0, end - first));
            }
        }

        return blocks;
    }

    private sealed class Segment : ReadOnlySequenceSegment<byte>
    {
        public static ReadOnlySequence<byte> All(Stream stream)
        {
            var first = new Segment();
            var last = first;
            while (stream.Position < stream.Length)
            {
                var next = new Segment { RunningIndex = stream.Position };
                var bytes = GC.AllocateUninitializedArray<byte>(
                    (int)Math.Min(SegmentBytes, stream.Length - stream.Position)
                );
                stream.ReadExactly(bytes);
                next.Memory = bytes;
                last.Next = next;
                last = next;
            }

            return new(first, 0, last, last.Memory.Length);
        }
    }
}
