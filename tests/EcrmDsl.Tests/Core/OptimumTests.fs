/// The default solve against an independent optimum, and how that optimum must respond to changes.
module internal EcrmDsl.Tests.OptimumTests

open System
open Expecto
open FsCheck
open FsCheck.FSharp
open EcrmDsl
open EcrmDsl.Iterating
open EcrmDsl.Operators
open EcrmDsl.Measures.Step
open EcrmDsl.Solving
open EcrmDsl.Tests.Cases
open EcrmDsl.Tests.ExactReference

let private solved (case: Case) = Solver.Solve(case.Mdp, case.Objective)

/// The search without a grid, which the solver itself keeps for models with many costs.
let private searched (case: Case) (tolerance: float) =
    GreedyNpg.Run(EnvelopeOperator(case.Mdp, case.Objective, Work.Default), tolerance, null, null)

let private expectCovers (iterate: Iterate) (truth: float[]) =
    Array.iteri2
        (fun s value exact -> expectWithin iterate.ErrorBound value exact $"state {s}")
        iterate.StateValues
        truth

/// Each state's value in `after` is at least `change` of its value in `before`, and at most too if `exactly`.
let private expectRelated (exactly: bool) (change: float -> float) (before: Solution) (after: Solution) =
    let allowed =
        after.ErrorBound + change before.ErrorBound - change 0.0
        + 1e-15 * after.Tolerance / 1e-9

    for old, fresh in Array.zip before.Iterate.StateValues after.Iterate.StateValues do
        if exactly then
            expectWithin allowed fresh (change old) "the value"
        else
            expectAtMost (change old) (fresh + allowed) "the value"

let private mapBranches (change: Branch -> Branch list) (case: Case) = {
    case with
        States = List.map (List.map (List.collect change)) case.States
}

