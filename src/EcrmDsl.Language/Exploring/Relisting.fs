/// Lists a factored model after all, for a job that reads its rows. States and actions keep their numbers.
module internal EcrmDsl.Language.Exploring.Relisting

open System
open EcrmDsl
open EcrmDsl.Factored
open EcrmDsl.Models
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

let list (model: TypedModel) (factored: FactoredProcess) (states: ExploredStates) (work: Work) : Process =
    try
        for limit in Option.toList (passedLimit model.Limits factored.Census.Sizes) do
            StartStates.tooLarge model limit "the model has"
    with :? FaultException as limit ->
        raise (refusal limit)

    let search = Listing.Search(work, Program model, factored.Ends())
    search.Generator.Scouts <- false

    for state in 0 .. states.Count - 1 do
        search.Generator.Table.Add(ReadOnlySpan(states.Packed state)) |> ignore

    for choice in Seq.skip 1 factored.Numbering.Value.ChoiceOfAction do
        search.Builder.Action factored.Network.Choices[choice].Name |> ignore

    search.Advance infinity

    for fault in search.Generator.Faults do
        raise (refusal fault)

    match Listing.finish work search with
    | Listing.Complete(mdp: Mdp, _) when
        MemoryExtensions.SequenceEqual(ReadOnlySpan mdp.ActionOf, ReadOnlySpan factored.Numbering.Value.ActionOf)
        ->
        mdp.Process
    | _ -> invalidOp "The listed model has other choices than the factored one."
