/// What a researcher needs to plot and vary the theorems.
module internal EcrmDsl.Tests.TheoremCommandTests

open System
open System.IO
open Expecto

/// The trace's columns by name; a blank is NaN.
let private trace (options: string) =
    use scratch = new Repository.Scratch()

    let ran =
        ecrm (
            words $"solve example:pump --grid 7 --tau 2 {options} --trace"
            @ [ scratch.Path "trace.csv" ]
        )

    let rows = File.ReadAllLines(scratch.Path "trace.csv") |> Array.map _.Split(',')

    let column (name: string) =
        [ for row in rows[1..] -> row[Array.IndexOf(rows[0], name)] ]
        |> List.map (fun cell -> if cell = "" then nan else float cell)

    column, ran

let private bounded = [ "q"; "first_log_policy"; "later_log_policy" ]

let private expectBounded (column: string -> float list) =
    for name in bounded do
        for error, bound in List.tail (List.zip (column $"{name}_error") (column $"{name}_bound")) do
            expectAtMost error (bound + 1e-7) name

    for rise, bound in List.tail (List.zip (column "rise") (column "rise_bound")) do
        expectAtMost rise (bound + 1e-7) "the rise"

[<Tests>]
let tests =
    testList "the theorems in the commands" [
        test "ecrm solve --trace has each error beside its bound, which shrinks at the theorem's rate" {
            let column, _ = trace "--beta 0.01 --iterations 60"
            expectBounded column
            let bounds = column "q_bound"

            // 1 − βτγ/κ₂, with κ₂ = γ.
            expectWithin 1e-12 (bounds[5] / bounds[4]) 0.98 "the rate"
            expectAtMost (List.last (column "q_error")) (1e-6 * (column "q_error").Head) "the error"
        }

        test "ecrm solve --noise leaves an error that Theorem 5 bounds" {
            let column, _ = trace "--iterations 40 --noise 0.5"
            expectBounded column
            expectWithin 1e-9 (List.last (column "rise_bound")) 20.0 "2δ/(1 − γ)"
            Expect.isGreaterThan (List.last (column "later_log_policy_error")) 0.05 "the noise shows"
            Expect.equal (ecrm (words "solve example:pump --tau 2 --noise 0.5")).Exit 2 "it needs a number of updates"
        }

        test "ecrm solve names a step outside the theorems, and runs it only on request" {
            expectRefused (words "solve example:pump --tau 2 --beta 0.04") [ "E422"; "--unproven" ]
            let column, ran = trace "--beta 0.03 --unproven --iterations 60"
            expectMentions [ "W423"; "at most 0.025" ] ran.Error
            Expect.all (column "q_bound" @ column "rise_bound") Double.IsNaN "no bound is claimed"

            // ω = 1 − 0.03/0.025 = −0.2, so near the optimum the error of log π shrinks to a fifth with each update.
            let errors = column "later_log_policy_error"
            expectWithin 0.01 (errors[11] / errors[10]) 0.2 "the rate"
        }

        test "ecrm sweep varies the steps, the iterations and the noise" {
            use scratch = new Repository.Scratch()

            let varied =
                "--vary beta=0.005,0.01 --vary kappa1=0.04,0.05 --vary kappa2=0.9 --vary iterations=2,3 --vary noise=0,0.1"

            let ran =
                ecrm (
                    words $"sweep example:pump --grid 7 --tau 2 {varied} --output"
                    @ [ scratch.Path "sweep.csv" ]
                )

            let rows = File.ReadAllLines(scratch.Path "sweep.csv") |> Array.map _.Split(',')
            Expect.equal rows.Length 17 ran.Error

            let alone =
                ecrm (
                    words
                        "solve example:pump --grid 7 --tau 2 --beta 0.01 --kappa1 0.05 --kappa2 0.9 --iterations 3 --noise 0.1 --json"
                )

            let value = float (Array.last rows).[Array.IndexOf(rows[0], "value")]

            let outside =
                ecrm (words "sweep example:pump --grid 7 --tau 2 --iterations 2 --kappa2 0.5 --vary kappa1=0.05,1")

            expectMentions [ "W422"; "kappa1 / kappa2 is 2" ] outside.Error
            expectWithin 1e-9 value (number "value" (Text.Json.Nodes.JsonNode.Parse alone.Out)) "the last point"
        }

        test "ecrm verify takes the paper's settings, and names those outside a theorem" {
            let checks (options: string) =
                (json (words $"verify example:forest --lambda 0.5 --tau 0.3 {options}")).["checks"]

            expectMentions
                [ "tau 0.3"; "beta 0.1,"; "9 updates" ]
                (text "setting" (checks "--beta 0.1 --iterations 9").[0])

            expectMentions [ "kappa1 / kappa2 is 2" ] (text "why_empty" (checks "--kappa1 1 --kappa2 0.5").[1])
            expectRefused (words "verify example:forest --horizon 3 --tau 0.3") [ "E423" ]
        }
    ]
