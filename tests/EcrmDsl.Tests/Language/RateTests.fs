/// Models in continuous time, against closed forms and against simulation in true time.
module internal EcrmDsl.Tests.RateTests

open Expecto
open EcrmDsl

let private queue =
    """
param arrive = 2.0
param serve = 3.0
param room = 5
param servers = 1
horizon average
state n in 0..room
start n = 0
action run {
  cost n
  at rate arrive { track came 1; if n < room { next n = n + 1 } else { track lost 1 } }
  for server in 1..servers { if n >= server { at rate serve { next n = n - 1 } } }
}
"""

/// Slow service is cheap and fast service is dear, so a limit on the queue needs a coin between two very different rates.
let private speeds =
    """
horizon average
state busy in bool
start busy = true
action rest when not busy { at rate 1 { next busy = true } }
action slow when busy { track waiting 1; at rate 0.5 { next busy = false } }
action fast when busy { track waiting 1; cost 4; at rate 10 { next busy = false; cost 1 } }
policy either = if busy then {slow: 0.5, fast: 0.5} else {rest: 1}
"""

let private ask (text: string) (file: string) (line: string list) =
    use scratch = new Repository.Scratch()
    json (line.Head :: scratch.Write(file, text) :: line.Tail)

let private on (text: string) (line: string) = ask text "m.ecrm" (words line)

let private failure (text: string) (line: string) =
    use scratch = new Repository.Scratch()

    let ran =
        ecrm ((words line).Head :: scratch.Write("m.ecrm", text) :: (words line).Tail)

    Expect.notEqual ran.Exit 0 ran.Out
    ran.Error

let private expectSampled (value: float) (simulated: System.Text.Json.Nodes.JsonNode) =
    let total = simulated["total"]

    let margin =
        total.["confidence_interval"].[1].GetValue<float>() - number "mean" total

    expectWithin (2.0 * margin + 1e-3 * abs value) (number "mean" total) value "the simulated mean"

