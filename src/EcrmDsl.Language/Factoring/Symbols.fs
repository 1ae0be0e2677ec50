/// Values that depend on the state, on arguments and on draws, as nodes of a network. Each is worked out once for each combination of
/// what it reads. A fault is one more value, since it may lie where no run comes.
module internal EcrmDsl.Language.Factoring.Symbols

open System
open System.Collections.Concurrent
open System.Collections.Generic
open EcrmDsl.Factored
open EcrmDsl.Numerics
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Values
open EcrmDsl.Language.Checking.Typed

/// A node, with what each of its values stands for.
[<ReferenceEquality>]
type Symbol = {
    Node: Node
    Values: Value[]
} with

    member this.IsConstant: bool = this.Values.Length = 1

/// Bits that no model has any use for. One that did would only be listed.
[<Literal>]
let private FaultBits = 0x8000_0000_0000_5A17L

let fault: Value = Value(FaultBits, null)

let isFault (value: Value) : bool = value.Bits = FaultBits

let giveUp (reason: string) : 'Never = raise (UnfactoredException reason)

/// Each is an exception, which takes thousands of operations.
[<Literal>]
let private MostFaults = 50_000

[<Literal>]
let private Block = 512

/// The nodes themselves, or ancestors that have fewer combinations.
let private narrowest (nodes: Node[]) : Node[] =
    let ordered (nodes: Node seq) =
        nodes
        |> Seq.filter (fun node -> node.Size > 1)
        |> Seq.distinct
        |> Seq.sortBy _.Rank
        |> Array.ofSeq

    let rec improved (axes: Node[]) =
        let inlined (axis: Node) =
            ordered (Seq.append (Seq.filter ((<>) axis) axes) axis.Parents)

        axes
        |> Seq.filter (fun axis -> not (isNull axis.Table))
        |> Seq.map inlined
        |> Seq.tryFind (fun other -> Node.Combinations other < Node.Combinations axes)
        |> Option.fold (fun _ other -> improved other) axes

    let near = improved (ordered nodes)
    let struct (_, sources) = Node.Ancestry(nodes, fun node -> isNull node.Table)

    if Node.Combinations sources < Node.Combinations near then
        Array.ofSeq sources
    else
        near

/// The distinct values, and each entry's place among them. Integers that lie close together come in ascending order.
let private numbered (bits: int64[]) (references: obj[]) : Value[] * int[] =
    let table = Array.zeroCreate<int> bits.Length
    let mutable low = Int64.MaxValue
    let mutable high = Int64.MinValue

    for own in bits do
        if own <> FaultBits then
            low <- Math.Min(low, own)
            high <- Math.Max(high, own)

    if not (isNull references) then
        let places = Dictionary<Value, int>()

        for i in 0 .. bits.Length - 1 do
            let value = Value(bits[i], references[i])

            table[i] <-
                if places.TryAdd(value, places.Count) then
                    places.Count - 1
                else
                    places[value]

        Array.ofSeq places.Keys, table
    elif
        low <= high
        && float high - float low < 4.0 * float bits.Length
        && abs (float low) < 1e15
    then
        let last = int (high - low) + 1
        let places = Array.zeroCreate<int>(last + 1)
        let values = ResizeArray<Value>()

        for i in 0 .. bits.Length - 1 do
            table[i] <- if bits[i] = FaultBits then last else int (bits[i] - low)
            places[table[i]] <- 1

        for at in 0..last do
            if places[at] = 1 then
                places[at] <- values.Count

                values.Add(
                    if at = last then
                        fault
                    else
                        Value.ofInteger (low + int64 at)
                )

        for i in 0 .. bits.Length - 1 do
            table[i] <- places[table[i]]

        values.ToArray(), table
    else
        let places = KeyTable 1
        places.AddFirst(ReadOnlySpan bits, Span table)
        places.Words.ToArray() |> Array.map Value.ofInteger, table

