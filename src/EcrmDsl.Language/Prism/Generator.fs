namespace EcrmDsl.Language.Prism

open System
open System.Collections.Generic
open System.Threading
open EcrmDsl
open EcrmDsl.Generating
open EcrmDsl.Models
open EcrmDsl.Processes
open EcrmDsl.Numerics
open EcrmDsl.Language.Prism.Terms

/// Gives the choices of a model's states, and numbers those that they lead to in the table.
[<Sealed>]
type internal Generator(modules: Modules, table: KeyTable, file: string, limits: Limits) =
    let slots, moves, words, isChain =
        modules.Slots, modules.Moves, modules.Words, modules.IsChain

    let notices, written, firstWritten =
        List<Diagnostic>(), Growing<int>(), Growing<int>()

    let cells: int[] = Array.zeroCreate slots.Length
    let packed: int64[] = Array.zeroCreate words
    let deadlocks, bounded = HashSet<int>(), Growing<BoundedOutcome>()

    /// In a ctmc, the rate of all events in each state that is stored.
    let rates = Growing<float>()

    /// A thread fills one list of edges while its other one is stored.
    let mutable threads: ThreadLocal<Expander * Edges[]> = null
    let mutable turn = 0
    let lone = lazy (Expander(modules, file, limits), Edges())

    /// By action, from 1 up. A chain has one action, so its moves are kept by state.
    let names, moveOfAction, moveOfState =
        List [ Mdp.StayAction ], List [ -1 ], Growing<int>()

    let named (name: string) (move: int) =
        names.Add name
        moveOfAction.Add move
        names.Count - 1

    let idle = named (if isChain then "step" else "#deadlock") -1

    let actions = Array.init moves.Length (fun _ -> List<int>())

    let actionOf (move: int) (repeat: int) =
        if isChain || move < 0 then
            idle
        else
            if repeat = actions[move].Count then
                actions[move].Add(named (moves[move].Called + (if repeat = 0 then "" else $"#{repeat + 1}")) move)

            actions[move][repeat]

    /// Rewards tell moves apart only by their labels.
    let commonMove (edges: Edges) (choice: int) =
        let first, past = edges.Moves.Items[edges.Start choice], edges.Ends.Items[choice]
        let mutable edge = edges.Start choice + 1

        while edge < past && moves[edges.Moves.Items[edge]].Label = moves[first].Label do
            edge <- edge + 1

        if edge = past then first else Generator.Mixed

    /// Gives the builder a choice's intervals, unless each is a point, and puts their centre in the place of the chances.
    let centre (edges: Edges) (state: int) (action: int) (first: int) (count: int) (builder: MdpBuilder) =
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
        use local =
            new ThreadLocal<_>((fun () -> Expander(modules, file, limits), [| Edges(); Edges() |]), true)

        threads <- local
        firstWritten.Add 0
        explorer.Builder.ExpectSparse(0, 0L)
        explorer.RunInBatches<Expansion> this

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
        let expander, edges = lone.Value

        lock edges (fun () ->
            edges.Clear()
            expander.Expand(table[state], edges) |> ignore
            table.FindAll(ReadOnlySpan(edges.Keys.Items), edges.Next.Span) |> ignore

            Array.init edges.Next.Count (fun edge ->
                Outcome(edges.Chances.Items[edge], edges.Next.Items[edge], pays edges.Moves.Items[edge])))

    interface IParallelGenerator<Expansion> with
        member _.StateCount = table.Count

        member _.Expand(state) =
            let expander, edges = threads.Value
            expander.Expand(table[state], edges[turn])

        member _.Number(_, found) =
            let edges = found.Edges
            let first, past = edges.Start found.First, edges.Start(found.First + found.Count)

            let keys =
                ReadOnlySpan(edges.Keys.Items, first * words, edges.Keys.Count - first * words)

            table.AddFirst(keys, Span(edges.Next.Items, first, past - first))
            int64 (past - first)

        member _.EndBatch() =
            turn <- 1 - turn

            for _, edges in threads.Values do
                edges[turn].Clear()

        member _.Store(state, found, builder) =
            let edges = found.Edges

            if found.Notice.IsSome && notices.Count = 0 then
                notices.Add found.Notice.Value

            if edges.Moves.Items[edges.Start found.First] < 0 then
                deadlocks.Add state |> ignore

            if isChain then
                moveOfState.Add(commonMove edges found.First)

            if modules.HasRates then
                rates.Add found.Exit

            for choice in found.First .. found.First + found.Count - 1 do
                let first = edges.Start choice
                let count = edges.Ends.Items[choice] - first
                let action = actionOf edges.Moves.Items[first] edges.Repeats.Items[choice]
                let next = ReadOnlySpan(edges.Next.Items, first, count)

                if modules.HasIntervals then
                    centre edges state action first count builder

                builder.AddChoice(
                    state,
                    action,
                    builder.AddRow(next, ReadOnlySpan(edges.Chances.Items, first, count)),
                    0
                )

                written.AddRange next
                firstWritten.Add written.Count
