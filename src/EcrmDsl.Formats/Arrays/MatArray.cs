using System.Text;

namespace EcrmDsl.Formats.Arrays;

/// <summary>One variable of a MATLAB file: dense, sparse, text, or cells of these, which become one more axis.</summary>
internal sealed record MatArray(string Name, int Class, int Flags, MatElement Sizes, List<MatElement> Parts)
{
    private const int Cells = 1;
    private const int Structure = 2;
    private const int Characters = 4;
    private const int Sparse = 5;
    private const int FirstNumeric = 6;
    private const int Single = 7;
    private const int Bytes = 9;
    private const int LastNumeric = 15;
    private const int Opaque = 17;

    private const int IsLogical = 2;
    private const int IsComplex = 8;

    private InvalidDataException Damaged => new($"`{Name}` does not fit its shape, so the file is damaged");

    /// <summary>An object, such as a string, has no sizes before its name.</summary>
    public static MatArray Of(MatElement element) =>
        (element.Type == MatElement.Matrix ? MatElement.Split(element.Data) : null) switch
        {
            [] => new("", 0, 0, default, []),
            [{ Data.Span: [Opaque, ..] }, var name, .. var parts] => new(Text(name), Opaque, 0, default, parts),
            [{ Data.Span: [var kind, var flags, ..] }, var sizes, { Type: 1 or MatElement.Utf8 } name, .. var parts] =>
                new(Text(name), kind, flags, sizes, parts),
            _ => throw new InvalidDataException("it holds something that is no array, so the file is damaged"),
        };

    /// <exception cref="InvalidDataException">The array is damaged, or of a kind that cannot be read.</exception>
    public ListedArray Decode() =>
        (Class, Parts) switch
        {
            (Opaque, [_, var type, ..]) => throw Unreadable(
                $"a MATLAB `{Text(type)}` object, whose layout is not published",
                Text(type) is "string" or "categorical"
                    ? $"write its text in single quotes, or save {Name} = cellstr({Name})"
                    : null
            ),
            (Structure, _) => throw Unreadable(
                "a struct",
                $"save its fields as variables, as in save('model.mat', '-struct', '{Name}')"
            ),
            _ when (Flags & IsComplex) != 0 => throw Unreadable("complex", $"save real({Name})"),
            (Cells, _) => Stacked(),
            (Characters, [var letters]) => Lines(letters, Shape()),

            // Octave has marked a sparse matrix of truths with the class of its elements.
            (Sparse or Bytes, [var rows, var starts, var values]) => Scattered(
                rows.Numbers(),
                starts.Numbers(),
                values
            ),
            (>= FirstNumeric and <= LastNumeric, [var values]) => Dense(values.Numbers(), Shape()),
            _ => throw Unreadable("neither numbers nor text", null),
        };

    private static string Text(MatElement element) => Encoding.UTF8.GetString(element.Data.Span).TrimEnd('\0');

    private InvalidDataException Unreadable(string what, string? remedy) =>
        new($"`{Name}` is {what}; {remedy ?? "save it as a plain array of numbers or characters"}");

    private int[] Shape() =>
        Sizes.Numbers() is { Length: >= 2 } sizes
        && sizes.All(size => size is >= 0 and <= int.MaxValue)
        && sizes.Aggregate(1.0, (count, size) => count * size) <= 1e17
            ? Array.ConvertAll(sizes, size => (int)size)
            : throw Damaged;

    private ListedArray Dense(double[] numbers, int[] shape)
    {
        var array = new ListedArray(Name, shape) { IsRounded = Class == Single };
        array.Entries.AddRange(
            (numbers.Length == array.Count ? numbers : throw Damaged)
                .Index()
                .Where(one => one.Item != 0)
                .Select(one => (NumberArray.InCOrder(one.Index, shape), one.Item))
        );
        return array;
    }

