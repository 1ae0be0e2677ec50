namespace EcrmDsl.Language.Values

open System.Collections.Generic
open System.Threading
open EcrmDsl
open EcrmDsl.Processes
open EcrmDsl.Language.Syntax

/// What compiled expressions run on. One thread uses it at a time.
[<Sealed>]
type internal Machine(limits: Limits, cells: int, pathWidth: int, temporaries: int) =
    let mutable fuel = limits[Limit.Work]
    let mutable untilCancellationCheck = 0L
    let longestList = limits[Limit.List]
    let kept = ResizeArray<Value>()
    let handles = Dictionary<Value, int>()

    let mutable memos: LastValue[] = [||]

    member _.Limits: Limits = limits

    /// The steps of work that are left.
    member _.Fuel: int64 = fuel

    /// Null until it is set.
    member _.Memo(slot: int) : LastValue =
        if slot < memos.Length then memos[slot] else null

    member _.SetMemo(slot: int, memo: LastValue) : unit =
        if slot >= memos.Length then
            System.Array.Resize(&memos, 2 * slot + 2)

        memos[slot] <- memo

    member val Cancellation: CancellationToken = CancellationToken.None with get, set

    /// The current state, a number per cell.
    member val State: int64[] = Array.zeroCreate cells with get, set

    /// A bit for each cell that `Read` has given. It serves to find what a term depends on, in a state of at most 64 cells.
    member val CellsRead: uint64 = 0UL with get, set

    member this.Read(cell: int) : Value =
        this.CellsRead <- this.CellsRead ||| (1UL <<< cell)
        Value(this.State[cell], null)

    /// While a policy decides with hidden states: the cells of each state that is possible, with its probability.
    member val Belief: struct (int64[] * float)[] = [||] with get, set

    /// The path being followed: an action's local names, then its cost and next state so far.
    member val Path: int64[] = Array.zeroCreate pathWidth

    /// Parameters of functions and variables of comprehensions. Nothing recurses, so each has a fixed place.
    member val Temporaries: Value[] = Array.zeroCreate temporaries with get, set

    /// Named distributions by family and parameters, because the same few are asked for again and again.
    member val Families: Dictionary<struct (int * int64 * int64 * int64 * int64), Value> = Dictionary()

    /// The events that the path has met, each with its rate and the path as it was then.
    member val Events: List<struct (int * float * int64[])> = List()

    /// Picks a value's index, when an action is sampled and not enumerated.
    member val Pick: Distribution -> int = (fun _ -> 0) with get, set

    /// Starts a new piece of work, with a full budget.
    member _.Refuel() : unit = fuel <- limits[Limit.Work]

    member this.Spend(steps: int64, span: Span) : unit =
        fuel <- fuel - steps
        untilCancellationCheck <- untilCancellationCheck - steps

        if fuel < 0L || untilCancellationCheck < 0L then
            this.Pause span

    member private this.Pause(span: Span) : unit =
        this.Cancellation.ThrowIfCancellationRequested()
        untilCancellationCheck <- 100_000L

        if fuel < 0L then
            Faults.fail span (Worded(limits.Exceeded(Limit.Work, "this takes")))

    member _.CheckLength(length: int64, span: Span) : unit =
        if length > longestList then
            Faults.fail span (Worded(limits.Exceeded(Limit.List, "this has")))

    /// Accounts for a list of this length before it is made.
    member this.Allot(length: int64, span: Span) : unit =
        this.CheckLength(length, span)
        this.Spend(length, span)

    /// A list of values that may themselves be lists.
    member this.ListOf(elements: Value[], span: Span) : Value =
        let items = Items elements
        this.CheckLength(items.Size, span)
        Value(0L, items)

    /// A number that stands for a list, string or distribution on a path. Equal values get equal numbers.
    member _.Keep(value: Value) : int64 =
        if handles.TryAdd(value, kept.Count) then
            kept.Add value

        int64 handles[value]

    member _.Kept(handle: int64) : Value = kept[int handle]

    member _.ForgetKept() : unit =
        if kept.Count > 0 then
            kept.Clear()
            handles.Clear()
