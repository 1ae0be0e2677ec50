module internal EcrmDsl.Tests.NotationTests

open System
open Expecto
open EcrmDsl
open EcrmDsl.Formats.Tables
open EcrmDsl.FSharp
open EcrmDsl.Learning
open EcrmDsl.Solving

let private once =
    "horizon 1\nstate mood in {calm, tense, wild}\nstart mood = tense\n"

let private costing (body: string) = $"{once}action go {{\n{body}\n}}"

let private known = [
    "a lookup by label", costing "cost [calm: 1, tense: 2.5][mood]", 2.5
    "lookups of lookups, by string and by integer", costing "cost [\"a\": [1: 5, 7: 6], \"b\": [7: 8]][\"b\"][7]", 8.0
    "membership",
    costing
        "cost int(mood in [calm, tense]) + 2 * int(mood not in {wild}) + 4 * int(7 in 2..5) + 8 * int(mood in [wild: 1]) + 16 * int(2 in [2.0])",
    19.0
    "rest", costing "x ~ {1: 0.25, 5: rest}; cost x", 4.0
    "a user's rest", "let rest = 0.5\n" + costing "x ~ {1: rest, 5: rest}; cost x", 3.0
    "a var that widens", costing "var total = 0\nfor i in 1..3 { total = total + i / 2 }\ncost total", 3.0
    "a var of labels", costing "var m = calm\nif mood == tense { m = wild }\ncost int(m == wild)", 1.0
    "a var carried between the turns of a loop with draws",
    costing "var a = 0\nvar b = 0\nfor _i in 1..3 { hit ~ bernoulli(0.5); b = b + a; a = int(hit) }\ncost b",
    1.0
    "a var read before and after it changes",
    costing "var a = 1\nlet before = a\nx ~ uniform(2..4)\nif x > 2 { a = x }\ncost 10 * before + a",
    10.0 + 8.0 / 3.0
    "a var of lists", costing "var seen = [0]\nx ~ uniform(1..2)\nif x == 2 { seen = [0.5, 1.5] }\ncost sum(seen)", 1.0
    "forty draws into a var merge",
    costing "var n = 0\nfor _i in 1..40 { hit ~ bernoulli(0.5); track hits int(hit); n = n + int(hit) }\ncost n",
    20.0
    "a grid's points are decimals",
    costing "cost len(0..0.3 by 0.1) + int((0..0.3 by 0.1)[3] == 0.3) + sum(10..0 by -5)",
    20.0
    "a value within rounding of a point is that point",
    "horizon 3\nstate w in 0..1 by 0.1\nstart w = 0\nfinal cost int(w == 0.3)\naction go { next w = w + 0.1 }",
    1.0
    "a drawn value is split",
    "horizon 1\nstate w[2] in 0..10 by 10\nstart w = 0\nfinal cost w[0] ^ 2 + w[1]\naction go { next w[0] ~ {2.5: 0.5, 10: 0.5}; next w[1] = 1 }",
    63.5
    "a grid is not checked after stop",
    "horizon 1\nstate w in 0..1 by 0.5\nstart w = 1\naction go { cost 2; stop; next w = w + 1 }",
    2.0
    "a shifted and scaled distribution", costing "x ~ 1 - (10 + poisson(3)) / 2; cost x", -5.5
    "released names keep their meaning",
    "param by = 2\nlet int(x) = 3 * x\nlet matrix = [by]\n"
    + costing "var ~ {1: 1}; track ~ {by: 1}; cost int(var) + track + matrix[0]",
    7.0
]

