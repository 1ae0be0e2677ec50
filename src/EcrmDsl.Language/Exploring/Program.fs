namespace EcrmDsl.Language.Exploring

open System
open System.Collections.Concurrent
open System.Collections.Generic
open EcrmDsl
open EcrmDsl.Models
open EcrmDsl.Processes
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Values
open EcrmDsl.Language.Checking
open EcrmDsl.Language.Checking.Typed

/// An action with its slices compiled.
[<Sealed>]
type internal CompiledAction(layout: Layout, action: TypedAction) =
    let compiled (outer: Step list) (slice: TypedAction -> Step list) (withCost: bool) (withNext: bool) : ISlice =
        if layout.Model.HasRates then
            Competing(layout, action, outer, slice, withCost, withNext)
        else
            Marginal(layout, action, slice action, withCost, withNext, Set.empty)

    let joint = lazy (compiled action.Steps Slices.forJoint true true)

    let observed =
        lazy
            (action.Seen
             |> Option.map (fun seen ->
                 Marginal(layout, action, Slices.forObserved seen action, true, true, Set.singleton seen.Slot)
                 :> ISlice))

    let whole = lazy (OnePath.compile layout action.Steps)
    let names = ConcurrentDictionary<Items, Choice>()
    let mutable bare: Choice option = None
    let kinds = [| for local, _ in action.Arguments -> local.Kind |]

    member _.Typed: TypedAction = action
    member val Arguments: (Local * Term)[] = Array.ofList action.Arguments
    member val NextState: ISlice = compiled action.Steps Slices.forNextState false true

    member val Cost: ISlice = compiled action.Steps Slices.forCost true false

    member _.Joint: ISlice = joint.Value

    /// The joint slice with what is observed, if anything is.
    member _.Observed: ISlice option = observed.Value

    member _.Tracked(name: string) : ISlice =
        compiled (Slices.counting name action.Steps) (Slices.forTracked name) true false

    member _.Sample: Action<Machine> = whole.Value

    /// The one Choice for these arguments.
    member this.With(arguments: Value[]) : Choice =
        match bare with
        | Some choice -> choice
        | None ->
            let choice = this.Find arguments

            if arguments.Length = 0 then
                bare <- Some choice

            choice

    member private this.Find(arguments: Value[]) : Choice =
        match names.TryGetValue(Items arguments) with
        | true, choice -> choice
        | _ ->
            let own = Array.copy arguments

            names.GetOrAdd(
                Items own,
                Choice(this, own, Types.choiceName layout.Model.Labels action.Title.Text kinds own)
            )

/// An action with values for its arguments.
and [<Sealed>] internal Choice(action: CompiledAction, arguments: Value[], name: string) =
    member _.Action: CompiledAction = action
    member _.Arguments: Value[] = arguments
    member _.Name: string = name
    /// The number of its name in the model being built.
    member val Number: int = -1 with get, set

