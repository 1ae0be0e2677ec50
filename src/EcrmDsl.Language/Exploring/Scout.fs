/// Finds out early that a model has too many states. A walk that keeps to the newest state, takes one choice there and stores nothing
/// meets new states far faster than exploring. It counts only states that it has really reached, so it never refuses a model that fits.
module internal EcrmDsl.Language.Exploring.Scout

open System
open System.Collections.Generic
open EcrmDsl
open EcrmDsl.Processes
open EcrmDsl.Numerics
open EcrmDsl.Language.Syntax

/// The number of states after which a model is worth a look.
[<Literal>]
let Patience = 50_000

/// A new state earns this many tries. The walk gives up when it has none left, as it soon does in a model that closes in on itself.
[<Literal>]
let private TriesPerState = 5

[<Literal>]
let private MostTriesSaved = 20_000

/// While all goes well, the walk takes about this many outcomes before it looks at their marks, so that the lookups overlap.
[<Literal>]
let private Stride = 64

/// A mark for each state's hash. Two states with one mark count once, which errs on the safe side.
[<Sealed>]
type private Marks(width: int, most: int64) =
    let bits = Math.Clamp(Numerics.BitOperations.Log2(uint64 most) + 3, 10, 32)
    let marks = Large.Zeroed<int64>(1L <<< (bits - 6))

    member val Count: int64 = 0L with get, set
    member val Newest: int64[] = Array.zeroCreate width

    member this.Add(states: ReadOnlySpan<int64>) : unit =
        let mutable newest = -1

        for i in 0 .. states.Length / width - 1 do
            let mark = int64 (KeyTable.Hash(states.Slice(i * width, width)) >>> (64 - bits))
            let isNew = (~~~marks[int (mark >>> 6)] >>> int mark) &&& 1L
            marks[int (mark >>> 6)] <- marks[int (mark >>> 6)] ||| (1L <<< int mark)
            this.Count <- this.Count + isNew
            newest <- newest + (i - newest) * int isNew

        if newest >= 0 then
            states.Slice(newest * width, width).CopyTo(Span this.Newest)

let private walk (program: Program) (walker: Walker) (table: KeyTable) (most: int64) : bool =
    let width, machine, random =
        program.Layout.Words, walker.Machine, RandomStream(0L, 0L)

    let marks, met = Marks(width, most), Growing<int64>()

    let below (count: int) =
        if count = 1 then
            0
        else
            int (random.NextDouble() * float count)

    /// Takes one choice, and moves to its last outcome. False where there is none.
    let step (packed: int64[]) =
        let choices: List<Choice> = program.Choices(machine, packed)

        choices.Count > 0
        && (let choice = choices[below choices.Count]
            let next = program.Outcomes(walker, packed, choice, choice.Action.NextState).Words

            for word in next do
                met.Add word

            next.Length > 0
            && ReadOnlySpan(next, next.Length - width, width).TryCopyTo(Span packed))

    marks.Add table.Words
    let packed = Array.copy marks.Newest
    let mutable tries = int64 MostTriesSaved
    let mutable stride = 1

    while tries > 0L && marks.Count <= most do
        met.Count <- 0

        while step packed && met.Count < stride * width do
            ()

        let before, steps = marks.Count, met.Count / width
        marks.Add(ReadOnlySpan(met.Items, 0, met.Count))
        let gain = marks.Count - before
        let isGood = 3L * gain > int64 steps

        tries <-
            min
                (int64 MostTriesSaved)
                (tries + int64 TriesPerState * gain
                 - int64 (Math.Clamp(steps, 1, MostTriesSaved / 50)))

        stride <- if isGood then min Stride (2 * stride) else 1

        // After a poor yield it may go on from an outcome, whose mark can have been another state's, or begin elsewhere.
        match (if isGood then 0 else below 8) with
        | 1
        | 2
        | 3
        | 4 when steps > 0 -> ReadOnlySpan(met.Items, below steps * width, width).CopyTo(Span packed)
        | 5
        | 6 -> table[below table.Count].CopyTo(Span packed)
        | _ -> marks.Newest.CopyTo(packed, 0)

        machine.Cancellation.ThrowIfCancellationRequested()

    marks.Count > most

/// Raises the limit on states if it is sure to be passed, by an estimate or by the walk. `choices` have led to the table's states.
let private check (isThorough: bool) (program: Program) (work: Work) (table: KeyTable) (choices: int) : unit =
    let model, layout = program.Model, program.Layout
    let most = model.Limits[Limit.States] / int64 (1 + layout.Words / 16)

    let possible =
        layout.Fields
        |> Array.fold (fun product field -> product * float field.Variable.Domain.Length) 1.0

    let attempt (job: Walker -> 'Found option) =
        let walker = Walker layout
        walker.Machine.Cancellation <- work.Cancellation

        try
            job walker
        with :? FaultException ->
            None

    let refuse (subject: string) =
        if
            possible > 100.0 * float most
            && model.Limits[Limit.States] >= Limit.States.Default
        then
            StartStates.farTooLarge model subject
        else
            StartStates.tooLarge model Limit.States subject

    let byEstimate () =
        for estimate in
            Option.toList (
                attempt (fun walker -> Recapture.statesAbove program walker.Machine (table[0].ToArray()) (float most))
            ) do
            let size = Diagnostics.Numbers.Readable(estimate, 1)
            refuse $"random episodes put the model's size at {size} or more, so it has"

    // Under a finite horizon a walk could go further than exploring does.
    let byWalk () =
        if
            not model.Objective.Horizon.Steps.HasValue
            && attempt (fun walker -> Some(walk program walker table most)) = Some true
        then
            refuse "the model has"

    // The walk is the quicker where each choice has many new outcomes.
    let isBushy = table.Count / 10 > choices

    if possible > float most then
        if isBushy then
            byWalk ()

        byEstimate ()

        if isThorough && not isBushy then
            byWalk ()

let look (program: Program) (work: Work) (table: KeyTable) (choices: int) : unit = check true program work table choices

/// The same without a walk that would be slow, for a caller that has a quicker way to count.
let glance (program: Program) (work: Work) (table: KeyTable) (choices: int) : unit =
    check false program work table choices
