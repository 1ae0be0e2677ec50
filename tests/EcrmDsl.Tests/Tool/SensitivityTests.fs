module internal EcrmDsl.Tests.SensitivityTests

open System
open System.IO
open System.Text.Json.Nodes
open Expecto
open EcrmDsl
open EcrmDsl.Tests.Cases

/// One decision between a sure cost of 5 and a cost of x.
let private gamble (declared: string) =
    $"param x = {declared}\nhorizon 1\nstate s in 0..0\naction sure {{ cost 5 }}\naction risky {{ cost x }}\npolicy safe = sure\npolicy bold = risky"

let private withModel (source: string) (job: (string -> string list) -> unit) =
    use scratch = new Repository.Scratch()
    let path = scratch.Write("m.ecrm", source)
    job (fun options -> [ "sensitivity"; path ] @ words options)

let private named (name: string) (list: JsonNode) =
    list.AsArray() |> Seq.find (fun one -> text "name" one = name)

/// A random model in which a parameter is added to the cost of each state's first action.
let private tilted (case: Case) =
    let source = { case with Gamma = 0.8 }.Text

    $"param tilt = 0.0 in {-2.0 * case.Scale:R}..{2.0 * case.Scale:R}\n"
    + Text.RegularExpressions.Regex.Replace(source, @"(action (a\d+_0 .*|unused )\{)", "$1 cost tilt;")

let private withoutTimes (answer: JsonNode) =
    answer.AsObject().Remove "seconds" |> ignore
    answer.ToJsonString()

