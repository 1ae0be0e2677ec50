using System.Text.Json.Nodes;

namespace EcrmDsl.Tool.Documents;

/// <summary>What a job says to a person: sentences, tables and charts. The screen, the notebook's view and the page all render it.</summary>
internal sealed class Document
{
    private readonly List<Block> blocks = [];

    /// <summary>For a page.</summary>
    public string Title { get; init; } = "";

    public string Subtitle { get; init; } = "";

    public PolicyColours Colours { get; private init; } = new();

    public IReadOnlyList<Block> Blocks => blocks;

    public static Document Saying(string line)
    {
        var document = new Document();
        document.Line(line);
        return document;
    }

    /// <summary>The blocks that a figure or a fitted block adds, in this document's colours.</summary>
    public Document Part(Action<Document> fill)
    {
        var part = new Document { Colours = Colours };
        fill(part);
        return part;
    }

    public void Add(Block block) => blocks.Add(block);

    public void Gap() => Add(new Gap());

    public void Line(string text) => Add(new Line(text));

    public void Byline(string text) => Add(new Byline(text));

    public void Code(string text) => Add(new Code(text));

    public void Section(string text) => Add(new Heading(text, OpensSection: true));

    public void Heading(string text) => Add(new Heading(text, OpensSection: false));

    public void Lead(string text) => Add(new Paragraph(text, Leads: true));

    public void Paragraph(string text) => Add(new Paragraph(text));

    public void Note(string text, int depth = 1) => Add(new Paragraph(text, depth));

    public void List(IEnumerable<string> sentences) => Add(new Items([.. sentences], 0));

    public void Notes(IEnumerable<string> sentences) => Add(new Items([.. sentences], 1));

    public void Table(IEnumerable<string[]> rows, string alignment = "", bool startsWithHeading = false) =>
        Add(new Table([.. rows], alignment, startsWithHeading));

    public void Table(string[] header, IEnumerable<string[]> rows, string alignment = "") =>
        Add(new Table([header, .. rows], alignment, HasHeader: true));

    public void KeyFigures(IEnumerable<string[]> rows) => Add(new KeyFigures([.. rows]));

    public void Listing(string[] header, IEnumerable<string[]> rows)
    {
        var all = rows.ToList();
        Add(new Listing(header, all.Count, row => all[row]));
    }

    public void Figure(Action<Document> draw, Action<Document>? sketch = null) => Add(new Figure(draw, sketch));

    public void Details(string summary, Action<Document> fill, bool isOpen = false) =>
        Add(new Details(summary, Part(fill), isOpen));

    public void Charts(params IEnumerable<Chart> charts) => Add(new ChartRow([.. charts]));

    public void Atlas(JsonObject map) => Add(new Atlas(map));

    public void Fit(Action<Document, Room> fill) => Add(new Fitted(fill));
}
