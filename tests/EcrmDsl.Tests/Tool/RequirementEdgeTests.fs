/// Requirements that need loops, are only just met, are many, or meet rates.
module internal EcrmDsl.Tests.RequirementEdgeTests

open System
open System.Text.Json.Nodes
open Expecto

let private solved (source: string) (flags: string list) =
    use scratch = new Repository.Scratch()
    let file, saved = scratch.Write("model.ecrm", source), scratch.Path "policy.json"
    let answer = json ([ "solve"; file; "--output"; saved ] @ flags)
    let judged = json ([ "evaluate"; file; "--policy"; saved ] @ flags)
    let slack = 2.0 * number "error_bound" answer + number "error_bound" judged
    expectWithin slack (number "value" judged) (number "value" answer) "the saved policy"
    Expect.all (judged["requirements"].AsArray()) (fun status -> status["met"].GetValue<bool>()) "all are met"
    answer

let private expectValue (answer: JsonNode) (value: float) =
    expectWithin (number "error_bound" answer + 1e-9 * abs value) (number "value" answer) value "the value"

/// The loop that makes things lies off the cheap way to the end.
let private detour (entering: string) =
    $"discount 1\nstate s in 0..1\nstart s = 0
      action quit when s == 0 {{ cost 1; stop }}
      action enter when s == 0 {{ cost 50; {entering}; next s = 1 }}
      action make when s == 1 {{ cost 2; track made 1 }}
      action leave when s == 1 {{ cost 1; stop }}
      require made >= 7\n"

/// Each action uses one of the resources, which all but the dearest action have a limit on.
let private resources (count: int) (limit: float) =
    String.concat "\n" [
        "discount 0.5\nstate s in 0..0\naction spare { cost 100 }"
        for i in 1..count do
            $"action use{i} {{ cost {i}; track r{i} 1 }}\nrequire r{i} <= {limit}"
    ]

