/// Policies with parameters: their domains, and a rule with values for them.
module internal EcrmDsl.Language.Checking.Rules

open System
open System.Collections.Generic
open EcrmDsl
open EcrmDsl.Diagnostics
open EcrmDsl.Sources
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Values
open EcrmDsl.Language.Syntax.Tree
open EcrmDsl.Language.Checking.Typed
open EcrmDsl.Language.Checking.Terms

[<Literal>]
let private MostElements = 1000L

let private numberOf (kind: Kind) (value: Value) : float =
    if kind.IsReal then value.Real else float value.Bits

/// The type of a parameter's values, and those values. A range with a real end is an interval.
let domain
    (context: Context)
    (check: Expression -> Term)
    (name: Name)
    (written: Expression)
    : (Kind * RuleDomain) option =
    let refuse (cause: string) (hint: string) =
        context.Report(written.Span, BadDomain(cause, hint))
        None

    let isEmpty () =
        refuse $"`{name.Text}` has no possible value" "a list needs a value, and a range runs from low to high"

    let valueOf (term: Term) =
        evaluate context "a parameter's domain" term

    let ofList (list: Term) =
        let kind, list = expectList context list

        match valueOf list |> Option.map Value.items with
        | None -> None
        | Some items when items.Length = 0L -> isEmpty ()
        | Some _ when not (Types.isScalar kind) ->
            refuse
                $"`{name.Text}` cannot be {Types.describe kind}"
                "a domain is a range, a grid, a list of numbers, {labels}, bool, or an interval such as 0.0..1.0"
        | Some items when items.Length > int64 Int32.MaxValue ->
            refuse $"`{name.Text}` has more than {Numbers.Grouped(int64 Int32.MaxValue)} values" "give the range a step"
        | Some items when items.IsRange -> Some(kind, Among items)
        | Some items when kind.IsInteger || kind.IsReal ->
            Some(kind, Among(Items(items.ToArray() |> Array.distinct |> Array.sortBy (numberOf kind))))
        | Some items -> Some(kind, Among(Items(Array.distinct (items.ToArray()))))

    match written.Form with
    | Binary("..", low, high) ->
        match check low, check high with
        | low, high when low.Type.IsReal || high.Type.IsReal ->
            match valueOf (expect context Kind.Real low), valueOf (expect context Kind.Real high) with
            | Some low, Some high when low.Real > high.Real -> isEmpty ()
            | Some low, Some high when Double.IsFinite(high.Real - low.Real) ->
                Some(Kind.Real, Stretch(low.Real, high.Real))
            | Some _, Some _ -> refuse $"the interval of `{name.Text}` is too wide" "give it nearer ends"
            | _ -> None
        | low, high -> ofList (Operators.binary context written.Span ".." low high)
    | _ -> ofList (check written)

let length (context: Context) (size: Term) : int option =
    match evaluate context "an array's length" (expect context Kind.Integer size) with
    | Some count when count.Bits >= 1L && count.Bits <= MostElements -> Some(int count.Bits)
    | Some count ->
        let cause = $"this array would have {Numbers.Grouped count.Bits} elements"
        context.Report(size.Span, BadDomain(cause, $"a rule's array has from 1 to {Numbers.Grouped MostElements}"))
        None
    | None -> None

let private domainText (labels: IReadOnlyList<string>) (parameter: RuleParameter) : string =
    match parameter.Domain with
    | Stretch(low, high) -> $"{Numbers.Short low}..{Numbers.Short high}"
    | Among items -> Types.show labels 12 (Kind.List parameter.CellType) (Value(0L, items))

/// Why a value does not suit a parameter, if so.
let misfit (labels: IReadOnlyList<string>) (parameter: RuleParameter) (value: Value) : Fault option =
    let isInside (cell: Value) =
        match parameter.Domain with
        | Stretch(low, high) -> cell.Real >= low && cell.Real <= high
        | Among items -> items.Contains cell

    let cells =
        if parameter.Length.IsSome then
            (Value.items value).ToArray()
        else
            [| value |]

    let name = parameter.Title.Text

    match parameter.Length, Array.tryFind (isInside >> not) cells with
    | Some length, _ when length <> cells.Length ->
        Some(
            BadValues(
                $"""`{name}` has {Numbers.Count(int64 length, "element")}, but this list has {cells.Length}""",
                []
            )
        )
    | _, Some outside ->
        Some(
            BadValues(
                $"`{name}` cannot be {Types.show labels 1 parameter.CellType outside}",
                [
                    $"its domain is {domainText labels parameter}; widen that in the model to allow more"
                ]
            )
        )
    | _ -> None

/// A value as the language writes it, where a real keeps its point.
let private written (labels: IReadOnlyList<string>) (kind: Kind) (value: Value) : string =
    match kind with
    | Kind.Real when Double.IsInteger value.Real && abs value.Real < 1e15 -> Numbers.Exact value.Real + ".0"
    | Kind.Real -> Numbers.Exact value.Real
    | _ -> Types.show labels 1 kind value

