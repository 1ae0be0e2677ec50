/// The commands on models that are large enough to be held by their structure.
module internal EcrmDsl.Tests.StructureTests

open System.IO
open System.Text.Json.Nodes
open System.Text.RegularExpressions
open Expecto

let private call (line: string) =
    match words line with
    | command :: model :: options -> command :: $"example:{model}" :: options
    | _ -> invalidArg (nameof line) "a command and an example are needed"

/// A lowered limit on the list makes a model listed.
let private listed = [ "--limit"; "states=4999999" ]

let private expectSame (field: string) (found: JsonNode) (expected: JsonNode) =
    let size = abs (number field expected)
    expectWithin (1e-6 * size + 1e-9) (number field found) (number field expected) field

/// Its costs differ at every time, so they are too many to be thresholds.
let private prices = "storage --set hours=700"

[<Tests>]
let tests =
    testList "models with structure" [
        for model, parts in
            [
                prices, [ "held by its structure"; "135 combinations"; "changes only the amounts" ]
                "seats", [ "held by its structure"; "changes the laws and amounts" ]
                "trial", [ "Only the states of each time are kept" ]
                "works --measure nested --lambda 0.5",
                [ "Its transitions are listed, because only the mean and `step`" ]
            ] do
            test $"`check` says what it found in {model}" {
                expectMentions parts ((ecrm (call $"check {model}")).Out.Replace('\n', ' '))
            }

        test "the JSON of `check` has the structure, unless the model is listed" {
            let found = (json (call "check works"))["structure"]
            Expect.equal (number "combinations" found) 15625.0 "the combinations"
            Expect.isNull ((json (call "check works" @ listed))["structure"]) "that of the list"
        }

        for model in
            [
                prices
                "trial"
                "lead-time --set lead=5"
                "works --set pumps=7"
                "works --lambda 0.5"
            ] do
            test $"{model} has the same answer and policy on any number of threads" {
                use scratch = new Repository.Scratch()

                let solved (threads: int) =
                    let file = scratch.Path $"{threads}.csv"
                    let answer = json (call $"solve {model} --threads {threads}" @ [ "--output"; file ])
                    number "value" answer, number "error_bound" answer, File.ReadAllText file

                Expect.isTrue (solved 1 = solved 3) "the two are equal"
            }

        for model in [ prices; "seats"; "works --lambda 0.5" ] do
            test $"the saved policy of {model} earns its value" {
                use scratch = new Repository.Scratch()
                let file = scratch.Path "policy.json"
                let solved = json (call $"solve {model}" @ [ "--output"; file ])
                expectSame "value" (json (call $"evaluate {model}" @ [ "--policy"; file ])) solved
            }

        for model, axis in [ prices, "wear=1,9"; "works --set pumps=6", "discount=0.9,0.95" ] do
            test $"a sweep of {model} has the figures that it has when listed" {
                let points (more: string list) =
                    (json (call $"sweep {model} --vary {axis}" @ more)).["rows"].AsArray()

                for found, expected in Seq.zip (points []) (points listed) do
                    for field in [ "value"; "expected"; "tail" ] do
                        expectSame field found expected

                    Expect.equal (string found["policy_changed"]) (string expected["policy_changed"]) "a change"
            }

        test "a fault in a large policy file is named by its place" {
            use scratch = new Repository.Scratch()
            let file = scratch.Path "policy.json"
            json (call $"solve {prices}" @ [ "--output"; file ]) |> ignore
            let text = File.ReadAllText file
            let last = text.LastIndexOf "\"decisions\""
            Expect.isGreaterThan text.Length 5_000_000 "the file's size"

            for damaged, parts in
                [
                    text[.. last - 1] + "\"decision\"" + text[last + 11 ..], [ "states[94"; "a slip" ]
                    text[..last], [ "not valid JSON" ]
                    text.TrimEnd().TrimEnd '}' + ",\"states\":[]}", [ "`states` is there twice" ]
                ] do
                expectRefused
                    (call $"evaluate {prices}"
                     @ [ "--policy"; scratch.Write("damaged.json", damaged) ])
                    parts
        }

        test "the screen's share of an action is near the exact one" {
            use scratch = new Repository.Scratch()
            let text = File.ReadAllText(Repository.example "works")

            let call = [
                "solve"
                scratch.Write("works.ecrm", text.Replace("cost 3 + wear[i]", "cost 3 + wear[i]; track renewals 1"))
                "--set"
                "pumps=8"
            ]

            let shown =
                Regex.Match((ecrm call).Out, @"It takes renew\(-1\) in (\d+)%").Groups[1].Value

            let renewing = number "per_step" ((json call).["tracked"].["renewals"])
            expectWithin 3.0 (float shown) (100.0 * (1.0 - renewing)) "the share in percent"
        }

        test "a sweep tells an unchanged large policy from a changed one" {
            let points = (json (call $"sweep {prices} --vary wear=2,2.000000001,9")).["rows"]
            Expect.equal [ for i in 1..2 -> string (points[i]["policy_changed"]) ] [ "false"; "true" ] "the changes"
        }

        test "a sensitivity analysis has the figures that it has when listed" {
            let analysed (more: string list) =
                (json (call "sensitivity storage --set hours=240 --range wear=1:6 --samples 4" @ more))["samples"]

            expectSame "evpi" (analysed []) (analysed listed)
        }

        test "a requirement on a model with structure gives the list's optimum" {
            use scratch = new Repository.Scratch()
            let text = File.ReadAllText(Repository.example "works")

            let file =
                scratch.Write("works.ecrm", text.Replace("cost 3 + wear[i]", "cost 3 + wear[i]; track renewals 1"))

            let solved (more: string list) =
                json ([ "solve"; file; "--require"; "renewals <= 4" ] @ more)

            expectSame "value" (solved []) (solved listed)
        }

        for model, parts in
            [
                "plant", [ "244,000,000 combinations"; "--lambda 0"; "ecrm learn" ]
                "lead-time --set lead=10", [ "random episodes put the model's size at"; "8,320,000,000 combinations" ]
                "trial --set patients=300", [ "random episodes put the model's size at"; "ecrm learn" ]
                "storage --set hours=100000000", [ "pairs of a state and a time"; "GB are available" ]
                "works --set pumps=8 --horizon 1000000", [ "390,625 states"; "shrink the ranges or the horizon" ]
                "trial --set patients=110 --measure nested --lambda 0.5",
                [ "6,672,876 states"; "--limit states=6672876" ]
                "works --set pumps=8 --lambda 0.5 --limit memory=3e8", [ "390,625 states"; "--grid 6" ]
            ] do
            test $"{model} is out of reach, and is told its size and what to do" {
                expectRefused (call $"solve {model}") ("E430" :: parts)
            }

        test "a rule is judged by episodes where an exact evaluation would take minutes" {
            let answer =
                json (call "evaluate plant --lambda 0 --horizon 10 --policy just_in_time")

            Expect.isGreaterThan (number "sampled_value" answer) 0.0 "the estimate"
            Expect.isNull answer["value"] "the exact value"
        }

        test "a grid of thresholds fits where the distinct costs do not" {
            let answer =
                json (call "solve works --set pumps=8 --lambda 0.5 --limit memory=3e8 --grid 6")

            Expect.isGreaterThan (number "discretization_bound" answer) 0.0 "the bound on the loss"
        }
    ]
