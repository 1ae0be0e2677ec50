using System.Globalization;
using System.Xml;
using System.Xml.Linq;
using EcrmDsl.Diagnostics;
using EcrmDsl.Formats.Files;
using EcrmDsl.Processes;

namespace EcrmDsl.Formats.Tables;

/// <summary>Finds and reads one sheet of an .xlsx file. Of the others it reads only the top, where a header would be.</summary>
internal sealed class Workbook
{
    private const int BytesPerCell = 64;

    /// <summary>The version of the calculation engine that XlsxWriter and openpyxl name, although they have none.</summary>
    private const string EngineOfLibraries = "124519";

    private readonly Archive archive;
    private readonly string path;
    private readonly Limits limits;
    private readonly List<Tab> tabs;
    private readonly SheetValues values;
    private readonly StoredValues stored;

    private Workbook(Archive archive, string path, Limits limits)
    {
        this.archive = archive;
        this.path = path;
        this.limits = limits;
        var main = Relationships("")
            .Find(link => link.Is("officeDocument") && archive.Find(link.Part) is not null)
            ?.Part
            ?? "xl/workbook.xml";
        var book = Elements(main, "sheet", "workbookPr", "calcPr").ToLookup(one => one.Name.LocalName);
        var links = Relationships(main);
        string Shared(string kind) => links.Find(link => link.Is(kind))?.Part ?? PartNames.Resolve(main, kind + ".xml");
        tabs =
        [
            .. book["sheet"]
                .Select(sheet => new Tab(
                    Field(sheet, "name") ?? "",
                    links.Find(link => link.Id == Field(sheet, "id"))?.Part,
                    Field(sheet, "state") is "hidden" or "veryHidden"
                )),
        ];
        values = new(
            [.. ElementsIfPresent(Shared("sharedStrings"), "si").Select(SheetValues.TextOf)],
            Formats(ElementsIfPresent(Shared("styles"), "numFmts", "cellXfs").ToLookup(one => one.Name.LocalName)),
            book["workbookPr"].Any(settings => Flag(settings, "date1904") == true)
        );
        stored = book["calcPr"].FirstOrDefault() is { } calculation
            ? StateOf(calculation, hasCalculationChain: archive.Find(Shared("calcChain")) is not null)
            : StoredValues.Calculated;
    }

    private sealed record Relationship(string? Id, string? Type, string Part)
    {
        public bool Is(string kind) => Type?.EndsWith("/" + kind, StringComparison.Ordinal) == true;
    }

    private sealed record Tab(string Name, string? Part, bool IsHidden)
    {
        public override string ToString() => $"`{Name}`{(IsHidden ? " (hidden)" : "")}";
    }

    public static bool Is(string path) =>
        path.EndsWith(".xlsx", StringComparison.OrdinalIgnoreCase)
        || path.EndsWith(".xlsm", StringComparison.OrdinalIgnoreCase);

    /// <summary>The named sheet, or else the first one that shows the most of the wanted columns.</summary>
    public static Sheet Read(string path, string? sheet, string[] wanted, Limits limits, List<Diagnostic> notices) =>
        InputFile.ReadBytes(path, stream =>
        {
            try
            {
                return Archive.Read(stream, limits, "zip", archive =>
                {
                    var book = new Workbook(archive, path, limits);
                    return book.Cells(
                        sheet is null ? book.Likeliest(wanted, notices) : book.Named(sheet),
                        int.MaxValue
                    );
                });
            }
            catch (Exception error)
                when (error is InvalidDataException or XmlException or NotSupportedException or EndOfStreamException)
            {
                throw new EcrmException(
                    Diagnostic
                        .Error(
                            "E524",
                            "this is not a whole .xlsx workbook",
                            error.Message,
                            "an .xls file or one with a password must be saved again, as plain .xlsx or CSV"
                        )
                        .In(path)
                );
            }
        });

