module internal EcrmDsl.Tests.LearningTests

open System
open System.Collections.Generic
open System.IO
open Expecto
open EcrmDsl
open EcrmDsl.Learning
open EcrmDsl.Numerics
open EcrmDsl.Simulating

let private learn (name: string) (options: string) =
    json ([ "learn"; Repository.example name ] @ words options)

let private scores (answer: Text.Json.Nodes.JsonNode) = [ for run in answer["runs"].AsArray() -> number "value" run ]

/// A network with random weights, a state with a whole and a real variable, and three actions.
let private sampleNetwork (seed: int) =
    let random = RandomStream(int64 seed, 0L)

    let encoder =
        Encoder [|
            ObservedVariable("n", 0.0, 2.0, true)
            ObservedVariable("x", 0.0, 1.0, false)
        |]

    let observation () =
        encoder.Encode([| floor (3.0 * random.NextDouble()); random.NextDouble() |], [| "c"; "a"; "b" |], true)

    let network = Network.Initial(encoder, 2, 3, random)

    for _ in 1..3 do
        network.Heads.Add(Array.init (network.Rows * network.Width) (fun _ -> 0.4 * random.NextDouble() - 0.2))

    network, observation, random

let private parameters (network: Network) =
    network.Hidden :: List.ofSeq network.Heads

/// A gradient written out, by seeing what a step of 1 along it does to a network of zeros.
let private writtenOut (network: Network) (gradient: Gradient) =
    let blank =
        Network(network.Inputs, network.Contexts, network.Thresholds, Array.zeroCreate network.Hidden.Length)

    blank.Weights(2, 0).Clear()
    blank.Move(gradient, 1.0)
    parameters blank

let private expectGradientOf (f: unit -> float) (network: Network) (gradient: Gradient) =
    for weights, slopes in List.zip (parameters network) (writtenOut network gradient) do
        for i in 0 .. weights.Length - 1 do
            let kept = weights[i]

            let at (shift: float) =
                weights[i] <- kept + shift
                f ()

            expectWithin 1e-7 slopes[i] ((at 1e-5 - at -1e-5) / 2e-5) $"parameter {i}"
            weights[i] <- kept

/// A simulator of one's own: a safe road costs 3, a short one 1, but one time in ten 11.
type private Roads() =
    let mutable trips = 0

    interface IEnvironment with
        member _.Variables = [| ObservedVariable("trips", 0.0, 3.0, true) |]
        member _.AvailableActions = if trips = 3 then [||] else [| "short"; "safe" |]

        member _.Reset _ =
            trips <- 0
            [| 0.0 |]

        member _.Take(action, random) =
            trips <- trips + 1

            struct ([| float trips |] :> IReadOnlyList<float>,
                    (if action = 1 then 3.0
                     elif random.Next 10 = 0 then 11.0
                     else 1.0))

