module internal EcrmDsl.Tests.SimulateTests

open System.IO
open Expecto

let private simulate (name: string) (options: string) =
    json ([ "simulate"; Repository.example name ] @ words options)

[<Tests>]
let tests =
    testList "ecrm simulate" [
        for name in [ "forest"; "insurance"; "inventory"; "maintenance"; "newsvendor" ] do
            test $"the mean total of {name} agrees with the exact expected value" {
                let total = (simulate name "--episodes 20000").["total"]

                let margin =
                    total.["confidence_interval"].[1].GetValue<float>() - number "mean" total

                expectWithin
                    (2.0 * margin)
                    (number "mean" total)
                    (number "expected" (json [ "solve"; Repository.example name ]))
                    "four standard errors"

                expectAtMost margin (0.01 * abs (number "mean" total)) "the margin"
            }

        test "the threshold is carried: only the rough road is insured" {
            use scratch = new Repository.Scratch()
            simulate "insurance" $"""--trace {scratch.Path "t.csv"}""" |> ignore

            let rows =
                File.ReadAllLines(scratch.Path "t.csv")
                |> Array.map (fun line -> line.Split ',')

            let atDepot = [
                for before, row in Array.pairwise rows do
                    if row[2] = "place=depot" then
                        before[2], row[3], row[4]
            ]

            Expect.equal
                (Set atDepot)
                (Set [ "place=calm", "0", "wing_it"; "place=rough", "10", "insure" ])
                "road, threshold and action"
        }

        test "the step and the total have their own tails" {
            use scratch = new Repository.Scratch()

            let model =
                scratch.Write(
                    "m.ecrm",
                    "discount 0.9\nrisk alpha = 0.2, lambda = 1\nstate d in 0..2\nstart d = 0\nterminal when d == 2\naction a {\n x ~ {0: 0.9, 10: 0.1}\n cost x\n next d = d + 1\n}"
                )

            let answer = json [ "simulate"; model; "--episodes"; "200000" ]
            expectWithin 0.1 (number "cvar" answer["step"]) 5.0 "half of the worst fifth of steps cost 10"

            expectWithin
                0.1
                (number "cvar" answer["total"])
                9.5
                "the worst fifth of totals holds all of the mean of 1.9"

            Expect.equal
                (number "0.95" (answer["total"]["quantiles"]),
                 number "var" answer["total"],
                 number "max" answer["total"])
                (10.0, 0.0, 19.0)
                "quantiles"
        }

        test "the tail of a reward is its low end" {
            let total = (simulate "newsvendor" "--episodes 200000").["total"]
            expectWithin 0.2 (number "cvar" total) 13.5 "the exact CVaR"

            Expect.equal
                (number "min" total, number "0.01" total["quantiles"], number "0.5" total["quantiles"])
                (1.0, 1.0, 21.0)
                "quantiles"
        }

        test "the result depends on the seed and not on the threads" {
            let run options =
                string (simulate "inventory" $"--episodes 500 {options}").["total"]

            Expect.equal (run "--threads 1") (run "--threads 5") "threads"
            Expect.notEqual (run "--seed 1") (run "--seed 2") "seeds"
        }

        test "a trace speaks the model's names, above a histogram" {
            (ecrm [ "simulate"; Repository.example "cliffwalk"; "--trace" ]).Out
            |> expectMentions [ "row=4, col=0"; "move(up)"; "row=4, col=4"; "█"; "7.461849" ]
        }

        test "episodes that end soon are not few, however long the horizon" {
            let answer =
                json [ "simulate"; Repository.example "newsvendor"; "--discount"; "0.99999" ]

            Expect.equal (number "episodes" answer) 10_000.0 "the episodes"
        }

        test "large amounts keep the digits in which they differ" {
            use scratch = new Repository.Scratch()

            let model =
                "discount 0.5\nstate s in 0..0\naction a { x ~ uniform(1..9); cost 1000000 + x }"

            expectMentions [ "1000001 to 1000009" ] (ecrm [ "simulate"; scratch.Write("m.ecrm", model) ]).Out
        }

        test "a trace is never written over another model" {
            use scratch = new Repository.Scratch()
            let other = scratch.Write("other.ecrm", "# mine")
            Expect.equal (ecrm [ "simulate"; "--trace"; other; Repository.example "forest" ]).Exit 2 "the exit code"
            Expect.equal (System.IO.File.ReadAllText other) "# mine" "the other model"
        }
    ]
