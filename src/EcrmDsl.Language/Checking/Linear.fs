/// Turns an expression into a constant plus multiples of quantities, or into a ratio of two such sums.
module internal EcrmDsl.Language.Checking.Linear

open System
open System.Collections.Generic
open EcrmDsl.Diagnostics
open EcrmDsl.Processes
open EcrmDsl.Queries
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Values
open EcrmDsl.Language.Syntax.Tree
open EcrmDsl.Language.Checking.Typed

type Sum = EcrmDsl.Queries.Terms

/// What the terms of a requirement can name in one model.
[<NoEquality; NoComparison>]
type Vocabulary = {
    Resolver: Resolver
    Tracked: string list
    /// Further names that would be tracked if they were named.
    Untracked: string list
    /// How to get another tracked amount.
    Advice: string
    /// Checks a condition on the state.
    Condition: Expression -> Term
    /// The conditions met so far, by their text.
    Conditions: Dictionary<string, Term>
}

/// The words that have a meaning only in a requirement, with their help.
let words: (string * string) list = [
    "total", "total: in a requirement, the expected total of the model's own cost or reward"
    "steps", "steps: in a requirement, the expected number of decisions"
    "chance", "chance(condition): in a requirement, the probability that the condition ever holds; or chance(total > x)"
]

let private refuse (known: Vocabulary) (span: Span) (cause: string) (hints: string list) : 'Result option =
    known.Resolver.Context.Report(span, NotRequirable(cause, hints))
    None

let private mention (known: Vocabulary) (place: Span) (meaning: string) : unit =
    known.Resolver.Context.Mentions.Add {
        Place = place
        Definition = place
        Meaning = lazy meaning
    }

let private explain (known: Vocabulary) (place: Span) (word: string) : unit =
    mention known place (snd (List.find (fst >> (=) word) words))

let private isDeclared (known: Vocabulary) (name: string) : bool =
    known.Resolver.Names.Declaration name
    |> Option.exists (fun content -> not (content.IsPolicy || content.IsFamily))

/// A tracked name comes first, then the model's other names, and only then `total` and `steps`.
let private named (known: Vocabulary) (name: string) : Quantity option =
    match name with
    | _ when List.contains name known.Tracked -> Some(Quantity.Tracked name)
    | _ when isDeclared known name -> None
    | "total" -> Some(Quantity.Total())
    | "steps" -> Some(Quantity.Steps())
    | _ -> None

let private isBuiltIn (known: Vocabulary) (word: string) (name: Name) : bool =
    name.Text = word
    && not (known.Resolver.Names.Declaration word |> Option.exists _.IsFunction)

let private isTotal (known: Vocabulary) (expression: Expression) : bool =
    match expression.Form with
    | Reference name -> named known name |> Option.exists (fun quantity -> quantity :? Quantity.Total)
    | _ -> false

/// The first quantity within an expression that must be a constant or a condition. There the model's own names come first.
let private quantityIn (known: Vocabulary) (isOwn: string -> bool) (whole: Expression) : Expression option =
    let parts = within whole

    let bound = [
        for part in parts do
            match part.Form with
            | Comprehension(_, clauses) ->
                for clause in clauses do
                    match clause with
                    | Each(name, _) -> name.Text
                    | Where _ -> ()
            | _ -> ()
    ]

    parts
    |> List.tryFind (fun part ->
        match part.Form with
        | Reference name -> (named known name).IsSome && not (isOwn name || List.contains name bound)
        | Call(name, _) -> isBuiltIn known "chance" name
        | _ -> false)

/// A side of a limit of each step may read the time, and nothing else of the state.
let private atTime (context: Context) (term: Term) : Value option =
    let time, isRead = context.LimitTime.Value
    let machine = Machine(context.Settings.Limits, 1, 0, context.Temporaries)
    machine.State[0] <- int64 time
    isRead.Value <- true

    try
        Some(term.Run machine)
    with
    | :? FaultException as error ->
        context.Report(error.Span, Worded((Faults.describe error.Fault).Explaining $"at time {string time}"))
        None
    | :? AlreadyReported -> None