    private ListedArray Scattered(double[] rows, double[] starts, MatElement stored)
    {
        if (Shape() is not [var height, var width] || starts.Length != width + 1L)
            throw Damaged;

        // MATLAB stores a truth in one byte, under the tag of a double.
        var values = (
            (Flags & IsLogical) != 0 && stored.Data.Length <= rows.Length
                ? stored with
                {
                    Type = MatElement.Byte,
                }
                : stored
        ).Numbers();
        if (
            starts[0] != 0
            || !(starts[^1] <= Math.Min(rows.Length, values.Length))
            || !starts.Zip(starts.Skip(1)).All(pair => pair.First <= pair.Second)
        )
            throw Damaged;
        var array = new ListedArray(Name, [height, width]);
        for (var column = 0; column < width; column++)
        {
            for (var i = (int)starts[column]; i < (int)starts[column + 1]; i++)
                array.Entries.Add(
                    (rows[i] >= 0 && rows[i] < height ? (long)rows[i] * width + column : throw Damaged, values[i])
                );
        }

        return array;
    }

    /// <summary>The last axis runs along a text, and shorter texts are padded with spaces.</summary>
    private ListedArray Lines(MatElement letters, int[] shape)
    {
        var count = shape[..^1].Aggregate(1L, (product, size) => product * size);
        var isUtf8 = letters.Type == MatElement.Utf8;
        if (count * shape[^1] == 0 || (count == 1 && isUtf8))
            return new(Name, [1], [Text(letters).TrimEnd(' ')]);

        // In UTF-8, the sizes count bytes for Octave, code points for SciPy, and 16-bit units for MATLAB.
        var countsBytes = isUtf8 && letters.Data.Length == count * shape[^1];
        var text = isUtf8 ? (countsBytes ? Encoding.Latin1 : Encoding.UTF8).GetString(letters.Data.Span) : "";
        string[] units =
            !isUtf8
                ? Array.ConvertAll(letters.Numbers(), code =>
                    code is > char.MaxValue and <= 0x10FFFF ? char.ConvertFromUtf32((int)code) : ((char)code).ToString()
                )
            : text.Length == count * shape[^1] ? [.. text.Select(unit => unit.ToString())]
            : [.. text.EnumerateRunes().Select(rune => rune.ToString())];
        if (units.Length != count * shape[^1])
            throw Damaged;
        string Line(int row) =>
            Encoding
                .UTF8.GetString(
                    (countsBytes ? Encoding.Latin1 : Encoding.UTF8).GetBytes(
                        string.Concat(Enumerable.Range(0, shape[^1]).Select(column => units[column * count + row]))
                    )
                )
                .TrimEnd(' ', '\0');
        return new(Name, shape[..^1], [.. Enumerable.Range(0, (int)count).Select(Line)]);
    }

    private ListedArray Stacked()
    {
        var uneven = Unreadable("a cell array that is no list of texts or of matrices of one size", null);
        var cells = Parts.ConvertAll(part =>
            Of(part) is { Class: not Cells } cell ? (cell with { Name = Name }).Decode() : throw uneven
        );
        if (cells is not [var first, ..] || Shape().Count(size => size != 1) > 1)
            throw uneven;
        if (cells.TrueForAll(cell => cell.Texts() is [_]))
            return new(Name, [cells.Count], [.. cells.Select(cell => cell.Texts()![0])]);
        if (
            !cells.TrueForAll(cell =>
                cell.Shape.Length == 2 && cell.Texts() is null && cell.Shape.SequenceEqual(first.Shape)
            )
        )
            throw uneven;
        var stacked = new ListedArray(
            Name,
            first.Shape is [> 1, 1] ? [first.Shape[0], cells.Count] : [.. first.Shape, cells.Count]
        )
        {
            IsRounded = first.IsRounded,
        };
        stacked.Entries.AddRange(
            cells.SelectMany((cell, i) => cell.Entries.Select(entry => (entry.Index * cells.Count + i, entry.Value)))
        );
        return stacked;
    }
}
