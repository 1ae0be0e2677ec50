/// Follows all paths of an action at once, with symbols in the place of values. Loops are unrolled, and both sides of a branch are taken.
module internal EcrmDsl.Language.Factoring.Bodies

open System
open System.Collections.Generic
open System.Linq
open EcrmDsl.Factored
open EcrmDsl.Language.Values
open EcrmDsl.Language.Checking.Typed
open EcrmDsl.Language.Factoring.Symbols
open EcrmDsl.Language.Factoring.Lowering

[<NoEquality; NoComparison>]
type PaymentWatch = {
    /// Whether a `cost` or a `reward` has already been seen to be other than 0.
    IsKnown: Term -> bool
    /// Hears that it is reached, or with `true` that it is not 0.
    Hear: Term -> bool -> unit
}

/// What the paths have come to at one place.
[<NoEquality; NoComparison>]
type private Paths = {
    Scope: Scope
    /// Each cell's next place in its domain, and whether that has been set.
    Next: Map<int, Symbol * Symbol>
    Stopped: Symbol
}

/// Outside a loop, a branch is worth a network of its own only for an argument with so few values.
[<Literal>]
let private FewValues = 4

/// A step's amounts stay so far below the largest allowed that no sum of them can pass it.
[<Literal>]
let private LargestTerm = 1e90

let faultWatch (tables: Tables) (where: Symbol) (symbol: Symbol) : Watch =
    let fails = tables.Holds(symbol, isFault)

    let condition =
        if fails = tables.Truth false then
            fails
        else
            tables.Both(where, fails)

    Watch(conditionOf condition, fun () -> giveUp "it has a fault")

let numbersOf (sign: float) (isReal: bool) (symbol: Symbol) : NodeAmount =
    let amount =
        amountOf symbol (fun value -> sign * (if isReal then value.Real else float value.Bits))

    if amount.Values |> Array.exists (fun number -> abs number > LargestTerm) then
        giveUp "an amount can be beyond 1e90"

    amount

/// The terms of a sum with their signs. Each has a mean of its own, over only what it reads.
let rec private summands (sign: float) (term: Term) : (float * Term) list =
    match term.Form with
    | Same other -> summands sign other
    | Strict([ whole ], _, Some Operation.Widen) -> summands sign whole
    | Strict([ left; right ], _, Some Operation.Add) -> summands sign left @ summands sign right
    | Strict([ left; right ], _, Some Operation.Subtract) -> summands sign left @ summands -sign right
    | _ -> [ sign, term ]

let rec private moves (steps: Step list) : bool =
    steps
    |> List.exists (function
        | Branches(_, yes, no) -> moves yes || moves no
        | Loops(_, _, _, body) -> moves body
        | step -> step.IsSets || step.IsDraws)

