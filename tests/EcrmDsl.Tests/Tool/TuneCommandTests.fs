/// `tune`, and rules with parameters in the other commands.
module internal EcrmDsl.Tests.TuneCommandTests

open System.IO
open System.Text.Json.Nodes
open Expecto

let private shop =
    "param penalty = 4
     horizon average
     state stock in 0..12
     start stock = 0
     action order(units in 0..12 - stock) {
       demand ~ poisson(3)
       cost 2 * int(units > 0) + max(stock + units - demand, 0) + penalty * max(demand - stock - units, 0)
       track lost max(demand - stock - units, 0)
       next stock = max(stock + units - demand, 0)
     }
     policy top_up(level in 0..14) = order(max(level - stock, 0))
     policy refill(low in 0..5, up in 5..9) = order(if stock <= low then up - stock else 0)
     policy usual = top_up(level = 6)
    "

/// The same with a counter that never repeats, so that no rule's states can be listed.
let private endless =
    shop
        .Replace("start stock = 0", "state age in 0..1000000000000; start stock = 0, age = 0")
        .Replace("track lost", "next age = (7 * age + demand) % 1000000000000; track lost")

let private withModel (source: string) (job: Repository.Scratch -> string -> unit) =
    use scratch = new Repository.Scratch()
    job scratch (scratch.Write("shop.ecrm", source))

let private valueOf (model: string) (policy: string) (more: string list) =
    json ([ "evaluate"; model; "--policy"; policy ] @ more) |> number "value"

let private expectCovers (answer: JsonNode) (exact: float) =
    let ends = [|
        for one in answer["confidence_interval"].AsArray() -> one.GetValue<float>()
    |]

    Expect.isNull answer["value"] "an estimate has no value"
    expectWithin (ends[1] - ends[0]) (number "sampled_value" answer) exact "the estimate"

