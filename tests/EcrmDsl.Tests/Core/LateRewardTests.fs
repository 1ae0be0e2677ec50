/// The default learner beyond the paper's question, and judging a policy by sampling.
module internal EcrmDsl.Tests.LateRewardTests

open System
open System.IO
open Expecto
open EcrmDsl
open EcrmDsl.Language

let private learn (model: string) (options: string) =
    json ([ "learn"; model ] @ words options)

let private within (share: float) (answer: Text.Json.Nodes.JsonNode) =
    answer["runs"].AsArray()
    |> Seq.filter (fun run ->
        abs (number "value" run - number "optimum" answer)
        <= share * abs (number "optimum" answer))
    |> Seq.length

let private stopping = [
    "a counter and a discount near 1",
    """discount 0.9999
       state n in 0..100
       state best in bool
       start n = 0, best = true
       terminal when n == 100
       action hire { if best { reward (n + 1) / 100 }; stop }
       action pass { next n = n + 1; next best ~ bernoulli(1 / (n + 2)) }"""
    "offers that do not know the time",
    """horizon 25
       state offer in 0..49
       start offer = 0
       action sell { reward offer; stop }
       action wait { cost 0.1; next offer ~ uniform(0..49) }"""
    "parking, until the end",
    """discount 1
       state spot in 0..150
       state free in bool
       start spot = 150, free = false
       terminal when spot == 0
       final cost 100
       action park when free { cost spot; stop }
       action drive { next spot = spot - 1; next free ~ bernoulli(0.05) }"""
    "a final amount at the horizon, with risk",
    """horizon 6
       risk alpha = 0.2, lambda = 0.3
       state wear in 0..5
       start wear = 0
       final cost 3 * wear
       action run { d ~ uniform(0..1); cost wear; next wear = min(wear + d, 5) }
       action renew { cost 4; next wear = 0 }"""
]

[<Tests>]
let tests =
    testList "learning late rewards" [
        test "the secretary is within 5% in at least eight seeds of ten (slow)" {
            Expect.isGreaterThanOrEqual (within 0.05 (learn (Repository.example "secretary") "--runs 10")) 8 "runs"
        }

        test "the airline is within 2% (slow)" {
            Expect.equal (within 0.02 (learn (Repository.example "airline") "")) 1 "runs"
        }

        for name, source in stopping do
            test $"within 3%%, and saved as it is: {name}" {
                use scratch = new Repository.Scratch()
                let model, saved = scratch.Write("m.ecrm", source), scratch.Path "p.json"
                let learned = learn model $"--output {saved}"
                Expect.equal (within 0.03 learned) 1 (string learned)

                expectWithin
                    1e-9
                    (number "value" (json [ "evaluate"; model; "--policy"; saved ]))
                    (number "value" learned)
                    "evaluate"

                let sampled =
                    (ModelFile.Open model).Estimate(LearnedPolicyFiles.Load saved, SimulationOptions(Episodes = 3000))

                expectWithin
                    (sampled.High - sampled.Low)
                    sampled.Value
                    (number "value" learned)
                    "the networks, acting without the explored model"
            }

        test "a free action that changes nothing is not learned (slow)" {
            expectAtMost
                0.3
                (number "value" (learn (Repository.example "gambler") "--episodes 1000"))
                "the chance to win"
        }

        test "a policy that needs the time says so" {
            let policy = LearnedPolicyFiles.Load(Repository.fixture "network-v2.json")

            expectMentions
                [ "ChooseAt" ]
                (string (refusal (fun () -> policy.Choose([| 1.0 |], [| "wait"; "cut" |], Nullable 0.0))))

            let at time =
                let struct (action, _) =
                    policy.ChooseAt(time, [| 1.0 |], [| "wait"; "cut" |], Nullable 0.0) in

                action

            Expect.equal (at 1, at 3) (0, 1) "it waits, but cuts at the last decision"
        }

        test "the stored network-v2.json still opens" {
            let answer =
                json [
                    "evaluate"
                    Repository.example "forest"
                    "--horizon"
                    "4"
                    "--policy"
                    Repository.fixture "network-v2.json"
                ]

            expectWithin 1e-9 (number "value" answer) (number "optimum" answer) "the value"
        }

        for options in [ ""; "--lambda 0"; "--horizon 3"; "--alpha 0.5 --lambda 1" ] do
            test $"an estimate's interval holds the exact value nearly always ({options})" {
                let call =
                    [
                        "evaluate"
                        Repository.example "inventory"
                        "--policy"
                        "top_up"
                        "--discount"
                        "0.7"
                    ]
                    @ words options

                let exact = number "value" (json call)

                let intervals = [
                    for seed in 1..20 ->
                        (json (call @ words $"--limit states=5 --episodes 300 --seed {seed}"))
                            .["confidence_interval"].AsArray()
                        |> Seq.map _.GetValue<float>()
                        |> List.ofSeq
                ]

                Expect.isGreaterThanOrEqual
                    (intervals |> List.filter (fun ends -> ends[0] <= exact && exact <= ends[1])).Length
                    17
                    $"{exact} in {intervals}"

                Expect.all
                    intervals
                    (fun ends -> ends[1] - ends[0] < 0.3 * abs exact + 5.0)
                    "narrow enough to tell something"
            }

        test "starting from a rule helps, and one that cannot be beaten is kept" {
            use scratch = new Repository.Scratch()
            let helped = learn (Repository.example "inventory") "--from top_up --episodes 500"
            expectAtMost (1.1 * number "value" helped["from"]) (number "value" helped) "a tenth more reward"

            // One episode cannot show the networks the whole rule.
            let model =
                scratch.Write(
                    "m.ecrm",
                    "discount 0.5\nstate s in 0..59\naction a(k in 0..2) { cost abs(k - s * s % 7 % 3); next s ~ uniform(0..59) }\npolicy right = a(s * s % 7 % 3)"
                )

            let kept =
                learn model $"""--from right --episodes 1 --output {scratch.Path "p.json"}"""

            Expect.isTrue (kept["from"].["kept"].GetValue<bool>()) "kept"

            Expect.equal
                (number "value" (json [ "evaluate"; model; "--policy"; scratch.Path "p.json" ]))
                0.0
                "what was saved"

            let unlisted =
                ecrm (
                    [ "learn"; model ]
                    @ words $"""--from right --episodes 1 --limit states=5 --output {scratch.Path "q.json"}"""
                )

            expectMentions [ "W440"; "--policy right" ] unlisted.Error
            Expect.equal (unlisted.Exit, File.Exists(scratch.Path "q.json")) (3, false) "nothing worse is saved"
        }

        for options, said in
            [
                "--from nothing", "no policy `nothing`"
                "--from saved.json", "not a file"
                "--rate 0", "above 0"
                "--rate 2", "at most 1"
                "--method pg --damping 1", "no Fisher"
                "--method sampled --horizon 3", "needs a discount"
                "--method sampled --width 3", "--width"
            ] do
            test $"{options} is refused" {
                expectMentions [ said ] (ecrm ([ "learn"; Repository.example "inventory" ] @ words options)).Error
            }

        test "the rate, the damping and the width each change a run" {
            let value options =
                number "value" (learn (Repository.example "inventory") $"--episodes 60 {options}")

            let values = List.map value [ ""; "--rate 0.1"; "--damping 1"; "--width 4" ]
            Expect.equal (List.distinct values) values "the values"
        }

        test "the tuned gradient comes within 5% on inventory" {
            Expect.equal (within 0.05 (learn (Repository.example "inventory") "--method pg")) 1 "runs"
        }
    ]