let private domainOf (labels: IReadOnlyList<string>) (parameter: RuleParameter) : ParameterDomain =
    let kind = parameter.CellType

    match parameter.Domain with
    | Stretch(low, high) ->
        let steps = ParameterDomain.Between(low, high)
        steps.Writing(fun place -> written labels kind (Value.ofReal (unbox (steps.Value.Invoke place))))
    | Among items ->
        ParameterDomain(
            int items.Length,
            (fun place -> Types.plain labels kind items[int64 place]),
            (fun place -> written labels kind items[int64 place]),
            kind.IsInteger || kind.IsReal
        )

/// The rule as a declaration without parameters, with these texts in their places.
let private declaration (rule: TypedRule) (texts: IReadOnlyList<string>) : string =
    let body = rule.Written

    let replace (text: string) (place: Span, parameter: int) =
        let value =
            if texts[parameter].StartsWith '-' then
                $"({texts[parameter]})"
            else
                texts[parameter]

        text[.. place.Start - body.Start - 1] + value + text[place.End - body.Start ..]

    let whole = body.Source.Text[body.Start .. body.End - 1]

    let filled =
        rule.Uses
        |> List.sortByDescending (fun (place, _) -> place.Start)
        |> List.fold replace whole

    $"policy {rule.Title.Text}_tuned = {filled}"

let family (labels: IReadOnlyList<string>) (rule: TypedRule) : RuleFamily =
    RuleFamily(
        rule.Title.Text,
        [|
            for one in rule.Parameters ->
                Sources.RuleParameter(one.Title.Text, Option.toNullable one.Length, domainOf labels one)
        |],
        Declaration = Func<_, _>(declaration rule)
    )

/// The value of a plain number, bool, label or list of those.
let rec private literal (labels: IReadOnlyList<string>) (kind: Kind) (given: Expression) : Value =
    match kind, given.Form with
    | Kind.Integer, Integer value -> Value.ofInteger value
    | Kind.Integer, Unary("-", { Form = Integer value }) -> Value.ofInteger -value
    | Kind.Real, Integer value -> Value.ofReal (float value)
    | Kind.Real, Real value -> Value.ofReal value
    | Kind.Real, Unary("-", inner) -> Value.ofReal -(literal labels kind inner).Real
    | Kind.Bool, Boolean value -> Value.ofBool value
    | Kind.Label own, Reference name when own.Contains name -> Value.ofInteger (int64 (Seq.findIndex ((=) name) labels))
    | Kind.List element, ListOf items -> Value.ofItems (Array.map (literal labels element) (Array.ofList items))
    | _ ->
        Faults.fail
            given.Span
            (BadValues(
                $"this should be {Types.describe kind}, written out",
                [ "no value is worked out here, so write them as in `rule(25, 0.5, [1, 2])`" ]
            ))

/// The values in the order of the parameters. They may be named, as in `capped(level = 25, cap = 5)`.
let ordered (rule: TypedRule) (given: Expression list) : Result<Expression list, Fault> =
    let names = [ for parameter in rule.Parameters -> parameter.Title.Text ]

    let keyed =
        given
        |> List.mapi (fun i one ->
            match one.Form with
            | Named(name, value) -> name.Text, value
            | _ -> defaultArg (List.tryItem i names) "", one)

    if List.sort (List.map fst keyed) = List.sort names then
        Ok [ for name in names -> (Map keyed)[name] ]
    else
        let listed = names |> List.map (fun name -> $"`{name}`") |> String.concat ", "
        Error(BadValues($"the policy `{rule.Title.Text}` takes one value for each of {listed}", []))

/// The policy that a text names, as in `idle` or `capped(26, 5)`. The model declares that name.
let named (model: TypedModel) (text: string) : Term =
    let plain = model.Policies |> List.tryFind (fst >> (=) (UnicodeForms.Composed text))

    let call (rule: TypedRule) (span: Span) (given: Expression list) =
        let argument (parameter: RuleParameter) (value: Expression) =
            let found = literal model.Labels parameter.Type value
            misfit model.Labels parameter found |> Option.iter (Faults.fail value.Span)
            constant parameter.Type value.Span found

        match ordered rule given with
        | Ok values -> Calls.withConstants rule.Slots (List.map2 argument rule.Parameters values) rule.Body
        | Error fault -> Faults.fail span fault

    match plain with
    | Some(_, term) -> term
    | None ->
        match Parser.expression model.Limits (Source("--policy", text)) with
        | Ok {
                 Form = Call(name, given)
                 Span = span
             } ->
            Faults.reporting (fun () ->
                call (model.Rules |> List.find (fun rule -> rule.Title.Text = name.Text)) span given)
        | Ok other ->
            Faults.reporting (fun () ->
                Faults.fail other.Span (BadValues("this is more than a policy with its values", [])))
        | Error diagnostic -> raise (EcrmException [| diagnostic |])