[<Tests>]
let tests =
    testList "the command tune" [
        test "ranks the rules, counts those left out, and prints a line that can be pasted" {
            withModel shop (fun scratch model ->
                let answer = json [ "tune"; model ]
                let rules = answer["rules"].AsArray()
                expectAtMost (number "value" rules[0]) (number "value" rules[1]) "the ranks"
                let topUp = rules |> Seq.find (fun rule -> text "name" rule = "top_up")
                Expect.equal (number "left_out" topUp) 2.0 "levels 13 and 14"
                expectWithin 1e-9 (number "optimum" answer) (json [ "solve"; model ] |> number "value") "the optimum"
                let pasted = scratch.Write("pasted.ecrm", shop + text "line" answer)

                expectWithin
                    1e-7
                    (valueOf pasted (text "name" answer + "_tuned") [])
                    (number "value" answer)
                    "the line"

                expectMentions
                    [
                        "All 15 candidates were tried, each exactly"
                        "2 pick an action"
                        "stays under 1%"
                    ]
                    ((ecrm [ "tune"; model; "--policy"; "top_up" ]).Out.Replace("\n  ", " ")))
        }

        for question in
            [
                "--horizon 6 --lambda 0.5 --alpha 0.2"
                "--horizon infinite --discount 0.9 --lambda 0.5 --measure nested"
                "--horizon 4 --lambda 0.5 --measure total"
                "--horizon 4 --measure var"
                "--horizon 4 --measure entropic --aversion 0.2"
                "--horizon 4 --measure evar"
                "--horizon infinite --discount 0.9 --radius 0.1"
                "--require lost<=0.1"
            ] do
            test $"agrees with `evaluate` on each candidate: {question}" {
                withModel (shop.Replace("level in 0..14", "level in 3..8")) (fun _ model ->
                    let answer = json ([ "tune"; model; "--policy"; "top_up" ] @ words question)

                    let values = [
                        for level in 3..8 do
                            let own =
                                json ([ "evaluate"; model; "--policy"; $"top_up({level})" ] @ words question)

                            if isNull own["requirements"] || own["requirements"].[0].["met"].GetValue<bool>() then
                                number "value" own
                    ]

                    expectWithin
                        (2.0 * number "error_bound" answer + 1e-6)
                        (number "value" answer)
                        (List.min values)
                        "the best")
            }

        test "a rule's values work in every command, and its bare name says what is missing" {
            withModel shop (fun _ model ->
                let value = valueOf model "usual" []
                expectWithin 1e-9 (valueOf model "top_up(level = 6)" []) value "named values"

                let swept =
                    json [ "sweep"; model; "--policy"; "top_up(6)"; "--vary"; "penalty=4,5" ]

                expectWithin 1e-7 (number "value" swept["rows"].[0]) value "a sweep"
                expectMentions [ "top_up(6)" ] (ecrm [ "compare"; model; "--policy"; "top_up(6)" ]).Out

                expectMentions
                    [ "top_up(6)" ]
                    (ecrm [ "simulate"; model; "--policy"; "top_up(6)"; "--episodes"; "20" ]).Out

                expectMentions [ "refill(low, up)" ] (ecrm [ "check"; model ]).Out
                expectMentions [ "The best is top_up(" ] (ecrmWithInput ":tune top_up\n" [ "repl"; model ]).Out

                expectMentions
                    [ "refill(2, 7)"; "worse" ]
                    (ecrmWithInput ":evaluate refill(2, 7)\n" [ "repl"; model ]).Out

                for command in [ "evaluate"; "simulate"; "compare" ] do
                    expectRefused [ command; model; "--policy"; "refill" ] [ "E609"; "`low`"; "`up`"; "tune" ]

                for given, said in
                    [
                        "top_up(20)", "its domain is 0..14"
                        "top_up(2.5)", "should be an integer"
                        "refill(1)", "one value for each of `low`, `up`"
                        "usual(1)", "has no parameters"
                        "topup(1.5)", "did you mean `top_up`"
                    ] do
                    expectRefused [ "evaluate"; model; "--policy"; given ] [ said ])
        }

        test "estimates whatever cannot be listed, with requirements and tracked amounts" {
            use scratch = new Repository.Scratch()

            let small, large =
                scratch.Write("small.ecrm", shop), scratch.Write("large.ecrm", endless)

            let asked = [ "--require"; "lost <= 0.1"; "--limit"; "states=5000" ]
            let exact = json ([ "tune"; small; "--policy"; "top_up" ] @ asked)

            let tuned =
                json ([ "tune"; large; "--policy"; "top_up"; "--episodes"; "500" ] @ asked)

            Expect.equal (text "call" tuned) (text "call" exact) "the winner"
            expectCovers tuned (number "value" exact)
            let lost = tuned["tracked"].["lost"]

            expectWithin
                (2.0 * number "margin" lost)
                (number "total" lost)
                (number "total" exact["tracked"].["lost"])
                "what is lost"

            let usual, brief =
                valueOf small "usual" [ "--horizon"; "20" ], [ "--horizon"; "20"; "--limit"; "states=5000" ]

            expectCovers (json ([ "evaluate"; large; "--policy"; "usual" ] @ brief)) usual
            let compared = json ([ "compare"; large ] @ brief)
            expectCovers compared["policies"].[0] usual

            let swept =
                json ([ "sweep"; large; "--policy"; "usual"; "--vary"; "penalty=4" ] @ brief)

            let row = swept["rows"].[0]
            expectWithin (2.0 * number "margin" row) (number "value" row) usual "a sweep"

            expectRefused
                ([
                    "tune"
                    large
                    "--policy"
                    "top_up"
                    "--measure"
                    "nested"
                    "--lambda"
                    "0.5"
                 ]
                 @ brief)
                [ "too large"; "sampling cannot estimate the measure `nested`" ]
        }

        test "a flat start does not pass for the long run" {
            let ageing =
                "horizon average; state age in 0..1500; start age = 0
                 action run { cost 1 + 100 * int(age == 1500); next age = min(age + 1, 1500) }
                 action fix { cost 500; next age = 0 }
                 policy renew(at in [500, 1400, 2000]) = if age >= at then fix else run"

            withModel ageing (fun _ model ->
                let tuned = json [ "tune"; model; "--method"; "sampled"; "--episodes"; "256" ]
                Expect.equal (text "call" tuned) "renew(1400)" "the winner"
                expectCovers tuned (1900.0 / 1401.0)

                expectCovers
                    (json [
                        "evaluate"
                        model
                        "--policy"
                        "renew(2000)"
                        "--limit"
                        "states=5"
                        "--episodes"
                        "128"
                    ])
                    101.0)
        }

        test "learning the average finds a first choice that settles all later steps" {
            let fork =
                "horizon average; state s in 0..2; start s = 0
                 action a { reward [100, 1, 2][s]; if s == 0 { next s = 1 } }
                 action b { reward [0, 0, 1.5][s]; if s == 0 { next s = 2 } }
                 policy plain = a"

            withModel fork (fun _ model ->
                let learned =
                    json [ "learn"; model; "--from"; "plain"; "--episodes"; "1000"; "--width"; "8" ]

                expectWithin 1e-6 (number "value" learned) 2.0 "the gain")
        }

        test "a worst case is called one" {
            withModel shop (fun _ model ->
                expectMentions
                    [ "Expected cost at worst" ]
                    (ecrm ([ "tune"; model; "--policy"; "refill" ] @ words "--horizon 3 --radius 0.1")).Out)
        }

        test "warns of a best value at the end of its range" {
            withModel (shop.Replace("0..14", "0..3").Replace("level = 6", "2")) (fun _ model ->
                expectMentions [ "W610"; "`level` is 3" ] (ecrm [ "tune"; model; "--policy"; "top_up" ]).Error)
        }

        test "says why there is no winner" {
            let refused (source: string) (more: string list) (parts: string list) =
                withModel source (fun _ model -> expectRefused ([ "tune"; model ] @ more) parts)

            let walk (rule: string) =
                $"discount 1; state x in 0..3; start x = 0; terminal when x == 3
                  action go {{ cost 1; next x = x + 1 }}; action wait {{ cost 0 }}
                  policy rule(k in {rule}) = if x < k then go else wait"

            refused (shop.Replace("0..14", "13..14").Replace("level = 6", "13")) [ "--policy"; "top_up" ] [
                "E610"
                "2 pick an action that is not available"
                "order(13)"
            ]

            refused (shop.Replace("0..14", "9..3")) [] [ "E211"; "`level` has no possible value" ]
            refused shop [ "--require"; "lost <= 1e-9" ] [ "E611"; "the nearest is `top_up(12)`"; "refill" ]
            refused (walk "0..2") [] [ "E610"; "3 may never end" ]
            refused (walk "0..2") [ "--method"; "sampled" ] [ "E610"; "3 may never end" ]
            refused shop [ "--policy"; "usual" ] [ "has no parameters to tune"; "top_up(level)" ]
            expectRefused [ "tune"; "example:inventory" ] [ "nothing to tune" ]

            withModel (walk "0..3") (fun _ model ->
                Expect.equal (json [ "tune"; model ] |> text "call") "rule(3)" "idling is no end")
        }

        test "tunes a unit's rule in a fleet, under the fleet's requirement" {
            let fleet =
                shop
                    .Replace("param penalty = 4", "fleet penalty in [2, 4, 9]; require lost <= 0.3")
                    .Replace("level in 0..14", "level in 3..8")

            withModel fleet (fun _ model ->
                let values = [
                    for level in 3..8 do
                        let own = json [ "evaluate"; model; "--policy"; $"top_up({level})" ]

                        if own["requirements"].[0].["met"].GetValue<bool>() then
                            number "value" own
                ]

                let answer = json [ "tune"; model; "--policy"; "top_up" ]
                Expect.isLessThan values.Length 6 "some break the requirement"
                expectWithin 1e-7 (number "value" answer) (List.min values) "the best"
                expectAtMost (number "optimum" answer) (number "value" answer) "the optimum")
        }

        test "shards and a merge give what one run gives, and another search's parts are refused" {
            withModel shop (fun scratch model ->
                let call (file: string) (more: string) =
                    ecrm ([ "tune"; model; "--output"; scratch.Path file ] @ words more)

                Expect.equal (call "whole.csv" "").Exit 0 "one run"
                expectMentions [ "Shard 1 of 2" ] (call "parts.csv" "--shard 1/2").Out
                expectMentions [ "E703" ] (call "parts.csv" "--merge").Error
                expectMentions [ "E701" ] (call "parts.csv" "--set penalty=5").Error
                call "parts.csv" "--shard 2/2" |> ignore
                Expect.equal (call "parts.csv" "--merge").Exit 0 "the merge"

                Expect.equal
                    (File.ReadAllText(scratch.Path "parts.csv"))
                    (File.ReadAllText(scratch.Path "whole.csv"))
                    "the tables"

                Expect.equal
                    (File.ReadAllLines(scratch.Path "whole.csv")).Length
                    (1 + 15 + 30)
                    "a row for each candidate")
        }

        test "a report shows the tuned rule, also where the model is too large to solve" {
            for source, more in [ shop, ""; endless, "--horizon 10 --limit states=2000" ] do
                withModel source (fun scratch model ->
                    Expect.equal
                        (ecrm ([ "report"; model; "--output"; scratch.Path "page.html" ] @ words more)).Exit
                        0
                        "the report"

                    expectMentions
                        [ "policy refill_tuned"; "The loss against refill" ]
                        (File.ReadAllText(scratch.Path "page.html")))
        }

        test "a perceptron is saved and read again, and a stored one still opens" {
            withModel shop (fun scratch model ->
                let saved = scratch.Path "learned.json"

                let learned =
                    json [ "learn"; model; "--episodes"; "300"; "--width"; "6"; "--output"; saved ]

                Expect.isTrue (learned["rollouts"].GetValue<bool>()) "the average is learned by rollouts"
                expectWithin 1e-9 (valueOf model saved []) (number "value" learned) "the saved policy"
                expectWithin 1e-6 (valueOf model (Repository.fixture "network-v3.json") []) 4.1314916 "version 3"

                let damaged =
                    scratch.Write("damaged.json", File.ReadAllText(saved).Replace("\"weights\":[", "\"weights\":[1,"))

                expectRefused [ "evaluate"; model; "--policy"; damaged ] [ "E603"; "weights" ])
        }
    ]
