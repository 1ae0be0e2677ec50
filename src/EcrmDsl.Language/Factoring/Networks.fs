/// A typed model as a decision network.
module internal EcrmDsl.Language.Factoring.Networks

open System
open System.Collections.Generic
open System.Linq
open EcrmDsl.Factored
open EcrmDsl.Language.Values
open EcrmDsl.Language.Checking.Typed
open EcrmDsl.Language.Factoring.Symbols
open EcrmDsl.Language.Factoring.Lowering

/// `Machine.CellsRead` has a bit for each.
[<Literal>]
let private MostCells = 64

[<Literal>]
let private MostSplitValues = 64

[<Literal>]
let private MostBranches = 256

/// The network, with the action and the arguments of each of its choices.
[<NoEquality; NoComparison>]
type Translated = {
    Network: DecisionNetwork
    Origins: (TypedAction * Value[])[]
}

let private symbolOf (node: Node) (values: Value[]) (tables: Tables) : Symbol =
    if values.Length = 1 then
        tables.Constant values[0]
    else
        { Node = node; Values = values }

/// All values that an argument has in some state, in an order that agrees with each state's own.
let private valuesOf (local: Local) (domain: Symbol) : Value[] =
    let lists = [|
        for value in domain.Values do
            if not (isFault value) then
                Value.items value
    |]

    if lists |> Array.sumBy (fun items -> float items.Length) > 1e7 then
        giveUp $"the argument `{local.Label}` has too many values"

    let size (value: Value) =
        if local.Kind.IsReal then value.Real else float value.Bits

    let seen = lists |> Seq.collect _.ToArray() |> Seq.distinct |> Array.ofSeq

    let agrees (order: Value[]) =
        let places =
            Dictionary(order |> Seq.mapi (fun place value -> KeyValuePair(value, place)))

        lists
        |> Array.forall (fun items ->
            items.ToArray()
            |> Seq.pairwise
            |> Seq.forall (fun (a, b) -> places[a] < places[b]))

    [ Array.sortBy size seen; seen ]
    |> List.tryFind agrees
    |> Option.defaultWith (fun () -> giveUp $"the values of `{local.Label}` come in different orders")

let private isAmong (tables: Tables) (domain: Symbol) (argument: Symbol) : Symbol =
    tables.Map(
        [| domain; argument |],
        fun given ->
            let items = Value.items given[0]

            Value.ofBool (
                if items.IsRange then
                    uint64 (given[1].Bits - items[0L].Bits) < uint64 items.Length
                else
                    Array.exists given[1].Same (items.ToArray())
            )
    )

/// Every combination of some numbers of values, with the last varying fastest.
let private combinations (sizes: int list) : int list list =
    List.foldBack
        (fun size later -> [
            for digit in 0 .. size - 1 do
                for rest in later -> digit :: rest
        ])
        sizes
        [ [] ]

[<Sealed>]
type private Builder(lowering: Lowering, box: StateBox, terminal: Symbol, paid: Bodies.PaymentWatch) =
    let tables = lowering.Tables
    let branches = ResizeArray<Branch>()
    let choices = ResizeArray<NetworkChoice>()
    let origins = ResizeArray<TypedAction * Value[]>()

    let binding (scope: Scope) (local: Local) (symbol: Symbol) = {
        scope with
            Locals = scope.Locals.Add(local.Slot, symbol)
    }

    /// Each argument as a root. None if one has no value at all.
    let rootsOf (action: TypedAction) : Symbol list option =
        let extend (found: (Scope * Symbol list) option) (local: Local, term: Term) =
            found
            |> Option.bind (fun (scope, roots) ->
                let domain = lowering.Of(scope, term)

                match valuesOf local domain with
                | [||] when Array.exists isFault domain.Values -> giveUp "it has a fault"
                | [||] -> None
                | values ->
                    let root =
                        symbolOf (Node.Root(values.Length, box.Cells.Length + local.Slot)) values tables

                    Some(binding scope local root, roots @ [ root ]))

        action.Arguments |> List.fold extend (Some(outermost, [])) |> Option.map snd

    let branchOf (action: TypedAction) (arguments: Symbol list) : Branch =
        let admit (scope: Scope, available: Symbol) ((local: Local, term: Term), argument: Symbol) =
            binding scope local argument, tables.Both(available, isAmong tables (lowering.Of(scope, term)) argument)

        let deciding = tables.Choose(terminal, tables.Truth false, tables.Truth true)

        let scope, admitted =
            List.zip action.Arguments arguments
            |> List.fold
                admit
                ({
                    outermost with
                        MostSplit = MostSplitValues
                 },
                 deciding)

        let available =
            action.Guard
            |> Option.fold (fun admitted guard -> tables.Both(admitted, lowering.Of(scope, guard))) admitted

        Bodies.branchOf lowering paid box scope available action.Steps

    /// A branch for each combination of the arguments that must be fixed, by those arguments' digits.
    let rec split (action: TypedAction) (roots: Symbol list) (fixedOnes: int list) : int list * Map<int list, Branch> =
        let given (digits: int list) =
            roots
            |> List.mapi (fun position root ->
                match List.tryFindIndex ((=) position) fixedOnes with
                | Some at -> tables.Constant root.Values[digits[at]]
                | None -> root)

        if
            fixedOnes
            |> List.fold (fun count position -> count * float roots[position].Values.Length) 1.0
                >
                float MostBranches
        then
            giveUp $"too many choices of `{action.Title.Text}` differ in what they set"

        try
            let all =
                combinations [ for position in fixedOnes -> roots[position].Values.Length ]

            fixedOnes, Map [ for digits in all -> digits, branchOf action (given digits) ]
        with SplitsArgumentException position ->
            split action roots (position :: fixedOnes)

    member _.Add(action: TypedAction) : unit =
        for roots in Option.toList (rootsOf action) do
            if
                float choices.Count
                + (roots |> List.fold (fun count root -> count * float root.Values.Length) 1.0)
                    >
                    float FactoredProcess.MostChoices
            then
                giveUp "its actions have too many combinations of arguments"

            let fixedOnes, own = split action roots []

            let numbers =
                own.Keys |> Seq.mapi (fun i digits -> digits, branches.Count + i) |> Map.ofSeq

            let kinds = [| for local, _ in action.Arguments -> local.Kind |]
            branches.AddRange own.Values

            for digits in combinations [ for root in roots -> root.Values.Length ] do
                let values =
                    Array.ofList (List.map2 (fun (root: Symbol) digit -> root.Values[digit]) roots digits)

                let name = Types.choiceName tables.Model.Labels action.Title.Text kinds values

                choices.Add(
                    NetworkChoice(numbers[[ for position in fixedOnes -> digits[position] ]], Array.ofList digits, name)
                )

                origins.Add((action, values))

    member _.Branches: Branch[] = branches.ToArray()
    member _.Choices: NetworkChoice[] = choices.ToArray()
    member _.Origins: (TypedAction * Value[])[] = origins.ToArray()

