namespace EcrmDsl.Language.Prism

open System
open System.Collections.Generic
open EcrmDsl
open EcrmDsl.Diagnostics
open EcrmDsl.Generating
open EcrmDsl.Models
open EcrmDsl.Processes
open EcrmDsl.Numerics
open EcrmDsl.Language.Prism.Terms

/// The choices of one state, with their edges end to end. An edge's move is -1 for the loop of a deadlock.
[<NoEquality; NoComparison>]
type internal Edges = {
    Next: Growing<int>
    Chances: Growing<float>
    /// In a model with intervals, their upper ends. The chances are then the lower ones.
    Uppers: Growing<float>
    Moves: Growing<int>
    /// By choice: where its edges end, and its action.
    Ends: Growing<int>
    Actions: Growing<int>
}

/// Gives the choices of a model's states, and numbers those that they lead to in the table.
[<Sealed>]
type internal Generator(modules: Modules, table: KeyTable, file: string, limits: Limits) =
    /// PRISM's own slack on a sum of probabilities.
    [<Literal>]
    static let Slack = 1e-5

    let slots, moves, words, isChain =
        modules.Slots, modules.Moves, modules.Words, modules.IsChain

    let edges = {
        Next = Growing()
        Chances = Growing()
        Uppers = Growing()
        Moves = Growing()
        Ends = Growing()
        Actions = Growing()
    }

    let notices, written, firstWritten =
        List<Diagnostic>(), Growing<int>(), Growing<int>()

    let cells: int[] = Array.zeroCreate slots.Length
    let packed: int64[] = Array.zeroCreate words
    let deadlocks, mostTransitions = HashSet<int>(), limits[Limit.Transitions]

    // Of the move at hand: the enabled rules, party by party, and their branches. A change is the bits that it flips.
    let enabled, firstRule, firstBranch = List<Rule>(), Growing<int>(), Growing<int>()
    let chances, uppers, changes = Growing<float>(), Growing<float>(), Growing<int64>()
    let hasIntervals, bounded = modules.HasIntervals, Growing<BoundedOutcome>()

    let picked: int[] =
        Array.zeroCreate (moves |> Array.fold (fun most move -> max most move.Parties.Length) 0)

    let actions = Array.init moves.Length (fun _ -> List<int>())
    let mutable made = 0

    /// In a ctmc: the rate of all events in the state at hand, and in each state that is stored.
    let mutable exit = 1.0
    let hasRates, rates = modules.HasRates, Growing<float>()

    /// By action, from 1 up. A chain has one action, so its moves are kept by state.
    let names, moveOfAction, moveOfState =
        List [ Mdp.StayAction ], List [ -1 ], Growing<int>()

    let named (name: string) (move: int) =
        names.Add name
        moveOfAction.Add move
        names.Count - 1

    let idle = named (if isChain then "step" else "#deadlock") -1

    let addEdge (next: int) (chance: float) (upper: float) (move: int) =
        if hasIntervals then
            edges.Uppers.Add upper

        edges.Next.Add next
        edges.Chances.Add chance
        edges.Moves.Add move

    let endChoice (action: int) =
        edges.Ends.Add edges.Next.Count
        edges.Actions.Add action

    let holds (rule: Rule) =
        let mutable i = 0

        while i < rule.Rest.Length && rule.Rest[i].Run cells <> 0.0 do
            i <- i + 1

        i = rule.Rest.Length

    let addChange (rule: Rule) (update: Update) =
        let at = changes.Count
        changes.Extend(words).Clear()

        for i in 0 .. update.Cells.Length - 1 do
            let slot, value = slots[update.Cells[i]], update.Values[i].Run cells

            if not (value >= float slot.Low && value <= float slot.High) then
                raise (
                    TroubleException(
                        rule.Origin,
                        $"`{slot.Title}` would become {Numbers.Short value}, outside {slot.Low}..{slot.High}"
                    )
                )

            let flipped =
                (int64 value - int64 slot.Low)
                ^^^ (int64 cells[update.Cells[i]] - int64 slot.Low)

            changes.Items[at + slot.Word] <- changes.Items[at + slot.Word] ||| (flipped <<< slot.Shift)

    let addIntervals (rule: Rule) =
        let first = chances.Count

        for update in rule.Updates do
            let low = update.Weight.Run cells
            let high = update.Upper |> Option.fold (fun _ upper -> upper.Run cells) low

            if not (low >= 0.0 && low <= high) then
                raise (
                    TroubleException(
                        rule.Origin,
                        $"the interval [{Numbers.Short low},{Numbers.Short high}] holds no probability"
                    )
                )

            if high > 0.0 then
                chances.Add low
                uppers.Add high
                addChange rule update

        let total (ends: Growing<float>) =
            Seq.sum (ArraySegment(ends.Items, first, ends.Count - first))

        let low, high = total chances, total uppers

        if low > 1.0 + Slack || high < 1.0 - Slack then
            raise (
                TroubleException(
                    rule.Origin,
                    $"the intervals admit no law: their ends add up to {Numbers.Short low} and {Numbers.Short high}"
                )
            )

        firstBranch.Add chances.Count

    let addBranches (rule: Rule) =
        let first = chances.Count
        let mutable total = 0.0

        for update in rule.Updates do
            let chance = update.Weight.Run cells

            if not (chance >= 0.0 && chance < infinity) then
                raise (
                    TroubleException(
                        rule.Origin,
                        $"""a {if hasRates then "rate" else "probability"} is {Numbers.Short chance}"""
                    )
                )

            if chance > 0.0 then
                total <- total + chance
                chances.Add chance
                addChange rule update

        if hasRates then
            total <- 1.0

        if abs (total - 1.0) > Slack then
            raise (TroubleException(rule.Origin, $"the probabilities add up to {Numbers.Short total}, not 1"))

        if abs (total - 1.0) > Mdp.ProbabilitySlack && notices.Count = 0 then
            notices.Add(
                rule.Origin.Mark(
                    Diagnostic(
                        Severity.Notice,
                        "N802",
                        $"probabilities that add up to {Numbers.Short total} are scaled to 1, here and wherever they are as near",
                        [||]
                    )
                )
            )

        for i in first .. chances.Count - 1 do
            chances.Items[i] <- chances.Items[i] / total

        if hasIntervals then
            uppers.AddRange(ReadOnlySpan(chances.Items, first, chances.Count - first))

        firstBranch.Add chances.Count

    let flip (branch: int) =
        for word in 0 .. words - 1 do
            packed[word] <- packed[word] ^^^ changes.Items[branch * words + word]

    let rec addEdges (move: int) (party: int) (chance: float) (upper: float) =
        if party = firstRule.Count - 1 then
            addEdge (table.Add(ReadOnlySpan packed)) chance upper move

            // One state of many modules can have more edges than memory holds.
            if int64 edges.Next.Count > mostTransitions then
                limits.Check(Limit.Transitions, int64 edges.Next.Count, "the model has", file)
        else
            for branch in firstBranch.Items[picked[party]] .. firstBranch.Items[picked[party] + 1] - 1 do
                flip branch

                addEdges
                    move
                    (party + 1)
                    (chance * chances.Items[branch])
                    (if hasIntervals then upper * uppers.Items[branch] else 0.0)

                flip branch

    let rec addChoices (move: int) (party: int) (before: int) =
        if party < firstRule.Count - 1 then
            for rule in firstRule.Items[party] .. firstRule.Items[party + 1] - 1 do
                picked[party] <- rule
                addChoices move (party + 1) before
        else
            addEdges move 0 1.0 1.0
            let own, repeat = actions[move], made - before
            made <- made + 1

            if not isChain then
                if repeat = own.Count then
                    own.Add(named (moves[move].Called + (if repeat = 0 then "" else $"#{repeat + 1}")) move)

                endChoice own[repeat]

    let attempt (move: int) =
        let parties, word = moves[move].Parties, packed[0]
        let mutable party = 0
        enabled.Clear()
        firstRule.Count <- 1

        while party < parties.Length && firstRule.Count = party + 1 do
            for rule in parties[party] do
                if word &&& rule.Tested = rule.Wanted && holds rule then
                    enabled.Add rule

            if enabled.Count > firstRule.Items[party] then
                firstRule.Add enabled.Count

            party <- party + 1

        if firstRule.Count > parties.Length then
            firstBranch.Count <- 1
            chances.Count <- 0
            changes.Count <- 0
            uppers.Count <- 0

            for i in 0 .. enabled.Count - 1 do
                if hasIntervals && enabled[i].Updates |> Array.exists _.Upper.IsSome then
                    addIntervals enabled[i]
                else
                    addBranches enabled[i]

            addChoices move 0 made

    let expand (state: int) =
        edges.Next.Count <- 0
        edges.Chances.Count <- 0
        edges.Uppers.Count <- 0
        edges.Moves.Count <- 0
        edges.Ends.Count <- 0
        edges.Actions.Count <- 0
        table[state].CopyTo(Span packed)
        modules.Unpack(ReadOnlySpan packed, cells)
        made <- 0

        for move in 0 .. moves.Length - 1 do
            let leading = moves[move].Parties[0]

            if leading.Length > 1 || packed[0] &&& leading[0].Tested = leading[0].Wanted then
                attempt move

        if edges.Next.Count = 0 then
            made <- 0
            deadlocks.Add state |> ignore
            addEdge state 1.0 1.0 -1

        if hasRates then
            exit <- Seq.sum (ArraySegment(edges.Chances.Items, 0, edges.Next.Count))

        // A dtmc takes each of its enabled moves with the same chance, and in a ctmc they race.
        if isChain || made = 0 then
            for edge in 0 .. edges.Next.Count - 1 do
                edges.Chances.Items[edge] <- edges.Chances.Items[edge] / (if hasRates then exit else float (max made 1))

                if hasIntervals then
                    edges.Uppers.Items[edge] <- edges.Uppers.Items[edge] / float (max made 1)

            endChoice idle

        edges

    /// Rewards tell moves apart only by their labels.
    let commonMove () =
        let first = edges.Moves.Items[0]
        let mutable edge = 1

        while edge < edges.Moves.Count
              && moves[edges.Moves.Items[edge]].Label = moves[first].Label do
            edge <- edge + 1

        if edge = edges.Moves.Count then first else Generator.Mixed

    /// Gives the builder a choice's intervals, unless each is a point, and puts their centre in the place of the chances.
    let centre (state: int) (action: int) (first: int) (count: int) (builder: MdpBuilder) =
        let lows = Span(edges.Chances.Items, first, count)
        let highs = ReadOnlySpan(edges.Uppers.Items, first, count)

        if not (lows.SequenceEqual highs) then
            let own = bounded.Renew count

            for i in 0 .. count - 1 do
                own[i] <- BoundedOutcome(edges.Next.Items[first + i], 0.0, lows[i], highs[i])

            let share = ProbabilityIntervals.Centre(Span.op_Implicit own)
            builder.AddIntervals(state, action, Span.op_Implicit own)
            let mutable total = 0.0

            for i in 0 .. count - 1 do
                total <- total + own[i].At(share).Probability

            for i in 0 .. count - 1 do
                lows[i] <- own[i].At(share).Probability / total

    let addState () =
        Array.Clear packed

        slots
        |> Array.iteri (fun i slot ->
            packed[slot.Word] <- packed[slot.Word] ||| ((int64 cells[i] - int64 slot.Low) <<< slot.Shift))

        table.Add(ReadOnlySpan packed) |> ignore
        limits.Check(Limit.States, int64 table.Count, "the model has", file)

    /// Each conjunct is tested as soon as its variables have values.
    let addInitial (work: Work) (condition: Term) =
        let due =
            Array.init (slots.Length + 1) (fun set ->
                conjuncts condition |> List.filter (fun part -> part.Last = set - 1))

        let tried = ref 0L

        let rec fill (set: int) =
            tried.Value <- tried.Value + 1L
            work.Cancellation.ThrowIfCancellationRequested()
            limits.Check(Limit.Work, tried.Value, "finding the initial states takes", file)

            if due[set] |> List.forall (fun part -> part.Run cells <> 0.0) then
                if set = slots.Length then
                    addState ()
                else
                    for value in slots[set].Low .. slots[set].High do
                        cells[set] <- value
                        fill (set + 1)

        fill 0

    let addStarts (work: Work) =
        match modules.Initial with
        | Some(place, condition) ->
            addInitial work condition

            if table.Count = 0 then
                Tree.fail "E803" place "no state is initial" []
        | None ->
            slots |> Array.iteri (fun i slot -> cells[i] <- slot.First)
            addState ()

        table.Count

    /// Stands for the move of a chain's step that mixes several actions.
    static member Mixed: int = -2

    member _.Notices: Diagnostic seq = notices
    member _.Deadlocks: HashSet<int> = deadlocks

    /// In a ctmc, by state.
    member _.Rates: Growing<float> = rates

    /// By choice: its next states in the order of the commands.
    member _.Written: Adjacency =
        Adjacency(firstWritten.Count - 1, firstWritten.Items, written.Items)

    /// Adds the initial states, and gives their number.
    member _.AddInitial(work: Work) : int =
        modules.Watching(cells, fun () -> addStarts work)

    /// Leaves all reachable states in the explorer's builder.
    member this.Fill(explorer: Explorer) : unit =
        firstWritten.Add 0
        explorer.Builder.ExpectSparse(0, 0L)
        modules.Watching(cells, fun () -> explorer.Run<Edges> this)

        // These get the numbers that the choices were stored with.
        names |> Seq.skip 1 |> Seq.iter (explorer.Builder.Action >> ignore)

        explorer.Builder.AddCosts(ReadOnlySpan [| 0.0 |], ReadOnlySpan [| 1.0 |])
        |> ignore

    member _.MoveOf(state: int, action: int) : int =
        if isChain then
            moveOfState.Items[state]
        else
            moveOfAction[action]

    /// The step of an explored chain, with what each move pays.
    member _.Outcomes(state: int, pays: int -> float) : Outcome[] =
        lock edges (fun () ->
            expand state |> ignore

            Array.init edges.Next.Count (fun edge ->
                Outcome(edges.Chances.Items[edge], edges.Next.Items[edge], pays edges.Moves.Items[edge])))

    interface INextStateGenerator<Edges> with
        member _.StateCount = table.Count
        member _.Expand(state) = expand state

        member _.Store(state, found, builder) =
            let mutable first = 0

            if isChain then
                moveOfState.Add(commonMove ())

            if hasRates then
                rates.Add exit

            for choice in 0 .. found.Ends.Count - 1 do
                let count = found.Ends.Items[choice] - first
                let next = ReadOnlySpan(found.Next.Items, first, count)

                if hasIntervals then
                    centre state found.Actions.Items[choice] first count builder

                let row = builder.AddRow(next, ReadOnlySpan(found.Chances.Items, first, count))
                builder.AddChoice(state, found.Actions.Items[choice], row, 0)
                written.AddRange next
                firstWritten.Add written.Count
                first <- first + count
