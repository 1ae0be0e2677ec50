using System.Text;
using System.Text.RegularExpressions;
using EcrmDsl.Diagnostics;
using EcrmDsl.Tool.Terminals;

namespace EcrmDsl.Tool.Repl;

/// <summary>Draws the input in place. A cursor cannot return to a row that has scrolled away, so a tall input shows only the rows around it.</summary>
internal sealed partial class InputView(Terminal terminal)
{
    public const string Prompt = "ecrm> ";
    public const string Continuation = "  ... ";

    private const int UsualRows = 24;

    /// <summary>From the second column, because some terminals keep a copy of a screen that is erased from its corner.</summary>
    private const string EraseBelow = "\r\e[K\e[C\e[J\r";

    /// <summary>The first row shown, and how far below it the cursor stands.</summary>
    private int top;
    private int cursorRow;

    public static int Columns => Console.WindowWidth > 2 * Prompt.Length ? Console.WindowWidth : Terminal.UsualColumns;

    /// <summary>Says that the cursor is on a fresh line.</summary>
    public void Forget()
    {
        top = 0;
        cursorRow = 0;
    }

    /// <summary>`status` is a line below the input. A `whole` input is drawn for the last time, and may scroll.</summary>
    public void Draw(EditBuffer buffer, string? status = null, bool whole = false)
    {
        var (rows, row, column) = Rows(buffer, Columns);
        var height = whole
            ? rows.Count
            : Math.Max(1, (Console.WindowHeight > 0 ? Console.WindowHeight : UsualRows) - (status is null ? 0 : 1));
        top = Math.Clamp(Math.Min(top, rows.Count - height), Math.Max(0, row - height + 1), row);
        var shown = Math.Min(height, rows.Count - top);
        var output = new StringBuilder(cursorRow > 0 ? $"\e[{cursorRow}A" : "").Append(EraseBelow);
        for (var i = top; i < top + shown; i++)
            output.Append(i > top && rows[i].BeginsLine ? "\n" : "").Append(rows[i].Text);
        output.Append(terminal.Colours ? "\e[0m" : "");
        if (status is not null)
            output.Append('\n').Append(Printable.Width(status) < Columns ? status : status[..(Columns / 2 - 1)]);
        cursorRow = row - top;
        var below = shown - 1 - cursorRow + (status is null ? 0 : 1);
        terminal.Out.Write(output + (below > 0 ? $"\e[{below}A" : "") + "\r" + (column > 0 ? $"\e[{column}C" : ""));
    }

    /// <summary>The input as the terminal will wrap it, and the cursor's place there.</summary>
    private (List<(string Text, bool BeginsLine)> Rows, int Row, int Column) Rows(EditBuffer buffer, int columns)
    {
        var rows = new List<(string, bool)>();
        var cursor = (Row: 0, Column: 0);
        var offset = 0;
        foreach (var line in buffer.Text.Split('\n'))
        {
            var text = new StringBuilder(offset == 0 ? Prompt : Continuation);
            var used = Prompt.Length;
            var colour = "";
            var begins = true;

            // The space at the end gives the cursor a cell: a terminal wraps only when the next character comes.
            foreach (
                var piece in Pieces()
                    .Matches((terminal.Colours ? Highlighter.Paint(line) : line) + " ")
                    .Select(match => match.Value)
            )
            {
                if (piece is ['\e', _, ..])
                {
                    text.Append(colour = piece);
                    continue;
                }

                var width = Printable.Width(piece);
                if (used + width > columns)
                {
                    rows.Add((text.Append(' ', columns - used).ToString(), begins));
                    text = new(colour);
                    used = 0;
                    begins = false;
                }

                cursor = offset == buffer.Cursor ? (rows.Count, used) : cursor;
                used = used + width;
                offset = offset + piece.Length;
                text.Append(piece);
            }

            rows.Add((text.ToString(0, text.Length - (used > 1 ? 1 : 0)), begins));
        }

        return (rows, cursor.Row, cursor.Column);
    }

    [GeneratedRegex(@"\e\[[0-9;]*m|[\uD800-\uDBFF][\uDC00-\uDFFF]|.", RegexOptions.Singleline)]
    private static partial Regex Pieces();
}
