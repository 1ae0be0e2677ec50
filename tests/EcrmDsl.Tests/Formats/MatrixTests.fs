/// Matrices whose header or index is made of numbers.
module internal EcrmDsl.Tests.MatrixTests

open System
open Expecto
open EcrmDsl
open EcrmDsl.Formats.Tables
open EcrmDsl.Sources

let private chain (arguments: string) =
    $"let P = matrix(\"P.csv\"{arguments})\ndiscount 0.9\nstate s in 0..1\nstart s = 0\n"
    + "action a { cost s; next s ~ categorical(P[s]) }"

/// Solves v0 = 0.9 (0.9 v0 + 0.1 v1) and v1 = 1 + 0.9 (0.3 v0 + 0.7 v1).
let private chainValue = 0.09 / (0.19 * 0.37 - 0.09 * 0.27)

let private withChain (table: string) (arguments: string) (job: string list -> unit) =
    use scratch = new Repository.Scratch()
    scratch.Write("P.csv", table.Replace('/', '\n')) |> ignore
    job [ "solve"; scratch.Write("m.ecrm", chain arguments) ]

/// The table, the names of its rows, its numbers, and the codes of what is said about it.
let private read = [
    "0,1/1,0", "", "0,1/1,0", ""
    "0,1/0.3,0.7", "", "0,1/0.3,0.7", ""
    "1,/0.5,0.5", "", "1,0/0.5,0.5", ""
    "0,9;0,1/0,3;0,7", "", "0.9,0.1/0.3,0.7", ""
    "1,2/3,4", "", "1,2/3,4", ""
    "0,1,2/1,0,1/2,1,0", "", "0,1,2/1,0,1/2,1,0", ""
    "0,0.5,0.5/1,0,0", "", "0,0.5,0.5/1,0,0", ""
    "0,1,2/0.5,0.5,0/0,0.5,0.5/0,0,1", "", "0.5,0.5,0/0,0.5,0.5/0,0,1", "N516"
    "0,1,2/0.5,0.5,0/0,0.5,0.5", "", "0.5,0.5,0/0,0.5,0.5", "N516"
    "\"1\",\"2\"/0.9,0.1/0.3,0.7", "", "0.9,0.1/0.3,0.7", "N516"
    "10,20/0.9,0.1/0.3,0.7", "", "0.9,0.1/0.3,0.7", "N516"
    "0,0.9,0.1/1,0.3,0.7", "0,1", "0.9,0.1/0.3,0.7", "N516"
    ",0,1,2/0,5,6,7/1,8,9,3", "0,1", "5,6,7/8,9,3", ""
    ",0,1/0,5,6/1,8,9/2,4,4", "0,1,2", "5,6/8,9/4,4", ""
    ",0/0,5/1,8", "0,1", "5/8", ""
    "\"\",\"V1\",\"V2\"/\"1\",5,6/\"2\",8,9", "1,2", "5,6/8,9", ""
    "Unnamed: 0,a,b/0,5,6/1,8,9", "0,1", "5,6/8,9", ""
    "age,price/1,20.5/2,30", "", "1,20.5/2,30", ""
    "state,a,b/0,0.9,0.1/1,0.3,0.7", "", "0,0.9,0.1/1,0.3,0.7", "W506"
    "1,20/2,35/3,30", "", "1,20/2,35/3,30", "W506"
    "1,2,3/7,5,6", "", "1,2,3/7,5,6", "W506"
    "0/0.25/0.75", "", "0/0.25/0.75", "W506"
]

[<Tests>]
let tests =
    testList "matrices with numbers for names" [
        for table, names, numbers, codes in read do
            test $"{table} is read as {numbers}" {
                use scratch = new Repository.Scratch()
                let notices = ResizeArray()

                let matrix =
                    DataMatrix.Read(scratch.Write("m.csv", table.Replace('/', '\n')), ModelSettings(), notices)

                Expect.equal
                    matrix.Rows
                    (numbers.Split '/' |> Array.map (_.Split(',') >> Array.map float))
                    "the numbers"

                Expect.equal matrix.RowNames (if names = "" then null else names.Split ',') "the names of the rows"
                Expect.equal [ for notice in notices -> notice.Code ] (words codes) "what is said"
            }

        test "a first row 0,1 is refused until the model says what it is" {
            let table = "0,1/0.9,0.1/0.3,0.7"

            withChain table "" (fun call ->
                expectRefused call [ "E519"; "P.csv:1"; "matrix(\"P.csv\", \"header\")"; "\"none\"" ])

            withChain table ", \"header\"" (fun call -> expectRead call chainValue [])
            withChain table ", \"none\"" (fun call -> expectRead call (0.9 / (0.91 - 0.81 * 0.9)) [])
            withChain table ", \"top\"" (fun call -> expectRefused call [ "E519"; "`top`"; "\"index\"" ])
            withChain "0.0,1.0/0.9,0.1/0.3,0.7" "" (fun call -> expectRefused call [ "E519"; "P.csv:1" ])
        }

        test "a spoilt number in the corner does not make names of its row and its column" {
            for corner in [ "NaN"; "inf"; "#REF!"; "about 0.9" ] do
                withChain $"{corner},0.1/0.3,0.7" "" (fun call ->
                    expectRefused call [ "E512"; $"`{corner}`"; "P.csv:1" ])
        }

        test "row numbers are an index, by themselves or on request" {
            withChain "0,0.9,0.1/1,0.3,0.7" "" (fun call -> expectRead call chainValue [])
            withChain ",0,1/0,0.9,0.1/1,0.3,0.7" "" (fun call -> expectRead call chainValue [])
            withChain ",0.0,1.0/0E+00,0.9,0.1/1.0,0.3,0.7" ", \"both\"" (fun call -> expectRead call chainValue [])
            withChain "1,0.3,0.7/0,0.9,0.1" ", \"index\"" (fun call -> expectRead call chainValue [])
            withChain "9,1,0/1,0.7,0.3/0,0.1,0.9" ", \"both\"" (fun call -> expectRead call chainValue [])
            withChain "0,2.5,4/1,3,7" "" (fun call -> expectRefused call [ "E519"; "first column" ])
        }

        test "the names of a frame's columns are never a row, and its first column is data" {
            let rowsOf (columns: (string * float[]) list) =
                let frame =
                    HeldTable(
                        [
                            for name, numbers in columns ->
                                HeldColumn(name, ReadOnlyMemory numbers, ReadOnlyMemory.Empty, [||])
                        ],
                        Fingerprint = Func<string>(fun () -> "")
                    )

                let settings = ModelSettings(Held = [ struct ("P.csv", frame :> HeldFile) ])
                DataMatrix.Read("P.csv", settings, ResizeArray()).Rows

            Expect.equal
                (rowsOf [ "0", [| 0.9; 0.3 |]; "1", [| 0.1; 0.7 |] ])
                [| [| 0.9; 0.1 |]; [| 0.3; 0.7 |] |]
                "a chain"

            Expect.equal
                (rowsOf [ "7", [| 0.0; 1.0 |]; "3", [| 5.0; 6.0 |] ])
                [| [| 0.0; 5.0 |]; [| 1.0; 6.0 |] |]
                "costs"

            Expect.equal (rowsOf [ "0", [| 4.0; 5.0 |] ]) [| [| 4.0 |]; [| 5.0 |] |] "one column"

            Expect.equal
                (rowsOf [ "s", [| 0.0; 1.0 |]; "0", [| 5.0; 6.0 |] ])
                [| [| 5.0 |]; [| 6.0 |] |]
                "a named index"
        }
    ]
