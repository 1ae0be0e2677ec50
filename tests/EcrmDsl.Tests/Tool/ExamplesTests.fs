/// Known values come from an independent solver; forest's 26.244 and car rental's 421.414 are published.
module internal EcrmDsl.Tests.ExamplesTests

open System.IO
open Expecto

let private known = [
    "forest", "", 26.244, "wait"
    "forest", "--alpha 0.1 --lambda 0.8", 5.2488, "wait"
    "forest", "--alpha 0.2 --lambda 0.5 --grid 3", 20.412, "wait"
    "forest", "--alpha 0.2 --lambda 0.5 --grid 4 --tau 0.1", 20.50220542, "wait"
    "newsvendor", "", 13.5, "buy(3)"
    "insurance", "", 7.695, "leave"
    "cliffwalk", "", 7.46184887, "move(up)"
    "cliffwalk", "--lambda 0.05", 7.36661856, "move(up)"
    "cliffwalk", "--thresholds 0,1,5", 7.46184887, "move(up)"
    "inventory", "", 281.23400586, "order(12)"
    "inventory", "--lambda 0", 591.87446253, "order(13)"
    "inventory", "--lambda 1", 143.80761174, "order(3)"
    "inventory", "--grid 10", 261.72189971, "order(9)"
    "inventory", "--set capacity=60 --set mean_demand=20", 1612.21683868, "order(23)"
    "maintenance", "", 51.70972008, "renew(-1)"
    "maintenance", "--set pumps=4", 78.18599498, "renew(-1)"
    "pump", "", 132.91633127, "run"
    "boiler", "", 57.97733151, "run"
    "sick-sicker", "", 2148530.95881826, "treat(false, false)"
    "reservoir", "", 25.72281772, "ration(1)"
    "reservoir", "--lambda 0", 8.35586442, "ration(0)"
    "battery", "", 98.66439434, "store(1)"
    "battery", "--lambda 0", 75.63378812, "store(0)"
    "treatment", "", 13.60250703, "mild"
    "treatment", "--lambda 0", 8.09727693, "strong"
    "three-months", "", 4.1875, "order(3)"
    "three-months", "--discount 0.9 --alpha 0.5 --lambda 0.2", 1.296125, "order(2)"
    "betting", "", 91.33758371, "bet(2)"
    "airline", "", 15194.11566956, "reject"
    "retirement", "", 60.45792848, "plan(40, 1)"
    "platelets", "", 1412.5269398, "order(4)"
    "job-search", "", 4754.19189564, ""
    // Hull's five-step tree, and Gymnasium's lake at 0.99, as public reimplementations give them.
    "put", "", 4.48845853, "hold"
    "frozenlake", "", 0.54202593, "move(left)"
    // The formula for an M/M/1 queue with room for four.
    "admission", "", 5.7677712, "gate(true)"
    "blackjack", "", -0.04655598, ""
    "salmon", "", 861.36924009, "leave(40)"
    "secretary", "", 0.37104278, "pass"
    "four-by-three", "", 0.70530822, "go(up)"
    "four-by-three", "--alpha 0.2 --lambda 0.5", 0.17264706, "go(up)"
    "gambler", "", 0.4, "stake(50)"
    "taxicab", "", 13.34453782, "work(1)"
    "taxicab", "--alpha 0.2 --lambda 0.5", 9.82123412, "work(1)"
    "inventory", "--horizon 12", 128.1939939, "order(12)"
    // NumPy programs that were written for each model.
    "storage", "", 163730.15219702, "move(0)"
    "seats", "", 80012.09052865, "open(4)"
    "trial", "", 38.56234325, "give(0)"
    "lead-time", "", 4.7285255, "order(6)"
    "works", "", 31.52568877, "renew(-1)"
    // Linear programs over occupancies.
    "spares", "", 135.89149828, "order(8)"
    "ward", "", 1.09133619, "gate(true)"
    "icu", "", 12.63211919, "gate(true)"
    "drawdown", "", 19.86206167, "plan(2, false)"
    "courier", "", 29.36363636, "lanes"
    "car-rental", "", 421.4140634, "move(0)"
    "car-rental", "--alpha 0.1 --lambda 0.5", 287.02371579, "move(0)"
]

/// SARSOP's values, and for screening a recursion over beliefs.
let private hidden = [
    "tiger", "", 19.3714
    "tiger", "--alpha 0.05 --lambda 0.1", 8.859645
    "bearing", "", 27.8147
    "bearing", "--alpha 0.1 --lambda 0.3", 51.5773
    "screening", "", 29.199815725
]

