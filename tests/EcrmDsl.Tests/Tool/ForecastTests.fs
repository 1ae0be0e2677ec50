/// Forecasts, against laws that are known in closed form.
module internal EcrmDsl.Tests.ForecastTests

open System.IO
open System.Text.Json.Nodes
open Expecto
open EcrmDsl

let private machine =
    "discount 0.9
state down in bool
start down = false
action run { cost int(down); turns ~ bernoulli(if down then 0.3 else 0.2); next down = down != turns }
action idle { cost 100 }
policy always = run
policy never = idle
"

/// Ten of the forty never fail.
let private fleet =
    "fleet unit in 1..40\n"
    + machine.Replace("else 0.2", "else if unit > 10 then 0.2 else 0")

let private downAt (time: int) = 0.4 * (1.0 - 0.5 ** float time)

let private forecast (model: string) (options: string list) =
    use scratch = new Repository.Scratch()
    json ([ "forecast"; scratch.Write("m.ecrm", model) ] @ options)

let private steps (answer: JsonNode) = List.ofSeq (answer["steps"].AsArray())

let private share (value: string) (law: JsonNode) =
    match law["shares"][value] with
    | null -> 0.0
    | found -> found.GetValue<float>()

let private expectCourse (allowed: float) (read: JsonNode -> float) (expected: int -> float) (answer: JsonNode) =
    Expect.isGreaterThan (steps answer).Length 2 "the times"

    for time, law in List.indexed (steps answer) do
        expectWithin allowed (read law) (expected time) $"at time {time}"

