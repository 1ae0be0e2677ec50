namespace EcrmDsl.Language.Columns

open System
open System.Collections.Generic
open EcrmDsl.Batches
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Values
open EcrmDsl.Language.Columns.Operands

/// A fault of the model in one lane.
type internal LaneException(lane: int, fault: FaultException) =
    inherit Exception()
    member _.Lane: int = lane
    member _.Fault: FaultException = fault

/// Gathers a program of operations on columns. Each result has a column of its own, and equal operations are done once. An operation
/// runs for all lanes, so idle lanes may hold anything; only what can fail or takes time looks at a mask.
[<Sealed>]
type internal Assembler(machine: Machine) =
    /// What a gather, and a call for one lane, cost beside a sum of two columns.
    static let ofGather, ofCall = 5.0, 150.0

    let constants = Dictionary<float, Column>()
    let sameObjects = HashIdentity.Reference<obj>

    let sameKeys =
        HashIdentity.FromFunctions
            (fun (name: string, parts: obj list) ->
                List.fold (fun hash part -> 31 * hash + sameObjects.GetHashCode part) (name.GetHashCode()) parts)
            (fun (a, these) (b, those) ->
                a = b
                && these.Length = those.Length
                && List.forall2 (fun x y -> sameObjects.Equals(x, y)) these those)

    let mutable known = Dictionary<string * obj list, obj>(sameKeys)
    let mutable code = ResizeArray<unit -> unit>()
    let mutable operations = 0.0
    let mutable size = 0

    let isConstant (column: Column) =
        column.Low = column.High
        && constants.ContainsKey column.Low
        && obj.ReferenceEquals(constants[column.Low].Data, column.Data)

    let bounds (operation: LaneOperation) (a: Column) (b: Column) =
        let corners (f: float -> float -> float) =
            let all = [ f a.Low b.Low; f a.Low b.High; f a.High b.Low; f a.High b.High ]

            if List.exists Double.IsNaN all then
                -infinity, infinity
            else
                List.min all, List.max all

        match operation with
        | LaneOperation.Add -> corners (+)
        | LaneOperation.Subtract -> corners (-)
        | LaneOperation.Multiply -> corners (*)
        | LaneOperation.Divide when b.Low > 0.0 || b.High < 0.0 -> corners (/)
        | LaneOperation.Divide -> -infinity, infinity
        | LaneOperation.Least -> corners min
        | LaneOperation.Greatest -> corners max
        | _ -> 0.0, 1.0

    member _.Machine: Machine = machine

    /// About what the program so far costs for one lane.
    member _.Operations: float = operations

    /// The number of its instructions.
    member _.Size: int = size

    member _.Emit(cost: float, run: unit -> unit) : unit =
        operations <- operations + cost
        size <- size + 1
        code.Add run

    /// Makes something once for the same objects.
    member _.Once(name: string, parts: obj list, make: unit -> 'Made) : 'Made =
        let key = name, parts

        if not (known.ContainsKey key) then
            let made = make ()
            known[key] <- box made

        unbox known[key]

    /// The instructions that a job emits, as a program that may not run, or may run many times. So nothing outside uses its results.
    member _.Program(job: unit -> unit) : unit -> unit =
        let outerCode, outerKnown = code, known
        code <- ResizeArray()
        known <- Dictionary(outerKnown, sameKeys)
        job ()
        let instructions = code.ToArray()
        code <- outerCode
        known <- outerKnown

        fun () ->
            for instruction in instructions do
                instruction ()

    /// Instructions that are skipped if no lane of a mask needs them.
    member this.When(mask: Column, job: unit -> unit) : unit =
        let run = this.Program job

        this.Emit(
            1.0,
            fun () ->
                if LaneKernels.First mask.Data >= 0 then
                    run ()
        )

    member _.Constant(value: float) : Column =
        if not (constants.ContainsKey value) then
            constants[value] <- {
                Data = Batch.Column value
                Low = value
                High = value
            }

        constants[value]

    /// An operation on columns that other instructions change.
    member this.Into(operation: LaneOperation, a: float[], b: float[], result: float[]) : unit =
        this.Emit(1.0, fun () -> LaneKernels.Apply(operation, a, b, result))

    member this.Apply(operation: LaneOperation, a: Column, b: Column) : Column =
        let low, high = bounds operation a b

        let fresh () =
            let result = Batch.Column()

            if isConstant a && isConstant b then
                LaneKernels.Apply(operation, a.Data, b.Data, result)
            else
                this.Into(operation, a.Data, b.Data, result)

            result

        let data = this.Once($"{int operation}", [ a.Data; b.Data ], fresh)

        if isConstant a && isConstant b && Double.IsFinite data[0] then
            this.Constant(data[0] + 0.0)
        else
            { Data = data; Low = low; High = high }

    member this.Both(a: Column, b: Column) : Column =
        if a.High = 0.0 || b.High = 0.0 then this.Constant 0.0
        elif b.Low = 1.0 then a
        elif a.Low = 1.0 then b
        else this.Apply(LaneOperation.Multiply, a, b)

    member this.Not(mask: Column) : Column =
        this.Apply(LaneOperation.Equal, mask, this.Constant 0.0)

    member this.Select(mask: Column, yes: Column, no: Column) : Column =
        let fresh () =
            let result = Batch.Column()
            this.Emit(1.0, fun () -> LaneKernels.Select(mask.Data, yes.Data, no.Data, result))
            result

        if isConstant mask then
            (if mask.Low = 1.0 then yes else no)
        else
            {
                Data = this.Once("select", [ mask.Data; yes.Data; no.Data ], fresh)
                Low = min yes.Low no.Low
                High = max yes.High no.High
            }

    /// Changes the lanes of a mask in a column that is not the program's own.
    member this.Store(mask: Column, value: Column, target: float[]) : unit =
        this.Emit(1.0, fun () -> LaneKernels.Select(mask.Data, value.Data, target, target))

    /// Runs a function in each lane of a mask.
    member this.EachLane(mask: Column, cost: float, run: int -> unit) : unit =
        let lanes = mask.Data

        this.Emit(
            cost,
            fun () ->
                let mutable lane = 0

                try
                    while lane < Batch.Lanes do
                        if lanes[lane] <> 0.0 then
                            machine.Refuel()
                            run lane

                        lane <- lane + 1
                with :? FaultException as fault ->
                    raise (LaneException(lane, fault))
        )

    /// The column, within narrower bounds. For a lane of the mask that passes them, `fail` must raise the model's fault.
    member this.Within(mask: Column, column: Column, (low: float, high: float), fail: int -> unit) : Column =
        let check () =
            match LaneKernels.FirstOutside(mask.Data, column.Data, low, high) with
            | -1 -> ()
            | lane ->
                try
                    machine.Refuel()
                    fail lane
                with :? FaultException as fault ->
                    raise (LaneException(lane, fault))

        if not (column.Low >= low && column.High <= high) then
            this.Emit(1.0, check)

        {
            column with
                Low = Math.Clamp(column.Low, low, high)
                High = Math.Clamp(column.High, low, high)
        }

    /// A scalar as a column.
    member this.Numbers(mask: Column, kind: Kind, span: Span, operand: Operand) : Column =
        let gather (index: Column) (values: Value[]) () =
            let table, result = Array.map (numberOf kind.IsReal) values, Batch.Column()
            this.Emit(ofGather, fun () -> LaneKernels.Gather(table, index.Data, index.Low, result))

            {
                Data = result
                Low = Array.min table
                High = Array.max table
            }

        let unboxed (values: Value[]) () =
            let result, isReal = Batch.Column(), kind.IsReal

            this.Emit(
                ofGather,
                fun () ->
                    for lane in 0 .. Batch.Lanes - 1 do
                        result[lane] <- numberOf isReal values[lane]
            )

            let low, high =
                match kind with
                | Kind.Real -> Double.MinValue, Double.MaxValue
                | Kind.Bool -> 0.0, 1.0
                | _ -> -infinity, infinity

            {
                Data = result
                Low = low
                High = high
            }

        let column =
            match operand with
            | Fixed value -> this.Constant(numberOf kind.IsReal value)
            | Wholes column
            | Reals column -> column
            | Table(index, values) -> this.Once("gather", [ index.Data; values ], gather index values)
            | Boxed values -> this.Once("unbox", [ values ], unboxed values)
            | Row _ -> invalidArg (nameof operand) "A list is no number."

        if kind.IsReal then
            column
        else
            this.Within(mask, column, (1.0 - LargestWhole, LargestWhole - 1.0), fun _ -> Assembler.TooLarge span)

    static member TooLarge(span: Span) : unit =
        Faults.fail
            span
            (Arithmetic("sampling holds integers only below 2^53 in size", [ "compute with reals: write 2.0 for 2" ]))

    /// The whole columns that some operands are functions of, if those have at most so many combinations.
    static member FewAxes(inputs: Operand seq, most: float) : Column list option =
        axesOf inputs
        |> Option.filter (fun axes ->
            axes |> List.forall (fun axis -> axis.Size >= 1.0)
            && axes |> List.fold (fun product axis -> product * axis.Size) 1.0 <= most)

    /// Any function of some operands, which may fail: a table if they have few combinations, and else a call in each lane of the mask.
    member this.Map(mask: Column, inputs: Operand[], most: float, apply: Value[] -> Value) : Operand =
        let readers, given = Array.map reader inputs, Array.zeroCreate inputs.Length

        let inLane (lane: int) =
            for i in 0 .. readers.Length - 1 do
                given[i] <- readers[i] lane

            apply given

        match
            Assembler.FewAxes(inputs, most)
            |> Option.bind (fun axes -> this.Tabulate(mask, inputs, axes, apply, inLane))
        with
        | Some table -> table
        | None ->
            let values = Array.zeroCreate Batch.Lanes
            this.EachLane(mask, ofCall * float (1 + inputs.Length), fun lane -> values[lane] <- inLane lane)
            Boxed values

    /// None if the table takes too much work. An entry that fails is looked for as the program runs, since no lane may come to it.
    member private this.Tabulate
        (mask: Column, inputs: Operand[], axes: Column list, apply: Value[] -> Value, inLane: int -> Value)
        : Operand option =
        let strides =
            List.scanBack (fun (axis: Column) stride -> stride * int axis.Size) axes 1

        let count = strides.Head

        let everyCombination =
            List.map2
                (fun (axis: Column) stride ->
                    axis.Data, Array.init count (fun i -> axis.Low + float (i / stride % int axis.Size)))
                axes
                strides.Tail

        let dataOf (data: float[]) =
            everyCombination
            |> List.find (fun (own, _) -> obj.ReferenceEquals(own, data))
            |> snd

        let readers = inputs |> Array.map (over dataOf >> reader)
        let work = ref 0L

        let entry (i: int) =
            machine.Refuel()
            let fuel = machine.Fuel

            try
                try
                    if work.Value > 2_000_000L then
                        None
                    else
                        Some(apply (readers |> Array.map (fun read -> read i)))
                with :? FaultException ->
                    None
            finally
                work.Value <- work.Value + fuel - machine.Fuel

        let entries = Array.init count entry

        let index () =
            match axes with
            | [ only ] -> only
            | _ ->
                let add (sum: Column) (axis: Column) (stride: int) =
                    let place = this.Apply(LaneOperation.Subtract, axis, this.Constant axis.Low)

                    this.Apply(
                        LaneOperation.Add,
                        sum,
                        this.Apply(LaneOperation.Multiply, place, this.Constant(float stride))
                    )

                List.fold2 add (this.Constant 0.0) axes strides.Tail

        match Array.tryPick id entries with
        | Some standIn when work.Value <= 2_000_000L ->
            if Array.exists Option.isNone entries then
                let fails =
                    Table(index (), entries |> Array.map (fun one -> Value.ofBool one.IsNone))

                let column = this.Numbers(mask, Kind.Bool, Unchecked.defaultof<Span>, fails)
                this.Within(mask, column, (0.0, 0.0), inLane >> ignore) |> ignore

            match entries |> Array.map (Option.defaultValue standIn) with
            | values when values |> Array.forall (fun value -> value.Same standIn) -> Some(Fixed standIn)
            | values -> Some(Table(index (), values))
        | _ -> None
