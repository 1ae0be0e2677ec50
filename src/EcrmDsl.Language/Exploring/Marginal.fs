namespace EcrmDsl.Language.Exploring

open System
open System.Collections.Concurrent
open EcrmDsl.Language.Values
open EcrmDsl.Language.Checking.Typed

/// The outcomes of a slice of an action: a fixed number of words each, end to end.
[<Sealed>]
type internal Outcomes(words: int64[], probabilities: float[]) =
    member val Words: int64[] = words with get, set
    member val Probabilities: float[] = probabilities with get, set
    /// The next states by their numbers, in canonical form, once all are known to have one.
    member val Row: (int[] * float[]) option = None with get, set
    /// Or by their numbers as they come.
    member val States: int[] = null with get, set
    /// Whether an earlier choice had the same outcomes.
    member val IsCounted: bool = false with get, set
    /// Its number in the model, once it is stored there.
    member val Number: int = -1 with get, set

    /// In a model with rates: that of all events together.
    member val Rate: float = 0.0 with get, set

    /// There, also the cost for each unit of time, apart from the events' own.
    member val Flow: float = 0.0 with get, set

    /// A joint slice's outcomes in the model's form, once someone has asked for them.
    member val Joint: EcrmDsl.Processes.Outcome[] = null with get, set

    /// Drops what the model now holds.
    member this.Release() : unit =
        this.Words <- Array.Empty()
        this.Probabilities <- Array.Empty()
        this.States <- null
        this.Row <- None

/// Gives outcomes from the machine's path, which holds a choice's arguments and nothing done yet.
type internal ISlice =
    abstract Run: Walker -> Outcomes

/// A slice of an action, compiled. Choices that reach its first draw with the same values share their outcomes. A joint slice leaves
/// out what is paid before that draw, so that more of them do, and notes it as the walker's `Shift`. The names in `kept` end each outcome.
[<Sealed>]
type internal Marginal
    (layout: Layout, action: TypedAction, steps: Step list, withCost: bool, withNext: bool, kept: Set<int>) =
    static let mostRemembered = 200_000
    static let mostJointOutcomes = 6_000_000
    let isJoint = withCost && withNext && not layout.Model.HasRates
    let certain = [| 1.0 |]

    let lead = steps |> List.takeWhile (Slices.hasDraw >> not)
    let rest = List.skip lead.Length steps

    let cost = [
        if withCost then
            layout.Cost
    ]

    let next = [
        if withNext then
            yield! [ layout.Next .. layout.Assigned - 1 ]
    ]

    let flags = [
        if withNext then
            yield! [ layout.Assigned .. layout.Width - 1 ]
    ]

    let results = Array.ofList (cost @ next @ Set.toList kept)
    let runLead = OnePath.compile layout lead

    let inputColumns, runRest =
        AllPaths.compile
            {
                Layout = layout
                Results = cost @ next @ flags
                Certain = Slices.certainSlots action.Arguments.Length steps
                Whole = action.Title.At
            }
            rest
            kept

    let live = List.foldBack Slices.liveBefore rest kept

    let keyColumns = Array.append (Set.toArray live) inputColumns

    let read =
        Slices.flattened rest
        |> List.collect Slices.termsOf
        |> List.map _.Variables
        |> Set.unionMany

    let isOverwritten (variable: Variable) =
        rest
        |> List.exists (function
            | Sets setting -> setting.Variable = variable && setting.Element.IsNone
            | _ -> false)

    let cellsRead = [|
        for cell in 0 .. layout.Fields.Length - 1 do
            if read.Contains layout.Fields[cell].Variable.Name.Text then
                cell
    |]

    /// Clears what the rest is sure to overwrite, so that it does not tell two choices apart.
    let keptBits =
        let bits = Array.create layout.Width -1L

        for field in layout.Fields |> Array.filter (fun field -> isOverwritten field.Variable) do
            bits[layout.Next + field.Word] <- bits[layout.Next + field.Word] &&& ~~~(field.Mask <<< field.Shift)

        bits

    let isWorthRemembering =
        let locals = List.map fst action.Arguments @ List.collect Slices.boundBy lead

        let matters (variable: Variable) =
            read.Contains variable.Name.Text || (withNext && not (isOverwritten variable))

        let readsAll =
            List.forall matters layout.Model.Variables
            && action.Arguments |> List.forall (fun (local, _) -> live.Contains local.Slot)

        not (rest.IsEmpty || readsAll)
        && locals
           |> List.forall (fun local -> Types.isScalar local.Kind || not (live.Contains local.Slot))

    let remembered = ConcurrentDictionary<Items, Outcomes>()
    let mutable rememberedCount = 0
    let mutable jointOutcomes = 0

    let keyOf (machine: Machine) =
        Items [|
            for column in keyColumns do
                Value.ofInteger (machine.Path[column] &&& keptBits[column])
            for cell in cellsRead do
                Value.ofInteger machine.State[cell]
        |]

    let enumerate (walker: Walker) =
        let input, output = walker.Borrow inputColumns, walker.Borrow results
        walker.Store(input, 1.0, action.Title.At)
        runRest.Invoke(walker, input, output)

        let outcomes =
            Outcomes(output.Table.Words.ToArray(), output.Probabilities.Span.ToArray())

        walker.Return output
        walker.Return input
        outcomes

    interface ISlice with
        member this.Run(walker) = this.Run walker

    member _.Run(walker: Walker) : Outcomes =
        let machine = walker.Machine
        runLead.Invoke machine

        if isJoint then
            walker.Shift <- BitConverter.Int64BitsToDouble machine.Path[layout.Cost]
            machine.Path[layout.Cost] <- 0L

        if rest.IsEmpty then
            let words = Array.zeroCreate<int64> results.Length

            for i in 0 .. words.Length - 1 do
                words[i] <- machine.Path[results[i]]

            Outcomes(words, certain)
        elif isWorthRemembering && (isJoint || not (withCost && withNext)) then
            let key = keyOf machine

            match remembered.TryGetValue key with
            | true, outcomes -> outcomes
            | _ when rememberedCount >= mostRemembered || jointOutcomes >= mostJointOutcomes -> enumerate walker
            | _ ->
                let outcomes = enumerate walker
                rememberedCount <- rememberedCount + 1
                jointOutcomes <- jointOutcomes + (if isJoint then outcomes.Probabilities.Length else 0)
                remembered.GetOrAdd(key, outcomes)
        else
            enumerate walker
