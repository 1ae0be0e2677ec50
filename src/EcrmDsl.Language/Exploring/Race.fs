/// Decides how a model is held. Listing and factoring take turns, and whichever is done first wins, so a model without structure loses
/// little. Both count operations and read no clock, so the choice is the same on every machine.
module internal EcrmDsl.Language.Exploring.Race

open System
open System.Collections.Generic
open EcrmDsl
open EcrmDsl.Factored
open EcrmDsl.Models
open EcrmDsl.Processes
open EcrmDsl.Queries
open EcrmDsl.Sources
open EcrmDsl.Language.Checking.Typed
open EcrmDsl.Language.Factoring

/// Listing runs alone until it is known to take so many operations, so a small model meets nothing else.
[<Literal>]
let private HeadStart = 2e7

/// A model whose list takes fewer operations is listed, since a list serves every job.
[<Literal>]
let private LeastWorth = 5e7

/// The operations that factoring gets for each one that listing is known to take.
[<Literal>]
let private Odds = 4.0

/// A solve keeps about so many bytes for each state and threshold.
[<Literal>]
let private BytesPerValue = 48.0

[<NoEquality; NoComparison>]
type Winner =
    | Factored of Mdp * ExploredStates * Choice[]
    /// With what kept a large model from being factored, if anything did.
    | Listed of obstacle: string option

let private memoryFor (model: TypedModel) : float =
    min (float model.Limits[Limit.Memory]) (0.9 * float (GC.GetGCMemoryInfo()).TotalAvailableMemoryBytes)

/// A caller who lowers a limit on the list wants to hear when it is passed.
let private hasLowerLimits (model: TypedModel) : bool =
    [
        Limit.States
        Limit.Choices
        Limit.Transitions
        Limit.Paths
        Limit.Actions
        Limit.Work
        Limit.List
    ]
    |> List.exists (fun limit -> model.Limits[limit] < limit.Default)

let private obstacleIn (model: TypedModel) : string option =
    if model.HasRates then
        Some "it has rates"
    elif not (Methods.CanFactor model.Objective) then
        Some
            "only the mean and `step` can use its structure, without doubt about the probabilities, and not until the end"
    else
        None

/// From what the states so far have taken, were all combinations of the variables reached.
let private mostOperations (search: Listing.Search) : float =
    let model = search.Program.Model

    let times =
        if model.IsTimed then
            float model.Objective.Horizon.Steps.Value
        else
            1.0

    Networks.boxSize model * times * search.Generator.Operations
    / float (max 1 search.Expanded)

let private startOf (search: Listing.Search) : (int[] * float)[] =
    let layout, table = search.Program.Layout, search.Generator.Table
    let cells = layout.Fields.Length - (if layout.Model.IsTimed then 1 else 0)

    [|
        for state, chance in search.Start ->
            Array.init cells (fun cell -> int (layout.Place(table[state], cell))), chance
    |]

/// Under `step` a state has a value for each distinct cost, which may be too many before any state is sought.
let private requireRoomForThresholds (network: DecisionNetwork) (memory: float) (effort: Effort) : unit =
    let costs =
        network.Branches
        |> Seq.collect (fun branch -> branch.Total.Invoke(effort).Values)
        |> Seq.distinct
        |> Seq.length

    if float network.Box.Size * float costs * BytesPerValue > memory then
        Symbols.giveUp
            $"under `step` each state has a value for each of {Diagnostics.Numbers.Grouped(int64 costs)} costs, which would not fit in memory; the mean needs only one"

let private factor (work: Work) (storage: Storage) (search: Listing.Search) : Winner =
    let program, model = search.Program, search.Program.Model
    let memory, paid = memoryFor model, Dictionary<Term, int>()

    let allows (operations: float) =
        if storage = Storage.Quickest then
            search.Advance(operations / Odds)

        not search.IsOver || search.IsTooLarge

    let effort = Effort(allows, memory, work)

    let note (amount: Term) (isPaid: bool) =
        paid[amount] <- paid.GetValueOrDefault amount ||| (if isPaid then 2 else 1)

    let translated = Networks.translate model (startOf search) note effort

    if not model.Objective.IsNeutral then
        requireRoomForThresholds translated.Network memory effort

    let factored =
        FactoredProcess(translated.Network, memory, effort, IsPreferred = (storage = Storage.Factored))

    factored.IsListable <-
        not search.IsTooLarge
        && (Relisting.passedLimit model.Limits factored.Census.Sizes).IsNone

    if
        (storage = Storage.Quickest && factored.ListingOperations < LeastWorth)
        || Seq.forall (fun progress -> progress < 2) paid.Values
    then
        Listed None
    else
        for KeyValue(amount, progress) in paid do
            program.Layout.Paid[amount].Value <- progress

        let states = AddressedStates(program.Layout, factored)

        let choices = [|
            for (action, arguments), isOffered in Array.zip translated.Origins factored.Census.IsOffered do
                if isOffered then
                    (program.Actions |> Array.find (fun compiled -> compiled.Typed = action)).With arguments
        |]

        let choiceOf (action: int) = choices[action - 1]
        let table = lazy (Relisting.addAll states (Numerics.KeyTable program.Layout.Words))
        let shifted, outcomes = Listing.joints program table choiceOf

        let held =
            FactoredModel.Of(
                factored,
                states,
                model.Sense,
                not model.Finals.IsEmpty,
                program.ArgumentNames,
                struct (shifted, outcomes),
                fun () -> Relisting.list model factored states
            )

        let named =
            held.Naming(Tracking.amounts program states choiceOf, Listing.labels work program states)

        Factored(Mdp named, states, choices)

/// The search may be left at any point.
let run (work: Work) (storage: Storage) (search: Listing.Search) : Winner =
    let model = search.Program.Model
    search.Advance(if storage = Storage.Quickest then HeadStart else 0.0)

    let isSmall =
        storage = Storage.Quickest
        && not search.IsTooLarge
        && (search.IsOver || mostOperations search < LeastWorth)

    if
        storage = Storage.Listed
        || isSmall
        || hasLowerLimits model
        || isNull search.Start
    then
        Listed None
    else
        match obstacleIn model with
        | Some obstacle -> Listed(Some obstacle)
        | None ->
            search.Generator.Scouts <- false

            try
                try
                    factor work storage search
                with :? UnfactoredException as obstacle ->
                    Listed(
                        if search.IsOver && not search.IsTooLarge then
                            None
                        else
                            Some obstacle.Message
                    )
            finally
                search.Generator.Scouts <- true
