/// Under a finite horizon, a question about a state is one about an episode that starts there, with the whole horizon ahead.
module internal EcrmDsl.Tests.FirstActionTests

open Expecto
open EcrmDsl
open EcrmDsl.FSharp

type Move =
    | Grow
    | Cash

let private growing = {
    Sense = Sense.Reward
    Start = Dist.certainly 0
    Actions = fun _ -> [ Grow; Cash ]
    Step =
        fun n move ->
            match move with
            | Grow -> Dist.certainly (n + 1, 0.0)
            | Cash -> Dist.certainly (0, float (n * n))
}

let private threeSteps = Objective(1.0, Horizon = Horizon.Of 3)

/// The best total and first move by plain recursion.
let rec private best (final: int -> float) (steps: int) (n: int) : float * Move =
    if steps = 0 then
        final n, Grow
    else
        List.maxBy fst [
            fst (best final (steps - 1) (n + 1)), Grow
            float (n * n) + fst (best final (steps - 1) 0), Cash
        ]

let private source (extra: string) =
    $"horizon 3\ndiscount 1\nstate n in 0..9\nstart n = 0\naction grow {{ next n = min(n + 1, 9) }}\naction cash {{ reward n * n{extra}; next n = 0 }}"

let private solved (result: Result<'T, Diagnostic list>) = Expect.wantOk result "a solution"

[<Tests>]
let tests =
    testList "first actions" [
        test "a state that is reached later has the action and the value of an episode from there" {
            let solution = solved (Problem.solveFor threeSteps growing)

            for n in 0..3 do
                let value, move = best (fun _ -> 0.0) 3 n
                Expect.equal (solution.FirstAction n) move $"the action from {n}"
                expectWithin 1e-9 (solution.ValueAt n) value $"the value from {n}"

            Expect.equal (solution.FirstAction 2) Grow "from 2"
            expectWithin 1e-9 (solution.ValueAt(2, 2)) 4.0 "the value of the last step"
        }

        test "such an episode pays the final amount" {
            let final n = if n = 0 then 20.0 else float n
            let solution = solved (Problem.solveWithFinal threeSteps final growing)

            for n in 1..3 do
                expectWithin 1e-9 (solution.ValueAt n) (fst (best final 3 n)) $"the value from {n}"
        }

        test "a state at the horizon is terminal only if it has no actions" {
            let explored =
                DecisionProcess.ExploreFor<int, Move>(
                    Horizon.Of 2,
                    [ struct (0, 1.0) ],
                    (fun n -> if n = -2 then Seq.empty else Seq.ofList [ Grow; Cash ]),
                    (fun n move -> Seq.singleton (Outcome<int>((if move = Grow then n + 1 else n - 1), 1.0, 1.0)))
                )

            Expect.equal (List.map explored.IsTerminal [ 2; -2 ]) [ false; true ] "terminal"
            Expect.sequenceEqual (explored.Actions 2) [ Grow; Cash ] "the actions"
            let solution = explored.Solve(Objective(1.0, Horizon = Horizon.Of 2))
            Expect.equal (refusal (fun () -> solution.FirstAction -2)).Code "E415" "a true end"
            Expect.equal ((explored.Follow(fun _ -> Grow)).FirstAction 1) Grow "a rule holds at any time"
        }

        for name, extra in [ "without the time", ""; "with the time", " + 0 * time" ] do
            test $"a file's model answers from time 0, {name}" {
                let file = ModelFile.Parse(source extra)
                let solution = file.Process.Solve file.Objective

                for n in 0..3 do
                    Expect.equal (solution.FirstAction $"n={n}") "grow" $"the action from {n}"
                    expectWithin 1e-9 (solution.ValueAt $"n={n}") (fst (best (fun _ -> 0.0) 3 n)) $"the value from {n}"
                    Expect.isFalse (file.Process.IsTerminal $"n={n}") $"{n} is terminal"
            }

        test "a name with a time is asked about that time" {
            let file = ModelFile.Parse(source " + 0 * time")
            let solution = file.Process.Solve file.Objective
            Expect.equal (solution.FirstAction "n=2, time=2") "cash" "the last step"
            Expect.isTrue (file.Process.IsTerminal "n=3, time=3") "the horizon"
        }

        test "a policy, its controller and its file refuse a time that they were not worked out for" {
            use scratch = new Repository.Scratch()
            let solution = solved (Problem.solveFor threeSteps growing)
            let path = scratch.Path "policy.json"
            solution.SavePolicy path |> ignore

            for n in [ 2; 3 ] do
                for ask in
                    [
                        fun () -> box (solution.Policy.FirstAction n)
                        fun () -> box (solution.NewController().Act n)
                        fun () -> box (PolicyFiles.LoadController(path).Act(string n))
                    ] do
                    expectMentions
                        [ "cannot be reached at time 0"; $"first reached at time {n}" ]
                        (string (refusal ask))

            let controller = PolicyFiles.LoadController path
            Expect.equal (List.map controller.Act [ "0"; "1"; "2" ]) [ "Grow"; "Grow"; "Cash" ] "an episode"
        }

        test "under requirements only the start has a first action" {
            let solution =
                solved (Problem.solveRequiring threeSteps [] [ "total <= 3" ] growing)

            Expect.equal (solution.FirstAction 0) Grow "the start"
            expectMentions [ "about the start" ] (string (refusal (fun () -> solution.FirstAction 2)))
        }

        for measure in [ RiskMeasure.Total; RiskMeasure.Var; RiskMeasure.Evar ] do
            test $"under {measure}, another state's first action is the best for an episode from there" {
                // From 1, the gamble's worst half costs 10, and the sure thing 6.5.
                let gamble = {
                    Sense = Sense.Cost
                    Start = Dist.certainly 0
                    Actions = fun n -> if n = 2 then [] else [ Grow; Cash ]
                    Step =
                        fun n move ->
                            match n, move with
                            | 0, _ -> Dist.weighted [ (1, 0.0), 0.01; (2, 1000.0), 0.99 ]
                            | _, Grow -> Dist.weighted [ (2, 0.0), 0.4; (2, 10.0), 0.6 ]
                            | _, Cash -> Dist.certainly (2, 6.5)
                }

                let objective = Objective(0.9, 0.5, 1.0, Measure = measure)
                let solution = solved (Problem.solveFor objective gamble)
                Expect.equal (solution.FirstAction 1) Cash "the sure thing"
            }
    ]
