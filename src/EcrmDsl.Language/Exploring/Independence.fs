/// Steps that read nothing drawn before them, and leave only cells of the next state behind, change every path in the same ways.
/// So they run on one path, and their changes are combined with the others.
module internal EcrmDsl.Language.Exploring.Independence

open System
open EcrmDsl.Language.Syntax

/// The bits of one word in which some path differs from `first`.
let private union (paths: Paths) (first: ReadOnlySpan<int64>) (word: int) : int64 =
    let words = paths.Table.Words
    let width = paths.Table.Width
    let mutable bits = 0L

    for i in 0 .. paths.Count - 1 do
        bits <- bits ||| (words[i * width + word] ^^^ first[word])

    bits

let private combine (walker: Walker) (input: Paths) (changed: Paths) (output: Paths) (isDistinct: bool) (span: Span) =
    let width, kept, count =
        input.Table.Width, output.Table.Width, input.Count * changed.Count

    let these = input.Table.Words
    let those = changed.Table.Words

    if isDistinct then
        walker.CheckCount(int64 count, kept, span)
        let words = output.Table.Extend count
        let chances = output.Probabilities.Extend count
        let before, step = input.Probabilities.Items, changed.Count

        for j in 0 .. step - 1 do
            let chance = changed.Probabilities.Items[j]

            for i in 0 .. input.Count - 1 do
                chances[i * step + j] <- before[i] * chance

            for word in 0 .. kept - 1 do
                let change = these[word] ^^^ those[j * width + word]

                for i in 0 .. input.Count - 1 do
                    words[(i * step + j) * kept + word] <- these[i * width + word] ^^^ change
    else
        let path = walker.Machine.Path

        for i in 0 .. input.Count - 1 do
            for j in 0 .. changed.Count - 1 do
                for word in 0 .. width - 1 do
                    path[input.Columns[word]] <- these[i * width + word] ^^^ these[word] ^^^ those[j * width + word]

                walker.Store(output, input.Probabilities.Items[i] * changed.Probabilities.Items[j], span)

let private leastChance (paths: Paths) : float =
    let mutable least = 1.0

    for i in 0 .. paths.Count - 1 do
        least <- Double.MinNative(least, paths.Probabilities.Items[i])

    least

/// Paths hold the packed next state, and after it the flags of the cells that are set.
let apart (layout: Layout) (span: Span) (stage: Action<Walker, Paths, Paths>) : Action<Walker, Paths, Paths> =
    Action<Walker, Paths, Paths>(fun walker input output ->
        // Inside a branch, paths may still hold a name that only the other side needs.
        if
            input.Count < 2
            || walker.IsTracing
            || input.Table.Width > layout.Width - layout.Next
        then
            stage.Invoke(walker, input, output)
        else
            let one, changed = walker.Borrow input.Columns, walker.Borrow input.Columns
            walker.Load(input, 0) |> ignore
            walker.Store(one, 1.0, span)
            stage.Invoke(walker, one, changed)
            let mutable clashes = false
            let mutable flagsVary = false

            for word in layout.Words .. input.Table.Width - 1 do
                let before = union input input.Table[0] word
                let now = union changed input.Table[0] word
                clashes <- clashes || before &&& now <> 0L
                flagsVary <- flagsVary || before <> 0L || union changed changed.Table[0] word <> 0L

            // A cell that is set twice is a fault, which the plain way reports.
            if clashes then
                stage.Invoke(walker, input, output)
            else
                walker.Machine.Spend(int64 input.Count * int64 changed.Count, span)

                let isDistinct =
                    output.Count = 0
                    && (output.Table.Width = input.Table.Width || not flagsVary)
                    && int64 input.Count * int64 changed.Count < int64 Int32.MaxValue
                    && leastChance input * leastChance changed > 0.0

                combine walker input changed output isDistinct span

            walker.Return changed
            walker.Return one)
