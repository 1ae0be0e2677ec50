/// An action's statements as operations on columns. Both sides of an `if` run, each under the mask of its lanes.
module internal EcrmDsl.Language.Columns.Statements

open System
open EcrmDsl.Batches
open EcrmDsl.Models
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Values
open EcrmDsl.Language.Checking
open EcrmDsl.Language.Checking.Typed
open EcrmDsl.Language.Exploring
open EcrmDsl.Language.Columns.Operands
open EcrmDsl.Language.Columns.Terms

/// The columns that amounts are added to.
[<NoEquality; NoComparison>]
type Accounts = {
    Cost: float[]
    Tracked: Map<string, float[]>
}

/// What statements change. The next state is held as a batch's state is.
[<NoEquality; NoComparison>]
type Effects = {
    Next: float[][]
    /// Further masks that each step must clear first.
    Cleared: ResizeArray<float[]>
    Stopped: float[]
}

/// What one pass over some statements does with amounts and events.
[<NoEquality; NoComparison>]
type Pass = {
    /// None for a pass that only looks for its event.
    Accounts: Accounts option
    /// Takes an event's number and its rate.
    Occurs: Scope -> int -> Column -> unit
}

/// Odd and large, so that the turns of nested loops have sites that differ.
[<Literal>]
let private SitesOfATurn = 0x2545F4914F6CDD1DL

let rec private assigned (steps: Step list) : int list =
    steps
    |> List.collect (function
        | Assigns(local, _) -> [ local.Slot ]
        | Branches(_, yes, no) -> assigned (yes @ no)
        | Loops(_, _, _, body) -> assigned body
        | _ -> [])

let bind (scope: Scope) (local: Local) (operand: Operand) : Scope = {
    scope with
        Locals =
            scope.Locals.Add(
                local.Slot,
                {
                    Local = local
                    Holds = operand
                    Within = scope.Mask
                }
            )
}

