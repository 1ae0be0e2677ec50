/// What a policy sees of an explored model that has hidden variables, and how a declared policy reads its belief.
module internal EcrmDsl.Language.Exploring.Hiding

open System
open System.Collections.Concurrent
open System.Threading
open EcrmDsl.Numerics
open EcrmDsl.Processes
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Values
open EcrmDsl.Language.Checking.Typed

/// Null for an action that observes nothing.
let private outcomes (states: ExploredStates) (table: KeyTable) (state: int) (action: int) : ObservedOutcome[] =
    let program, choice = states.Program, states.Choice action
    let words, packed = program.Layout.Words, states.Packed state

    let list (slice: ISlice) (walker: Walker) =
        let found =
            program.InState(walker.Machine, packed, fun () -> program.Outcomes(walker, packed, choice, slice))

        let outcome (i: int) (probability: float) =
            let at = i * (words + 2)

            ObservedOutcome(
                probability,
                table.Find(ReadOnlySpan(found.Words, at + 1, words)),
                BitConverter.Int64BitsToDouble found.Words[at] + walker.Shift,
                program.Model.Observations.Text found.Words[at + words + 1]
            )

        Array.mapi outcome found.Probabilities
        |> Array.filter (fun one -> one.Next >= 0)

    match choice.Action.Observed with
    | Some slice -> Faults.reporting (fun () -> program.WithWalker(CancellationToken.None, list slice))
    | None -> null

let observability (states: ExploredStates) (table: KeyTable) : Observability =
    let layout = states.Program.Layout
    let model = layout.Model

    let time =
        if model.IsTimed then
            Some(List.last model.Variables)
        else
            None

    let isHidden (variable: Variable) =
        Some variable <> time && model.Hidden.Contains variable.Name.Text

    let visible (state: int) =
        let cells = Array.zeroCreate layout.Fields.Length
        states.Read(state, cells)
        layout.Name(cells, fun variable -> not (isHidden variable || Some variable = time))

    Observability(
        [|
            for cell in 0 .. layout.Fields.Length - 1 do
                if isHidden layout.Fields[cell].Variable then
                    cell
        |],
        Func<_, _> visible,
        Outcomes = Func<_, _, _>(outcomes states table)
    )

/// `decide` runs the rule in a state, on a machine that holds the belief.
let rule
    (states: ExploredStates)
    (term: Term)
    (decide: struct (int64[] * float)[] -> int -> struct (int * float)[])
    : EcrmDsl.Sources.BeliefRule =
    let known = ConcurrentDictionary<int, int64[]>()

    let read =
        Func<int, int64[]>(fun state ->
            let cells = Array.zeroCreate states.Program.Layout.Fields.Length
            states.Read(state, cells)
            cells)

    EcrmDsl.Sources.BeliefRule(
        term.Variables.Contains BeliefName,
        fun possible chances ->
            let belief =
                Array.map2 (fun state chance -> struct (known.GetOrAdd(state, read), chance)) possible chances

            decide belief possible[0]
    )
