/// Checks an action's guard and body.
module internal EcrmDsl.Language.Checking.Actions

open System.Collections.Generic
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Values
open EcrmDsl.Language.Syntax.Tree
open EcrmDsl.Language.Checking.Typed
open EcrmDsl.Language.Checking.Terms

/// The variable that `next` or `start` names, with the index of the element if it names one.
let target (resolver: Resolver) (scope: Scope) (assignment: Assignment) : (Variable * Term option) option =
    let context, name = resolver.Context, assignment.Target

    let element =
        assignment.Element
        |> Option.map (fun index -> expect context Kind.Integer (resolver.Check(scope, index)))

    let isState (name: string) =
        resolver.Names.Declaration name |> Option.exists _.IsState

    match resolver.MentionVariable name with
    | Some variable when element.IsSome && variable.Length.IsNone ->
        context.Report(name.At, Misused($"`{name.Text}` is not an array", "drop the index"))
        None
    | Some variable -> Some(variable, element)
    | None ->
        if name.Text = "time" && (resolver.Names.Declaration name.Text).IsNone then
            context.Report(name.At, Misused("`time` cannot be set", "it starts at 0, and each decision adds 1"))
        elif not (isState name.Text) then
            context.Report(
                name.At,
                NotAStateVariable(name.Text, Faults.nearest name.Text (Seq.filter isState resolver.Names.All))
            )

        None

/// The steps of a `next`.
let private next
    (resolver: Resolver)
    (newLocal: string -> Kind -> Local)
    (scope: Scope)
    (assignment: Assignment)
    : Step list =
    let context = resolver.Context
    let value = resolver.Check(scope, assignment.Value)

    match target resolver scope assignment with
    | None -> []
    | Some(variable, element) ->
        let needed = if element.IsSome then variable.CellType else variable.Type

        let sets (value: Term) =
            Sets {
                Variable = variable
                Element = element
                Value = value
                Target = assignment.Target.At
                IsDrawn = assignment.IsDrawn
            }

        let oneByOne = $"for i in range {{ next {variable.Name.Text}[i] ~ ... }}"

        // The steps that draw a value of some type, and the term that then reads it.
        let drawn (kind: Kind) (distribution: Term) =
            let local = newLocal $"next {assignment.Target.Text}" kind

            [
                Draws(
                    local,
                    expect context (Kind.Distribution kind) (snd (expectDistribution context oneByOne distribution))
                    |> resolver.Remembered
                )
            ],
            readLocal local value.Span

        let splits = variable.TakesReals && not needed.IsList
        let kind = if splits then Kind.Real else needed

        match (if assignment.IsDrawn then drawn kind value else [], value) with
        | first, number when splits ->
            let second, point = drawn needed (Grids.split context variable number)
            first @ second @ [ sets point ]
        | _, real when real.Type.IsReal && needed.IsInteger ->
            let grid =
                $"or let `{variable.Name.Text}` take reals, on a grid: `state {variable.Name.Text} in {domainText context.Labels variable} by 1`"

            [
                sets (
                    mistake
                        context
                        real.Span
                        (RealForInteger(
                            real.Span.Text,
                            [
                                if variable.Domain.IsRange then
                                    grid
                            ]
                        ))
                )
            ]
        | first, list when variable.CellType.IsReal ->
            let snap = Grids.snapped variable

            first
            @ [
                sets (map context needed list.Span (expect context needed list) (fun _ items -> snap items))
            ]
        | first, other -> first @ [ sets (expect context needed other) ]

/// A term that fails where a condition does not hold. It then shows the names in it that vary.
let private assertion (resolver: Resolver) (scope: Scope) (written: Expression) : Term =
    let context, span = resolver.Context, written.Span
    let condition = expect context Kind.Bool (resolver.Check(scope, written))

    let varying = [
        for part in within written |> List.sortBy _.Span.Start |> List.distinctBy _.Span.Text do
            match part.Form with
            | Reference name when scope.Bound.ContainsKey name && scope.Bound[name].Read.Known.IsNone ->
                name, scope.Bound[name].Read
            | _ -> ()
    ]

    let isReached = ref false

    let judged (values: unit -> string list) (holds: Value) =
        isReached.Value <- true

        if holds.IsTrue then
            holds
        else
            Faults.fail span (AssertionFails(span.Text, values ()))

    let shown (machine: Machine) () = [
        for name, read in varying -> $"`{name}` is {Types.show context.Labels 8 read.Type (read.Run machine)}"
    ]

    let tested =
        compound context Kind.Bool span [ condition ] (fun machine -> judged (shown machine) (condition.Run machine))
        |> strict [ condition ] (fun _ values -> judged (fun () -> []) values[0])

    // A constant that holds is not run again, and one that fails was only tried.
    isReached.Value <- tested.Known.IsSome
    context.Assertions.Add((span.Original, isReached))
    tested

