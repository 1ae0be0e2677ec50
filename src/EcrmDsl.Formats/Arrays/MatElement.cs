using System.Buffers.Binary;

namespace EcrmDsl.Formats.Arrays;

/// <summary>A data element, of which a MATLAB file and each of its arrays are a sequence.</summary>
internal readonly record struct MatElement(int Type, ReadOnlyMemory<byte> Data)
{
    public const int Byte = 2;
    public const int Matrix = 14;
    public const int Compressed = 15;
    public const int Utf8 = 16;

    public static List<MatElement> Split(ReadOnlyMemory<byte> bytes)
    {
        var elements = new List<MatElement>();
        while (bytes.Span.ContainsAnyExcept((byte)0))
        {
            // A small element keeps its length in the upper half of its type.
            var tag = bytes.Length >= 8 ? BinaryPrimitives.ReadUInt32LittleEndian(bytes.Span) : 0;
            var (start, size) =
                tag == 0 ? throw CutOff()
                : tag >> 16 == 0 ? (8, (long)BinaryPrimitives.ReadUInt32LittleEndian(bytes.Span[4..]))
                : (4, tag >> 16);
            if (start + size > bytes.Length)
                throw CutOff();
            elements.Add(new((int)(tag & 0xFFFF), bytes.Slice(start, (int)size)));
            bytes = bytes[(int)Math.Min(bytes.Length, tag == Compressed ? start + size : (start + size + 7) / 8 * 8)..];
        }

        return elements;
    }

    public double[] Numbers()
    {
        var width = Type switch
        {
            1 or 2 or 16 => 1,
            3 or 4 or 17 => 2,
            5 or 6 or 7 or 18 => 4,
            9 or 12 or 13 => 8,
            _ => throw new InvalidDataException("an array holds an unknown kind of number"),
        };
        var numbers = new double[Data.Length / width];
        for (var i = 0; i < numbers.Length; i++)
        {
            var bytes = Data.Span.Slice(i * width, width);
            numbers[i] = Type switch
            {
                9 => BinaryPrimitives.ReadDoubleLittleEndian(bytes),
                7 => NpyArray.AsWritten(BinaryPrimitives.ReadSingleLittleEndian(bytes)),
                _ => (double)new System.Numerics.BigInteger(bytes, isUnsigned: Type is not (1 or 3 or 5 or 12)),
            };
        }

        return numbers;
    }

    private static InvalidDataException CutOff() => new("it ends in the middle of an array, so the file is damaged");
}
