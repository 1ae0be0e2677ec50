module internal EcrmDsl.Language.Exploring.Exploration

open System
open System.Collections.Generic
open System.Threading
open EcrmDsl
open EcrmDsl.Diagnostics
open EcrmDsl.Generating
open EcrmDsl.Models
open EcrmDsl.Processes
open EcrmDsl.Sources
open EcrmDsl.Numerics
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Values
open EcrmDsl.Language.Checking.Typed
open EcrmDsl.Language.Exploring.Generator

/// Solving needs only the marginals, so the joint of a choice is enumerated when someone asks for it. It comes with a certain cost
/// that is still to be added.
let private joint
    (program: Program)
    (table: KeyTable)
    (choices: Dictionary<int, Choice>)
    (state: int)
    (action: int)
    : struct (Events * float) =
    let layout, packed, choice = program.Layout, table[state].ToArray(), choices[action]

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

let private rule (program: Program) (table: KeyTable) (mdp: Mdp) (term: Term) (state: int) : struct (int * float)[] =
    let picked =
        program.WithWalker(
            CancellationToken.None,
            fun walker ->
                program.InState(
                    walker.Machine,
                    table[state].ToArray(),
                    fun () -> Value.distribution (term.Run walker.Machine)
                )
        )

    let decision (action: Value) (probability: float) =
        match StateNames.FindChoice(mdp, state, Value.text action) with
        | -1 -> raise (EcrmException [| term.Span.Mark(StateNames.Unavailable(mdp, state, Value.text action)) |])
        | choice -> struct (choice, probability)

    Array.map2 decision picked.Values picked.Probabilities

/// The states in which a condition holds. It holds in none that only stands for the end.
let private marks (work: Work) (program: Program) (table: KeyTable) (condition: Term) : bool[] =
    program.WithWalker(
        work.Cancellation,
        fun walker ->
            Array.init table.Count (fun state ->
                not (program.Layout.IsEnd table[state])
                && program.InState(
                    walker.Machine,
                    table[state].ToArray(),
                    fun () -> (condition.Run walker.Machine).IsTrue
                ))
    )

/// Raises every independent fault that it finds, after the warnings.
let private search (work: Work) (warnings: Diagnostic list) (program: Program) =
    let model = program.Model

    let refuse (limit: Limit) =
        StartStates.tooLarge model limit "the model has"

    let explorer = Explorer(model.Limits, model.Objective.Horizon.Steps, work, refuse)
    let generator = Generator(program, explorer, work)

    let start =
        try
            let start = StartStates.addAll program.Layout work generator.Table
            explorer.RunInBatches<Expansion> generator
            start
        with :? FaultException as limit ->
            generator.Faults.Add limit
            [||]

    if generator.Faults.Count > 0 then
        raise (EcrmException(Array.ofList (warnings @ [ for fault in generator.Faults -> Faults.ofException fault ])))

    explorer.Builder, generator, start

[<NoEquality; NoComparison>]
type private Explored =
    | Complete of Model
    /// `final` fails in some state, though perhaps in none that is reached just at the horizon.
    | FinalFails of FaultException

let private exploreOnce (work: Work) (warnings: Diagnostic list) (model: TypedModel) : Explored =
    let program = Program model
    let builder, generator, start = search work warnings program
    let table, choices = generator.Table, generator.Choices

    let shifted (state: int) (action: int) =
        let struct (events, shift) =
            Faults.reporting (fun () -> joint program table choices state action)

        struct (events.Outcomes, shift)

    let outcomes =
        Func<int, int, Outcome[]>(fun state action ->
            let struct (shared, shift) = shifted state action
            [| for one in shared -> Outcome(one.Probability, one.Next, one.Cost + shift) |])

    if model.HasRates then
        builder.SetRates(
            generator.Rates,
            Func<int, int, Events>(fun state action ->
                let struct (events, _) =
                    Faults.reporting (fun () -> joint program table choices state action)

                events)
        )
    else
        builder.SharedJoint <- Func<_, _, _> shifted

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
    builder.Trackers <- Tracking.amounts program table choices

    for action in model.Actions |> List.filter (fun action -> not action.Arguments.IsEmpty) do
        builder.ArgumentNames[action.Title.Text] <- [| for local, _ in action.Arguments -> local.Label |]

    for text, condition in model.Demands.Conditions do
        builder.Labels[text] <- Lazy<bool[]>(Faults.reporting (fun () -> marks work program table condition))

    if not model.Finals.IsEmpty then
        builder.Final <-
            fun state ->
                if isDue then
                    finals[state]
                else
                    Faults.reporting (fun () -> final state)

    let mdp =
        builder.Build(PackedStates(program.Layout, table), start, model.Sense, outcomes)

    let oddities = Warnings.ofExplored work program table mdp choices.Values
    let policies = Dictionary<string, Func<int, struct (int * float)[]>>()

    for name, term in model.Policies do
        policies[name] <- Func<_, _>(fun state -> Faults.reporting (fun () -> rule program table mdp term state))

    try
        for state in 0 .. finals.Length - 1 do
            if not (mdp.IsTerminal state) then
                finals[state] <- final state

        Complete(
            Model(
                mdp,
                Queries.Query model.Objective,
                Array.ofList (warnings @ oddities @ Approximations.notices model),
                policies,
                Array.ofList (model.Source.Name :: model.DataFiles),
                model.Written
            )
            |> fun explored -> model.Demands.On(explored, mdp)
        )
    with :? FaultException as fault ->
        FinalFails fault

let rec explore (work: Work) (warnings: Diagnostic list) (model: TypedModel) : Model =
    match exploreOnce work warnings model with
    | Complete explored -> explored
    | FinalFails fault when
        model.Variables
        |> List.exists (fun variable -> variable.Name.Text = Timeline.Variable)
        ->
        raise (EcrmException [| Faults.ofException fault |])
    | FinalFails _ ->
        // `final` need only make sense in the states that the horizon can find, and only the time tells which those are.
        explore
            work
            warnings
            (withTime
                (List.head (List.map snd model.Finals @ List.map snd model.FinalTracks)).Span
                model.Objective.Horizon.Steps.Value
                model)