/// Checks the statements of one action, and gives its locals the slots after the arguments. `widened` holds the type of each
/// `var` that is given wider values than its first.
[<Sealed>]
type private Body(resolver: Resolver, action: ActionSyntax, arguments: Local list, widened: Dictionary<Span, Kind>) =
    /// The steps that are being run, innermost first.
    let mutable running: string list = []
    let context = resolver.Context
    let locals, events = ResizeArray arguments, ResizeArray<TypedAction>()

    /// Within `at rate`, the first slot of its own.
    let mutable event: int option = None
    let declared = ResizeArray(List.map fst action.Arguments)
    let vars = Dictionary<Span, Local>()

    let newLocal (label: string) (kind: Kind) =
        locals.Add {
            Label = label
            Slot = locals.Count
            Kind = kind
        }

        locals[locals.Count - 1]

    /// Without hidden states all is seen anyway.
    let seen =
        if
            not context.Hidden.IsEmpty
            && resolver.Names.Reached action.Body |> List.exists _.IsObserve
        then
            Some(newLocal "" Kind.Integer)
        else
            None

    let requireEvent (place: Span) (what: string) =
        if context.HasRates && event.IsNone then
            context.Report(
                place,
                Misused($"in a model with rates, {what} belongs to an event", "move it into a block `at rate ... { }`")
            )

    let assign (scope: Scope) (name: Name) (value: Term) =
        match scope.Bound.TryFind name.Text |> Option.map _.Where with
        | Some declared when vars.ContainsKey declared ->
            let local = vars[declared]

            if event |> Option.exists (fun first -> local.Slot < first) then
                context.Report(
                    name.At,
                    Misused(
                        $"an event cannot change `{name.Text}`, which is declared outside it",
                        "give the event a `var` of its own"
                    )
                )

            context.Mentions.Add {
                Place = name.At
                Definition = declared
                Meaning = lazy $"var {name.Text}: {Types.describe local.Kind}"
            }

            match Types.common (widened.GetValueOrDefault(declared, local.Kind)) value.Type with
            | Some wider when wider <> local.Kind ->
                widened[declared] <- wider
                []
            | _ -> [
                Assigns(local, snd (unify context [ readLocal local name.At; value ]) |> List.last)
              ]
        | _ ->
            Misnomers.notAVar context resolver.Names scope name
            []

    // The branches of a choice of amounts are statements, so that one which is never paid can be told apart.
    let rec pays (scope: Scope) (sign: float) (amount: Expression) =
        match amount.Form with
        | Conditional(condition, yes, no) ->
            context.Deeper(
                amount.Span,
                fun () -> [
                    Branches(
                        expect context Kind.Bool (resolver.Check(scope, condition)),
                        pays scope sign yes,
                        pays scope sign no
                    )
                ]
            )
        | _ -> [ Pays(sign, expect context Kind.Real (resolver.Check(scope, amount))) ]

    let rec block (scope: Scope) (statements: Statement list) : Step list =
        context.Deeper(action.Name.At, fun () -> statements |> List.mapFold statement scope |> fst |> List.concat)

    and statement (scope: Scope) (statement: Statement) : Step list * Scope =
        let term (expression: Expression) = resolver.Check(scope, expression)

        let bind (role: Misnomers.Role) (name: Name) (kind: Kind) =
            let local = newLocal name.Text kind
            local, resolver.BindLocal(scope, role, name, local)

        match statement with
        | Bind(name, expression) ->
            let value = term expression
            let local, inner = bind Misnomers.Named name value.Type
            declared.Add name
            [ Binds(local, value) ], inner
        | Draw(name, expression) ->
            requireEvent name.At "a draw"
            let oneByOne = $"for i in range {{ {name.Text} ~ ...; cost {name.Text} }}"
            let kind, distribution = expectDistribution context oneByOne (term expression)
            let local, inner = bind Misnomers.Drawn name kind
            declared.Add name
            [ Draws(local, resolver.Remembered distribution) ], inner
        | Vary(name, expression) ->
            let value = term expression

            let local, inner =
                bind Misnomers.Named name (widened.GetValueOrDefault(name.At, value.Type))

            vars[name.At] <- local
            declared.Add name

            [
                Binds(local, snd (unify context [ readLocal local name.At; value ]) |> List.last)
            ],
            inner
        | Assign(name, expression) -> assign scope name (term expression), scope
        | Track(name, amount) ->
            context.Tracked.TryAdd(name.Text, name.At) |> ignore

            context.Mentions.Add {
                Place = name.At
                Definition = name.At
                Meaning = lazy $"track {name.Text}: counted beside the result"
            }

            [ Tracks(name.Text, expect context Kind.Real (term amount)) ], scope
        | Assert condition ->
            // A name that nothing needs is still worked out on every path.
            match assertion resolver scope condition with
            | holding when holding.Known.IsSome -> [], scope
            | tested -> [ Binds(newLocal "" Kind.Bool, tested) ], scope
        | Do(call, name, given) -> run call name (List.map term given), scope
        | Cost amount -> pays scope 1.0 amount, scope
        | Reward amount -> pays scope -1.0 amount, scope
        | Stop ->
            requireEvent action.Name.At "`stop`"
            [ Stops ], scope
        | Observe expression ->
            let value = term expression

            [
                for local in Option.toList seen ->
                    Assigns(local, Sight.observing context (readLocal local expression.Span) value)
            ],
            scope
        | Next assignment ->
            requireEvent assignment.Target.At "`next`"
            next resolver newLocal scope assignment, scope
        | Event(place, _, _) when event.IsSome ->
            context.Report(
                place,
                Misused(
                    "an event cannot stand within another",
                    "put it beside the other; a draw picks among an event's outcomes"
                )
            )

            [], scope
        | Event(place, expression, body) ->
            context.Mentions.Add {
                Place = place
                Definition = place
                Meaning =
                    lazy "at rate r: an event that happens r times in a unit of time on average, and ends the action"
            }

            let rate = expect context Kind.Real (term expression)
            let before = [ for local in locals -> local, rate ]
            event <- Some locals.Count
            let steps = block scope body
            event <- None

            events.Add {
                Title = action.Name
                Arguments = before
                Guard = None
                Steps = steps
                Slots = locals.Count
                Events = []
                Seen = None
            }

            [ Occurs(events.Count - 1, rate) ], scope
        | If(condition, yes, no) ->
            [
                Branches(expect context Kind.Bool (term condition), block scope yes, block scope no)
            ],
            scope
        | For(name, expression, body) ->
            let kind, list = Ranges.looped context expression (term expression)
            let local, inner = bind Misnomers.Counter name kind
            [ Loops(local, newLocal "" list.Type, list, block inner body) ], scope

    /// A step stands in the place of its call, so it costs nothing when it runs. It sees its arguments, and no name of its caller.
    and run (call: Span) (name: Name) (given: Term list) : Step list =
        let pass (scope: Scope) (parameter: Name, argument: Term) =
            declared.Add parameter

            if argument.Known.IsSome || argument.Form.IsSlot || argument.Form.IsWhole then
                Misnomers.reportIfTaken context resolver.Names scope Misnomers.Argument parameter
                [], resolver.Bind(scope, parameter, argument)
            else
                let local = newLocal parameter.Text argument.Type
                [ Binds(local, argument) ], resolver.BindLocal(scope, Misnomers.Argument, parameter, local)

        match Steps.called resolver running call name given.Length with
        | None -> []
        | Some step ->
            let passing, inner = List.mapFold pass resolver.Top (List.zip step.Parameters given)
            running <- name.Text :: running
            let body = block inner step.Statements
            running <- running.Tail
            List.concat passing @ body

    member _.Slots: int = locals.Count

    member _.Events: TypedAction list = List.ofSeq events

    member _.Seen: Local option = seen

    member _.Check(scope: Scope) : Step list =
        let steps = block scope action.Body
        Seq.iter resolver.Names.WarnIfUnused declared

        [
            for local in Option.toList seen -> Binds(local, constant Kind.Integer action.Name.At (Value.ofInteger 0L))
            yield! steps
        ]

