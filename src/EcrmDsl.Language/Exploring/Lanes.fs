/// Runs the `let`s and payments after a draw for all of its values at once, a column at a time. What does not depend on the
/// draw is worked out once. It gives up on anything unusual, and the steps then run path by path, which words the fault.
module internal EcrmDsl.Language.Exploring.Lanes

open System
open System.Runtime.InteropServices
open EcrmDsl.Models
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Values
open EcrmDsl.Language.Checking.Typed

/// Fills a column with a term's value for each of so many lanes, and gives that column; null on giving up.
type private Column = Func<Machine, int64[][], int, int64[]>

/// The slots that get a column, in the order of the columns; the steps left to run path by path; and the rest.
[<NoEquality; NoComparison>]
type Batch = {
    Slots: int[]
    Width: int
    Rest: Step list
    /// Takes the drawn values in column 0, and says whether it could fill the others.
    Run: Func<Machine, int64[][], int, bool>
}

let inline private reals (column: int64[]) (count: int) =
    MemoryMarshal.Cast<int64, float>(Span(column, 0, count))

/// Below 2^31 in size, nothing can overflow.
let inline private overIntegers (a: int64[]) (b: int64[]) (into: int64[]) (count: int) ([<InlineIfLambda>] f) =
    let mutable sizes = 0L

    for i in 0 .. count - 1 do
        let x, y = a[i], b[i]
        sizes <- sizes ||| (x ^^^ (x >>> 63)) ||| (y ^^^ (y >>> 63))
        into[i] <- f x y

    sizes < (1L <<< 31)

let inline private overReals (a: int64[]) (b: int64[]) (into: int64[]) (count: int) ([<InlineIfLambda>] f) =
    let x = reals a count
    let y = reals b count
    let z = reals into count
    let mutable isFinite = true

    for i in 0 .. z.Length - 1 do
        z[i] <- f x[i] y[i] + 0.0
        isFinite <- isFinite && Double.IsFinite z[i]

    isFinite

let private apply (operation: Operation) (isReal: bool) (a: int64[]) (b: int64[]) (into: int64[]) (count: int) : bool =
    match operation, isReal with
    | Operation.Add, false -> overIntegers a b into count (+)
    | Operation.Subtract, false -> overIntegers a b into count (-)
    | Operation.Multiply, false -> overIntegers a b into count (*)
    | Operation.Least, false -> overIntegers a b into count (fun x y -> Math.Min(x, y))
    | Operation.Greatest, false -> overIntegers a b into count (fun x y -> Math.Max(x, y))
    | Operation.Add, true -> overReals a b into count (+)
    | Operation.Subtract, true -> overReals a b into count (-)
    | Operation.Multiply, true -> overReals a b into count (*)
    | Operation.Divide, true -> overReals a b into count (/)
    | Operation.Least, true -> overReals a b into count (fun x y -> Double.MinNative(x, y))
    | Operation.Greatest, true -> overReals a b into count (fun x y -> Double.MaxNative(x, y))
    | _ -> false

/// `varying` has the column of each slot that differs between lanes; columns from `free` on may be used.
let rec private column (varying: Map<int, int>) (free: int) (term: Term) : int * Column =
    let read =
        varying |> Map.filter (fun slot _ -> term.Locals.Contains slot) |> Map.toArray

    match term.Form with
    | _ when read.Length = 0 ->
        free + 1,
        Column(fun machine columns count ->
            Span(columns[free], 0, count).Fill((term.Run machine).Bits)
            columns[free])
    | Slot slot ->
        let own = varying[slot]
        free, Column(fun _ columns _ -> columns[own])
    | Strict([ whole ], _, Some Operation.Widen) ->
        let width, whole = column varying free whole

        max width (free + 1),
        Column(fun machine columns count ->
            match whole.Invoke(machine, columns, count) with
            | null -> null
            | integers ->
                let into = reals columns[free] count

                for i in 0 .. into.Length - 1 do
                    into[i] <- float integers[i]

                columns[free])
    | Strict([ left; right ], _, Some operation) when
        not (operation.IsCompare || operation.IsRange || operation.IsIndex)
        ->
        let (leftWidth, left), (rightWidth, right) =
            column varying free left, column varying (free + 1) right

        let isReal = term.Type.IsReal

        max (free + 1) (max leftWidth rightWidth),
        Column(fun machine columns count ->
            let a = left.Invoke(machine, columns, count)
            let b = right.Invoke(machine, columns, count)

            if isNull a || isNull b || not (apply operation isReal a b columns[free] count) then
                null
            else
                columns[free])
    | _ ->
        free + 1,
        Column(fun machine columns count ->
            for i in 0 .. count - 1 do
                for slot, own in read do
                    machine.Path[slot] <- columns[own][i]

                columns[free][i] <- (term.Run machine).Bits

            columns[free])

/// Column 1 is the cost so far.
let private pay (layout: Layout) (sign: float) (amount: Term) (own: Column) =
    let paid = layout.Paid.GetOrAdd(amount, ref 0)

    Func<Machine, int64[][], int, bool>(fun machine columns count ->
        match own.Invoke(machine, columns, count) with
        | null -> false
        | amounts ->
            if paid.Value < 2 then
                let isZero = ReadOnlySpan(amounts, 0, count).IndexOfAnyExcept 0L < 0
                Threading.Interlocked.Or(&paid.contents, (if isZero then 1 else 2)) |> ignore

            overReals columns[1] amounts columns[1] count (fun total x ->
                let sum = total + sign * x
                if abs sum > Mdp.LargestAllowedCost then nan else sum))

/// None if the steps begin with nothing that can run this way.
let compile (layout: Layout) (drawn: Local) (following: Step list) : Batch option =
    let steps =
        following
        |> List.takeWhile (function
            | Binds(local, _) -> Types.isScalar local.Kind
            | step -> step.IsPays)

    let slots =
        drawn.Slot
        :: layout.Cost
        :: (steps |> List.collect Slices.boundBy |> List.map _.Slot)

    let compileStep (varying: Map<int, int>) (step: Step) =
        let width, own = column varying slots.Length (Slices.termsOf step).Head

        match step with
        | Pays(sign, amount) -> (width, pay layout sign amount own), varying
        | _ ->
            let into = varying.Count + 1

            let bind =
                Func<Machine, int64[][], int, bool>(fun machine columns count ->
                    match own.Invoke(machine, columns, count) with
                    | null -> false
                    | values -> ReadOnlySpan(values, 0, count).TryCopyTo(Span columns[into]))

            (width, bind), varying.Add(slots[into], into)

    if
        steps.IsEmpty
        || not (Types.isScalar drawn.Kind)
        || (Set slots).Count < slots.Length
    then
        None
    else
        let widths, runs =
            steps
            |> List.mapFold compileStep (Map [ drawn.Slot, 0 ])
            |> fst
            |> Array.ofList
            |> Array.unzip

        let run (machine: Machine) (columns: int64[][]) (count: int) =
            Span(columns[1], 0, count).Fill machine.Path[layout.Cost]

            try
                runs |> Array.forall (fun run -> run.Invoke(machine, columns, count))
            with :? FaultException as error when not (Faults.isLimit error.Fault) ->
                false

        Some {
            Slots = Array.ofList slots
            Width = max slots.Length (Array.max widths)
            Rest = List.skip steps.Length following
            Run = Func<_, _, _, _> run
        }