[<Tests>]
let tests =
    testList "ecrm on the edges of requirements" [
        test "a loop is gone round as often as a limit needs" {
            let source =
                "discount 1\nstate s in 0..1\nstart s = 0\naction make { cost 2; track made 1; next s = 1 - s }\naction quit when s == 0 { cost 1; stop }"

            for level in [ 1e-6; 7.0; 1e9 ] do
                expectValue (solved source [ "--require"; $"made >= {level}" ]) (1.0 + 2.0 * level)
        }

        test "a CVaR that is just met at 0 is kept, as it is at any other level" {
            let betting (shift: int) =
                $"horizon 4\nstate w in 0..6\nstart w = 3
                  action safe {{ reward 1 + {shift} }}
                  action bet when w > 0 {{
                    win ~ bernoulli(0.6); reward {shift} + (if win then 5 else -3); next w = if win then min(w + 1, 6) else w - 1
                  }}
                  require cvar(total, 0.1) >= {4 * shift}"

            expectValue (solved (betting 0) []) (number "value" (solved (betting 10) []) - 40.0)
        }

        test "a loop serves under the measure step too" {
            let source =
                "discount 1\nstate s in 0..0\naction make { cost 2; track made 1 }\naction quit { cost 2; stop }\nrequire made >= 7"
            // Where the next step's coin is tossed, it costs 2 whichever way it falls.
            expectValue (solved source [ "--lambda"; "0.5" ]) 16.0
        }

        test "a loop off the best way is entered very rarely, with a notice" {
            let answer = solved (detour "track harm 0") []
            expectValue answer 15.0
            expectMentions [ "N451" ] (answer["diagnostics"].ToJsonString())
        }

        test "a loop behind a forbidden action is no help" {
            use scratch = new Repository.Scratch()
            let file = scratch.Write("model.ecrm", detour "track harm 1" + "require harm <= 0")
            expectRefused [ "solve"; file ] [ "cannot be met" ]
        }

        test "a limit that is met exactly is met" {
            expectValue
                (solved "discount 0.9999\nstate s in 0..0\naction a { cost 1; track t 1 }\nrequire t <= 10000" [])
                10000.0

            let both =
                "discount 0.999\nstate s in 0..0\naction a { cost 1; track x 1 }\naction b { cost 2; track y 1 }\nrequire x <= 300\nrequire y <= 700"

            expectValue (solved both []) 1700.0
        }

        test "with rates, a coin at the start may pick an action that holds for ever" {
            let sell =
                "horizon average\nstate s in 0..1\nstart s = 0
                 action work when s == 0 { reward 3; track wear 3; at rate 1 { next s = 0 } }
                 action sell when s == 0 { at rate 5 { next s = 1 } }
                 action rest when s == 1 { reward 0 }
                 require wear <= 1"

            expectValue (solved sell []) 1.0
            expectValue (solved (sell.Replace("; at rate 1 { next s = 0 }", "")) []) 1.0
        }

        test "fifty requirements all bind" {
            // Of two discounted steps, each resource takes 0.02, and the spare action the other half.
            expectValue (solved (resources 50 0.02) []) (0.02 * 1275.0 + 100.0)
        }

        test "among many requirements, the few that clash are named" {
            use scratch = new Repository.Scratch()

            let file =
                scratch.Write("model.ecrm", resources 12 0.02 + "\nrequire r3 + r7 >= 0.05")

            let ran = ecrm [ "solve"; file ]

            expectMentions
                [
                    "`r3 <= 0.02`, `r7 <= 0.02` and `r3 + r7 >= 0.05` clash"
                    "`r3 + r7 >= 0.04`"
                ]
                ran.Error
        }

        test "where the mixed policies differ in thousands of states, one coin is left" {
            // Every state trades cost for harm at the same rate, so all tie at the price.
            let source =
                "discount 0.9\nstate s in 0..2999\nstart s ~ uniform(0..2999)
                 action pay { cost 1 + s % 7; next s = (7 * s + 1) % 3000 }
                 action risk { track harm 1 + s % 7; next s = (7 * s + 1) % 3000 }
                 require harm <= 10.001"

            use scratch = new Repository.Scratch()
            let file, table = scratch.Write("model.ecrm", source), scratch.Path "policy.csv"
            let answer = json [ "solve"; file; "--output"; table ]
            expectValue answer (10.0 * ([ 0..2999 ] |> List.averageBy (fun s -> float (1 + s % 7))) - 10.001)

            Expect.equal
                (IO.File.ReadAllLines table).Length
                (1 + 3000 + 1)
                "a header, a row for each state, and one more for the coin"
        }

        test "with rates far apart, a small limit is kept to its own digits" {
            // One event of `slow` in a million leads to a state that counts for long, so the limit is linear in its coin.
            let source =
                "discount 0.999\nstate s in 0..2\nstart s = 0\nterminal when s == 2
                 action go when s == 0 { at rate 2000 { next s = 2 }; at rate 0.002 { next s = 1 } }
                 action slow when s == 1 { track t 2; at rate 0.001 { next s = 2 } }
                 action quick when s == 1 { at rate 1000 { next s = 2; cost 1e6 } }"

            let interest = -log 0.999
            let arrives = 0.002 / (2000.002 + interest)
            let most = arrives * 2.0 / (0.001 + interest)

            for share in [ 0.3; 0.9999; 1.0001 ] do
                let limit = share * most

                let answer =
                    solved source [
                        "--require"
                        "t <= " + limit.ToString("R", Globalization.CultureInfo.InvariantCulture)
                    ]

                expectValue answer (max 0.0 (1.0 - share) * arrives * 1e6 * 1000.0 / (1000.0 + interest))
                expectAtMost (number "left" (answer["requirements"].[0])) (limit * (1.0 + 1e-9)) "the limit"
        }

        test "a coin on a slow escape keeps its limit" {
            let ladder =
                "discount 1\nstate rung in 0..30\nstart rung = 1\nterminal when rung == 0 or rung == 30
                 action up { ok ~ bernoulli(0.9); let to = if ok then rung + 1 else rung - 1; reward int(to == 30); next rung = to }
                 action down { ok ~ bernoulli(0.9); next rung = if ok then rung - 1 else rung + 1 }"

            let answer = solved ladder [ "--require"; "chance(rung == 20) <= 0.5" ]
            expectValue answer 0.5
            expectAtMost (number "left" (answer["requirements"].[0])) (0.5 + 1e-9) "the chance"
        }

        test "the seconds add up to the whole call" {
            let seconds = (json [ "solve"; "example:spares" ])["seconds"]
            Expect.sequenceEqual (seconds.AsObject() |> Seq.map _.Key) [ "build"; "solve"; "explain" ] "the parts"
            Expect.isGreaterThan (number "explain" seconds) 0.0 "what is worked out beside the answer"
        }
    ]
