/// Terms as operations on columns. What has no such operation is tabulated, or else run in each lane by its own code.
module internal EcrmDsl.Language.Columns.Terms

open System
open EcrmDsl.Batches
open EcrmDsl.Language.Values
open EcrmDsl.Language.Checking.Typed
open EcrmDsl.Language.Exploring
open EcrmDsl.Language.Columns.Operands

/// A name of an action, with the lanes in which it was bound.
[<NoEquality; NoComparison>]
type Bound = {
    Local: Local
    Holds: Operand
    Within: Column
}

/// What the names stand for, and the lanes in which a term is needed.
[<NoEquality; NoComparison>]
type Scope = {
    Mask: Column
    Locals: Map<int, Bound>
    Temporaries: Map<int, Operand>
}

let outermost (mask: Column) : Scope = {
    Mask = mask
    Locals = Map.empty
    Temporaries = Map.empty
}

/// A table has at most so many entries.
[<Literal>]
let MostEntries = 4096.0

/// A real that is a function of so few whole numbers stays a table, since a law may be made of it.
[<Literal>]
let private FewEntries = 256.0

/// A list of at most so many elements is unrolled, while the program has at most so many instructions.
[<Literal>]
let private MostUnrolled = 256L

[<Literal>]
let private MostInstructions = 5000

let private laneOperation (operation: Operation) : LaneOperation option =
    match operation with
    | Operation.Add -> Some LaneOperation.Add
    | Operation.Subtract -> Some LaneOperation.Subtract
    | Operation.Multiply -> Some LaneOperation.Multiply
    | Operation.Divide -> Some LaneOperation.Divide
    | Operation.Least -> Some LaneOperation.Least
    | Operation.Greatest -> Some LaneOperation.Greatest
    | _ -> None

let ofColumn (kind: Kind) (column: Column) : Operand =
    if kind.IsReal then Reals column else Wholes column

