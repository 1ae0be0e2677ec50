/// Runs steps along all paths at once. After each draw and what follows from it, paths that agree on everything
/// still needed are merged, so the work grows with the number of different outcomes and not with that of paths.
module internal EcrmDsl.Language.Exploring.AllPaths

open System
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Values
open EcrmDsl.Language.Checking.Typed

/// Takes paths from the first set and adds what becomes of them to the second.
type Stage = Action<Walker, Paths, Paths>

[<NoEquality; NoComparison>]
type Plan = {
    Layout: Layout
    /// The columns that every path keeps beside its live names: the cost, the next state, or both.
    Results: int list
    /// The slots that no draw affects. All paths agree on them, so they stay on the machine and no path keeps them.
    Certain: Set<int>
    /// Where to report a limit that no one step is to blame for.
    Whole: Span
}

[<Literal>]
let private FewestLanes = 8

[<Literal>]
let private MostLanes = 512

let columnsOf (plan: Plan) (live: Set<int>) : int[] =
    Array.ofList (Set.toList (live - plan.Certain) @ plan.Results)

/// Whether paths hold nothing but the next state, of which steps that neither pay nor stop can only set further cells.
let private isBare (plan: Plan) (columns: int[]) : bool =
    columns.Length = plan.Results.Length
    && not (List.contains plan.Layout.Cost plan.Results || plan.Layout.CanStop)

let private isCertain (plan: Plan) (term: Term) : bool = Set.isSubset term.Locals plan.Certain

let private straight (plan: Plan) (steps: Step list) : Stage =
    let run = OnePath.compile plan.Layout steps

    Stage(fun walker input output ->
        walker.Machine.Spend(int64 input.Count, plan.Whole)

        for i in 0 .. input.Count - 1 do
            let probability = walker.Load(input, i)
            run.Invoke walker.Machine
            walker.Store(output, probability, plan.Whole))

let private draw (plan: Plan) (local: Local) (term: Term) (following: Step list) : Stage =
    let run, slot, isScalar =
        OnePath.compile plan.Layout following, local.Slot, Types.isScalar local.Kind

    let isSameForAll, batch =
        isCertain plan term, Lanes.compile plan.Layout local following

    let afterBatch =
        batch
        |> Option.filter (fun batch -> not batch.Rest.IsEmpty)
        |> Option.map (fun batch -> OnePath.compile plan.Layout batch.Rest)

    /// Takes path i through the values from `first` on, and gives how many of them it could.
    let inLanes (walker: Walker) (input: Paths) (i: int) (distribution: Distribution) (first: int) (output: Paths) =
        let machine, batch, count =
            walker.Machine, batch.Value, min MostLanes (distribution.Values.Length - first)

        let columns, probability = walker.Lanes(batch.Width, count), walker.Load(input, i)

        for j in 0 .. count - 1 do
            columns[0][j] <- distribution.Values[first + j].Bits

        if not (batch.Run.Invoke(machine, columns, count)) then
            0
        elif
            afterBatch.IsNone
            && input.Count = 1
            && output.Columns.Length = 1
            && output.Columns[0] = plan.Layout.Cost
            && output.AddOrdered(
                ReadOnlySpan(columns[1], 0, count),
                ReadOnlySpan(distribution.Probabilities, first, count),
                probability
            )
        then
            walker.CheckCount(int64 output.Count, 1, term.Span)
            count
        else
            for j in 0 .. count - 1 do
                if afterBatch.IsSome then
                    walker.Load(input, i) |> ignore

                for column in 0 .. batch.Slots.Length - 1 do
                    machine.Path[batch.Slots[column]] <- columns[column][j]

                if afterBatch.IsSome then
                    afterBatch.Value.Invoke machine

                walker.Store(output, probability * distribution.Probabilities[first + j], term.Span)

            count

    Stage(fun walker input output ->
        let machine = walker.Machine
        let mutable distribution = Unchecked.defaultof<Distribution>

        for i in 0 .. input.Count - 1 do
            if i = 0 || not isSameForAll then
                walker.Load(input, i) |> ignore
                distribution <- Value.distribution (term.Run machine)

            machine.Spend(int64 distribution.Values.Length, term.Span)
            let mutable first = 0
            let mutable goesOn = batch.IsSome && not walker.IsTracing

            while goesOn && distribution.Values.Length - first >= FewestLanes do
                let taken = inLanes walker input i distribution first output
                first <- first + taken
                goesOn <- taken > 0

            for j in first .. distribution.Values.Length - 1 do
                let probability = walker.Load(input, i) * distribution.Probabilities[j]
                machine.Path[slot] <- OnePath.stored machine isScalar distribution.Values[j]

                if walker.IsTracing then
                    let shown = Types.show plan.Layout.Model.Labels 8 local.Kind distribution.Values[j]
                    walker.Witness <- local.Label + "=" + shown :: walker.Witness

                run.Invoke machine
                walker.Store(output, probability, term.Span))

let private branch (condition: Term) (yesColumns: int[], yes: Stage) (noColumns: int[], no: Stage) : Stage =
    Stage(fun walker input output ->
        let these, those = walker.Borrow yesColumns, walker.Borrow noColumns
        walker.Machine.Spend(int64 input.Count, condition.Span)

        for i in 0 .. input.Count - 1 do
            let probability = walker.Load(input, i)

            walker.Store(
                (if (condition.Run walker.Machine).IsTrue then
                     these
                 else
                     those),
                probability,
                condition.Span
            )

        if these.Count > 0 then
            yes.Invoke(walker, these, output)

        if those.Count > 0 then
            no.Invoke(walker, those, output)

        walker.Return those
        walker.Return these)

