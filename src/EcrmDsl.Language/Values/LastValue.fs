namespace EcrmDsl.Language.Values

/// The last value of an expression that reads only some cells of the state, with what those cells held.
[<Sealed; AllowNullLiteral>]
type internal LastValue(cells: int[]) =
    let held = Array.zeroCreate<int64> cells.Length
    let mutable isFilled = false

    /// A bit for each of them, as in `Machine.CellsRead`.
    member val Cells: uint64 = cells |> Array.fold (fun bits cell -> bits ||| (1UL <<< cell)) 0UL

    member val Value: Value = Value() with get, set

    /// The steps of work that it took.
    member val Work: int64 = 0L with get, set

    member _.IsFor(state: int64[]) : bool =
        let mutable i = 0

        while i < cells.Length && held[i] = state[cells[i]] do
            i <- i + 1

        isFilled && i = cells.Length

    member this.Keep(state: int64[], value: Value, work: int64) : unit =
        for i in 0 .. cells.Length - 1 do
            held[i] <- state[cells[i]]

        this.Value <- value
        this.Work <- work
        isFilled <- true
