/// The grammar of statements and declarations.
module internal EcrmDsl.Language.Syntax.Declarations

open FParsec
open EcrmDsl.Numerics
open EcrmDsl.Language.Syntax.Tree
open EcrmDsl.Language.Syntax.Lexemes
open EcrmDsl.Language.Syntax.Expressions

let private subscript: Grammar<Expression option> =
    opt (quietly (bracketed "[" "]" expression))

let assignment: Grammar<Assignment> =
    pipe4 name subscript ((equals >>% false) <|> (joiner "~" >>% true)) expression (fun target element drawn value -> {
        Target = target
        Element = element
        IsDrawn = drawn
        Value = value
    })

let lineEnd: Grammar<unit> =
    skipMany1 (quietly (skipAnyOf "\n;") >>. lines) <|> eof
    <?> "the end of the line"

let private block, private blockDefinition =
    createParserForwardedToRef<Statement list, Reading>()

let private branch: Grammar<Statement> =
    let branch, definition = createParserForwardedToRef<Statement, Reading>()

    let otherwise =
        quietly (continuation "else") >>. ((nested branch |>> List.singleton) <|> block)

    definition.Value <- tuple3 (joiner "if" >>. expression) block (otherwise <|>% []) |>> If
    branch

let private statement: Grammar<Statement> =
    choice [
        quietly (name .>>? joiner "~") .>>. expression |>> Draw
        quietly (name .>>? equals) .>>. expression |>> Assign
        word "let" >>. name .>> equals .>>. expression |>> Bind
        word "var" >>. name .>> equals .>>. expression |>> Vary
        word "track" >>. name .>>. expression |>> Track
        word "cost" >>. expression |>> Cost
        word "reward" >>. expression |>> Reward
        word "next" >>. assignment |>> Next
        word "stop" >>% Stop
        word "observe" >>. expression |>> Observe
        word "assert" >>. expression |>> Assert
        spanned (word "do" >>. name .>>. (arguments <|>% []))
        |>> fun ((step, given), span) -> Do(span, step, given)
        tuple3 (spanned (word "at" >>. word "rate") |>> snd) expression block |>> Event
        branch
        tuple3 (joiner "for" >>. name .>> joiner "in") expression block |>> For
    ]
    <?> "a statement"

blockDefinition.Value <-
    continuation "{"
    >>. nested (many (statement .>> (quietly (followedByString "}") <|> lineEnd)))
    .>> word "}"

let private definition: Grammar<Content> =
    pipe3 name (opt (quietly (bracketed "(" ")" (commaList name)))) (equals >>. expression) (fun name parameters body ->
        match parameters with
        | Some parameters -> Function(name, parameters, body)
        | None -> Let(name, body))

let private action: Grammar<Content> =
    let arguments =
        bracketed "(" ")" (commaList (name .>> joiner "in" .>>. expression)) <|>% []

    pipe4 name arguments (opt (continuation "when" >>. expression)) block (fun name arguments guard body ->
        Action {
            Name = name
            Arguments = arguments
            Guard = guard
            Body = body
        })

let private named: Grammar<Name * Expression> = name .>> equals .>>. expression

let private parameter: Grammar<Content> =
    pipe2 named (opt (quietly (joiner "~") >>. expression)) (fun (name, value) law ->
        match law with
        | None -> Param(name, value)
        | Some law ->
            Param(
                name,
                {
                    Form = Binary("~", value, law)
                    Span = value.Span.Through law.Span
                }
            ))

let private policy: Grammar<Content> =
    let parameters =
        bracketed "(" ")" (commaList (tuple3 name subscript (joiner "in" >>. expression)))

    pipe3 name (quietly parameters <|>% []) (equals >>. expression) (fun name parameters body ->
        if parameters.IsEmpty then
            Policy(name, body)
        else
            Family {
                Heading = name
                Varied = parameters
                Rule = body
            })

let private step: Grammar<Content> =
    pipe3 name (bracketed "(" ")" (commaList name) <|>% []) block (fun name parameters body ->
        Step {
            Title = name
            Parameters = parameters
            Statements = body
        })

/// `always` is a name of the model's own where a sign or the end follows it.
let claim: Grammar<ClaimSyntax> =
    let always =
        quietly (attempt (word "always" .>> notFollowedBy (skipAnyOf "<>=!+*/%^≤≥≠[;\n" <|> eof)))

    let direction =
        quietly ((word "rises" >>% true) <|> (word "falls" >>% false)) .>> joiner "with"

    let main =
        (always >>. expression |>> fun subject -> subject, Always)
        <|> (expression .>>. ((direction .>>. expression |>> Monotone) <|>% OfResults))

    let guard = opt (quietly (continuation "when") >>. expression)
    let policy = opt (quietly (continuation "under") >>. name)

    spanned (tuple3 main guard policy)
    |>> fun (((subject, kind), guard, policy), span) -> {
        Kind = kind
        Subject = subject
        When = guard
        Under = policy
        Stated = span
    }

let requirement: Grammar<Expression> =
    spanned (expression .>>. opt (quietly (word "each") >>. word "step"))
    |>> fun ((comparison, each), span) ->
        if each.IsSome then
            {
                Form = Unary(EachStep, comparison)
                Span = span
            }
        else
            comparison

let private fleet: Grammar<Content> =
    pipe3 (name .>> joiner "in") expression (opt (quietly (joiner "times") >>. expression)) (fun unit among times ->
        Fleet {
            Unit = unit
            Among = among
            Times = times
        })

let private state (isHidden: bool) : Grammar<Content> =
    word "state"
    >>. pipe3 name subscript (joiner "in" >>. expression) (fun name size domain -> State(name, size, domain, isHidden))

let assignments: Grammar<Assignment list> = sepBy1 assignment (joiner ",")

let declaration: Grammar<Declaration> =
    choice [
        word "param" >>. parameter
        word "let" >>. definition
        word "discount" >>. optional (quietly equals) >>. expression |>> Discount
        word "horizon" >>. optional (quietly equals) >>. expression |>> Horizon
        word "final"
        >>. ((((word "cost" >>% 1.0) <|> (word "reward" >>% -1.0)) .>>. expression |>> Final)
             <|> (word "track" >>. name .>>. expression |>> FinalTrack))
        word "risk" >>. sepBy1 named (joiner ",") |>> Risk
        state false
        word "hidden" >>. state true
        word "start" >>. assignments |>> Start
        word "terminal" >>. joiner "when" >>. expression |>> Terminal
        word "action" >>. action
        word "policy" >>. policy
        word "require" >>. requirement |>> Require
        word "fleet" >>. fleet
        word "import" >>. (spanned text <?> "a file's name in quotes") |>> Import
        word "step" >>. step
        word "property" >>. name .>> equals .>>. claim |>> Property
    ]
    <?> "a declaration"
    |> spanned
    |>> fun (content, span) -> { Content = content; Whole = span }
