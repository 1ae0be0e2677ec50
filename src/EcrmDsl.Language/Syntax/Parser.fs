module internal EcrmDsl.Language.Syntax.Parser

open FParsec
open EcrmDsl
open EcrmDsl.Processes
open EcrmDsl.Language.Syntax.Tree
open EcrmDsl.Language.Syntax.Lexemes

[<Literal>]
let private MostErrors = 20

let private attemptOn (parser: Grammar<'Result>) (stream: CharStream<Reading>) : Result<'Result, Diagnostic> =
    stream.UserState.InBrackets <- false
    stream.UserState.Depth <- 0

    try
        let reply = parser stream

        if reply.Status = Ok then
            Result.Ok reply.Result
        else
            SyntaxErrors.describe stream.UserState.Source (int stream.Index) reply.Error
            ||> Faults.at
            |> Result.Error
    with :? FaultException as error ->
        Result.Error(Faults.ofException error)

let private streamOf (limits: Limits) (source: Source) : CharStream<Reading> =
    new CharStream<Reading>(source.Text, 0, source.Text.Length, UserState = Reading(source, limits))

/// After a mistake, reading resumes at the next line that begins with a declaration's word.
let private resume (text: string) (failed: int) (stream: CharStream<Reading>) : unit =
    let beginsDeclaration (at: int) =
        text[at - 1] = '\n'
        && declarationWords
           |> List.exists (fun word -> System.String.CompareOrdinal(text, at, word + " ", 0, word.Length + 1) = 0)

    let mutable at = max (failed + 1) (int stream.Index)

    while at < text.Length && not (beginsDeclaration at) do
        at <- at + 1

    stream.Seek(int64 at)

let model (limits: Limits) (source: Source) : Declaration list * Diagnostic list =
    use stream = streamOf limits source
    let declarations = ResizeArray()
    let faults = ResizeArray()
    let one = Declarations.declaration .>> Declarations.lineEnd
    lines stream |> ignore

    while not stream.IsEndOfStream && faults.Count < MostErrors do
        let start = int stream.Index

        match attemptOn one stream with
        | Result.Ok declaration -> declarations.Add declaration
        | Result.Error fault ->
            faults.Add fault
            resume source.Text start stream

    List.ofSeq declarations, List.ofSeq faults

let private whole (parser: Grammar<'Result>) (limits: Limits) (source: Source) : Result<'Result, Diagnostic> =
    use stream = streamOf limits source
    attemptOn (lines >>. parser .>> lines .>> (eof <?> "the end of the line")) stream

let isUnfinished (limits: Limits) (isExpression: bool) (source: Source) : bool =
    use stream = streamOf limits source

    let parser =
        if isExpression then
            Expressions.expression |>> ignore
        else
            skipMany (Declarations.declaration .>> Declarations.lineEnd)

    try
        let reply = (lines >>. parser) stream
        let atEnd = stream.IsEndOfStream
        lines stream |> ignore

        reply.Status <> Ok
        && stream.IsEndOfStream
        && (atEnd || SyntaxErrors.awaitsNextLine reply.Error)
    with :? FaultException ->
        false

let expression (limits: Limits) (source: Source) : Result<Expression, Diagnostic> =
    whole Expressions.expression limits source

let requirement (limits: Limits) (source: Source) : Result<Expression, Diagnostic> =
    whole Declarations.requirement limits source

let claim (limits: Limits) (source: Source) : Result<ClaimSyntax, Diagnostic> = whole Declarations.claim limits source

let stepFor (limits: Limits) (call: Span) (declared: Span) : StepSyntax =
    use stream = streamOf limits (declared.Source.CalledFrom call)
    stream.Seek(int64 declared.Start)

    match attemptOn Declarations.declaration stream with
    | Result.Ok { Content = Step step } -> step
    | _ -> invalidArg (nameof declared) "No step is declared there."

let state (limits: Limits) (source: Source) : Result<Assignment list, Diagnostic> =
    whole Declarations.assignments limits source
