/// How a workbook links its parts, and what it says about the values of its formulas.
module internal EcrmDsl.Tests.WorkbookPackageTests

open System.IO
open System.IO.Compression
open Expecto

let private row (cells: string list) =
    let cell (text: string) =
        if text.StartsWith '<' then
            text
        else
            $"<c t='inlineStr'><is><t>{text}</t></is></c>"

    "<row>" + String.concat "" (List.map cell cells) + "</row>"

let private costing (cost: string) (after: string) =
    let rows =
        row (words "state action next probability cost")
        + row (words "a go a 1" @ [ cost ])

    $"<worksheet><sheetData>{rows}</sheetData>{after}</worksheet>"

let private link (attributes: string) =
    $"<Relationships><Relationship Id='r' {attributes}/></Relationships>"

let private book (calculation: string) =
    $"<workbook><sheets><sheet name='S' id='r'/></sheets><calcPr {calculation}/></workbook>"

let private usual (calculation: string) (sheet: string) = [
    "xl/workbook.xml", book calculation
    "xl/_rels/workbook.xml.rels", link "Target='s.xml'"
    "xl/s.xml", sheet
]

let private withPackage (parts: (string * string) list) (job: string list -> unit) =
    use scratch = new Repository.Scratch()
    scratch.Write("outside.xml", costing "9" "") |> ignore

    do
        use archive = ZipFile.Open(scratch.Path "m.xlsx", ZipArchiveMode.Create)

        for name, xml in parts do
            use writer = new StreamWriter(archive.CreateEntry(name).Open())
            writer.Write xml

    job [ "solve"; scratch.Path "m.xlsx"; "--discount"; "0.9" ]

let private linking (attributes: string) (part: string) = [
    "xl/workbook.xml", book ""
    "xl/_rels/workbook.xml.rels", link attributes
    part, costing "2" ""
]

let private formula (value: int) = $"<c><f>2+3</f><v>{value}</v></c>"

let private byHand = "calcMode='manual' calcOnSave='0'"

[<Tests>]
let tests =
    testList "workbooks as packages" [
        for target, part in
            [
                "./sheets/s.xml", "xl/sheets/s.xml"
                "../xl/sheets/./s.xml", "xl/sheets/s.xml"
                "../data/s.xml", "data/s.xml"
                "/xl/other/../s.xml", "xl/s.xml"
                "sheets\\s.xml", "xl/sheets/s.xml"
                "my%20sheet.xml", "xl/my sheet.xml"
                "my%20sheet.xml", "xl/my%20sheet.xml"
            ] do
            test $"the target {target} is the part {part}" {
                withPackage (linking $"Target='{target}'" part) (fun call -> expectRead call 20.0 [])
            }

        test "the package says where its workbook is" {
            withPackage
                [
                    "_rels/.rels", link "Type='http://x/officeDocument' Target='./book/main.xml'"
                    "book/main.xml", book ""
                    "book/_rels/main.xml.rels", link "Target='s.xml'"
                    "book/s.xml", costing "2" ""
                ]
                (fun call -> expectRead call 20.0 [])
        }

        test "a target never leaves the package" {
            for attributes in [ "Target='../../outside.xml'"; "Target='s.xml' TargetMode='External'" ] do
                withPackage (linking attributes "xl/s.xml") (fun call -> expectRefused call [ "E524" ])
        }

        test "a formula is refused if the calculation was not complete, and a typed number is not" {
            for calculation in [ "calcCompleted='0'"; $"{byHand} calcCompleted='false'" ] do
                withPackage (usual calculation (costing (formula 7) "")) (fun call ->
                    expectRefused call [ "E512"; "cell E2"; "stale"; "recalculate" ])

                withPackage (usual calculation (costing "<c><v>7</v></c>" "")) (fun call -> expectRead call 70.0 [])
        }

        test "a workbook that is calculated by hand keeps its values, also 0" {
            for value in [ 0; 5 ] do
                withPackage (usual $"calcId='191029' {byHand}" (costing (formula value) "")) (fun call ->
                    expectRead call (10.0 * float value) [])

            withPackage
                (("xl/calcChain.xml", "<calcChain/>")
                 :: usual $"calcId='124519' {byHand}" (costing (formula 0) ""))
                (fun call -> expectRead call 0.0 [])
        }

        test "a library's 0 is refused in manual mode too, and where only the sheet asks for a calculation" {
            withPackage (usual $"calcId='124519' {byHand}" (costing (formula 0) "")) (fun call ->
                expectRefused call [ "never calculated" ])

            withPackage (usual "" (costing (formula 0) "<sheetCalcPr fullCalcOnLoad='1'/>")) (fun call ->
                expectRefused call [ "never calculated" ])
        }

        test "elapsed times in a sheet pass 24 hours" {
            let rows = [
                row (words "time state")
                for days in [ -0.5; 0.0; 0.5; 1.0; 1.5 ] do
                    row [ $"<c s='1'><v>{days}</v></c>"; "a" ]
            ]

            withPackage
                (("xl/styles.xml", "<s><cellXfs><xf numFmtId='0'/><xf numFmtId='46'/></cellXfs></s>")
                 :: usual "" $"""<worksheet><sheetData>{String.concat "" rows}</sheetData></worksheet>""")
                (fun call -> expectRead (call @ [ "--log" ]) 10.0 [ "-12:00:00"; "36:00:00"; "steps of 12 hours" ])
        }
    ]
