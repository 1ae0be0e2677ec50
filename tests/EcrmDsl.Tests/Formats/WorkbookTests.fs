/// Workbooks as spreadsheets and libraries write them, where cells have types.
module internal EcrmDsl.Tests.WorkbookTests

open System.IO
open System.IO.Compression
open Expecto
open EcrmDsl
open EcrmDsl.Formats.Tables

let private cell (text: string) =
    match text with
    | "" -> "<c/>"
    | _ when text.StartsWith '<' -> text
    | _ when (Labels.AsNumber text).HasValue -> $"<c><v>{text}</v></c>"
    | _ -> $"<c t='inlineStr'><is><t>{text}</t></is></c>"

/// Cells are separated by `|`.
let private sheet (rows: string list) =
    let row (line: string) =
        "<row>" + String.concat "" (Array.map cell (line.Split '|')) + "</row>"

    "<sheetData>" + String.concat "" (List.map row rows) + "</sheetData>"

let private merging (ranges: string) =
    String.concat "" [ for range in words ranges -> $"<mergeCell ref='{range}'/>" ]

/// The styles 1 to 3 show a date, a date with its time, and an amount.
let private styles =
    """<s><numFmts><numFmt numFmtId='164' formatCode='[$-407]dd\.mm\.yyyy hh:mm'/>"""
    + """<numFmt numFmtId='165' formatCode='[Red]#,##0.00 "days"'/></numFmts>"""
    + "<cellXfs><xf numFmtId='0'/><xf numFmtId='14'/><xf numFmtId='164'/><xf numFmtId='165'/></cellXfs></s>"

let private save (path: string) (settings: string) (sheets: (string * string) list) =
    use archive = ZipFile.Open(path, ZipArchiveMode.Create)

    let part (name: string) (xml: string) =
        use writer =
            new StreamWriter(archive.CreateEntry(name, CompressionLevel.NoCompression).Open())

        writer.Write xml

    let each (describe: int -> string -> string) =
        sheets |> List.mapi (fun i (state, _) -> describe i state) |> String.concat ""

    let tabs = each (fun i state -> $"<sheet name='S{i}' id='r{i}' state='{state}'/>")
    let links = each (fun i _ -> $"<Relationship Id='r{i}' Target='s{i}.xml'/>")
    part "xl/workbook.xml" $"<w>{tabs}{settings}</w>"
    part "xl/_rels/workbook.xml.rels" $"<r>{links}</r>"
    part "xl/styles.xml" styles
    sheets |> List.iteri (fun i (_, xml) -> part $"xl/s{i}.xml" $"<w>{xml}</w>")

let private header = "state|action|next|probability|cost"

let private costing (cost: string) =
    "visible", sheet [ header; $"a|go|a|1|{cost}" ]

let private only (rows: string list) = [ "visible", sheet rows ]

let private stale = "<calcPr fullCalcOnLoad='1'/>"

let private read = [
    "a number under --decimal comma", "", [ costing "1.125" ], "--decimal comma", 11.25
    "a number beside text with a comma", "", only [ header; "a|go|a|0,5|1.125"; "a|go|a|0,5|1.125" ], "", 11.25
    "a number whose format has letters", "", [ costing "<c s='3'><v>2</v></c>" ], "", 20.0
    "a formula that came to 0", "", [ costing "<c><f>1-1</f><v>0</v></c>" ], "", 0.0
    "a formula whose writer gave its value", stale, [ costing "<c><f>1+1</f><v>2</v></c>" ], "", 20.0
    "faults in cells that are not read",
    "",
    [
        "visible", sheet [ "<c><f>1+1</f></c>" ]
        "visible",
        sheet [
            header + "|note"
            "a|go|a|1|2|<c t='e'><v>#N/A</v></c>|aside"
            "Total||||<c><f>SUM(E2)</f></c>"
        ]
    ],
    "",
    20.0
    "the visible sheet", "", [ "hidden", sheet [ header + "|reward"; "a|go|a|1|9|0" ]; costing "2" ], "", 20.0
    "a hidden sheet by its name", "", [ "veryHidden", snd (costing "9"); costing "2" ], "--sheet s0", 90.0
    "escapes", "", only [ header + "_x000D_"; "a_x0020_b_x000D_|go|a b|1|2" ], "", 20.0
    "merged cells, and a merged title and total",
    "",
    [
        "visible",
        sheet [ "Plan"; header; "a|go|a|0.5|2"; "||a|0.5"; "Total|||1|2" ]
        + merging "A1:E1 A3:A4 B3:B4 E3:E4 A5:C5"
    ],
    "",
    20.0
    "a header of two rows",
    "",
    [
        "visible",
        sheet [ "state|action|next state||cost"; "||a|b"; "a|go|0.5|0.5|2"; "b|go|1|0|2" ]
        + merging "A1:A2 B1:B2 C1:D1 E1:E2"
    ],
    "",
    20.0
]

