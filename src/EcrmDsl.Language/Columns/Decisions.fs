/// A choice as numbers in the columns of a decision: its action's place, and then each argument.
module internal EcrmDsl.Language.Columns.Decisions

open System.Collections.Generic
open EcrmDsl.Batches
open EcrmDsl.Language.Values
open EcrmDsl.Language.Checking.Typed
open EcrmDsl.Language.Exploring
open EcrmDsl.Language.Columns.Operands
open EcrmDsl.Language.Columns.Terms

/// Such an argument stands for itself. Any other is its place in a constant domain, or else among the values that a batch has met.
let isWhole (kind: Kind) : bool = Types.isScalar kind && not kind.IsReal

[<Sealed>]
type Codes(program: Program) =
    let met = ResizeArray<Value>()
    let places = Dictionary<Value, int>()

    let numberOf (local: Local, domain: Term) (value: Value) =
        match domain.Known with
        | _ when isWhole local.Kind -> float value.Bits
        | ValueSome items -> float (System.Array.IndexOf((Value.items items).ToArray(), value))
        | ValueNone ->
            if places.TryAdd(value, met.Count) then
                met.Add value

            float places[value]

    /// The columns of a decision.
    member val Width: int = 1 + (program.Actions |> Seq.map _.Arguments.Length |> Seq.max)

    member this.Of(choice: Choice) : float[] =
        let code = Array.zeroCreate this.Width
        code[0] <- float (System.Array.IndexOf(program.Actions, choice.Action))

        Array.iteri2
            (fun i argument value -> code[i + 1] <- numberOf argument value)
            choice.Action.Arguments
            choice.Arguments

        code

    /// The choice that a lane has made, available or not.
    member _.Chosen(decision: float[][], lane: int) : Choice =
        let action = program.Actions[int (decision[0][lane])]

        let valueOf (i: int) (local: Local, domain: Term) =
            let number = int64 (decision[i + 1][lane])

            match domain.Known with
            | _ when isWhole local.Kind -> Value.ofInteger number
            | ValueSome items -> (Value.items items)[number]
            | ValueNone -> met[int number]

        action.With(Array.mapi valueOf action.Arguments)

    /// Binds the arguments of an action, and narrows the scope to the lanes in which they lie in their domains and pass its guard.
    member _.Admitted(terms: Compiler, outer: Scope, action: TypedAction, decision: float[][]) : Scope =
        let code = terms.Code

        let between (scope: Scope) (local: Local) (given: Column) (low: Column, high: Column) =
            let fits =
                code.Both(code.Apply(LaneOperation.AtMost, low, given), code.Apply(LaneOperation.AtMost, given, high))

            let bounded = {
                given with
                    Low = low.Low
                    High = max low.Low high.High
            }

            Statements.bind (terms.Narrowed(scope, fits)) local (Wholes bounded)

        let among (scope: Scope) (local: Local, domain: Term) (value: Operand) =
            let holds (given: Value[]) =
                Value.ofBool ((Value.items given[0]).Contains given[1])

            let fits =
                code.Map(scope.Mask, [| terms.Of(scope, domain); value |], MostEntries, holds)

            Statements.bind (terms.Narrowed(scope, code.Numbers(scope.Mask, Kind.Bool, domain.Span, fits))) local value

        let argument (scope: Scope) (i: int, (local: Local, domain: Term)) =
            let given = {
                Data = decision[i + 1]
                Low = 1.0 - LargestWhole
                High = LargestWhole - 1.0
            }

            match domain.Known |> ValueOption.map Value.items, domain.Form with
            | ValueSome items, _ when items.Length = 0L ->
                Statements.bind (terms.Narrowed(scope, code.Constant 0.0)) local (Boxed(Array.zeroCreate Batch.Lanes))
            | ValueSome items, _ when items.IsRange && isWhole local.Kind ->
                between
                    scope
                    local
                    given
                    (code.Constant(float items[0L].Bits), code.Constant(float items[items.Length - 1L].Bits))
            | ValueSome items, _ when isWhole local.Kind ->
                let all = items.ToArray() |> Array.map (fun value -> float value.Bits)

                let inner =
                    between scope local given (code.Constant(Array.min all), code.Constant(Array.max all))

                among inner (local, domain) inner.Locals[local.Slot].Holds
            | ValueSome items, _ ->
                Statements.bind
                    scope
                    local
                    (Table(
                        {
                            given with
                                Low = 0.0
                                High = float (items.Length - 1L)
                        },
                        items.ToArray()
                    ))
            | _, Strict([ low; high ], _, Some Operation.Range) ->
                between scope local given (terms.Numbers(scope, low), terms.Numbers(scope, high))
            | _ when isWhole local.Kind -> among scope (local, domain) (Wholes given)
            | _ ->
                let values = Array.zeroCreate Batch.Lanes
                code.EachLane(scope.Mask, 30.0, fun lane -> values[lane] <- met[int given.Data[lane]])
                among scope (local, domain) (Boxed values)

        let scope = List.fold argument outer (List.indexed action.Arguments)

        match action.Guard with
        | Some guard -> terms.Narrowed(scope, terms.Numbers(scope, guard))
        | None -> scope

