/// Reads PRISM's models and properties.
module internal EcrmDsl.Language.Prism.Grammar

open System
open FParsec
open EcrmDsl
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Prism.Tree
open EcrmDsl.Language.Prism.Arithmetic

let private variable: P<Variable> =
    let range =
        choice [
            inside "[" "]" (expression .>> sign ".." .>>. expression) |>> Some
            key "bool" >>% None
            refused
                (keys "int clock")
                (fun word -> $"a variable of type `{word}` is not supported")
                "give it a range, as in [0..10]"
        ]

    pipe3 (name .>>? sign ":") range (opt (key "init" >>. expression) .>> sign ";") (fun name range initial -> {
        Name = name
        Range = range
        Initial = initial
    })

let private action: P<string> = inside "[" "]" (name |>> _.Text <|>% "")

let private command: P<Command> =
    let update =
        (key "true" >>% [])
        <|> sepBy1 (inside "(" ")" (name .>> sign "'" .>> sign "=" .>>. expression)) (sign "&")

    let certain =
        followedBy ((key "true" >>. sign ";") <|> (sign "(" >>. name >>. sign "'"))
        >>. update
        |>> fun all -> [
            {
                Chance = None
                Upper = None
                Assignments = all
            }
        ]

    let interval = inside "[" "]" (expression .>> sign "," .>>. (expression |>> Some))

    let branch =
        pipe2 ((interval <|> (expression .>>. preturn None)) .>> sign ":") update (fun (chance, upper) all -> {
            Chance = Some chance
            Upper = upper
            Assignments = all
        })

    placed (
        tuple3 action (expression .>> sign "->") (certain <|> sepBy1 branch (sign "+"))
        .>> sign ";"
    )
    |>> fun ((action, guard, branches), span) -> {
        Action = action
        Guard = guard
        Branches = branches
        Place = span
    }

let private body (own: Span) : P<Declaration> =
    let invariant =
        refused (key "invariant") (fun _ -> "`invariant` is not supported") "it belongs to models with clocks"

    (sign "=" >>. name
     .>>. inside "[" "]" (sepBy1 (name .>> sign "=" .>>. name) (sign ","))
     |>> fun (original, pairs) -> Renamed(own, original, pairs))
    <|> pipe2 (many variable .>> optional invariant) (many command) (fun variables commands ->
        Module(own, variables, commands))

/// `value` reads up to the semicolon and past it.
let private definition (value: P<Expr>) : P<Declaration> =
    let kind =
        choice [
            key "int" >>% Int
            keys "double rate prob" >>% Double
            key "bool" >>% Bool
            preturn Int
        ]

    choice [
        pipe3
            ((key "const" >>. kind) <|> (keys "rate prob" >>% Double))
            name
            ((sign "=" >>. value |>> Some) <|> (sign ";" >>% None))
            (fun kind name value -> Constant(name, kind, value))
        key "formula" >>. name .>> sign "=" .>>. value |>> Formula
        key "label" >>. quoted .>> sign "=" .>>. value |>> Label
    ]

let private declaration: P<Declaration> =
    let reward =
        pipe3 (opt action) (expression .>> sign ":") (expression .>> sign ";") (fun on condition amount -> {
            On = on
            Condition = condition
            Amount = amount
        })

    choice [
        placed (keys "mdp nondeterministic imdp dtmc probabilistic idtmc ctmc stochastic pomdp")
        |>> (snd >> ModelType)
        refused
            (keys "pta popta smg csg lts ctmdp system player")
            (fun word -> $"`{word}` is not supported")
            "the model must be an `mdp`, a `pomdp`, a `dtmc` or a `ctmc`, whose modules all run in parallel"
        key "observables"
        >>. sepBy (notFollowedBy (key "endobservables") >>. name) (sign ",")
        .>> key "endobservables"
        |>> fun names -> Observables [ for own in names -> own.Text, { Form = Name own.Text; Span = own } ]
        key "observable" >>. quoted .>> sign "=" .>>. expression .>> sign ";"
        |>> (List.singleton >> Observables)
        definition (expression .>> sign ";")
        key "global" >>. variable |>> Global
        key "module" >>. name >>= body .>> key "endmodule"
        key "init" >>. expression .>> key "endinit" |>> Init
        key "rewards" >>. (quoted <|>% "") .>>. manyTill reward (key "endrewards")
        |>> Rewards
    ]

