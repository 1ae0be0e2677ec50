/// What is odd about a model, and shows only once all its states are known.
module internal EcrmDsl.Language.Exploring.Warnings

open System.Collections.Generic
open EcrmDsl
open EcrmDsl.Models
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Values
open EcrmDsl.Language.Checking.Typed

let private idleness
    (work: Work)
    (program: Program)
    (states: ExploredStates)
    (mdp: Mdp)
    (action: CompiledAction)
    : Idleness =
    let isAdmitted (walker: Walker) =
        // A guard need not make sense in a terminal state.
        try
            seq { 0 .. mdp.StateCount - 1 }
            |> Seq.exists (fun state ->
                mdp.IsTerminal state
                && not (mdp.States.IsEnd state)
                && (isNull mdp.Timeline || mdp.EarliestTime state < mdp.Timeline.Steps)
                && program.Admitted(walker.Machine, states.Packed state, action).Count > 0)
        with :? FaultException ->
            false

    if mdp.Start |> Array.forall (fun (struct (state, _)) -> mdp.IsTerminal state) then
        StartIsTerminal
    elif program.WithWalker(work.Cancellation, isAdmitted) then
        OnlyWhenTerminal
    else
        GuardNeverPassed

[<Literal>]
let private MostTerminalsTried = 2000

/// The amounts of an action that are never paid. Trying it in terminal states shows those that were meant as `final`.
let private unpaid
    (work: Work)
    (program: Program)
    (states: ExploredStates)
    (mdp: Mdp)
    (action: CompiledAction)
    : Diagnostic list =
    let progress (amount: Term) = program.Layout.Paid[amount].Value

    // What only a parameter switches off is no mistake.
    let rec candidates (steps: Step list) =
        steps
        |> List.collect (function
            | Branches(condition, yes, no) ->
                match condition.Known with
                | ValueSome known -> candidates (if known.IsTrue then yes else no)
                | ValueNone -> candidates yes @ candidates no
            | Loops(_, _, list, body) when
                list.Known |> ValueOption.forall (fun known -> (Value.items known).Length > 0L)
                ->
                candidates body
            | Pays(sign, amount) when amount.Known <> ValueSome(Value.ofReal 0.0) && progress amount < 2 -> [
                sign, amount, progress amount
              ]
            | _ -> [])

    let tryIn (walker: Walker) (state: int) =
        try
            for choice in program.Admitted(walker.Machine, states.Packed state, action) do
                program.Outcomes(walker, states.Packed state, choice, action.Cost) |> ignore
        with :? FaultException ->
            ()

    // An amount in a step is no mistake if another call of that step gets to it.
    let isMetElsewhere (amount: Term) =
        amount.Span.Source.Call.IsSome
        && program.Layout.Paid
           |> Seq.exists (fun other ->
               other.Key.Span.Original = amount.Span.Original
               && other.Value.Value > progress amount)

    let suspects =
        candidates action.Typed.Steps
        |> List.filter (fun (_, amount, _) -> not (isMetElsewhere amount))

    if not suspects.IsEmpty then
        let terminals =
            seq { 0 .. mdp.StateCount - 1 }
            |> Seq.filter (fun state ->
                mdp.IsTerminal state
                && not (mdp.States.IsEnd state)
                && (mdp.IsTimed
                    || isNull mdp.Timeline
                    || mdp.EarliestTime state < mdp.Timeline.Steps))

        program.WithWalker(
            work.Cancellation,
            fun walker -> terminals |> Seq.truncate MostTerminalsTried |> Seq.iter (tryIn walker)
        )

    [
        for sign, amount, before in suspects do
            if progress amount >= 2 || (before = 0 && isNull mdp.Timeline) then
                Faults.at amount.Span (NeverPaid((if sign < 0.0 then "reward" else "cost"), progress amount >= 2))
    ]

let ofExplored
    (work: Work)
    (program: Program)
    (states: ExploredStates)
    (mdp: Mdp)
    (choices: Choice seq)
    : Diagnostic list =
    let available = HashSet(choices |> Seq.map _.Action)
    let taken, idle = program.Actions |> Array.partition available.Contains

    // A plain `cost 0` is meant to be nothing.
    let amounts =
        taken
        |> Seq.collect (fun action -> payments action.Typed.Steps)
        |> Seq.map snd
        |> Seq.filter (fun amount -> amount.Known <> ValueSome(Value.ofReal 0.0))

    [
        for action in idle do
            let title = action.Typed.Title
            Faults.at title.At (NeverAvailable(title.Text, idleness work program states mdp action))

        if
            isNull mdp.Process.Factored
            && mdp.LargestAbsoluteCost = 0.0
            && program.Model.Finals.IsEmpty
        then
            for amount in Seq.truncate 1 amounts do
                Faults.at amount.Span NothingPaid
        else
            yield! taken |> Seq.collect (unpaid work program states mdp)
    ]