/// The number of combinations of the model's own variables.
let boxSize (model: TypedModel) : float =
    model.Variables
    |> List.take (model.Variables.Length - (if model.IsTimed then 1 else 0))
    |> List.fold (fun size variable -> size * float variable.Domain.Length ** float variable.Cells) 1.0

/// `start` has each start state's places. It raises `UnfactoredException` for a model that it cannot translate.
let translate (model: TypedModel) (start: (int[] * float)[]) (paid: Bodies.PaymentWatch) (effort: Effort) : Translated =
    let domains = [|
        for variable in model.Variables do
            for _ in 1 .. variable.Cells -> variable.Domain
    |]

    let own = domains.Length - (if model.IsTimed then 1 else 0)

    if domains.Length > MostCells || boxSize model > Effort.Longest then
        giveUp "its variables have more than 2,000,000,000 combinations of values"

    effort.Spend(domains |> Array.sumBy (fun domain -> 20.0 * float domain.Length))

    effort.Hold(domains |> Array.sumBy (fun domain -> float domain.Length), 64)
    |> ignore

    let tables = Tables(model, effort)

    let roots =
        domains
        |> Array.mapi (fun cell domain ->
            if cell < own then
                Node.Root(int domain.Length, cell)
            else
                Node.Clock(int domain.Length))

    let cells =
        Array.map2 (fun root (domain: Items) -> symbolOf root (domain.ToArray()) tables) roots domains

    let box = StateBox(Array.take own roots)
    let lowering = Lowering(tables, cells, own)

    let terminal =
        model.Terminal
        |> List.fold (fun any term -> tables.Either(any, lowering.Of(outermost, term))) (tables.Truth false)

    let builder = Builder(lowering, box, terminal, paid)
    List.iter builder.Add model.Actions

    let add (sum: Symbol) (sign: float, term: Term) =
        tables.Map(
            [| sum; lowering.Of(outermost, term) |],
            fun given -> Value.ofReal (given[0].Real + sign * given[1].Real)
        )

    let final = model.Finals |> List.fold add (tables.Constant(Value.ofReal 0.0))
    let finalTracks = [ for name, term in model.FinalTracks -> name, lowering.Of(outermost, term) ]
    let steps = model.Objective.Horizon.Steps

    // Without the time in its states, the listed model asks every state for its final amounts.
    let closes =
        if model.IsTimed then
            tables.Either(tables.Holds(Array.last cells, fun time -> time.Bits = int64 steps.Value), terminal)
        elif steps.HasValue then
            tables.Truth true
        else
            terminal

    let anyFinal =
        tables.Map(Array.ofList (final :: List.map snd finalTracks), fun _ -> Value.ofBool true)

    let addresses =
        start
        |> Array.groupBy (fun (places, _) ->
            Array.fold2 (fun address place stride -> address + place * stride) 0 places box.Strides)
        |> Array.map (fun (address, same) -> struct (address, Array.sumBy snd same))
        |> Array.filter (fun (struct (_, probability)) -> probability > 0.0)
        |> Array.sortBy (fun (struct (address, _)) -> address)

    if builder.Branches.Length = 0 || addresses.Length < start.Length then
        giveUp "it has a start or actions that never count"

    {
        Network =
            DecisionNetwork(
                Box = box,
                IsTimed = model.IsTimed,
                Steps = steps,
                Start = addresses,
                Branches = builder.Branches,
                Choices = builder.Choices,
                Terminal = conditionOf terminal,
                Final = Bodies.numbersOf 1.0 true final,
                FinalTracked = finalTracks.ToLookup(fst, snd >> Bodies.numbersOf 1.0 true),
                StateFails = Bodies.faultWatch tables closes anyFinal
            )
        Origins = builder.Origins
    }
