namespace EcrmDsl.Language.Exploring

open System
open System.Collections.Generic
open EcrmDsl
open EcrmDsl.Processes
open EcrmDsl.Numerics
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Values

/// Paths with their probabilities. It keeps only some columns of each, and merges paths that agree on them.
[<Sealed>]
type internal Paths(width: int) =
    let table = KeyTable 0
    let probabilities = Growing<float>()
    let key: int64[] = Array.zeroCreate width
    let witnesses = List<string list>()
    let mutable columns: int[] = [||]

    member _.Count: int = table.Count
    member _.Table: KeyTable = table
    member _.Columns: int[] = columns
    member _.Probabilities: Growing<float> = probabilities
    member _.Witnesses: List<string list> = witnesses

    member _.Reset(kept: int[]) : unit =
        columns <- kept
        table.Reset kept.Length
        probabilities.Count <- 0
        witnesses.Clear()

    /// Says whether the path is new.
    member _.Add(path: int64[], probability: float) : bool =
        for i in 0 .. columns.Length - 1 do
            key[i] <- path[columns[i]]

        let number = table.Add(ReadOnlySpan(key, 0, columns.Length))
        let isNew = number = probabilities.Count

        if isNew then
            probabilities.Add probability
        else
            probabilities.Items[number] <- probabilities.Items[number] + probability

        isNew

    /// Fills empty paths, which hold only the cost, with costs that only rise or only fall, so that equal ones are neighbours. False for any others.
    member _.AddOrdered(values: ReadOnlySpan<int64>, chances: ReadOnlySpan<float>, factor: float) : bool =
        let reals = Runtime.InteropServices.MemoryMarshal.Cast<int64, float> values
        let mutable rises = 0
        let mutable falls = 0
        let mutable least = chances[0]

        for i in 1 .. reals.Length - 1 do
            rises <- rises + (if reals[i] > reals[i - 1] then 1 else 0)
            falls <- falls + (if reals[i] < reals[i - 1] then 1 else 0)
            least <- Double.MinNative(least, chances[i])

        let fits = table.Count = 0 && min rises falls = 0 && factor * least > 0.0

        if fits then
            let words = table.Extend(1 + rises + falls)
            let sums = probabilities.Extend(1 + rises + falls)
            let mutable at = 0
            sums.Clear()

            for i in 0 .. values.Length - 1 do
                at <- at + (if i > 0 && values[i] <> values[i - 1] then 1 else 0)
                words[at] <- values[i]
                sums[at] <- sums[at] + factor * chances[i]

        fits

    member _.Load(number: int, path: int64[]) : float =
        let stored = table[number]

        for i in 0 .. columns.Length - 1 do
            path[columns[i]] <- stored[i]

        probabilities.Items[number]

/// A machine with what it needs to follow many paths at once.
[<Sealed>]
type internal Walker(layout: Layout) =
    let machine = layout.NewMachine()
    let spare = Stack<Paths>()
    let mutable lanes: int64[][] = [||]
    let mostPaths = machine.Limits[Limit.Paths]

    member _.Machine: Machine = machine

    /// While set, each path remembers draws that lead to it, for explaining a fault.
    member val IsTracing: bool = false with get, set

    /// The draws that lead to the current path, latest first.
    member val Witness: string list = [] with get, set

    /// What the last joint slice paid before its first draw.
    member val Shift: float = 0.0 with get, set

    member _.Borrow(columns: int[]) : Paths =
        let paths = if spare.Count > 0 then spare.Pop() else Paths layout.Width
        paths.Reset columns
        paths

    member _.Return(paths: Paths) : unit = spare.Push paths

    /// Makes one of the paths the current one, and gives its probability.
    member this.Load(paths: Paths, number: int) : float =
        if this.IsTracing then
            this.Witness <- paths.Witnesses[number]

        paths.Load(number, machine.Path)

    /// Adds the current path.
    member this.Store(paths: Paths, probability: float, span: Span) : unit =
        if probability > 0.0 && paths.Add(machine.Path, probability) then
            if this.IsTracing then
                paths.Witnesses.Add this.Witness

            this.CheckCount(int64 paths.Count, paths.Table.Width, span)

    /// A wide path counts for more, so that the limit bounds memory.
    member _.CheckCount(paths: int64, width: int, span: Span) : unit =
        if paths * int64 (1 + width / 16) > mostPaths then
            Faults.fail span (Worded(machine.Limits.TooLargeToExplore(Limit.Paths, "there are")))

    /// Scratch columns, valid until the next call.
    member _.Lanes(width: int, length: int) : int64[][] =
        if lanes.Length < width || lanes[0].Length < length then
            let longest = max length (if lanes.Length = 0 then 0 else lanes[0].Length)
            lanes <- Array.init (max width lanes.Length) (fun _ -> Array.zeroCreate longest)

        lanes
