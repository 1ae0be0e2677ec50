/// Builds terms, working out at once those whose parts are all known.
module internal EcrmDsl.Language.Checking.Terms

open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Values
open EcrmDsl.Language.Checking.Typed

let leaf (kind: Kind) (span: Span) (run: Machine -> Value) : Term = {
    Type = kind
    Span = span
    Run = run
    Known = ValueNone
    Locals = Set.empty
    Variables = Set.empty
    Depth = 1
    Form = Opaque
}

let constant (kind: Kind) (span: Span) (value: Value) : Term = {
    leaf kind span (fun _ -> value) with
        Known = ValueSome value
}

/// Stands in for a mistake that is already reported.
let unknown (span: Span) : Term =
    leaf Kind.Unknown span (fun _ -> raise (AlreadyReported()))

let readLocal (local: Local) (span: Span) : Term =
    let slot = local.Slot

    let read =
        if local.Kind.IsUnknown then
            unknown span
        elif Types.isScalar local.Kind then
            {
                leaf local.Kind span (fun machine -> Value.ofInteger machine.Path[slot]) with
                    Form = Slot slot
            }
        else
            leaf local.Kind span (fun machine -> machine.Kept machine.Path[slot])

    {
        read with
            Locals = Set.singleton slot
    }

let mistake (context: Context) (span: Span) (fault: Fault) : Term =
    context.Report(span, fault)
    unknown span

/// A term made of others, which is not worked out yet.
let deferred (context: Context) (kind: Kind) (span: Span) (parts: Term list) (run: Machine -> Value) : Term =
    let depth =
        1 + List.fold (fun deepest (part: Term) -> max deepest part.Depth) 0 parts

    context.CheckDepth(int64 depth, span)

    {
        leaf kind span run with
            Locals = parts |> List.fold (fun read part -> Set.union read part.Locals) Set.empty
            Variables = parts |> List.fold (fun read part -> Set.union read part.Variables) Set.empty
            Depth = depth
    }

/// Works a term out if `inputs` are known. One that fails is left to fail when it runs, which it may never do.
let folded (context: Context) (inputs: Term list) (term: Term) : Term =
    if inputs |> List.forall _.Known.IsSome && term.Variables.IsEmpty then
        try
            constant term.Type term.Span (term.Run context.Machine)
        with
        | :? FaultException as error when not (Faults.isLimit error.Fault) -> term
        | :? AlreadyReported -> term
    else
        term

let compound (context: Context) (kind: Kind) (span: Span) (parts: Term list) (run: Machine -> Value) : Term =
    deferred context kind span parts run |> folded context parts

/// Says what a term that is not worked out yet does.
let withForm (form: Form) (term: Term) : Term =
    if term.Known.IsSome then
        term
    else
        { term with Form = form }

let strict (parts: Term list) (apply: Machine -> Value[] -> Value) : Term -> Term =
    withForm (Strict(parts, apply, None))

let map (context: Context) (kind: Kind) (span: Span) (part: Term) (change: Machine -> Value -> Value) : Term =
    let run = part.Run
    let change = OptimizedClosures.FSharpFunc<_, _, _>.Adapt change

    compound context kind span [ part ] (fun machine -> change.Invoke(machine, run machine))
    |> strict [ part ] (fun machine values -> change.Invoke(machine, values[0]))

/// Says which operation a term applies to numbers of its own type.
let applying (operation: Operation) (term: Term) : Term =
    match term.Form with
    | Strict(parts, apply, _) -> withForm (Strict(parts, apply, Some operation)) term
    | _ -> term

/// The value of a term that must not depend on the state, or None after reporting why it has none.
let evaluate (context: Context) (what: string) (term: Term) : Value option =
    if term.Variables.Contains BeliefName then
        context.Report(
            term.Span,
            Misused(
                $"{what} cannot read `belief(...)`",
                "a policy can; in the REPL, `:belief` gives it after a history"
            )
        )

        None
    elif not term.Variables.IsEmpty then
        context.Report(term.Span, NotConstant(what, term.Variables.MinimumElement))
        None
    elif not term.Locals.IsEmpty then
        None
    else
        try
            Some(term.Run context.Machine)
        with
        | :? FaultException as error when not (Faults.isLimit error.Fault) ->
            context.Report(error.Span, error.Fault)
            None
        | :? AlreadyReported -> None

/// How to turn a value of one type into one of a wider type; None where it stays as it is.
let rec private conversion (span: Span) (from: Kind) (wider: Kind) : (Machine -> Value -> Value) option =
    match from, wider with
    | Kind.Integer, Kind.Real -> Some(fun _ value -> Value.ofReal (float value.Bits))
    | Kind.Action, Kind.Distribution _ ->
        Some(fun _ value -> Value.ofDistribution (Distribution([| value |], [| 1.0 |])))
    | Kind.List element, Kind.List widerElement ->
        conversion span element widerElement
        |> Option.map (fun convert machine value ->
            machine.Allot((Value.items value).Length, span)
            (Value.items value).ToArray() |> Array.map (convert machine) |> Value.ofItems)
    | Kind.Lookup(_, element), Kind.Lookup(_, widerElement) ->
        conversion span element widerElement
        |> Option.map (fun convert machine value ->
            let narrow = Value.lookup value
            machine.Spend(narrow.Values.LongLength, span)
            Value.ofLookup (Lookup(narrow.Keys, Array.map (convert machine) narrow.Values)))
    | Kind.Distribution element, Kind.Distribution widerElement ->
        conversion span element widerElement
        |> Option.map (fun convert machine value ->
            let narrow = Value.distribution value
            machine.Spend(int64 narrow.Values.Length, span)
            Value.ofDistribution (Distribution(Array.map (convert machine) narrow.Values, narrow.Probabilities)))
    | _ -> None

