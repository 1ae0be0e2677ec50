using System.IO.Compression;
using System.Security;
using System.Text;
using EcrmDsl.Diagnostics;
using EcrmDsl.Formats.Files;
using nietras.SeparatedValues;

namespace EcrmDsl.Formats.Tables;

/// <summary>Writes a table as CSV, or as a workbook if the file's ending asks for one.</summary>
internal static class TableFile
{
    private const string Schemas = "http://schemas.openxmlformats.org";
    private const string Types = "application/vnd.openxmlformats-";

    private static readonly string[] LabelColumns = ["state", "action", "next", "first_action"];

    public static void Write(string path, Work work, Action<TextWriter> write)
    {
        if (!Workbook.Is(path))
        {
            OutputFile.WriteText(path, work, write);
            return;
        }

        using var text = new StringWriter { NewLine = "\n" };
        write(text);
        OutputFile.Write(path, work, stream =>
        {
            using var archive = new ZipArchive(stream, ZipArchiveMode.Create, leaveOpen: true);
            void Part(string name, IEnumerable<string> pieces)
            {
                using var writer = new StreamWriter(archive.CreateEntry(name).Open(), new UTF8Encoding(false));
                foreach (var piece in pieces.Prepend("""<?xml version="1.0" encoding="UTF-8" standalone="yes"?>"""))
                    writer.Write(piece);
            }

            static string[] Link(string kind, string target) =>
                [
                    $"""<Relationships xmlns="{Schemas}/package/2006/relationships"><Relationship Id="rId1" Type="{Schemas}/officeDocument/2006/relationships/{kind}" Target="{target}"/></Relationships>""",
                ];
            Part(
                "[Content_Types].xml",
                [
                    $"""<Types xmlns="{Schemas}/package/2006/content-types"><Default Extension="rels" ContentType="{Types}package.relationships+xml"/>""",
                    $"""<Override PartName="/xl/workbook.xml" ContentType="{Types}officedocument.spreadsheetml.sheet.main+xml"/>""",
                    $"""<Override PartName="/xl/worksheets/sheet1.xml" ContentType="{Types}officedocument.spreadsheetml.worksheet+xml"/></Types>""",
                ]
            );
            Part("_rels/.rels", Link("officeDocument", "xl/workbook.xml"));
            Part("xl/_rels/workbook.xml.rels", Link("worksheet", "worksheets/sheet1.xml"));
            Part(
                "xl/workbook.xml",
                [
                    $"""<workbook xmlns="{Schemas}/spreadsheetml/2006/main" xmlns:r="{Schemas}/officeDocument/2006/relationships"><sheets><sheet name="ecrm" sheetId="1" r:id="rId1"/></sheets></workbook>""",
                ]
            );
            Part(
                "xl/worksheets/sheet1.xml",
                [
                    $"""<worksheet xmlns="{Schemas}/spreadsheetml/2006/main"><sheetData>""",
                    .. Rows(text.ToString(), path),
                    "</sheetData></worksheet>",
                ]
            );
        });
    }

    /// <summary>A cell is a number only if that gives its text back, and never in a column of labels.</summary>
    private static List<string> Rows(string csv, string path)
    {
        using var reader = new SepReaderOptions(new Sep(','))
        {
            HasHeader = false,
            DisableColCountCheck = true,
            Unescape = true,
        }.FromText(csv);
        var rows = new List<string>();
        var header = Array.Empty<string>();
        while (reader.MoveNext())
        {
            var cells = new string[reader.Current.ColCount];
            for (var i = 0; i < cells.Length; i++)
                cells[i] = string.Concat(
                    Cells.Label(reader.Current[i].Span).ToString().Where(c => c >= ' ' || c is '\n' or '\t')
                );
            header = rows.Count == 0 ? cells : header;
            rows.Add(
                "<row>"
                    + string.Concat(
                        cells.Select(
                            (cell, i) =>
                                cell == "" ? "<c/>"
                                : Labels.AsNumber(cell) is { } number
                                && Numbers.Exact(number) == cell
                                && !LabelColumns.Contains(header[i])
                                    ? $"<c><v>{cell}</v></c>"
                                : $"""<c t="inlineStr"><is><t xml:space="preserve">{SecurityElement.Escape(SheetValues.Escaped(cell))}</t></is></c>"""
                        )
                    )
                    + "</row>"
            );
        }

        return rows.Count <= Sheet.MostRows
            ? rows
            : throw new EcrmException(
                Diagnostic
                    .Error(
                        "E503",
                        $"cannot write `{path}`",
                        $"a sheet holds {Numbers.Grouped(Sheet.MostRows)} rows, and this table has {Numbers.Grouped(rows.Count)}: use .csv"
                    )
                    .In(path)
            );
    }
}
