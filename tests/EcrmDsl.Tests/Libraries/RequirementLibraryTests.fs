module internal EcrmDsl.Tests.RequirementLibraryTests

open System.Collections.Generic
open Expecto
open EcrmDsl
open EcrmDsl.FSharp

let private coin =
    "horizon 1\nstate s in 0..0\naction cheap { cost 1; track harm 1 }\naction clean { cost 5 }\naction waste { cost 6; track harm 1 }\n"
    + "policy thrifty = cheap\npolicy careful = clean\npolicy silly = waste\n"

/// A risk is free, but makes the next state 1 half of the time. Safety costs 2, and leads to 0.
let private gamble (sense: Sense) = {
    Sense = sense
    Start = Dist.certainly 0
    Actions = fun _ -> [ "risk"; "safe" ]
    Step =
        fun _ action ->
            if action = "risk" then
                Dist.uniform [ 0, 0.0; 1, 0.0 ]
            else
                Dist.certainly (0, (if sense = Sense.Cost then 2.0 else -2.0))
}

let private names = [
    Named.Tracked("risks", fun _ action -> if action = "risk" then 1.0 else 0.0)
    Named.Condition("hit", fun state -> state = 1)
]

let private threeSteps = Objective(1.0, Horizon = Horizon.Of 3)

let private got (result: Result<'Value, Diagnostic list>) =
    Result.defaultWith (fun faults -> failtest $"{faults}") result

/// The totals of some episodes of the gamble, each with whether it met the state 1.
let private episodes (sense: Sense) (solution: Solution<int, string>) =
    let controller, random = solution.NewController 5, System.Random 7

    let step (state: int, total: float, isHit: bool) (_: int) =
        let outcomes =
            Dist.outcomes ((gamble sense).Step state (controller.Act state)) |> got

        let next, amount = fst outcomes[random.Next outcomes.Length]
        controller.Observe amount
        next, total + amount, isHit || next = 1

    [
        for _ in 1..20_000 do
            controller.Reset()
            let _, total, isHit = List.fold step (0, 0.0, false) [ 1..3 ]
            total, isHit
    ]

[<Tests>]
let tests =
    testList "libraries with requirements" [
        test "a file's process keeps its requirements in every solve" {
            let file = ModelFile.Parse(coin + "require harm <= 0.25")
            let solution = file.Process.Solve file.Objective
            expectWithin 1e-6 solution.Value 4.0 "the value"
            expectWithin 1e-6 solution.Requirements[0].Price.Value 4.0 "the price"
            expectWithin 1e-6 solution.Unconstrained.Value 1.0 "without them"
            expectWithin 1e-6 solution.DeterministicLoss.Value 1.0 "the loss"
            Expect.equal (solution.DeterministicPolicy.FirstAction "s=0") "clean" "without a coin"

            expectWithin
                1e-6
                (Seq.last (file.Process.SolveAll [ file.Objective; file.Objective ])).Value
                4.0
                "of several"

            expectWithin
                1e-6
                (file.Process.WithFinal(fun _ -> 1.0).Solve file.Objective).Value
                5.0
                "with a final amount"

            expectWithin 1e-6 (file.Process.Require("none").Solve file.Objective).Value 1.0 "dropped"
            expectWithin 1e-6 (file.Sweep [ "lambda=0" ]).[0].Requirements[0].Left 0.25 "in a sweep"

            expectWithin
                1e-6
                (Seq.head (file.Process.Compare file.Objective).Policies[0].Values.Values)
                4.0
                "in a comparison"

            Expect.isTrue (file.Process.Verify file.Objective |> Seq.forall _.Passed) "the checks"
            Expect.isFalse (file.Simplify().TableRequirements.Count = 0) "the plain table is judged"
            expectMentions [ "does not honour" ] (refusal (fun () -> file.Learn())).Message
        }

        test "an evaluation says how a policy stands" {
            let file = ModelFile.Parse(coin, ModelSettings(Requirements = [| "harm <= 0.25" |]))

            for name, left, met in [ "thrifty", 1.0, false; "careful", 0.0, true ] do
                let status =
                    Seq.exactlyOne (file.DeclaredPolicy(name).Evaluate file.Objective).Requirements

                Expect.equal (status.Left, status.Met) (left, met) name
        }

        test "a file's frontier places its policies, and gives the policy of any point" {
            let file = ModelFile.Parse coin
            let frontier = file.Frontier "harm"

            Expect.equal
                [ for struct (harm, cost) in frontier.Points -> round harm, round cost ]
                [ 0.0, 5.0; 1.0, 1.0 ]
                "the corners"

            expectWithin 1e-6 (frontier.PolicyAt(0.5).Evaluate file.Objective).Value 3.0 "halfway"

            Expect.equal
                [
                    for one in frontier.Policies -> one.Name, one.IsEfficient, Option.ofNullable one.Ratio
                ]
                [ "careful", true, None; "thrifty", true, Some 0.25; "silly", false, None ]
                "the standings"
        }

        test "a process from code takes named amounts and conditions" {
            let solved (requirement: string) =
                (got (Problem.solveRequiring threeSteps names [ requirement ] (gamble Sense.Cost))).Value

            expectWithin 1e-6 (solved "risks <= 1.5") 3.0 "half of the steps are safe"
            expectWithin 1e-6 (solved "chance(hit) <= 0") 6.0 "all steps are safe"
            let frontier = got (Problem.frontier threeSteps names "risks" (gamble Sense.Cost))
            expectWithin 1e-6 (frontier.PolicyAt(1.0).Evaluate threeSteps).Value 4.0 "one risk"

            let explored =
                (got (Problem.explore Work.Default (gamble Sense.Cost))).WithCondition("hit", fun state -> state = 1)

            let policies = Dictionary(dict [ "bold", explored.Follow(fun _ -> "risk") ])

            let placed =
                explored.Frontier(threeSteps, "chance(hit)", policies = policies).Policies

            expectWithin 1e-9 placed[0].Against 0.875 "the chance of a hit in three tries"
            expectMentions [ "`hti`"; "`hit`" ] (string (refusal (fun () -> explored.Require "chance(hti) <= 0.1")))
            expectMentions [ "twice" ] (refusal (fun () -> explored.WithTracked("hit", fun _ _ -> 0.0))).Message
            expectMentions [ "no name" ] (refusal (fun () -> explored.WithTracked("a b", fun _ _ -> 0.0))).Message
        }

        for sense, dear in [ Sense.Cost, "total > 3"; Sense.Reward, "total < -3" ] do
            test $"a controller runs a policy with coins and a memory, for {sense}" {
                for requirements in
                    [
                        [ "chance(hit) <= 0.6" ]
                        [ "chance(hit) <= 0.6"; $"chance({dear}) <= 0.25" ]
                    ] do
                    let solution =
                        got (Problem.solveRequiring threeSteps names requirements (gamble sense))

                    let runs = episodes sense solution

                    let share (holds: float * bool -> bool) =
                        runs |> List.averageBy (fun run -> if holds run then 1.0 else 0.0)

                    // Each allowance is over four standard errors.
                    expectWithin 0.09 (List.averageBy fst runs) solution.Value "the mean"
                    expectWithin 0.015 (share snd) solution.Requirements[0].Left "the hits"

                    for second in Seq.skip 1 solution.Requirements do
                        expectWithin 0.015 (share (fun (total, _) -> abs total > 3.0)) second.Left "the dear episodes"
            }
    ]
