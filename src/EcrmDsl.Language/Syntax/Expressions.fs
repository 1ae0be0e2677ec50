/// The grammar of expressions, from the tightest binding to the loosest.
module internal EcrmDsl.Language.Syntax.Expressions

open FParsec
open EcrmDsl.Language.Syntax.Tree
open EcrmDsl.Language.Syntax.Lexemes

let private forward, private loosest =
    createParserForwardedToRef<Expression, Reading>()

let expression: Grammar<Expression> = nested forward

let private node (form: Grammar<Form>) : Grammar<Expression> =
    spanned form |>> fun (form, span) -> { Form = form; Span = span }

let private clauses: Grammar<Clause list> =
    let each = joiner "for" >>. name .>> joiner "in" .>>. expression |>> Each
    let where = joiner "if" >>. expression |>> Where
    pipe2 (quietly each) (many (quietly (each <|> where))) (fun first rest -> first :: rest)

/// An element, or `e for i in range if c`.
let private element: Grammar<Expression * bool> =
    spanned (expression .>>. opt clauses)
    |>> function
        | (item, None), _ -> item, false
        | (item, Some clauses), span ->
            {
                Form = Comprehension(item, clauses)
                Span = span
            },
            true

let private pair: Grammar<Expression * Expression> =
    expression .>> joiner ":" .>>. expression

let private rest (item: Grammar<'Item>) : Grammar<'Item list> = (joiner "," >>. commaList item) <|>% []

let private squareList: Grammar<Form> =
    let after (first: Expression, isComprehension: bool) =
        (pipe2 (quietly (joiner ":") >>. expression) (rest pair) (fun value others -> Keyed((first, value) :: others)))
        <|> (rest element
             |>> fun others ->
                 if isComprehension && others.IsEmpty then
                     first.Form
                 else
                     ListOf(first :: List.map fst others))

    bracketed "[" "]" ((element >>= after) <|>% ListOf [])

let private braces: Grammar<Form> =
    let after (first: Expression) =
        (pipe2 (joiner ":" >>. expression) (rest pair) (fun weight others -> Weighted((first, weight) :: others)))
        <|> (rest expression |>> fun others -> SetOf(first :: others))

    bracketed "{" "}" (expression >>= after)

let equals: Grammar<unit> = notFollowedByString "==" >>. joiner "=" <?> "`=`"

let private argument: Grammar<Expression> =
    node (quietly (name .>>? equals) .>>. expression |>> Named)
    <|> (element |>> fst)

let arguments: Grammar<Expression list> =
    quietly (bracketed "(" ")" (commaList argument))

let private nameOrCall: Grammar<Form> =
    pipe2 name (opt arguments) (fun name arguments ->
        match arguments with
        | Some arguments -> Call(name, arguments)
        | None -> Reference name.Text)

let private conditional: Grammar<Form> =
    tuple3 (joiner "if" >>. expression) (continuation "then" >>. expression) (continuation "else" >>. expression)
    |>> Conditional

let private atom: Grammar<Expression> =
    let parenthesised = bracketed "(" ")" expression |>> _.Form
    let truth = (word "true" >>% Boolean true) <|> (word "false" >>% Boolean false)

    node (
        choice [
            number
            nameOrCall
            parenthesised
            squareList
            braces
            text |>> Text
            truth
            conditional
        ]
    )

let private indexed: Grammar<Expression> =
    let index = bracketed "[" "]" expression |>> fun index list -> Index(list, index)

    let field = attempt (pchar '.' >>. name) |>> fun name whole -> Field(whole, name)

    pipe2
        atom
        (many (
            quietly (
                spanned (
                    index
                    <|> (followedByString "." >>. followedBy (anyChar >>. satisfy startsWord) >>. field)
                )
            )
        ))
        (List.fold (fun whole (part, span) -> {
            Form = part whole
            Span = whole.Span.Through span
        }))

let private binary (operator: string) (left: Expression) (right: Expression) : Expression = {
    Form = Binary(operator, left, right)
    Span = left.Span.Through right.Span
}

let private leftToRight (spellings: (string * string) list) (operand: Grammar<Expression>) : Grammar<Expression> =
    chainl1 operand (operator spellings |>> binary)

let private notIn: Grammar<string> =
    quietly (attempt (word "not" >>. joiner "in")) >>% "not in"

let private atMostOnce (spellings: (string * string) list) (operand: Grammar<Expression>) : Grammar<Expression> =
    pipe2 operand (opt ((operator spellings <|> notIn) .>>. operand)) (fun left rest ->
        match rest with
        | Some(operator, right) -> binary operator left right
        | None -> left)

let private range (operand: Grammar<Expression>) : Grammar<Expression> =
    let step = opt (operator [ "by", "by" ] >>. operand)

    pipe2 operand (opt (operator [ "..", ".." ] >>. operand .>>. step)) (fun low rest ->
        match rest with
        | Some(high, Some step) -> {
            Form = Stepped(low, high, step)
            Span = low.Span.Through step.Span
          }
        | Some(high, None) -> binary ".." low high
        | None -> low)

let private minus: (string * string) list = [ "-", "-"; "\u2212", "-" ]

let private signed: Grammar<Expression> =
    let signed, definition = createParserForwardedToRef<Expression, Reading>()

    let power =
        pipe2 indexed (opt (operator [ "^", "^" ] >>. nested signed)) (fun left right ->
            right |> Option.fold (binary "^") left)

    definition.Value <-
        node (operator (("+", "+") :: minus) .>>. nested signed |>> Unary) <|> power
        <?> "a value"

    signed

let private comparison: Grammar<Expression> =
    signed
    |> leftToRight [ "*", "*"; "×", "*"; "/", "/"; "÷", "/"; "%", "%" ]
    |> leftToRight (("+", "+") :: minus)
    |> range
    |> atMostOnce [
        "==", "=="
        "!=", "!="
        "≠", "!="
        "<=", "<="
        "≤", "<="
        ">=", ">="
        "≥", ">="
        "<", "<"
        ">", ">"
        "in", "in"
        "is", "is"
    ]

let private negation: Grammar<Expression> =
    let negation, definition = createParserForwardedToRef<Expression, Reading>()
    definition.Value <- node (operator [ "not", "not" ] .>>. nested negation |>> Unary) <|> comparison
    negation

loosest.Value <- negation |> leftToRight [ "and", "and" ] |> leftToRight [ "or", "or" ]
