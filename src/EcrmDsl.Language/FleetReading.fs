/// Reads a fleet: it explores one unit of each kind, with the fleet's name as a constant.
module internal EcrmDsl.Language.FleetReading

open System
open System.Collections.Generic
open EcrmDsl
open EcrmDsl.Diagnostics
open EcrmDsl.Numerics
open EcrmDsl.Queries
open EcrmDsl.Sources
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Syntax.Tree
open EcrmDsl.Language.Checking
open EcrmDsl.Language.Checking.Members
open EcrmDsl.Language.Checking.Typed
open EcrmDsl.Language.Exploring

/// About what reading one small unit takes.
[<Literal>]
let private OperationsPerUnit = 5e3

let private isError (diagnostic: Diagnostic) : bool = diagnostic.Severity = Severity.Error

let private blaming (row: Row) (diagnostics: Diagnostic seq) : EcrmException =
    EcrmException [|
        for one in diagnostics ->
            if isError one then
                one.Explaining $"for {row.Told}"
            else
                one
    |]

/// What all units must have in common.
let private question (model: TypedModel) =
    let terms (own: Terms) = own.Constant, List.ofSeq own.Multiples

    model.Objective,
    model.Sense,
    [
        for one in model.Demands.Requirements -> terms one.Excess, Option.ofObj one.EachStep |> Option.map Array.head
    ]

/// A limit can only be kept for sure if what it counts is known when the action is chosen.
let private requireCertain (limits: Requirement list) (unit: Model) : unit =
    let mdp, states = unit.Mdp, unit.Mdp.States :?> ExploredStates

    for limit in limits do
        for quantity in Seq.distinct limit.Quantities do
            let randomAt =
                match quantity with
                | :? Quantity.Tracked as tracked -> Tracking.randomAt states tracked.Name
                | :? Quantity.Total ->
                    fun state action ->
                        if mdp.Costs.Length mdp.CostsOf[mdp.Process.ChoiceOf(state, action)] > 1 then
                            Some (states.Choice action).Action.Typed.Title.At
                        else
                            None
                | _ -> fun _ _ -> None

            for choice in 0 .. mdp.ChoiceCount - 1 do
                if mdp.ActionOf[choice] <> 0 then
                    for place in Option.toList (randomAt (mdp.StateOf choice) mdp.ActionOf[choice]) do
                        raise (
                            EcrmException [|
                                Faults.reachedAt
                                    [
                                        $"in state {mdp.StateName(mdp.StateOf choice)}, action {mdp.ActionName choice}"
                                    ]
                                    place
                                    (DrawnUse limit.Text)
                            |]
                        )

/// A warning about one unit, such as of an action that it never has, counts only if it holds of all.
let private shared (all: IReadOnlyList<Diagnostic>[]) : Diagnostic list =
    let key (one: Diagnostic) =
        one.Code, one.File, one.Line, one.Column

    let counts =
        all |> Seq.collect (Seq.map key >> Seq.distinct) |> Seq.countBy id |> dict

    all
    |> Seq.concat
    |> Seq.distinctBy key
    |> Seq.filter (fun one ->
        counts[key one] = all.Length
        || not (List.contains one.Code [ "W205"; "W301"; "W302"; "W303" ]))
    |> List.ofSeq

/// The rows, with the first one's model and what tells alike rows. A mistake that the last row does not share is the first one's own.
let private survey (text: Imports.WholeText) (fleet: FleetSyntax) (settings: ModelSettings) (work: Work) =
    let resolver = Checker.resolverOf settings work text
    let rows = Faults.reporting (fun () -> Members.rows resolver fleet)
    let found = List.ofSeq resolver.Context.Diagnostics

    if List.exists isError found then
        raise (EcrmException(Array.ofList found))

    let check (row: Row) =
        Checker.check settings work true {
            text with
                Member = Some { row.Unit with IsFirst = true }
        }

    let first = check rows[0]

    match first.Model with
    | Some model ->
        rows,
        model,
        likeness first.Resolver fleet,
        List.distinctBy string (found @ first.Diagnostics),
        resolver.Context.DataFiles
    | None when (check (Array.last rows)).Model.IsSome -> raise (blaming rows[0] first.Diagnostics)
    | None -> raise (EcrmException(Array.ofList first.Diagnostics))

