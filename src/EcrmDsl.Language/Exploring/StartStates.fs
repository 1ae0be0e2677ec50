/// The states that exploring begins with.
module internal EcrmDsl.Language.Exploring.StartStates

open System
open EcrmDsl
open EcrmDsl.Processes
open EcrmDsl.Numerics
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Checking.Typed

/// Refuses a model at the variable that has the most values.
let refuse (model: TypedModel) (fault: Diagnostic) : unit =
    let widest =
        model.Variables
        |> List.maxBy (fun variable -> float variable.Cells * log (float variable.Domain.Length))

    Faults.fail widest.Name.At (Worded fault)

let tooLarge (model: TypedModel) (limit: Limit) (subject: string) : unit =
    refuse model (model.Limits.TooLargeToExplore(limit, subject))

/// For so many states that a higher limit would only put off the refusal.
let farTooLarge (model: TypedModel) (subject: string) : unit =
    refuse model (model.Limits.TooLargeToExplore(subject, [| struct (Limit.States, Int64.MaxValue) |]))

/// The independent parts of the start. With no `start`, each cell is uniform over its domain.
let parts (layout: Layout) : (int[] * int64 * (int64 -> int64[] * float))[] =
    match layout.Model.Start with
    | Some parts -> [|
        for part in parts -> part.Cells, part.Options.LongLength, (fun i -> part.Options[int i])
      |]
    | None ->
        layout.Fields
        |> Array.take (layout.Fields.Length - (if layout.Model.IsTimed then 1 else 0))
        |> Array.mapi (fun cell field ->
            let domain = field.Variable.Domain
            [| cell |], domain.Length, (fun i -> [| domain[i].Bits |], 1.0 / float domain.Length))

/// The values of the option of a part that a chance from 0 up to 1 picks.
let drawn (layout: Layout) (_: int[], options: int64, option: int64 -> int64[] * float) (chance: float) : int64[] =
    let rec search (picked: int64) (left: float) =
        if picked = options - 1L || left < snd (option picked) then
            picked
        else
            search (picked + 1L) (left - snd (option picked))

    if layout.Model.Start.IsNone then
        fst (option (min (options - 1L) (int64 (chance * float options))))
    else
        fst (option (search 0L chance))

/// Writes one option of a part into a state.
let place (own: int[]) (values: int64[]) (cells: int64[]) : unit =
    for i in 0 .. own.Length - 1 do
        cells[own[i]] <- values[i]

/// Adds every start state to the table, and gives their probabilities.
let addAll (layout: Layout) (work: Work) (table: KeyTable) : struct (int * float)[] =
    let model, parts = layout.Model, parts layout

    let count =
        parts |> Array.fold (fun product (_, options, _) -> product * float options) 1.0

    if count > float model.Limits[Limit.States] then
        let subject =
            if model.Start.IsSome then
                "the start has"
            else
                "with no `start`, every state counts, and there are"

        tooLarge model Limit.States subject

    let cells = Array.zeroCreate layout.Fields.Length

    Array.init (int count) (fun number ->
        work.Cancellation.ThrowIfCancellationRequested()
        let mutable rest = int64 number
        let mutable probability = 1.0

        for i in parts.Length - 1 .. -1 .. 0 do
            let own, options, option = parts[i]
            let values, chance = option (rest % options)
            place own values cells
            probability <- probability * chance
            rest <- rest / options

        struct (table.Add(ReadOnlySpan(layout.Pack cells)), probability))
