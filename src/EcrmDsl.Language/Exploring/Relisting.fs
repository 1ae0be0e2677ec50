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

/// Choices that share a row store it once, so a list may hold this many times fewer transitions than it counts.
[<Literal>]
let private MostSharing = 20L

/// The limit that a list of this size is sure to pass, if any.
let passedLimit (limits: Limits) (sizes: Sizes) : Limit option =
    if sizes.States > limits[Limit.States] then
        Some Limit.States
    elif sizes.Choices > limits[Limit.Choices] then
        Some Limit.Choices
    elif sizes.Transitions / MostSharing > limits[Limit.Transitions] then
        Some Limit.Transitions
    else
        None

let private refusal (fault: FaultException) : EcrmException =
    let advice =
        "this job needs the list; without it, the mean and `step` are solved, evaluated and simulated under a discount, a finite horizon or the average"

    EcrmException [| (Faults.ofException fault).Advising advice |]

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
    let check (entries: int64) =
        if entries > model.Limits[Limit.Transitions] then
            StartStates.tooLarge model Limit.Transitions "the model has"

    try
        for limit in Option.toList (passedLimit model.Limits factored.Census.Sizes) do
            StartStates.tooLarge model limit "the model has"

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
        raise (refusal limit)