    private static string? Field(XElement element, string name) =>
        element.Attributes().FirstOrDefault(one => one.Name.LocalName == name)?.Value;

    private static int Whole(XElement element, string name) =>
        int.TryParse(Field(element, name), CultureInfo.InvariantCulture, out var number) ? number : 0;

    private static bool? Flag(XElement element, string name) =>
        Field(element, name)?.Trim() is { } text ? text is "1" or "true" or "on" : null;

    /// <summary>
    /// Reads `calcPr` (ISO/IEC 29500-1, 18.2.2). Only `calcCompleted` says whether the values are current: `calcMode` and
    /// `calcOnSave` say when a program calculates. A library asks for a calculation on opening, except in manual mode, where it
    /// is known by its engine and by the lack of a calculation chain.
    /// </summary>
    private static StoredValues StateOf(XElement calculation, bool hasCalculationChain)
    {
        if (Flag(calculation, "calcCompleted") == false)
            return StoredValues.Stale;
        var isFromLibrary =
            Flag(calculation, "calcOnSave") == false
            && Field(calculation, "calcId") == EngineOfLibraries
            && !hasCalculationChain;
        return isFromLibrary || Flag(calculation, "fullCalcOnLoad") == true
            ? StoredValues.Placeholders
            : StoredValues.Calculated;
    }

    private static NumberFormat[] Formats(ILookup<string, XElement> styles)
    {
        var codes = styles["numFmts"]
            .Elements()
            .ToLookup(format => Whole(format, "numFmtId"), format => Field(format, "formatCode"));
        return
        [
            .. styles["cellXfs"]
                .Elements()
                .Select(style => Whole(style, "numFmtId"))
                .Select(id => SheetValues.FormatOf(id, codes[id].FirstOrDefault())),
        ];
    }

    /// <summary>The links from a part, or from the package if that is empty, to other parts. Links out of the file are ignored.</summary>
    private List<Relationship> Relationships(string source) =>
        [
            .. ElementsIfPresent(PartNames.RelationshipsOf(source), "Relationship")
                .Where(link => Field(link, "TargetMode") != "External")
                .Select(link => new Relationship(
                    Field(link, "Id"),
                    Field(link, "Type"),
                    AsStored(PartNames.Resolve(source, Field(link, "Target") ?? ""))
                )),
        ];

    /// <summary>Some writers percent-encode a name in the link but not in the archive.</summary>
    private string AsStored(string part) => archive.Find(part) is null ? Uri.UnescapeDataString(part) : part;

    private Tab Named(string name) =>
        tabs.Find(tab =>
            UnicodeForms.Composed(tab.Name).Equals(UnicodeForms.Composed(name), StringComparison.OrdinalIgnoreCase)
        )
        ?? throw new EcrmException(
            Diagnostic
                .Error(
                    "E524",
                    $"the workbook has no sheet `{name}`",
                    "its sheets are: " + string.Join(", ", tabs.Select(tab => tab.Name))
                )
                .In(path)
        );

    /// <summary>A hidden sheet counts only if no visible one shows any of the columns.</summary>
    private Tab Likeliest(string[] wanted, List<Diagnostic> notices)
    {
        if (tabs.Count <= 1)
            return tabs.FirstOrDefault() ?? throw new InvalidDataException("it has no sheet");
        var keys = wanted.Select(TableHeader.Key).ToHashSet();
        var scored = tabs.ConvertAll(tab =>
            (
                Tab: tab,
                Score: Cells(tab, TableHeader.LinesSearched)
                    .Header(wanted)
                    ?.Names.Count(name => keys.Contains(TableHeader.Key(name)))
                    ?? -1
            )
        );
        var best = scored.MaxBy(one => (Math.Sign(one.Score), !one.Tab.IsHidden, one.Score)).Tab;
        if (scored.Count(one => one.Score >= 0) > 1 || best.IsHidden)
            notices.Add(
                new Diagnostic(
                    Severity.Notice,
                    "N507",
                    $"the sheet {best} was read, and not {string.Join(", ", tabs.Where(tab => tab != best))}",
                    $"{Setting.Sheet} names another for a model"
                ).In(path)
            );
        return best;
    }

