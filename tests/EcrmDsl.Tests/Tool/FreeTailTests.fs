/// Until the end, what is counted after the last cost.
module internal EcrmDsl.Tests.FreeTailTests

open System.Text.Json.Nodes
open Expecto

let private trip (road: string) =
    $"discount 1
      state s in {{home, road, crash, done}}
      start s = home
      terminal when s == done or s == crash
      action drive when s == home {{ cost 1; next s = road }}
      action train when s == home {{ cost 5; next s = done }}
      action linger when s == road {{ next s = road }}
      action go when s == road {{ {road} }}
      policy hurry = if s == home then drive else go
      policy dawdle = if s == home then drive else linger\n"

let private crash =
    trip "next s ~ {crash: 0.5, done: 0.5}" + "require chance(s == crash) <= 0.01"

let private fumes = trip "track co2 100; next s = done" + "require co2 <= 10"

let private withFile (source: string) (check: string -> unit) =
    use scratch = new Repository.Scratch()
    check (scratch.Write("trip.ecrm", source))

let private co2 (field: string) (answer: JsonNode) =
    number field (answer["tracked"].["co2"])

let private firstStatus (answer: JsonNode) = answer["requirements"].[0]

[<Tests>]
let tests =
    testList "ecrm after the last cost" [
        test "a chance counts, and verify agrees" {
            withFile crash (fun file ->
                let answer = json [ "solve"; file ]
                expectWithin 1e-7 (number "value" answer) 4.92 "the value"
                expectWithin 1e-9 (number "left" (firstStatus answer)) 0.01 "the chance"
                Expect.equal (ecrm [ "verify"; file ]).Exit 0 "verified"
                let hurried = firstStatus (json [ "evaluate"; file; "--policy"; "hurry" ])
                Expect.equal (number "left" hurried, hurried["met"].GetValue<bool>()) (0.5, false) "driving")
        }

        test "a tracked amount counts, with a requirement and without" {
            withFile fumes (fun file ->
                let kept = json [ "solve"; file ]
                expectWithin 1e-7 (number "value" kept) 4.6 "the value"
                expectWithin 1e-7 (co2 "total" kept) 10.0 "the amount"

                for risk in
                    [
                        []
                        [ "--lambda"; "0.5" ]
                        [ "--measure"; "total"; "--lambda"; "0.5" ]
                        [ "--radius"; "0.1" ]
                    ] do
                    let free = json ([ "solve"; file; "--require"; "none" ] @ risk)
                    expectWithin 1e-7 (number "value" free) 1.0 $"the value with {risk}"
                    expectWithin 1e-9 (co2 "total" free) 100.0 $"the amount with {risk}"
                    expectWithin 1e-9 (co2 "per_step" free) 50.0 $"the amount in each of two steps with {risk}")
        }

        test "a model without any cost still runs to its end" {
            let free =
                "discount 1\nstate s in 0..2\nstart s = 0\nterminal when s == 2
                 action wait { track days 1 }
                 action go { track days 1; next s = s + 1 }"

            withFile free (fun file ->
                for risk in
                    [
                        []
                        [ "--lambda"; "0.5" ]
                        [ "--measure"; "nested"; "--lambda"; "0.5" ]
                        [ "--measure"; "total"; "--lambda"; "0.5" ]
                    ] do
                    let answer = json ([ "solve"; file ] @ risk)
                    expectWithin 1e-9 (number "value" answer) 0.0 $"the value with {risk}"
                    expectWithin 1e-9 (number "total" (answer["tracked"].["days"])) 2.0 $"the days with {risk}")
        }

        test "the steps count" {
            withFile fumes (fun file ->
                let answer =
                    json [ "solve"; file; "--require"; "none"; "--require"; "steps <= 1.25" ]

                expectWithin 1e-7 (number "value" answer) 4.0 "a quarter drives")
        }

        test "episodes and frontiers run to the end" {
            withFile fumes (fun file ->
                let simulated = ecrm [ "simulate"; file; "--policy"; "hurry"; "--episodes"; "10" ]
                expectMentions [ "100"; "BROKEN" ] simulated.Out
                let frontier = json [ "frontier"; file; "--require"; "none"; "--against"; "co2" ]

                let corners = [
                    for point in frontier["points"].AsArray() ->
                        round (number "against" point), round (number "value" point)
                ]

                Expect.equal corners [ 0.0, 5.0; 100.0, 1.0 ] "the corners"
                expectMentions [ "dawdle"; "never end" ] (frontier["diagnostics"].ToJsonString()))
        }

        test "a policy that idles before what is counted keeps its value, and keeps no promise" {
            for source in [ crash; fumes ] do
                withFile source (fun file ->
                    let answer = json [ "evaluate"; file; "--policy"; "dawdle" ]
                    Expect.equal (number "value" answer) 1.0 "the value"
                    Expect.isFalse ((firstStatus answer).["met"].GetValue<bool>()) "not met"
                    expectMentions [ "may never end" ] (ecrm [ "evaluate"; file; "--policy"; "dawdle" ]).Out

                    for command in [ "compare"; "simplify" ] do
                        Expect.equal (ecrm [ command; file ]).Exit 0 command)
        }

        test "an amount that never stops is infinite, and leaves the value alone" {
            let limbo =
                "discount 1\nstate s in 0..2\nstart s = 0\nterminal when s == 2
                 action cheap when s == 0 { cost 1; next s = 1 }
                 action dear when s == 0 { cost 3; next s = 2 }
                 action wait when s == 1 { track days 1 }"

            withFile limbo (fun file ->
                let free = json [ "solve"; file ]
                Expect.equal (number "value" free) 1.0 "the value"
                Expect.isNull (free["tracked"].["days"].["total"]) "no number"
                expectMentions [ "infinite"; "for ever" ] (ecrm [ "solve"; file ]).Out

                expectWithin
                    1e-9
                    (number "value" (json [ "solve"; file; "--require"; "days <= 1000" ]))
                    3.0
                    "limbo is avoided")
        }
    ]