/// Compiles a policy, which sets the decision of each lane of its mask. `find` gives the choice with a name in a lane, or fails.
[<Sealed>]
type Decider(terms: Compiler, draws: Drawer, batch: Batch, find: int -> string -> BatchChoice) =
    let code = terms.Code

    member this.Decide(scope: Scope, actions: TypedAction list, term: Term) : unit =
        match term.Known, term.Form with
        | _ when scope.Mask.High = 0.0 -> ()
        | ValueNone, Same other -> this.Decide(outermost scope.Mask, actions, other)
        | ValueNone, Called(slots, arguments, body) ->
            this.Decide(terms.Passing(scope, slots, arguments), actions, body)
        | ValueNone, Strict([ sure ], _, _) when sure.Type.IsAction && term.Type.IsDistribution ->
            this.Decide(scope, actions, sure)
        | ValueNone, Chosen(condition, yes, no) ->
            let test = terms.Numbers(scope, condition)
            this.Decide(terms.Narrowed(scope, test), actions, yes)
            this.Decide(terms.Narrowed(scope, code.Not test), actions, no)
        | ValueNone, Acting(name, parts) when parts |> List.forall (fun part -> isWhole part.Type) ->
            let number = actions |> List.findIndex (fun action -> action.Title.Text = name)

            let own =
                code.Constant(float number)
                :: [ for part in parts -> terms.Numbers(scope, part) ]

            for i, target in Array.indexed batch.Decision do
                code.Store(scope.Mask, defaultArg (List.tryItem i own) (code.Constant 0.0), target)
        | _ when term.Type.IsDistribution ->
            this.ByName(scope.Mask, draws.From(scope.Mask, Kind.Action, terms.Of(scope, term)))
        | _ -> this.ByName(scope.Mask, terms.Of(scope, term))

    /// An action is known by its name once some lane has offered it.
    member _.ByName(mask: Column, names: Operand) : unit =
        match names with
        | Fixed name ->
            let columns = Batch.Columns batch.Decision.Length
            let isKnown = ref false

            let learn () =
                let choice = find (LaneKernels.First mask.Data) (Value.text name)
                Array.iter2 (fun (column: float[]) number -> System.Array.Fill(column, number)) columns choice.Code
                isKnown.Value <- true

            code.When(
                mask,
                fun () ->
                    code.Emit(
                        0.0,
                        fun () ->
                            if not isKnown.Value then
                                learn ()
                    )

                    for column, target in Array.zip columns batch.Decision do
                        code.Store(
                            mask,
                            {
                                Data = column
                                Low = -infinity
                                High = infinity
                            },
                            target
                        )
            )
        | _ ->
            let read = reader names
            let recent = Dictionary<string, BatchChoice>()

            let choose (lane: int) =
                let name = Value.text (read lane)

                if not (recent.ContainsKey name) then
                    recent[name] <- find lane name

                batch.Choose(lane, recent[name])

            code.EachLane(mask, 200.0, choose)
