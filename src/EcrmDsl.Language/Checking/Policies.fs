/// Checks a policy that has parameters, and a call of it in another policy.
module internal EcrmDsl.Language.Checking.Policies

open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Values
open EcrmDsl.Language.Syntax.Tree
open EcrmDsl.Language.Checking.Typed
open EcrmDsl.Language.Checking.Terms

/// A policy's result, as a distribution of actions.
let result (context: Context) (body: Term) : Term =
    if body.Type.IsAction || body.Type = Kind.Distribution Kind.Action then
        expect context (Kind.Distribution Kind.Action) body
    else
        wrongType context "an action or a distribution of actions" body

/// None after a mistake. `bind` puts a name into a scope.
let rule
    (context: Context)
    (names: Names)
    (check: Scope -> Expression -> Term, bind: Scope -> Name -> Term -> Scope)
    (top: Scope)
    (syntax: RuleSyntax)
    : TypedRule option =
    let parameter (scope: Scope) (name: Name, size: Expression option, written: Expression) =
        let length = size |> Option.map (check top >> Rules.length context)

        let found =
            match Rules.domain context (check top) name written with
            | Some(kind, domain) when length <> Some None ->
                Some {
                    Title = name
                    CellType = kind
                    Length = Option.flatten length
                    Domain = domain
                    Temporary = context.NewTemporary()
                }
            | _ -> None

        let read =
            match found with
            | Some own -> Comprehensions.readTemporary own.Type name.At own.Temporary
            | None -> unknown name.At

        // A parameter may hide a constant, but not what the rule must read of the state.
        match scope.Bound.TryFind name.Text, names.Declaration name.Text with
        | Some earlier, _ -> context.Report(name.At, Repeated($"the name `{name.Text}`", earlier.Where))
        | _, Some(State(declared, _, _, _)) -> context.Report(name.At, Repeated($"the name `{name.Text}`", declared.At))
        | _ -> ()

        found, bind scope name read

    let parameters, scope = List.mapFold parameter top syntax.Varied
    let body = check { scope with WantsAction = true } syntax.Rule |> result context
    syntax.Varied |> List.iter (fun (name, _, _) -> names.WarnIfUnused name)

    let uses = [
        for i, (name, _, _) in List.indexed syntax.Varied do
            for mention in context.Mentions do
                if mention.Definition = name.At && mention.Place <> name.At then
                    mention.Place, i
    ]

    if List.forall Option.isSome parameters && not body.Type.IsUnknown then
        Some {
            Title = syntax.Heading
            Parameters = List.choose id parameters
            Body = body
            Written = syntax.Rule.Span
            Uses = List.distinct uses
        }
    else
        None

/// A value that is known must lie in its domain.
let call (context: Context) (span: Span) (check: Expression -> Term) (rule: TypedRule) (given: Expression list) : Term =
    let argument (parameter: RuleParameter) (value: Expression) =
        let term = expect context parameter.Type (check value)

        match
            term.Known
            |> ValueOption.toOption
            |> Option.bind (Rules.misfit context.Labels parameter)
        with
        | Some fault -> mistake context value.Span fault
        | None -> term

    match Rules.ordered rule given with
    | Ok values -> Calls.call context span rule.Slots (List.map2 argument rule.Parameters values) rule.Body
    | Error fault -> mistake context span fault

/// The fault of naming a rule where only a policy without parameters will do.
let needsValues (syntax: RuleSyntax) : Fault =
    let name = syntax.Heading.Text

    let parameters =
        syntax.Varied |> List.map (fun (own, _, _) -> own.Text) |> String.concat ", "

    BadValues(
        $"the policy `{name}` needs values for its parameters",
        [
            $"declare `policy chosen = {name}({parameters})` with numbers in their places, and name that; `tune` finds the best ones"
        ]
    )
