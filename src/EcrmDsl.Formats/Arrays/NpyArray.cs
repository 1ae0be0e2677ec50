using System.Buffers.Binary;
using System.Globalization;
using System.IO.Compression;
using System.Text;
using System.Text.RegularExpressions;
using EcrmDsl.Formats.Files;

namespace EcrmDsl.Formats.Arrays;

/// <summary>One array of an .npz archive. It is read as a stream, so that a large array of zeros takes no memory.</summary>
internal sealed partial class NpyArray : NumberArray
{
    private const int LongestHeader = 1 << 16;
    private const int ElementsPerBlock = 1 << 14;

    private readonly Archive archive;
    private readonly ZipArchiveEntry entry;
    private readonly int dataStart;
    private readonly bool isBigEndian;
    private readonly bool isFortran;
    private readonly char kind;
    private readonly int width;

    /// <exception cref="InvalidDataException">The entry is no array that can be read.</exception>
    public NpyArray(Archive archive, ZipArchiveEntry entry)
        : base(Path.GetFileNameWithoutExtension(entry.Name))
    {
        this.archive = archive;
        this.entry = entry;
        using var reader = new BinaryReader(entry.Open());
        if (
            reader.ReadBytes(8) is not [0x93, (byte)'N', (byte)'U', (byte)'M', (byte)'P', (byte)'Y', var version, _]
            || version is < 1 or > 3
        )
            throw new InvalidDataException($"`{Name}` is not a NumPy array");
        var length = version == 1 ? reader.ReadUInt16() : (int)Math.Min(reader.ReadUInt32(), LongestHeader);
        var header = Encoding.UTF8.GetString(reader.ReadBytes(length));
        var type = TypeField().Match(header);
        var shape = ShapeField().Match(header);
        if (header.Contains("'|O'", StringComparison.Ordinal))
            throw new InvalidDataException(
                $"`{Name}` holds pickled Python objects, which could run code when read; save a plain array, such as "
                    + (Name is "P" or "Q" or "R" ? "np.array([m.toarray() for m in P])" : $"np.array({Name}.tolist())")
            );
        if (!type.Success || !shape.Success)
            throw new InvalidDataException($"`{Name}` is not an array of plain numbers");
        dataStart = length + (version == 1 ? 10 : 12);
        isBigEndian = type.Groups[1].Value == ">";
        kind = type.Groups[2].Value[0];
        width = int.Parse(type.Groups[3].Value, CultureInfo.InvariantCulture) * (kind == 'U' ? 4 : 1);
        isFortran = FortranField().IsMatch(header);
        Shape = [.. shape.Groups[1].Captures.Select(size => int.Parse(size.Value, CultureInfo.InvariantCulture))];
        Bytes = Shape.Aggregate((double)Math.Max(width, 1), (bytes, size) => bytes * size);
    }

    public double Bytes { get; }

    public override bool IsSinglePrecision => kind == 'f' && width == 4;

    /// <summary>0.1 in single precision stands for 0.1, not for 0.100000001490116.</summary>
    public static double AsWritten(float single) =>
        float.IsFinite(single)
            ? double.Parse(single.ToString(CultureInfo.InvariantCulture), CultureInfo.InvariantCulture)
            : single;

    public override void VisitNonZero(Work work, Action<long, double> visit) =>
        Scan(fill =>
        {
            var block = new byte[ElementsPerBlock * Math.Min(width, 8)];
            for (long done = 0, count = Count; done < count; done += ElementsPerBlock)
            {
                work.Report("reading", Name, (double)done / count);
                var elements =
                    kind is 'f' or 'i' or 'u' or 'b' && width is 1 or 2 or 4 or 8 && (kind != 'f' || width > 2)
                        ? block.AsSpan(0, (int)Math.Min(ElementsPerBlock, count - done) * width)
                        : throw new InvalidDataException($"`{Name}` must hold integers, or floats of 32 or 64 bits");
                fill(elements);
                for (var at = 0; at < elements.Length; at += width)
                {
                    var zeros = elements[at..].IndexOfAnyExcept((byte)0);
                    if (zeros < 0)
                        break;
                    at += zeros / width * width;
                    var value = Number(elements.Slice(at, width));
                    if (value != 0)
                        visit(isFortran ? InCOrder(done + at / width, Shape) : done + at / width, value);
                }
            }
        });

    public override string[]? Texts()
    {
        if (kind is not ('U' or 'S'))
            return null;
        var texts = new string[Count];
        var element = new byte[width];
        var encoding = kind == 'S' ? Encoding.UTF8 : new UTF32Encoding(isBigEndian, false);
        Scan(fill =>
        {
            for (var i = 0; i < texts.Length; i++)
            {
                fill(element);
                texts[i] = encoding.GetString(element).TrimEnd('\0');
            }
        });
        return texts;
    }

    [GeneratedRegex(@"'descr':\s*'([<>|=])([a-zA-Z])([0-9]{1,5})'")]
    private static partial Regex TypeField();

    [GeneratedRegex(@"'shape':\s*\((?:\s*([0-9]{1,9})L?\s*(?:,|(?=\))))*\s*\)")]
    private static partial Regex ShapeField();

    [GeneratedRegex(@"'fortran_order':\s*True")]
    private static partial Regex FortranField();

    private void Scan(Action<Action<Span<byte>>> read) => archive.Scan(entry, fill =>
        {
            fill(new byte[dataStart]);
            read(fill);
        });

    private double Number(Span<byte> bytes)
    {
        if (isBigEndian)
            bytes.Reverse();
        return (kind, width) switch
        {
            ('f', 8) => BinaryPrimitives.ReadDoubleLittleEndian(bytes),
            ('f', _) => AsWritten(BinaryPrimitives.ReadSingleLittleEndian(bytes)),
            _ => (double)new System.Numerics.BigInteger(bytes, isUnsigned: kind != 'i'),
        };
    }
}
