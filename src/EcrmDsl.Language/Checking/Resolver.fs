namespace EcrmDsl.Language.Checking

open System.Collections.Generic
open EcrmDsl
open EcrmDsl.Processes
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Values
open EcrmDsl.Language.Syntax.Tree
open EcrmDsl.Language.Checking.Typed
open EcrmDsl.Language.Checking.Terms

/// Checks expressions, and each definition when it is first needed, so that declarations may come in any order.
/// A function is checked once for each list of argument types.
[<Sealed>]
type internal Resolver(context: Context, names: Names, overrides: Map<string, Kind -> Expression option>) =
    let definitions = Dictionary<string, Term>()
    let variables = Dictionary<string, Variable option>()
    let functions = Dictionary<string, int[] * Term>()
    let rules = Dictionary<string, TypedRule option>()
    let signatures = Dictionary<string, (Local * Term) list * Scope>()

    let top = {
        Bound = Map.empty
        WantsAction = false
        Special = fun _ _ -> None
    }

    let meaning (what: string) (name: string) (term: Term) =
        lazy
            (match term.Known with
             | ValueSome value ->
                 $"{what} {name} = {Types.show context.Labels 12 term.Type value}: {Types.describe term.Type}"
             | ValueNone -> $"{what} {name}: {Types.describe term.Type}")
                .TrimStart()

    let unknownName (scope: Scope) (name: Name) =
        Misnomers.unknownName context names scope (Library.all |> Seq.map _.Name) name

    member _.Context: Context = context
    member _.Names: Names = names
    member _.Top: Scope = top

    member _.Bind(scope: Scope, name: Name, read: Term) : Scope =
        names.Use(name.At, name.At, meaning "" name.Text read)

        {
            scope with
                Bound = scope.Bound.Add(name.Text, { Where = name.At; Read = read })
        }

    /// Binds a name inside an action.
    member this.BindLocal(scope: Scope, role: Misnomers.Role, name: Name, local: Local) : Scope =
        Misnomers.reportIfTaken context names scope role name
        this.Bind(scope, name, readLocal local name.At)

    member this.Variable(name: string) : Variable option =
        match names.Declaration name with
        | Some(State(name, size, domain, _)) ->
            names.Resolve(
                variables,
                name.Text,
                name,
                None,
                fun () ->
                    Variables.declare
                        context
                        name
                        (size |> Option.map (fun size -> this.Check(top, size)))
                        (this.Check(top, domain))
            )
        | _ -> None

    /// For the whole expression of a `let` or of a draw.
    member this.Remembered(term: Term) : Term =
        Dependence.remembered context this.Variable term

    /// The variable that a name in the text stands for.
    member this.MentionVariable(name: Name) : Variable option =
        let variable = this.Variable name.Text

        for found in Option.toList variable do
            let length = found.Length |> Option.fold (fun _ length -> $"[{string length}]") ""

            let word =
                if context.Hidden.Contains name.Text then
                    "hidden state"
                else
                    "state"

            names.Use(name.At, found.Name.At, lazy $"{word} {name.Text}{length} in {domainText context.Labels found}")

        variable

    /// An action's arguments, and the scope in which they are bound.
    member this.Signature(action: ActionSyntax) : (Local * Term) list * Scope =
        let argument (scope: Scope) (slot: int, (name: Name, domain: Expression)) =
            let kind, domain = expectList context (this.Check(scope, domain))

            let local = {
                Label = name.Text
                Slot = slot
                Kind = kind
            }

            (local, domain), this.BindLocal(scope, Misnomers.Argument, name, local)

        names.Resolve(
            signatures,
            action.Name.Text,
            action.Name,
            ([], top),
            fun () -> List.mapFold argument top (List.indexed action.Arguments)
        )

    /// A parameter, a `let`, a fleet's unit or a policy.
    member this.Definition(content: Content) : Term =
        let settled (term: Term) =
            evaluate context "a parameter" term
            |> Option.fold (fun _ value -> constant term.Type term.Span value) (unknown term.Span)

        let resolve (name: Name) (work: unit -> Term) =
            names.Resolve(definitions, name.Text, name, unknown name.At, work)

        match content with
        | Param(name, body) ->
            resolve name (fun () ->
                let declared, uncertainty =
                    UncertainParameters.stated
                        context
                        (fun part -> this.Check(top, part))
                        (names.Declaration >> Option.isSome)
                        name.Text
                        body

                match overrides.TryFind name.Text |> Option.map (fun given -> given declared.Type) with
                | None -> settled declared
                | Some None -> unknown name.At
                | Some(Some replacement) ->
                    match this.Check(top, replacement) with
                    | given when Types.common declared.Type given.Type |> Option.isSome ->
                        settled (snd (unify context [ declared; given ])).[1]
                    | given -> wrongType context (Types.describe declared.Type) given
                |> UncertainParameters.settle context name.Text uncertainty)
        | Let(name, body) ->
            resolve name (fun () ->
                let term = this.Check(top, body)

                if term.Variables.IsEmpty then
                    settled term
                else
                    this.Remembered term)
        | Fleet fleet ->
            resolve fleet.Unit (fun () ->
                match context.Member with
                | Some unit -> constant unit.Kind fleet.Unit.At unit.Value
                | None ->
                    Rows.units context (this.Check(top, fleet.Among))
                    |> Option.fold
                        (fun _ (kind, items) -> constant kind fleet.Unit.At items[0L])
                        (unknown fleet.Unit.At))
        | Policy(name, body) -> resolve name (fun () -> this.Check({ top with WantsAction = true }, body))
        | _ -> invalidArg (nameof content) "Only parameters, lets and policies have a value."

    member this.Instance(name: Name, parameters: Name list, body: Expression, kinds: Kind list) : int[] * Term =
        let rec key (kind: Kind) =
            match kind with
            | Kind.List element -> "[" + key element
            | Kind.Distribution element -> "~" + key element
            | Kind.Lookup(keys, element) -> "[" + key keys + ":" + key element
            | _ -> Types.describe kind

        names.Resolve(
            functions,
            String.concat ";" (name.Text :: List.map key kinds),
            name,
            ([||], unknown name.At),
            fun () ->
                let slots = [| for _ in parameters -> context.NewTemporary() |]

                let bind (scope: Scope) (i: int, parameter: Name) =
                    for earlier in Option.toList (scope.Bound.TryFind parameter.Text) do
                        context.Report(parameter.At, Repeated($"the name `{parameter.Text}`", earlier.Where))

                    this.Bind(scope, parameter, Comprehensions.readTemporary kinds[i] parameter.At slots[i])

                slots, this.Check(List.fold bind top (List.indexed parameters), body)
        )

    member private this.Invoke
        (span: Span, name: Name, parameters: Name list, body: Expression, arguments: Term list)
        : Term =
        let outer = context.Calls
        context.Calls <- span :: outer
        let slots, body = this.Instance(name, parameters, body, List.map _.Type arguments)
        context.Calls <- outer
        Calls.call context span slots arguments body

    /// A policy with parameters; None after a mistake.
    member this.Rule(syntax: RuleSyntax) : TypedRule option =
        let check (scope: Scope) (expression: Expression) = this.Check(scope, expression)
        let bind (scope: Scope) (name: Name) (read: Term) = this.Bind(scope, name, read)
        let name = syntax.Heading
        names.Resolve(rules, name.Text, name, None, fun () -> Policies.rule context names (check, bind) top syntax)

    /// An action as a value is the name of its choice.
    member private this.Choice(span: Span, name: Name, action: ActionSyntax, arguments: Term list) : Term =
        let kinds = [| for local, _ in fst (this.Signature action) -> local.Kind |]
        names.Use(name.At, action.Name.At, lazy $"action {name.Text}")

        if action.Arguments.Length <> arguments.Length then
            Misnomers.wrongCount context name action.Arguments.Length arguments.Length
        elif kinds.Length <> arguments.Length then
            unknown span
        else
            let parts = List.map2 (expect context) (List.ofArray kinds) arguments

            compound context Kind.Action span parts (fun machine ->
                Value.ofText (
                    Types.choiceName context.Labels name.Text kinds [| for part in parts -> part.Run machine |]
                ))
            |> withForm (Acting(name.Text, parts))

    member private this.Reference(scope: Scope, name: Name) : Term =
        let mention (definition: Span) (what: string) (term: Term) =
            names.Use(name.At, definition, meaning what name.Text term)

            if term.Known.IsSome || what = "" then
                { term with Span = name.At }
            else
                deferred context term.Type name.At [ term ] (fun machine ->
                    machine.Spend(1L, name.At)
                    term.Run machine)
                |> withForm (Same term)

        match
            scope.Bound.TryFind name.Text, names.Declaration name.Text, names.Label name.Text, names.Action name.Text
        with
        | Some binding, _, _, _ -> mention binding.Where "" binding.Read
        | _, _, _, Some action when scope.WantsAction -> this.Choice(name.At, name, action, [])
        | _, Some(Param(declared, _) as content), _, _ -> mention declared.At "param" (this.Definition content)
        | _, Some(Let(declared, _) as content), _, _ -> mention declared.At "let" (this.Definition content)
        | _, Some(Fleet fleet as content), _, _ -> mention fleet.Unit.At "fleet" (this.Definition content)
        | _, Some(State _), _, _ ->
            this.MentionVariable name
            |> Option.fold (fun _ variable -> Variables.read variable name.At) (unknown name.At)
        | _, _, Some(number, declared), _ ->
            names.Use(name.At, declared, lazy $"label {name.Text}")
            constant (Kind.Label(Set.singleton name.Text)) name.At (Value.ofInteger (int64 number))
        | _, _, _, Some action -> this.Choice(name.At, name, action, [])
        | _, Some(Policy(declared, _) as content), _, _ -> mention declared.At "policy" (this.Definition content)
        | _, Some(Family rule), _, _ -> mistake context name.At (Policies.needsValues rule)
        | _, None, _, _ when name.Text = "bool" ->
            constant (Kind.List Kind.Bool) name.At (Value.ofItems [| Value.ofBool false; Value.ofBool true |])
        | _, None, _, _ when name.Text = Timeline.Variable -> Variables.readTime context name.At
        | _, declared, _, _ when declared.IsSome || (Library.find name.Text).IsSome ->
            mistake context name.At (Misused($"`{name.Text}` is a function, not a value", $"call it: {name.Text}(...)"))
        | _ -> unknownName scope name

    member private this.Call(scope: Scope, span: Span, name: Name, given: Expression list) : Term =
        let arguments () =
            given
            |> List.map (fun argument -> this.Check({ scope with WantsAction = false }, argument))

        match names.Declaration name.Text, Library.find name.Text, names.Action name.Text with
        | _, _, Some action when scope.WantsAction -> this.Choice(span, name, action, arguments ())
        | Some(Function(declared, parameters, body)), _, _ ->
            names.Use(name.At, declared.At, lazy $"let {declared.At.Through(body.Span).Text}")

            match arguments () with
            | terms when terms.Length = parameters.Length -> this.Invoke(span, declared, parameters, body, terms)
            | _ -> Misnomers.wrongCount context name parameters.Length given.Length
        | Some(Family syntax), None, _ ->
            names.Use(name.At, syntax.Heading.At, lazy $"policy {name.Text}")

            let check (value: Expression) =
                this.Check({ scope with WantsAction = false }, value)

            this.Rule syntax
            |> Option.fold (fun _ rule -> Policies.call context span check rule given) (unknown span)
        | _, Some builtin, action when action.IsNone || not (Library.yieldsToActions name.Text) ->
            context.Mentions.Add {
                Place = name.At
                Definition = name.At
                Meaning = lazy builtin.Help
            }

            match name.Text, given with
            | _ when LawArguments.hasNames given && not (Chance.formsOf name.Text).IsEmpty ->
                match LawArguments.matched context name (Chance.formsOf name.Text) false given with
                | Some(family, ordered) ->
                    (Chance.named family).Check context span [ for argument in ordered -> this.Check(scope, argument) ]
                | None -> unknown span
            | ("all" | "any"),
              [ {
                    Form = Comprehension(element, clauses)
                    Span = inner
                } ] ->
                builtin.Check context span [
                    this.Comprehension(scope, inner, Some(name.Text = "any"), element, clauses)
                ]
            | _ ->
                match given |> List.map (fun argument -> this.Check(scope, argument)) with
                | terms when builtin.Takes terms.Length -> builtin.Check context span terms
                | terms -> Misnomers.wrongBuiltinCount context name builtin terms
        | _, _, Some action -> this.Choice(span, name, action, arguments ())
        | None, _, _ when name.Text = "belief" && not (scope.Bound.ContainsKey name.Text) ->
            context.Mentions.Add {
                Place = name.At
                Definition = name.At
                Meaning = lazy Sight.BeliefHelp
            }

            match arguments () with
            | [ condition ] -> Sight.belief context span condition
            | _ -> Misnomers.wrongCount context name 1 given.Length
        | declared, _, _ ->
            arguments () |> ignore

            if declared.IsSome || scope.Bound.ContainsKey name.Text then
                mistake
                    context
                    name.At
                    (Misused($"`{name.Text}` is not a function", "index with [ ], or multiply with *"))
            else
                unknownName scope name

    member private this.Comprehension
        (scope: Scope, span: Span, decisive: bool option, element: Expression, clauses: Clause list)
        : Term =
        let clause (scope: Scope) (clause: Clause) =
            match clause with
            | Where condition -> Comprehensions.Only(expect context Kind.Bool (this.Check(scope, condition))), scope
            | Each(name, list) ->
                let kind, list = Ranges.looped context list (this.Check(scope, list))
                let slot = context.NewTemporary()

                Comprehensions.Through(slot, list),
                this.Bind(scope, name, Comprehensions.readTemporary kind name.At slot)

        let clauses, inner = List.mapFold clause { scope with WantsAction = false } clauses

        Comprehensions.build
            context
            span
            decisive
            clauses
            (this.Check(
                {
                    inner with
                        WantsAction = scope.WantsAction
                },
                element
            ))

    member private this.Index(scope: Scope, span: Span, list: Expression, index: Term) : Term =
        let array =
            match list.Form with
            | Reference name when not (scope.Bound.ContainsKey name) ->
                this.MentionVariable { Text = name; At = list.Span }
            | _ -> None

        match array with
        | _ when index.Type = Kind.List Kind.Integer -> Ranges.slice context (this.Check(scope, list)) index
        | Some variable when variable.Length.IsSome -> Variables.readElement context variable span index
        | _ ->
            match this.Check(scope, list) with
            | { Type = Kind.Lookup(key, value) } as lookup -> Lookups.index context span (key, value) lookup index
            | { Type = Kind.Distribution _ } when not list.Form.IsCall ->
                mistake
                    context
                    list.Span
                    (Misused(
                        "this is a distribution, which cannot be indexed",
                        "a lookup takes square brackets: [a: 1, b: 2][key]"
                    ))
            | other -> Operators.index context span other index

    member this.Check(scope: Scope, expression: Expression) : Term =
        let span = expression.Span
        let check (within: Scope) (inner: Expression) = this.Check(within, inner)
        let result = check scope

        let operand (inner: Expression) =
            this.Check({ scope with WantsAction = false }, inner)

        let plain () =
            match expression.Form with
            | Named(name, _) -> Misnomers.strayName context name
            | Field(whole, name) when
                whole.Form <> Reference "best"
                || (names.Declaration "best").IsSome
                || scope.Bound.ContainsKey "best"
                ->
                match operand whole with
                | { Type = Kind.Record table } as row -> Rows.field context span table row name
                | { Type = Kind.Unknown } -> unknown span
                | _ -> Misnomers.onlyOfBest context expression
            | Field _
            | Binary("is", _, _) -> Misnomers.onlyOfBest context expression
            | Integer value -> constant Kind.Integer span (Value.ofInteger value)
            | Real value -> constant Kind.Real span (Value.ofReal value)
            | Boolean value -> constant Kind.Bool span (Value.ofBool value)
            | Text value -> constant Kind.Text span (Value.ofText value)
            | Reference name -> this.Reference(scope, { Text = name; At = span })
            | Unary(operator, inner) -> Operators.unary context span operator (operand inner)
            | Binary("in" | "not in" as operator, item, whole) ->
                Lookups.membership context span (operator = "in") (operand item) (operand whole)
            | Binary(operator, left, right) -> Operators.binary context span operator (operand left) (operand right)
            | Conditional(condition, yes, no) ->
                Operators.conditional context span (operand condition) (result yes) (result no)
            | Call(name, arguments) -> this.Call(scope, span, name, arguments)
            | Index(list, index) -> this.Index(scope, span, list, operand index)
            | Comprehension(element, clauses) -> this.Comprehension(scope, span, None, element, clauses)
            | Stepped(low, high, step) -> Grids.stepped context span (operand low) (operand high) (operand step)
            | Weighted entries -> Literals.distribution context names check scope span entries
            | Keyed entries -> Literals.lookup context names check scope span entries
            | ListOf items
            | SetOf items -> Literals.list context names check scope expression items

        context.Deeper(span, fun () -> scope.Special scope expression |> Option.defaultWith plain)
