module internal EcrmDsl.Tests.MeasureTests

open System
open Expecto
open EcrmDsl
open EcrmDsl.Guarantees
open EcrmDsl.Models
open EcrmDsl.Processes
open EcrmDsl.Solving
open EcrmDsl.Tests.Cases

let private others = [
    RiskMeasure.Total
    RiskMeasure.Nested
    RiskMeasure.Var
    RiskMeasure.Entropic
    RiskMeasure.Evar
]

let private aversion (case: Case) =
    [| 1e-4; 0.05; 0.7; 20.0 |][case.Seed % 4] / case.Scale

let private posed (measure: RiskMeasure) (case: Case) =
    if measure = RiskMeasure.Var then
        { case with Alpha = min case.Alpha 0.8 }
    else
        case

let private under (measure: RiskMeasure) (horizon: Horizon) (case: Case) =
    Objective(
        case.Gamma,
        (posed measure case).Alpha,
        case.Lambda,
        Measure = measure,
        Aversion = aversion case,
        Horizon = horizon
    )

let private definition (measure: RiskMeasure) (case: Case) (tree: Enumeration.Tree) =
    let totals = Enumeration.totals case tree

    match measure with
    | RiskMeasure.Total -> Enumeration.rho case totals
    | RiskMeasure.Nested -> Enumeration.nestedValue case tree
    | RiskMeasure.Var -> Enumeration.valueAtRisk case.Alpha case.Scale totals
    | RiskMeasure.Entropic -> Enumeration.entropic (aversion case) totals
    | _ -> Enumeration.evar case.Alpha case.Scale totals

/// Solves that need more than this are cut short, and their wider bounds must hold all the same.
let private quick (mdp: Mdp) =
    mdp.Within(Limits.Default.With("effort", 1e8))

let private expectAchieved (solution: Solution) (scale: float) =
    let achieved = Evaluation.Of(solution.Policy, solution.Objective)

    expectWithin
        (solution.ErrorBound + achieved.ErrorBound + 1e-9 * scale)
        achieved.Value
        solution.Value
        "what the policy achieves"

    expectWithin (1e-7 * (scale + abs achieved.Expected)) (solution.Expected()) achieved.Expected "its mean"

/// The one code that a refusal until the end may have, by the literal solvers.
let private refusalOf (measure: RiskMeasure) (case: Case) =
    match Literal.ending case.Outcomes with
    | None -> "E406"
    | Some rows when Literal.stepUntilEnd { case with Lambda = 0.0 } rows = -infinity -> "E407"
    | Some rows when
        measure = RiskMeasure.Entropic
        && Literal.entropicUntilEnd rows (aversion case) = infinity
        ->
        "E424"
    | Some rows when
        measure = RiskMeasure.Nested
        && case.Lambda = 1.0
        && Literal.nestedUntilEnd { case with Lambda = 1.0 - 1e-9 } rows > 1e6 * case.Scale
        ->
        "E424"
    | Some _ -> "none"

