/// Explains names that are unknown, taken, or called in the wrong way.
module internal EcrmDsl.Language.Checking.Misnomers

open System
open EcrmDsl
open EcrmDsl.Diagnostics
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Syntax.Tree
open EcrmDsl.Language.Checking.Typed
open EcrmDsl.Language.Checking.Terms

/// What binds a name inside an action.
type Role =
    | Argument
    | Counter
    | Named
    | Drawn

/// Names that other languages have, with ours.
let private idioms: Map<string, string> =
    Map [
        "range", "write a range with both ends included: 0..n - 1, or 0..100 by 5"
        "arange", "write a grid with both ends included: 0..1 by 0.25"
        "linspace", "write a grid with both ends included: 0..1 by 0.25"
        "rest", "`rest` stands only as a whole probability, as in {up: 0.3, down: rest}"
        "pow", "write a ^ b"
        "ln", "write log(x)"
        "float", "an integer serves as a real as it is"
        "True", "write true"
        "False", "write false"
    ]

let unknownName (context: Context) (names: Names) (scope: Scope) (builtins: string seq) (name: Name) : Term =
    let nearest (others: string seq) =
        if context.IsSaturated then
            None
        else
            Faults.nearest name.Text (Seq.concat [ scope.Bound.Keys :> string seq; names.All; others ])

    match names.StrayLabels.TryGetValue name.Text with
    | true, first when first = name.At -> mistake context name.At (UndeclaredLabel(name.Text, nearest []))
    | true, _ when context.HasErrors -> unknown name.At
    | _ when idioms.ContainsKey name.Text && (nearest []).IsNone ->
        mistake context name.At (Foreign(name.Text, idioms[name.Text]))
    | _ -> mistake context name.At (UnknownName(name.Text, nearest (Seq.append builtins reservedWords)))

/// Before the items of a list or a distribution are checked: unknown names with only labels beside them are labels too.
let noteStrayLabels (names: Names) (scope: Scope) (items: Expression list) : unit =
    let bare = [
        for item in items do
            match item.Form with
            | Reference name when
                not (
                    scope.WantsAction
                    || scope.Bound.ContainsKey name
                    || (names.Declaration name).IsSome
                )
                ->
                name, item.Span
            | _ -> ()
    ]

    if bare.Length > 1 && bare.Length = items.Length then
        for name, place in bare do
            if (names.Label name).IsNone then
                names.StrayLabels.TryAdd(name, place) |> ignore

/// Reports the names in `{low, high}` that stand among labels but mean something else. True if there is one.
let reportLabelClashes (context: Context) (names: Names) (items: Expression list) (terms: Term list) : bool =
    let clashes = [
        if terms |> List.exists _.Type.IsLabel then
            for item, term in List.zip items terms do
                match item.Form with
                | Reference name when not (term.Type.IsLabel || term.Type.IsUnknown) ->
                    for place in Option.toList (names.Heading name) -> item.Span, LabelClash(name, place)
                | _ -> ()
    ]

    for place, fault in clashes do
        context.Report(place, fault)

    not clashes.IsEmpty

/// Inside an action a name has one meaning.
let reportIfTaken (context: Context) (names: Names) (scope: Scope) (role: Role) (name: Name) : unit =
    match scope.Bound.TryFind name.Text, names.Declaration name.Text, names.Label name.Text with
    | Some earlier, _, _ when role = Named -> context.Report(name.At, Rebound(name.Text, earlier.Where))
    | Some earlier, _, _ -> context.Report(name.At, Repeated($"the name `{name.Text}`", earlier.Where))
    | _, Some(State(variable, _, _, _)), _ ->
        let hint =
            match role with
            | Argument -> "give the argument another name; an action reads state variables without listing them"
            | Counter -> "give the loop's variable another name"
            | Named -> $"choose another name here; `next {name.Text} = ...` sets its next value"
            | Drawn -> $"choose another name here; `next {name.Text} ~ ...` draws its next value"

        context.Report(
            name.At,
            Misused($"`{name.Text}` is the state variable of {variable.At.LineFrom name.At.Source}", hint)
        )
    | _, Some(Param(hidden, _) | Let(hidden, _)), _ -> context.Report(name.At, Hides(name.Text, hidden.At))
    | _, _, Some(_, hidden) -> context.Report(name.At, Hides(name.Text, hidden))
    | _ -> ()

let wrongCount (context: Context) (name: Name) (needed: int) (given: int) : Term =
    mistake context name.At (WrongArgumentCount(name.Text, Numbers.Count(int64 needed, "argument"), given, []))

let wrongBuiltinCount (context: Context) (name: Name) (builtin: Builtins.Builtin) (given: Term list) : Term =
    let needed =
        if builtin.Most = builtin.Least then
            Numbers.Count(int64 builtin.Least, "argument")
        elif builtin.Most = Int32.MaxValue then
            "at least " + Numbers.Count(int64 builtin.Least, "argument")
        else
            $"""{string builtin.Least} or {Numbers.Count(int64 builtin.Most, "argument")}"""

    let hint =
        match name.Text, given with
        | "uniform", [ low; high ] when low.Type.IsInteger && high.Type.IsInteger ->
            $"for the integers from {low.Span.Text} to {high.Span.Text}, write uniform({low.Span.Text}..{high.Span.Text})"
        | ("uniform" | "lognormal" | "gamma" | "exponential" | "beta" | "weibull" | "triangular"), _ when
            builtin.Takes(given.Length + 1)
            ->
            $"""add how many values should stand for the law, as in {name.Text}({String.concat ", " [ for term in given -> term.Span.Text ]}, 20)"""
        | _ -> builtin.Help

    mistake context name.At (WrongArgumentCount(name.Text, needed, given.Length, [ hint ]))

let strayName (context: Context) (name: Name) : Term =
    mistake
        context
        name.At
        (Misused(
            "only a law takes its arguments by name",
            $"leave `{name.Text} =` out, as in f(3); to compare, write `==`"
        ))

/// `x.y` or `x is y`, outside a claim about `best`.
let onlyOfBest (context: Context) (expression: Expression) : Term =
    let cause, hint =
        match expression.Form with
        | Field _ ->
            "only a row of a table has parts, and in a property `best`",
            "as in `rows(\"parts.csv\")[0].price` and `best.amount falls with stock`"
        | _ -> "`is` tests the name of `best`, and only in a property", "to compare, write `==`"

    mistake context expression.Span (Misused(cause, hint))

/// `name = e`, where the name is no `var`.
let notAVar (context: Context) (names: Names) (scope: Scope) (name: Name) : unit =
    let hint =
        match scope.Bound.TryFind name.Text, names.Declaration name.Text with
        | None, Some(State _) -> $"write `next {name.Text} = ...` to set a state variable"
        | None, None when name.Text = "cost" || name.Text = "reward" ->
            $"write `{name.Text} e`, with no `=`; each such statement adds to the step's total"
        | None, None ->
            $"write `let {name.Text} = ...` to name a value, `var {name.Text} = ...` for one that changes, or `{name.Text} ~ ...` to draw it"
        | _ -> $"only a `var` changes its value: declare one in the action, as in `var {name.Text} = ...`"

    context.Report(name.At, Misused($"`{name.Text}` cannot be set like this", hint))