/// Makes the symbols of one model.
[<Sealed>]
type Tables(model: TypedModel, effort: Effort) =
    let constants = Dictionary<Value, Symbol>()
    let nodes = Dictionary<Items, ResizeArray<Node>>()
    let machines = ConcurrentBag<Machine>()
    let faults = ref 0

    let firstState = [|
        for variable in model.Variables do
            for _ in 1 .. variable.Cells -> variable.Domain[0L].Bits
    |]

    /// Equal tables are one node, so that what a model writes twice is known to be the same.
    let nodeOf (size: int) (parents: Node[]) (table: int[]) =
        let key =
            Items(
                Array.append [| int64 size |] (parents |> Array.map _.Rank)
                |> Array.map Value.ofInteger
            )

        nodes.TryAdd(key, ResizeArray()) |> ignore

        match
            nodes[key].Find(fun node -> MemoryExtensions.SequenceEqual(ReadOnlySpan node.Table, ReadOnlySpan table))
        with
        | null ->
            nodes[key].Add(Node.Function(size, parents, table))
            nodes[key][nodes[key].Count - 1]
        | known -> known

    let withMachine (job: Machine -> unit) =
        let machine =
            match machines.TryTake() with
            | true, idle -> idle
            | _ ->
                Machine(
                    model.Limits,
                    firstState.Length,
                    model.Actions |> List.fold (fun most action -> max most action.Slots) 0,
                    model.Temporaries
                )

        firstState.CopyTo(machine.State, 0)

        try
            job machine
        finally
            machines.Add machine

    /// That of the job at hand.
    member val Effort: Effort = effort with get, set

    member _.Model: TypedModel = model

    member _.Constant(value: Value) : Symbol =
        constants.TryAdd(
            value,
            {
                Node = Node.Constant
                Values = [| value |]
            }
        )
        |> ignore

        constants[value]

    member this.Truth(holds: bool) : Symbol = this.Constant(Value.ofBool holds)

    /// The value of some work that may fail.
    member _.Attempt
        (machine: Machine, apply: OptimizedClosures.FSharpFunc<Machine, Value[], Value>, given: Value[])
        : Value =
        try
            machine.Refuel()
            apply.Invoke(machine, given)
        with :? FaultException as error ->
            if
                Faults.isLimit error.Fault
                || Threading.Interlocked.Increment &faults.contents > MostFaults
            then
                giveUp "an expression fails for too many values of its variables"

            fault

    /// A function of some symbols, which takes about `operations` for each of their combinations. It is told of their faults.
    member this.Tabulate
        (inputs: Symbol[], isScalar: bool, operations: float, apply: Machine -> Value[] -> Value)
        : Symbol =
        let effort, apply = this.Effort, OptimizedClosures.FSharpFunc<_, _, _>.Adapt apply
        let axes = narrowest (inputs |> Array.map _.Node)
        effort.Spend(2000.0 + Node.Combinations axes * operations)
        let count = effort.Hold(Node.Combinations axes, 32)

        let columns =
            inputs |> Array.map (fun input -> Broadcast.Over(input.Node, axes, effort.Work))

        let bits = Array.zeroCreate<int64> count
        let references = if isScalar then null else Array.zeroCreate<obj> count

        let fill (from: int) (upTo: int) (machine: Machine) =
            let given = Array.zeroCreate<Value> inputs.Length

            let places =
                inputs |> Array.map (fun _ -> Array.zeroCreate<int>(min Block (upTo - from)))

            machine.Cancellation <- effort.Work.Cancellation

            for first in from..Block .. upTo - 1 do
                let length = min Block (upTo - first)

                for input in 0 .. inputs.Length - 1 do
                    columns[input].Read(axes, first, Span(places[input], 0, length))

                for i in 0 .. length - 1 do
                    for input in 0 .. inputs.Length - 1 do
                        given[input] <- inputs[input].Values[places[input][i]]

                    let value = this.Attempt(machine, apply, given)
                    bits[first + i] <- value.Bits

                    if not isScalar then
                        references[first + i] <- value.Ref

        // A value that falls between two points of a grid may lie where no run comes.
        let unsplit = model.Variables |> List.filter (fun variable -> not variable.IsSplit)

        try
            Chunks.For(
                effort.Work,
                count,
                float count * operations / 2.0,
                fun from upTo -> withMachine (fill from upTo)
            )
        finally
            effort.Release(float count, 28)

            for variable in unsplit do
                variable.IsSplit <- false

        match numbered bits references with
        | [| only |], _ -> this.Constant only
        | values, table when axes.Length = 1 && values.Length = count -> {
            Node = axes[0]
            Values = table |> Array.map (Array.get values)
          }
        | values, table -> {
            Node = nodeOf values.Length axes table
            Values = values
          }

    /// The same for a cheap function with a scalar result, which fails where one of the symbols does.
    member this.Map(inputs: Symbol[], apply: Value[] -> Value) : Symbol =
        this.Tabulate(inputs, true, 20.0, fun _ given -> if Array.exists isFault given then fault else apply given)

    /// Only the side that is taken can fail.
    member this.Choose(condition: Symbol, yes: Symbol, no: Symbol) : Symbol =
        let isScalar (symbol: Symbol) =
            symbol.Values |> Array.forall (fun value -> isNull value.Ref)

        let pick (_: Machine) (given: Value[]) =
            if isFault given[0] then fault
            elif given[0].IsTrue then given[1]
            else given[2]

        if condition.IsConstant && not (isFault condition.Values[0]) then
            if condition.Values[0].IsTrue then yes else no
        elif yes = no && not (Array.exists isFault condition.Values) then
            yes
        else
            this.Tabulate([| condition; yes; no |], isScalar yes && isScalar no, 20.0, pick)

    member this.Both(first: Symbol, second: Symbol) : Symbol =
        if second = this.Truth true then
            first
        else
            this.Choose(first, second, this.Truth false)

    member this.Either(first: Symbol, second: Symbol) : Symbol =
        if second = this.Truth false then
            first
        else
            this.Choose(first, this.Truth true, second)

    /// Whether a test holds. It does not for a fault, unless it asks for that.
    member this.Holds(symbol: Symbol, test: Value -> bool) : Symbol =
        match symbol.Values |> Array.tryFindIndex test with
        | None -> this.Truth false
        | Some _ -> this.Tabulate([| symbol |], true, 10.0, fun _ given -> Value.ofBool (test given[0]))

    member this.Not(condition: Symbol) : Symbol =
        this.Holds(condition, fun value -> value.Bits = 0L)

    /// A new draw from the law that a symbol holds.
    member this.Draw(law: Symbol) : Symbol =
        let laws =
            law.Values
            |> Array.map (fun value ->
                if isFault value then
                    Distribution([| fault |], [| 1.0 |])
                else
                    Value.distribution value)

        let outcomes = laws |> Array.collect _.Values
        this.Effort.Spend(30.0 * float outcomes.Length)
        let isScalar = outcomes |> Array.forall (fun value -> isNull value.Ref)

        let values, places =
            numbered (outcomes |> Array.map _.Bits) (if isScalar then null else outcomes |> Array.map _.Ref)

        if outcomes.Length = laws.Length then
            this.Tabulate([| { law with Values = outcomes } |], isScalar, 20.0, fun _ given -> given[0])
        elif values.Length = 1 then
            this.Constant values[0]
        else
            let starts = laws |> Array.scan (fun start own -> start + own.Values.Length) 0

            let rows =
                Distributions(laws.Length, starts, places, laws |> Array.collect _.Probabilities)

            {
                Node = Node.Draw(values.Length, law.Node, rows)
                Values = values
            }

/// The numbers that a symbol stands for, with 0 for a fault.
let amountOf (symbol: Symbol) (number: Value -> float) : NodeAmount =
    NodeAmount(
        symbol.Node,
        symbol.Values
        |> Array.map (fun value -> if isFault value then 0.0 else number value)
    )

let conditionOf (symbol: Symbol) : NodeAmount =
    amountOf symbol (fun value -> float value.Bits)

/// A node whose values are those of an integer symbol itself, from 0 up to `size`.
let nodeOfPlaces (size: int) (places: Symbol) : Node =
    let table =
        places.Values
        |> Array.map (fun value -> if isFault value then 0 else int value.Bits)

    if table.Length = size && Seq.forall2 (=) table (seq { 0 .. size - 1 }) then
        places.Node
    else
        Node.Function(size, [| places.Node |], table)