[<Tests>]
let tests =
    testList "ecrm sensitivity" [
        test "the swing, the loss, the break-even point and the value of information have their closed forms" {
            withModel (gamble "4 in 0..10") (fun call ->
                let answer = json (call "--samples 4000")
                let x, samples = named "x" answer["parameters"], answer["samples"]

                for field, value in
                    [
                        "value_low", 0.0
                        "value_high", 5.0
                        "kept_high", 10.0
                        "holds_from", 0.0
                        "holds_to", 5.0
                    ] do
                    expectWithin 2e-3 (number field x) value field

                expectWithin
                    0.03
                    (number "chance_best" (named "today" samples["policies"]))
                    0.5
                    "the chance of being best"

                expectWithin
                    (4.0 * number "standard_error" samples["value"])
                    (number "mean" samples["value"])
                    3.75
                    "the mean optimum"

                expectWithin 0.1 (number "evpi" samples) 1.25 "the value of information"
                Expect.stringStarts (ecrm (call "")).Out "Today's policy stays best for `x` up to 5" "the finding")
        }

        test "each law has its quantiles" {
            for law, low, high in
                [
                    "normal(4, 2)", 4.0 - 3.919928, 4.0 + 3.919928
                    "lognormal(1, 0.5)", exp (1.0 - 0.979982), exp (1.0 + 0.979982)
                    "gamma(1, 3)", -3.0 * log 0.975, -3.0 * log 0.025
                    "beta(2, 1)", sqrt 0.025, sqrt 0.975
                    "uniform(2, 6)", 2.1, 5.9
                    "triangular(0, 4, 8)", sqrt 0.8, 8.0 - sqrt 0.8
                ] do
                withModel (gamble $"4 ~ {law}") (fun call ->
                    let x = (json (call "--samples 0")).["parameters"].[0]
                    expectWithin 1e-5 (number "low" x) low law
                    expectWithin 1e-5 (number "high" x) high law)
        }

        test "a row with a Dirichlet law is drawn together, in each of its forms" {
            for row, drawn in
                [
                    "[0.5, 0.3, 0.2] ~ dirichlet([5, 3, 2])", "{a: p[0], b: p[1], c: p[2]}"
                    "[a: 0.5, b: 0.3, c: 0.2] ~ dirichlet(10)", "{a: p[a], b: p[b], c: p[c]}"
                    "{a: 0.5, b: 0.3, c: 0.2} ~ dirichlet(5, 3, 2)", "p"
                ] do
                withModel
                    $"param p = {row}\nhorizon 1\nstate s in {{a, b, c}}\nstart s = a\naction go {{ d ~ {drawn}; cost int(d == a) }}"
                    (fun call ->
                        let samples = (json (call "--samples 2000")).["samples"]
                        Expect.equal (number "invalid" samples) 0.0 "the invalid samples"
                        expectWithin 0.015 (number "mean" samples["value"]) 0.5 "the mean"

                        expectWithin
                            0.01
                            (number "standard_error" samples["value"] * sqrt 2000.0)
                            (sqrt (0.25 / 11.0))
                            "the deviation")
        }

        property
            "the value of information is never negative, and just outside a break-even point another policy is better"
            15
            tangled
            (fun case ->
                withModel (tilted case) (fun call ->
                    let answer, path = json (call "--samples 30"), (call "").[1]
                    let tilt, evpi = answer["parameters"].[0], number "evpi" answer["samples"]
                    expectAtMost 0.0 evpi "the least value of information"

                    Expect.equal
                        (evpi = 0.0)
                        (number "chance_best" answer["samples"].["policies"].[0] = 1.0)
                        "0 just if the policy is always best"

                    json [ "solve"; path; "--output"; path + ".json" ] |> ignore

                    let gap (at: float) =
                        number "gap" (json [ "evaluate"; path; "--policy"; path + ".json"; "--set"; $"tilt={at:R}" ])

                    for point, limit, outwards in [ "holds_from", "low", -1.0; "holds_to", "high", 1.0 ] do
                        expectAtMost (gap (number point tilt)) (1e-6 * case.Scale) $"the loss at {point}"

                        if number point tilt <> number limit tilt then
                            expectAtMost
                                (1e-9 * case.Scale)
                                (gap (number point tilt + outwards * 0.001 * case.Scale))
                                $"the loss beyond {point}"))

        test "the results are the same on any number of threads, through shards, and after a stop" {
            use scratch = new Repository.Scratch()

            let call (more: string) =
                words $"sensitivity example:sick-sicker --samples 120 --over worth=5e4,2e5 {more}"

            let whole, output =
                withoutTimes (json (call "--threads 1")), [ "--output"; scratch.Path "rows.csv" ]

            Expect.equal (withoutTimes (json (call "--threads 4"))) whole "four threads"
            json (call "--shard 2/3" @ output) |> ignore
            expectRefused (call "--merge" @ output) [ "E703" ]
            expectRefused (call "--seed 2" @ output) [ "E701" ]
            Expect.equal (withoutTimes (json (call "" @ output))) whole "picked up"
            let rows = File.ReadAllLines(scratch.Path "rows.csv")
            Expect.equal rows.Length 121 "the rows"
            Expect.stringStarts rows[0] "sample,price_a,price_b,worsening,effect_b,value," "the header"
            expectMentions [ ",error,tracked.today.spent,tracked.today.qalys,tracked.standard.spent," ] rows[0]
            json (call "" @ [ "--output"; scratch.Path "whole.csv" ]) |> ignore
            Expect.equal rows (File.ReadAllLines(scratch.Path "whole.csv")) "the rows of one run"
            Expect.isFalse (rows |> Array.exists (fun row -> row.EndsWith ",")) "every sample has its amounts"
        }

        test "among the declared policies, the best of them is today's, and the curve shows where each wins" {
            withModel ("param fee = 0.0\n" + (gamble "4 in 3..4.5").Replace("cost x", "cost x + fee")) (fun call ->
                let answer = json (call "--among declared --samples 50 --over fee=0,3")
                Expect.equal (text "today" answer, number "evpi" answer["samples"]) ("bold", 0.0) "today's policy"

                Expect.equal
                    ((named "safe" answer["acceptability"].["policies"]).["chance_best"].ToJsonString())
                    "[0,1]"
                    "the curve")
        }

        test "it works under every horizon and measure, and against nature" {
            for question in
                [
                    "--horizon 4"
                    "--horizon average"
                    "--horizon 3 --measure total --lambda 1"
                    "--horizon 3 --measure var"
                    "--measure nested --lambda 0.5"
                    "--lambda 0.5"
                    "--horizon 3 --measure evar"
                    "--horizon 5 --measure entropic --aversion 0.1"
                    "--radius 0.1"
                ] do
                let swing =
                    named "descale" (json (words $"sensitivity example:boiler --samples 4 {question}")).["parameters"]

                let direct = json (words $"solve example:boiler --set descale=10 {question}")

                expectWithin
                    (1e-6 + 2.0 * number "error_bound" direct)
                    (number "value_low" swing)
                    (number "value" direct)
                    question
        }

        test "with requirements it gives the chance that today's policy keeps each" {
            withModel
                ((gamble "4 in 2..6").Replace("cost x }", "cost 1; track harm x }")
                 + "\nrequire harm <= 5")
                (fun call ->
                    let answer = json (call "--samples 1000")
                    expectWithin 0.05 (number "chance_met" answer["samples"].["requirements"].[0]) 0.75 "the chance"
                    expectWithin 2e-3 (number "holds_to" answer["parameters"].[0]) 5.0 "the break-even point")
        }

        test "an integer that sizes the model moves in whole steps, and a policy that cannot be followed has no worth" {
            withModel
                "param top = 3 in 2..5\ndiscount 0.5\nstate s in 0..top\nstart s = 0\naction up { cost s; next s = min(s + 1, top) }\naction quit { cost 9 }"
                (fun call ->
                    let top = (json (call "--samples 20")).["parameters"].[0]

                    Expect.equal
                        (number "holds_from" top, number "holds_to" top, top["kept_high"])
                        (2.0, 3.0, null)
                        "the range")
        }

        test "without ranges each real parameter moves by a fifth, and --range gives or replaces one" {
            withModel (gamble "4.0") (fun call ->
                expectRead (call "--samples 0") 4.0 [ "N470" ]
                Expect.equal (number "high" (json (call "--samples 0")).["parameters"].[0]) 4.8 "the high end"

                Expect.equal
                    (number "value_low" (json (call "--samples 0 --range x=1:9")).["parameters"].[0])
                    1.0
                    "the low end")

            Expect.equal
                (text
                    "name"
                    (json (words "sensitivity example:pump --samples 0 --range discount=0.9:0.99")).["parameters"].[0])
                "discount"
                "a part of the question"
        }

        test "what is wrong is reported with the parameter's name" {
            withModel (gamble "4.0 in 5..6") (fun call -> expectRefused (call "") [ "E470"; "`x` is 4.0" ])

            withModel (gamble "4 ~ gamma(-1, 2)") (fun call ->
                expectRefused (call "") [ "E470"; "law of `x`"; "shape" ])

            withModel (gamble "4 ~ triangular(3, 2, 9)") (fun call -> expectRefused (call "") [ "law of `x`" ])
            withModel (gamble "4.0") (fun call -> expectRefused (call "--range x=5:6") [ "`x` is 4" ])
            withModel (gamble "4.0") (fun call -> expectRefused (call "--range xx=1:6") [ "did you mean `x`" ])

            withModel
                "param p = 0.9 in 0.8..1.2\nparam c = 1 in 0..2\nhorizon 1\nstate s in 0..0\naction a { b ~ bernoulli(p); cost c * int(b) }"
                (fun call ->
                    let answer = json (call "--samples 200")
                    expectWithin 25.0 (number "invalid" answer["samples"]) 100.0 "the invalid samples"

                    expectMentions
                        [
                            "`p` = 1.2 makes no valid model"
                            "samples make no valid model: with `p` = 1."
                        ]
                        (ecrm (call "--samples 200")).Error)
        }

        test "--resample draws a column's rows, and a log's steps or units" {
            use scratch = new Repository.Scratch()

            scratch.Write("d.csv", "a,b\n" + String.concat "\n" [ for i in 1..100 -> $"{i % 2},{i % 2}" ])
            |> ignore

            let spread (call: string list) =
                (json ("sensitivity" :: call @ words "--resample --samples 400")).["samples"].["value"]

            let model (cost: string) = [
                scratch.Write("m.ecrm", $"horizon 1\nstate s in 0..0\naction a {{ cost {cost} }}")
            ]

            expectWithin
                0.008
                (20.0
                 * number "standard_error" (spread (model "sum(column(\"d.csv\", \"a\")) / 100")))
                0.05
                "the deviation of a mean"

            Expect.equal
                (number
                    "standard_error"
                    (spread (model "sum(column(\"d.csv\", \"a\")) - sum(column(\"d.csv\", \"b\"))")))
                0.0
                "rows stay whole"

            let steps =
                scratch.Write("l.csv", "state,action,next,cost,count\na,x,a,0,5000\na,x,a,1,5000")

            expectWithin
                0.0008
                (20.0 * number "standard_error" (spread (steps :: words "--log --horizon 1")))
                0.005
                "the deviation of a share"

            expectAtMost
                0.1
                (number
                    "standard_error"
                    (spread (
                        Repository.path "examples/inspections.csv"
                        :: words "--log --columns state=grade --start 1 --discount 0.95"
                    )))
                "the error over units"
        }

        test "a sweep follows a policy that covers only the states that it reaches" {
            let asked = [ "example:inventory"; "--policy"; "top_up" ]
            let row = (json ([ "sweep"; "--vary"; "mean_demand=6,8" ] @ asked)).["rows"].[0]
            Expect.floatClose Accuracy.medium (row["value"].GetValue<float>()) 237.9888 "as evaluate gives it"
        }

        test "a sweep follows a declared or a saved policy beside the optimum" {
            withModel (gamble "4.0") (fun call ->
                let path = (call "").[1]
                json [ "solve"; path; "--output"; path + ".json" ] |> ignore

                for policy in [ "bold"; path + ".json" ] do
                    let rows =
                        (json [ "sweep"; path; "--vary"; "x=3,8"; "--policy"; policy ]).["rows"].AsArray()

                    Expect.equal
                        [
                            for row in rows -> number "value" row, number "optimum" row, number "gap" row
                        ]
                        [ 3.0, 3.0, 0.0; 8.0, 5.0, 3.0 ]
                        policy)
        }

        test "the REPL, the report and the library have it (slow)" {
            use scratch = new Repository.Scratch()

            expectMentions
                [ "stays best for `descale`" ]
                (ecrmWithInput ":sensitivity --samples 10\n" [ "repl"; "example:boiler" ]).Out

            json [ "report"; "example:sick-sicker"; "--output"; scratch.Path "r.html" ]
            |> ignore

            expectMentions
                [ "One parameter at a time"; "Which declared policy is best" ]
                (File.ReadAllText(scratch.Path "r.html"))

            let found =
                ModelFile.Load(Repository.example "boiler").Sensitivity(SensitivityOptions(Samples = 40))

            Expect.equal
                found.Evpi.Value
                (number "evpi" (json (words "sensitivity example:boiler --samples 40")).["samples"])
                "the value of information"
        }
    ]
