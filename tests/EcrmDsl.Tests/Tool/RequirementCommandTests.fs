/// The commands on models with requirements. The values of the examples come from linear programs over occupancies.
module internal EcrmDsl.Tests.RequirementCommandTests

open System.IO
open System.Text.Json.Nodes
open System.Text.RegularExpressions
open Expecto

let private call (command: string) (model: string) (options: string) (required: string list) =
    [ command; Repository.example model ]
    @ words options
    @ List.collect (fun one -> [ "--require"; one ]) required

let private met (answer: JsonNode) = [ for one in answer["requirements"].AsArray() -> one["met"].GetValue<bool>() ]

/// What a call prints, with its lines joined, so that a sentence can be found wherever it breaks.
let private prose (arguments: string list) =
    let ran = ecrm arguments
    Expect.equal ran.Exit 0 ran.Error
    Regex.Replace(ran.Out, @"\s+", " ")

let private coin =
    "horizon 1\nstate s in 0..0\naction cheap { cost 1; track harm 1 }\naction clean { cost 5 }\nrequire harm <= 0.25\npolicy dirty = cheap\npolicy tidy = clean\n"

let private withCoin (run: string -> unit) =
    use scratch = new Repository.Scratch()
    run (scratch.Write("coin.ecrm", coin))

let private shortRun = "--horizon 4 --discount 1 --start 3"
let private stocked = [ "chance(stock == 0) <= 0.2" ]
let private punctual = [ "chance(total > 33) <= 0.05"; "chance(leg == 2) <= 0.9" ]

/// One for each kind of memory that a policy with coins can have.
let private memories = [
    "nothing", "ward", "", []
    "the time", "drawdown", "", []
    "thresholds", "spares", "--alpha 0.1 --lambda 0.5", []
    "thresholds of rewards", "ward", "--alpha 0.2 --lambda 0.3", []
    "a budget", "courier", "--measure total --alpha 0.1 --lambda 1", []
    "milestones", "spares", shortRun, stocked
    "milestones among rewards", "drawdown", "--horizon 6 --start 20", [ "chance(wealth == 14) <= 0.1" ]
    "milestones with thresholds", "spares", shortRun + " --alpha 0.2 --lambda 0.5", stocked
    "milestones in a budget", "courier", "", punctual
]

let private solving =
    testList "solve" [
        test "the JSON has the sides, the price, and both other optima" {
            withCoin (fun model ->
                let answer = json [ "solve"; model ]
                let first = answer["requirements"][0]
                Expect.equal (text "text" first, met answer) ("harm <= 0.25", [ true ]) "the requirement"

                for node, field, value in
                    [
                        answer, "value", 4.0
                        answer, "unconstrained", 1.0
                        first, "left", 0.25
                        first, "right", 0.25
                        first, "price", 4.0
                        answer["deterministic"], "value", 5.0
                        answer["deterministic"], "loss", 1.0
                    ] do
                    expectWithin 1e-7 (number field node) value field)
        }

        test "without coins the bound covers the loss" {
            withCoin (fun model ->
                let answer = json [ "solve"; model; "--deterministic" ]
                expectWithin 1e-9 (number "value" answer) 5.0 "the value"
                expectWithin 1e-6 (number "error_bound" answer) 1.0 "the bound"
                Expect.isFalse (answer["tosses_coins"].GetValue<bool>()) "coins"
                let said = prose [ "solve"; model; "--deterministic" ]
                expectMentions [ "without a coin"; "With a coin, 4 can be reached" ] said
                Expect.isFalse (said.Contains "optimal") said
                expectRefused [ "solve"; model; "--deterministic"; "--require"; "harm >= 0.1" ] [ "E452" ])
        }

        test "the screen gives the price, the cost and the coin" {
            withCoin (fun model ->
                prose [ "solve"; model ]
                |> expectMentions [
                    "each unit of `harm` cost 4."
                    "the optimum is 1, so keeping it costs 3"
                    "clean [75%] or cheap [25%]"
                    "without a coin has 5, and loses 1"
                ]

                prose [
                    "solve"
                    model
                    "--require"
                    "none"
                    "--require"
                    "2 * harm >= 1"
                    "--require"
                    "2 * harm <= 1.5"
                ]
                |> expectMentions [ "`2 * harm >= 1` has no price"; "each unit of `harm` cost 4." ])
        }

        test "a coin is shown with what the policy remembers" {
            prose (call "solve" "spares" (shortRun + " --where stock=0..12") stocked)
            |> expectMentions [ "if `stock == 0` has not happened"; "if `stock == 0` has happened"; "%] or " ]

            prose (call "solve" "courier" "--measure total --alpha 0.1 --lambda 1" [])
            |> expectMentions [ "leg=3: lanes [58.3%] or ferry [41.7%] if the cost so far is at most 15" ]

            prose (call "solve" "courier" "--where leg=0..5" punctual)
            |> expectMentions [ "if `leg == 2` has happened and the cost so far is" ]
        }

        test "caution is measured against a policy that keeps the same promises" {
            let options = "--alpha 0.1 --lambda 0.5"

            let price =
                number "expected" (json (call "solve" "spares" options [])) - 135.8914982762

            prose (call "solve" "spares" options [])
            |> expectMentions [ $"same requirements, caution costs {price:F2} " ]
        }
    ]