let private expected (errors: ErrorMessageList) =
    ErrorMessageList.ToSortedArray errors
    |> Array.choose (function
        | Expected text when text <> "" -> Some text
        | ExpectedString text -> Some $"`{text}`"
        | _ -> None)
    |> Array.distinct

let private unexpected (source: Source) (at: int) (errors: ErrorMessageList) : 'T =
    let word =
        String(
            source.Text.Substring at
            |> Seq.takeWhile isWordy
            |> Seq.truncate 40
            |> Seq.toArray
        )

    let found =
        if at = source.Text.Length then "the end"
        elif word = "" then $"`{source.Text[at]}`"
        else $"`{word}`"

    let wanted = expected errors

    fail
        "E801"
        {
            Source = source
            Start = at
            End = at + word.Length
        }
        $"did not expect {found} here"
        [
            if wanted.Length > 0 then
                "expected " + String.Join(", ", wanted)
        ]

let private read (parser: P<'T>) (source: Source) : 'T =
    match runParserOnString (blank >>. parser .>> eof) (source, ref 0) source.Name source.Text with
    | Success(result, _, _) -> result
    | Failure(_, error, _) -> unexpected source (int error.Position.Index) error.Messages

/// Skips past a semicolon, or to the end of a line. It goes on over lines only if that closes its brackets before another item begins.
let private skipItem (stream: CharStream<Source * int ref>) =
    let before = stream.State

    let rec skip (overLines: bool) (depth: int) : int =
        let last = stream.ReadCharOrNewline()
        let line = stream.Line
        blank stream |> ignore

        let depth =
            if isAnyOf "[(" last then depth + 1
            elif isAnyOf "])" last then depth - 1
            else depth

        let goesOn () =
            overLines
            && depth > 0
            && (isAnyOf ",(" last || (Logic.opensItem stream).Status <> Ok)

        if last = ';' || stream.IsEndOfStream || (stream.Line > line && not (goesOn ())) then
            depth
        else
            skip overLines depth

    if skip true 0 > 0 then
        stream.BacktrackTo before
        skip false 0 |> ignore

/// A fault becomes part of the tree, and reading goes on after it.
let private recovering (unread: Expr -> 'T) (parser: P<'T>) : P<'T> =
    fun stream ->
        let before, source = stream.State, fst stream.UserState

        let span = {
            Source = source
            Start = int stream.Index
            End = int stream.Index
        }

        try
            try
                match parser stream with
                | reply when reply.Status = Ok -> reply
                | reply -> unexpected source (int stream.Index) reply.Error
            with :? InsufficientExecutionStackException ->
                fail "E801" span "an expression is nested too deeply" []
        with :? EcrmException as fault ->
            stream.BacktrackTo before
            skipItem stream
            Reply(unread { Form = Unread fault; Span = span })

let private ended: P<unit> =
    let onNewLine (stream: CharStream<Source * int ref>) =
        if stream.LineBegin > int64 (snd stream.UserState).Value then
            Reply(())
        else
            Reply(Error, NoErrorMessages)

    choice [ skipMany1 (sign ";"); eof; onNewLine; Logic.opensItem ]

/// A named observable is also a label.
let model (source: Source) : Declaration list =
    read (many declaration) source
    |> List.collect (fun declared ->
        match declared with
        | Observables [ name, value ] when value.Form.IsName && value.Span.Text = name -> [ declared ]
        | Observables [ name, value ] -> [ declared; Label(name, value) ]
        | _ -> [ declared ])

let properties (source: Source) : Declaration list =
    let asked =
        opt (attempt (quoted .>> sign ":"))
        .>>. recovering id (Logic.property .>> ended)
        |>> Asked

    let defined = definition (recovering id (expression .>> ended))

    read (manyTill (recovering (fun unread -> Asked(None, unread)) (defined <|> asked)) eof) source

let property (source: Source) : Expr =
    read (Logic.property .>> skipMany (sign ";")) source

let value (source: Source) : Expr = read expression source
