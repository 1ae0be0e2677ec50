using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using EcrmDsl.Language.Syntax;

namespace EcrmDsl.Tool.Lsp;

/// <summary>Translates positions. In the protocol only LF, CR and CRLF end a line; the language also takes U+0085, U+2028 and U+2029.</summary>
internal sealed partial class Places
{
    private readonly Source source;

    /// <summary>Where the protocol's lines begin in the source's text, and after them its length plus 1.</summary>
    private readonly List<int> starts = [0];

    public Places(string text)
    {
        source = new("", text);
        foreach (var line in LineEnd().Split(text))
            starts.Add(starts[^1] + line.Length + 1);
    }

    /// <summary>The file that a URI names. Editors on Windows escape the colon of the drive, and put a slash before it.</summary>
    public static string PathOf(string uri, bool onWindows)
    {
        if (FileUri().Match(uri) is not { Success: true } parts)
            return "model";
        var host = Uri.UnescapeDataString(parts.Groups["host"].Value);
        var path = Uri.UnescapeDataString(parts.Groups["path"].Value);
        path =
            host is not ("" or "localhost") ? "//" + host + path
            : onWindows && path is ['/', _, ':', ..] ? path[1..]
            : path;
        return onWindows ? path.Replace('/', '\\') : path;
    }

    /// <summary>The other way round, for a full path.</summary>
    public static string UriOf(string path, bool onWindows)
    {
        var escaped = string.Join(
            '/',
            (onWindows ? path.Replace('\\', '/') : path).Split('/').Select(Uri.EscapeDataString)
        );
        return escaped is ['/', '/', ..] ? "file:" + escaped : "file:///" + escaped.TrimStart('/');
    }

    /// <summary>The language's line and column. A column past the end of its line stands for that end.</summary>
    public (int Line, int Column) Read(int line, int character) =>
        source.Position(
            line >= starts.Count - 1
                ? source.Text.Length
                : starts[line = Math.Max(line, 0)] + Math.Clamp(character, 0, starts[line + 1] - starts[line] - 1)
        );

    public JsonObject Range(int line, int column, int length) => Range(source.Offset(line, column), length);

    public JsonObject Range(int offset, int length) =>
        new() { ["start"] = Position(offset), ["end"] = Position(Math.Min(offset + length, source.Text.Length)) };

    private JsonObject Position(int offset)
    {
        var found = starts.BinarySearch(offset);
        var line = found >= 0 ? found : ~found - 1;
        return new() { ["line"] = line, ["character"] = offset - starts[line] };
    }

    [GeneratedRegex("\r\n|\r|\n")]
    private static partial Regex LineEnd();

    [GeneratedRegex("^file:(?://(?<host>[^/]*))?(?<path>/[^?#]*)", RegexOptions.IgnoreCase)]
    private static partial Regex FileUri();
}