let private refused = [
    "a formula without a value", "", [ costing "<c><f>4+5</f><v/></c>" ], [ "formula"; "E2" ]
    "a formula with 0 in place of a value", stale, [ costing "<c><f>4+5</f><v>0</v></c>" ], [ "formula"; "E2" ]
    "the rest of an array formula",
    stale,
    only [
        "state|action|next|probability|x|cost"
        "a|go|a|1|<c><f t='array' ref='E2:F2'>H1:I1</f><v>0</v></c>|0"
    ],
    [ "formula"; "F2" ]
    "a date for a cost", "", [ costing "<c s='1'><v>46024</v></c>" ], [ "date"; "2026-01-02"; "E2" ]
    "an error for a state", "", only [ header; "a|go|<c t='e'><v>#REF!</v></c>|1|2" ], [ "#REF!"; "C2" ]
    "an error that was pasted as text", "", only [ header; "a|go|#N/A|1|2" ], [ "#N/A"; "C2" ]
]

let private solving (file: string) = [ "solve"; file; "--discount"; "0.9" ]

[<Tests>]
let tests =
    testList "workbooks" [
        for name, settings, sheets, options, value in read do
            test $"read: {name}" {
                use scratch = new Repository.Scratch()
                save (scratch.Path "m.xlsx") settings sheets
                expectRead (solving (scratch.Path "m.xlsx") @ words options) value []
            }

        for name, settings, sheets, parts in refused do
            test $"refused: {name}" {
                use scratch = new Repository.Scratch()
                save (scratch.Path "m.xlsx") settings sheets
                expectRefused (solving (scratch.Path "m.xlsx")) parts
            }

        test "files of openpyxl and XlsxWriter" {
            expectRead (solving (Repository.fixture "merged.xlsx")) 20.20408163 []
            expectRefused (solving (Repository.fixture "formula-zero.xlsx")) [ "never calculated" ]
            expectRefused (solving (Repository.fixture "date-cost.xlsx")) [ "2026-01-02" ]
        }

        for settings, year in [ "", "2026-01-02"; "<workbookPr date1904='1'/>", "2030-01-03" ] do
            test $"a date keeps its type, and is ISO text: {year}" {
                use scratch = new Repository.Scratch()

                let dates = [
                    "<c s='1'><v>46024</v></c>"
                    "<c s='2'><v>46024.75</v></c>"
                    "<c s='2'><v>0.5</v></c>"
                ]

                save (scratch.Path "m.xlsx") settings (only ("day" :: dates))

                let cells (table: Table) = [
                    while table.MoveNext() do
                        table.Kind 0, table.Cell(0).ToString()
                ]

                Expect.equal
                    (Table.Read(scratch.Path "m.xlsx", [ "day" ], ModelSettings(), ResizeArray(), cells))
                    [ for text in [ year; year + "T18:00:00"; "12:00:00" ] -> CellKind.Date, text ]
                    "the cells"
            }

        test "a matrix and a column keep their numbers under --decimal comma" {
            use scratch = new Repository.Scratch()
            save (scratch.Path "m.xlsx") "" (only [ "x|y"; "1.125|2.375" ])
            let settings = ModelSettings(DecimalMark = System.Nullable ',')

            Expect.equal
                (DataMatrix.Read(scratch.Path "m.xlsx", settings, ResizeArray())).Rows
                [| [| 1.125; 2.375 |] |]
                "the matrix"

            Expect.equal (DataColumn.Read(scratch.Path "m.xlsx", "y", settings, ResizeArray())) [| 2.375 |] "the column"
        }

        test "a label that looks like an escape comes back from an export" {
            use scratch = new Repository.Scratch()

            let table =
                scratch.Write("m.csv", "state,action,next,probability,cost\n_x0041_,go,A,1,1\nA,go,A,1,2")

            json [ "export"; table; "--output"; scratch.Path "m.xlsx" ] |> ignore
            expectRead (solving (scratch.Path "m.xlsx") @ [ "--start"; "_x0041_" ]) 19.0 []
        }

        test "a changed digit fails the checksum" {
            use scratch = new Repository.Scratch()
            save (scratch.Path "m.xlsx") "" [ costing "777" ]
            let bytes = File.ReadAllBytes(scratch.Path "m.xlsx")
            bytes[System.Text.Encoding.Latin1.GetString(bytes).IndexOf "777"] <- '1'B
            File.WriteAllBytes(scratch.Path "m.xlsx", bytes)
            expectRefused (solving (scratch.Path "m.xlsx")) [ "E524"; "checksum" ]
        }
    ]
