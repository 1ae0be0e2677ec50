namespace EcrmDsl.FSharp

open System
open EcrmDsl
open EcrmDsl.Library
open EcrmDsl.Processes
open EcrmDsl.Numerics
open EcrmDsl.Solving

type Risk =
    | Neutral
    | Tail of alpha: float * lambda: float

[<NoEquality; NoComparison>]
type Problem<'State, 'Action> = {
    Sense: Sense
    Start: Dist<'State>
    Actions: 'State -> 'Action list
    Step: 'State -> 'Action -> Dist<'State * float>
}

[<RequireQualifiedAccess; NoEquality; NoComparison>]
type Named<'State, 'Action> =
    | Tracked of name: string * mean: ('State -> 'Action -> float)
    | Condition of name: string * holds: ('State -> bool)

[<RequireQualifiedAccess>]
module Problem =
    let private objective (discount: float) (risk: Risk) : Objective =
        match risk with
        | Neutral -> Objective discount
        | Tail(alpha, lambda) -> Objective(discount, alpha, lambda)

    let private exploredFor
        (horizon: Horizon)
        (mostStates: int)
        (work: Work)
        (problem: Problem<'State, 'Action>)
        : DecisionProcess<'State, 'Action> when 'State: equality and 'Action: equality =
        let step (state: 'State) (action: 'Action) =
            TypedStep [|
                for (next, amount), probability in (problem.Step state action).Paths ->
                    Outcome<'State>(next, amount, probability)
            |]

        Modelling.Sources.exploreCode problem.Sense problem.Start problem.Actions step horizon mostStates work

    let toModel (problem: Problem<'State, 'Action>) : Modelling.Model<'State, 'Action> =
        Modelling.Model(
            Modelling.Code(fun horizon mostStates work -> exploredFor horizon mostStates work problem),
            [],
            false
        )

    let private explored
        (mostStates: int)
        (work: Work)
        (problem: Problem<'State, 'Action>)
        : DecisionProcess<'State, 'Action> =
        exploredFor Horizon.Infinite mostStates work problem

    let solveFor
        (objective: Objective)
        (problem: Problem<'State, 'Action>)
        : Result<Solution<'State, 'Action>, Diagnostic list> =
        Results.attempt (fun () ->
            (exploredFor objective.Horizon DecisionProcess.DefaultMostStates Work.Default problem).Solve objective)

    let solveWithFinal
        (objective: Objective)
        (final: 'State -> float)
        (problem: Problem<'State, 'Action>)
        : Result<Solution<'State, 'Action>, Diagnostic list> =
        Results.attempt (fun () ->
            (exploredFor objective.Horizon DecisionProcess.DefaultMostStates Work.Default problem)
                .WithFinal(Func<_, _> final)
                .Solve
                objective)

    let private requiring
        (objective: Objective)
        (names: Named<'State, 'Action> list)
        (requirements: string list)
        (problem: Problem<'State, 'Action>)
        : DecisionProcess<'State, 'Action> =
        let add (explored: DecisionProcess<'State, 'Action>) (named: Named<'State, 'Action>) =
            match named with
            | Named.Tracked(name, mean) -> explored.WithTracked(name, Func<_, _, _> mean)
            | Named.Condition(name, holds) -> explored.WithCondition(name, Func<_, _> holds)

        let explored =
            exploredFor objective.Horizon DecisionProcess.DefaultMostStates Work.Default problem

        (List.fold add explored names).Require(Array.ofList requirements)

    let solveRequiring
        (objective: Objective)
        (names: Named<'State, 'Action> list)
        (requirements: string list)
        (problem: Problem<'State, 'Action>)
        : Result<Solution<'State, 'Action>, Diagnostic list> =
        Results.attempt (fun () -> (requiring objective names requirements problem).Solve objective)

    let frontier
        (objective: Objective)
        (names: Named<'State, 'Action> list)
        (against: string)
        (problem: Problem<'State, 'Action>)
        : Result<Frontier<'State, 'Action>, Diagnostic list> =
        Results.attempt (fun () -> (requiring objective names [] problem).Frontier(objective, against))

    let exploreUpTo
        (mostStates: int)
        (work: Work)
        (problem: Problem<'State, 'Action>)
        : Result<DecisionProcess<'State, 'Action>, Diagnostic list> =
        Results.attempt (fun () -> explored mostStates work problem)

    let explore
        (work: Work)
        (problem: Problem<'State, 'Action>)
        : Result<DecisionProcess<'State, 'Action>, Diagnostic list> =
        exploreUpTo DecisionProcess.DefaultMostStates work problem

    let solveWith
        (options: SolveOptions)
        (work: Work)
        (discount: float)
        (risk: Risk)
        (problem: Problem<'State, 'Action>)
        : Result<Solution<'State, 'Action>, Diagnostic list> =
        Results.attempt (fun () ->
            let objective = objective discount risk
            (explored DecisionProcess.DefaultMostStates work problem).Solve(objective, options, work))

    let solve
        (discount: float)
        (risk: Risk)
        (problem: Problem<'State, 'Action>)
        : Result<Solution<'State, 'Action>, Diagnostic list> =
        solveWith (SolveOptions()) Work.Default discount risk problem

    let evaluate
        (discount: float)
        (risk: Risk)
        (rule: 'State -> 'Action)
        (problem: Problem<'State, 'Action>)
        : Result<Evaluation, Diagnostic list> =
        Results.attempt (fun () ->
            (explored DecisionProcess.DefaultMostStates Work.Default problem)
                .Evaluate(objective discount risk, Func<_, _> rule))

    let solveAll
        (questions: (float * Risk) list)
        (problem: Problem<'State, 'Action>)
        : Result<Solution<'State, 'Action> list, Diagnostic list> =
        Results.attempt (fun () ->
            let objectives = [ for discount, risk in questions -> objective discount risk ]
            List.ofSeq ((explored DecisionProcess.DefaultMostStates Work.Default problem).SolveAll objectives))

    let follow
        (rule: 'State -> 'Action)
        (problem: Problem<'State, 'Action>)
        : Result<Policy<'State, 'Action>, Diagnostic list> =
        Results.attempt (fun () ->
            (explored DecisionProcess.DefaultMostStates Work.Default problem).Follow(Func<_, _> rule))