    private Sheet Cells(Tab tab, int mostRows) => Cells(tab, mostRows, stored);

    private Sheet Cells(Tab tab, int mostRows, StoredValues state)
    {
        var part = tab.Part ?? throw new InvalidDataException($"the sheet {tab} is not stored in it");
        var sheet = new Sheet();
        var ranges = new List<string?>();
        var line = 0;
        var rows = 0;
        var size = 0L;
        void Count(long cells) => limits.Check(Limit.Unpacked, size += BytesPerCell * cells, "the sheet has", path);
        foreach (var element in Elements(part, "row", "mergeCell", "sheetCalcPr").TakeWhile(_ => rows < mostRows))
        {
            if (element.Name.LocalName == "sheetCalcPr")
            {
                // A sheet can ask for a calculation on opening by itself, and does so after its cells.
                if (state == StoredValues.Calculated && Flag(element, "fullCalcOnLoad") == true)
                    return Cells(tab, mostRows, StoredValues.Placeholders);
                continue;
            }

            if (element.Name.LocalName == "mergeCell")
            {
                ranges.Add(Field(element, "ref"));
                continue;
            }

            line = Math.Max(line + 1, Math.Min(Whole(element, "r"), Sheet.MostRows));
            if (Row(element, line, state, ranges) is not [_, ..] cells)
                continue;
            Count(cells.Length);
            sheet.Add(line, cells);
            rows++;
        }

        foreach (var range in ranges)
        {
            if (range?.Split(':') is [var first, var last])
                Count(sheet.Fill(Sheet.Place(first), Sheet.Place(last)));
        }

        return sheet;
    }

    /// <summary>Adds to the ranges that of an array formula or a data table without a current value, whose other cells look like plain numbers.</summary>
    private SheetCell[] Row(XElement row, int line, StoredValues state, List<string?> ranges)
    {
        var cells = new List<SheetCell>();
        var column = -1;
        foreach (var element in row.Elements().Where(element => element.Name.LocalName == "c"))
        {
            var at = (string?)element.Attribute("r") is { } name ? Sheet.Place(name).Column : column + 1;
            column =
                at > column && at < Sheet.MostColumns
                    ? at
                    : throw new InvalidDataException($"the cells of row {line} are out of order");
            if (values.Of(element, state) is not { Text: not "" } cell)
                continue;
            while (cells.Count < column)
                cells.Add(SheetCell.Blank);
            cells.Add(cell);
            if (
                cell.Kind == CellKind.Uncalculated
                && SheetValues.Child(element, "f") is { } formula
                && Field(formula, "t") is "array" or "dataTable"
            )
                ranges.Add(Field(formula, "ref"));
        }

        return [.. cells];
    }

    private IEnumerable<XElement> ElementsIfPresent(string part, params string[] names) =>
        archive.Find(part) is null ? [] : Elements(part, names);

    /// <summary>Streams the elements with these names, so that a large sheet is never a tree in memory.</summary>
    private IEnumerable<XElement> Elements(string part, params string[] names)
    {
        var entry = archive.Find(part) ?? throw new InvalidDataException($"its part `{part}` is missing");
        limits.Check(Limit.Unpacked, entry.Length, $"`{part}` has", path);
        using var reader = XmlReader.Create(
            entry.Open(),
            new() { CloseInput = true, MaxCharactersInDocument = Math.Max(1, entry.Length) }
        );
        while (!reader.EOF)
        {
            if (reader.NodeType == XmlNodeType.Element && names.Contains(reader.LocalName))
                yield return (XElement)XNode.ReadFrom(reader);
            else
                reader.Read();
        }
    }
}
