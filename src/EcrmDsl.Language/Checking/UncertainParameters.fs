/// What a parameter's declaration says beyond its value: a range or a law for how far it may be off, or the values that it may take.
module internal EcrmDsl.Language.Checking.UncertainParameters

open EcrmDsl
open EcrmDsl.Diagnostics
open EcrmDsl.Numerics
open EcrmDsl.Sources
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Syntax.Tree
open EcrmDsl.Language.Syntax.Faults
open EcrmDsl.Language.Values
open EcrmDsl.Language.Checking.Typed
open EcrmDsl.Language.Checking.Terms

[<NoEquality; NoComparison>]
type Uncertainty =
    | Plain
    | Between of Interval
    | Law of (float -> float)
    | Dirichlet of concentrations: float[]
    | OneOf of Term

let private refuse (context: Context) (span: Span) (message: string) (notes: string list) : Uncertainty =
    context.Report(span, Worded(Diagnostic.Error("E470", message, Array.ofList notes)))
    Plain

let private numberOf (kind: Kind) (value: Value) : float =
    if kind.IsReal then value.Real else float value.Bits

let private number (context: Context) (check: Expression -> Term) (written: Expression) : float option =
    expect context Kind.Real (check written)
    |> evaluate context "a parameter's range or law"
    |> Option.map _.Real

/// The numbers of a list, a lookup or a distribution, with their keys unless it is a list.
let private row (context: Context) (kind: Kind) (value: Value) : (float[] * string[]) option =
    let shown (key: Kind) =
        Array.map (Types.show context.Labels System.Int32.MaxValue key)

    match kind with
    | Kind.List(Kind.Real | Kind.Integer as element) ->
        Some((Value.items value).ToArray() |> Array.map (numberOf element), null)
    | Kind.Lookup(key, (Kind.Real | Kind.Integer as element)) ->
        Some((Value.lookup value).Values |> Array.map (numberOf element), shown key (Value.lookup value).Keys)
    | Kind.Distribution key ->
        Some((Value.distribution value).Probabilities, shown key (Value.distribution value).Values)
    | _ -> None

let private dirichlet (context: Context) (name: string) (stated: Term) (span: Span) (given: Term list) : Uncertainty =
    let rowOf (term: Term) =
        evaluate context "a parameter's law" term
        |> Option.bind (row context term.Type)
        |> Option.map fst

    let concentrations (own: float[]) =
        match given with
        | [ { Type = Kind.Real | Kind.Integer } as weight ] ->
            evaluate context "a parameter's law" weight
            |> Option.map (fun total -> Array.map ((*) (numberOf weight.Type total)) own)
        | [ counts ] -> rowOf counts
        | _ ->
            given
            |> List.map (fun term ->
                expect context Kind.Real term
                |> evaluate context "a parameter's law"
                |> Option.map _.Real)
            |> List.choose id
            |> Array.ofList
            |> Some

    match rowOf stated with
    | Some own when own.Length > 1 && Array.min own >= 0.0 && abs (Array.sum own - 1.0) <= 1e-9 ->
        match concentrations own with
        | Some all when
            all.Length = own.Length
            && all |> Array.forall (fun one -> one > 0.0 && one < infinity)
            ->
            Dirichlet all
        | _ ->
            refuse
                context
                span
                $"the law of `{name}` needs a positive number for each of its {own.Length} probabilities"
                [
                    "give the counts that were seen, as in dirichlet([70, 20, 10]), or how many the stated row is worth, as in dirichlet(100)"
                ]
    | _ ->
        refuse
            context
            stated.Span
            $"`{name}` has a Dirichlet law, so it must be a row of probabilities that add up to 1"
            [ "write a list, a lookup or a distribution, as in [0.7, 0.2, 0.1]" ]

let private ofFamily
    (context: Context)
    (check: Expression -> Term)
    (name: string)
    (law: Expression)
    (called: Name)
    (family: Families.Family)
    (given: Expression list)
    : Uncertainty =
    let needs = List.truncate (family.Parameters.Length - 1) family.Parameters
    let values = List.choose (number context check) given

    if given.Length <> needs.Length then
        let notes = [
            if given.Length > needs.Length then
                "a parameter's law needs no count of slices"
        ]

        context.Report(
            called.At,
            WrongArgumentCount(called.Text, Numbers.Count(int64 needs.Length, "argument"), given.Length, notes)
        )

        Plain
    elif values.Length < given.Length then
        Plain
    else
        let withCount = Array.ofList (values @ [ 1.0 ])

        match
            List.zip3 needs values given
            |> List.tryFind (fun ((_, _, _, fits), value, _) -> not (fits value)),
            family.Clash withCount
        with
        | Some((argument, _, need, _), value, written), _ ->
            refuse
                context
                written.Span
                $"in the law of `{name}`, {argument} is {Numbers.Short value}, but must be {need}"
                []
        | _, Some clash -> refuse context law.Span $"in the law of `{name}`, the arguments {clash}" []
        | _ -> Law(Laws.quantile called.Text (family.Usual withCount))

let private continuous (context: Context) (check: Expression -> Term) (name: string) (law: Expression) : Uncertainty =
    let families = Map [ for family in Laws.all -> family.Name, family ]

    match law.Form with
    | Call(called, given) when families.ContainsKey called.Text && LawArguments.hasNames given ->
        let forms = Chance.formsOf called.Text |> List.filter _.Gives.IsReal

        match LawArguments.matched context called forms true given with
        | Some(family, ordered) -> ofFamily context check name law called family ordered
        | None -> Plain
    | Call(called, given) when families.ContainsKey called.Text ->
        ofFamily context check name law called families[called.Text] given
    | _ ->
        context.Report(
            law.Span,
            WrongType(
                "a continuous law",
                Types.describe (check law).Type,
                [
                    $"""the laws are {String.concat ", " families.Keys}, and dirichlet for a row"""
                ]
            )
        )

        Plain

