/// A model that is held by its structure must answer as its list does.
module internal EcrmDsl.Tests.FactoredTests

open System
open System.Collections.Generic
open Expecto
open EcrmDsl
open EcrmDsl.Factored
open EcrmDsl.Formats.Policies
open EcrmDsl.Models
open EcrmDsl.Policies
open EcrmDsl.Simulating
open EcrmDsl.Solving
open EcrmDsl.Sources
open EcrmDsl.Tests.ModelTexts

let private held (storage: Storage) (text: string) =
    try
        Ok(modelWith (ModelSettings(Storage = storage)) text)
    with :? EcrmException as error ->
        Error [ for diagnostic in error.Diagnostics -> string diagnostic ]

/// Runs a check on the factored and the listed form of a model that has both.
let private inBothForms (check: Model -> Model -> unit) (text: string) =
    match held Storage.Factored text, held Storage.Listed text with
    | Ok factored, Ok listed when not (isNull factored.Mdp.Process.Factored) -> check factored listed
    | _ -> ()

let private bothWays (name: string) (cases: int) (check: Model -> Model -> unit) =
    property name cases models (fun model -> inBothForms check model.Text)

let private expectSame (what: string) (value: float, bound: float) (expected: float, expectedBound: float) =
    expectWithin (bound + expectedBound + 1e-13 * abs expected) value expected what

let private valueOf (evaluation: Evaluation) = evaluation.Value, evaluation.ErrorBound

let private evaluate (model: Model) (policy: Policy) =
    Evaluation.Of(policy, model.Objective, Work.Default)

/// A policy goes through its file, which names states and actions.
let private carriedTo (model: Model) (solution: Solution) =
    use scratch = new Repository.Scratch()
    let file = scratch.Path "policy.json"

    PolicyFile.Write(file, solution.Policy, solution.Objective, solution, Work.Default)
    |> ignore

    PolicyFile.Read(file, model.Mdp, ModelSettings(), ResizeArray(), Work.Default)

let private choicesOf (mdp: Mdp) =
    Set [
        for choice in Seq.filter (mdp.StateOf >> mdp.States.IsEnd >> not) (seq { 0 .. mdp.ChoiceCount - 1 }) ->
            mdp.StateName(mdp.StateOf choice),
            mdp.ActionName choice,
            Array.sort (Array.map mdp.StateName (mdp.Rows.Values(mdp.RowOf[choice]).ToArray())),
            Math.Round(mdp.MeanCost[choice], 9)
    ]

let private expectSameEvaluation (factored: Model, own: Policy) (listed: Model, other: Policy) =
    let found, expected = evaluate factored own, evaluate listed other
    expectSame "the value" (valueOf found) (valueOf expected)
    expectSame "the mean" (found.Expected, found.ErrorBound) (expected.Expected, expected.ErrorBound)

    for found, expected in
        Seq.zip
            (TrackedAmount.Of(own, factored.Objective, Work.Default))
            (TrackedAmount.Of(other, listed.Objective, Work.Default)) do
        expectSame found.Name (found.Total, found.ErrorBound) (expected.Total, expected.ErrorBound)

        expectWithin
            (found.ErrorBound + 1e-5 * (1.0 + abs expected.PerStep))
            found.PerStep
            expected.PerStep
            $"{found.Name} per step"