/// `cells` has an operand for each cell of the state.
[<Sealed>]
type Compiler(code: Assembler, model: TypedModel, cells: Operand[]) =
    let machine = code.Machine

    let cellsOf (name: string) =
        let variable =
            model.Variables |> List.find (fun variable -> variable.Name.Text = name)

        [ variable.FirstCell .. variable.FirstCell + variable.Cells - 1 ]

    member _.Code: Assembler = code

    /// All that some terms may read, and a function that puts values of those into the machine.
    member _.Inputs(scope: Scope, terms: Term list) : Operand[] * (Value[] -> unit) =
        let read =
            terms
            |> Seq.collect _.Variables
            |> Seq.distinct
            |> Seq.collect cellsOf
            |> Array.ofSeq

        let locals = [|
            for slot in Set.unionMany [ for term in terms -> term.Locals ] do
                yield! Option.toList (scope.Locals.TryFind slot)
        |]

        let temporaries = Array.ofSeq scope.Temporaries.Keys

        let load (given: Value[]) =
            machine.ForgetKept()

            for i in 0 .. read.Length - 1 do
                machine.State[read[i]] <- given[i].Bits

            for i in 0 .. locals.Length - 1 do
                let local = locals[i].Local
                machine.Path[local.Slot] <- OnePath.stored machine (Types.isScalar local.Kind) given[read.Length + i]

            for i in 0 .. temporaries.Length - 1 do
                machine.Temporaries[temporaries[i]] <- given[read.Length + locals.Length + i]

        Array.concat [
            read |> Array.map (Array.get cells)
            locals |> Array.map _.Holds
            Array.ofSeq scope.Temporaries.Values
        ],
        load

    /// Puts what some terms read in a lane into the machine. It serves to word a fault, so it waits until there is one.
    member this.Load(scope: Scope, terms: Term list, lane: int) : unit =
        let inputs, load = this.Inputs(scope, terms)
        load (inputs |> Array.map (fun input -> reader input lane))

    /// The column within some bounds, beyond which the term's own code fails.
    member this.Checked(scope: Scope, term: Term, column: Column, bounds: float * float) : Column =
        let fail (lane: int) =
            this.Load(scope, [ term ], lane)
            term.Run machine |> ignore
            Assembler.TooLarge term.Span

        code.Within(scope.Mask, column, bounds, fail)

    member this.Numbers(scope: Scope, term: Term) : Column =
        code.Numbers(scope.Mask, term.Type, term.Span, this.Of(scope, term))

    /// The scope of the lanes in which a condition holds.
    member _.Narrowed(scope: Scope, condition: Column) : Scope = {
        scope with
            Mask = code.Both(scope.Mask, condition)
    }

    member this.Passing(scope: Scope, slots: int[], arguments: Term list) : Scope = {
        scope with
            Temporaries = Map(List.zip (List.ofArray slots) [ for argument in arguments -> this.Of(scope, argument) ])
    }

    member this.Of(scope: Scope, term: Term) : Operand =
        match term.Known, term.Form with
        | ValueSome value, _ -> Fixed value
        | _, Slot slot -> scope.Locals[slot].Holds
        | _, Temporary slot -> scope.Temporaries[slot]
        | _, Time -> Array.last cells
        | _, Same other -> code.Once("let", [ other; scope.Mask.Data ], fun () -> this.Of(outermost scope.Mask, other))
        | _, Whole variable when variable.Length.IsNone -> cells[variable.FirstCell]
        | _, Whole variable -> Row cells[variable.FirstCell .. variable.FirstCell + variable.Cells - 1]
        | _, Element(variable, index) ->
            this.Indexed(scope, term, cells[variable.FirstCell .. variable.FirstCell + variable.Cells - 1], index)
        | _, Called(slots, arguments, body) -> this.Of(this.Passing(scope, slots, arguments), body)
        | _, Chosen(condition, yes, no) ->
            match this.Of(scope, condition) with
            | Fixed holds -> this.Of(scope, (if holds.IsTrue then yes else no))
            | varying ->
                let test = code.Numbers(scope.Mask, Kind.Bool, condition.Span, varying)
                let first = this.Of(this.Narrowed(scope, test), yes)
                this.Choose(scope, term, test, first, this.Of(this.Narrowed(scope, code.Not test), no))
        | _, Strict([ list; index ], apply, Some Operation.Index) ->
            match this.Of(scope, list) with
            | Row items -> this.Indexed(scope, term, items, index)
            | other -> code.Map(scope.Mask, [| other; this.Of(scope, index) |], MostEntries, apply machine)
        | _, Strict(parts, apply, operation) ->
            let operands = [| for part in parts -> this.Of(scope, part) |]
            let most = if term.Type.IsReal then FewEntries else 1.0

            operation
            |> Option.filter (fun _ -> Assembler.FewAxes(operands, most).IsNone && Types.isScalar parts.Head.Type)
            |> Option.bind (fun own -> this.Direct(scope, term, own, List.zip parts (List.ofArray operands)))
            |> Option.defaultWith (fun () -> code.Map(scope.Mask, operands, MostEntries, apply machine))
        | _, Reduced(list, _, _, operation) ->
            match this.Elements(scope, list, if term.Type.IsBool then Some operation else None) with
            | Some elements when not elements.IsEmpty -> this.Reduce(scope, term, operation, elements)
            | _ -> this.Opaque(scope, term)
        | _, (Listed _ | Collected(_, _, [], _)) ->
            match this.Elements(scope, term, None) with
            | Some elements -> Row [| for _, element in elements -> element |]
            | None -> this.Opaque(scope, term)
        | _, (Collected _ | Acting _ | Opaque) -> this.Opaque(scope, term)

    /// Each side is valid only in its own lanes.
    member this.Choose(scope: Scope, term: Term, test: Column, yes: Operand, no: Operand) : Operand =
        let inputs = [| Wholes test; yes; no |]

        if
            Types.isScalar term.Type
            && not (term.Type.IsReal && Assembler.FewAxes(inputs, 2.0).IsSome)
        then
            let side (mask: Column) (operand: Operand) =
                code.Numbers(code.Both(scope.Mask, mask), term.Type, term.Span, operand)

            ofColumn term.Type (code.Select(test, side test yes, side (code.Not test) no))
        elif yes.IsFixed && no.IsFixed then
            Table({ test with Low = 0.0; High = 1.0 }, [| reader no 0; reader yes 0 |])
        else
            let values, first, second = Array.zeroCreate Batch.Lanes, reader yes, reader no

            code.EachLane(
                scope.Mask,
                60.0,
                fun lane -> values[lane] <- if test.Data[lane] <> 0.0 then first lane else second lane
            )

            Boxed values

    /// The items of a list, if they are few and known.
    member _.Unrolled(list: Operand) : Operand list option =
        match list with
        | _ when code.Size > MostInstructions -> None
        | Fixed items when (Value.items items).Length <= MostUnrolled ->
            Some [ for item in (Value.items items).ToArray() -> Fixed item ]
        | Row items when items.LongLength <= MostUnrolled -> Some(List.ofArray items)
        | _ -> None

    member private this.Opaque(scope: Scope, term: Term) : Operand =
        let inputs, load = this.Inputs(scope, [ term ])

        let apply (given: Value[]) =
            load given
            term.Run machine

        code.Map(scope.Mask, inputs, MostEntries, apply)

    member private this.Direct
        (scope: Scope, term: Term, operation: Operation, parts: (Term * Operand) list)
        : Operand option =
        let column (i: int) =
            let part, operand = parts[i]
            code.Numbers(scope.Mask, part.Type, part.Span, operand)

        let compared (own: LaneOperation) (first: int) (second: int) =
            Some(Wholes(code.Apply(own, column first, column second)))

        match operation, laneOperation operation with
        | _, Some own -> Some(this.Finite(scope, term, code.Apply(own, column 0, column 1)))
        | Operation.Widen, _ -> Some(Reals(column 0))
        | Operation.Compare "<", _ -> compared LaneOperation.Below 0 1
        | Operation.Compare ">", _ -> compared LaneOperation.Below 1 0
        | Operation.Compare "<=", _ -> compared LaneOperation.AtMost 0 1
        | Operation.Compare ">=", _ -> compared LaneOperation.AtMost 1 0
        | Operation.Compare "==", _ -> compared LaneOperation.Equal 0 1
        | Operation.Compare _, _ -> compared LaneOperation.Unequal 0 1
        | Operation.Clamp, _ ->
            let low, high = column 1, column 2

            this.Checked(scope, term, code.Apply(LaneOperation.Subtract, high, low), (0.0, infinity))
            |> ignore

            let raised = code.Apply(LaneOperation.Greatest, column 0, low)
            Some(ofColumn term.Type (code.Apply(LaneOperation.Least, raised, high)))
        | _ -> None

    member private this.Finite(scope: Scope, term: Term, column: Column) : Operand =
        let largest =
            if term.Type.IsReal then
                Double.MaxValue
            else
                LargestWhole - 1.0

        ofColumn term.Type (this.Checked(scope, term, column, (-largest, largest)))

    member private this.Indexed(scope: Scope, term: Term, items: Operand[], index: Term) : Operand =
        match this.Of(scope, index) with
        | Fixed at when uint64 at.Bits < uint64 items.Length -> items[int at.Bits]
        | varying when Types.isScalar term.Type && items.LongLength <= MostUnrolled && items.Length > 0 ->
            let given = code.Numbers(scope.Mask, Kind.Integer, index.Span, varying)
            let place = this.Checked(scope, term, given, (0.0, float (items.Length - 1)))

            let item (i: int) =
                code.Numbers(scope.Mask, term.Type, term.Span, items[i])

            let take (sofar: Column) (i: int) =
                code.Select(code.Apply(LaneOperation.Equal, place, code.Constant(float i)), item i, sofar)

            ofColumn term.Type (List.fold take (item (int place.Low)) [ int place.Low + 1 .. int place.High ])
        | _ -> this.Opaque(scope, term)

    /// Each element of a list with the lanes in which it is there. Under `all` and `any`, one is needed only while the result is open.
    member private this.Elements
        (scope: Scope, list: Term, quantifier: Operation option)
        : (Column * Operand) list option =
        let always = code.Constant 1.0

        let collected (slot: int) (conditions: Term list) (element: Term) (isOpen: Column) (item: Operand) =
            let inner = {
                this.Narrowed(scope, isOpen) with
                    Temporaries = scope.Temporaries.Add(slot, item)
            }

            let meets (isThere: Column) (condition: Term) =
                if isThere.High = 0.0 then
                    isThere
                else
                    code.Both(isThere, this.Numbers(this.Narrowed(inner, isThere), condition))

            let isThere = List.fold meets isOpen conditions
            let own = this.Narrowed(inner, isThere)

            match quantifier with
            | _ when isThere.High = 0.0 -> [], isOpen
            | Some operation ->
                let holds = this.Numbers(own, element)

                let decides =
                    code.Both(isThere, (if operation.IsGreatest then holds else code.Not holds))

                [ isThere, Wholes holds ], code.Both(isOpen, code.Not decides)
            | None -> [ isThere, this.Of(own, element) ], isOpen

        match list.Form with
        | Listed items -> Some [ for item in items -> always, this.Of(scope, item) ]
        | Collected(slot, range, conditions, element) ->
            this.Unrolled(this.Of(scope, range))
            |> Option.map (List.mapFold (collected slot conditions element) always >> fst >> List.concat)
        | _ ->
            this.Unrolled(this.Of(scope, list))
            |> Option.map (List.map (fun item -> always, item))

    member private this.Reduce
        (scope: Scope, term: Term, operation: Operation, elements: (Column * Operand) list)
        : Operand =
        let columns = [
            for isThere, element in elements ->
                isThere, code.Numbers(code.Both(scope.Mask, isThere), term.Type, term.Span, element)
        ]

        let neutral =
            match operation with
            | Operation.Add -> 0.0
            | Operation.Least when term.Type.IsBool -> 1.0
            | _ when term.Type.IsBool -> 0.0
            | Operation.Least -> columns |> List.map (snd >> _.High) |> List.max
            | _ -> columns |> List.map (snd >> _.Low) |> List.min

        // An empty list has no least or greatest number.
        if not (operation.IsAdd || term.Type.IsBool) then
            let any =
                columns
                |> List.map fst
                |> List.reduce (fun a b -> code.Apply(LaneOperation.Greatest, a, b))

            this.Checked(scope, term, any, (1.0, 1.0)) |> ignore

        let combined =
            columns
            |> List.map (fun (isThere, column) -> code.Select(isThere, column, code.Constant neutral))
            |> List.reduce (fun a b -> code.Apply((laneOperation operation).Value, a, b))

        this.Finite(scope, term, combined)