let private ofEach (measure: RiskMeasure) = [
    property $"{measure} equals the best of all history-dependent policies" 150 tiny (fun case ->
        let case, steps, final, text = finite (posed measure case)

        for extra in [ "terminal when time < 0"; "start s = 0" ] do
            let model = modelOf (text + extra)
            let solution = Solver.Solve(model.Mdp, under measure model.Objective.Horizon case)

            let best =
                model.Mdp.Start
                |> Array.sumBy (fun struct (state, chance) ->
                    chance
                    * (Enumeration.trees case final steps (int (model.Mdp.States.Value(state, 0)))
                       |> List.map (definition measure case)
                       |> List.min))

            expectWithin (solution.ErrorBound + 1e-7 * case.Scale) solution.Value best (text + extra)
            Expect.isTrue solution.Converged $"converged, with {solution.ErrorBound} for {solution.Tolerance}"
            expectAchieved solution case.Scale)

    property $"{measure} for ever agrees with a long horizon, and its policy achieves it (slow)" 30 small (fun case ->
        let case = { case with Gamma = min case.Gamma 0.5 }
        let mdp = case.Mdp.StartingAt 0

        let forEver, long =
            Solver.Solve(mdp, under measure Horizon.Infinite case),
            Solver.Solve(quick mdp, under measure (Horizon.Of 35) case)

        expectWithin
            (forEver.ErrorBound + long.ErrorBound + 1e-8 * case.Magnitude)
            forEver.Value
            long.Value
            "the value"

        Expect.isTrue forEver.Converged $"converged, with {forEver.ErrorBound} for {forEver.Tolerance}"
        expectAchieved forEver case.Magnitude)

    property $"{measure} until the end agrees with a long horizon when every step may stop" 30 tiny (fun case ->
        let stop (branches: Branch list) =
            {
                branches.Head with
                    To = case.States.Length
                    Weight = 9 * List.sumBy _.Weight branches
            }
            :: branches

        let case = {
            case with
                Gamma = 1.0
                Alpha = max case.Alpha 0.25
                Seed = case.Seed - case.Seed % 4 + case.Seed % 3
                States = List.map (List.map stop) case.States @ [ [] ]
        }

        let mdp = quick (case.Mdp.StartingAt 0)

        let ending, long =
            Solver.Solve(mdp, under measure Horizon.Infinite case),
            Solver.Solve(mdp, under measure (Horizon.Of 40) case)

        expectWithin (ending.ErrorBound + long.ErrorBound + 1e-8 * case.Scale) ending.Value long.Value "the value"
        Expect.isTrue ending.Converged "converged"
        expectAchieved ending case.Scale)

    property
        $"{measure} with free loops and traps is at least the mean, or refused for a reason"
        60
        looping
        (fun case ->
            let case = {
                case with
                    Alpha = max case.Alpha 0.1
                    Seed = case.Seed % 2
            }

            try
                let mdp = quick (case.Mdp.StartingAt 0)
                let solution = Solver.Solve(mdp, under measure Horizon.Infinite case)

                expectAchieved solution case.Scale

                if measure <> RiskMeasure.Var then
                    let mean = Solver.Solve(mdp, Objective 1.0)
                    expectAtMost (mean.Value - mean.ErrorBound) (solution.Value + solution.ErrorBound) "the best mean"
            with
            | :? EcrmException as error when error.Diagnostics[0].Code = refusalOf measure case -> ()
            // Only with all the weight on the tail can the feared cases stay in a free loop for ever.
            | :? EcrmException as error when
                error.Diagnostics[0].Code = "E409"
                && measure = RiskMeasure.Nested
                && case.Lambda = 1.0
                ->
                ())

    property $"{measure} passes verify" 12 tiny (fun case ->
        let objective = under measure Horizon.Infinite { case with Gamma = 0.5 }

        for check in Verification.Run(Planning.Plan.InSteps(quick case.Mdp, objective)) do
            Expect.isTrue check.Passed $"{check}")

    property $"{measure} moves with a constant added to a one-step cost" 40 small (fun case ->
        let raised = {
            case with
                States =
                    case.States
                    |> List.map (List.map (List.map (fun one -> { one with Units = one.Units + 7 })))
        }

        let solved (case: Case) =
            Solver.Solve(case.Mdp.StartingAt 0, under measure (Horizon.Of 1) case)

        let before, after = solved case, solved raised
        let shift = if case.States.Head.IsEmpty then 0.0 else 7.0 * case.Scale

        expectWithin
            (before.ErrorBound + after.ErrorBound + 1e-12 * case.Scale)
            after.Value
            (before.Value + shift)
            "the value")
]

[<Tests>]
let tests =
    testList "measures" [
        yield! List.collect ofEach others

        property "each comes down to the mean as its caution fades" 40 small (fun case ->
            let mdp, horizon = case.Mdp.StartingAt 0, Horizon.Of 4
            let mean = Solver.Solve(mdp, Objective(case.Gamma, Horizon = horizon)).Value

            for measure, alpha in
                [
                    RiskMeasure.Total, 0.5
                    RiskMeasure.Nested, 0.5
                    RiskMeasure.Entropic, 0.5
                    RiskMeasure.Evar, 1.0 - 1e-12
                ] do
                let faint =
                    Solver.Solve(
                        mdp,
                        Objective(
                            case.Gamma,
                            alpha,
                            1e-7,
                            Measure = measure,
                            Aversion = 1e-8 / case.Scale,
                            Horizon = horizon
                        )
                    )

                expectWithin (faint.ErrorBound + 1e-4 * case.Scale) faint.Value mean $"{measure}")

        property "var is at most the CVaR of the total, which is at most evar" 40 small (fun case ->
            let case = {
                case with
                    Lambda = 1.0
                    Alpha = min case.Alpha 0.8
            }

            let solved = [
                for measure in [ RiskMeasure.Var; RiskMeasure.Total; RiskMeasure.Evar ] ->
                    Solver.Solve(quick case.Mdp, under measure (Horizon.Of 5) case)
            ]

            for lower, higher in List.pairwise solved do
                expectAtMost
                    (lower.Value - lower.ErrorBound)
                    (higher.Value + higher.ErrorBound + 1e-12 * case.Scale)
                    $"{lower.Objective.Measure}")

        property "nested converges on slowly mixing models" 60 large (fun case ->
            let solution =
                Solver.Solve(case.Mdp, under RiskMeasure.Nested Horizon.Infinite case)

            Expect.isTrue solution.Converged "converged"
            expectAchieved solution case.Magnitude)

        for risk, expected in
            [
                "nested, alpha = 0.5, lambda = 1", None
                "nested, alpha = 0.9, lambda = 1", Some 2.25
                "entropic, aversion = 1", None
                "entropic, aversion = 0.5", Some(2.0 * log (1.0 / (2.0 * exp -0.5 - 1.0)))
            ] do
            test $"waiting for a coin under {risk} is worth {expected}" {
                let model =
                    modelOf
                        $"discount 1\nrisk measure = {risk}\nstate here in bool\nstart here = true\naction toss {{ cost 1; heads ~ bernoulli(0.5); if heads {{ stop }} }}"

                match expected with
                | Some value -> expectWithin 1e-9 (solve model).Value value "the value"
                | None -> expectMentions [ "infinite" ] (refusal (fun () -> solve model)).Message
            }
    ]