[<Tests>]
let tests =
    testList "ecrm forecast" [
        for options in
            [
                ""
                "--horizon average"
                "--alpha 0.2 --lambda 0.5"
                "--alpha 0.2 --lambda 0.5 --measure nested"
                "--policy always"
            ] do
            test $"a machine's course and its long run, with `{options}`" {
                let answer = forecast machine (words options)
                expectCourse 1e-12 (number "mean") downAt answer
                expectWithin 1e-8 (share "true" answer["long_run"]) 0.4 "the long run"
            }

        for options in [ ""; "--alpha 0.2 --lambda 0.5 --measure total" ] do
            test $"a finite horizon has a last time and no long run, with `{options}`" {
                let answer = forecast machine (words $"--horizon 4 {options}")
                expectCourse 1e-12 (share "true") downAt answer
                Expect.equal (steps answer).Length 5 "the times 0 to 4"
                Expect.isNull answer["long_run"] "the long run"
            }

        test "a hidden variable has a law too" {
            let answer = forecast (machine.Replace("state down", "hidden state down")) []
            expectCourse 1e-12 (number "mean") downAt answer
            expectWithin 1e-8 (number "mean" answer["long_run"]) 0.4 "the long run"
        }

        test "a given policy is the one that is followed" {
            forecast machine [ "--policy"; "never" ]
            |> expectCourse 0.0 (share "false") (fun _ -> 1.0)
        }

        test "a number has its mean and its quantiles" {
            let answer = forecast machine [ "--of"; "2 + 10 * int(down)" ]
            let expected time = 2.0 + 10.0 * downAt time
            expectCourse 1e-11 (number "mean") expected answer
            Expect.equal (answer["long_run"].["quantiles"].ToJsonString()) "[2,2,12]" "the quantiles"
        }

        test "rates are read at whole units of time" {
            let model =
                "horizon average\nstate down in bool\nstart down = false
                 action run { cost 1; at rate (if down then 0.3 else 0.2) { next down = not down } }"

            let answer = forecast model []
            let expected (time: int) = 0.4 * (1.0 - exp (-0.5 * float time))
            expectCourse 1e-9 (number "mean") expected answer
            expectWithin 1e-8 (number "mean" answer["long_run"]) 0.4 "the share of the time"
        }

        test "with rates, a coin's action holds until the next event" {
            let model =
                "discount 0.9\nstate up in bool\nstart up = true
                 action wear(fast in bool) { at rate (if not up then 0 else if fast then 10 else 0.1) { next up = false } }
                 policy coin = {wear(true): 0.5, wear(false): 0.5}"

            let expected (time: int) =
                (exp (-0.1 * float time) + exp (-10.0 * float time)) / 2.0

            forecast model (words "--policy coin --steps 3")
            |> expectCourse 1e-10 (number "mean") expected
        }

        for top in [ 100; 2000 ] do
            test $"two wells of {top} states, which a run would never cross, have their true shares" {
                let model =
                    $"discount 0.9\nstate x in 0..{top}\nstart x = 0
                     action go {{ let up = if x < {top / 2} then 0.3 else 0.5; d ~ {{1: up, -1: 0.8 - up, 0: rest}}; next x = clamp(x + d, 0, {top}) }}"

                // Detailed balance: the upper well mirrors the lower one, and is 5/3 as likely.
                let answer = forecast model [ "--of"; $"x > {top / 2}"; "--steps"; "1" ]
                expectWithin 1e-9 (number "mean" answer["long_run"]) 0.625 "the upper well"
            }

        test "a rule in a model that is too large is followed exactly over its own states" {
            let model =
                "discount 0.9\nstate x[12] in 0..99\nstart x = 0\naction go(n in 0..99) { for i in 0..11 { next x[i] = n } }\npolicy cycle(top in 1..9) = go((x[0] + 1) % top)"

            let answer = forecast model (words "--policy cycle(4) --of x[5]")
            Expect.isNull answer["episodes"] "no sample"
            expectWithin 1e-12 (number "mean" answer["long_run"]) 1.5 "the mean of 0 to 3"
        }

        test "a pile at a grid's edge is a warning, although it drains in the long run" {
            use scratch = new Repository.Scratch()

            let model =
                "discount 0.9\nstate w in 0..100 by 10\nstart w = 50\naction go { g ~ lognormal(0.1, 0.2, 10); next w = min(w * g, 100) }"

            expectMentions [ "W311"; "w=100"; "at time" ] (ecrm [ "forecast"; scratch.Write("m.ecrm", model) ]).Error
        }

        test "a cycle's long run is its share of the time" {
            let answer =
                forecast "discount 0.9\nstate day in 0..2\nstart day = 0\naction go { next day = (day + 1) % 3 }" []

            expectCourse 0.0 (number "mean") (fun time -> float (time % 3)) answer
            expectWithin 1e-8 (share "1" answer["long_run"]) (1.0 / 3.0) "one day in three"
        }

        test "runs that have stopped are counted apart" {
            let model =
                "discount 1\nstate x in 4..5\nstart x = 5\naction go { cost 1; ends ~ bernoulli(0.25); if ends { stop } }"

            let answer = forecast model []
            let stopped (time: int) = 1.0 - 0.75 ** float time
            expectCourse 1e-12 (share "ended") stopped answer
            expectCourse 1e-12 (number "mean") (fun _ -> 5.0) answer
            Expect.equal (answer["long_run"].ToJsonString()) """{"shares":{"ended":1}}""" "all end"
        }

        test "the long run has nothing of states that are left, however slowly" {
            let model =
                "discount 0.9\nstate s in {here, left, right}\nstart s = here
                 action go { if s == here { next s ~ {left: 1e-9, right: 3e-9, here: rest} } }"

            let longRun = (forecast model [])["long_run"]
            Expect.equal (share "here" longRun) 0.0 "the start"
            expectWithin 1e-7 (share "left" longRun) 0.25 "one way out"
        }

        test "a terminal state keeps its share, also with a final amount" {
            let model =
                "discount 1\nstate cash in 0..4\nstart cash = 1\nterminal when cash == 0 or cash == 4\nfinal reward cash
                 action bet { wins ~ bernoulli(0.5); next cash = if wins then cash + 1 else cash - 1 }"

            let answer = forecast model []
            expectCourse 1e-12 (number "mean") (fun _ -> 1.0) answer
            expectWithin 1e-8 (share "4" answer["long_run"]) 0.25 "the gambler's chance"
        }

        test "a sample says so, and lies within its margin" {
            let answer = forecast machine (words "--policy always --episodes 20000 --steps 5")
            Expect.equal (number "episodes" answer) 20000.0 "the episodes"
            expectCourse (2.0 * number "margin" answer) (number "mean") downAt answer
        }

        test "a model whose transitions could never be listed has its exact laws" {
            let model =
                "discount 0.5\nstate down[16] in bool\nstart down = [false for i in 0..15]
                 action run { cost sum(int(one) for one in down); for i in 0..15 { turns ~ bernoulli(if down[i] then 0.3 else 0.2); next down[i] = down[i] != turns } }"

            let answer =
                forecast model [ "--of"; "sum(int(one) for one in down)"; "--steps"; "4" ]

            let expected time = 16.0 * downAt time
            expectCourse 1e-10 (number "mean") expected answer
            expectWithin 1e-9 (share "0" answer["long_run"]) (0.6 ** 16.0) "none is down"
        }

        test "a long chain's long run is that of its balance equations" {
            let model =
                "discount 0.5\nstate x in 0..2999\nstart x ~ uniform(0..2999)
                 action go { resets ~ bernoulli(0.25); next x = if resets then 0 else min(x + 1, 2999) }"

            let answer = forecast model (words "--steps 1 --limit states=4999999")
            expectWithin 1e-9 (share "3" answer["long_run"]) (0.25 * 0.75 ** 3.0) "three steps after a reset"
        }

        for options in [ ""; "--policy always"; "--horizon average"; "--alpha 0.2 --lambda 0.5" ] do
            test $"a fleet's shares are over its units, with `{options}`" {
                let answer = forecast fleet (words $"--steps 4 {options}")
                let expected time = 0.75 * downAt time
                expectCourse (2.0 * number "margin" answer) (share "true") expected answer

                Expect.isLessThan
                    (number "margin" answer)
                    (0.3 / sqrt (number "episodes" answer))
                    "40 units vary less than one"
            }

        test "a fleet's unit keeps its terminal state, and an expression reads its row and the time" {
            let model =
                "fleet pace in 1..2\nhorizon 4\nstate x in 0..2\nstart x = 0\nterminal when x == 2\nfinal cost x\naction go { next x = x + pace }"

            let expected time =
                (float (min time 2) + float (2 * min (2 * time) 2)) / 2.0 + float time

            forecast model [ "--of"; "pace * x + time" ]
            |> expectCourse 1e-12 (number "mean") expected
        }

        test "probability at the edge of a grid is a warning" {
            use scratch = new Repository.Scratch()

            let model (top: int) =
                $"horizon 6\nstate w in 0..{top} by 1\nstart w = 1\naction save {{ reward w; next w = min({top}, 1.5 * w) }}"

            expectMentions [ "W311"; "w=5" ] (ecrm [ "forecast"; scratch.Write("a.ecrm", model 5) ]).Error
            Expect.isFalse ((ecrm [ "forecast"; scratch.Write("b.ecrm", model 99) ]).Error.Contains "W311") "with room"
        }

        test "the table has a row for each time and value" {
            use scratch = new Repository.Scratch()

            forecast machine [ "--horizon"; "1"; "--output"; scratch.Path "f.csv" ]
            |> ignore

            let expected = [| "time,value,share"; "0,false,1"; "1,false,0.8"; "1,true,0.2" |]
            Expect.equal (File.ReadAllLines(scratch.Path "f.csv")) expected "the rows"
        }

        test "a wrong name and too many steps are refused" {
            use scratch = new Repository.Scratch()
            let path = scratch.Write("m.ecrm", machine)
            expectRefused [ "forecast"; path; "--of"; "dwon" ] [ "`dwon`"; "down" ]
            expectRefused [ "forecast"; path; "--horizon"; "3"; "--steps"; "4" ] [ "from 0 to 3 steps" ]
        }

        test "the libraries give the same laws" {
            let fromFile =
                ModelFile.Parse(machine).Forecast("down", "always", SimulationOptions(Steps = 3))

            expectWithin 1e-12 fromFile.Steps[3].Mean.Value (downAt 3) "from a file"

            let hidden =
                PomdpFile.Parse(machine.Replace("state down", "hidden state down")).Forecast "down"

            expectWithin 1e-8 hidden.LongRun.Shares["true"] 0.4 "with a hidden state"

            let units = FleetFile.Parse(fleet).Forecast("down", "never")
            Expect.equal units.Steps[3].Shares["false"] 1.0 "in a fleet"

            match
                FSharp.Modelling.Model.parse machine
                |> FSharp.Modelling.Model.forecast (FSharp.Modelling.Query.steps 5) "down" None 2
            with
            | Ok found -> expectWithin 1e-12 found.Steps[2].Mean.Value (downAt 2) "from a query"
            | Error faults -> failtest $"{faults}"
        }
    ]