let rec private combinations (options: 'Item list list) =
    match options with
    | [] -> [ [] ]
    | first :: rest -> List.allPairs first (combinations rest) |> List.map List.Cons

[<Tests>]
let tests =
    testList "the optimum" [
        property "the default solve converges, and its bound covers the true error" 500 small (fun case ->
            let solution = solved case
            Expect.isTrue solution.Converged $"converged, with bound {solution.ErrorBound}"
            expectCovers solution.Iterate (optimum case))

        property "the bound covers the true error however early or late the solve stops" 300 small (fun case ->
            let truth = optimum case

            for tolerance in [ 1e3; 0.1; 1e-3; 1e-30 ] do
                expectCovers
                    (Solver.Solve(case.Mdp, case.Objective, SolveOptions(Tolerance = tolerance * case.Magnitude)))
                        .Iterate
                    truth

                if case.Lambda > 0.0 then
                    expectCovers (searched case (tolerance * case.Magnitude)) truth

            for iterations in 0..2 do
                expectCovers
                    (Solver.Solve(case.Mdp, case.Objective, SolveOptions(Iterations = iterations))).Iterate
                    truth)

        property "with many costs, the search for thresholds equals a table over all of them" 150 large (fun case ->
            let case = {
                case with
                    Lambda = max case.Lambda 0.3
            }

            let table =
                Solver.Solve(case.Mdp, case.Objective, SolveOptions(Thresholds = case.Costs))

            let search = Solution(searched case table.Tolerance, table.Plan, table.Tolerance)

            Expect.isTrue
                (table.Converged && search.Converged)
                $"converged, with bounds {table.ErrorBound} and {search.ErrorBound}"

            expectRelated true id table search
            let achieved = Evaluation.Of(search.Policy, case.Objective)

            expectWithin
                (search.ErrorBound + achieved.ErrorBound)
                achieved.Value
                search.Value
                "what the policy achieves")

        property "where many thresholds nearly tie, the sieve loses none" 100 seeds (fun seed ->
            let random = System.Random seed
            let states, scale = random.Next(2, 9), 10.0 ** float (random.Next(-4, 7))

            let branches (action: int) = [
                for _ in 1..3 ->
                    {
                        Weight = random.Next(1, 1000)
                        To = random.Next states
                        Units = 100 * action + random.Next 60
                    }
            ]

            let case = {
                States = List.init states (fun _ -> List.init 15 branches)
                Scale = scale
                Gamma = 0.9
                Alpha = [| 0.001; 0.1; 0.6 |].[random.Next 3]
                Lambda = [| 0.3; 0.7; 1.0 |].[random.Next 3]
                Seed = seed
            }

            // Each action's future makes up for its cost, so that each is best near its own threshold.
            let mdp = case.Mdp
            let x = Array.zeroCreate mdp.Rows.Count

            for choice in 0 .. mdp.ChoiceCount - 1 do
                x[mdp.RowOf[choice]] <- -mdp.MeanCost[choice]

            let applied (bellman: BellmanOperator) =
                let result = Array.zeroCreate x.Length
                result, bellman.Apply(x, 1500.0 * scale, result)

            let table, tableError =
                applied (GridOperator(mdp, case.Objective, case.Costs, Work.Default))

            let sieved, sieveError =
                applied (EnvelopeOperator(mdp, case.Objective, Work.Default))

            for row in 0 .. x.Length - 1 do
                expectWithin (tableError + sieveError) sieved[row] table[row] $"row {row}")

        property "the returned policy achieves the returned value, by the definition of F" 300 small (fun case ->
            let costs = case.Costs

            for tolerance in [ Nullable(0.1 * case.Magnitude); Nullable() ] do
                let solution =
                    Solver.Solve(case.Mdp, case.Objective, SolveOptions(Tolerance = tolerance))

                let policy = solution.Policy

                let move (state: int) (rule: int) =
                    let decision = policy.Likeliest rule

                    decision.Choice - solution.Mdp.FirstChoice[state],
                    max 0 (Array.IndexOf(costs, policy.Laws.AllValues[policy.Laws.Starts[decision.Law]]))

                let first = Array.init case.States.Length (fun s -> move s (policy.FirstStepRule s))

                let later = [|
                    for s in 0 .. first.Length - 1 do
                        for eta in costs -> move s (policy.LaterRule(s, eta))
                |]

                let worth = Exact(case, costs).Worth(first, later)
                expectCovers solution.Iterate worth
                let evaluated = Evaluation.Of(policy, case.Objective)
                expectWithin evaluated.ErrorBound evaluated.Value (Array.average worth) "the product's own evaluation")

        property "no listed policy with a bit of memory does better" 40 tiny (fun case ->
            let solution, exact = solved case, Exact(case, [| 0.0; 1.0 |])

            let moves = [
                for actions in case.Outcomes -> List.allPairs [ 0 .. actions.Length - 1 ] [ 0; 1 ]
            ]

            for later in combinations (List.collect (List.replicate 2) moves) do
                let worth =
                    exact.Worth([| for s in 0 .. moves.Length - 1 -> later[2 * s] |], Array.ofList later)

                Array.iter2
                    (fun best listed -> expectAtMost best (listed + solution.ErrorBound) "the optimum")
                    solution.Iterate.StateValues
                    worth)

        property
            "a grid is never better, and worse by at most our bound, which is within Proposition 1's"
            300
            small
            (fun case ->
                let intervals, truth = 1 + case.Seed % 7, optimum case
                let coarse = Solver.Solve(case.Mdp, case.Objective, SolveOptions(Grid = intervals))

                let perUnit =
                    case.Lambda * (Array.last case.Costs - case.Costs[0]) / float intervals
                    * case.Gamma
                    / (1.0 - case.Gamma)

                expectWithin
                    (1e-12 * perUnit)
                    coarse.DiscretizationBound
                    ((1.0 - case.Alpha) * perUnit)
                    "the reported bound"

                expectAtMost coarse.DiscretizationBound ((1.0 + 1.0 / case.Alpha) * perUnit) "Proposition 1"
                expectCovers coarse.Iterate (Exact(case, Thresholds.Even(case.Mdp, intervals)).Optimum())

                for value, exact in Array.zip coarse.Iterate.StateValues truth do
                    expectAtMost exact (value + coarse.ErrorBound) "the true optimum"
                    expectAtMost value (exact + coarse.DiscretizationBound + coarse.ErrorBound) "the grid's optimum")

        property "any given thresholds lose at most the reported bound" 300 small (fun case ->
            let random = Random case.Seed

            let thresholds =
                Array.init (random.Next(1, 4)) (fun _ -> (14.0 * random.NextDouble() - 7.0) * case.Scale)

            let coarse =
                Solver.Solve(case.Mdp, case.Objective, SolveOptions(Thresholds = thresholds))

            for value, exact in Array.zip coarse.Iterate.StateValues (optimum case) do
                expectAtMost
                    value
                    (exact + coarse.DiscretizationBound * (1.0 + 1e-12) + coarse.ErrorBound)
                    "the restricted optimum")

        property "λ = 0 and α = 1 give the ordinary MDP, with or without thresholds" 300 small (fun case ->
            let ordinary = Exact({ case with Lambda = 0.0 }, [| 0.0 |]).Optimum()

            for neutral in [ { case with Lambda = 0.0 }; { case with Alpha = 1.0 } ] do
                expectCovers (solved neutral).Iterate ordinary
                expectCovers (Solver.Solve(case.Mdp, neutral.Objective, SolveOptions(Grid = 2))).Iterate ordinary)

        property "the cost grows with λ and falls with α" 200 large (fun case ->
            expectRelated false id (solved { case with Lambda = case.Lambda / 2.0 }) (solved case)
            expectRelated false id (solved case) (solved { case with Alpha = case.Alpha / 2.0 }))

        property "scaling the costs scales the value, and adding to them all adds to it" 200 large (fun case ->
            expectRelated
                true
                ((*) 1024.0)
                (solved case)
                (solved {
                    case with
                        Scale = case.Scale * 1024.0
                })

            // The 0 of a terminal state cannot be shifted, so such a state gets an action that stays.
            let staying = {
                case with
                    Scale = 1.0
                    States =
                        case.States
                        |> List.mapi (fun s actions ->
                            if actions.IsEmpty then
                                [ [ { Weight = 1; To = s; Units = 0 } ] ]
                            else
                                actions)
            }

            let shifted =
                mapBranches
                    (fun branch -> [
                        {
                            branch with
                                Units = branch.Units + 1000
                        }
                    ])
                    staying

            expectRelated true ((+) (1000.0 / (1.0 - case.Gamma))) (solved staying) (solved shifted))

        property "renaming states and reordering actions moves the values with them" 200 large (fun case ->
            let last = case.States.Length - 1

            let renamed =
                mapBranches (fun branch -> [ { branch with To = last - branch.To } ]) {
                    case with
                        States = List.rev (List.map List.rev case.States)
                }

            let before, after = solved case, solved renamed

            for s in 0..last do
                expectWithin
                    (before.ErrorBound + after.ErrorBound)
                    (after.ValueAt(last - s))
                    (before.ValueAt s)
                    "the value")

        property "splitting an outcome in two changes nothing" 200 large (fun case ->
            let split =
                mapBranches
                    (fun branch -> [
                        branch
                        {
                            branch with
                                Weight = 2 * branch.Weight
                        }
                    ])
                    case

            Expect.equal
                (split.Mdp.TransitionCount, split.Mdp.ChoiceCount)
                (case.Mdp.TransitionCount, case.Mdp.ChoiceCount)
                "the size"

            expectRelated true id (solved case) (solved split))

        property "a case prints as an .ecrm file of the same value" 150 small (fun case ->
            expectCovers (solve (modelOf case.Text)).Iterate (optimum case))

        test "a counterexample shrinks, and is reported as a model that runs" {
            let report =
                try
                    Check.One(
                        configFor "shrinks" 100,
                        Prop.forAll large (fun case -> Array.last case.Costs < 2.0 * case.Scale)
                    )

                    ""
                with error ->
                    error.Message

            let shrunk = report[report.LastIndexOf "# seed" ..].Split("\n\n")[0]
            let mdp = (modelOf shrunk).Mdp
            Expect.equal (mdp.StateCount, mdp.ChoiceCount, mdp.LeastCost = mdp.GreatestCost) (1, 1, true) shrunk
        }
    ]
