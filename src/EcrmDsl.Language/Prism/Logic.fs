/// Reads all of PRISM's logic of properties, also the parts that have no answer here.
module internal EcrmDsl.Language.Prism.Logic

open FParsec
open EcrmDsl
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Prism.Tree
open EcrmDsl.Language.Prism.Arithmetic

let private formula, private formulaSlot =
    createParserForwardedToRef<Expr, Source * int ref>()

let private relation: P<string> =
    choice [ sign "<="; sign ">="; sign "<"; sign ">" ]

let private steps: P<(string * Expr list) option> =
    opt (
        (relation <|> sign "=" .>>. (expression |>> List.singleton))
        <|> inside "[" "]" (pipe2 (expression .>> sign ",") expression (fun low high -> "[", [ low; high ]))
    )

let private letter: P<string> =
    choice [ sign "P"; sign "R"; sign "T"; sign "LRA"; sign "S" ]

let private modifier: P<Span option> = opt (inside "(" ")" name)

let private sense: P<Sense option> =
    opt ((sign "min" >>% Sense.Cost) <|> (sign "max" >>% Sense.Reward))

/// An operator's letter may also be a user's name, as in `T<=3`, so what follows decides.
let private opensQuery: P<unit> =
    followedBy (
        letter
        >>. modifier
        >>. (sign "{"
             <|> (sense
                  >>. sense
                  >>. ((sign "=" >>. (sign "?" <|> sign "["))
                       <|> (optional (relation >>. optional expression) >>. sign "["))))
    )

let private rewardPath: P<Expr> =
    let alone (words: string) =
        keys words .>>? nextCharSatisfies (isAnyOf "]{")
        |>> fun word -> Temporal(word, None, [])

    let timed (word: string) (relation: string) =
        key word >>? sign relation >>. expression
        |>> fun limit -> Temporal(word, Some(relation, [ limit ]), [])

    formed (choice [ alone "C S LRA"; timed "C" "<="; timed "I" "=" ]) <|> formula

let private query: P<Form> =
    let rewards = inside "{" "}" expression

    let bound = (sign "=" >>. sign "?" >>% None) <|> (relation .>>. expression |>> Some)

    let braces =
        placed (inside "{" "}" formula .>> skipMany (inside "{" "}" (keys "min max")))

    opensQuery >>. letter
    >>= fun operator ->
        pipe4
            (tuple3 modifier (opt rewards) (opt (sign "/" >>. rewards)))
            (sense .>>. sense)
            bound
            (inside
                "["
                "]"
                ((if operator = "R" || operator = "T" then
                      rewardPath
                  else
                      formula)
                 .>>. opt braces))
            (fun (modifier, rewards, divisor) (sense, nature) bound (path, braces) ->
                Asking {
                    Operator = operator
                    Modifier = modifier
                    Rewards = rewards
                    Divisor = divisor
                    Sense = sense
                    Nature = nature
                    Bound = bound
                    Path = path
                    Braces = Option.map snd braces
                })

let private filter: P<Form> =
    let operator = name <|> (placed (anyOf "+&|" .>> blank) |>> snd)

    key "filter" >>? sign "("
    >>. tuple3 (operator .>> sign ",") formula (opt (sign "," >>. formula))
    .>> sign ")"
    |>> Filter

let private quantified: P<Form> =
    let coalition (opening: string) (closing: string) =
        inside opening closing (skipManySatisfy (fun c -> isWordy c || isAnyOf "*, " c))
        >>% $"{opening}...{closing}"

    (keys "E A" .>>? followedByString "[" .>>. inside "[" "]" formula)
    <|> (coalition "<<" ">>" <|> coalition "[[" "]]"
         .>>. (formed query <|> inside "(" ")" formula))
    |>> fun (operator, inner) -> Apply(operator, [ inner ])

let private unary, private unarySlot =
    createParserForwardedToRef<Expr, Source * int ref>()

/// Before an operator, as in `(G=1)`, the letter is a user's name.
let private prefix: P<Form> =
    attempt (
        keys "X F G" .>>. steps
        .>> notFollowedBy (skipAnyOf ")&|*/+^?" <|> skipString "!=")
    )
    .>>. unary
    |>> fun ((operator, steps), inner) -> Temporal(operator, steps, [ inner ])

let private stateFormula: P<Expr> =
    let plainPrefix =
        followedBy (keys "X F G" >>. (skipSatisfy isWordy <|> skipAnyOf "\"("))
        >>. prefix

    operators (choice [ query; filter; quantified; plainPrefix ]) formula

/// A whole property. A path operator between two others needs brackets, so `R` here begins the next property.
let property: P<Expr> =
    unarySlot.Value <- guarded (formed prefix <|> stateFormula)

    formulaSlot.Value <-
        pipe2 unary (opt (tuple3 (keys "U W R") steps unary)) (fun left rest ->
            match rest with
            | Some(operator, steps, right) -> {
                Form = Temporal(operator, steps, [ left; right ])
                Span = left.Span.Through right.Span
              }
            | None -> left)

    placed unary |>> fun (whole, span) -> { whole with Span = span }

/// Whether a property or a definition plainly begins here.
let opensItem: P<unit> =
    opensQuery
    <|> followedBy ((quoted >>? sign ":") <|> keys "filter multi const label formula")