let private range
    (context: Context)
    (check: Expression -> Term)
    (name: string)
    (value: Expression)
    (low: Expression)
    (high: Expression)
    : Uncertainty =
    match List.choose (number context check) [ low; value; high ] with
    | [ least; own; most ] when least <= own && own <= most -> Between(Interval(least, most))
    | [ _; _; _ ] ->
        refuse
            context
            value.Span
            $"`{name}` is {value.Span.Text}, outside its range from {low.Span.Text} to {high.Span.Text}"
            [
                "the range says how far the stated value may be off, so it must hold that value"
            ]
    | _ -> Plain

/// Whether `v in ...` says something of v. It is a test wherever v names another parameter or a `let`.
let isBounded (isDeclared: string -> bool) (body: Expression) : bool =
    match body.Form with
    | Binary("in", value, _) ->
        within value
        |> List.forall (fun part ->
            match part.Form with
            | Reference name -> not (isDeclared name)
            | _ -> true)
    | _ -> false

/// The stated value of `v`, `v ~ law`, `v in low..high` or `v in [a, b]`, and what the rest says.
let stated
    (context: Context)
    (check: Expression -> Term)
    (isDeclared: string -> bool)
    (name: string)
    (body: Expression)
    : Term * Uncertainty =
    match body.Form with
    | Binary("~",
             value,
             {
                 Form = Call({ Text = "dirichlet" }, given)
                 Span = span
             }) ->
        let term = check value

        term,
        (if term.Type.IsUnknown then
             Plain
         else
             dirichlet context name term span (List.map check given))
    | Binary("~", value, law) -> expect context Kind.Real (check value), continuous context check name law
    | Binary("in", value, domain) when not context.ReadsTests && isBounded isDeclared body ->
        match domain.Form, check value with
        | Binary("..", low, high), term ->
            let areWhole = [ check low; term; check high ] |> List.forall _.Type.IsInteger
            (if areWhole then term else expect context Kind.Real term), range context check name value low high
        | _, term ->
            let choices = check domain
            let isWidened = term.Type.IsInteger && choices.Type = Kind.List Kind.Real
            (if isWidened then expect context Kind.Real term else term), OneOf choices
    | _ -> check body, Plain

/// The values as the parameter's type, if they all fit that.
let private valuesOf (term: Term) (choices: Term) : Value[] option =
    match choices.Type, choices.Known with
    | Kind.List kind, ValueSome all when (Types.common kind term.Type).IsSome ->
        let values = (Value.items all).ToArray()

        if kind.IsInteger && term.Type.IsReal then
            Some(values |> Array.map (fun whole -> Value.ofReal (float whole.Bits)))
        elif kind.IsReal && term.Type.IsInteger then
            None
        else
            Some values
    | _ -> None

let private checkChoice (context: Context) (name: string) (term: Term) (value: Value) (choices: Term) : unit =
    let kind, list = expectList context choices

    for all in evaluate context "a parameter's values" list |> Option.toList do
        let written (own: Kind) = Types.show context.Labels 12 own

        let given, allowed =
            written term.Type value, [ for one in (Value.items all).ToArray() -> written kind one ]

        if not (List.contains given allowed) then
            let near =
                Spelling.Nearest(given.ToUpperInvariant(), allowed |> List.map _.ToUpperInvariant())

            refuse context term.Span $"`{name}` cannot be {given}" [
                for one in
                    allowed
                    |> List.filter (fun one -> one.ToUpperInvariant() = near)
                    |> List.truncate 1 -> $"did you mean {one}?"
                yield $"""it can be {String.concat ", " (List.truncate 20 allowed)}"""
            ]
            |> ignore

/// Holds a parameter's final value against its declaration, and notes it if it is one that can be varied.
let settle (context: Context) (name: string) (uncertainty: Uncertainty) (term: Term) : Term =
    for value in ValueOption.toList term.Known do
        let scalar () = [| numberOf term.Type value |]

        context.Parameters.Add {
            Label = name
            Kind = term.Type
            Setting = value
            Latitude =
                match uncertainty with
                | Between ends -> Some(Latitude.Between(ends.Low, ends.High))
                | OneOf choices -> valuesOf term choices |> Option.map Latitude.OneOf
                | _ -> None
        }

        match uncertainty, row context term.Type value with
        | OneOf choices, _ -> checkChoice context name term value choices
        | Dirichlet all, Some(own, keys) when own.Length = all.Length ->
            context.Inputs.Add(
                UncertainInput(name, own, Concentrations = all, Keys = keys, IsDistribution = term.Type.IsDistribution)
            )
        | _ when not (term.Type.IsReal || term.Type.IsInteger) -> ()
        | Between ends, _ ->
            context.Inputs.Add(
                UncertainInput(name, scalar (), Range = System.Nullable ends, IsInteger = term.Type.IsInteger)
            )
        | Law quantile, _ -> context.Inputs.Add(UncertainInput(name, scalar (), Quantile = System.Func<_, _> quantile))
        | _ -> context.Inputs.Add(UncertainInput(name, scalar (), IsInteger = term.Type.IsInteger))

    term
