using EcrmDsl.Diagnostics;
using EcrmDsl.Numerics;
using EcrmDsl.Tool.Documents;

namespace EcrmDsl.Tool.Presenting;

/// <summary>A small plot in characters. A later mark covers an earlier one.</summary>
internal sealed class TextPlot(Interval across, Interval up, int width)
{
    private const int Height = 13;

    private readonly Dictionary<(int Row, int Column), char> marks = [];

    public void Mark(double x, double y, char mark) =>
        marks[(Height - 1 - Cell(y, up, Height), Cell(x, across, width))] = mark;

    public void Join((double X, double Y) from, (double X, double Y) to)
    {
        var steps = Math.Max(
            Math.Abs(Cell(to.X, across, width) - Cell(from.X, across, width)),
            Math.Abs(Cell(to.Y, up, Height) - Cell(from.Y, up, Height))
        );
        for (var step = 1; step < steps; step++)
            Mark(from.X + (to.X - from.X) * step / steps, from.Y + (to.Y - from.Y) * step / steps, '·');
    }

    public void Write(Document document, string acrossName, string upName)
    {
        var top = End(up.High, up);
        var bottom = End(up.Low, up);
        var left = End(across.Low, across);
        var right = End(across.High, across);
        var margin = Math.Max(top.Length, bottom.Length) + 2;
        document.Line("  " + upName);
        for (var row = 0; row < Height; row++)
            document.Code(
                (
                    row == 0 ? top
                    : row == Height - 1 ? bottom
                    : ""
                ).PadLeft(margin)
                    + " │"
                    + string.Concat(
                        Enumerable.Range(0, width).Select(column => marks.GetValueOrDefault((row, column), ' '))
                    )
            );
        document.Code(new string(' ', margin) + " └" + new string('─', width));
        document.Code(
            new string(' ', margin + 2) + left + right.PadLeft(Math.Max(right.Length + 1, width - left.Length))
        );
        document.Line(
            new string(' ', margin + 2 + Math.Max(0, (width - Printable.Width(acrossName)) / 2)) + acrossName
        );
    }

    private static int Cell(double value, Interval range, int cells) =>
        range.Span > 0 ? (int)Math.Round((value - range.Low) / range.Span * (cells - 1)) : 0;

    private static string End(double value, Interval range) => Numbers.Supported(value, 1e-4 * range.Span, 9);
}