let private widen (context: Context) (wider: Kind) (term: Term) : Term =
    match conversion term.Span term.Type wider with
    | Some convert when wider.IsReal -> map context wider term.Span term convert |> applying Operation.Widen
    | Some convert -> map context wider term.Span term convert
    | None -> { term with Type = wider }

let wrongType (context: Context) (needed: string) (term: Term) : Term =
    let needsNumber = needed = "a number" || needed = "an integer"

    let hints =
        match term.Type with
        | Kind.Distribution _ when not (needed.Contains "distribution") -> [
            "draw from it first: `x ~ ...`, or `next x ~ ...`"
          ]
        | Kind.Distribution _ when context.Swapped.Contains term.Span -> [ Faults.valueComesFirst ]
        | Kind.Label labels when needsNumber -> [
            "labels have no order and no number; only == and != compare them"
            if labels.Count > 1 then
                $"look its number up, as in `[{labels.MinimumElement}: 1, ...][{term.Span.Text}]`, or use a range of integers as the domain"
          ]
        | Kind.Distribution Kind.Text when context.ForeignNames.Count > 0 -> [
            $"a table's names are labels only if the model has them all, and it has no `{context.ForeignNames[0]}`"
          ]
        | Kind.Label _ when needed = "a string" -> [ "a label is no string: write both sides without quotes" ]
        | Kind.Text when needed.StartsWith "one of" || needed.StartsWith "the label" -> [
            "a label is written without quotes"
          ]
        | Kind.List Kind.Bool when needed = "a list of numbers" -> [
            "to count the true ones, write sum(int(condition) for i in range)"
          ]
        | Kind.Bool when needsNumber -> [ $"write int({term.Span.Text}), which is 1 or 0" ]
        | Kind.Integer when needed = "a bool" -> [ $"compare it, as in {term.Span.Text} > 0" ]
        | _ -> []

    if term.Type.IsUnknown then
        term
    else
        mistake context term.Span (WrongType(needed, Types.describe term.Type, hints))

/// Whether some value is of both types; labels of two enumerations may have none in common.
let rec overlap (a: Kind) (b: Kind) : bool =
    match a, b with
    | Kind.Label these, Kind.Label those -> these |> Set.exists those.Contains
    | Kind.List these, Kind.List those
    | Kind.Distribution these, Kind.Distribution those -> overlap these those
    | _ -> true

/// The term as the needed type, which an integer reaches by becoming a real.
let expect (context: Context) (needed: Kind) (term: Term) : Term =
    match Types.common needed term.Type with
    | Some Kind.Real when needed.IsInteger -> mistake context term.Span (RealForInteger(term.Span.Text, []))
    | Some both when overlap needed term.Type && (conversion term.Span needed both).IsNone ->
        if term.Type.IsUnknown then
            term
        else
            widen context both term
    | _ ->
        let real = Some(Kind.List Kind.Real) = Types.common needed term.Type

        if real || Some(Kind.Distribution Kind.Real) = Types.common needed term.Type then
            let hint =
                if context.Swapped.Contains term.Span then
                    Faults.valueComesFirst
                else
                    "make each value an integer with floor(...) or round(...)"

            mistake context term.Span (WrongType(Types.describe needed, Types.describe term.Type, [ hint ]))
        else
            wrongType context (Types.describe needed) term

/// Brings terms to one type.
let unify (context: Context) (terms: Term list) : Kind * Term list =
    let kind =
        terms
        |> List.fold (fun kind term -> defaultArg (Types.common kind term.Type) kind) Kind.Unknown

    let fit (term: Term) =
        if term.Type.IsUnknown then
            term
        elif (Types.common kind term.Type).IsSome then
            widen context kind term
        else
            wrongType context (Types.describe kind) term

    kind, List.map fit terms

let expectNumber (context: Context) (term: Term) : Term =
    if term.Type.IsInteger || term.Type.IsReal then
        term
    else
        wrongType context "a number" term

/// A list with the type of its elements.
let expectList (context: Context) (term: Term) : Kind * Term =
    match term.Type with
    | Kind.List element -> element, term
    | _ -> Kind.Unknown, wrongType context "a range or a list" term

/// `oneByOne` shows how to draw several values in this place.
let expectDistribution (context: Context) (oneByOne: string) (term: Term) : Kind * Term =
    match term.Type with
    | Kind.Distribution element -> element, term
    | Kind.List element ->
        let equally = $"for equal chances, write uniform({term.Span.Text})"

        let hints =
            match element with
            | Kind.Distribution _ -> [ $"draw one value at a time, as in `{oneByOne}`" ]
            | Kind.Real -> [ $"if these are probabilities, write categorical({term.Span.Text})"; equally ]
            | _ -> [ equally ]

        Kind.Unknown, mistake context term.Span (WrongType("a distribution", Types.describe term.Type, hints))
    | _ -> Kind.Unknown, wrongType context "a distribution" term