/// A checked model, ready to be asked about any state. It is safe for several threads, each with its own walker.
/// With a policy, a state offers only the choices that this one makes there.
[<Sealed>]
type internal Program(model: TypedModel, policy: Term option) =
    let byName = ConcurrentDictionary<string, Choice>()
    let layout = Layout model
    let actions = [| for action in model.Actions -> CompiledAction(layout, action) |]
    let terminal = Array.ofList model.Terminal
    let walkers = ConcurrentBag<Walker>()
    let mostChoices = model.Limits[Limit.Actions]

    let inState (machine: Machine) = $"in state {layout.Name machine.State}"

    let rec addChoices
        (machine: Machine)
        (action: CompiledAction)
        (values: Value[])
        (position: int)
        (into: List<Choice>)
        =
        if position = values.Length then
            match action.Typed.Guard with
            | Some guard when not (guard.Run machine).IsTrue -> ()
            | _ ->
                into.Add(action.With values)

                if int64 into.Count > mostChoices then
                    Faults.fail action.Typed.Title.At (Worded(model.Limits.Exceeded(Limit.Actions, "one state has")))
        else
            let local, domain = action.Arguments[position]
            let items = Value.items (domain.Run machine)
            let isScalar, first = Types.isScalar local.Kind, into.Count
            machine.Allot(items.Length, domain.Span)

            for i in 0L .. items.Length - 1L do
                values[position] <- items[i]
                machine.Path[local.Slot] <- OnePath.stored machine isScalar items[i]
                addChoices machine action values (position + 1) into

            if not items.IsRange && into.Count > first + 1 then
                let seen = HashSet<string>()

                for i in first .. into.Count - 1 do
                    if not (seen.Add into[i].Name) then
                        Faults.fail domain.Span (RepeatedChoice into[i].Name)

    /// The empty domain that leaves an action without any values for its arguments; None if some values get as far as its guard.
    let rec emptyDomain (machine: Machine) (action: CompiledAction) (position: int) : Span option =
        if position = action.Arguments.Length then
            None
        else
            let local, domain = action.Arguments[position]
            let items = Value.items (domain.Run machine)

            let below = [
                for i in 0L .. items.Length - 1L do
                    machine.Path[local.Slot] <- OnePath.stored machine (Types.isScalar local.Kind) items[i]
                    emptyDomain machine action (position + 1)
            ]

            match below with
            | [] -> Some domain.Span
            | first :: _ when List.forall Option.isSome below -> first
            | _ -> None

    /// Fails at what keeps the first action from a state that has no choices.
    let failAtDeadEnd (machine: Machine) : unit =
        machine.Refuel()
        let causes = [ for action in actions -> action.Typed, emptyDomain machine action 0 ]

        let place =
            match List.head causes with
            | _, Some domain -> domain
            | { Guard = Some guard }, None -> guard.Span
            | first, None -> first.Title.At

        let emptyDomains = [
            for action, cause in causes do
                for domain in Option.toList cause -> action.Title.Text, domain.Text
        ]

        Faults.fail place (DeadEnd(layout.Name machine.State, emptyDomains, emptyDomains.Length < causes.Length))

    let addAll (machine: Machine) (into: List<Choice>) =
        for action in actions do
            addChoices machine action (Array.zeroCreate action.Arguments.Length) 0 into

        if into.Count = 0 then
            failAtDeadEnd machine

    let admits (machine: Machine) (choice: Choice) =
        let fits (local: Local, domain: Term) (value: Value) =
            let isInside = (Value.items (domain.Run machine)).Contains value
            machine.Path[local.Slot] <- OnePath.stored machine (Types.isScalar local.Kind) value
            isInside

        Array.forall2 fits choice.Action.Arguments choice.Arguments
        && choice.Action.Typed.Guard
           |> Option.forall (fun guard -> (guard.Run machine).IsTrue)

    /// All choices are listed only for a name that is new, or that is not available.
    let picked (machine: Machine) (rule: Term) (name: string) : Choice =
        match byName.TryGetValue name with
        | true, choice when admits machine choice -> choice
        | _ ->
            let all = List<Choice>()
            addAll machine all
            let names = [| for choice in all -> choice.Name |]

            match StateNames.FindName(names, name) with
            | -1 ->
                raise (
                    EcrmException [|
                        rule.Span.Mark(StateNames.Unavailable(layout.Name machine.State, name, names))
                    |]
                )
            | place -> byName.GetOrAdd(name, all[place])

    new(model: TypedModel) = Program(model, None)

    /// A declared rule, or one in the caller's code, as a term for a distribution of actions.
    member _.Rule(rule: Policies.DeclaredRule) : Term =
        match rule.Code with
        | :? Sources.NamingRule as coded ->
            let answers = ConcurrentDictionary<string, Value>()

            let ask (machine: Machine) (_: string) =
                let action = coded.Act.Invoke([| layout.Seen machine.State |])[0]
                Value.ofDistribution (Distribution([| Value.ofText action |], [| 1.0 |]))

            Terms.leaf (Kind.Distribution Kind.Action) model.Actions.Head.Title.At (fun machine ->
                if answers.Count > 1_000_000 then
                    answers.Clear()

                answers.GetOrAdd(layout.Name machine.State, ask machine))
        | _ -> Rules.named model rule.Name

    member _.Model: TypedModel = model
    member _.Layout: Layout = layout
    member _.Actions: CompiledAction[] = actions

    /// For each action that has some.
    member _.ArgumentNames: IReadOnlyDictionary<string, string[]> =
        readOnlyDict [
            for action in model.Actions do
                if not action.Arguments.IsEmpty then
                    action.Title.Text, [| for local, _ in action.Arguments -> local.Label |]
        ]

    member _.WithWalker(cancellation: Threading.CancellationToken, job: Walker -> 'Result) : 'Result =
        let walker =
            match walkers.TryTake() with
            | true, idle -> idle
            | _ -> Walker layout

        walker.Machine.Cancellation <- cancellation
        let result = job walker
        walkers.Add walker
        result

    /// Evaluates in a state; a fault then names that state.
    member _.InState(machine: Machine, packed: int64[], job: unit -> 'Result) : 'Result =
        layout.Unpack(ReadOnlySpan packed, machine.State)
        machine.ForgetKept()
        machine.Refuel()

        try
            job ()
        with :? FaultException as error when error.Context.IsEmpty && not error.Fault.IsDeadEnd ->
            raise (FaultException(error.Fault, error.Span, [ inState machine ]))

    /// The choices of a state, which are none if it is terminal.
    member this.Choices(machine: Machine, packed: int64[]) : List<Choice> =
        this.InState(
            machine,
            packed,
            fun () ->
                let choices = List<Choice>()

                if
                    not (
                        layout.IsEnd(ReadOnlySpan packed)
                        || terminal |> Array.exists (fun condition -> (condition.Run machine).IsTrue)
                    )
                then
                    match policy with
                    | None -> addAll machine choices
                    | Some rule ->
                        for name in (Value.distribution (rule.Run machine)).Values do
                            choices.Add(picked machine rule (Value.text name))

                choices
        )

    /// What a state pays if it is terminal, or reached at the horizon.
    member this.Final(machine: Machine, packed: int64[]) : float = this.Sum(machine, packed, model.Finals)

    /// What it then adds to a tracked amount.
    member this.FinalTracked(machine: Machine, packed: int64[], name: string) : float =
        this.Sum(
            machine,
            packed,
            [
                for own, amount in model.FinalTracks do
                    if own = name then
                        1.0, amount
            ]
        )

    /// Whether it adds to any.
    member this.TracksFinally(machine: Machine, packed: int64[]) : bool =
        model.FinalTracks
        |> List.filter (fun (_, amount) -> this.Sum(machine, packed, [ 1.0, amount ]) <> 0.0)
        |> List.isEmpty
        |> not

    member private this.Sum(machine: Machine, packed: int64[], finals: (float * Term) list) : float =
        let add (total: float) (sign: float, amount: Term) =
            match total + sign * (amount.Run machine).Real with
            | sum when abs sum <= Mdp.LargestAllowedCost -> sum
            | _ -> Faults.fail amount.Span (Arithmetic("this final amount is beyond 1e100", []))

        if finals.IsEmpty || layout.IsEnd(ReadOnlySpan packed) then
            0.0
        else
            this.InState(machine, packed, fun () -> List.fold add 0.0 finals)

    /// An action's choices that pass its guard and domains in a state, even if that is terminal.
    member this.Admitted(machine: Machine, packed: int64[], action: CompiledAction) : List<Choice> =
        this.InState(
            machine,
            packed,
            fun () ->
                let choices = List<Choice>()
                addChoices machine action (Array.zeroCreate action.Arguments.Length) 0 choices
                choices
        )

    /// Puts the machine, whose state is already unpacked, at the top of a choice's body.
    member _.Begin(machine: Machine, packed: int64[], choice: Choice) : unit =
        machine.ForgetKept()
        machine.Refuel()
        Array.Clear(machine.Path, layout.Cost, layout.Width - layout.Cost)
        packed.CopyTo(machine.Path, layout.Next)
        layout.Tick(machine.Path, layout.Next)

        for slot in 0 .. choice.Arguments.Length - 1 do
            let value = choice.Arguments[slot]
            machine.Path[slot] <- OnePath.stored machine (isNull value.Ref) value

    /// The fault again, with the state, the action and these draws, latest first.
    member _.Explained(machine: Machine, choice: Choice, draws: string list, error: FaultException) : FaultException =
        let shown =
            (if draws.Length > 12 then [ "..." ] else [])
            @ List.rev (List.truncate 12 draws)

        let drawn =
            if shown.IsEmpty then
                ""
            else
                ", with " + String.concat ", " shown

        FaultException(error.Fault, error.Span, [ $"{inState machine}, action {choice.Name}{drawn}" ])

    /// Enumerates a slice of a choice in the machine's state. After a fault it runs again, to find draws that lead there.
    member this.Outcomes(walker: Walker, packed: int64[], choice: Choice, marginal: ISlice) : Outcomes =
        try
            this.Begin(walker.Machine, packed, choice)
            marginal.Run walker
        with :? FaultException as error ->
            walker.Witness <- []

            if not (Faults.isLimit error.Fault) then
                try
                    walker.IsTracing <- true
                    this.Begin(walker.Machine, packed, choice)
                    marginal.Run walker |> ignore
                with :? FaultException ->
                    walker.IsTracing <- false

            raise (this.Explained(walker.Machine, choice, walker.Witness, error))
