/// Gives the explorer the choices of a typed model's states.
module internal EcrmDsl.Language.Exploring.Generator

open System
open System.Collections.Generic
open System.Runtime.InteropServices
open EcrmDsl
open EcrmDsl.Factored
open EcrmDsl.Generating
open EcrmDsl.Models
open EcrmDsl.Numerics
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Values
open EcrmDsl.Language.Checking.Typed

[<NoEquality; NoComparison>]
type Expansion = {
    Choices: List<struct (Choice * Outcomes * Outcomes)>
    mutable Faults: FaultException list
    /// What the state pays, if it has no choices.
    mutable Final: float
    /// Whether it adds to a tracked amount then.
    mutable TracksFinally: bool
    /// The state that it then moves on to, or −1.
    mutable End: int
}

[<Sealed>]
type Generator(program: Program, explorer: Explorer, work: Work) =
    let model, layout = program.Model, program.Layout
    let table = KeyTable layout.Words
    let builder = explorer.Builder
    let choices = Dictionary<int, Choice>()
    let faults = List<FaultException>()
    let rates = Growing<float>()

    // The scout samples steps, which a model with rates does not have.
    let mutable hasScouted = model.HasRates
    let mutable operations = 0.0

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
            TracksFinally = false
            End = -1
        }

        let isNote (error: FaultException) = not (Faults.isLimit error.Fault)
        let failed = HashSet<CompiledAction>()

        try
            let available =
                if explorer.IsAtHorizon then
                    List()
                else
                    program.Choices(walker.Machine, packed)

            if available.Count = 0 then
                expansion.Final <- program.Final(walker.Machine, packed)
                expansion.TracksFinally <- program.TracksFinally(walker.Machine, packed)

            for choice in available do
                try
                    if failed.Count = 0 || not (failed.Contains choice.Action) then
                        let next = program.Outcomes(walker, packed, choice, choice.Action.NextState)
                        let cost = program.Outcomes(walker, packed, choice, choice.Action.Cost)
                        prepare next
                        expansion.Choices.Add(struct (choice, next, cost))
                        explorer.Hold(next.Words.LongLength + cost.Words.LongLength)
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
        let fresh =
            if marginal.IsCounted then
                0L
            else
                marginal.Probabilities.LongLength

        marginal.IsCounted <- true
        fresh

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

    /// A terminal state moves on to the end if it has something to pay or to count, or a time to keep up.
    let ending (state: int) (expansion: Expansion) =
        if
            expansion.Final <> 0.0
            || expansion.TracksFinally
            || (model.IsTimed && not explorer.IsAtHorizon)
        then
            let next = table[state].ToArray()

            if not explorer.IsAtHorizon then
                layout.Tick(next, 0)

            layout.End(next, 0)
            table.Add(ReadOnlySpan next)
        else
            -1

    let register (state: int) (expansion: Expansion) =
        for error in List.rev expansion.Faults do
            if not (faults.Exists(fun known -> known.Span = error.Span)) then
                faults.Add error

        let mutable outcomes = 100L * int64 expansion.Faults.Length + 1L

        if expansion.Choices.Count = 0 && expansion.Faults.IsEmpty then
            expansion.End <- ending state expansion

        for choice, next, cost in expansion.Choices do
            if choice.Number < 0 then
                choice.Number <- builder.Action choice.Name
                choices[choice.Number] <- choice

            outcomes <- outcomes + 1L + count next + count cost
            discover next

        operations <-
            operations
            + FactoredProcess.OperationsToList(outcomes, int64 expansion.Choices.Count)

        // A wide state counts for more, so that the limit bounds memory.
        explorer.CheckStates(int64 table.Count * int64 (1 + layout.Words / 16))
        explorer.CheckActions(int64 choices.Count)
        outcomes

    /// About what listing has taken so far.
    member _.Operations: float = operations

    /// Whether it looks ahead for a model that has too many states.
    member val Scouts: bool = true with get, set

    member _.Table: KeyTable = table
    member _.Choices: Dictionary<int, Choice> = choices
    member _.Faults: List<FaultException> = faults

    /// In a model with rates, that of each choice.
    member _.Rates: Growing<float> = rates

    interface IParallelGenerator<Expansion> with
        member _.StateCount = table.Count
        member _.HasFaults = faults.Count > 0
        member _.IsTimed = model.IsTimed
        member _.IsEnd(state) = layout.IsEnd table[state]
        member _.Number(state, expansion) = register state expansion

        member _.Expand(state) =
            program.WithWalker(work.Cancellation, fun walker -> expand walker state)

        member _.Store(state, expansion, _) =
            if expansion.End >= 0 then
                builder.AddTerminal(state, expansion.End, expansion.Final)

            for choice, next, cost in expansion.Choices do
                builder.AddChoice(state, choice.Number, rowOf next, costsOf cost)

                if model.HasRates then
                    rates.Add next.Rate

        member _.Release(expansion) =
            for _, next, cost in expansion.Choices do
                next.Release()
                cost.Release()

        member this.EndBatch() =
            if
                this.Scouts
                && not hasScouted
                && table.Count > Scout.Patience
                && faults.Count = 0
            then
                hasScouted <- true
                Scout.look program work table builder.ChoiceCount