let private laws = [
    "beta_binomial(10, 0.5, 1.5)", 2.5, Dist.map float (Dist.betaBinomial 10 0.5 1.5), None
    "hypergeometric(20, 15, 8)", 6.0, Dist.map float (Dist.hypergeometric 20 15 8), None
    "normal(1, 2, 10)", 1.0, Dist.normalSlices 1.0 2.0 10, Some(1.0 + 2.0 * 1.7549833193)
    "lognormal(0, 0.5, 10)", exp 0.125, Dist.lognormal 0.0 0.5 10, Some(exp 0.125 * 2.172390804)
    "gamma(1, 3, 10)", 3.0, Dist.gamma 1.0 3.0 10, Some(3.0 + 3.0 * log 10.0)
    "exponential(3, 10)", 3.0, Dist.exponential 3.0 10, Some(3.0 + 3.0 * log 10.0)
    "weibull(1, 3, 10)", 3.0, Dist.weibull 1.0 3.0 10, Some(3.0 + 3.0 * log 10.0)
    "beta(2, 1, 10)", 2.0 / 3.0, Dist.beta 2.0 1.0 10, Some(20.0 / 3.0 * (1.0 - 0.9 ** 1.5))
    "triangular(0, 1, 2, 10)", 1.0, Dist.triangular 0.0 1.0 2.0 10, Some(2.0 - 2.0 / 3.0 * sqrt 0.2)
    "uniform(2, 4, 10)", 3.0, Dist.uniformSlices 2.0 4.0 10, Some 3.9
]

let private idioms = [
    "cost mood == calm ? 1 : 2", "if c then a else b"
    "var x = 0; x += 1; cost x", "x = x + ..."
    "let x = 0; x = 1; cost x", "var x"
    "mood = calm", "next mood"
    "if true { cost 1 } elif false { cost 2 }", "else if"
    "for i in range(3) { cost i }", "0..n - 1"
    "cost {calm: 1, tense: 2}[mood]", "square brackets"
    "cost mood == calm", "int(mood == calm)"
    "x ~ gamma(2, 3); cost x", "gamma(2, 3, 20)"
    "x ~ uniform(0.5..1.5); cost x", "by 0.5"
    "x ~ {1: rest, 2: rest}; cost x", "twice"
    "cost int(2.5 in 2..5)", "interval"
]

let private matrices = [
    "From;a;b\nx;0,5;\ny;;25%", [| "x"; "y" |], [| "a"; "b" |], [| [| 0.5; 0.0 |]; [| 0.0; 0.25 |] |]
    "\"a\" \n", null, null, null
    "\"a\",\"b\"\n\"x\",1,2", [| "x" |], [| "a"; "b" |], [| [| 1.0; 2.0 |] |]
    ",0,1\n0,0.5,0.5\n1,0,1", [| "0"; "1" |], [| "0"; "1" |], [| [| 0.5; 0.5 |]; [| 0.0; 1.0 |] |]
    "0.5,0.5\n,1", null, null, [| [| 0.5; 0.5 |]; [| 0.0; 1.0 |] |]
    "a,b\n1,2\n3,4", null, null, [| [| 1.0; 2.0 |]; [| 3.0; 4.0 |] |]
    "x,0.9,0.1\ny,0,1", [| "x"; "y" |], null, [| [| 0.9; 0.1 |]; [| 0.0; 1.0 |] |]
    "From,a,b\nx,1,oops\ny,1,2", null, null, null
]

let private platelets (command: string) (options: string) =
    [ command; Repository.example "platelets" ] @ words options