[<Tests>]
let tests =
    testList "factored models" [
        test "most generated models are factored, in both ways of holding states" {
            let held = [
                for model in FsCheck.FSharp.Gen.sampleWithSeed (FsCheck.Rnd 1UL) 10 100 models.Generator do
                    match held Storage.Factored model.Text with
                    | Ok model when not (isNull model.Mdp.Process.Factored) -> model.Mdp.Process.Factored.States
                    | _ -> ()
            ]

            let sparse = held |> List.filter (fun states -> states :? SparseStates)
            Expect.isGreaterThan held.Length 60 "the factored ones"
            Expect.isGreaterThan sparse.Length 4 "the sparse ones"
        }

        property "the sizes, the warnings and the faults are those of the list" 300 models (fun model ->
            let seen (storage: Storage) =
                held storage model.Text
                |> Result.map (fun model ->
                    model.Mdp.Size, [ for diagnostic in model.Diagnostics -> string diagnostic ])

            Expect.equal (seen Storage.Factored) (seen Storage.Listed) "what is found")

        for name, room, batch in [ "thin", 250, 1; "wider", 90, 4 ] do
            test $"a long search with {name} layers finds the states of the list" {
                let text =
                    $"discount 0.9
state front in 0..{2 * room}
state back in 0..{room}
start front = 0, back = 0
terminal when back == {room}
action serve(first in bool) when not first or (front > 0 and back < front) {{
  arrive ~ binomial({batch}, 0.4)
  cost front + 3 * back
  if front > {room} and arrive == 0 {{ stop }}
  next front = min(front - 2 * int(first) + 2 * arrive, {2 * room})
  next back = if first then back + 1 else max(back - 1, 0)
}}"

                let factored, listed =
                    modelWith (ModelSettings(Storage = Storage.Factored)) text,
                    modelWith (ModelSettings(Storage = Storage.Listed)) text

                Expect.isNotNull factored.Mdp.Process.Factored "it is factored"
                let found, expected = solve factored, solve listed
                expectSame "the value" (found.Value, found.ErrorBound) (expected.Value, expected.ErrorBound)
                Expect.equal factored.Mdp.Size listed.Mdp.Size "the sizes"
                Expect.equal (choicesOf factored.Mdp) (choicesOf listed.Mdp) "the choices"
            }

        bothWays "every state has the value that it has in the list" 300 (fun factored listed ->
            let found, expected = solve factored, solve listed
            expectSame "the value" (found.Value, found.ErrorBound) (expected.Value, expected.ErrorBound)

            let values (solution: Solution) =
                Map [
                    for state in 0 .. solution.Mdp.StateCount - 1 ->
                        solution.Mdp.StateName state, solution.ValueAt state
                ]

            let own = values found

            for KeyValue(state, value) in values expected do
                if not (Double.IsNaN value) then
                    expectSame state (own[state], found.ErrorBound) (value, expected.ErrorBound)

            if found.Converged && listed.Objective.IsNeutral && not listed.Objective.IsAverage then
                Expect.equal found.FirstAction expected.FirstAction "the first action")

        bothWays "the policy earns its value in the list" 150 (fun factored listed ->
            let solution = solve factored
            let carried = carriedTo listed solution
            expectSame "the claim" (solution.Value, solution.ErrorBound) (valueOf (evaluate listed carried))
            expectSameEvaluation (factored, solution.Policy) (listed, carried))

        bothWays "the list's policy and a declared one are worth the same" 150 (fun factored listed ->
            let solution = solve listed
            expectSameEvaluation (factored, carriedTo factored solution) (listed, solution.Policy)

            let plain (model: Model) =
                model, DeclaredRule("plain").Tabulate(model, Work.Default)

            expectSameEvaluation (plain factored) (plain listed))

        bothWays "a forecast has the laws that it has in the list" 200 (fun factored listed ->
            let laws (model: Model) (policy: Policy) =
                let steps = min 6 (model.Objective.Horizon.Steps.GetValueOrDefault 6)

                let found =
                    Studies.Forecasts.Of(
                        policy,
                        model.Objective,
                        model.Expressions.Invoke "3 * a + w[1]",
                        steps,
                        Work.Default
                    )

                List.ofSeq found.Steps @ Option.toList (Option.ofObj found.LongRun)

            let solution = solve factored

            for found, expected in List.zip (laws factored solution.Policy) (laws listed (carriedTo listed solution)) do
                for value in Seq.append found.Shares.Keys expected.Shares.Keys do
                    expectWithin
                        1e-7
                        (found.Shares.GetValueOrDefault value)
                        (expected.Shares.GetValueOrDefault value)
                        value)

        bothWays "a job that needs rows gets those of the list" 150 (fun factored listed ->
            let found, expected = choicesOf factored.Mdp, choicesOf listed.Mdp
            Expect.equal (List.ofSeq (found - expected)) (List.ofSeq (expected - found)) "the choices that differ")

        bothWays "a grid of thresholds gives the list's value and its bound on the loss" 100 (fun factored listed ->
            let onGrid (model: Model) =
                Solver.Solve(model.Mdp, model.Objective, SolveOptions(Grid = 3))

            let found, expected = onGrid factored, onGrid listed
            expectSame "the value" (found.Value, found.ErrorBound) (expected.Value, expected.ErrorBound)
            expectWithin 1e-9 found.DiscretizationBound expected.DiscretizationBound "the loss")

        bothWays "another measure has the value that it has in the list" 60 (fun factored listed ->
            if not listed.Objective.IsAverage then
                let nested (model: Model) =
                    Solver.Solve(
                        model.Mdp,
                        Objective(
                            model.Objective.Discount,
                            0.3,
                            0.5,
                            Horizon = model.Objective.Horizon,
                            Measure = RiskMeasure.Nested
                        )
                    )

                let found, expected = nested factored, nested listed
                expectSame "the value" (found.Value, found.ErrorBound) (expected.Value, expected.ErrorBound))

        property "recalled states serve a model with other costs, and no model with other laws" 100 models (fun model ->
            let memory = DynamicsMemory()

            let variants = [
                model.Text
                model.Text.Replace("/ 128", "/ 16")
                model.Text.Replace("{0: 0.9, 2: 0.1}", "{0: 0.6, 2: 0.4}").Replace("+ 2))", "+ 3))")
                model.Text.Replace("min(", "min(1, ")
            ]

            let states = [
                for text in variants do
                    match held Storage.Factored text with
                    | Ok fresh when not (isNull fresh.Mdp.Process.Factored) ->
                        let recalled =
                            modelWith (ModelSettings(Storage = Storage.Factored, Dynamics = memory)) text

                        Expect.equal recalled.Mdp.Size fresh.Mdp.Size "the size"
                        Expect.equal (solve recalled).Value (solve fresh).Value "the value, to the last digit"
                        Some recalled.Mdp.Process.Factored.States
                    | _ -> None
            ]

            match states with
            | Some first :: Some second :: _ ->
                Expect.isTrue (obj.ReferenceEquals(first, second)) "the states are shared"
            | _ -> ())

        bothWays "episodes average what the policy is worth" 40 (fun factored _ ->
            if not factored.Objective.IsAverage then
                let solution = solve factored
                let episode = PolicyEpisode.Of(solution.Policy, factored.Objective)

                let runs =
                    Simulation.Run(episode, factored.Mdp.Sense, factored.Objective, 2000, 200, 1L, Work.Default)

                expectWithin (3.0 * runs.Total.Margin + 0.02) runs.Total.Mean (solution.Expected()) "the mean")
    ]
