using System.Globalization;
using EcrmDsl.Diagnostics;

namespace EcrmDsl.Formats.Pomdps;

/// <summary>The words and colons of a .pomdp file, without its comments. It holds one line at a time.</summary>
internal sealed class Tokens(TextReader reader, string path, Work work)
{
    public const string Code = "E550";

    private readonly List<(string Text, int Line)> ahead = [];
    private int place;
    private int linesRead;

    /// <summary>That of the last token taken.</summary>
    public int Line { get; private set; } = 1;

    /// <summary>A finite number, with a point for its decimal mark; null for any other text.</summary>
    public static double? NumberIn(string? text) =>
        double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out var number)
        && double.IsFinite(number)
            ? number
            : null;

    public static string Quoted(string? text) =>
        text is null ? "the end of the file" : $"`{(text.Length > 40 ? text[..37] + "..." : text)}`";

    /// <summary>Null at the end of the file.</summary>
    public string? Peek(int further = 0)
    {
        while (place + further >= ahead.Count)
        {
            if (!ReadLine())
                return null;
        }

        return ahead[place + further].Text;
    }

    public string? Take()
    {
        var text = Peek();
        if (text is not null)
            Line = ahead[place++].Line;
        return text;
    }

    public bool TakeIf(string text) => Peek() == text && Take() is not null;

    public void Expect(string text, string after)
    {
        if (!TakeIf(text))
            throw Fault($"expected `{text}` after {after}, but found {Quoted(Take())}");
    }

    public EcrmException Fault(string message, params string[] hints) =>
        new(Diagnostic.Error(Code, message, hints).At(path, Line));

    private bool ReadLine()
    {
        work.Cancellation.ThrowIfCancellationRequested();
        if (reader.ReadLine() is not { } line)
            return false;
        linesRead++;
        ahead.RemoveRange(0, place);
        place = 0;
        var end = line.IndexOf('#', StringComparison.Ordinal) is >= 0 and var comment ? comment : line.Length;
        for (var at = 0; at < end; )
        {
            var from = at++;
            if (char.IsWhiteSpace(line[from]))
                continue;
            while (line[from] != ':' && at < end && line[at] != ':' && !char.IsWhiteSpace(line[at]))
                at++;
            ahead.Add((UnicodeForms.Composed(line[from..at]), linesRead));
        }

        return true;
    }
}