let private valueOf (known: Vocabulary) (kind: Kind) (expression: Expression) : Value option =
    let resolver = known.Resolver

    match quantityIn known (fun _ -> false) expression with
    | Some quantity ->
        refuse known expression.Span $"this is not linear in `{quantity.Span.Text}`" [
            "a requirement adds up constant multiples of its terms, or sets a ratio of two such sums against a constant"
            "to require something of a function of one step's amount, track that function's value in the action"
        ]
    | None ->
        match Terms.expect resolver.Context kind (resolver.Check(resolver.Top, expression)) with
        | term when
            resolver.Context.LimitTime.IsSome
            && term.Variables = Set.singleton Timeline.Variable
            && (resolver.Names.Declaration Timeline.Variable).IsNone
            ->
            atTime resolver.Context term
        | term when not term.Variables.IsEmpty ->
            refuse
                known
                expression.Span
                $"`{expression.Span.Text}` depends on the state, so a policy has no one value of it"
                [
                    $"track it in each action, as in `track amount {expression.Span.Text}`, and require `amount / steps`"
                    $"or require the chance of a condition, as in `chance({term.Variables.MinimumElement} == 0) <= 0.05`"
                ]
        | term -> Terms.evaluate resolver.Context "a limit" term

let private number (known: Vocabulary) (expression: Expression) : float option =
    valueOf known Kind.Real expression |> Option.map _.Real

let private chance (known: Vocabulary) (condition: Expression) : Quantity option =
    let passing (total: Expression) (level: Expression) (isAbove: bool) (operator: string) =
        mention known total.Span "total: here, the whole total of the model's own cost or reward"

        number known level
        |> Option.map (fun level -> Quantity.Passing(level, isAbove, operator.EndsWith '=') :> Quantity)

    let isOwn (name: string) =
        isDeclared known name || (known.Resolver.Names.Label name).IsSome

    match condition.Form, quantityIn known isOwn condition with
    | Binary("<" | "<=" | ">" | ">=" as operator, left, right), _ when isTotal known left ->
        passing left right (operator[0] = '>') operator
    | Binary("<" | "<=" | ">" | ">=" as operator, left, right), _ when isTotal known right ->
        passing right left (operator[0] = '<') operator
    | _, Some total when isTotal known total ->
        refuse known condition.Span "`chance` can only compare `total` with a constant" [
            "write chance(total > x), or the same with >=, < or <="
        ]
    | _, Some other ->
        refuse known other.Span $"`chance` cannot test `{other.Span.Text}`, of which only the mean is known" [
            "it takes a condition on the state, or `total > x`; count the amount in a state variable, and test that"
        ]
    | _, None ->
        let term = Terms.expect known.Resolver.Context Kind.Bool (known.Condition condition)
        known.Conditions[condition.Span.Text] <- term
        Some(Quantity.Reaching condition.Span.Text)

let private cvar (known: Vocabulary) (span: Span) (arguments: Expression list) : Quantity option =
    match arguments with
    | [ total; share ] when isTotal known total ->
        mention known total.Span "total: here, the whole total of the model's own cost or reward"

        match number known share with
        | Some alpha when alpha > 0.0 && alpha <= 1.0 -> Some(Quantity.Cvar alpha)
        | Some alpha ->
            refuse known share.Span $"the share of worst cases is {Numbers.Short alpha}" [
                "it must be above 0 and at most 1: for the worst 10%, write cvar(total, 0.1)"
            ]
        | None -> None
    | first :: _ when not (isTotal known first) ->
        refuse known first.Span $"`cvar` cannot take `{first.Span.Text}`, of which only the mean is known" [
            "only the model's own amount has one: write cvar(total, alpha)"
        ]
    | _ -> refuse known span "`cvar` needs the total and the share of worst cases" [ "write cvar(total, 0.1)" ]

let private unknown (known: Vocabulary) (name: string) (span: Span) : Sum option =
    let amounts = known.Tracked @ known.Untracked

    let constants =
        known.Resolver.Names.All |> Seq.filter (isDeclared known) |> List.ofSeq

    let hints = [
        match name, Faults.nearest name (amounts @ [ "total"; "steps" ] @ constants) with
        | ("cost" | "reward" | "value"), _ -> "the model's own amount is called `total`"
        | _, Some nearest -> $"did you mean `{nearest}`?"
        | _, None -> known.Advice
        "a requirement can name "
        + String.concat ", " [
            for one in List.truncate 12 amounts @ [ "total"; "steps"; "chance(...)" ] -> $"`{one}`"
        ]
        + " and `cvar(total, alpha)`"
    ]

    known.Resolver.Context.Report(span, UnknownAmount(name, hints))
    None

