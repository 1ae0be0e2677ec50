module internal EcrmDsl.Language.Exploring.Explorer

open System
open System.Collections.Generic
open System.Threading
open EcrmDsl
open EcrmDsl.Diagnostics
open EcrmDsl.Models
open EcrmDsl.Processes
open EcrmDsl.Sources
open EcrmDsl.Numerics
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Values
open EcrmDsl.Language.Checking.Typed
open EcrmDsl.Language.Exploring.Search

/// Solving needs only the marginals, so the joint of a choice is enumerated when someone asks for it.
let private joint
    (program: Program)
    (table: KeyTable)
    (choices: Dictionary<int, Choice>)
    (state: int)
    (action: int)
    : Outcome[] =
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

            MdpBuilder.Merged(
                ReadOnlySpan(
                    Array.mapi outcome both.Probabilities
                    |> Array.filter (fun found -> found.Next >= 0)
                )
            )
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

let private exploreOnce (work: Work) (warnings: Diagnostic list) (model: TypedModel) : Model =
    let program = Program model
    let exploration = Exploration(program, work)
    let table, choices = exploration.Table, exploration.Choices

    let start =
        try
            let start = StartStates.addAll program.Layout work table
            exploration.Run()
            start
        with :? FaultException as limit ->
            exploration.Faults.Add limit
            [||]

    if exploration.Faults.Count > 0 then
        raise (EcrmException(Array.ofList (warnings @ [ for fault in exploration.Faults -> Faults.ofException fault ])))

    let outcomes =
        Func<int, int, Outcome[]>(fun state action ->
            Faults.reporting (fun () -> joint program table choices state action))

    let final (state: int) =
        Faults.reporting (fun () ->
            program.WithWalker(
                CancellationToken.None,
                fun walker -> program.Final(walker.Machine, table[state].ToArray())
            ))

    let builder = exploration.Builder
    builder.Timeline <- exploration.Timeline
    builder.Trackers <- Tracking.amounts program table choices

    if not model.Finals.IsEmpty then
        builder.Final <- final

    let mdp =
        builder.Build(PackedStates(program.Layout, table), start, model.Sense, outcomes)

    let oddities = Warnings.ofExplored work program table mdp choices.Values
    let policies = Dictionary<string, Func<int, struct (int * float)[]>>()

    for name, term in model.Policies do
        policies[name] <- Func<_, _>(fun state -> Faults.reporting (fun () -> rule program table mdp term state))

    Model(
        mdp,
        model.Objective,
        Array.ofList (warnings @ oddities),
        policies,
        Array.ofList (model.Source.Name :: model.DataFiles),
        model.Written,
        Asides = Array.ofList (Warnings.asides model)
    )

let explore (work: Work) (warnings: Diagnostic list) (model: TypedModel) : Model =
    let explored, steps = exploreOnce work warnings model, model.Objective.Horizon.Steps

    let hasOwnTime =
        model.Variables
        |> List.exists (fun variable -> variable.Name.Text = Timeline.Variable)

    try
        if steps.HasValue then
            explored.Mdp.FinalCosts |> ignore

        explored
    with :? EcrmException when not hasOwnTime ->
        // `final` need only make sense in the states that the horizon can find, and only the time tells which those are.
        exploreOnce work warnings (withTime (snd model.Finals.Head).Span steps.Value model)