[<Tests>]
let tests =
    testList "rates" [
        test "the queue M/M/1/K has its closed form" {
            let weights = [ for n in 0..5 -> pown (2.0 / 3.0) n ]
            let found = on queue "solve"

            expectWithin
                1e-9
                (number "value" found)
                ((weights |> List.mapi (fun n w -> float n * w) |> List.sum) / List.sum weights)
                "the mean length"

            expectWithin
                1e-9
                (number "total" found.["tracked"].["lost"])
                (2.0 * weights[5] / List.sum weights)
                "the lost arrivals"
        }

        test "as many servers as places lose what Erlang's formula says" {
            let erlang =
                List.fold (fun loss servers -> 4.0 * loss / (float servers + 4.0 * loss)) 1.0 [ 1..6 ]

            let found =
                on queue "solve --set room=6 --set servers=6 --set arrive=12 --require lost/came<=1"

            expectWithin 1e-9 (number "left" found.["requirements"].[0]) erlang "the share that is lost"
        }

        test "a discount is that of one unit of time, also for a final amount" {
            let text =
                "discount 0.8\nstate up in bool\nstart up = true\nterminal when not up\nfinal cost 7\nfinal track ends 1\naction run { cost 2; track hours 1; at rate 0.3 { next up = false; cost 5 } }"

            let interest = -log 0.8
            let found, exact = on text "solve", (2.0 + 0.3 * (5.0 + 7.0)) / (0.3 + interest)
            expectWithin 1e-8 (number "value" found) exact "the value"
            expectWithin 1e-8 (number "total" found.["tracked"].["ends"]) (0.3 / (0.3 + interest)) "the discounted end"
            expectWithin 1e-8 (number "per_step" found.["tracked"].["hours"]) 1.0 "an amount that runs with the time"
            expectSampled exact (on text "simulate")

            expectWithin
                1e-8
                (number "left" (on text "solve --discount 1 --require steps<=9").["requirements"].[0])
                (1.0 / 0.3)
                "`steps` is the time"
        }

        test "a coin is tossed once for each event" {
            // A cycle waits 1, then 2 or 0.1, and only the fast half of the cycles pays: 0.4 for its time, and 1.
            expectWithin
                1e-9
                (number "value" (on speeds "evaluate --policy either"))
                (0.5 * 1.4 / (1.0 + 0.5 * 2.1))
                "the declared coin"

            expectSampled
                (number "value" (on speeds "evaluate --policy either --horizon infinite --discount 0.7"))
                (on speeds "simulate --policy either --horizon infinite --discount 0.7")
        }

        for question in
            [
                "--require waiting<=0.4"
                "--require waiting/steps<=0.5 --horizon infinite --discount 0.7"
            ] do
            test $"the optimum's coin keeps its promise in true time: {question}" {
                let found = on speeds ("solve " + question)
                Expect.isTrue (found["tosses_coins"].GetValue<bool>()) "it needs a coin"
                let promise = found.["requirements"].[0]
                expectWithin 1e-7 (number "left" promise) (number "right" promise) "the limit binds"
                expectSampled (number "value" found) (on speeds ("simulate --episodes 3000 " + question))
            }

        for question in [ ""; "--horizon infinite --discount 0.9" ] do
            test $"a switch that is a million times faster than the rest averages out {question}" {
                let text (rate: string) (flips: string) =
                    $"horizon average\nstate n in 0..30\nstate open in bool\nstart n = 0, open = true\naction run(effort in 1..2) {{\ncost n + 3 * effort\nif n < 30 {{ at rate 1 {{ next n = n + 1 }} }}\nif n > 0 {{ at rate {rate} {{ next n = n - 1 }} }}\n{flips}\n}}"

                let stiff =
                    on
                        (text "if open then 1.5 * effort else 0" "at rate 1e6 { next open = not open }")
                        ("solve " + question)

                let limit =
                    on
                        ((text "0.75 * effort" "").Replace("n + 3 * effort", "n + 1.5 * effort + 1.5"))
                        ("solve " + question)

                expectWithin (1e-4 * number "value" limit) (number "value" stiff) (number "value" limit) "the value"
                Expect.isLessThan (number "error_bound" stiff) (1e-6 * number "value" stiff) "the bound"
            }

        test "one exploration answers for other discounts, in a sweep and in the REPL" {
            let alone = number "value" (on queue "solve --horizon infinite --discount 0.6")

            expectWithin
                1e-7
                (number
                    "value"
                    (on queue "sweep --horizon infinite --discount 0.5 --vary discount=0.9,0.6").["rows"].[1])
                alone
                "the sweep"

            use scratch = new Repository.Scratch()

            let typed =
                ":set horizon=infinite\n:set discount=0.9\n:solve\n:set discount=0.6\n:solve\n:why n=1\n"

            expectMentions
                [ alone.ToString "F4"; "next event" ]
                (ecrmWithInput typed [ "repl"; scratch.Write("m.ecrm", queue) ]).Out
        }

        test "the library takes the same question anew, and refuses another" {
            let file = ModelFile.Load(Repository.example "icu")

            expectWithin
                1e-6
                (file.Process.Solve(Objective(1.0, Horizon = Horizon.Average)).Value)
                12.632119190592169
                "the value"

            expectMentions [ "another discount" ] (refusal (fun () -> file.Process.Solve(Objective 0.9))).Message
        }

        test "a solution's objective is the caller's, and means the same on a model with steps" {
            let file =
                ModelFile.Load(Repository.example "icu", ModelSettings(Horizon = Horizon.Infinite, Discount = 0.9))

            let asked = (file.Process.Solve file.Objective).Objective
            Expect.equal asked file.Objective "the objective"
            use scratch = new Repository.Scratch()

            let steps =
                ModelFile.Load(scratch.Write("m.ecrm", "discount 0.5\nstate s in 0..0\naction a { cost 1 }"))

            expectWithin 1e-7 (steps.Process.Solve asked).Value 10.0 "1 / (1 − 0.9)"
        }

        test "an export has the same optimum" {
            use scratch = new Repository.Scratch()

            let queue =
                "discount 0.9\nstate busy in bool\nstart busy = true
                 action rest when not busy { at rate 1 { next busy = true } }
                 action serve when busy { cost 1; at rate 2 { next busy = false } }"

            // β v = 1 + 2 (w − v) while busy, and β w = v − w at rest.
            let interest = -log 0.9
            let value = (interest + 1.0) / (interest * (interest + 3.0))

            for ending in [ "npz"; "csv" ] do
                let exported = scratch.Path $"m.{ending}"

                let told =
                    (ecrm [ "export"; scratch.Write("m.ecrm", queue); "--output"; exported ]).Out

                let options =
                    (told.Split exported |> Array.last).Trim().Split(' ', System.StringSplitOptions.RemoveEmptyEntries)

                expectWithin 1e-7 (number "value" (json [ "solve"; exported; yield! options ])) value ending
        }

        test "what has no meaning is refused with the reason" {
            for line, reason in
                [
                    "solve --horizon 5", "no finite horizon"
                    "solve --lambda 0.5", "only means"
                    "solve --radius 0.1", "radius"
                    "solve --tau 0.1 --horizon infinite --discount 0.9", "step by step"
                    "compare --measures total", "only means"
                    "learn --horizon infinite --discount 0.9", "step by step"
                    "verify", "step by step"
                    "solve --set serve=-1", "in state n=1, action run"
                ] do
                expectMentions [ reason ] (failure queue line)

            let action (body: string) =
                "horizon average\nstate n in 0..1\naction a { " + body + " }"

            for body, reason in
                [
                    "next n = 0; at rate 1 { }", "`next` belongs to an event"
                    "x ~ bernoulli(0.5); at rate 1 + int(x) { }", "a draw belongs"
                    "at rate 1 { at rate 2 { } }", "within another"
                    "var k = 0; at rate 1 { k = 1 }; cost k", "cannot change `k`"
                    "at rate 1e200 { cost 1 }", "1e100"
                ] do
                expectMentions [ reason ] (failure (action body) "solve")
        }

        test "`at` and `rate` stay free as names" {
            let text =
                "param rate = 2\nhorizon 1\nstate s in 0..0\naction a { var at = rate; at = at + 1; cost at }"

            Expect.equal (number "value" (on text "solve")) 3.0 "the value"
        }

        test "PRISM's ctmc has the same closed forms" {
            let text =
                "ctmc\nmodule q\nn : [0..3];\n[in] n<3 -> 4 : (n'=n+1);\n[out] n>0 -> 3 : (n'=n-1);\nendmodule\nmodule gate\n[in] true -> 0.5 : true;\nendmodule\nrewards \"r\" true : n; [out] true : 10; endrewards"

            let value (property: string) =
                number "value" (ask text "q.sm" [ "solve"; "--property"; property ])

            let share = [ for n in 0..3 -> pown (2.0 / 3.0) n / (65.0 / 27.0) ]
            expectWithin 1e-7 (value "S=? [ n=3 ]") share[3] "a share of the time"

            expectWithin
                1e-6
                (value "R=? [ S ]")
                (share[1] + 2.0 * share[2] + 3.0 * share[3] + 30.0 * (1.0 - share[0]))
                "a reward in the long run"

            expectWithin 1e-6 (value "T=? [ F n=2 ]") (0.5 + 1.25) "a mean time"
            expectWithin 1e-6 (value "R=? [ F n=2 ]") (0.5 + 15.0) "a reward until then"
            use scratch = new Repository.Scratch()

            expectMentions
                [ "time bound" ]
                (ecrm [ "solve"; scratch.Write("q.sm", text); "--property"; "P=? [ F<=1.5 n=2 ]" ]).Error
        }
    ]