let private isConstant (sum: Sum) : bool = Seq.isEmpty sum.Quantities

let private over (per: Sum) (above: Sum) : Sum =
    Sum(above.Text, above.Constant, above.Multiples, Per = per)

let private scaled (factor: float) (sum: Sum) : Sum = over sum.Per (sum.Times factor)

let private combined (known: Vocabulary) (span: Span) (operator: string) (left: Sum) (right: Sum) : Sum option =
    let sign = if operator = "-" then -1.0 else 1.0
    let arePlain = isNull left.Per && isNull right.Per

    match operator with
    | "*" when isConstant left -> Some(scaled left.Constant right)
    | "*" when isConstant right -> Some(scaled right.Constant left)
    | "*" ->
        refuse known span "this is not linear: it multiplies two amounts" [
            "one factor must be a constant; for the mean of a product, track the product in the action"
        ]
    | "/" when isConstant right && right.Constant = 0.0 -> refuse known span "this divides by 0" []
    | "/" when isConstant right -> Some(scaled (1.0 / right.Constant) left)
    | "/" when arePlain -> Some(over right left)
    | "+"
    | "-" when arePlain -> Some(left.Plus(sign, right))
    // A constant beside a ratio goes above the line, as in 1 - lost / demanded.
    | "+"
    | "-" when isConstant right -> Some(over left.Per (left.Plus(sign * right.Constant, left.Per)))
    | "+"
    | "-" when isConstant left -> Some(over right.Per (right.Per.Times(left.Constant).Plus(sign, right)))
    | _ ->
        refuse known span "this is not linear: a ratio stands beside another amount" [
            "a ratio must stand alone, against a constant: write (a + b) / c <= 0.1, or require each ratio by itself"
        ]

/// None after reporting why the expression is not linear.
let rec sum (known: Vocabulary) (expression: Expression) : Sum option =
    let span = expression.Span
    let single = Option.map (fun (quantity: Quantity) -> Sum.Of(span.Text, quantity))

    let found () =
        match expression.Form with
        | Reference name when (named known name).IsSome ->
            if List.contains name known.Tracked then
                known.Resolver.Names.Use(
                    span,
                    known.Resolver.Context.Tracked.GetValueOrDefault(name, span),
                    lazy $"track {name}: here, its expected total"
                )
            else
                explain known span name

            single (named known name)
        | Reference Timeline.Variable when known.Resolver.Context.LimitTime.IsSome ->
            number known expression |> Option.map Sum.Of
        | Reference name when not (Seq.contains name known.Resolver.Names.All) -> unknown known name span
        | Unary("+" | "-" as sign, inner) -> sum known inner |> Option.map (scaled (if sign = "-" then -1.0 else 1.0))
        | Binary("+" | "-" | "*" | "/" as operator, left, right) ->
            Option.map2 (combined known span operator) (sum known left) (sum known right)
            |> Option.flatten
        | Conditional(condition, yes, no) ->
            let yes, no = sum known yes, sum known no

            valueOf known Kind.Bool condition
            |> Option.bind (fun holds -> if holds.IsTrue then yes else no)
        | Call(name, arguments) when isBuiltIn known "chance" name ->
            explain known name.At "chance"

            match arguments with
            | [ condition ] -> single (chance known condition)
            | _ ->
                refuse known span "`chance` takes one condition" [ "write chance(stock == 0), or chance(total > 30)" ]
        | Call(name, arguments) when
            isBuiltIn known "cvar" name
            && (quantityIn known (fun _ -> false) expression).IsSome
            ->
            mention known name.At "cvar(total, alpha): the mean of the worst share of the whole total"
            single (cvar known span arguments)
        | _ -> number known expression |> Option.map Sum.Of

    match known.Resolver.Context.Deeper(span, found) with
    | Some whole when
        Double.IsFinite whole.Constant
        && whole.Multiples |> Seq.forall (fun struct (_, factor) -> Double.IsFinite factor)
        ->
        Some(Sum(span.Text, whole.Constant, whole.Multiples, Per = whole.Per))
    | Some _ -> refuse known span "a number here is too large" [ "reals go up to about 1.8e308" ]
    | None -> None