let private checkOnce (resolver: Resolver) (action: ActionSyntax) (widened: Dictionary<Span, Kind>) : TypedAction =
    let arguments, scope = resolver.Signature action
    let body = Body(resolver, action, List.map fst arguments, widened)

    let guard =
        action.Guard
        |> Option.map (fun guard -> expect resolver.Context Kind.Bool (resolver.Check(scope, guard)))

    let steps = body.Check scope

    {
        Title = action.Name
        Arguments = arguments
        Guard = guard
        Steps = steps
        Slots = body.Slots
        Events = body.Events
        Seen = body.Seen
    }

/// A step that nothing runs is checked for no types at all, as a function is.
let checkIdleStep (resolver: Resolver) (step: StepSyntax) : unit =
    let context = resolver.Context
    let hasRates = context.HasRates

    let bind (scope: Scope) (parameter: Name) =
        resolver.Bind(scope, parameter, unknown parameter.At)

    let standIn = {
        Name = step.Title
        Arguments = []
        Guard = None
        Body = step.Statements
    }

    context.HasRates <- false

    context.Aside(fun () ->
        Body(resolver, standIn, [], Dictionary()).Check(List.fold bind resolver.Top step.Parameters))
    |> ignore

    context.HasRates <- hasRates

[<Literal>]
let private MostWidenings = 50

/// A `var` has one type, the widest of its values, so an action that widens one is checked again. `whole` is its text.
let check (resolver: Resolver) (whole: Span) (action: ActionSyntax) : TypedAction =
    let widened = Dictionary<Span, Kind>()

    let body = {
        whole with
            Start = (List.last (action.Name.At :: [ for _, domain in action.Arguments -> domain.Span ])).End
    }

    let rec attempt (tries: int) =
        let before = Dictionary widened
        let typed = checkOnce resolver action widened

        match
            widened
            |> Seq.tryFind (fun pair -> before.GetValueOrDefault(pair.Key, Kind.Unknown) <> pair.Value)
        with
        | Some _ when tries < MostWidenings ->
            resolver.Context.Retract body
            attempt (tries + 1)
        | Some growing ->
            resolver.Context.Report(
                growing.Key,
                Misused("this `var` has no one type", "give it values of the same shape each time")
            )

            typed
        | None -> typed

    attempt 0
