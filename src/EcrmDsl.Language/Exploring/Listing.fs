/// Lists the states and the transitions of a typed model.
module internal EcrmDsl.Language.Exploring.Listing

open System
open System.Collections.Generic
open System.Threading
open EcrmDsl
open EcrmDsl.Diagnostics
open EcrmDsl.Generating
open EcrmDsl.Models
open EcrmDsl.Processes
open EcrmDsl.Numerics
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Values
open EcrmDsl.Language.Checking.Typed
open EcrmDsl.Language.Exploring.Generator

/// Solving needs only the marginals, so the joint of a choice is enumerated when someone asks for it. It comes with a certain cost
/// that is still to be added.
let private joint (program: Program) (table: KeyTable) (choice: Choice) (state: int) : struct (Events * float) =
    let layout, packed = program.Layout, table[state].ToArray()

    program.WithWalker(
        CancellationToken.None,
        fun walker ->
            let both =
                program.InState(
                    walker.Machine,
                    packed,
                    fun () -> program.Outcomes(walker, packed, choice, choice.Action.Joint)
                )

            let outcome (i: int) (probability: float) =
                let at = i * (layout.Words + 1)

                Outcome(
                    probability,
                    table.Find(ReadOnlySpan(both.Words, at + 1, layout.Words)),
                    BitConverter.Int64BitsToDouble both.Words[at]
                )

            lock both (fun () ->
                if isNull both.Joint then
                    let found =
                        Array.mapi outcome both.Probabilities |> Array.filter (fun one -> one.Next >= 0)

                    both.Joint <- JointLaws.Merged(ReadOnlySpan found)
                    both.Release())

            struct (Events(both.Flow, both.Joint), walker.Shift)
    )

/// The same by a state and an action's number: with that cost apart, and with it added.
let joints
    (program: Program)
    (table: Lazy<KeyTable>)
    (choiceOf: int -> Choice)
    : Func<int, int, struct (Outcome[] * float)> * Func<int, int, Outcome[]> =
    let shifted (state: int) (action: int) =
        let struct (events, shift) =
            Faults.reporting (fun () -> joint program table.Value (choiceOf action) state)

        struct (events.Outcomes, shift)

    let outcomes (state: int) (action: int) =
        let struct (shared, shift) = shifted state action
        [| for one in shared -> Outcome(one.Probability, one.Next, one.Cost + shift) |]

    Func<_, _, _> shifted, Func<_, _, _> outcomes

/// For each condition of a requirement, the states in which it holds. It holds in none that only stands for the end.
let labels (work: Work) (program: Program) (states: ExploredStates) : Dictionary<string, Lazy<bool[]>> =
    let marks (condition: Term) (walker: Walker) =
        Array.init states.Count (fun state ->
            not (states.IsEnd state)
            && program.InState(walker.Machine, states.Packed state, fun () -> (condition.Run walker.Machine).IsTrue))

    let found = Dictionary<string, Lazy<bool[]>>()

    for text, condition in program.Model.Demands.Conditions do
        found[text] <- Lazy<bool[]>(Faults.reporting (fun () -> program.WithWalker(work.Cancellation, marks condition)))

    found

/// A breadth-first search, which can stand aside between two batches. `ends` is as `Explorer.KnownEnds`.
[<Sealed>]
type Search(work: Work, program: Program, ends: int[]) =
    let model = program.Model

    let refuse (limit: Limit) =
        StartStates.tooLarge model limit "the model has"

    let explorer =
        Explorer(model.Limits, model.Objective.Horizon.Steps, work, refuse, KnownEnds = ends)

    let generator = Generator(program, explorer, work)
    let batches = explorer.Batches<Expansion> generator
    let mutable start: struct (int * float)[] = null
    let mutable isOver = false

    member _.Program: Program = program
    member _.Builder: MdpBuilder = explorer.Builder
    member _.Generator: Generator = generator
    member _.Start: struct (int * float)[] = start
    member _.IsOver: bool = isOver

    /// The number of states whose choices are known.
    member _.Expanded: int = batches.Current

    /// Runs a check from outside, and ends with its fault if it has one.
    member _.Refuse(check: unit -> unit) : unit =
        try
            if generator.Faults.Count = 0 then
                check ()
        with :? FaultException as fault ->
            generator.Faults.Add fault
            isOver <- true

    /// Whether all that has stopped it is the model's size.
    member _.IsTooLarge: bool =
        generator.Faults.Count > 0
        && generator.Faults.TrueForAll(fun error -> (Faults.ofException error).Cause = Cause.TooLargeToExplore)

    /// About the least that all of it takes. Each state that is found must be expanded, and so must as many at each later time.
    member this.LeastOperations: float =
        let waiting = float (generator.Table.Count - this.Expanded)

        let times =
            if model.IsTimed then
                float (max 1 explorer.StepsLeft)
            else
                1.0

        generator.Operations * (1.0 + waiting * times / float (max 1 this.Expanded))

    /// Goes on until it is over, or is known to take about so many operations in all.
    member this.Advance(operations: float) : unit =
        try
            if isNull start && not isOver then
                start <- StartStates.addAll program.Layout work generator.Table

            while not isOver && this.LeastOperations < operations do
                isOver <- not (batches.MoveNext())
        with :? FaultException as limit ->
            generator.Faults.Add limit
            isOver <- true

[<NoEquality; NoComparison>]
type Listed =
    | Complete of Mdp * ExploredStates
    /// `final` fails in some state, though perhaps in none that is reached just at the horizon.
    | FinalFails of FaultException

/// The process of a search that is over and has no faults.
let finish (work: Work) (search: Search) : Listed =
    let program, builder, generator = search.Program, search.Builder, search.Generator
    let model, table, choices = program.Model, generator.Table, generator.Choices
    let states = PackedStates(program, (fun action -> choices[action]), table)

    let shifted, outcomes = joints program (lazy table) (fun action -> choices[action])

    if model.HasRates then
        builder.SetRates(
            generator.Rates,
            Func<int, int, Events>(fun state action ->
                let struct (events, _) =
                    Faults.reporting (fun () -> joint program table choices[action] state)

                events)
        )
    else
        builder.SharedJoint <- shifted

    builder.EndsWhenTerminal <- not model.FinalTracks.IsEmpty

    let final (state: int) =
        program.WithWalker(
            CancellationToken.None,
            fun walker ->
                program.TracksFinally(walker.Machine, table[state].ToArray()) |> ignore
                program.Final(walker.Machine, table[state].ToArray())
        )

    // Under a horizon all of them are needed, so they are worked out now.
    let isDue =
        model.Objective.Horizon.Steps.HasValue
        && not model.IsTimed
        && not (model.Finals.IsEmpty && model.FinalTracks.IsEmpty)

    let finals = Array.zeroCreate (if isDue then table.Count else 0)
    builder.Trackers <- Tracking.amounts states

    for KeyValue(action, names) in program.ArgumentNames do
        builder.ArgumentNames[action] <- names

    for KeyValue(text, marks) in labels work program states do
        builder.Labels[text] <- marks

    if not model.Finals.IsEmpty then
        builder.Final <-
            fun state ->
                if isDue then
                    finals[state]
                else
                    Faults.reporting (fun () -> final state)

    let mdp = builder.Build(states, search.Start, model.Sense, outcomes)

    try
        for state in 0 .. finals.Length - 1 do
            if not (mdp.IsTerminal state) then
                finals[state] <- final state

        Complete(
            (if model.Hidden.IsEmpty then
                 mdp
             else
                 mdp.Showing(Hiding.observability states table)),
            states
        )
    with :? FaultException as fault ->
        FinalFails fault
