namespace EcrmDsl.Language.Prism

open System
open System.Collections.Generic
open EcrmDsl
open EcrmDsl.Diagnostics
open EcrmDsl.Models
open EcrmDsl.Processes
open EcrmDsl.Numerics
open EcrmDsl.Properties
open EcrmDsl.Language.Prism.Terms

[<Sealed>]
type internal ModuleStates(modules: Modules, table: KeyTable) =
    inherit StateSpace()
    override _.Count = table.Count
    override _.Variables = modules.Columns

    override _.Value(state, variable) =
        let slot = modules.Slots[variable]
        int64 slot.Low + ((table[state].Item(slot.Word) >>> slot.Shift) &&& slot.Mask)

    override _.Name(state) =
        let cells = Array.zeroCreate modules.Slots.Length
        modules.Unpack(table[state], cells)
        modules.Describe cells

/// Finds every state that the initial ones lead to. An edge's label is its move, or -1 for the loop of a deadlock.
[<Sealed>]
type internal Expansion(modules: Modules, file: string, limits: Limits, work: Work) =
    /// PRISM's own slack on a sum of probabilities.
    [<Literal>]
    static let Slack = 1e-5

    let slots, moves, words, isChain =
        modules.Slots, modules.Moves, modules.Words, modules.IsChain

    let table, graph, notices = KeyTable words, ChoiceGraph(), List<Diagnostic>()
    let cells: int[] = Array.zeroCreate slots.Length
    let packed: int64[] = Array.zeroCreate words
    let deadlocks, mostTransitions = HashSet<int>(), limits[Limit.Transitions]

    // Of the move at hand: the enabled rules, party by party, and their branches. A change is the bits that it flips.
    let enabled, firstRule, firstBranch = List<Rule>(), Growing<int>(), Growing<int>()
    let chances, changes = Growing<float>(), Growing<int64>()

    let picked: int[] =
        Array.zeroCreate (moves |> Array.fold (fun most move -> max most move.Parties.Length) 0)

    let actions = Array.init moves.Length (fun _ -> List<int>())
    let mutable made = 0

    let named (name: string) =
        graph.ActionNames.Add name
        graph.ActionNames.Count - 1

    let idle = named (if isChain then "step" else "#deadlock")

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

    let addBranches (rule: Rule) =
        let first = chances.Count
        let mutable total = 0.0

        for update in rule.Updates do
            let chance = update.Weight.Run cells

            if not (chance >= 0.0) then
                raise (TroubleException(rule.Origin, $"a probability is {Numbers.Short chance}"))

            if chance > 0.0 then
                total <- total + chance
                chances.Add chance
                addChange rule update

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

        firstBranch.Add chances.Count

    let flip (branch: int) =
        for word in 0 .. words - 1 do
            packed[word] <- packed[word] ^^^ changes.Items[branch * words + word]

    let rec addEdges (move: int) (party: int) (chance: float) =
        if party = firstRule.Count - 1 then
            graph.AddEdge(table.Add(ReadOnlySpan packed), chance, move)

            if int64 graph.Next.Count > mostTransitions then
                limits.Check(Limit.Transitions, int64 graph.Next.Count, "the model has", file)
        else
            for branch in firstBranch.Items[picked[party]] .. firstBranch.Items[picked[party] + 1] - 1 do
                flip branch
                addEdges move (party + 1) (chance * chances.Items[branch])
                flip branch

    let rec addChoices (move: int) (party: int) (before: int) =
        if party < firstRule.Count - 1 then
            for rule in firstRule.Items[party] .. firstRule.Items[party + 1] - 1 do
                picked[party] <- rule
                addChoices move (party + 1) before
        else
            addEdges move 0 1.0
            let own, repeat = actions[move], made - before
            made <- made + 1

            if not isChain then
                if repeat = own.Count then
                    own.Add(named (moves[move].Called + (if repeat = 0 then "" else $"#{repeat + 1}")))

                graph.EndChoice own[repeat]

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

            for i in 0 .. enabled.Count - 1 do
                addBranches enabled[i]

            addChoices move 0 made

    let expand (state: int) =
        let first = graph.Next.Count
        table[state].CopyTo(Span packed)
        modules.Unpack(ReadOnlySpan packed, cells)
        made <- 0

        for move in 0 .. moves.Length - 1 do
            let leading = moves[move].Parties[0]

            if leading.Length > 1 || packed[0] &&& leading[0].Tested = leading[0].Wanted then
                attempt move

        if made = 0 then
            deadlocks.Add state |> ignore
            graph.AddEdge(state, 1.0, -1)

        // A chain takes each of its enabled moves with the same chance.
        if isChain || made = 0 then
            for edge in first .. graph.Next.Count - 1 do
                graph.Probability.Items[edge] <- graph.Probability.Items[edge] / float (max made 1)

            graph.EndChoice idle

        graph.EndState()

    let addState () =
        Array.Clear packed

        slots
        |> Array.iteri (fun i slot ->
            packed[slot.Word] <- packed[slot.Word] ||| ((int64 cells[i] - int64 slot.Low) <<< slot.Shift))

        table.Add(ReadOnlySpan packed) |> ignore
        limits.Check(Limit.States, int64 table.Count, "the model has", file)

    /// Each conjunct is tested as soon as its variables have values.
    let addInitial (condition: Term) =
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

    let explore () =
        match modules.Initial with
        | Some(place, condition) ->
            addInitial condition

            if table.Count = 0 then
                Tree.fail "E803" place "no state is initial" []
        | None ->
            slots |> Array.iteri (fun i slot -> cells[i] <- slot.First)
            addState ()

        let starts = table.Count

        while graph.StateCount < table.Count do
            expand graph.StateCount

            if graph.StateCount % 1024 = 0 || graph.StateCount = table.Count then
                limits.Check(Limit.States, int64 table.Count, "the model has", file)
                limits.Check(Limit.Choices, int64 graph.Action.Count, "the model has", file)
                work.Report("exploring", Numbers.Count(int64 table.Count, "state"))

        starts

    let starts = modules.Watching(cells, explore)
    let states = ModuleStates(modules, table)

    do
        if deadlocks.Count > 0 then
            notices.Add(
                Diagnostic(
                    Severity.Notice,
                    "N801",
                    $"""no command is enabled in {Numbers.Count(int64 deadlocks.Count, "state")}, such as {states.Name(Seq.min deadlocks)}""",
                    [| "such a deadlock loops for ever" |]
                )
                    .In
                    file
            )

    member _.Graph: ChoiceGraph = graph
    member _.States: StateSpace = states
    member _.Notices: Diagnostic seq = notices

    /// The initial states are the first ones.
    member _.Starts: int = starts

    /// Fills the cells with a state's variables, and then its built-in labels.
    member _.Read(state: int, into: int[]) : unit =
        modules.Unpack(table[state], into)
        into[slots.Length] <- if state < starts then 1 else 0
        into[slots.Length + 1] <- if deadlocks.Contains state then 1 else 0
