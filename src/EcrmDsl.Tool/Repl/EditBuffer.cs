namespace EcrmDsl.Tool.Repl;

/// <summary>The text being typed, which may have several lines, and the cursor in it.</summary>
internal sealed class EditBuffer
{
    public string Text { get; private set; } = "";

    public int Cursor { get; set; }

    public int LineStart => Cursor == 0 ? 0 : Text.LastIndexOf('\n', Cursor - 1) + 1;

    public int LineEnd
    {
        get
        {
            var end = Text.IndexOf('\n', Cursor);
            return end >= 0 ? end : Text.Length;
        }
    }

    public int Left => Math.Max(0, Cursor - (Cursor > 1 && char.IsLowSurrogate(Text[Cursor - 1]) ? 2 : 1));

    public int Right =>
        Math.Min(Text.Length, Cursor + (Cursor < Text.Length && char.IsHighSurrogate(Text[Cursor]) ? 2 : 1));

    public int WordLeft => Cursor - WordLength(Text[..Cursor].Reverse());

    public int WordRight => Cursor + WordLength(Text[Cursor..]);

    /// <summary>Replaces the text between the cursor and another place.</summary>
    public void Replace(int other, string with = "")
    {
        var from = Math.Min(other, Cursor);
        var to = Math.Max(other, Cursor);
        Text = Text[..from] + with + Text[to..];
        Cursor = from + with.Length;
    }

    public void Set(string text)
    {
        Text = text;
        Cursor = text.Length;
    }

    /// <summary>Moves a line up or down, and says whether there was one.</summary>
    public bool MoveLine(bool up)
    {
        var column = Cursor - LineStart;
        if (up ? LineStart == 0 : LineEnd == Text.Length)
            return false;
        Cursor = up ? LineStart - 1 : LineEnd + 1;
        Cursor = Math.Min(LineStart + column, LineEnd);
        return true;
    }

    private static int WordLength(IEnumerable<char> ahead)
    {
        var gap = ahead.TakeWhile(c => !char.IsLetterOrDigit(c)).Count();
        return gap + ahead.Skip(gap).TakeWhile(char.IsLetterOrDigit).Count();
    }
}
