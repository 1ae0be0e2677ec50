/// Finds out early that a model has too many states. A walk that takes one outcome a step meets new states far faster than
/// exploring, which lists all outcomes. It counts only states that it has really reached, so it never refuses a model that fits.
module internal EcrmDsl.Language.Exploring.Scout

open System
open System.Collections.Generic
open EcrmDsl
open EcrmDsl.Models
open EcrmDsl.Numerics
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Values

/// The number of states after which a model is worth a look.
[<Literal>]
let Patience = 50_000

/// A new state earns this many tries. The walk gives up when it has none left, as it soon does in a model that closes in on itself.
[<Literal>]
let private TriesPerState = 5

[<Literal>]
let private MostTriesSaved = 20_000

/// Listing a state's choices is dearer than a step, so the walk takes several from each.
let private triesAmong (choices: int) : int = min 64 choices

/// The newest states, from which the walk goes on.
[<Literal>]
let private Recent = 64

let private walk (program: Program) (walker: Walker) (start: int64[]) (most: int64) : bool =
    let layout, machine, random = program.Layout, walker.Machine, RandomStream(0L, 0L)
    let recent = Array.init Recent (fun _ -> Array.copy start)

    // A mark for each state's hash. Two states with one mark count once, which errs on the safe side.
    let bits = Math.Clamp(Numerics.BitOperations.Log2(uint64 most) + 4, 10, 32)
    let marks = Large.Zeroed<int64>(1L <<< (bits - 6))

    let below (count: int) =
        if count = 1 then
            0
        else
            int (random.NextDouble() * float count)

    machine.Pick <- fun distribution -> below distribution.Values.Length
    let packed = Array.copy start
    let mutable found = 0L
    let mutable tries = int64 MostTriesSaved

    while tries > 0L && found <= most do
        let choices: List<Choice> = program.Choices(machine, packed)
        let before = found

        for _ in 1 .. triesAmong choices.Count do
            let choice = choices[below choices.Count]
            program.Begin(machine, packed, choice)
            choice.Action.Sample.Invoke machine
            let next = ReadOnlySpan(machine.Path, layout.Next, layout.Words)
            let mark = int64 (KeyTable.Hash next >>> (64 - bits))

            if marks[int (mark >>> 6)] &&& (1L <<< int mark) = 0L then
                marks[int (mark >>> 6)] <- marks[int (mark >>> 6)] ||| (1L <<< int mark)
                found <- found + 1L
                next.CopyTo(Span recent[int (found % int64 Recent)])

        tries <-
            min
                (int64 MostTriesSaved)
                (tries + int64 TriesPerState * (found - before)
                 - int64 (max 1 (triesAmong choices.Count)))

        // After a miss it may go on from the last outcome, whose mark can have been another state's.
        match (if found > before then 0 else below 8) with
        | 1
        | 2
        | 3 when choices.Count > 0 -> Array.Copy(machine.Path, layout.Next, packed, 0, packed.Length)
        | 4 -> recent[below Recent].CopyTo(packed, 0)
        | _ -> recent[int (found % int64 Recent)].CopyTo(packed, 0)

        machine.Cancellation.ThrowIfCancellationRequested()

    found > most

/// Raises the limit on states if it is sure to be passed.
let look (program: Program) (work: Work) (table: KeyTable) : unit =
    let model, layout = program.Model, program.Layout
    let most = model.Limits[Limit.States] / int64 (1 + layout.Words / 16)

    let possible =
        layout.Fields
        |> Array.fold (fun product field -> product * float field.Variable.Domain.Length) 1.0

    // Under a finite horizon a walk could go further than exploring does.
    if possible > float most && not model.Objective.Horizon.Steps.HasValue then
        let walker = Walker layout
        walker.Machine.Cancellation <- work.Cancellation

        let isTooLarge =
            try
                walk program walker (table[table.Count - 1].ToArray()) most
            with :? FaultException ->
                false

        if isTooLarge then
            StartStates.tooLarge model Limit.States "the model has"
