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
let private HeadStart = 3e7

/// A model whose list takes fewer operations is listed, since a list serves every job.
[<Literal>]
let private LeastWorth = 1.2e8

/// The operations that factoring gets for each one that listing is known to take.
[<Literal>]
let private Odds = 2.0

/// A solve keeps about so many bytes for each state and threshold.
[<Literal>]
let private BytesPerValue = 48.0

/// The columns of a coarse grid of thresholds, which can stand in for the distinct costs.
[<Literal>]
let private GridColumns = 8

/// The states of a smaller box are found in about a second.
[<Literal>]
let private QuickBox = 8e6

[<NoEquality; NoComparison>]
type Winner =
    | Factored of Mdp * ExploredStates * Choice[] * needsRows: string option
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

/// Why a solve needs the list even of a model that has structure, if it does.
let private needOfRows (model: TypedModel) : string option =
    if not (model.Demands.Requirements.IsEmpty && model.Demands.Against.IsNone) then
        Some "it has requirements"
    elif not (Methods.CanFactor model.Objective) then
        Some
            "only the mean and `step` are solved that way, under a discount, a finite horizon or the average, and without doubt"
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

/// Without a horizon each combination of the variables has a value, and under `step` one for each distinct cost.
let private requireRoom (model: TypedModel) (columns: int) (memory: float) : unit =
    let combinations = Networks.boxSize model
    let bytes = combinations * float columns * BytesPerValue
    let leastBytes = combinations * float (min columns GridColumns) * BytesPerValue

    if not model.Objective.Horizon.Steps.HasValue && leastBytes > memory then
        let size, neutral =
            Diagnostics.Numbers.Readable(combinations, 3), Diagnostics.Setting.Lambda.To "0"

        let need =
            $"would take about {Diagnostics.Numbers.Readable(bytes / 1e9, 2)} GB, and {Diagnostics.Numbers.Readable(memory / 1e9, 2)} GB are available"

        Symbols.giveUp (
            if columns = 1 then
                $"a value for each of its {size} combinations of variables {need}"
            else
                $"under `step` a value for each of its {size} combinations of variables and {columns} costs {need}; the mean, with {neutral}, would fit"
        )

let private distinctCosts (network: DecisionNetwork) (effort: Effort) : int =
    network.Branches
    |> Seq.collect (fun branch -> branch.Total.Invoke(effort).Values)
    |> Seq.distinct
    |> Seq.length

let private factor (work: Work) (settings: ModelSettings) (search: Listing.Search) : Winner =
    let program, model, storage = search.Program, search.Program.Model, settings.Storage
    let memory, paid = memoryFor model, Dictionary<Term, int>()
    let needsRows = needOfRows model

    let allows (operations: float) =
        if storage = Storage.Quickest then
            search.Advance(operations / Odds)

        not search.IsOver || search.IsTooLarge

    let effort =
        Effort(
            allows,
            memory,
            work,
            MostListed = model.Limits[Limit.States],
            MostCombinations = settings.MostCombinations,
            WhyListed = Option.toObj needsRows
        )

    let payments: Bodies.PaymentWatch = {
        IsKnown = fun amount -> program.Layout.Paid[amount].Value >= 2
        Hear = fun amount isPaid -> paid[amount] <- paid.GetValueOrDefault amount ||| (if isPaid then 2 else 1)
    }

    requireRoom model 1 memory

    // Before any table over the time is made: a process that never ends has a state at each time.
    if model.IsTimed && model.Terminal.IsEmpty && not program.Layout.CanStop then
        let steps = int64 model.Objective.Horizon.Steps.Value
        effort.Foresee(steps, float steps * float (max 1 (search.Generator.Table.Count - search.Expanded)), true)

    if not model.Objective.Horizon.Steps.HasValue then
        effort.AllowBox(Networks.boxSize model)

    let translated = Networks.translate model (startOf search) payments effort

    if
        Methods.CanFactor model.Objective
        && not (model.Objective.IsNeutral || model.Objective.Horizon.Steps.HasValue)
    then
        requireRoom model (distinctCosts translated.Network effort) memory

    // The search of a large box takes long, and is in vain if the list that is needed cannot be had.
    match needsRows with
    | Some reason when Networks.boxSize model > QuickBox && not model.Objective.Horizon.Steps.HasValue ->
        search.Refuse(fun () -> Scout.glance program work search.Generator.Table search.Builder.ChoiceCount)

        if search.IsTooLarge then
            Symbols.giveUp reason
    | _ -> ()

    let factored =
        FactoredProcess(
            translated.Network,
            memory,
            effort,
            settings.Dynamics,
            IsPreferred = (storage = Storage.Factored)
        )

    factored.MostListed <-
        if
            search.IsTooLarge
            || not (Relisting.passedLimits model.Limits factored.Census.Sizes).IsEmpty
        then
            0L
        else
            model.Limits[Limit.Transitions]

    if
        (storage = Storage.Quickest && factored.ListingOperations < LeastWorth)
        || Seq.forall (fun progress -> progress < 2) paid.Values
    then
        Listed None
    else
        for KeyValue(amount, progress) in paid do
            program.Layout.Paid[amount].Value <- progress

        let choices = [|
            for (action, arguments), isOffered in Array.zip translated.Origins factored.Census.IsOffered do
                if isOffered then
                    (program.Actions |> Array.find (fun compiled -> compiled.Typed = action)).With arguments
        |]

        let choiceOf (action: int) = choices[action - 1]
        let states = AddressedStates(program, choiceOf, factored)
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

        let named = held.Naming(Tracking.amounts states, Listing.labels work program states)

        Factored(Mdp named, states, choices, needsRows)

/// The search may be left at any point.
let run (work: Work) (settings: ModelSettings) (search: Listing.Search) : Winner =
    let model, storage = search.Program.Model, settings.Storage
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
    elif model.HasRates then
        Listed(Some "it has rates")
    else
        search.Generator.Scouts <- false

        try
            try
                factor work settings search
            with :? UnfactoredException as obstacle ->
                if obstacle.States > 0L then
                    search.Refuse(fun () -> StartStates.farTooLarge model "the model has")

                Listed(
                    if search.IsOver && not search.IsTooLarge then
                        None
                    else
                        Some obstacle.Message
                )
        finally
            search.Generator.Scouts <- true
