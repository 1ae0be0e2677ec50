using System.Text.Json.Nodes;

namespace EcrmDsl.Tool.Documents;

/// <summary>One part of a document. It holds text and figures, and nothing about a terminal or a browser.</summary>
internal abstract record Block;

/// <summary>The space between two groups of blocks.</summary>
internal sealed record Gap : Block;

/// <summary>A short statement, which is broken only where it must be.</summary>
internal sealed record Line(string Text) : Block;

/// <summary>The line that names the model and its size. A page has that in its subtitle.</summary>
internal sealed record Byline(string Text) : Block;

/// <summary>Lines that stay whole, since they may be copied.</summary>
internal sealed record Code(string Text) : Block;

internal sealed record Heading(string Text, bool OpensSection) : Block;

/// <param name="Text">Backticks mark code.</param>
/// <param name="Depth">Above 0, it is a note on what stands before it.</param>
/// <param name="Leads">Whether it states the main finding.</param>
internal sealed record Paragraph(string Text, int Depth = 0, bool Leads = false) : Block;

/// <summary>Sentences of one kind, of which a screen shows at most so many.</summary>
internal sealed record Items(IReadOnlyList<string> Sentences, int Depth, int MostOnScreen = int.MaxValue) : Block;

/// <param name="Rows">A row may have fewer cells than others.</param>
/// <param name="Alignment">Has an `r` for each column that is set to the right.</param>
/// <param name="HasHeader">Whether the first row names the columns.</param>
/// <param name="BoldColumn">−1 for none.</param>
internal sealed record Table(IReadOnlyList<string[]> Rows, string Alignment, bool HasHeader, int BoldColumn = -1)
    : Block;

/// <summary>The main results, each as its name, its figure and perhaps a remark.</summary>
internal sealed record KeyFigures(IReadOnlyList<string[]> Rows) : Block;

/// <summary>A long table. A page holds all its rows, and a screen only some.</summary>
internal sealed record Listing(string[] Header, int Count, Func<int, string[]> Row) : Block
{
    public IReadOnlyList<int> OnScreen { get; init; } = [];

    /// <summary>What a screen says if it leaves rows out.</summary>
    public string Omission { get; init; } = "";
}

/// <summary>Charts, which only a page draws.</summary>
/// <param name="Draw">Adds them with their captions. It runs only for a page.</param>
/// <param name="Sketch">Adds what stands for them in characters, if anything does.</param>
internal sealed record Figure(Action<Document> Draw, Action<Document>? Sketch) : Block;

/// <summary>A part that a page folds away under one sentence.</summary>
internal sealed record Details(string Summary, Document Body, bool IsOpen) : Block;

/// <summary>Charts side by side.</summary>
internal sealed record ChartRow(IReadOnlyList<Chart> Charts) : Block;

/// <summary>A map with selectors, in the form that atlas.js reads.</summary>
internal sealed record Atlas(JsonObject Map) : Block;

/// <summary>A part that is laid out for the room that is left, such as a policy.</summary>
internal sealed record Fitted(Action<Document, Room> Fill) : Block;

/// <summary>The lines that are left of one screen, and its width.</summary>
internal readonly record struct Room(int Lines, int Columns);
