/// Lists a factored model after all, for a job that reads its rows. States and actions keep their numbers.
module internal EcrmDsl.Language.Exploring.Relisting

open System
open EcrmDsl
open EcrmDsl.Factored
open EcrmDsl.Models
open EcrmDsl.Numerics
open EcrmDsl.Processes
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Checking.Typed

/// The limits on states and on choices that a list of this size passes, with what each would have to be.
let passedLimits (limits: Limits) (sizes: Sizes) : (Limit * int64) list =
    [ Limit.States, sizes.States; Limit.Choices, sizes.Choices ]
    |> List.filter (fun (limit, needed) -> needed > limits[limit])

let private refusal (sizes: Sizes) (fault: FaultException) : EcrmException =
    let advice =
        $"this job needs a list of its {Diagnostics.Numbers.Grouped sizes.States} states and {Diagnostics.Numbers.Grouped sizes.Transitions} transitions; "
        + "the mean and `step` need none under a discount, a finite horizon or the average, without requirements or doubt"

    EcrmException [| (Faults.ofException fault).Explaining advice |]

let addAll (states: ExploredStates) (table: KeyTable) : KeyTable =
    for state in 0 .. states.Count - 1 do
        table.Add(ReadOnlySpan(states.Packed state)) |> ignore

    table

/// For a model whose tables of next states would be far larger than its list.
let private byRunningActions (model: TypedModel) (factored: FactoredProcess) (states: ExploredStates) : Process =
    let search = Listing.Search(factored.Work, Program model, factored.Ends())
    search.Generator.Scouts <- false
    addAll states search.Generator.Table |> ignore

    for choice in Seq.skip 1 factored.Numbering.Value.ChoiceOfAction do
        search.Builder.Action factored.Network.Choices[choice].Name |> ignore

    search.Advance infinity

    for fault in search.Generator.Faults do
        raise fault

    match Listing.finish factored.Work search with
    | Listing.Complete(mdp, _) -> mdp.Process
    | Listing.FinalFails fault -> raise fault

let list (model: TypedModel) (factored: FactoredProcess) (states: ExploredStates) : Process =
    let sizes, ceiling = factored.Census.Sizes, Limit.Transitions.Ceiling

    let mostStored = min ceiling (sizes.Transitions + sizes.Choices)

    /// Each limit that is passed, with what it would have to be.
    let refuse (needs: (Limit * int64) list) =
        StartStates.refuse
            model
            (model.Limits.TooLargeToExplore("the model has", [| for limit, needed in needs -> struct (limit, needed) |]))

    let check (entries: int64) =
        if entries > model.Limits[Limit.Transitions] then
            refuse [ Limit.Transitions, mostStored ]

    try
        if not factored.IsListable then
            let needs = [
                yield! passedLimits model.Limits sizes
                if sizes.Transitions > model.Limits[Limit.Transitions] then
                    Limit.Transitions,
                    (if factored.ListExceeds ceiling then
                         Int64.MaxValue
                     else
                         mostStored)
            ]

            refuse needs

        let listed =
            match FactoredListing.Of(factored, states, check) with
            | null -> byRunningActions model factored states
            | quick -> quick

        if
            not (
                MemoryExtensions.SequenceEqual(
                    ReadOnlySpan listed.ActionOf,
                    ReadOnlySpan factored.Numbering.Value.ActionOf
                )
            )
        then
            invalidOp "The listed model has other choices than the factored one."

        listed
    with :? FaultException as limit ->
        raise (refusal factored.Census.Sizes limit)
