using System.Text;
using EcrmDsl.Diagnostics;
using EcrmDsl.Tool.Terminals;

namespace EcrmDsl.Tool.Screens;

/// <summary>Text for people. Everything passes through here, so no control character of a label reaches a terminal.</summary>
internal class Screen(bool colours, int columns = Screen.Width, bool folds = false)
{
    public const int Width = Terminal.UsualColumns;

    private readonly StringBuilder text = new();

    public int Lines { get; private set; }

    public int Columns => Math.Min(columns, Width);

    /// <summary>On a terminal, a line that is too long breaks between words.</summary>
    public void Line(string line = "")
    {
        if (folds && Printable.Width(line) > columns && line.Trim().Contains(' ', StringComparison.Ordinal))
            Paragraph(line.TrimStart(), line[..^line.TrimStart().Length]);
        else
            Code(line);
    }

    /// <summary>A line that stays whole, since it may be copied.</summary>
    public virtual void Code(string line) => Append(Printable.Of(line));

    public virtual void Heading(string line) => Append(Bold(Printable.Of(line)));

    public virtual void Paragraph(string words, string indent = "")
    {
        var line = "";
        foreach (var word in words.Split(' '))
        {
            if (line != "" && Printable.Width(indent + line + " " + word) > Math.Min(columns, Width))
            {
                Code(indent + line);
                line = "";
            }

            line += (line == "" ? "" : " ") + word;
        }

        Code(indent + line);
    }

    /// <summary>Indented rows in aligned columns. `alignment` has an `r` for each column that is set to the right.</summary>
    public virtual void Table(
        IEnumerable<string[]> rows,
        string alignment = "",
        int boldColumn = -1,
        bool startsWithHeading = false
    )
    {
        var cells = rows.Select(row => row.Select(Printable.Of).ToArray()).ToList();
        var widths = Enumerable
            .Range(0, cells.Count == 0 ? 0 : cells.Max(row => row.Length))
            .Select(column => cells.Max(row => column < row.Length ? Printable.Width(row[column]) : 0))
            .ToArray();
        if (folds && widths.Length > 1 && widths.Sum(width => 2 + width) > columns)
        {
            Fold(cells, widths, alignment, boldColumn, startsWithHeading);
            return;
        }

        for (var i = 0; i < cells.Count; i++)
        {
            var isHeading = startsWithHeading && i == 0;
            Append(
                string.Concat(
                    cells[i]
                        .Select(
                            (cell, column) =>
                            {
                                var padding = new string(' ', widths[column] - Printable.Width(cell));
                                var shown = isHeading || column == boldColumn ? Bold(cell) : cell;
                                return isHeading && column == 0
                                    ? shown + padding + "  "
                                    : "  "
                                        + (
                                            column < alignment.Length && alignment[column] == 'r'
                                                ? padding + shown
                                                : shown + padding
                                        );
                            }
                        )
                )
            );
        }
    }

    public override string ToString() => text.ToString();

    /// <summary>A table that is too wide. One with a heading is cut into several, each with the first column; in any other, a row's end goes below it.</summary>
    private void Fold(List<string[]> cells, int[] widths, string alignment, int boldColumn, bool startsWithHeading)
    {
        var fits = Math.Max(
            1,
            Enumerable.Range(1, widths.Length).Count(count => widths.Take(count).Sum(width => 2 + width) <= columns)
        );
        if (startsWithHeading && fits > 1)
        {
            Table(cells.Select(row => row.Take(fits).ToArray()), alignment, boldColumn, true);
            Table(
                cells.Select(row => (string[])[row[0], .. row.Skip(fits)]),
                alignment.Length > fits ? "l" + alignment[fits..] : "",
                -1,
                true
            );
            return;
        }

        foreach (var row in cells)
        {
            var head = string.Concat(row.Take(fits).Select((cell, column) => "  " + cell.PadRight(widths[column])))
                .TrimEnd();
            if (head != "")
                Line(head);
            var rest = string.Join("  ", row.Skip(fits)).Trim();
            if (rest != "")
                Paragraph(rest, "    ");
        }
    }

    private string Bold(string part) => colours ? $"\e[1m{part}\e[0m" : part;

    private void Append(string line)
    {
        text.Append(line.TrimEnd()).Append('\n');
        Lines++;
    }
}