[<Sealed>]
type Body(terms: Compiler, layout: Layout, draws: Drawer, effects: Effects) =
    let code = terms.Code
    let machine = code.Machine

    /// Runs steps in one lane by their own code, which words the fault that they have there.
    let replay (scope: Scope) (steps: Step list) (lane: int) =
        let read = List.collect Slices.termsOf steps
        terms.Load(scope, read, lane)
        Array.Clear(machine.Path, layout.Cost, layout.Width - layout.Cost)
        (OnePath.compile layout steps).Invoke machine
        Assembler.TooLarge read.Head.Span

    /// After `stop` there is no next state, so none can be out of range.
    let going (scope: Scope) =
        if layout.CanStop then
            let mask = Batch.Column()
            code.Into(LaneOperation.Below, effects.Stopped, scope.Mask.Data, mask)

            {
                scope with
                    Mask = { Data = mask; Low = 0.0; High = 1.0 }
            }
        else
            scope

    /// For each cell, the masks of the lanes that earlier statements have set it in.
    let mutable setIn: Map<int, Column list> = Map.empty

    /// The loops around a statement that are not unrolled.
    let mutable turning = 0

    let store (mask: Column) (setting: Setting) (element: int) (value: Column) =
        let cell = setting.Variable.FirstCell + element

        let twice (_: int) =
            Faults.fail setting.Target (SetTwice(setting.Variable.CellName element))

        let check (earlier: Column) =
            code.Within(mask, earlier, (0.0, 0.0), twice) |> ignore

        let before = defaultArg (setIn.TryFind cell) []
        List.iter check before

        // A loop's mask changes with each turn, so its lanes are gathered.
        if turning > 0 then
            let gathered = {
                Data = Batch.Column()
                Low = 0.0
                High = 1.0
            }

            effects.Cleared.Add gathered.Data
            check gathered
            code.Into(LaneOperation.Greatest, gathered.Data, mask.Data, gathered.Data)
            setIn <- setIn.Add(cell, gathered :: before)
        else
            setIn <- setIn.Add(cell, mask :: before)

        code.Store(mask, value, effects.Next[cell])

    /// A value as a batch holds it: itself in a range, and else its place.
    let held (scope: Scope) (setting: Setting) (operand: Operand) =
        let variable, span = setting.Variable, setting.Value.Span
        let domain, fail = variable.Domain, replay scope [ Sets setting ]

        if domain.IsRange then
            let column = code.Numbers(scope.Mask, Kind.Integer, span, operand)
            code.Within(scope.Mask, column, (float domain[0L].Bits, float domain[domain.Length - 1L].Bits), fail)
        else
            let places =
                code.Map(
                    scope.Mask,
                    [| operand |],
                    MostEntries,
                    fun given -> Value.ofInteger (variable.Place given[0].Bits)
                )

            code.Within(
                scope.Mask,
                code.Numbers(scope.Mask, Kind.Integer, span, places),
                (0.0, float (domain.Length - 1L)),
                fail
            )

    let storeAt (scope: Scope) (setting: Setting) (value: Column) =
        match setting.Element with
        | None -> store scope.Mask setting 0 value
        | Some index ->
            let last = float (setting.Variable.Cells - 1)

            let place =
                code.Within(scope.Mask, terms.Numbers(scope, index), (0.0, last), replay scope [ Sets setting ])

            for element in int place.Low .. int place.High do
                let isThis = code.Apply(LaneOperation.Equal, place, code.Constant(float element))
                store (code.Both(scope.Mask, isThis)) setting element value

    let set (scope: Scope) (setting: Setting) =
        let value = terms.Of(scope, setting.Value)

        match setting.Element, setting.Variable.Length with
        | None, Some length ->
            let item (element: int) (given: Value[]) =
                match Value.items given[0] with
                | items when items.Length = int64 length -> items[int64 element]
                | items -> Faults.fail setting.Value.Span (Variables.wrongLength setting.Variable items.Length)

            for element in 0 .. length - 1 do
                let own =
                    match value with
                    | Row items when items.Length = length -> items[element]
                    | _ -> code.Map(scope.Mask, [| value |], MostEntries, item element)

                store scope.Mask setting element (held scope setting own)
        | _ -> storeAt scope setting (held scope setting value)

    /// A number goes to one of the two points beside it on an even grid, with the chances that keep its mean.
    let split (scope: Scope) (number: Term) (setting: Setting) (both: Step list) =
        let domain = setting.Variable.Domain

        let first, last =
            numberOf setting.Variable.CellType.IsReal domain[0L], float (domain.Length - 1L)

        let offset =
            code.Apply(LaneOperation.Subtract, terms.Numbers(scope, number), code.Constant first)

        let steps = code.Apply(LaneOperation.Divide, offset, code.Constant domain.Step)
        let slack = 1e-9 + 1e-13 * (last + abs (first / domain.Step))

        let exact =
            code.Within(scope.Mask, steps, (-slack, last + slack), replay scope both)

        let chances, place = draws.Chances(), Batch.Column()

        code.Emit(
            6.0,
            fun () ->
                for lane in 0 .. Batch.Lanes - 1 do
                    place[lane] <- Math.Floor(exact.Data[lane] + 2.0 * slack + (1.0 - 4.0 * slack) * chances.Data[lane])
        )

        storeAt scope setting { Data = place; Low = 0.0; High = last }

    member _.Add(scope: Scope, sign: float, amount: Term, total: float[]) : unit =
        let fail (_: int) =
            Faults.fail
                amount.Span
                (Arithmetic("this step's total is beyond 1e100", [ "to forbid an action, use `when`" ]))

        let own =
            code.Within(
                scope.Mask,
                terms.Numbers(scope, amount),
                (-Mdp.LargestAllowedCost, Mdp.LargestAllowedCost),
                fail
            )

        let signed =
            if sign > 0.0 then
                own
            else
                code.Apply(LaneOperation.Subtract, code.Constant 0.0, own)

        code.Emit(1.0, fun () -> LaneKernels.Accumulate(scope.Mask.Data, signed.Data, total))

    /// Runs all the statements of an action or of an event.
    member this.Whole(pass: Pass, scope: Scope, steps: Step list) : unit =
        setIn <- Map.empty
        this.Run(pass, scope, steps) |> ignore

    /// Gives the scope after the steps, which has the same mask.
    member private this.Run(pass: Pass, scope: Scope, steps: Step list) : Scope =
        let mutable scope = scope
        let mutable rest = steps

        while not rest.IsEmpty do
            match rest with
            | (Draws(_,
                     {
                         Form = Strict([ number ], _, Some Operation.Split)
                     }) as draw) :: (Sets setting as sets) :: later when setting.Variable.Domain.Step <> 0.0 ->
                split (going scope) number setting [ draw; sets ]
                rest <- later
            | _ ->
                scope <- this.One(pass, scope, rest.Head)
                rest <- rest.Tail

        scope

    member private this.One(pass: Pass, scope: Scope, step: Step) : Scope =
        match step with
        | Binds(local, term) -> bind scope local (terms.Of(scope, term))
        | Assigns(local, term) ->
            let before, value = scope.Locals[local.Slot], terms.Of(scope, term)
            let outer = { scope with Mask = before.Within }

            let after =
                if obj.ReferenceEquals(before.Within.Data, scope.Mask.Data) then
                    value
                else
                    terms.Choose(outer, term, scope.Mask, value, before.Holds)

            {
                bind outer local after with
                    Mask = scope.Mask
            }
        | Draws(local, term) -> bind scope local (draws.From(scope.Mask, local.Kind, terms.Of(scope, term)))
        | Branches(condition, yes, no) ->
            let test = terms.Numbers(scope, condition)

            let side (before: Scope) (holds: Column) (steps: Step list) =
                if holds.High = 0.0 || steps.IsEmpty then
                    before
                else
                    {
                        this.Run(pass, terms.Narrowed(before, holds), steps) with
                            Mask = scope.Mask
                    }

            let afterYes = side scope test yes

            if no.IsEmpty then
                afterYes
            else
                side afterYes (code.Not test) no
        | Loops(local, _, list, body) ->
            let items = terms.Of(scope, list)

            match terms.Unrolled items with
            | Some known ->
                known
                |> List.fold (fun inner item -> this.Run(pass, bind inner local item, body)) scope
            | None -> this.Loop(pass, scope, local, items, body)
        | Tracks(name, amount) ->
            pass.Accounts
            |> Option.iter (fun own -> this.Add(scope, 1.0, amount, own.Tracked[name]))

            scope
        | Pays(sign, amount) ->
            pass.Accounts
            |> Option.iter (fun own -> this.Add(scope, sign, amount, own.Cost))

            scope
        | Sets setting ->
            set (going scope) setting
            scope
        | Stops ->
            code.Into(LaneOperation.Greatest, effects.Stopped, scope.Mask.Data, effects.Stopped)
            scope
        | Occurs(event, rate) ->
            let own =
                code.Within(
                    scope.Mask,
                    terms.Numbers(scope, rate),
                    (0.0, Mdp.LargestAllowedCost),
                    replay scope [ step ]
                )

            pass.Occurs scope event own
            scope

    /// A loop that takes turns until no lane has an item left. Each `var` that it changes is carried from turn to turn in boxes.
    member private this.Loop(pass: Pass, scope: Scope, local: Local, list: Operand, body: Step list) : Scope =
        let carried = [
            for slot in List.distinct (assigned body) do
                for bound in Option.toList (scope.Locals.TryFind slot) -> bound, Array.zeroCreate<Value> Batch.Lanes
        ]

        let carry (mask: Column) (from: Scope) =
            let readers = [| for bound, _ in carried -> reader from.Locals[bound.Local.Slot].Holds |]

            let copy (lane: int) =
                let values = readers |> Array.map (fun read -> read lane)
                carried |> List.iteri (fun i (_, boxes) -> boxes[lane] <- values[i])

            if not carried.IsEmpty then
                code.EachLane(mask, 100.0, copy)

        let withBoxes (within: Bound -> Column) =
            let rebind (inner: Scope) (bound: Bound, boxes: Value[]) =
                bind { inner with Mask = within bound } bound.Local (Boxed boxes)

            List.fold rebind scope carried

        let lists, items, read =
            Array.zeroCreate<Value> Batch.Lanes, Array.zeroCreate Batch.Lanes, reader list

        let hasItem = {
            Data = Batch.Column()
            Low = 0.0
            High = 1.0
        }

        code.EachLane(scope.Mask, 50.0, fun lane -> lists[lane] <- read lane)

        for bound, boxes in carried do
            let first = reader bound.Holds
            code.EachLane(bound.Within, 30.0, fun lane -> boxes[lane] <- first lane)

        let before = code.Operations
        turning <- turning + 1

        let turn =
            code.Program(fun () ->
                let inner = {
                    withBoxes (fun _ -> hasItem) with
                        Mask = hasItem
                }

                carry hasItem (this.Run(pass, bind inner local (Boxed items), body)))

        turning <- turning - 1

        let beginTurn (number: int64) =
            for lane in 0 .. Batch.Lanes - 1 do
                let isLeft =
                    scope.Mask.Data[lane] <> 0.0 && number < (Value.items lists[lane]).Length

                hasItem.Data[lane] <- if isLeft then 1.0 else 0.0

                if isLeft then
                    items[lane] <- (Value.items lists[lane])[number]

            LaneKernels.First hasItem.Data >= 0

        let run () =
            let outer = draws.Turn
            let mutable number = 0L

            try
                while beginTurn number do
                    machine.Cancellation.ThrowIfCancellationRequested()
                    number <- number + 1L
                    draws.Turn <- (outer + number) * SitesOfATurn
                    turn ()
            finally
                draws.Turn <- outer

        // The turns are not known, and ten is a guess.
        code.Emit(10.0 * (30.0 + code.Operations - before), run)

        {
            withBoxes _.Within with
                Mask = scope.Mask
        }
