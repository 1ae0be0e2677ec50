module internal EcrmDsl.Tests.SweepTests

open System
open System.IO
open System.Threading
open Expecto
open EcrmDsl
open EcrmDsl.Diagnostics
open EcrmDsl.Solving
open EcrmDsl.Studies
open EcrmDsl.Tests.Sweeping

let private inventory = Repository.example "inventory"

let private rowsOf (answer: Text.Json.Nodes.JsonNode) = List.ofSeq (answer["rows"].AsArray())

let private withData =
    "discount 0.5\nparam times = 1\nstate s in 0..0\naction a { cost times * sum(column(\"d.csv\", \"x\")) }"

[<Tests>]
let tests =
    testList "ecrm sweep" [
        for text, values in
            [
                "0:1:0.1", "0 0.1 0.2 0.3 0.4 0.5 0.6 0.7 0.8 0.9 1"
                "0:1:0.4", "0 0.4 0.8 1"
                "3:1", "3 2 1"
                "-1..1,10", "-1 0 1 10"
                "1e-3:3e-3:1e-3", "0.001 0.002 0.003"
                "[1,2],\"a,b\"", "[1,2] \"a,b\""
            ] do
            test $"{text} takes the values {values}" {
                Expect.sequenceEqual (Axis.Parse $"x={text}").Values (words values) "the values"
            }

        test "every combination equals its own solve, and the model is explored once per capacity" {
            let answer =
                json [ "sweep"; inventory; "--vary"; "lambda=0:1:0.25"; "--vary"; "capacity=10,20" ]

            Expect.equal (number "explorations" answer, (rowsOf answer).Length) (2.0, 10) "explorations and rows"

            for row in rowsOf answer do
                let lambda = number "lambda" row

                let alone =
                    json [
                        "solve"
                        inventory
                        "--lambda"
                        string lambda
                        "--set"
                        $"""capacity={number "capacity" row}"""
                    ]

                expectWithin
                    (number "error_bound" row + number "error_bound" alone)
                    (number "value" row)
                    (number "value" alone)
                    "the value"

                expectWithin
                    1e-6
                    ((1.0 - lambda) * number "expected" row + lambda * number "tail" row)
                    (number "value" row)
                    "the mean and the tail"

                Expect.equal (text "first_action" row) (text "first_action" alone) "the first action"
        }

        test "a neighbour's answer saves updates" {
            let model = exampleModel "inventory"
            let near = Solver.Solve(model.Mdp, Objective(0.95, 0.1, 0.49))

            Expect.isLessThan
                (Solver.Solve(model.Mdp, model.Objective, SolveOptions(Start = near.Iterate.Unknowns))).Iterations
                (solve model).Iterations
                "updates"
        }

        test "the cliffwalk's policy changes between λ = 0.055 and 0.06" {
            let rows =
                rowsOf (json [ "sweep"; Repository.example "cliffwalk"; "--vary"; "lambda=0.05:0.06:0.005" ])

            Expect.equal [ for row in rows -> string row["policy_changed"] ] [ ""; "false"; "true" ] "the changes"
        }

        test "a point that fails is a row that says why, and the rest go on" {
            let rows =
                rowsOf (jsonExiting 1 [ "sweep"; inventory; "--vary"; "capacity=-1,20"; "--vary"; "lambda=0.5,2" ])

            expectMentions [ "E211"; "inventory.ecrm:10" ] (text "error" rows[0])
            expectWithin 1e-6 (number "value" rows[2]) 281.23400586 "the good point"
            expectMentions [ "lambda is 2" ] (text "error" rows[3])
        }

        test "learning sweeps over seeds and τ" {
            let forest = Repository.example "forest"

            let rows =
                rowsOf (json ([ "sweep"; forest ] @ words "--vary seed=1:2 --vary tau=0,0.05 --episodes 12"))

            Expect.equal
                (number "value" rows[3])
                (number "value" (json ([ "learn"; forest ] @ words "--seed 2 --tau 0.05 --episodes 12")))
                "the last row"

            expectWithin 1e-6 (number "optimum" rows[0]) 26.244 "the optimum"
        }

        test "the REPL sweeps its own model, and a chart is drawn" {
            use scratch = new Repository.Scratch()

            let ran =
                ecrmWithInput
                    $""":set capacity=60 mean_demand=20{"\n"}:sweep lambda=0,0.5 --output {scratch.Path "s.html"}"""
                    [ "repl"; inventory ]

            expectMentions [ "1612.22" ] ran.Out

            expectMentions [ "charts: scatter,scatter;"; "2 of 2 rows" ] (inBrowser scratch (scratch.Path "s.html") "")
        }

        test "threads and shards give the same table, and a merge waits for all shards" {
            use scratch = new Repository.Scratch()

            let options, output =
                "--vary capacity=8,12 --vary lambda=0:1:0.1", scratch.Path "s.csv"

            for shard in [ "3/3"; "1/3"; "1/3" ] do
                json (sweep inventory output $"{options} --shard {shard}") |> ignore

            expectMentions [ "E703"; "not done" ] (ecrm (sweep inventory output $"{options} --merge")).Error
            json (sweep inventory output $"{options} --shard 2/3") |> ignore
            json (sweep inventory output $"{options} --merge") |> ignore
            Expect.equal (File.ReadAllText output) (localTable inventory $"{options} --threads 1") "the table"
            Expect.equal (Directory.GetFileSystemEntries scratch.Folder) [| output |] "nothing else is left"
        }

        test "a killed sweep resumes with nothing lost or doubled" {
            use scratch = new Repository.Scratch()

            let options, output =
                "--vary lambda=0:1:0.01 --set capacity=70 --set mean_demand=20", scratch.Path "s.csv"

            use running = startProcess "dotnet" (toolPath :: sweep inventory output options) []
            waitUntil "some points are done" (fun () -> finishedIn output >= 3)
            running.Kill()
            running.WaitForExit()
            let kept = finishedIn output
            Expect.equal (number "resumed" (json (sweep inventory output options))) (float kept) "the points kept"
            Expect.equal (File.ReadAllText output) (localTable inventory options) "the table"
        }

        for change, file, content, options in
            [
                "m.ecrm", "m.ecrm", withData + "\naction b { cost 9 }", ""
                "d.csv", "d.csv", "x\n2\n", ""
                "other settings", "d.csv", "x\n1\n", "--discount 0.6"
            ] do
            test $"results are not mixed after a change: {change}" {
                use scratch = new Repository.Scratch()
                scratch.Write("d.csv", "x\n1\n") |> ignore

                let call more =
                    sweep (scratch.Path "m.ecrm") (scratch.Path "s.csv") $"--vary times=1:4 {more}"

                scratch.Write("m.ecrm", withData) |> ignore
                json (call "--shard 1/2") |> ignore
                scratch.Write(file, content) |> ignore
                expectMentions [ "E701"; change; "--restart" ] (ecrm (call options)).Error
                Expect.equal (number "resumed" (json (call $"{options} --restart"))) 0.0 "after a restart"
            }

        test "results are not mixed after a change: the properties" {
            use scratch = new Repository.Scratch()

            let model =
                scratch.Write(
                    "m.prism",
                    "dtmc const int N; module m x : [0..9]; [] x<9 -> 0.5:(x'=x+1) + 0.5:true; endmodule"
                )

            let call (property: string) =
                sweep model (scratch.Path "s.csv") "--vary N=1:4 --property 1 --properties"
                @ [ scratch.Write("m.props", property) ]

            json (call "P=? [F<=4 x=N]" @ words "--shard 1/2") |> ignore
            expectMentions [ "E701"; "m.props"; "--restart" ] (ecrm (call "P=? [F<=5 x=N]")).Error
            Expect.equal (number "resumed" (json (call "P=? [F<=4 x=N]"))) 2.0 "with the properties as they were"
        }

        test "the stored sweep-v1 still resumes" {
            use scratch = new Repository.Scratch()
            let stored = Repository.fixture "sweep-v1"

            for file in Directory.GetFiles(stored, "*", SearchOption.AllDirectories) do
                let copy = scratch.Path(Path.GetRelativePath(stored, file))
                Directory.CreateDirectory(Path.GetDirectoryName copy) |> ignore
                File.Copy(file, copy)

            let answer =
                json (sweep (scratch.Path "m.ecrm") (scratch.Path "s.csv") "--vary times=1:4")

            Expect.equal
                (number "resumed" answer, [ for row in rowsOf answer -> round (number "value" row) ])
                (2.0, [ 2.0; 4.0; 6.0; 8.0 ])
                "the rows"
        }

        test "the table never replaces a data file of the model" {
            use scratch = new Repository.Scratch()
            let data = scratch.Write("d.csv", "x\n1\n")
            let ran = ecrm (sweep (scratch.Write("m.ecrm", withData)) data "--vary times=1,2")
            Expect.equal ran.Exit 1 "the exit code"
            Expect.equal (File.ReadAllText data) "x\n1\n" "the data"
        }

        test "a failed point also remembers its data" {
            use scratch = new Repository.Scratch()
            scratch.Write("d.csv", "x\nnone\n") |> ignore

            let call =
                sweep (scratch.Write("m.ecrm", withData)) (scratch.Path "s.csv") "--vary times=1,2"

            json (call @ [ "--shard"; "1/2" ]) |> ignore
            scratch.Write("d.csv", "x\n1\n") |> ignore
            expectMentions [ "E701"; "d.csv" ] (ecrm call).Error
        }

        test "a point that a limit refused is tried again" {
            use scratch = new Repository.Scratch()
            let call = sweep inventory (scratch.Path "s.csv") "--vary capacity=20,21"
            json (call @ words "--shard 1/2 --limit states=5") |> ignore
            Expect.equal (number "failed" (json call)) 0.0 "the failures"
        }

        test "a point that stopped short says so, and its policy is still measured exactly" {
            let ran =
                ecrm ([ "sweep"; inventory ] @ words "--vary lambda=0.5 --grid 4 --iterations 1")

            let row =
                (rowsOf (jsonExiting 3 ([ "sweep"; inventory ] @ words "--vary lambda=0.5 --grid 4 --iterations 1")))
                    .Head

            expectMentions [ "NOT converged"; Numbers.Short(number "expected" row, 6) ] ran.Out
        }
    ]