/// The linear programs of the fleets, by HiGHS.
let private fleets = [
    "bridges", "bound", 14747.405
    "parts", "value", 610.66977636
    "outreach", "bound", 39108.096
]

let private iterates = [
    "forest",
    "--alpha 0.2 --lambda 0.5 --grid 4 --tau 0.1 --beta 0.3 --kappa1 0.5 --kappa2 0.9 --iterations 1",
    15.19491313
    "forest",
    "--alpha 0.2 --lambda 0.5 --grid 4 --tau 0.1 --beta 0.03 --kappa1 0.5 --kappa2 0.9 --iterations 5",
    16.26543991
    "cliffwalk", "--grid 5 --tau 0.05 --beta 0.002 --kappa1 0.02 --kappa2 0.98 --iterations 3", 58.07450287
]

[<Tests>]
let tests =
    testList "examples" [
        for name, options, value, action in known do
            test $"{name} {options} is worth {value}" {
                let answer = json ([ "solve"; Repository.example name ] @ words options)
                expectWithin (number "error_bound" answer + 1e-7) (number "value" answer) value "the value"
                expectAtMost (number "error_bound" answer) (number "tolerance" answer) "the bound"
                Expect.equal (string answer["first_action"]) action "the first action"

                for diagnostic in answer["diagnostics"].AsArray() do
                    Expect.contains [ "N301"; "N302" ] (string diagnostic["code"]) "an example draws no warning"
            }

        for name, field, value in fleets do
            test $"the fleet {name} has the {field} {value}" {
                let answer = json [ "solve"; Repository.example name ]
                expectWithin ((if field = "bound" then 1e-3 else 1e-7) * value) (number field answer) value field
                Expect.isEmpty (answer["diagnostics"].AsArray()) "an example draws no warning"
            }

        for name, options, value in hidden do
            test $"{name} {options} with its hidden state has the value {value}" {
                let answer = json ([ "solve"; Repository.example name ] @ words options)
                expectWithin (1e-5 * value + number "error_bound" answer) (number "value" answer) value "the value"
                expectAtMost (number "error_bound" answer) (1e-3 * value) "the gap"
                Expect.isEmpty (answer["diagnostics"].AsArray()) "an example draws no warning"
            }

        for name, options, value in iterates do
            test $"{name} {options} stops short at {value}" {
                let answer = jsonExiting 3 ([ "solve"; Repository.example name ] @ words options)
                expectWithin 1e-7 (number "value" answer) value "the iterate's value"
                Expect.isFalse (answer["converged"].GetValue<bool>()) "converged"
            }

        for file in Directory.GetFiles(Repository.path "examples", "*.ecrm") do
            test $"{Path.GetFileName file} has a known value, and its answer fits one screen" {
                let name = Path.GetFileNameWithoutExtension file

                let plain = [
                    for tested, options, _, _ in known do
                        if options = "" then
                            tested
                ]

                Expect.contains (plain @ [ for tested, _, _ in fleets @ hidden -> tested ]) name "a known value"
                let lines = (ecrm [ "solve"; file ]).Out.TrimEnd().Split '\n'
                Expect.isLessThanOrEqual lines.Length 24 "lines"
                Expect.all lines (fun line -> line.Length <= 80) "no line is wider than 80"
            }

        test "the tool carries every example" {
            let listed = (ecrm [ "examples" ]).Out

            for file in
                [ "examples"; "examples/large" ]
                |> Seq.collect (fun folder -> Directory.GetFiles(Repository.path folder, "*.ecrm")) do
                Expect.stringContains listed $"example:{Path.GetFileNameWithoutExtension file} " "the list"

            expectWithin 1e-6 (number "value" (json [ "solve"; "example:forest" ])) 26.244 "the value"
        }

        test "an example that does not exist is refused with those that do" {
            let ran = ecrm [ "solve"; "example:nope" ]
            Expect.equal ran.Exit 1 "the exit code"
            expectMentions [ "example:nope"; "inventory" ] ran.Error
        }

        test "copying the examples replaces no file" {
            use scratch = new Repository.Scratch()
            let edited = scratch.Write("forest.ecrm", "# mine")
            expectMentions [ "Kept" ] (ecrm [ "examples"; scratch.Folder ]).Out
            Expect.equal (File.ReadAllText edited) "# mine" "the user's file"

            Expect.equal
                (File.ReadAllText(scratch.Path "battery.ecrm"))
                (File.ReadAllText(Repository.example "battery"))
                "a copy"
        }
    ]