[<Tests>]
let tests =
    testList "the wider notation" [
        for name, text, value in known do
            test name {
                let model = modelOf text
                expectWithin 1e-9 (solve model).Value value "the value"

                let sampled =
                    Language.Pipeline.sampled (Language.Syntax.Source("m.ecrm", text)) [] (ModelSettings()) Work.Default

                let environment, random = sampled.NewEnvironment.Invoke(), Random 1

                let episode (_: int) =
                    environment.Reset random |> ignore

                    let costs = [
                        for _ in 1 .. model.Objective.Horizon.Steps.Value do
                            if environment.AvailableActions.Count > 0 then
                                snd (environment.Take(0, random).ToTuple())
                    ]

                    List.sum costs + environment.FinalCost

                expectWithin (0.06 * abs value) (List.averageBy episode [ 1..3000 ]) value "the sampler's mean"
            }

        for written, mean, typed, tail in laws do
            test $"{written} keeps its mean and its tail, also in F#" {
                let worth (amount: string) =
                    (solve (modelOf (costing $"cost {amount}"))).Value

                expectWithin 1e-11 (worth $"mean({written})") mean "the mean"
                Option.iter (fun tail -> expectWithin 1e-7 (worth $"cvar({written}, 0.1)") tail "the worst tenth") tail

                expectWithin
                    1e-11
                    (Dist.outcomes typed
                     |> Result.defaultValue []
                     |> List.sumBy (fun (x, p) -> x * p))
                    mean
                    "the mean in F#"
            }

        for body, hint in idioms do
            test $"`{body}` gets a hint" {
                expectMentions [ hint ] (string (refusal (fun () -> modelOf (costing body))))
            }

        for table, rows, columns, numbers in matrices do
            test $"the matrix {table.Replace('\n', '/')} is read as meant" {
                use scratch = new Repository.Scratch()

                let read () =
                    DataMatrix.Read(scratch.Write("m.csv", table), ModelSettings(), ResizeArray())

                if isNull numbers then
                    Expect.stringStarts (refusal read).Code "E51" "the code"
                else
                    let matrix = read ()

                    Expect.equal
                        (matrix.RowNames, matrix.ColumnNames, matrix.Rows)
                        (rows, columns, numbers)
                        "the matrix"
            }

        test "a column of words gives strings, and a stray word among numbers is refused" {
            use scratch = new Repository.Scratch()
            scratch.Write("dam.csv", "Season,Flow\nTense,1\nwet,n/a\ndry,3") |> ignore

            let model (amount: string) =
                scratch.Write("m.ecrm", costing $"cost {amount}")

            expectWithin
                0.0
                (number "value" (json [ "solve"; model "int(column(\"dam.csv\", \"Season\")[1] == \"wet\")" ]))
                1.0
                "the value"

            expectMentions [ "n/a" ] (ecrm [ "solve"; model "sum(column(\"dam.csv\", \"Flow\"))" ]).Error
        }

        test "every command shows what is tracked" {
            use scratch = new Repository.Scratch()
            let saved = scratch.Path "p.json"
            let wasted (answer: System.Text.Json.Nodes.JsonNode) = answer["tracked"]["wasted"]

            for answer in
                [
                    json (platelets "solve" $"--lambda 0 --output {saved}")
                    json (platelets "evaluate" $"--policy {saved}")
                    json (platelets "simulate" "--lambda 0 --episodes 5")
                    (json (platelets "compare" "--measures step")).["policies"].[0]
                ] do
                expectWithin 1e-7 (number "total" (wasted answer)) 15.87024899 "the total"
                expectWithin 1e-8 (number "per_step" (wasted answer)) 0.1587024899 "per step"

            expectMentions [ "wasted"; "15.87" ] (ecrm (platelets "sweep" "--vary lambda=0,0.3")).Out
        }

        for question in
            [
                "--horizon 5 --measure total --lambda 1"
                "--horizon average"
                "--measure nested"
                "--discount 1 --set leave=0.25"
            ] do
            test $"a tracked copy of the cost has its mean with {question}" {
                use scratch = new Repository.Scratch()

                let model =
                    scratch.Write(
                        "m.ecrm",
                        "param leave = 0.0\ndiscount 0.9\nrisk alpha = 0.3, lambda = 0.5\nstate n in 0..2\nstart n = 0\naction go(k in 0..1) { x ~ uniform(0..2 * k); let c = 3 * x + 2 * (1 - k) * n + 1; cost c; track copy c; next n = (n + 1) % 3; out ~ bernoulli(leave); if out { stop } }"
                    )

                let answer = json ([ "solve"; model ] @ words question)
                expectWithin 1e-7 (number "total" (answer["tracked"].["copy"])) (number "expected" answer) "the total"
            }

        test "an action hides a new function of its name" {
            let model =
                modelOf $"{once}action gamma(n in 1..2) {{ cost n }}\nlet usual = gamma(2)\npolicy p = usual"

            expectWithin
                0.0
                (Evaluation.Of(
                    Policies.DeclaredPolicy.Follow(model.Mdp, model.Policies["p"], Work.Default, Nullable 1),
                    model.Objective
                ))
                    .Value
                2.0
                "the value"
        }

        test "a grid that splits is named by check and beside every answer" {
            for command in [ "check"; "solve" ] do
                expectMentions [ "N301"; "wealth" ] (ecrm [ command; Repository.example "retirement" ]).Error
        }

        test "the REPL shows lookups and grids" {
            (ecrmWithInput "let fee = [\"a\": 1, \"b\": 2.5]\nfee\n0..1 by 0.25\n2 in [1, 2]" [ "repl" ]).Out
            |> expectMentions [ "[\"a\": 1, \"b\": 2.5]"; "0..1 by 0.25"; "true" ]
        }
    ]
