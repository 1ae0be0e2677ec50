using System.Text;

namespace EcrmDsl.Diagnostics;

internal enum DiagnosticPart
{
    Heading,
    Gutter,
    Underline,
}

/// <summary>The one place where a diagnostic becomes text.</summary>
internal static class DiagnosticText
{
    private const int WidestLine = 160;

    public static string Render(Diagnostic diagnostic, Func<DiagnosticPart, string, string> paint)
    {
        var number = diagnostic.Line is { } line ? Numbers.Whole(line) : "";
        var margin = new string(' ', Math.Max(number.Length, 1));
        var text = new StringBuilder()
            .Append(paint(DiagnosticPart.Heading, $"{Word(diagnostic.Severity)}[{diagnostic.Code}]"))
            .Append(": ")
            .Append(Printable.Of(diagnostic.Message));

        void Add(string gutter, string rest) =>
            text.Append('\n').Append(paint(DiagnosticPart.Gutter, gutter)).Append(rest);

        if (diagnostic.File is { } file)
        {
            var column = diagnostic.Column is { } at ? ":" + Numbers.Whole(at) : "";
            Add(margin + "-->", " " + Printable.Of(file) + (number == "" ? "" : ":" + number) + column);
        }

        if (diagnostic is { SourceLine: { } source, Column: { } start })
        {
            var (before, marked, after) = Excerpt(source, start - 1, diagnostic.Length);
            var carets = new string('^', Math.Max(1, Printable.Width(marked)));
            Add(margin + " |", "");
            Add(number + " |", (" " + before + marked + after).TrimEnd());
            Add(margin + " |", new string(' ', 1 + Printable.Width(before)) + paint(DiagnosticPart.Underline, carets));
        }

        foreach (var note in diagnostic.Notes)
            Add(margin + " =", " " + Printable.Of(note));
        return text.ToString();
    }

    public static string Word(Severity severity) =>
        severity switch
        {
            Severity.Error => "error",
            Severity.Warning => "warning",
            _ => "notice",
        };

    private static (string Before, string Marked, string After) Excerpt(string source, int start, int length)
    {
        start = Math.Clamp(start, 0, source.Length);
        var end = start + Math.Clamp(length, 0, Math.Min(source.Length - start, WidestLine));
        var from = source.Length <= WidestLine ? 0 : Math.Max(0, start - WidestLine / 4);
        var to = Math.Min(source.Length, Math.Max(end, from + WidestLine));
        static string Shown(string part) => Printable.Of(part.Replace("\t", "    ", StringComparison.Ordinal));
        return (
            (from > 0 ? "..." : "") + Shown(source[from..start]),
            Shown(source[start..end]),
            Shown(source[end..to]) + (to < source.Length ? "..." : "")
        );
    }
}