[<Tests>]
let tests =
    testList "learning" [
        property "the score agrees with finite differences" 3 seeds (fun seed ->
            let network, observation, _ = sampleNetwork seed
            let state = observation ()

            let logProbability () =
                network.ActionLogs(state, network.Features state, 1).[2]
                + network.ThresholdLogs(network.Features state, state.Actions[2]).[1]

            expectGradientOf logProbability network (network.Score(state, network.Features state, 1, 2, 1)))

        property "the gradient of the soft value agrees with finite differences" 3 seeds (fun seed ->
            let network, observation, random = sampleNetwork seed

            let state, stage, carried =
                observation (),
                Array.init 6 (fun _ -> random.NextDouble()),
                Array.init 9 (fun _ -> random.NextDouble())

            let value () =
                let values = Array.zeroCreate 2
                StateEvaluation(network, state, stage, carried).Values(0.3, Span values)
                Array.average values

            expectGradientOf value network (StateEvaluation(network, state, stage, carried).PlainGradient 0.3))

        property "the product of two scores equals that of their full vectors" 30 seeds (fun seed ->
            let network, observation, _ = sampleNetwork seed

            let score (state: Observation) (pick: int) =
                network.Score(state, network.Features state, pick % 2, pick % 3, pick % 3)

            let a, b = score (observation ()) seed, score (observation ()) (seed / 6)

            let full =
                Array.map2 (*) (Array.concat (writtenOut network a)) (Array.concat (writtenOut network b))
                |> Array.sum

            expectWithin 1e-10 (a.Dot b) full "ψ·ψ′")

        test "on the cliffwalk, 9 of 10 seeds end within 1% after 1,000 episodes" {
            let near =
                scores (learn "cliffwalk" "--episodes 1000 --runs 10")
                |> List.filter (fun value -> value <= 1.01 * 7.46184887)

            Expect.isGreaterThanOrEqual near.Length 9 "runs"
        }

        for name, options in [ "forest", "--alpha 0.2 --lambda 0.5"; "inventory", ""; "insurance", "" ] do
            test $"on {name}, with risk on, the median seed ends within 5%%" {
                let answer = learn name $"{options} --runs 3"

                expectWithin
                    (0.05 * number "optimum" answer)
                    (number "value" answer)
                    (number "optimum" answer)
                    "the value"
            }

        test "the plain gradient learns too, and so does Algorithm 1 as printed on an easy model" {
            expectWithin
                1e-6
                (number "value" (learn "cliffwalk" "--method pg --episodes 1000 --runs 3"))
                7.46184887
                "pg"

            for method in [ LearningMethod.NaturalGradient; LearningMethod.Gradient ] do
                let model =
                    Language.Pipeline.sampled
                        (Language.Syntax.Source(
                            "m",
                            "discount 0.5\nstate s in 0..0\naction a(n in 0..2) { cost abs(n - 1) - 1 }"
                        ))
                        []
                        (ModelSettings())
                        Work.Default

                let policy =
                    Learner.Learn(
                        model.NewEnvironment.Invoke(),
                        model.Objective,
                        LearnOptions(Plain = true, Method = method, Episodes = 500)
                    )

                let struct (action, _) =
                    policy.Choose([| 0.0 |], [| "a(0)"; "a(1)"; "a(2)" |], Nullable 0.0)

                Expect.equal action 1 $"plain {method}"
        }

        test "a library user's simulator is enough, and caution changes what is learned" {
            let firstAction (lambda: float) =
                let struct (action, _) =
                    Learner
                        .Learn(Roads(), Objective(0.9, 0.1, lambda))
                        .Choose([| 0.0 |], [| "short"; "safe" |], Nullable())

                action

            Expect.equal (firstAction 0.0, firstAction 0.8) (0, 1) "short on the mean, safe under risk"
        }

        test "a seed gives the same run on any number of threads (slow)" {
            let run options =
                scores (learn "inventory" $"--episodes 100 --runs 3 {options}")

            Expect.equal (run "--threads 1") (run "--threads 3") "threads"
            Expect.equal (List.take 2 (run "--seed 2")) (List.tail (run "--seed 1")) "runs take consecutive seeds"
        }

        test "a learned policy is saved for evaluate and simulate, and the trace ends at its value" {
            use scratch = new Repository.Scratch()

            for file in [ scratch.Path "p.json"; scratch.Path "p.csv" ] do
                let learned =
                    learn "inventory" $"""--episodes 200 --output {file} --trace {scratch.Path "t.csv"}"""

                expectWithin
                    1e-7
                    (number "value" (json [ "evaluate"; Repository.example "inventory"; "--policy"; file ]))
                    (number "value" learned)
                    "evaluate"

                expectWithin
                    3.0
                    (number "mean" (json [ "simulate"; Repository.example "inventory"; "--policy"; file ]).["total"])
                    (number "expected" learned)
                    "simulate"

                Expect.equal
                    (Array.last (File.ReadAllLines(scratch.Path "t.csv")))
                    $"""1,200,{number "value" learned:R}"""
                    "the trace"

            expectMentions
                [ "E606"; "stock in 0..20" ]
                (ecrm [ "evaluate"; Repository.example "forest"; "--policy"; scratch.Path "p.json" ]).Error
        }

        test "the stored network-v1.json still opens" {
            let answer =
                json [
                    "evaluate"
                    Repository.example "forest"
                    "--policy"
                    Repository.fixture "network-v1.json"
                ]

            expectWithin 1e-7 (number "value" answer) 26.244 "the value"
        }

        test "with 244 million states, solve points to learn, which beats a simple rule (slow)" {
            use scratch = new Repository.Scratch()
            let plant = Repository.example "large/plant"
            expectMentions [ "E430"; "ecrm learn" ] (ecrm [ "solve"; plant; "--limit"; "states=50000" ]).Error

            json [ "learn"; plant; "--episodes"; "600"; "--output"; scratch.Path "p.json" ]
            |> ignore

            let simulated policy =
                json [ "simulate"; plant; "--policy"; policy; "--episodes"; "100"; "--steps"; "150" ]

            let learned, rule = simulated (scratch.Path "p.json"), simulated "on_failure"

            for field, part in [ "mean", "total"; "cvar", "step" ] do
                expectAtMost (number field learned[part]) (0.75 * number field rule[part]) $"the {field} of the {part}"
        }

        test "sampling an action gives the outcomes that exploring it does" {
            let sampled =
                Language.Pipeline.sampled
                    (Language.Syntax.Source("m", File.ReadAllText(Repository.example "inventory")))
                    []
                    (ModelSettings())
                    Work.Default

            let runs =
                Simulation.Run(
                    (fun () -> EnvironmentEpisode(sampled, Policies.DeclaredRule "top_up")),
                    Sense.Reward,
                    Objective 0.95,
                    2000,
                    250,
                    1L,
                    Work.Default
                )

            expectWithin (2.0 * runs.Total.Margin) runs.Total.Mean 585.8037 "the exact expected value"
        }

        test "from draws, the error stays below Theorem 5's bound and falls about as 1/√N" {
            let meanOver (samples: int) (field: string) =
                [ 1..6 ]
                |> List.averageBy (fun seed ->
                    let answer =
                        learn "maintenance" $"--method sampled --set pumps=2 --samples {samples} --seed {seed}"

                    expectAtMost
                        (max (number "error" answer) (number "policy_error" answer))
                        (number "bound" answer)
                        "the error"

                    number field answer)

            for field in [ "delta"; "error" ] do
                let fall = meanOver 100 field / meanOver 10_000 field
                Expect.isTrue (fall > 5.0 && fall < 20.0) $"a hundred times the draws divide {field} by {fall}"
        }

        test "the experiment charts four learners" {
            use scratch = new Repository.Scratch()

            let answer =
                learn "cliffwalk" $"""--experiment {scratch.Path "e.html"} --runs 2 --episodes 30"""

            Expect.equal (answer["series"].AsArray().Count) 16 "four learners, each with four values of tau"
            expectMentions [ "plain NPG"; "default PG"; "toself" ] (File.ReadAllText(scratch.Path "e.html"))
        }

        test "a learned policy is refused where its labels or actions mean something else" {
            use scratch = new Repository.Scratch()

            let model (labels: string) (mend: string) =
                scratch.Write(
                    "m.ecrm",
                    $"discount 0.9\nstate h in {{{labels}}}\nstart h = good\n"
                    + "action run { cost if h == worn then 20 else 0; next h ~ {worn: 0.3, h: 0.7} }\n"
                    + $"action {mend} {{ cost 5; next h = good }}"
                )

            let saved = scratch.Path "p.json"

            let learned =
                json [ "learn"; model "good, worn" "fix"; "--episodes"; "200"; "--output"; saved ]

            let evaluate labels mend = [ "evaluate"; model labels mend; "--policy"; saved ]

            expectWithin
                1e-9
                (number "value" (json (evaluate "good, worn" "fix")))
                (number "value" learned)
                "on its own model"

            expectMentions [ "E606"; "{good, worn}"; "{worn, good}" ] (ecrm (evaluate "worn, good" "fix")).Error
            expectMentions [ "E606"; "`fix`"; "`mend`" ] (ecrm (evaluate "good, worn" "mend")).Error
        }

        test "a learned policy refuses a state out of range, and actions that it has not met" {
            let policy = Learner.Learn(Roads(), Objective 0.9, LearnOptions(Episodes = 20))

            let refused state actions =
                (refusal (fun () -> policy.Choose([| state |], Array.ofList actions, System.Nullable()))).Message

            expectMentions [ "`trips` is 9" ] (refused 9.0 [ "short"; "safe" ])
            expectMentions [ "`Safe`" ] (refused 0.0 [ "short"; "Safe" ])
            expectMentions [ "`fly`" ] (refused 0.0 [ "fly" ])
        }
    ]
