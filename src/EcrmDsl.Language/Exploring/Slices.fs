/// What the steps of an action read and need. Solving needs the next state and the cost only one at a time, and
/// each alone takes far fewer paths than both together.
module internal EcrmDsl.Language.Exploring.Slices

open EcrmDsl.Language.Checking.Typed

/// Every step, those inside branches and loops too.
let flattened (steps: Step list) : Step list =
    let rec before (steps: Step list) (rest: Step list) =
        List.foldBack
            (fun step rest ->
                match step with
                | Branches(_, yes, no) -> step :: before yes (before no rest)
                | Loops(_, _, _, body) -> step :: before body rest
                | Binds _
                | Assigns _
                | Tracks _
                | Draws _
                | Occurs _
                | Pays _
                | Sets _
                | Stops -> step :: rest)
            steps
            rest

    before steps []

let termsOf (step: Step) : Term list =
    match step with
    | Binds(_, term)
    | Assigns(_, term)
    | Tracks(_, term)
    | Draws(_, term)
    | Occurs(_, term)
    | Pays(_, term)
    | Branches(term, _, _)
    | Loops(_, _, term, _) -> [ term ]
    | Sets setting -> setting.Value :: Option.toList setting.Element
    | Stops -> []

let boundBy (step: Step) : Local list =
    match step with
    | Binds(local, _)
    | Assigns(local, _)
    | Draws(local, _) -> [ local ]
    | Loops(local, list, _, _) -> [ local; list ]
    | Pays _
    | Tracks _
    | Sets _
    | Occurs _
    | Stops
    | Branches _ -> []

let hasDraw (step: Step) : bool =
    flattened [ step ] |> List.exists _.IsDraws

/// The slots needed before a step, given those needed after it.
let rec liveBefore (step: Step) (after: Set<int>) : Set<int> =
    let within =
        match step with
        | Branches(_, yes, no) -> List.foldBack liveBefore yes after + List.foldBack liveBefore no after
        | Loops(local, _, _, body) -> betweenTurns local body after
        | _ -> boundBy step |> List.fold (fun live local -> Set.remove local.Slot live) after

    termsOf step |> List.fold (fun live term -> Set.union live term.Locals) within

/// What a loop needs at the top of each turn, which may be its last.
and betweenTurns (counter: Local) (body: Step list) (after: Set<int>) : Set<int> =
    (after + List.foldBack liveBefore body Set.empty).Remove counter.Slot

/// The slots of the `var`s that do change.
let private changing (steps: Step list) : Set<int> =
    flattened steps
    |> List.filter _.IsAssigns
    |> List.collect boundBy
    |> List.map _.Slot
    |> Set

/// The slots whose values no draw affects.
let certainSlots (arguments: int) (steps: Step list) : Set<int> =
    let changes = changing steps

    let extend (certain: Set<int>) (step: Step) =
        match step with
        | Binds(local, term)
        | Loops(local, _, term, _) when Set.isSubset term.Locals certain && not (changes.Contains local.Slot) ->
            certain.Add local.Slot
        | _ -> certain

    List.fold extend (Set [ 0 .. arguments - 1 ]) (flattened steps)

/// The wanted steps, with all that they depend on.
let private slice (isWanted: Step -> bool) (steps: Step list) : Step list =
    let rec block (steps: Step list) (after: Set<int>) =
        List.foldBack
            (fun step (kept, live) ->
                match trimmed step live with
                | Some step -> step :: kept, liveBefore step live
                | None -> kept, live)
            steps
            ([], after)
        |> fst

    and trimmed (step: Step) (after: Set<int>) =
        match step with
        | Binds(local, _)
        | Assigns(local, _)
        | Draws(local, _) when after.Contains local.Slot -> Some step
        | Branches(condition, yes, no) ->
            match block yes after, block no after with
            | [], [] -> None
            | yes, no -> Some(Branches(condition, yes, no))
        | Loops(local, list, term, body) ->
            // One turn may set a `var` for the next, so what is needed grows until it settles.
            let rec settled (needed: Set<int>) =
                let kept = block body needed
                let more = betweenTurns local kept needed

                if (Set.intersect (more - needed) (changing body)).IsEmpty then
                    kept
                else
                    settled more

            match settled after with
            | [] -> None
            | body -> Some(Loops(local, list, term, body))
        | _ -> if isWanted step then Some step else None

    block steps Set.empty

/// Moves each `let` that needs no draw to the front, where it is worked out once.
let private hoisted (arguments: int) (steps: Step list) : Step list =
    let changes = changing steps

    let sort (known: Set<int>, early: Step list, late: Step list) (step: Step) =
        match step with
        | Binds(local, term) when Set.isSubset term.Locals known && not (changes.Contains local.Slot) ->
            known.Add local.Slot, step :: early, late
        | _ -> known, early, step :: late

    let _, early, late = List.fold sort (Set [ 0 .. arguments - 1 ], [], []) steps
    List.rev early @ List.rev late

let forNextState (action: TypedAction) : Step list =
    slice (fun step -> step.IsSets || step.IsStops) action.Steps
    |> hoisted action.Arguments.Length

/// Also keeps the names that nothing needs, so that a mistake in one still shows.
let forCost (action: TypedAction) : Step list =
    let elsewhere =
        forNextState action
        |> flattened
        |> List.collect boundBy
        |> List.map _.Slot
        |> Set

    let isWanted (step: Step) =
        step.IsPays
        || boundBy step |> List.exists (fun local -> not (elsewhere.Contains local.Slot))

    slice isWanted action.Steps |> hoisted action.Arguments.Length

/// The same steps, with one tracked amount in the place of the cost.
let rec counting (name: string) (steps: Step list) : Step list =
    steps
    |> List.collect (function
        | Tracks(own, amount) when own = name -> [ Pays(1.0, amount) ]
        | Pays _ -> []
        | Branches(condition, yes, no) -> [ Branches(condition, counting name yes, counting name no) ]
        | Loops(local, list, term, body) -> [ Loops(local, list, term, counting name body) ]
        | step -> [ step ])

/// The steps that count one tracked amount, as if it were the cost.
let forTracked (name: string) (action: TypedAction) : Step list =
    slice
        (function
        | Tracks(own, _) -> own = name
        | _ -> false)
        action.Steps
    |> counting name
    |> hoisted action.Arguments.Length

/// The steps that give the next state, the cost and what is observed, all together.
let forObserved (seen: Local) (action: TypedAction) : Step list =
    slice (fun step -> step.IsSets || step.IsStops || step.IsPays || boundBy step = [ seen ]) action.Steps
    |> hoisted action.Arguments.Length

/// The steps that give the next state and the cost together.
let forJoint (action: TypedAction) : Step list =
    slice (fun step -> step.IsSets || step.IsStops || step.IsPays) action.Steps
    |> hoisted action.Arguments.Length
