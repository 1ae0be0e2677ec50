module internal EcrmDsl.Tests.MeasureCommandTests

open System
open System.Text.Json.Nodes
open Expecto
open EcrmDsl

let private call (command: string) (name: string) (options: string) =
    [ command; Repository.example name ] @ words options

let private questions = [
    "betting", ""
    "betting", "--measure var"
    "betting", "--measure entropic --aversion 0.05"
    "three-months", "--measure total --alpha 0.2 --lambda 0.5"
    "three-months", "--measure evar --alpha 0.6"
    "secretary", "--set candidates=10 --measure total --alpha 0.8 --lambda 0.5"
    "treatment", "--measure total"
    "treatment", "--discount 1 --measure total --lambda 1"
    "pump", "--measure nested"
    "pump", "--measure entropic --aversion 0.005"
]

let private cell (answer: JsonNode) (policy: string) (part: string) (column: string) =
    answer["policies"].AsArray()
    |> Seq.find (fun row -> text "name" row = policy)
    |> fun row -> number column row[part]

[<Tests>]
let tests =
    testList "measures in the commands" [
        for name, options in questions do
            test $"{name} {options}: a saved policy achieves the value, and verify passes" {
                use scratch = new Repository.Scratch()

                for file in [ scratch.Path "p.json"; scratch.Path "p.csv" ] do
                    let solved = json (call "solve" name options @ [ "--output"; file ])
                    let again = json (call "evaluate" name options @ [ "--policy"; file ])

                    expectWithin
                        (number "error_bound" solved + number "error_bound" again)
                        (number "value" again)
                        (number "value" solved)
                        file

                    expectWithin 1e-5 (number "expected" again) (number "expected" solved) file

                json (call "verify" name options) |> ignore
            }

            test $"{name} {options}: the screen fits, and the best action of :why has the value" {
                let lines = (ecrm (call "solve" name options)).Out.TrimEnd().Split '\n'
                Expect.isLessThanOrEqual lines.Length 24 (String.Join('\n', lines))
                Expect.all lines (fun line -> line.Length <= 80) (String.Join('\n', lines))
                let pairs = words options |> List.chunkBySize 2

                let settings =
                    pairs
                    |> List.fold
                        (fun (settings: ModelSettings) pair ->
                            if pair[0] = "--set" then
                                settings.With("candidates", "10")
                            else
                                settings.Changed(pair[0].Substring 2, pair[1], false))
                        (ModelSettings())

                let solution =
                    solve (modelWith settings (IO.File.ReadAllText(Repository.example name)))

                let struct (start, _) = solution.Mdp.Start[0]
                let reasons = Explaining.Reasons.Of(solution, Models.Moment(start, 0), Work.Default)

                expectWithin
                    (reasons.Error + solution.ErrorBound)
                    (solution.Mdp.Shown reasons.Actions[0].Value)
                    solution.Value
                    "the best action"
            }

            if not (options.Contains "nested") then
                test $"{name} {options}: simulation agrees with the proven value" {
                    let runs = json (call "simulate" name $"{options} --episodes 40000")

                    expectWithin
                        (0.04 * abs (number "value" runs) + 0.05)
                        (number "sampled_value" runs)
                        (number "value" runs)
                        "the sampled value"
                }

        test "a budget reads as the cost so far, and an interval is shown as one" {
            (ecrm (call "solve" "pump" "--horizon 26 --discount 1 --measure total --lambda 1")).Out
            |> expectMentions [ "The total is judged only on"; "if the cost so far is above" ]

            (ecrm (call "solve" "treatment" "--measure total")).Out
            |> expectMentions [ "Risk-adjusted cost  16."; " to 16." ]
        }

        test "a tolerance narrows an interval, and a limit widens it with a notice" {
            Expect.isLessThan
                (number "error_bound" (json (call "solve" "treatment" "--measure total --tolerance 0.01")))
                0.01
                "the bound"

            let coarse =
                jsonExiting 3 (call "solve" "treatment" "--measure total --limit budgets=300")

            expectMentions [ "N421" ] (coarse["diagnostics"].ToJsonString())
            expectWithin (number "error_bound" coarse + 0.01) (number "value" coarse) 16.83525626 "the value"
        }

        test "budgets that are rounded without a discount are named, with what that can cost" {
            let total = "--measure total --horizon 12 --discount 1"
            Expect.isEmpty ((json (call "solve" "inventory" total)).["diagnostics"].AsArray()) "an exact answer"

            (ecrm (call "solve" "inventory" $"{total} --limit budgets=3000")).Error
            |> expectMentions [ "N424"; "budgets were rounded"; "the error bound covers" ]
        }

        test "budgets coarsen under any limit, also where their spacing rounds to a divisor of the amounts" {
            let total = "--measure total --horizon 12 --discount 1"
            let exact = number "value" (json (call "solve" "inventory" total))

            for limit in [ 300; 700; 1500; 3000; 5000; 7000; 10000 ] do
                let coarse =
                    jsonExiting 3 (call "solve" "inventory" $"{total} --limit budgets={limit}")

                expectWithin (number "error_bound" coarse) (number "value" coarse) exact $"the value within {limit}"
        }

        test "a number that the measure does not read gets a notice only from the source of the measure" {
            Expect.equal (ecrm (call "solve" "betting" "--measure var")).Error "" "the file's lambda"
            expectMentions [ "N403"; "lambda" ] (ecrm (call "solve" "betting" "--measure var --lambda 1")).Error
        }

        for command, options in
            [
                "solve", "--grid 5"
                "solve", "--tau 1"
                "solve", "--horizon average"
                "learn", ""
            ] do
            test $"{command} {options} is refused for the total" {
                expectMentions [ "E423"; "total" ] (ecrm (call command "treatment" $"--measure total {options}")).Error
            }

        test "compare has each measure's optimum on its diagonal" {
            let answer = json (call "compare" "betting" "--measures step,total,nested,var")

            for policy, column, value in
                [
                    "neutral", "mean", 58.38135345
                    "step", "step", 61.92138332
                    "total", "total", 91.33758371
                    "nested", "nested", 95.0
                    "var", "var", 79.0
                ] do
                expectWithin 1e-6 (cell answer policy "values" column) value policy

                for other in [ "neutral"; "step"; "total"; "nested"; "var" ] do
                    expectAtMost
                        (value - 1e-6)
                        (cell answer other "values" column + cell answer other "error_bounds" column)
                        $"{other} on {column}"
        }

        test "compare takes declared policies, and says what it leaves out" {
            let ran = ecrm (call "compare" "inventory" "--limit effort=1000")
            expectMentions [ "top_up"; "237.99"; "Against neutral, the step policy gains" ] ran.Out
            expectMentions [ "N422"; "`total` is left out" ] ran.Error
        }

        test "a sweep varies the measure" {
            (ecrm (call "sweep" "betting" "--vary measure=step,total,var")).Out
            |> expectMentions [ "61.92"; "91.33"; "79" ]
        }

        test "the REPL takes a measure, and answers for other states" {
            let ran =
                ecrmWithInput
                    ":load example:betting\n:value money=100, time=9\nrisk measure = var\n:solve\n:set measure=nested\n:why money=5\n:compare"
                    [ "repl" ]

            Expect.equal ran.Exit 0 ran.Error
            expectMentions [ "at time 9: 0"; "79"; "with all that follows it"; "Against neutral" ] ran.Out
        }

        test "the stored policies with a budget still open" {
            for file in [ "policy-v2-budget.json"; "policy-v2-budget.csv" ] do
                let answer =
                    json (
                        call "evaluate" "three-months" "--measure total --alpha 0.2 --lambda 0.5"
                        @ [ "--policy"; Repository.fixture file ]
                    )

                expectWithin 1e-8 (number "value" answer) 0.734375 file
        }

        test "a discounted var policy does not burn its surplus" {
            use scratch = new Repository.Scratch()

            let dam =
                scratch.Write(
                    "dam.ecrm",
                    "discount 0.8\nstate level in 0..5\nstart level = 3\naction release(n in 0..min(level, 3)) {\n rain ~ binomial(4, 0.4)\n reward [0, 4, 7, 9][n]\n cost 15 * max(level - n + rain - 5, 0)\n next level = min(level - n + rain, 5)\n}"
                )

            let best = number "value" (json [ "solve"; dam ])
            let sure = json ([ "solve"; dam ] @ words "--measure var --alpha 0.1")
            expectWithin (0.02 * best) (number "expected" sure) best "the mean"
        }

        test "a report on the total has the table and the distributions" {
            require "chromium" |> ignore
            use scratch = new Repository.Scratch()

            json (call "report" "betting" "" @ [ "--output"; scratch.Path "r.html" ])
            |> ignore

            inBrowser scratch (scratch.Path "r.html") ""
            |> expectMentions [ "charts: heatmap,scatter,bar,scatter,scatter;"; "91.338 *" ]
        }

        test "a controller follows the budget, and insists on hearing each amount" {
            let file =
                ModelFile.Parse
                    "horizon 2\nrisk measure = var, alpha = 0.3\nstate here in bool\nstart here = true\naction safe when time == 1 { cost 5 }\naction toss { heads ~ bernoulli(0.5); cost if heads then 0 else 10 }"

            let solution = file.Process.Solve file.Objective
            expectWithin 1e-9 solution.Value 10.0 "the value"
            let controller = solution.NewController()
            controller.Act "here=true" |> ignore
            Expect.equal (refusal (fun () -> controller.Act "here=true")).Code "E416" "without the amount"
            controller.Observe 10.0
            Expect.equal controller.Threshold (Nullable 0.0) "the budget that is left"
            Expect.equal (controller.Act "here=true") "toss" "the only chance to keep it"
            expectWithin 1e-9 (file.Process.Compare(file.Objective).Policies[0].Values["mean"]) 10.0 "the mean"
        }
    ]
