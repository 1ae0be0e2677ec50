using System.Text;
using EcrmDsl.Diagnostics;
using EcrmDsl.Tool.Documents;
using EcrmDsl.Tool.Terminals;

namespace EcrmDsl.Tool.Renderers;

/// <summary>A document as text. Everything passes through here, so no control character of a label reaches a terminal.</summary>
internal sealed class ScreenRenderer : Renderer
{
    private const string Indent = "  ";

    private readonly StringBuilder text = new();
    private readonly bool colours;
    private readonly int columns;
    private readonly bool folds;
    private int lines;

    private ScreenRenderer(bool colours, int columns, bool folds)
    {
        this.colours = colours;
        this.columns = columns;
        this.folds = folds;
    }

    protected override Room Room => new(ScreenHeight - lines, Math.Min(columns, Terminal.UsualColumns));

    /// <summary>With `folds`, as on a terminal, a line or a table that is too wide is broken between words.</summary>
    public static string Text(
        Document document,
        bool colours = false,
        int columns = Terminal.UsualColumns,
        bool folds = false
    )
    {
        var renderer = new ScreenRenderer(colours, columns, folds);
        renderer.Write(document);
        return renderer.text.ToString();
    }

    protected override void WriteGap() => Append("");

    protected override void Write(Line line)
    {
        var words = line.Text.TrimStart();
        if (folds && Printable.Width(line.Text) > columns && words.TrimEnd().Contains(' ', StringComparison.Ordinal))
            Wrap(words, line.Text[..^words.Length]);
        else
            Append(Printable.Of(line.Text));
    }

    protected override void Write(Code code)
    {
        foreach (var line in code.Text.Split('\n'))
            Append(Printable.Of(line));
    }

    protected override void Write(Heading heading) => Append(Bold(Printable.Of(heading.Text)));

    protected override void Write(Paragraph paragraph) =>
        Wrap(paragraph.Text, new string(' ', Indent.Length * paragraph.Depth));

    protected override void Write(Table table)
    {
        var cells = table.Rows.Select(row => Array.ConvertAll(row, Printable.Of)).ToList();
        var widths = Enumerable
            .Range(0, cells.Count == 0 ? 0 : cells.Max(row => row.Length))
            .Select(column => cells.Max(row => column < row.Length ? Printable.Width(row[column]) : 0))
            .ToArray();
        if (folds && widths.Length > 1 && widths.Sum(width => Indent.Length + width) > columns)
        {
            Fold(table with { Rows = cells }, widths);
            return;
        }

        string Cell(string cell, int column, bool isHeader)
        {
            var padding = new string(' ', widths[column] - Printable.Width(cell));
            var shown = isHeader || column == table.BoldColumn ? Bold(cell) : cell;
            if (isHeader && column == 0)
                return shown + padding + Indent;
            return Indent + (table.Alignment.ElementAtOrDefault(column) == 'r' ? padding + shown : shown + padding);
        }

        foreach (var (i, row) in cells.Index())
            Append(string.Concat(row.Select((cell, column) => Cell(cell, column, table.HasHeader && i == 0))));
    }

    private void Wrap(string words, string indent)
    {
        var line = "";
        foreach (var word in words.Split(' '))
        {
            if (line != "" && Printable.Width(indent + line + " " + word) > Room.Columns)
            {
                Append(Printable.Of(indent + line));
                line = "";
            }

            line += (line == "" ? "" : " ") + word;
        }

        Append(Printable.Of(indent + line));
    }

    /// <summary>A table that is too wide. One with a header is cut into several, each with the first column; in any other, a row's end goes below it.</summary>
    private void Fold(Table table, int[] widths)
    {
        var fits = Math.Max(
            1,
            Enumerable
                .Range(1, widths.Length)
                .Count(count => widths.Take(count).Sum(width => Indent.Length + width) <= columns)
        );
        if (table.HasHeader && fits > 1)
        {
            Write(table with { Rows = [.. table.Rows.Select(row => row.Take(fits).ToArray())] });
            Write(
                new Table(
                    [.. table.Rows.Select(row => (string[])[row[0], .. row.Skip(fits)])],
                    table.Alignment.Length > fits ? "l" + table.Alignment[fits..] : "",
                    HasHeader: true
                )
            );
            return;
        }

        foreach (var row in table.Rows)
        {
            var head = string.Concat(row.Take(fits).Select((cell, column) => Indent + cell.PadRight(widths[column])))
                .TrimEnd();
            if (head != "")
                Write(new Line(head));
            var rest = string.Join(Indent, row.Skip(fits)).Trim();
            if (rest != "")
                Wrap(rest, Indent + Indent);
        }
    }

    private string Bold(string part) => colours ? $"\e[1m{part}\e[0m" : part;

    private void Append(string line)
    {
        text.Append(line.TrimEnd()).Append('\n');
        lines++;
    }
}
