/// Reads PRISM's tokens and expressions.
module internal EcrmDsl.Language.Prism.Arithmetic

open System
open System.Globalization
open System.Runtime.CompilerServices
open FParsec
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Prism.Tree

/// The user state is the source, and where its last token ended.
type P<'T> = Parser<'T, Source * int ref>

let blank: P<unit> =
    fun stream ->
        (snd stream.UserState).Value <- int stream.Index
        stream.SkipUnicodeWhitespace() |> ignore

        while stream.Skip "//" do
            stream.SkipRestOfLine true
            stream.SkipUnicodeWhitespace() |> ignore

        Reply(())

let placed (parser: P<'T>) : P<'T * Span> =
    fun stream ->
        let first = int stream.Index
        let reply = parser stream
        let source, last = stream.UserState

        if reply.Status = Ok then
            Reply(
                Ok,
                (reply.Result,
                 {
                     Source = source
                     Start = first
                     End = max first last.Value
                 }),
                reply.Error
            )
        else
            Reply(reply.Status, reply.Error)

let isWordy (c: char) : bool = isAsciiLetter c || isDigit c || c = '_'
let sign (text: string) : P<string> = pstring text .>> blank

let private signBut (text: string) (longer: string) : P<string> =
    notFollowedByString longer >>. sign text

let key (text: string) : P<string> =
    pstring text .>>? nextCharSatisfiesNot isWordy .>> blank

let keys (texts: string) : P<string> =
    texts.Split ' ' |> Seq.map key |> choice

let inside (opening: string) (closing: string) (parser: P<'T>) : P<'T> =
    between (sign opening) (sign closing) parser

let name: P<Span> =
    placed (
        many1Satisfy2L (fun c -> isWordy c && not (isDigit c)) isWordy "a name"
        .>> blank
    )
    |>> snd

let quoted: P<string> =
    pchar '"' >>. manySatisfy (fun c -> c <> '"' && c <> '\n') .>> sign "\""

let refused (what: P<string>) (message: string -> string) (note: string) : P<'T> =
    placed what <?> ""
    |>> fun (word, span) -> fail "E802" span (message word) [ note ]

let formed (parser: P<Form>) : P<Expr> =
    placed parser |>> fun (form, span) -> { Form = form; Span = span }

let guarded (parser: P<Expr>) : P<Expr> =
    fun stream ->
        RuntimeHelpers.EnsureSufficientExecutionStack()
        parser stream

let private number: P<Form> =
    let digits = skipMany1Satisfy isDigit
    let fraction = pchar '.' >>? digits
    let power = anyOf "eE" >>? optional (anyOf "+-") >>? digits

    (skipped (((digits >>. optional fraction) <|> fraction) >>. optional power)
     .>> blank)
    |>> fun text ->
        Literal((if Seq.forall isDigit text then Int else Double), Double.Parse(text, CultureInfo.InvariantCulture))

let private functions =
    set [ "min"; "max"; "floor"; "ceil"; "round"; "pow"; "mod"; "log"; "multi" ]

let private named (nested: P<Expr>) : P<Form> =
    let arguments = sepBy1 nested (sign ",")

    name
    >>= fun word ->
        match word.Text with
        | "true" -> preturn (Literal(Bool, 1.0))
        | "false" -> preturn (Literal(Bool, 0.0))
        | "func" ->
            inside "(" ")" (name .>> sign "," .>>. arguments)
            |>> fun (called, given) -> Apply(called.Text, given)
        | called when functions.Contains called ->
            inside "(" ")" arguments |>> (fun given -> Apply(called, given))
            <|>% Name called
        | other -> preturn (Name other)

let private prefixed (operator: P<string>) (operand: P<Expr>) : P<Expr> =
    let self, slot = createParserForwardedToRef ()

    slot.Value <-
        formed (operator .>>. guarded self |>> fun (text, inner) -> Apply(text, [ inner ]))
        <|> operand
        <?> "an expression"

    self

let private joining (operators: P<string> list) : P<Expr -> Expr -> Expr> =
    choiceL operators "an operator"
    |>> fun text left right -> {
        Form = Apply(text, [ left; right ])
        Span = left.Span.Through right.Span
    }

let private leftwards (operators: P<string> list) (operand: P<Expr>) : P<Expr> = chainl1 operand (joining operators)

let private rightwards (operator: string) (operand: P<Expr>) : P<Expr> =
    chainr1 operand (joining [ sign operator ])

/// A long conjunction stays flat.
let private flat (operator: string) (operand: P<Expr>) : P<Expr> =
    sepBy1 operand (sign operator <?> "an operator")
    |>> function
        | [ only ] -> only
        | all -> {
            Form = Apply(operator, all)
            Span = all.Head.Span.Through (List.last all).Span
          }

/// PRISM's operators, from the tightest to the loosest. `special` adds operands, and `nested` is what brackets hold.
let operators (special: P<Form>) (nested: P<Expr>) : P<Expr> =
    let self, slot = createParserForwardedToRef ()

    let implication =
        formed (choice [ special; named nested; number; quoted |>> LabelName ])
        <|> inside "(" ")" nested
        |> prefixed (signBut "-" "->")
        |> rightwards "^"
        |> leftwards [ sign "*"; sign "/" ]
        |> leftwards [ sign "+"; signBut "-" "->" ]
        |> leftwards [
            signBut "<=" "<=>"
            sign ">="
            notFollowedByString "<<" >>. signBut "<" "<="
            sign ">"
        ]
        |> leftwards [ signBut "=" "=>"; sign "!=" ]
        |> prefixed (sign "!")
        |> flat "&"
        |> flat "|"
        |> leftwards [ sign "<=>" ]
        |> rightwards "=>"

    let conditional (condition: Expr) (arms: (Expr * Expr) option) =
        match arms with
        | Some(yes, no) -> {
            Form = Apply("?", [ condition; yes; no ])
            Span = condition.Span.Through no.Span
          }
        | None -> condition

    slot.Value <-
        guarded (pipe2 implication (opt (sign "?" <?> "an operator" >>. self .>> sign ":" .>>. self)) conditional)

    self

let expression: P<Expr> =
    let self, slot = createParserForwardedToRef ()
    slot.Value <- operators pzero self
    self