let private files =
    testList "files" [
        for memory, model, options, required in memories do
            for ending in [ "json"; "csv"; "xlsx" ] do
                test $"a policy with coins that remembers {memory} comes back whole from .{ending}" {
                    use scratch = new Repository.Scratch()
                    let file = scratch.Path $"p.{ending}"
                    let solved = json (call "solve" model options required @ [ "--output"; file ])
                    let again = json (call "evaluate" model options required @ [ "--policy"; file ])
                    Expect.isTrue (solved["tosses_coins"].GetValue<bool>()) "coins"
                    expectWithin 1e-8 (number "value" again) (number "value" solved) "the value"
                    Expect.allEqual (met again) true "the requirements"

                    Expect.isEmpty
                        (Seq.append (solved["diagnostics"].AsArray()) (again["diagnostics"].AsArray()))
                        "notices"
                }

        for file, model, options, required, value in
            [
                "policy-v3.json", "spares", shortRun, stocked, 30.493589293
                "policy-v3.csv", "spares", shortRun, stocked, 30.493589293
                "policy-v3-budget.json", "courier", "", punctual, 29.8237647447
            ] do
            test $"the stored {file} still opens" {
                let answer =
                    json (call "evaluate" model options required @ [ "--policy"; Repository.fixture file ])

                expectWithin 1e-8 (number "value" answer) value "the value"
                Expect.allEqual (met answer) true "the requirements"
            }

        test "a table that lost a column of its memory is refused" {
            use scratch = new Repository.Scratch()

            let table =
                File.ReadAllText(Repository.fixture "policy-v3.csv").Replace("memory.max", "note")

            expectRefused
                (call "evaluate" "spares" shortRun stocked
                 @ [ "--policy"; scratch.Write("p.csv", table) ])
                [ "memory.max" ]
        }
    ]

let private judging =
    testList "other commands" [
        test "a policy that breaks a requirement has no gap, and is not called optimal" {
            withCoin (fun model ->
                let broken, kept =
                    json [ "evaluate"; model; "--policy"; "dirty" ], json [ "evaluate"; model; "--policy"; "tidy" ]

                Expect.equal (met broken, met kept) ([ false ], [ true ]) "met"
                Expect.isNull broken["gap"] "the gap"
                expectWithin 1e-7 (number "gap" kept) 1.0 "the gap"
                let said = prose [ "evaluate"; model; "--policy"; "dirty" ]
                expectMentions [ "breaks `harm <= 0.25` (1 against 0.25)" ] said
                Expect.isFalse (said.Contains "is optimal") said
                Expect.equal (met (json [ "simulate"; model; "--policy"; "dirty" ])) [ false ] "simulated")
        }

        test "a policy is evaluated even if no policy meets the requirements" {
            withCoin (fun model ->
                let answer =
                    json [ "evaluate"; model; "--policy"; "tidy"; "--require"; "total <= 2" ]

                Expect.equal (number "value" answer, met answer) (5.0, [ true; false ]) "the policy"
                Expect.isNull answer["optimum"] "the optimum"
                expectMentions [ "cannot be met" ] (answer["diagnostics"].ToJsonString()))
        }

        test "an estimate judges the requirements, and a simulation says that it does not" {
            let sampled (command: string) =
                ecrm (call command "spares" "--policy refill --limit states=3 --episodes 200" [])

            expectMentions [ "lost <= 0.02 * demanded"; "BROKEN" ] (sampled "evaluate").Out
            expectMentions [ "W450"; "lost <= 0.02 * demanded" ] (sampled "simulate").Error
        }

        test "a comparison's optima keep the requirements, and a policy that does not gets no star" {
            let compared = call "compare" "spares" "--measures step" []

            let rows = [
                for row in (json compared).["policies"].AsArray() -> text "name" row, met row
            ]

            Expect.equal rows [ "neutral", [ true ]; "step", [ true ]; "refill", [ false ] ] "the rows"
            let row = (ecrm compared).Out.Split '\n' |> Array.find _.StartsWith("  refill")
            Expect.isTrue (row.Contains "BROKEN" && not (row.Contains '*')) row
        }

        test "short rules keep the requirements if they can, and are marked if not" {
            let rules = (json (call "simplify" "ward" "" [])).["rules"].AsArray()
            Expect.allEqual (Seq.collect met rules) true "met"
            expectWithin 1e-5 (number "value" (Seq.last rules)) 1.05613 "the best threshold rule"

            withCoin (fun model ->
                let onlyByCoin = [ "simplify"; model; "--require"; "harm >= 0.1" ]
                Expect.isNull ((json onlyByCoin).["rules"].[0].["loss"]) "the loss"
                let said = prose onlyByCoin
                expectMentions [ "BREAKS `harm" ] said
                Expect.isFalse (said.Contains "loses") said)
        }

        for model in [ "spares"; "ward"; "drawdown"; "courier" ] do
            test $"verify proves the optimum of {model} by duality" {
                let checks = (json (call "verify" model "" [])).["checks"].AsArray()

                Expect.equal
                    [ for check in checks -> text "name" check ]
                    [ "requirements"; "certificate"; "optimality"; "duality" ]
                    "the checks"
            }

        test "verify fails the optimum of a looser limit" {
            let solved (limit: string) =
                let model = modelOf (coin.Replace("0.25", limit))

                EcrmDsl.Requirements.Constraints.Keep(model.Plan, EcrmDsl.SolveOptions(), EcrmDsl.Work.Default)

            let checks =
                EcrmDsl.Guarantees
                    .RequirementChecks((solved "0.5").Solution, (solved "0.25").Statuses, EcrmDsl.Work.Default)
                    .Run()

            Expect.equal
                [
                    for check in checks do
                        if not check.Passed then
                            check.Name
                ]
                [ "requirements"; "duality" ]
                "the failures"
        }

        test "the report states the price and draws the frontier" {
            use scratch = new Repository.Scratch()
            let page = scratch.Path "r.html"
            json (call "report" "spares" "" [] @ [ "--output"; page ]) |> ignore

            inBrowser scratch page ""
            |> expectMentions [
                "charts: scatter,scatter,scatter,bar,bar;"
                "cost 21.63"
                "order(units=5) [28.3%]"
                "BROKEN"
                "without requirements"
            ]
        }

        test "the report leaves out a frontier that would take long, and says so" {
            use scratch = new Repository.Scratch()
            let page = scratch.Path "r.html"

            json (
                call "report" "spares" shortRun [ "chance(total > 40) <= 0.5" ]
                @ [ "--output"; page ]
            )
            |> ignore

            expectMentions [ "The frontier is left out" ] (File.ReadAllText page)
        }
    ]

