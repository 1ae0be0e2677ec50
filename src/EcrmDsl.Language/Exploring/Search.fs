/// The breadth-first search that numbers the states and stores their choices.
module internal EcrmDsl.Language.Exploring.Search

open System
open System.Collections.Generic
open System.Runtime.InteropServices
open System.Threading
open EcrmDsl
open EcrmDsl.Diagnostics
open EcrmDsl.Models
open EcrmDsl.Processes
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
    /// The state that it then moves on to, or −1.
    mutable End: int
}

[<Sealed>]
type Exploration(program: Program, work: Work) =
    let model, layout = program.Model, program.Layout
    let table = KeyTable layout.Words
    let builder = MdpBuilder()
    let choices = Dictionary<int, Choice>()
    let faults = List<FaultException>()
    let alone = Work(Threads = 1, Cancellation = work.Cancellation)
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

        if count >= 16 && next.Row.IsNone && not next.IsCounted then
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
            End = -1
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

    /// Gives new states their numbers, in the order in which they were found.
    let discover (next: Outcomes) =
        if next.Row.IsNone && next.Number < 0 && isNull next.States then
            next.States <-
                Array.init next.Probabilities.Length (fun i ->
                    table.Add(ReadOnlySpan(next.Words, i * layout.Words, layout.Words)))

    let count (marginal: Outcomes) =
        if not marginal.IsCounted then
            marginal.IsCounted <- true
            outcomes <- outcomes + marginal.Probabilities.LongLength

    let rowOf (next: Outcomes) =
        if next.Number < 0 then
            next.Number <-
                match next.Row with
                | Some(states, chances) -> builder.AddCanonicalRow(ReadOnlySpan states, ReadOnlySpan chances)
                | None -> builder.AddRow(ReadOnlySpan next.States, ReadOnlySpan next.Probabilities)

        next.Number

    let costsOf (cost: Outcomes) =
        if cost.Number < 0 then
            cost.Number <-
                builder.AddCosts(
                    MemoryMarshal.Cast<int64, float>(ReadOnlySpan cost.Words),
                    ReadOnlySpan cost.Probabilities
                )

        cost.Number

    /// A terminal state moves on to the end if it has something to pay, or a time to keep up.
    let ending (state: int) (final: float) =
        if final <> 0.0 || (model.IsTimed && not (isAtHorizon ())) then
            let next = table[state].ToArray()

            if not (isAtHorizon ()) then
                layout.Tick(next, 0)

            layout.End(next, 0)
            table.Add(ReadOnlySpan next)
        else
            -1

    /// All that must happen before the next batch can begin.
    let register (state: int) (expansion: Expansion) =
        for error in List.rev expansion.Faults do
            if not (faults.Exists(fun known -> known.Span = error.Span)) then
                faults.Add error

        outcomes <- outcomes + 100L * int64 expansion.Faults.Length + 1L

        if expansion.Choices.Count = 0 && expansion.Faults.IsEmpty then
            expansion.End <- ending state expansion.Final

        for choice, next, cost in expansion.Choices do
            if choice.Number < 0 then
                choice.Number <- builder.Action choice.Name
                choices[choice.Number] <- choice

            outcomes <- outcomes + 1L
            count next
            count cost
            discover next

        // A wide state counts for more, so that the limit bounds memory.
        check Limit.States (int64 table.Count * int64 (1 + layout.Words / 16))
        check Limit.Actions (int64 choices.Count)

    /// Copies a batch into the model, which one thread does while the others expand the next.
    let store (start: int, expansions: Expansion[]) =
        for i in 0 .. expansions.Length - 1 do
            if expansions[i].End >= 0 then
                builder.AddTerminal(start + i, expansions[i].End, expansions[i].Final)

            for choice, next, cost in expansions[i].Choices do
                builder.AddChoice(start + i, choice.Number, rowOf next, costsOf cost)

            check Limit.Choices (int64 builder.ChoiceCount)
            check Limit.Transitions builder.StoredEntries

    let release (_: int, expansions: Expansion[]) =
        for expansion in expansions do
            for _, next, cost in expansion.Choices do
                next.Release()
                cost.Release()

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
        let mutable unstored = 0, [||]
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

            let size, previous = Chunks.Size(count, operations), unstored

            Chunks.Each(
                (if size < count then work else alone),
                1 + (count + size - 1) / size,
                fun job ->
                    if job = 0 then
                        store previous
                    else
                        program.WithWalker(
                            work.Cancellation,
                            fun walker ->
                                for i in (job - 1) * size .. min count (job * size) - 1 do
                                    expansions[i] <- expand walker (start + i)
                        )
            )

            release previous

            for i in 0 .. count - 1 do
                if outcomes < lastOutcome then
                    register (start + i) expansions[i]

                if faults.Count > 0 then
                    lastOutcome <- min lastOutcome (outcomes + OutcomesAfterFault)

            unstored <- start, (if faults.Count = 0 then expansions else [||])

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

        store unstored
        release unstored
