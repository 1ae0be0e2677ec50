/// Turns terms into symbols. A term whose form shows its parts becomes a small table for each operation. Any other is run as a whole, for
/// each combination of the names and the cells that it turns out to read.
module internal EcrmDsl.Language.Factoring.Lowering

open System
open System.Collections.Generic
open EcrmDsl.Factored
open EcrmDsl.Language.Values
open EcrmDsl.Language.Checking
open EcrmDsl.Language.Checking.Typed
open EcrmDsl.Language.Factoring.Symbols

exception private ReadsMoreException of cells: uint64

/// The argument at this position decides what an action reads or sets, so each of its values needs a network of its own.

exception SplitsArgumentException of position: int

/// What names stand for at one place in an action.
[<NoEquality; NoComparison>]
type Scope = {
    Locals: Map<int, Symbol>
    /// The names of the comprehensions that are unrolled.
    Temporaries: (int * Value) list
    /// Whether it lies in a `for` statement.
    IsLooped: bool
    /// The most values of an argument that is worth splitting; 0 where none may be.
    MostSplit: int
}

let outermost: Scope = {
    Locals = Map.empty
    Temporaries = []
    IsLooped = false
    MostSplit = 0
}

[<Literal>]
let MostUnrolled = 256L

let private operationsFor (kind: Kind) (ofScalar: float) : float =
    if kind.IsDistribution then 2000.0
    elif Types.isScalar kind then ofScalar
    else 10.0 * ofScalar

