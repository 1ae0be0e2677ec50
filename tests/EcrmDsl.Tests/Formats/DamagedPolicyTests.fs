/// Policy files in JSON that a person or another program has edited.
module internal EcrmDsl.Tests.DamagedPolicyTests

open System.IO
open System.Text.RegularExpressions
open Expecto

let private rules =
    "policy-v2-budget.json", "three-months", "--measure total --alpha 0.2 --lambda 0.5"

let private network = "network-v2.json", "forest", "--horizon 4"

let private evaluateEdited (fixture, model, options) (edit: string -> string) =
    use scratch = new Repository.Scratch()

    let file =
        scratch.Write("p.json", edit (File.ReadAllText(Repository.fixture fixture)))

    ecrm ([ "evaluate"; Repository.example model; "--policy"; file ] @ words options)

let private damages = [
    rules, "\"version\": 2", "\"version\": 1.5", "`version` should be a whole number, but is 1.5"
    rules, "\"from_time\": 0", "\"from_time\": 1e10", "`states[0].periods[0].from_time` is too large"
    rules, "\"up_to\": 18", "\"up_to\": \"18\"", "`states[0].periods[0].later[1].up_to` should be a number, but is text"
    rules, "\"action\"", "\"act\"", "`states[0].periods[0].decisions[0].action` is missing"
    rules, "\"threshold_laws\": \\[\\]", "\"threshold_laws\": {}", "`threshold_laws` should be a list, but is an object"
    rules, "(?s).+", "[]", "the file should be an object, but is a list"
    rules, "(?s).+", "\n", "the policy file is empty"
    network, "\"thresholds\":\\[0", "\"thresholds\":[null", "`thresholds[0]` should be a number, but is null"
    network, "\"whole\":true", "\"whole\":1", "`variables[0].whole` should be true or false, but is 1"
    network, "\"first\":\\[", "\"first\":[0,", "`actions[0].first` should have"
    network, "\"variables\":\\[.*?\\]", "\"variables\":[]", "`variables` is empty"
    network, "\"low\":0", "\"low\":9", "`variables[0]` needs a finite range"
]

[<Tests>]
let tests =
    testList "edited policy files" [
        for file, pattern, replacement, message in damages do
            test $"the error says: {message}" {
                let ran =
                    evaluateEdited file (fun text -> Regex(pattern).Replace(text, replacement, 1))

                Expect.equal ran.Exit 1 ran.Error
                expectMentions [ "E603"; "p.json"; message ] ran.Error
            }

        test "whole numbers may be written with a point" {
            for file in [ rules; network ] do
                let ran =
                    evaluateEdited file (fun text -> Regex.Replace(text, @"(?<="": ?)\d+(?=[,}\s])", "$0.0"))

                Expect.equal (ran.Exit, ran.Out) (0, (evaluateEdited file id).Out) ran.Error
        }
    ]
