using EcrmDsl.Diagnostics;
using EcrmDsl.Language.Interactive;
using EcrmDsl.Tool.Documents;
using EcrmDsl.Tool.Renderers;
using EcrmDsl.Tool.Terminals;

namespace EcrmDsl.Tool.Repl;

/// <summary>
/// Reads inputs from the keyboard, with history, completion and highlighting. It only moves the cursor relative to
/// where it is and never asks the terminal anything, so pasted and typed-ahead lines run as typed ones do.
/// </summary>
internal sealed class LineEditor(
    Terminal terminal,
    History history,
    Func<string, int, (int Start, IReadOnlyList<string> Words)> complete
)
{
    private const int MostOffered = 60;

    private readonly InputView view = new(terminal);
    private EditBuffer buffer = new();
    private int recalled;
    private string draft = "";

    /// <summary>Declarations that are pasted together make one input, since in a file their order does not matter.</summary>
    public IEnumerable<string> Inputs()
    {
        var pasted = "";
        while (Read() is { } input)
        {
            history.Add(input);
            var joins = Workspace.IsDeclaration(input) || input.TrimStart() is "" or ['#', ..];
            pasted += joins ? input + "\n" : "";
            if (joins && Console.KeyAvailable)
                continue;
            if (pasted != "")
                yield return pasted.TrimEnd();
            pasted = "";
            if (!joins)
                yield return input;
        }

        yield return pasted;
    }

    /// <summary>The next input, or null after Ctrl-D.</summary>
    private string? Read()
    {
        buffer = new();
        recalled = history.Entries.Count;
        Console.TreatControlCAsInput = true;
        try
        {
            for (view.Draw(buffer); ; )
            {
                var key = Console.ReadKey(intercept: true);
                key = key.KeyChar == '\x12' ? Search() ?? default : key;
                if (key.KeyChar is '\x04' or '\x1A' && buffer.Text == "")
                    return Leave("", null);
                if (key.KeyChar == '\x03')
                    return Leave("^C", "");
                if (
                    key.KeyChar is '\r' or '\n'
                    && (!ReplLoop.IsUnfinished(buffer.Text) || buffer.Text.EndsWith("\n\n\n", StringComparison.Ordinal))
                )
                    return Leave("", buffer.Text);
                Edit(key);
                if (!Console.KeyAvailable)
                    view.Draw(buffer);
            }
        }
        finally
        {
            Console.TreatControlCAsInput = false;
        }
    }

    private void Edit(ConsoleKeyInfo key)
    {
        var byWord = (key.Modifiers & (ConsoleModifiers.Control | ConsoleModifiers.Alt)) != 0;
        switch (key.Key, key.KeyChar)
        {
            case (_, '\r' or '\n'):
                buffer.Replace(buffer.Cursor, "\n");
                break;
            case (_, '\t'):
                Complete();
                break;
            case (ConsoleKey.LeftArrow, _) or (_, '\x02'):
                buffer.Cursor = byWord && key.KeyChar == 0 ? buffer.WordLeft : buffer.Left;
                break;
            case (ConsoleKey.RightArrow, _) or (_, '\x06'):
                buffer.Cursor = byWord && key.KeyChar == 0 ? buffer.WordRight : buffer.Right;
                break;
            case (ConsoleKey.Home, _) or (_, '\x01'):
                buffer.Cursor = buffer.LineStart;
                break;
            case (ConsoleKey.End, _) or (_, '\x05'):
                buffer.Cursor = buffer.LineEnd;
                break;
            case (ConsoleKey.UpArrow, _) or (_, '\x10'):
                Move(up: true);
                break;
            case (ConsoleKey.DownArrow, _) or (_, '\x0E'):
                Move(up: false);
                break;
            case (ConsoleKey.Backspace, _):
                buffer.Replace(buffer.Left);
                break;
            case (ConsoleKey.Delete, _) or (_, '\x04'):
                buffer.Replace(buffer.Right);
                break;
            case (_, '\x17'):
                buffer.Replace(buffer.WordLeft);
                break;
            case (_, '\x15'):
                buffer.Replace(buffer.LineStart);
                break;
            case (_, '\x0B'):
                buffer.Replace(buffer.LineEnd);
                break;
            case (_, '\x0C'):
                terminal.Out.Write("\e[H\e[2J");
                view.Forget();
                break;
            case (_, var typed) when !char.IsControl(typed):
                buffer.Replace(buffer.Cursor, typed.ToString());
                break;
        }
    }

    private void Move(bool up)
    {
        var target = recalled + (up ? -1 : 1);
        if (buffer.MoveLine(up) || target < 0 || target > history.Entries.Count)
            return;
        draft = recalled == history.Entries.Count ? buffer.Text : draft;
        buffer.Set((recalled = target) == history.Entries.Count ? draft : history.Entries[target]);
    }

    private void Complete()
    {
        // At the start of a line, as in pasted text, a tab is indentation.
        if (string.IsNullOrWhiteSpace(buffer.Text[buffer.LineStart..buffer.Cursor]))
        {
            buffer.Replace(buffer.Cursor, "  ");
            return;
        }

        var (start, words) = complete(buffer.Text, buffer.Cursor);
        var shared = words.Count == 0 ? "" : words.Aggregate((a, b) => a[..a.AsSpan().CommonPrefixLength(b)]);
        if (shared.Length > buffer.Cursor - start)
        {
            buffer.Replace(start, Printable.Of(shared));
        }
        else if (words.Count > 1)
        {
            var cursor = buffer.Cursor;
            var list = new Document();
            list.Paragraph(
                string.Join("  ", words.Take(MostOffered).Select(word => word.Trim()))
                    + (words.Count > MostOffered ? "  ..." : "")
            );
            terminal.Out.Write(Leave("", ScreenRenderer.Text(list, columns: InputView.Columns)));
            buffer.Cursor = cursor;
        }
    }

    /// <summary>Finds earlier inputs by a part of them. Gives the key that ended the search, unless that only called it off.</summary>
    private ConsoleKeyInfo? Search()
    {
        var original = buffer.Text;
        var wanted = "";
        var at = history.Entries.Count;
        var isFound = true;
        while (true)
        {
            view.Draw(buffer, $"{(isFound ? "search" : "not found")}: {wanted}");
            var key = Console.ReadKey(intercept: true);
            var from = history.Entries.Count - 1;
            switch (key.Key, key.KeyChar)
            {
                case (_, '\x07' or '\x03') or (ConsoleKey.Escape, _):
                    buffer.Set(original);
                    return null;
                case (_, '\x12'):
                    from = at - 1;
                    break;
                case (ConsoleKey.Backspace, _):
                    wanted = wanted[..Math.Max(0, wanted.Length - 1)];
                    break;
                case (_, var typed) when !char.IsControl(typed):
                    wanted = wanted + typed;
                    from = Math.Min(at, from);
                    break;
                default:
                    draft = recalled == history.Entries.Count ? original : draft;
                    recalled = at;
                    return key;
            }

            var match =
                from < 0
                    ? -1
                    : history.Entries.FindLastIndex(from, entry =>
                        entry.Contains(wanted, StringComparison.OrdinalIgnoreCase)
                    );
            isFound = match >= 0;
            if (!isFound)
                continue;
            at = match;
            buffer.Set(history.Entries[at]);
            buffer.Cursor = buffer.Text.IndexOf(wanted, StringComparison.OrdinalIgnoreCase);
        }
    }

    private string? Leave(string mark, string? result)
    {
        buffer.Cursor = buffer.Text.Length;
        view.Draw(buffer, whole: true);
        terminal.Out.Write(mark + "\n");
        view.Forget();
        return result;
    }
}
