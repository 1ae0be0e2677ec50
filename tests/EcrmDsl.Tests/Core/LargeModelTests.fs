/// Models large enough for the solver's short cuts, against plain value iteration that shares no code with it.
module internal EcrmDsl.Tests.LargeModelTests

open System
open Expecto
open EcrmDsl
open EcrmDsl.Models
open EcrmDsl.Processes
open EcrmDsl.Numerics
open EcrmDsl.Solving

/// `successor` gives a next state; a choice has `costs` different costs, each of this size.
let private generated (states, actions, successors, costs) (size: float) (successor: Random -> int -> int) =
    let random, builder = Random 5, MdpBuilder()

    let chances count =
        let weights = Array.init count (fun _ -> random.NextDouble() + 0.01)
        Array.map (fun weight -> weight / Array.sum weights) weights

    for state in 0 .. states - 1 do
        let rows =
            Array.init actions (fun _ ->
                builder.AddRow(
                    ReadOnlySpan(Array.init successors (fun _ -> successor random state)),
                    ReadOnlySpan(chances successors)
                ))

        for action in 0 .. actions - 1 do
            let amounts = Array.init costs (fun _ -> size * float (random.Next 60))

            builder.AddChoice(
                state,
                builder.Action(string action),
                rows[action],
                builder.AddCosts(ReadOnlySpan amounts, ReadOnlySpan(chances costs))
            )

    builder.Build(LabelledStates(Array.init states string), [ struct (0, 1.0) ], Sense.Cost)

/// The change that one step of the definition makes to the unknowns U, over every cost of the model as a threshold.
let private residual (mdp: Mdp) (objective: Objective) (thresholds: float[]) (u: float[]) =
    let later =
        Array.init mdp.StateCount (fun state ->
            thresholds
            |> Array.map (fun threshold ->
                mdp.Choices state
                |> Seq.map (fun choice ->
                    let costs, chances =
                        mdp.Costs.Values(mdp.CostsOf[choice]).ToArray(),
                        mdp.Costs.Probabilities(mdp.CostsOf[choice]).ToArray()

                    let step cost =
                        objective.Lambda / objective.Alpha * max (cost - threshold) 0.0
                        + (1.0 - objective.Lambda) * cost

                    Array.fold2 (fun sum cost chance -> sum + chance * step cost) u[mdp.RowOf[choice]] costs chances)
                |> Seq.min))

    u
    |> Array.mapi (fun row own ->
        let next, chances =
            mdp.Rows.Values(row).ToArray(), mdp.Rows.Probabilities(row).ToArray()

        let best =
            thresholds
            |> Array.mapi (fun h threshold ->
                Array.fold2
                    (fun sum (state: int) chance -> sum + chance * later[state][h])
                    (objective.Lambda * threshold)
                    next
                    chances)
            |> Array.min

        objective.Discount * best - own)

let private anywhere (states: int) =
    fun (random: Random) (_: int) -> random.Next states

let private near (states: int) =
    fun (random: Random) (state: int) -> Math.Clamp(state + random.Next(-2, 3), 0, states - 1)

let private shapes = [
    "scattered", (9000, 3, 14, 1), anywhere 9000, 0.95
    "scattered and thin", (25000, 2, 3, 1), anywhere 25000, 0.99
    "a slow line", (12000, 3, 4, 1), near 12000, 0.999
    "long rows", (600, 2, 300, 2), anywhere 600, 0.97
    "long rows that drift", (1500, 2, 150, 1), (fun (random: Random) state -> min 1499 (state + random.Next 300)), 0.97
    "many costs", (150, 20, 2, 50), anywhere 150, 0.9
]

[<Tests>]
let tests =
    testList "large models" [
        for name, shape, successor, discount in shapes do
            for size in [ 1.0; 1e60 ] do
                test $"the mean's values are a fixed point, on any number of threads: {name}, {size}" {
                    let mdp, objective = generated shape size successor, Objective discount
                    let solution = Solver.Solve(mdp, objective)
                    let values = solution.Iterate.StateValues
                    Expect.isTrue solution.Converged "converged"

                    for state in 0 .. mdp.StateCount - 1 do
                        let value choice =
                            let row = mdp.RowOf[choice]

                            mdp.MeanCost[choice]
                            + discount
                              * Array.fold2
                                  (fun sum (next: int) chance -> sum + chance * values[next])
                                  0.0
                                  (mdp.Rows.Values(row).ToArray())
                                  (mdp.Rows.Probabilities(row).ToArray())

                        expectWithin
                            ((1.0 - discount) * solution.ErrorBound + 1e-14 * abs values[state])
                            values[state]
                            (mdp.Choices state |> Seq.map value |> Seq.min)
                            "Bellman's equation"

                    Expect.equal
                        (Solver.Solve(mdp, objective, null, Work(Threads = 1))).Iterate.StateValues
                        values
                        "on one thread"
                }

            for grid in [ Nullable(); Nullable 59 ] do
                test $"the bound with risk covers the definition's residual: {name}, grid {grid}" {
                    let mdp, objective = generated shape 1.0 successor, Objective(discount, 0.1, 0.5)

                    let solveOn threads =
                        Solver.Solve(mdp, objective, SolveOptions(Grid = grid), Work(Threads = threads))

                    let solution = solveOn 3
                    let change = residual mdp objective [| 0.0 .. 59.0 |] solution.Iterate.Unknowns
                    Expect.isTrue solution.Converged "converged"

                    expectAtMost
                        ((Array.max change - Array.min change) / 2.0 / (1.0 - discount))
                        solution.ErrorBound
                        "the bound"

                    let achieved = Evaluation.Of(solution.Policy, objective)

                    expectWithin
                        (solution.ErrorBound + achieved.ErrorBound)
                        achieved.Value
                        solution.Value
                        "what the policy achieves"

                    Expect.equal (solveOn 1).Iterate.StateValues solution.Iterate.StateValues "on one thread"
                }

        test "sorting by rank equals sorting by comparison" {
            let random = Random 1

            for length in 1..200 do
                for spread in [ 3; 100; 5000; Int32.MaxValue ] do
                    let keys, weights =
                        Array.init length (fun _ -> random.Next spread),
                        Array.init length (fun _ -> float (random.Next 4))

                    let expected =
                        Array.zip keys weights
                        |> Array.groupBy fst
                        |> Array.map (fun (key, all) -> key, Array.sumBy snd all)
                        |> Array.filter (fun (_, weight) -> weight > 0.0)
                        |> Array.sort

                    let count = DistributionsBuilder<int>.SortAndMerge(Span keys, Span weights)
                    Expect.equal (Array.zip keys weights |> Array.take count) expected "the merged row"
        }
    ]
