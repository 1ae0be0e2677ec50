using System.Diagnostics;
using EcrmDsl.Tool.Documents;
using EcrmDsl.Tool.Terminals;

namespace EcrmDsl.Tool.Renderers;

/// <summary>Walks through a document. Unless a renderer can do better, a richer block becomes paragraphs and tables.</summary>
internal abstract class Renderer
{
    protected const int ScreenHeight = 24;

    protected virtual Room Room => new(ScreenHeight, Terminal.UsualColumns);

    protected void Write(Document document)
    {
        foreach (var block in document.Blocks)
        {
            switch (block)
            {
                case Gap:
                    WriteGap();
                    break;
                case Line line:
                    Write(line);
                    break;
                case Byline byline:
                    Write(byline);
                    break;
                case Code code:
                    Write(code);
                    break;
                case Heading heading:
                    Write(heading);
                    break;
                case Paragraph paragraph:
                    Write(paragraph);
                    break;
                case Items items:
                    Write(items);
                    break;
                case Table table:
                    Write(table);
                    break;
                case KeyFigures figures:
                    Write(figures);
                    break;
                case Listing listing:
                    Write(listing);
                    break;
                case Details details:
                    Write(details);
                    break;
                case ChartRow row:
                    Write(row);
                    break;
                case Atlas atlas:
                    Write(atlas);
                    break;
                case Figure figure:
                    if (Picture(figure) is { } picture)
                        Write(document.Part(picture));
                    break;
                case Fitted fitted:
                    Write(document.Part(part => fitted.Fill(part, Room)));
                    break;
                default:
                    throw new UnreachableException();
            }
        }
    }

    protected abstract void WriteGap();

    protected abstract void Write(Line line);

    protected abstract void Write(Code code);

    protected abstract void Write(Heading heading);

    protected abstract void Write(Paragraph paragraph);

    protected abstract void Write(Table table);

    protected virtual Action<Document>? Picture(Figure figure) => figure.Sketch;

    protected virtual void Write(Details details) { }

    protected virtual void Write(ChartRow row) { }

    protected virtual void Write(Atlas atlas) { }

    protected virtual void Write(Byline byline) => Write(new Line(byline.Text));

    protected virtual void Write(KeyFigures figures) =>
        Write(new Table(figures.Rows, "", HasHeader: false, BoldColumn: 1));

    protected virtual void Write(Items items)
    {
        foreach (var sentence in items.Sentences.Take(items.MostOnScreen))
            Write(new Paragraph(sentence, items.Depth));
    }

    protected virtual void Write(Listing listing)
    {
        Write(new Table([listing.Header, .. listing.OnScreen.Select(listing.Row)], "", HasHeader: true));
        if (listing.OnScreen.Count < listing.Count)
            Write(new Paragraph(listing.Omission, Depth: 1));
    }
}
