/// Logs of steps and histories, and tables with intervals.
module internal EcrmDsl.Tests.LogTests

open System
open System.IO
open Expecto
open EcrmDsl

let private withFile (lines: string list) (job: string -> unit) =
    use scratch = new Repository.Scratch()
    job (scratch.Write("log.csv", String.concat "\n" lines))

let private solving (options: string) (path: string) =
    [ "solve"; path ] @ words $"--log --discount 0.5 {options}"

/// From a, the steps cost 1, 4, 2 and 2, which is worth 1 + 0.5 × (8/3) / 0.5 only if the rows are taken in the order of their times.
let private history (times: string list) =
    "unit,date,state,action,cost"
    :: List.rev (List.map2 (fun time row -> $"u,\"{time}\",{row}") times [ "a,x,1"; "b,x,4"; "b,x,2"; "b,x,2"; "b,," ])

let private stray = [ "state,action,next,cost"; "a,x,a,1"; "a,x,a,3"; "a,y,b,5"; "b,x,lost,0" ]

let private pump = Repository.path "examples/inspections.csv"

let private inspected =
    words "--log --columns state=grade --start 1 --discount 0.95"

[<Tests>]
let tests =
    testList "logs" [
        for times in
            [
                [ "8"; "9"; "10"; "11"; "12" ]
                [ "2025-12-30"; "2025-12-31"; "2026-01-01"; "2026-01-02"; "2026-01-03" ]
                [ "30.12.2025"; "31.12.2025"; "1.1.2026"; "2.1.2026"; "3.1.2026" ]
                [ "12/30/25"; "12/31/25"; "1/1/26"; "1/2/26"; "1/3/26" ]
                [
                    "30 Dec 2025"
                    "31-Dec-25"
                    "January 1st, 2026"
                    "Fri, 2 Jan 2026"
                    "2026/01/03"
                ]
                [ "20251230"; "20251231"; "20260101"; "20260102"; "20260103" ]
                [ "Nov 2025"; "Dec 2025"; "Jan 2026"; "Feb 2026"; "March 2026" ]
                [ "2025-W51"; "2025-W52"; "2026-W01"; "2026-W02"; "2026-W03" ]
                [ "Q3 2025"; "Q4 2025"; "Q1 2026"; "Q2 2026"; "Q3 2026" ]
                [ "week 8"; "week 9"; "week 10"; "week 11"; "week 12" ]
                [ "10:00 AM"; "11:00 AM"; "12:00 PM"; "1:00 PM"; "2:00 PM" ]
                [
                    "2026-03-01T09:00:00Z"
                    "2026-03-01T12:00:00+02:00"
                    "2026-03-01 11:00"
                    "2026-03-01T07:00:00.000-05:00"
                    "2026-03-01T13:00:00"
                ]
                [ "1/2/2026"; "1/3/2026"; "1/4/2026"; "1/5/2026"; "1/6/2026" ]
            ] do
            test $"times such as {times[2]} put the rows in order, and their gaps are even" {
                withFile (history times) (fun path ->
                    let answer = json (solving "--start a" path)
                    expectWithin 1e-9 (number "value" answer) (1.0 + 8.0 / 3.0) "the value"
                    Expect.isFalse (answer.ToJsonString().Contains "W530") "a warning about the gaps")
            }

        test "dates whose order depends on their reading are refused, until the reading is given" {
            withFile (history [ "05/01/2026"; "04/02/2026"; "03/03/2026"; "02/04/2026"; "01/05/2026" ]) (fun path ->
                expectRefused (solving "--start a" path) [ "E532"; "--dates day-first" ]
                expectRead (solving "--start a --dates day-first" path) (1.0 + 8.0 / 3.0) [])
        }

        test "a time that is none names its line" {
            withFile (history [ "2026-01-01"; "2026-01-02"; "soon"; "2026-01-04"; "2026-01-05" ]) (fun path ->
                expectRefused (solving "" path) [ "`soon`"; "log.csv:4" ])

            withFile (history [ "2026-01-01"; "2026-01-02"; "3"; "2026-01-04"; "2026-01-05" ]) (fun path ->
                expectRefused (solving "" path) [ "line 4" ])
        }

        test "uneven gaps get a warning, and two rows at one time an error with both lines" {
            withFile (history [ "1"; "2"; "3"; "9"; "10" ]) (fun path ->
                expectRead (solving "--start a" path) (1.0 + 8.0 / 3.0) [ "W530"; "comes 6 after" ])

            withFile (history [ "1"; "2"; "2"; "3"; "4" ]) (fun path ->
                expectRefused (solving "" path) [ "unit `u`"; "lines 4 and 5" ])
        }

        test "a history's last row is cut off, unless it is marked as done" {
            let rows (last: string) = [ "id,step,state,action,reward,done"; "1,0,a,x,2,no"; $"1,1,a,x,6,{last}" ]
            withFile (rows "no") (fun path -> expectRead (solving "" path) 4.0 [])
            withFile (rows "yes") (fun path -> expectRead (solving "" path) (4.0 / 0.75) [])
        }

        test
            "a state that is never left is refused by name and line, ends the process, or is dropped with all that leads only there" {
            withFile stray (fun path ->
                expectRefused (solving "--start a" path) [ "E533"; "`lost`"; "line 5"; "--terminal"; "--unseen drop" ]
                expectRead (solving "--start a --terminal lost" path) 4.0 []
                expectRead (solving "--start b --terminal lost" path) 0.0 []
                expectRead (solving "--start a --unseen drop" path) 4.0 [ "2 steps into states" ]
                expectRefused (solving "--terminal lsot" path) [ "did you mean `lost`" ])
        }

        test "labels that look alike or missing get a warning, and a number in another spelling is the same state" {
            withFile [ "state,action,next,cost"; "1,run,1E+00,1"; "1,Run.,1.0,2"; "NA,run,1,0" ] (fun path ->
                expectRead (solving "--start 1" path) 2.0 [ "W501"; "Run."; "W531" ])
        }

        test "a table is never taken for a log, nor a log for a table" {
            withFile stray (fun path ->
                expectRefused [ "solve"; path; "--discount"; "0.5" ] [ "`probability`"; "--log" ])

            withFile [ "state,action,next,probability,cost"; "a,x,a,1,1" ] (fun path ->
                expectRefused (solving "" path) [ "E530" ])

            withFile [ "state,action,next,cost,count"; "a,x,a,1,0.5" ] (fun path ->
                expectRefused (solving "" path) [ "0.5 is not a whole number" ])

            Expect.equal (ecrm (words "solve example:pump --log")).Exit 2 "a program as a log"
            Expect.equal (ecrm (words "solve example:pump --terminal x")).Exit 2 "an option of logs without one"
        }

        test "a state of several columns has variables, and its policy can be saved" {
            withFile
                [
                    "grade,site,action,next_grade,next_site,cost"
                    "1,north,run,2.0,north,1"
                    "2,north,fix,1,south,4"
                    "1,south,run,9,south,8"
                ]
                (fun path ->
                    let call =
                        [ path; "--start"; "site=north, grade=1" ]
                        @ words "--log --discount 0.5 --columns state=grade+site --terminal grade=9"

                    expectRead ([ "solve"; "--output"; path + ".p.csv" ] @ call) 5.0 []
                    expectRead ([ "evaluate"; "--policy"; path + ".p.csv" ] @ call) 5.0 [])
        }

        test "each observed amount stays an outcome, and a further column can be required" {
            withFile
                [
                    "state,action,next,cost,late,count"
                    "a,x,a,0,1,9"
                    "a,x,a,10,0,1"
                    "a,y,a,2,0,40"
                ]
                (fun path ->
                    expectRead (solving "" path) 2.0 [ "W461"; "10 observations" ]
                    expectRead (solving "--alpha 0.1 --lambda 1" path) 4.0 []
                    expectRead (solving "--require late<=0.9" path) 3.0 [])
        }

        test "the first screen sets the optimum against the logged behaviour, with its evidence and its limits" {
            let answer, logged =
                json ("solve" :: pump :: inspected), json ([ "evaluate"; pump; "--policy"; "logged" ] @ inspected)

            expectWithin 1e-6 (number "logged" answer) (number "value" logged) "the logged behaviour"

            let runs =
                File.ReadAllLines pump |> Array.filter (fun line -> line.Contains ",1,run,")

            expectAtMost
                (number "count" answer.["observations"].[0])
                (float runs.Length)
                "the observations of the first advice"

            expectMentions [ "as logged"; "observations"; "never tried" ] (ecrm ("solve" :: pump :: inspected)).Out
        }

        test "export writes the fitted model, and keeps intervals" {
            use scratch = new Repository.Scratch()

            json ([ "export"; pump; "--output"; scratch.Path "fitted.csv" ] @ inspected)
            |> ignore

            expectRead
                ("solve" :: scratch.Path "fitted.csv" :: words "--start 1 --discount 0.95")
                (number "value" (json ("solve" :: pump :: inspected)))
                []

            let bounds =
                scratch.Write(
                    "b.csv",
                    "state,action,next,probability,probability_min,probability_max,cost\na,x,a,1,0.5,1,1\na,x,b,0,0,0.5,9\nb,x,b,1,,,0"
                )

            json [ "export"; bounds; "--output"; scratch.Path "again.csv" ] |> ignore

            let answer =
                json ("solve" :: scratch.Path "again.csv" :: words "--start a --discount 0.5")

            expectWithin 1e-8 (number "value" answer) (5.0 / 0.75) "the worst case"
            expectWithin 1e-8 (number "nominal" answer) 2.0 "the stated case"
        }

        test "intervals that admit no law name their rows" {
            let table (rows: string list) =
                "state,action,next,probability_min,probability_max,cost" :: rows

            withFile (table [ "a,x,a,0.7,0.9,0"; "b,x,b,1,1,0"; "a,x,b,0.4,0.5,1" ]) (fun path ->
                expectRefused [ "check"; path ] [ "E462"; "add up to 1.1"; "lines 2, 4" ])

            withFile (table [ "a,x,a,0.9,0.7,0" ]) (fun path ->
                expectRefused [ "check"; path ] [ "from 0.9 to 0.7"; "log.csv:2" ])
        }

        test "a combination without a meaning is refused with the reason" {
            for options, reason in
                [
                    "solve example:pump --radius 0.1 --horizon average", "which states recur"
                    "solve example:pump --radius 0.1 --measure total", "as a whole"
                    "solve example:pump --radius 0.1 --tau 0.1", "paper's iterates"
                    "solve example:pump --confidence 0.9", "needs a log"
                    "solve example:spares --radius 0.1 --horizon 5", "--require none"
                    "frontier example:pump --radius 0.1 --against steps", "worst case of its own"
                    "learn example:pump --radius 0.1", "one law"
                ] do
                expectRefused (words options) [ "E460"; reason ]
        }

        test "every command takes a set" {
            use scratch = new Repository.Scratch()
            let robust = pump :: inspected @ words "--confidence 0.9 --alpha 0.2 --lambda 0.3"
            let value = number "value" (json ("solve" :: robust))

            expectMentions
                [ "as observed"; "at worst"; "Ordinary policy"; "90% confidence"; "unseen" ]
                (ecrm ("solve" :: robust)).Out

            expectWithin
                1e-6
                (number "value" (json ([ "report"; "--output"; scratch.Path "r.html" ] @ robust)))
                value
                "the report's value"

            expectMentions
                [ "If the probabilities are off"; "What the log shows" ]
                (File.ReadAllText(scratch.Path "r.html"))

            for command in [ "compare"; "simplify"; "verify"; "check" ] do
                Expect.equal (ecrm (command :: robust)).Exit 0 command

            expectMentions [ "N461" ] (ecrm ("simulate" :: robust)).Error

            let rows =
                (json (words "sweep example:pump --vary radius=0,0.01,0.1")).["rows"].AsArray()
                |> Seq.map (number "value")
                |> List.ofSeq

            Expect.equal rows (List.sort (List.distinct rows)) "the values by rising radius"

            expectMentions
                [ "at worst"; "worst case in" ]
                (ecrmWithInput ":set radius = 0.05\n:solve\n:why age=3\n" [ "repl"; "example:pump" ]).Out
        }

        test "the library reads a log, and solves it for the worst case" {
            let file =
                ModelFile.Load(
                    pump,
                    ModelSettings(
                        Log = LogSettings(),
                        ColumnNames = "state=grade",
                        Start = "1",
                        Discount = Nullable 0.95,
                        Confidence = Nullable 0.9
                    )
                )

            let solution, answer =
                file.Process.Solve file.Objective, json ("solve" :: pump :: inspected @ [ "--confidence"; "0.9" ])

            expectWithin 1e-9 solution.Value (number "value" answer) "the value"
            expectWithin 1e-9 (solution.Nominal()).Value (number "nominal" answer) "the nominal value"
            Expect.equal solution.Observations.Count (answer["observations"].AsArray().Count) "the pieces of advice"
            expectAtMost solution.Value (file.DeclaredPolicy("logged").Evaluate file.Objective).Value "the optimum"
        }
    ]