[<Sealed>]
type private Body(lowering: Lowering, paid: PaymentWatch) =
    let tables = lowering.Tables
    let never = tables.Truth false
    let zero = tables.Constant(Value.ofInteger 0L)
    let watches = ResizeArray<Watch>()
    let costs = ResizeArray<NodeAmount>()
    let tracked = ResizeArray<string * NodeAmount>()

    /// Each `cost` and `reward`, with the condition and the scope under which it is paid.
    let payments = ResizeArray<float * Term * Symbol * Scope>()

    /// The law of each draw, by its slot.
    let laws = Dictionary<int, Symbol>()

    let watch (condition: Symbol) (seen: unit -> unit) =
        watches.Add(Watch(conditionOf condition, seen))

    let checkedOf (where: Symbol) (scope: Scope) (term: Term) =
        let symbol = lowering.Of(scope, term)
        watches.Add(faultWatch tables where symbol)
        symbol

    let amounts (where: Symbol) (scope: Scope) (sign: float) (amount: Term) = [
        for own, term in summands sign amount ->
            numbersOf own term.Type.IsReal (tables.Choose(where, checkedOf where scope term, zero))
    ]

    let pay (where: Symbol) (scope: Scope) (sign: float) (amount: Term) =
        payments.Add((sign, amount, where, scope))
        costs.AddRange(amounts where scope sign amount)

        if paid.IsKnown amount then
            paid.Hear amount true
        else
            // The terms of a sum may cancel, so it is watched as a whole.
            let whole = tables.Choose(where, lowering.Of(scope, amount), zero)

            let isPaid (value: Value) =
                not (isFault value)
                && (if amount.Type.IsReal then
                        value.Real <> 0.0
                    else
                        value.Bits <> 0L)

            watch where (fun () -> paid.Hear amount false)
            watch (tables.Holds(whole, isPaid)) (fun () -> paid.Hear amount true)

    let placeIn (variable: Variable) (value: Symbol) =
        tables.Map(
            [| value |],
            fun given ->
                match variable.Place given[0].Bits with
                | -1L -> fault
                | place -> Value.ofInteger place
        )

    let nextOf (paths: Paths) (variable: Variable) (cell: int) =
        paths.Next
        |> Map.tryFind cell
        |> Option.defaultWith (fun () -> placeIn variable lowering.Cells[cell], never)

    /// `here` is the part of `where` in which this cell is meant.
    let setCell (where: Symbol) (variable: Variable) (value: Symbol) (paths: Paths) (element: int, here: Symbol) =
        let cell, place = variable.FirstCell + element, placeIn variable value
        let old, isSet = nextOf paths variable cell
        let counts = tables.Both(tables.Both(where, here), tables.Not paths.Stopped)
        watches.Add(faultWatch tables counts place)
        watch (tables.Both(isSet, counts)) (fun () -> giveUp "it has a fault")

        {
            paths with
                Next = paths.Next.Add(cell, (tables.Choose(here, place, old), tables.Either(isSet, here)))
        }

    let listed (where: Symbol) (scope: Scope) (variable: Variable) (list: Term) : Symbol list =
        match lowering.Elements(scope, list) with
        | Some elements when
            elements.Length = variable.Cells
            && elements |> List.forall (fst >> (=) (tables.Truth true))
            ->
            List.map snd elements
        | _ ->
            let whole = checkedOf where scope list

            [
                for i in 0 .. variable.Cells - 1 ->
                    tables.Map(
                        [| whole |],
                        fun given ->
                            let items = Value.items given[0]

                            if items.Length = int64 variable.Cells then
                                items[int64 i]
                            else
                                fault
                    )
            ]

    let watchSplitting (where: Symbol) (setting: Setting) =
        match setting.Value.Form with
        | Slot slot when
            setting.Variable.TakesReals
            && not setting.Value.Type.IsList
            && laws.ContainsKey slot
            ->
            let isSplit =
                tables.Holds(laws[slot], fun law -> not (isFault law) && (Value.distribution law).Values.Length > 1)

            watch (tables.Both(where, isSplit)) (fun () -> setting.Variable.IsSplit <- true)
        | _ -> ()

    let set (where: Symbol) (paths: Paths) (setting: Setting) : Paths =
        let variable, scope, always = setting.Variable, paths.Scope, tables.Truth true
        watchSplitting where setting

        match setting.Element, variable.Length with
        | None, None -> setCell where variable (lowering.Of(scope, setting.Value)) paths (0, always)
        | None, Some _ ->
            listed where scope variable setting.Value
            |> List.indexed
            |> List.fold (fun paths (i, value) -> setCell where variable value paths (i, always)) paths
        | Some index, _ ->
            let at =
                tables.Map(
                    [| lowering.Of(scope, index) |],
                    fun given ->
                        if uint64 given[0].Bits < uint64 variable.Cells then
                            given[0]
                        else
                            fault
                )

            lowering.SplitFor(at, scope.MostSplit)
            watches.Add(faultWatch tables where at)

            [
                for value in at.Values do
                    if not (isFault value) then
                        int value.Bits, tables.Holds(at, value.Same)
            ]
            |> List.fold (setCell where variable (lowering.Of(scope, setting.Value))) paths

    let binding (paths: Paths) (local: Local) (symbol: Symbol) = {
        paths with
            Scope = {
                paths.Scope with
                    Locals = paths.Scope.Locals.Add(local.Slot, symbol)
            }
    }

    /// Where the draw is not made, its law has one value, so that it multiplies no paths.
    let draw (where: Symbol) (paths: Paths) (local: Local) (term: Term) =
        let law = checkedOf where paths.Scope term

        let idle =
            match law.Values |> Array.tryFind (isFault >> not) with
            | Some some ->
                tables.Constant(
                    Value.ofDistribution (Distribution([| (Value.distribution some).Values[0] |], [| 1.0 |]))
                )
            | None -> law

        laws[local.Slot] <- law
        binding paths local (tables.Draw(tables.Choose(where, law, idle)))

    let variableOf (cell: int) =
        tables.Model.Variables
        |> List.findBack (fun variable -> variable.FirstCell <= cell)

    let joined (condition: Symbol) (before: Paths) (yes: Paths) (no: Paths) : Paths =
        let next (cell: int) =
            let (first, isFirstSet), (second, isSecondSet) =
                nextOf yes (variableOf cell) cell, nextOf no (variableOf cell) cell

            cell, (tables.Choose(condition, first, second), tables.Choose(condition, isFirstSet, isSecondSet))

        let locals =
            before.Scope.Locals
            |> Map.map (fun slot _ -> tables.Choose(condition, yes.Scope.Locals[slot], no.Scope.Locals[slot]))

        {
            Scope = { before.Scope with Locals = locals }
            Next =
                Seq.append yes.Next.Keys no.Next.Keys
                |> Seq.distinct
                |> Seq.map next
                |> Map.ofSeq
            Stopped = tables.Choose(condition, yes.Stopped, no.Stopped)
        }

    /// The names that were bound inside a block are gone after it.
    let leaving (before: Paths) (after: Paths) = {
        after with
            Scope = {
                before.Scope with
                    Locals =
                        after.Scope.Locals
                        |> Map.filter (fun slot _ -> before.Scope.Locals.ContainsKey slot)
            }
    }

    let rec block (where: Symbol) (paths: Paths) (steps: Step list) : Paths = List.fold (step where) paths steps

    and step (where: Symbol) (paths: Paths) (own: Step) : Paths =
        match own with
        | Binds(local, term)
        | Assigns(local, term) -> binding paths local (checkedOf where paths.Scope term)
        | Draws(local, term) -> draw where paths local term
        | Tracks(name, amount) ->
            tracked.AddRange [ for part in amounts where paths.Scope 1.0 amount -> name, part ]
            paths
        | Pays(sign, amount) ->
            pay where paths.Scope sign amount
            paths
        | Sets setting -> set where paths setting
        | Stops -> {
            paths with
                Stopped = tables.Truth true
          }
        | Occurs _ -> giveUp "it has rates"
        | Branches(term, yes, no) -> branch where paths (checkedOf where paths.Scope term) yes no
        | Loops(local, _, list, body) ->
            match (checkedOf where paths.Scope list).Values with
            | [| items |] when not (isFault items) && (Value.items items).Length <= MostUnrolled ->
                let turn (current: Paths) (item: Value) =
                    let looped = {
                        current with
                            Scope = { current.Scope with IsLooped = true }
                    }

                    block where (binding looped local (tables.Constant item)) body
                    |> leaving current

                (Value.items items).ToArray() |> Array.fold turn paths
            | _ -> giveUp $"the loop over `{list.Span.Text}` is not over a short, constant list"

    and branch (where: Symbol) (paths: Paths) (tested: Symbol) (yes: Step list) (no: Step list) : Paths =
        let condition = tables.Holds(tested, fun value -> value.Bits = 1L)

        if moves yes || moves no then
            lowering.SplitFor(
                condition,
                (if paths.Scope.IsLooped then
                     paths.Scope.MostSplit
                 else
                     min FewValues paths.Scope.MostSplit)
            )

        if condition.IsConstant then
            block where paths (if condition.Values[0].IsTrue then yes else no)
            |> leaving paths
        else
            let side (holds: Symbol) (steps: Step list) =
                if steps.IsEmpty then
                    paths
                else
                    block (tables.Both(where, holds)) paths steps

            joined condition paths (side condition yes) (side (tables.Not condition) no)

    /// The step's cost, added up in the order in which a path does it.
    let total (effort: Effort) : NodeAmount =
        tables.Effort <- effort

        let add (sum: Symbol) (sign: float, amount: Term, where: Symbol, scope: Scope) =
            let own =
                tables.Choose(where, lowering.Of({ scope with MostSplit = 0 }, amount), zero)

            tables.Map([| sum; own |], fun given -> Value.ofReal (given[0].Real + sign * given[1].Real))

        numbersOf 1.0 true (Seq.fold add zero payments)

    member _.Branch(scope: Scope, steps: Step list, available: Symbol, box: StateBox) : Branch =
        let paths =
            block
                (tables.Truth true)
                {
                    Scope = scope
                    Next = Map.empty
                    Stopped = never
                }
                steps

        let next (cell: int) =
            nodeOfPlaces
                box.Cells[cell].Size
                (tables.Choose(paths.Stopped, zero, fst (nextOf paths (variableOf cell) cell)))

        Branch(
            Next = Array.init box.Cells.Length next,
            Stops =
                (if paths.Stopped = never then
                     Node.Constant
                 else
                     nodeOfPlaces 2 paths.Stopped),
            Available = conditionOf available,
            Costs = costs.ToArray(),
            Total = Func<_, _> total,
            Tracked = tracked.ToLookup(fst, snd),
            Watches = watches.ToArray(),
            GuardFails = faultWatch tables (tables.Truth true) available
        )

let branchOf
    (lowering: Lowering)
    (paid: PaymentWatch)
    (box: StateBox)
    (scope: Scope)
    (available: Symbol)
    (steps: Step list)
    : Branch =
    Body(lowering, paid).Branch(scope, steps, available, box)