[<Sealed>]
type Lowering(tables: Tables, cells: Symbol[], stateCells: int) =
    let known = Dictionary<Items, Symbol>()

    let keyOf (scope: Scope) (term: Term) =
        Items [|
            Value(0L, term)
            for slot in term.Locals do
                Value(0L, scope.Locals[slot])
            for _, value in scope.Temporaries do
                value
        |]

    /// Runs a term for the combinations of some cells, and again with more of them if it reads another.
    let rec asWhole (scope: Scope) (term: Term) (read: uint64) : Symbol =
        let slots = Set.toArray term.Locals

        let own = [|
            for cell in 0 .. cells.Length - 1 do
                if (read >>> cell) &&& 1UL = 1UL then
                    cell
        |]

        let attempt =
            OptimizedClosures.FSharpFunc<_, _, _>.Adapt(fun (machine: Machine) (_: Value[]) -> term.Run machine)

        let temporaries = Array.ofList scope.Temporaries

        let run (machine: Machine) (given: Value[]) =
            machine.ForgetKept()
            machine.CellsRead <- 0UL

            for i in 0 .. slots.Length - 1 do
                machine.Path[slots[i]] <-
                    if isNull given[i].Ref then
                        given[i].Bits
                    else
                        machine.Keep given[i]

            for i in 0 .. own.Length - 1 do
                machine.State[own[i]] <- given[slots.Length + i].Bits

            for slot, value in temporaries do
                machine.Temporaries[slot] <- value

            let value =
                if Array.exists isFault given then
                    fault
                else
                    tables.Attempt(machine, attempt, given)

            if machine.CellsRead &&& ~~~read <> 0UL then
                raise (ReadsMoreException machine.CellsRead)

            value

        let inputs = [|
            yield! slots |> Array.map (fun slot -> scope.Locals[slot])
            yield! own |> Array.map (Array.get cells)
        |]

        try
            tables.Tabulate(inputs, Types.isScalar term.Type, operationsFor term.Type (40.0 * float term.Depth), run)
        with ReadsMoreException more ->
            asWhole scope term (read ||| more)

    member _.Tables: Tables = tables

    member _.Cells: Symbol[] = cells

    /// Raises `SplitsArgumentException` if a symbol depends on nothing but arguments, of which one has at most so many values.
    member _.SplitFor(symbol: Symbol, most: int) : unit =
        let struct (_, roots) =
            Node.Ancestry([ symbol.Node ], fun node -> isNull node.Table)

        if roots.TrueForAll(fun root -> root.Slot >= stateCells) then
            for root in roots |> Seq.filter (fun root -> root.Size <= most) do
                raise (SplitsArgumentException(root.Slot - stateCells))

    member this.Of(scope: Scope, term: Term) : Symbol =
        match term.Known with
        | ValueSome value -> tables.Constant value
        | ValueNone ->
            let key = keyOf scope term

            if not (known.ContainsKey key) then
                known[key] <- this.Fresh(scope, term)

            known[key]

    /// A list whose length is known, as each element with the condition under which it is there.
    member this.Elements(scope: Scope, list: Term) : (Symbol * Symbol) list option =
        let always = tables.Truth true

        match list.Form with
        | Same other -> this.Elements(scope, other)
        | Whole variable when variable.Length.IsSome ->
            Some [ for i in 0 .. variable.Cells - 1 -> always, cells[variable.FirstCell + i] ]
        | Listed items when int64 items.Length <= MostUnrolled ->
            Some [ for item in items -> always, this.Of(scope, item) ]
        | Collected(slot, range, conditions, element) when Types.isScalar element.Type && range.Variables.IsEmpty ->
            match this.Of(scope, range).Values with
            | [| items |] when not (isFault items) && (Value.items items).Length <= MostUnrolled ->
                Some [
                    for item in (Value.items items).ToArray() do
                        let inner = {
                            scope with
                                Temporaries = (slot, item) :: scope.Temporaries
                        }

                        let isThere =
                            conditions
                            |> List.fold (fun all condition -> tables.Both(all, this.Of(inner, condition))) always

                        if isThere <> tables.Truth false then
                            isThere, this.Of(inner, element)
                ]
            | _ -> None
        | _ -> None

    member private this.Fresh(scope: Scope, term: Term) : Symbol =
        let isSmall (part: Term) =
            part.Known.IsSome || Types.isScalar part.Type || part.Type.IsDistribution

        let form =
            match term.Form with
            | Called(slots, arguments, body) when body.Variables.IsEmpty ->
                Strict(arguments, Calls.withValues slots body, None)
            | other -> other

        match form with
        | Slot slot -> scope.Locals[slot]
        | Same other -> this.Of(scope, other)
        | Whole variable when variable.Length.IsNone -> cells[variable.FirstCell]
        | Strict(parts, apply, _) when List.forall isSmall parts ->
            let apply = OptimizedClosures.FSharpFunc<_, _, _>.Adapt apply

            tables.Tabulate(
                [| for part in parts -> this.Of(scope, part) |],
                Types.isScalar term.Type,
                operationsFor term.Type 25.0,
                fun machine given ->
                    if Array.exists isFault given then
                        fault
                    else
                        apply.Invoke(machine, given)
            )
        | Chosen(condition, yes, no) -> this.Chosen(scope, this.Of(scope, condition), yes, no)
        | Element(variable, index) ->
            let place = this.Of(scope, index)
            this.SplitFor(place, scope.MostSplit)

            match place.Values with
            | [| at |] when uint64 at.Bits < uint64 variable.Cells -> cells[variable.FirstCell + int at.Bits]
            | _ -> asWhole scope term 0UL
        | Reduced(list, ofEmpty, step, _) when not list.Variables.IsEmpty ->
            match this.Elements({ scope with IsLooped = false }, list) with
            | Some elements -> this.Reduced(elements, ofEmpty, step)
            | None -> asWhole scope term 0UL
        | _ -> asWhole scope term 0UL

    member private this.Chosen(scope: Scope, condition: Symbol, yes: Term, no: Term) : Symbol =
        if scope.IsLooped then
            this.SplitFor(condition, scope.MostSplit)

        if condition = tables.Truth true then
            this.Of(scope, yes)
        elif condition = tables.Truth false then
            this.Of(scope, no)
        else
            tables.Choose(condition, this.Of(scope, yes), this.Of(scope, no))

    /// A chain of small tables, each of which takes one more element. Until the first is there, it holds a value that no element can be.
    member private _.Reduced
        (elements: (Symbol * Symbol) list, ofEmpty: unit -> Value, step: Value -> Value -> Value)
        : Symbol =
        let nothing = Value(fault.Bits + 1L, null)

        let take (given: Value[]) =
            if given[0].Bits = nothing.Bits then
                given[1]
            else
                step given[0] given[1]

        let extend (sofar: Symbol) (isThere: Symbol, element: Symbol) =
            if Array.exists (fun (value: Value) -> value.Bits = nothing.Bits) element.Values then
                giveUp "a list holds a number that is too large"

            tables.Choose(isThere, tables.Map([| sofar; element |], take), sofar)

        let whole = elements |> List.fold extend (tables.Constant nothing)

        tables.Map(
            [| whole |],
            fun given ->
                if given[0].Bits = nothing.Bits then
                    ofEmpty ()
                else
                    given[0]
        )