/// All paths take the n-th turn together; each leaves when its own list ends.
let private loop
    (local: Local)
    (holder: Local)
    (list: Term)
    (between: int[])
    (bodyColumns: int[], body: Stage)
    : Stage =
    let isScalar = Types.isScalar local.Kind

    Stage(fun walker input output ->
        let machine, waiting, entering =
            walker.Machine, walker.Borrow between, walker.Borrow bodyColumns

        let mutable turn = 0L

        for i in 0 .. input.Count - 1 do
            let probability = walker.Load(input, i)
            let items = list.Run machine
            machine.CheckLength((Value.items items).Length, list.Span)
            machine.Path[holder.Slot] <- machine.Keep items
            walker.Store(waiting, probability, list.Span)

        while waiting.Count > 0 do
            machine.Spend(int64 waiting.Count, list.Span)
            entering.Reset bodyColumns

            for i in 0 .. waiting.Count - 1 do
                let probability = walker.Load(waiting, i)
                let items = Value.items (machine.Kept machine.Path[holder.Slot])

                if turn < items.Length then
                    machine.Path[local.Slot] <- OnePath.stored machine isScalar items[turn]

                walker.Store((if turn < items.Length then entering else output), probability, list.Span)

            waiting.Reset between
            body.Invoke(walker, entering, waiting)
            turn <- turn + 1L

        walker.Return entering
        walker.Return waiting)

let private certainBranch (condition: Term) (yes: Stage) (no: Stage) : Stage =
    Stage(fun walker input output ->
        if input.Count > 0 then
            walker.Load(input, 0) |> ignore
            (if (condition.Run walker.Machine).IsTrue then yes else no).Invoke(walker, input, output))

let private certainLoop (local: Local) (list: Term) (between: int[]) (body: Stage) (skip: Stage) : Stage =
    let isScalar = Types.isScalar local.Kind

    Stage(fun walker input output ->
        let machine = walker.Machine

        let items =
            if input.Count = 0 then
                Items [||]
            else
                Value.items (list.Run machine)

        let mutable current = input
        machine.Allot(items.Length, list.Span)

        for turn in 0L .. items.Length - 1L do
            let next =
                if turn = items.Length - 1L then
                    output
                else
                    walker.Borrow between

            machine.Path[local.Slot] <- OnePath.stored machine isScalar items[turn]
            body.Invoke(walker, current, next)

            if turn > 0L then
                walker.Return current

            current <- next

        if items.Length = 0L then
            skip.Invoke(walker, input, output))

/// Splits steps into runs that each start at a step with a draw in it; a plain draw keeps the steps that follow it.
let private runs (steps: Step list) : Step list list =
    let extend (runs: (bool * Step list) list) (step: Step) =
        match runs, Slices.hasDraw step with
        | (true, run) :: earlier, false -> (true, step :: run) :: earlier
        | _, draws -> (step.IsDraws || not draws, [ step ]) :: runs

    List.fold extend [] steps |> List.rev |> List.map (snd >> List.rev)

let private chained (stages: (int[] * Stage)[]) : int[] * Stage =
    match stages with
    | [| only |] -> only
    | _ ->
        fst stages[0],
        Stage(fun walker input output ->
            let mutable current = input

            for i in 0 .. stages.Length - 1 do
                let next =
                    if i = stages.Length - 1 then
                        output
                    else
                        walker.Borrow(fst stages[i + 1])

                (snd stages[i]).Invoke(walker, current, next)

                if i > 0 then
                    walker.Return current

                current <- next)

/// The columns that the steps need of their input, and the stage that runs them.
let rec compile (plan: Plan) (steps: Step list) (after: Set<int>) : int[] * Stage =
    let prepend (run: Step list) (live: Set<int>, stages: (int[] * Stage) list) =
        let before = List.foldBack Slices.liveBefore run live
        before, (columnsOf plan before, stageOf plan run live) :: stages

    // A block runs from one place where paths are bare to the next.
    let gather (stage: int[] * Stage) (blocks: (int[] * Stage) list list) =
        match blocks with
        | block :: later when not (isBare plan (fst block.Head)) -> (stage :: block) :: later
        | _ -> [ stage ] :: blocks

    let blocks =
        List.foldBack gather (List.foldBack prepend (runs steps) (after, []) |> snd) []

    let joined (index: int) (block: (int[] * Stage) list) =
        let columns, stage = chained (Array.ofList block)

        if
            isBare plan columns
            && (index < blocks.Length - 1 || isBare plan (columnsOf plan after))
        then
            columns, Independence.apart plan.Layout plan.Whole stage
        else
            columns, stage

    if blocks.IsEmpty then
        columnsOf plan after, straight plan []
    else
        chained (blocks |> List.mapi joined |> Array.ofList)

and private stageOf (plan: Plan) (run: Step list) (after: Set<int>) : Stage =
    match run with
    | Draws(local, term) :: following -> draw plan local term following
    | [ Branches(condition, yes, no) as step ] when Slices.hasDraw step ->
        let yes, no = compile plan yes after, compile plan no after

        if isCertain plan condition then
            certainBranch condition (snd yes) (snd no)
        else
            branch condition yes no
    | [ Loops(local, holder, list, body) as step ] when Slices.hasDraw step ->
        let between = Slices.betweenTurns local body after

        if isCertain plan list then
            certainLoop local list (columnsOf plan between) (snd (compile plan body between)) (straight plan [])
        else
            let between = between.Add holder.Slot
            loop local holder list (columnsOf plan between) (compile plan body between)
    | _ -> straight plan run