let private frontiers =
    testList "frontier" [
        test "the corners, the policies and a chosen point are printed and saved" {
            use scratch = new Repository.Scratch()

            let model, table, policy =
                scratch.Write("coin.ecrm", coin), scratch.Path "f.csv", scratch.Path "p.csv"

            let asked = [ "frontier"; model ] @ words "--require none --against harm --at 0.5"
            let answer = json (asked @ [ "--output"; table; "--save"; policy ])

            let place (node: JsonNode) =
                System.Math.Round(number "against" node, 7), System.Math.Round(number "value" node, 7)

            Expect.equal [ for point in answer["points"].AsArray() -> place point ] [ 0.0, 5.0; 1.0, 1.0 ] "the corners"
            Expect.equal (place answer["at"]) (0.5, 3.0) "the chosen point"
            expectWithin 1e-9 (number "ratio" (answer["policies"][1])) 0.25 "the ICER"
            expectWithin 1e-7 (number "value" (json [ "evaluate"; model; "--policy"; policy ])) 3.0 "the saved policy"

            expectMentions
                [ "against,value,policy,status,ratio,breaks"; "1,1,dirty,efficient,0.25," ]
                (File.ReadAllText table)

            expectMentions [ "│A"; "B is dirty"; "[50%]" ] (prose asked)
        }

        test "the requirements stay in force, and a policy that breaks them is marked" {
            withCoin (fun model ->
                let asked = [ "frontier"; model; "--against"; "harm" ]
                expectWithin 1e-7 (number "value" (Seq.last ((json asked).["points"].AsArray()))) 4.0 "the far end"
                expectMentions [ "dirty BREAKS `harm <= 0.25`" ] (prose asked))
        }

        test "a call that lacks a part, or asks for a level out of reach, says so" {
            for options, exit, said in
                [
                    "", 2, "--against orders"
                    "--against orders --save p.csv", 2, "--at"
                    "--against orders --tolerance 0", 2, "positive"
                    "--against ordres", 1, "orders"
                    "--against orders --at 1", 1, "cannot be met"
                ] do
                let ran = ecrm (call "frontier" "spares" options [])
                Expect.equal ran.Exit exit ran.Error
                expectMentions [ said ] ran.Error
        }

        test "the REPL takes the terms as a bare word" {
            let ran = ecrmWithInput ":frontier orders" [ "repl"; Repository.example "spares" ]
            Expect.equal ran.Exit 0 ran.Error
            expectMentions [ "Corner"; "135.891" ] ran.Out
        }
    ]

[<Tests>]
let tests =
    testList "commands with requirements" [ solving; files; judging; frontiers ]