/// `exploreUnit` gives one unit's model, without the fleet's requirements.
let read
    (exploreUnit: Imports.Member -> ModelSettings -> Work -> TypedModel * Model)
    (text: Imports.WholeText)
    (fleet: FleetSyntax)
    (notices: Diagnostic seq)
    (given: ModelSettings)
    (work: Work)
    : Model =
    let settings = given.ForAUnit()

    let rows, first, likeness, warnings, tables =
        DeepStack.run (fun () -> survey text fleet settings work)

    let demands = first.Demands

    let query =
        Query(
            first.Objective,
            Requirements = Array.ofList demands.Requirements,
            Against = Option.toObj demands.Against,
            Gain = Option.toObj demands.Gain
        )

    if query.Quantities |> Seq.exists (fun quantity -> not quantity.AddsUp) then
        raise (
            EcrmException [|
                Faults.reachedAt
                    []
                    fleet.Unit.At
                    (BadFleet(
                        "`chance` and `cvar` do not add up over a fleet's units",
                        [ "track the event, and name its total" ]
                    ))
            |]
        )

    let keys = Array.map likeness rows

    let kinds =
        Array.zip keys rows
        |> Array.distinctBy fst
        |> Array.sortWith (fun (a, _) (b, _) -> String.CompareOrdinal(a, b))

    let kindOf = dict [ for kind, (key, _) in Array.indexed kinds -> key, kind ]

    let limits =
        demands.Requirements |> List.filter (fun one -> not (isNull one.EachStep))

    let own =
        if kinds.Length = 1 then
            work
        else
            Work(Threads = 1, Cancellation = work.Cancellation)

    let asked = question first
    let explored = Array.zeroCreate kinds.Length
    let finished = ref 0

    let explore (kind: int) =
        let row = snd kinds[kind]

        try
            let typed, model = exploreUnit row.Unit settings own

            if question typed <> asked then
                raise (
                    EcrmException [|
                        Faults.reachedAt
                            []
                            fleet.Unit.At
                            (BadFleet(
                                $"the horizon, the risk or a requirement depends on `{fleet.Unit.Text}`",
                                [
                                    "those belong to the whole fleet, so they must be the same for all its units"
                                ]
                            ))
                    |]
                )

            requireCertain limits model

            let again =
                Func<Model>(fun () -> snd (exploreUnit row.Unit settings (Work(Threads = 1))))

            explored[kind] <-
                Sources.Fleet.Detached(model, again, own), model.Diagnostics, (if kind = 0 then Some model else None)
        with :? EcrmException as error ->
            raise (blaming row error.Diagnostics)

        let count = Threading.Interlocked.Increment &finished.contents
        work.Report("exploring", "the units", Nullable(float count / float kinds.Length))

    Chunks.For(
        work,
        kinds.Length,
        OperationsPerUnit * float kinds.Length,
        fun from until -> DeepStack.run (fun () -> Seq.iter explore (seq { from .. until - 1 }))
    )

    let _, _, sample = explored[0]

    let whole =
        Sources.Fleet(
            fleet.Unit.Text,
            (rows, keys)
            ||> Array.map2 (fun row key -> UnitGroup(row.Name, kindOf[key], row.Count)),
            explored |> Array.map (fun (kind, _, _) -> kind),
            query,
            Limits = settings.Limits,
            Relaxes = settings.Relax,
            Policies = Array.ofList (List.map fst first.Policies),
            Families = [| for rule in first.Rules -> Rules.family first.Labels rule |]
        )

    let ofUnits = shared (explored |> Array.map (fun (_, found, _) -> found))

    sample.Value.Joining(
        whole,
        Array.ofList (
            List.ofSeq notices @ warnings @ ofUnits
            |> List.distinctBy (fun one -> one.Code, one.File, one.Line, one.Column)
        ),
        Array.ofSeq (Seq.distinct (Seq.append first.Files tables))
    )
