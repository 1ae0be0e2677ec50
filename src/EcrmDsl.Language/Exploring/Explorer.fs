module internal EcrmDsl.Language.Exploring.Explorer

open System
open System.Collections.Generic
open System.Runtime.InteropServices
open System.Threading
open EcrmDsl
open EcrmDsl.Diagnostics
open EcrmDsl.Models
open EcrmDsl.Numerics
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Values
open EcrmDsl.Language.Checking.Typed

/// States are expanded in batches of about this many outcomes, which bounds the memory in flight.
[<Literal>]
let private OutcomesPerBatch = 200_000L

/// After a fault, exploring goes on for about this many outcomes, to find independent ones.
[<Literal>]
let private OutcomesAfterFault = 100_000L

[<NoEquality; NoComparison>]
type private Expansion = {
    Choices: List<struct (Choice * Outcomes * Outcomes)>
    mutable Faults: FaultException list
    /// What the state pays, if it has no choices.
    mutable Final: float
}

[<Sealed>]
type private Exploration(program: Program, work: Work) =
    let model, layout = program.Model, program.Layout
    let table = KeyTable layout.Words
    let builder = MdpBuilder()
    let choices = Dictionary<int, Choice>()
    let faults = List<FaultException>()
    let successors = Growing<int>()
    let inFlight = ref 0L
    let mutable outcomes = 0L
    let steps = model.Objective.Horizon.Steps

    /// Under a finite horizon, the number of states found by each time so far.
    let ends = List<int>()

    let isAtHorizon () =
        steps.HasValue && ends.Count > steps.Value

    let check (limit: Limit) (size: int64) =
        if size > model.Limits[limit] then
            StartStates.tooLarge model limit "the model has"

    /// Numbering and sorting a long row is most of the work of storing it, and any thread can do that if it has no new state.
    let prepare (next: Outcomes) =
        let count = next.Probabilities.Length

        if count >= 16 && next.Row.IsNone then
            let states = GC.AllocateUninitializedArray<int> count

            if table.FindAll(ReadOnlySpan next.Words, Span states) then
                let chances = Array.copy next.Probabilities
                MdpBuilder.CheckProbabilities(ReadOnlySpan chances)
                DistributionsBuilder<int>.Canonicalise(Span states, Span chances) |> ignore
                next.Row <- Some(states, chances)

    let expand (walker: Walker) (state: int) : Expansion =
        let packed = table[state].ToArray()

        let expansion = {
            Choices = List()
            Faults = []
            Final = 0.0
        }

        let isNote (error: FaultException) = not (Faults.isLimit error.Fault)
        let failed = HashSet<CompiledAction>()

        try
            let available =
                if isAtHorizon () then
                    List()
                else
                    program.Choices(walker.Machine, packed)

            if available.Count = 0 then
                expansion.Final <- program.Final(walker.Machine, packed)

            for choice in available do
                try
                    if failed.Count = 0 || not (failed.Contains choice.Action) then
                        let next = program.Outcomes(walker, packed, choice, choice.Action.NextState)
                        let cost = program.Outcomes(walker, packed, choice, choice.Action.Cost)
                        prepare next
                        expansion.Choices.Add(struct (choice, next, cost))

                        check
                            Limit.Transitions
                            (Interlocked.Add(&inFlight.contents, next.Words.LongLength + cost.Words.LongLength))
                with :? FaultException as error when isNote error ->
                    failed.Add choice.Action |> ignore
                    expansion.Faults <- error :: expansion.Faults
        with :? FaultException as error when isNote error ->
            expansion.Faults <- [ error ]

        expansion

    let numberOnce (marginal: Outcomes) (store: unit -> int) =
        if marginal.Number < 0 then
            outcomes <- outcomes + marginal.Probabilities.LongLength
            marginal.Number <- store ()
            marginal.Words <- Array.Empty()
            marginal.Row <- None
            marginal.Probabilities <- Array.Empty()

        marginal.Number

    let storeRow (next: Outcomes) =
        match next.Row with
        | Some(states, chances) -> builder.AddCanonicalRow(ReadOnlySpan states, ReadOnlySpan chances)
        | None ->
            successors.Count <- 0

            for i in 0 .. next.Probabilities.Length - 1 do
                successors.Add(table.Add(ReadOnlySpan(next.Words, i * layout.Words, layout.Words)))

            builder.AddRow(ReadOnlySpan(successors.Items, 0, successors.Count), ReadOnlySpan next.Probabilities)

    let storeCosts (cost: Outcomes) =
        builder.AddCosts(MemoryMarshal.Cast<int64, float>(ReadOnlySpan cost.Words), ReadOnlySpan cost.Probabilities)

    /// A terminal state moves on to the end if it has something to pay, or a time to keep up.
    let storeTerminal (state: int) (final: float) =
        if final <> 0.0 || (model.IsTimed && not (isAtHorizon ())) then
            let next = table[state].ToArray()

            if not (isAtHorizon ()) then
                layout.Tick(next, 0)

            layout.End(next, 0)
            builder.AddTerminal(state, table.Add(ReadOnlySpan next), final)

    let store (state: int) (expansion: Expansion) =
        for error in List.rev expansion.Faults do
            if not (faults.Exists(fun known -> known.Span = error.Span)) then
                faults.Add error

        outcomes <- outcomes + 100L * int64 expansion.Faults.Length + 1L

        if expansion.Choices.Count = 0 && expansion.Faults.IsEmpty then
            storeTerminal state expansion.Final

        for choice, next, cost in expansion.Choices do
            if choice.Number < 0 then
                choice.Number <- builder.Action choice.Name
                choices[choice.Number] <- choice

            outcomes <- outcomes + 1L

            builder.AddChoice(
                state,
                choice.Number,
                numberOnce next (fun () -> storeRow next),
                numberOnce cost (fun () -> storeCosts cost)
            )

        // A wide state counts for more, so that the limit bounds memory.
        check Limit.States (int64 table.Count * int64 (1 + layout.Words / 16))
        check Limit.Choices (int64 builder.ChoiceCount)
        check Limit.Actions (int64 choices.Count)
        check Limit.Transitions builder.StoredEntries

    member _.Table: KeyTable = table
    member _.Builder: MdpBuilder = builder
    member _.Choices: Dictionary<int, Choice> = choices
    member _.Faults: List<FaultException> = faults

    /// Null if the horizon cut nothing off.
    member _.Timeline: Timeline =
        let isCut () =
            seq { ends[ends.Count - 2] .. table.Count - 1 }
            |> Seq.exists (fun state -> not (layout.IsEnd table[state]))

        if isAtHorizon () && (model.IsTimed || isCut ()) then
            Timeline(ends.ToArray(), model.IsTimed)
        else
            null

    member _.Run() : unit =
        let mutable first = 0
        let mutable batch = 2
        let mutable hasScouted = false
        let mutable lastOutcome = Int64.MaxValue

        while first < table.Count && outcomes < lastOutcome do
            // Under a finite horizon a batch keeps to one time.
            if isAtHorizon () then
                ends[ends.Count - 1] <- table.Count
            elif steps.HasValue && (ends.Count = 0 || first = ends[ends.Count - 1]) then
                ends.Add table.Count

            let last = if steps.HasValue then ends[ends.Count - 1] else table.Count
            let start, count, before = first, min batch (last - first), outcomes
            let expansions = Array.zeroCreate count
            inFlight.Value <- 0L

            // Judging by the last batch, a small one is not worth a second thread.
            let operations = 50.0 * float OutcomesPerBatch * float count / float batch

            Chunks.For(
                work,
                count,
                operations,
                fun from upTo ->
                    program.WithWalker(
                        work.Cancellation,
                        fun walker ->
                            for i in from .. upTo - 1 do
                                expansions[i] <- expand walker (start + i)
                    )
            )

            for i in 0 .. count - 1 do
                if outcomes < lastOutcome then
                    store (start + i) expansions[i]

                if faults.Count > 0 then
                    lastOutcome <- min lastOutcome (outcomes + OutcomesAfterFault)

            if not hasScouted && table.Count > Scout.Patience && faults.Count = 0 then
                hasScouted <- true
                Scout.look program work table

            first <- first + count

            batch <-
                int (
                    Math.Clamp(
                        OutcomesPerBatch * int64 count / max 1L (outcomes - before),
                        2L,
                        min 20_000L (4L * int64 batch)
                    )
                )

            if count > 1 || first % 1024 = 0 then
                work.Report(
                    "exploring",
                    (if isNull work.Progress then
                         ""
                     else
                         $"{Numbers.Grouped(int64 first)} of {Numbers.Grouped(int64 table.Count)} states found so far")
                )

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

    let mdp =
        exploration.Builder
            .Build(PackedStates(program.Layout, table), start, model.Sense, outcomes)
            .WithHorizon(
                exploration.Timeline,
                (if model.Finals.IsEmpty then
                     null
                 else
                     Func<int, float> final)
            )
            .Tracking(Tracking.amounts program table choices)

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
