module internal EcrmDsl.Tests.HorizonCommandTests

open System.IO
open Expecto
open EcrmDsl
open EcrmDsl.FSharp

let private call (command: string) (name: string) (options: string) =
    [ command; Repository.example name ] @ words options

let private questions = [
    "secretary", ""
    "secretary", "--alpha 0.5 --lambda 0.5"
    "three-months", "--alpha 0.3 --lambda 0.7"
    "pump", "--horizon 12"
    "inventory", "--horizon 6"
    "gambler", ""
    "four-by-three", "--alpha 0.2 --lambda 0.3"
    "taxicab", ""
    "inventory", "--horizon average"
]

let private repl (lines: string list) =
    let ran = ecrmWithInput (String.concat "\n" lines) [ "repl" ]
    Expect.equal ran.Exit 0 ran.Error
    ran.Out

let private counter = {
    Sense = Sense.Cost
    Start = Dist.certainly 0
    Actions = fun _ -> [ "rest"; "climb" ]
    Step = fun n action -> Dist.certainly (if action = "climb" then n + 1, 1.0 else n, 0.0)
}

[<Tests>]
let tests =
    testList "horizons in the commands" [
        for name, options in questions do
            test $"{name} {options}: a saved policy achieves the value" {
                use scratch = new Repository.Scratch()

                for file in [ scratch.Path "p.json"; scratch.Path "p.csv" ] do
                    let solved = json (call "solve" name options @ [ "--output"; file ])
                    let again = json (call "evaluate" name options @ [ "--policy"; file ])
                    let allowed = number "error_bound" solved + number "error_bound" again
                    expectWithin allowed (number "value" again) (number "value" solved) file
            }

            test $"{name} {options}: simulation agrees with the expected value" {
                let total = (json (call "simulate" name $"{options} --episodes 1500"))["total"]

                let margin =
                    (total["confidence_interval"][1]).GetValue<float>() - number "mean" total

                expectWithin
                    (2.5 * margin + 1e-3)
                    (number "mean" total)
                    (number "expected" (json (call "solve" name options)))
                    "the mean"
            }

            test $"{name} {options}: an exported table has the same value, and verify passes" {
                use scratch = new Repository.Scratch()

                let advice =
                    (ecrm (call "export" name options @ [ "--output"; scratch.Path "m.csv" ])).Out

                let restoring = advice.Substring(advice.IndexOf " --").Trim().Split "--start "

                let table =
                    json (
                        [ "solve"; scratch.Path "m.csv"; "--start"; restoring[1].Trim '\'' ]
                        @ words restoring[0]
                    )

                expectWithin 1e-6 (number "value" table) (number "value" (json (call "solve" name options))) advice
                json (call "verify" name options) |> ignore
            }

        test "a file has version 2 only if its rules change with time" {
            use scratch = new Repository.Scratch()

            for name, options, version in
                [
                    "pump", "--horizon 12", 2.0
                    "pump", "--horizon average", 1.0
                    "gambler", "", 1.0
                ] do
                json (call "solve" name options @ [ "--output"; scratch.Path "p.json" ])
                |> ignore

                Expect.equal
                    (number "version" (System.Text.Json.Nodes.JsonNode.Parse(File.ReadAllText(scratch.Path "p.json"))))
                    version
                    options
        }

        for file in [ "policy-v2.json"; "policy-v2.csv" ] do
            test $"the stored {file} still opens" {
                let answer =
                    json (call "evaluate" "pump" "--horizon 12" @ [ "--policy"; Repository.fixture file ])

                expectWithin 1e-8 (number "value" answer) 54.6802936063 "the value"
            }

        test "the JSON names the horizon" {
            for options, expected in [ "", "\"infinite\""; "--horizon 3", "3"; "--horizon average", "\"average\"" ] do
                Expect.equal ((json (call "solve" "pump" options)).["horizon"].ToJsonString()) expected options
        }

        test "a discount too near 1 is not called 1, does not converge, and points to the horizons" {
            let ran = ecrm (call "solve" "four-by-three" "--discount 0.99999999999999")
            Expect.equal ran.Exit 3 "the exit code"

            expectMentions
                [ "discounted by 0.99999999999999"; "--discount 1"; "--horizon average" ]
                (ran.Out + ran.Error)
        }

        for command, options in
            [
                "solve", "--tau 1 --beta 0.01"
                "solve", "--iterations 3"
                "learn", "--plain"
            ] do
            test $"{command} {options} is refused for the average" {
                expectMentions [ "E423" ] (ecrm (call command "taxicab" options)).Error
            }

        test "a policy that never ends has no value" {
            use scratch = new Repository.Scratch()
            let table = scratch.Write("idle.csv", "capital,action\n50,stake(0)\n")
            expectMentions [ "E608"; "stake(0)" ] (ecrm (call "evaluate" "gambler" "" @ [ "--policy"; table ])).Error
        }

        test "a sweep varies the horizon" {
            (ecrm (call "sweep" "three-months" "--vary horizon=1:3:1")).Out
            |> expectMentions [ "4.1875"; "order(2)" ]
        }

        test "the REPL answers at a time, and takes a new horizon" {
            repl [
                ":load example:secretary"
                ":why time=40, best_so_far=true"
                ":value time=99, best_so_far=true"
                ":set horizon=1"
                ":solve"
            ]
            |> expectMentions [ "0.41"; "at time 99: 1,"; "over 1 decision" ]
        }

        test "a report draws the policy against time" {
            require "chromium" |> ignore
            use scratch = new Repository.Scratch()

            json (call "report" "pump" "--horizon 12" @ [ "--output"; scratch.Path "r.html" ])
            |> ignore

            inBrowser scratch (scratch.Path "r.html") ""
            |> expectMentions [ "charts: heatmap,"; "12 decisions" ]
        }

        test "a program explores endless states only up to its horizon, and its controller counts the time" {
            let objective = Objective(1.0, Horizon = Horizon.Of 5)

            match Problem.solveWithFinal objective (fun n -> -3.0 * float (min n 2)) counter with
            | Error faults -> failtest $"%A{faults}"
            | Ok solution ->
                expectWithin 1e-12 solution.Value -4.0 "the value"
                expectWithin 1e-12 (solution.ValueAt(0, 4)) -2.0 "with one decision left"
                let controller = solution.NewController(Time = 4)
                Expect.equal (controller.Act 0) "climb" "the last chance"
                Expect.equal controller.Time 5 "the time"
        }
    ]
