/// Finds a shortest path to where an `assert` fails. Such a model cannot be explored, so this runs its actions itself.
module internal EcrmDsl.Language.Verifying.Assertions

open System
open EcrmDsl
open EcrmDsl.Diagnostics
open EcrmDsl.Graphs
open EcrmDsl.Numerics
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Checking.Typed
open EcrmDsl.Language.Exploring
open EcrmDsl.Language.Verifying.Witnesses

[<Literal>]
let private MostMoves = 20_000_000L

/// Whether a diagnostic is the failure of the assertion at a place.
let isFailureOf (assertion: Span) (diagnostic: Diagnostic) : bool =
    let own = assertion.Mark diagnostic

    diagnostic.Cause = Cause.Assertion
    && (own.File, own.Line, own.Column) = (diagnostic.File, diagnostic.Line, diagnostic.Column)

let private search (work: Work) (assertion: Span) (walker: Walker) (program: Program) : Witness option =
    let layout, machine = program.Layout, walker.Machine
    let starts = KeyTable layout.Words
    StartStates.addAll layout work starts |> ignore

    /// Other faults are not the ones that are sought.
    let attempt (job: unit -> 'Item[]) =
        try
            job ()
        with :? FaultException -> [||]

    let choices (packed: int64[]) =
        attempt (fun () -> program.Choices(machine, packed).ToArray())

    let outcomes (packed: int64[]) (choice: Choice) (slice: ISlice) =
        program.InState(machine, packed, fun () -> program.Outcomes(walker, packed, choice, slice))

    let moves (packed: int64[]) = [|
        for choice in choices packed do
            for next in
                attempt (fun () ->
                    Array.chunkBySize layout.Words (outcomes packed choice choice.Action.NextState).Words) ->
                struct (choice.Name, next)
    |]

    let failure (packed: int64[]) =
        choices packed
        |> Array.tryPick (fun choice ->
            try
                outcomes packed choice choice.Action.Cost |> ignore
                None
            with :? FaultException as error ->
                if isFailureOf assertion (Faults.ofException error) then
                    Some(choice, error)
                else
                    None)

    let step (packed: int64[]) (action: string) =
        let cells = Array.zeroCreate layout.Fields.Length
        layout.Unpack(ReadOnlySpan packed, cells)
        PathStep(layout.Name cells, layout.Plain cells, action)

    let first = Seq.init starts.Count (fun state -> starts[state].ToArray())

    BreadthFirstSearch(first, Func<_, _>(moves >> seq), HashIdentity.Structural, MostMoves = MostMoves)
        .PathTo((fun packed -> (failure packed).IsSome), work)
    |> Option.ofObj
    |> Option.map (fun path ->
        let struct (last, _) = path[path.Count - 1]
        let choice, error = (failure last).Value

        {
            Where = error.Context.Head
            What =
                String.concat "; " ($"`{assertion.Text}` is false" :: List.ofSeq (Faults.describe error.Fault).Notes)
            State = Some (step last null).State
            Action = Some choice.Name
            Path = [ for packed, action in path -> step packed action ]
            Before = None
        })

/// `reported` is the failure as exploring has met it.
let witness (model: TypedModel) (work: Work) (assertion: Span) (reported: Diagnostic) : Witness =
    let program = DeepStack.run (fun () -> Program model)

    program.WithWalker(work.Cancellation, fun walker -> search work assertion walker program)
    |> Option.defaultWith (fun () -> ofResults (String.concat "; " (reported.Message :: List.ofSeq reported.Notes)))
