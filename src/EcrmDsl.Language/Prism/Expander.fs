namespace EcrmDsl.Language.Prism

open System
open System.Collections.Generic
open EcrmDsl
open EcrmDsl.Diagnostics
open EcrmDsl.Models
open EcrmDsl.Processes
open EcrmDsl.Numerics
open EcrmDsl.Language.Prism.Terms

/// The choices of some states, with their edges end to end. An edge's move is -1 for the loop of a deadlock.
[<Sealed>]
type internal Edges() =
    /// The packed next states, and their numbers once they have some.
    member val Keys: Growing<int64> = Growing()
    member val Next: Growing<int> = Growing()
    member val Chances: Growing<float> = Growing()

    /// In a model with intervals, their upper ends. The chances are then the lower ones.
    member val Uppers: Growing<float> = Growing()
    member val Moves: Growing<int> = Growing()

    /// By choice: where its edges end, and how many choices of the same move come before it in its state.
    member val Ends: Growing<int> = Growing()
    member val Repeats: Growing<int> = Growing()

    member this.Clear() : unit =
        this.Keys.Count <- 0
        this.Next.Count <- 0
        this.Chances.Count <- 0
        this.Uppers.Count <- 0
        this.Moves.Count <- 0
        this.Ends.Count <- 0
        this.Repeats.Count <- 0

    member this.Start(choice: int) : int =
        if choice = 0 then 0 else this.Ends.Items[choice - 1]

/// One state's choices among some edges.
[<Struct; NoEquality; NoComparison>]
type internal Expansion = {
    Edges: Edges
    First: int
    Count: int
    /// In a ctmc, the rate of all events.
    Exit: float
    /// Set if some probabilities were scaled.
    Notice: Diagnostic option
}

/// Runs a model's commands in a state. Each thread needs its own.
[<Sealed>]
type internal Expander(modules: Modules, file: string, limits: Limits) =
    /// PRISM's own slack on a sum of probabilities.
    [<Literal>]
    static let Slack = 1e-5

    let slots, moves, words, isChain =
        modules.Slots, modules.Moves, modules.Words, modules.IsChain

    let mutable edges = Edges()
    let mutable notice: Diagnostic option = None
    let cells: int[] = Array.zeroCreate slots.Length
    let packed: int64[] = Array.zeroCreate words
    let mostTransitions = limits[Limit.Transitions]

    // Of the move at hand: the enabled rules, party by party, and their branches. A change is the bits that it flips.
    let enabled, firstRule, firstBranch = List<Rule>(), Growing<int>(), Growing<int>()
    let chances, uppers, changes = Growing<float>(), Growing<float>(), Growing<int64>()
    let hasIntervals, hasRates = modules.HasIntervals, modules.HasRates

    let picked: int[] =
        Array.zeroCreate (moves |> Array.fold (fun most move -> max most move.Parties.Length) 0)

    /// By move: the test of the first word that all its parties with a single rule ask for.
    let tested, wanted =
        moves
        |> Array.map (fun move ->
            move.Parties
            |> Array.filter (fun rules -> rules.Length = 1)
            |> Array.fold (fun (mask, bits) rules -> mask ||| rules[0].Tested, bits ||| rules[0].Wanted) (0L, 0L))
        |> Array.unzip

    let mutable made = 0
    let mutable firstEdge = 0

    let addEdge (chance: float) (upper: float) (move: int) =
        if hasIntervals then
            edges.Uppers.Add upper

        for word in packed do
            edges.Keys.Add word

        edges.Next.Add -1
        edges.Chances.Add chance
        edges.Moves.Add move

    let endChoice (repeat: int) =
        edges.Ends.Add edges.Next.Count
        edges.Repeats.Add repeat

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

        if abs (total - 1.0) > Mdp.ProbabilitySlack && notice.IsNone then
            notice <-
                Some(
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
            addEdge chance upper move

            // One state of many modules can have more edges than memory holds.
            if int64 (edges.Next.Count - firstEdge) > mostTransitions then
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
            made <- made + 1

            if not isChain then
                endChoice (made - 1 - before)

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

    let expand () =
        let firstChoice, word = edges.Ends.Count, packed[0]
        firstEdge <- edges.Next.Count
        notice <- None
        made <- 0

        for move in 0 .. moves.Length - 1 do
            if word &&& tested[move] = wanted[move] then
                attempt move

        if edges.Next.Count = firstEdge then
            made <- 0
            addEdge 1.0 1.0 -1

        let exit =
            if hasRates then
                Seq.sum (ArraySegment(edges.Chances.Items, firstEdge, edges.Next.Count - firstEdge))
            else
                float (max made 1)

        // A dtmc takes each of its enabled moves with the same chance, and in a ctmc they race.
        if isChain || made = 0 then
            for edge in firstEdge .. edges.Next.Count - 1 do
                edges.Chances.Items[edge] <- edges.Chances.Items[edge] / exit

                if hasIntervals then
                    edges.Uppers.Items[edge] <- edges.Uppers.Items[edge] / float (max made 1)

            endChoice 0

        {
            Edges = edges
            First = firstChoice
            Count = edges.Ends.Count - firstChoice
            Exit = exit
            Notice = notice
        }

    /// Adds the choices of a packed state to some edges.
    member _.Expand(state: ReadOnlySpan<int64>, into: Edges) : Expansion =
        edges <- into
        state.CopyTo(Span packed)
        modules.Unpack(state, cells)

        try
            expand ()
        with TroubleException(span, message) ->
            modules.Fail(cells, span, message)
