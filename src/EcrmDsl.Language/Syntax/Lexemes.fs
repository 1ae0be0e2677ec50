/// The words and signs of the language, and where a line may break.
module internal EcrmDsl.Language.Syntax.Lexemes

open System
open System.Globalization
open FParsec
open EcrmDsl
open EcrmDsl.Diagnostics
open EcrmDsl.Processes
open EcrmDsl.Language.Syntax.Tree

/// Mutable, because every parser that changes it puts it back, whether or not it succeeds.
[<Sealed>]
type Reading(source: Source, limits: Limits) =
    member _.Source: Source = source
    member _.Limits: Limits = limits
    member val InBrackets: bool = false with get, set
    member val Depth: int = 0 with get, set
    /// Where the last token ended, before the blanks after it.
    member val TokenEnd: int = 0 with get, set

type Grammar<'Result> = Parser<'Result, Reading>

let isBlank (c: char) : bool =
    c <> '\n'
    && c <> '\uffff'
    && (Char.IsWhiteSpace c || c = '\u200B' || c = '\uFEFF' || c = '\u001A')

let startsWord (c: char) : bool = c = '_' || Char.IsLetter c

let continuesWord (c: char) : bool =
    startsWord c
    || Char.IsDigit c
    || Char.GetUnicodeCategory c = UnicodeCategory.NonSpacingMark
    || Char.GetUnicodeCategory c = UnicodeCategory.SpacingCombiningMark

let private offset (stream: CharStream<Reading>) : int = int stream.Index

let spanFrom (start: int) (stream: CharStream<Reading>) : Span = {
    Source = stream.UserState.Source
    Start = start
    End = max start stream.UserState.TokenEnd
}

let private skipBlanks (acrossLines: bool) (stream: CharStream<Reading>) : unit =
    let mutable c = stream.Peek()

    while isBlank c || c = '#' || (acrossLines && c = '\n') do
        if c = '#' then
            stream.SkipRestOfLine false
        else
            stream.Skip()

        c <- stream.Peek()

let private endToken (breaks: bool) (stream: CharStream<Reading>) : unit =
    stream.UserState.TokenEnd <- offset stream
    skipBlanks (breaks || stream.UserState.InBrackets) stream

let lines: Grammar<unit> =
    fun stream ->
        skipBlanks true stream
        Reply(())

let private wordAhead (stream: CharStream<Reading>) : string =
    let mutable length = 0

    while (if length = 0 then
               startsWord (stream.Peek())
           else
               continuesWord (stream.Peek length)) do
        length <- length + 1

    stream.PeekString length

let private token (breaks: bool) (text: string) : Grammar<unit> =
    let label = expected $"`{text}`"

    // `0...3` is no range up to .3.
    let runsOn: char -> bool =
        if startsWord text[0] then continuesWord
        elif text = ".." then (=) '.'
        else fun _ -> false

    fun stream ->
        if stream.Match text && not (runsOn (stream.Peek text.Length)) then
            stream.Skip text.Length
            endToken breaks stream
            Reply(())
        else
            Reply(Error, label)

/// A word or sign after which the line may end the statement.
let word (text: string) : Grammar<unit> = token false text

/// A word or sign after which the text must go on, so that it may go on in the next line.
let joiner (text: string) : Grammar<unit> = token true text

/// A joiner that may also stand at the start of the next line.
let continuation (text: string) : Grammar<unit> = lines >>? joiner text

/// Tries a parser without adding what it expects to an error message.
let quietly (parser: Grammar<'Result>) : Grammar<'Result> =
    fun stream ->
        let before = stream.StateTag
        let reply = parser stream

        if reply.Status = Error && stream.StateTag = before then
            Reply(Error, NoErrorMessages)
        else
            reply

/// One of several operators, each with the spellings it accepts. Longer spellings come first.
let operator (spellings: (string * string) list) : Grammar<string> =
    quietly (choice [ for spelling, meaning in spellings -> joiner spelling >>% meaning ])

let name: Grammar<Name> =
    let label = expected "a name"

    fun stream ->
        let start = offset stream
        let text = wordAhead stream

        if text = "" || List.contains text reservedWords then
            Reply(Error, label)
        else
            stream.Skip text.Length
            endToken false stream

            Reply {
                Text = UnicodeForms.Composed text
                At = spanFrom start stream
            }

let spanned (parser: Grammar<'Result>) : Grammar<'Result * Span> =
    fun stream ->
        let start = offset stream
        let reply = parser stream

        if reply.Status = Ok then
            Reply(Ok, (reply.Result, spanFrom start stream), reply.Error)
        else
            Reply(reply.Status, reply.Error)

/// Counts one level of nesting, so that no text can overflow the stack.
let nested (parser: Grammar<'Result>) : Grammar<'Result> =
    fun stream ->
        let reading = stream.UserState

        if int64 reading.Depth >= reading.Limits[Limit.Nesting] then
            Faults.fail (spanFrom (offset stream) stream) (Worded(reading.Limits.Exceeded(Limit.Nesting, "this has")))

        reading.Depth <- reading.Depth + 1
        let reply = parser stream
        reading.Depth <- reading.Depth - 1
        reply

/// Inside these brackets a line ends nothing.
let bracketed (opening: string) (closing: string) (inner: Grammar<'Result>) : Grammar<'Result> =
    let within: Grammar<'Result> =
        fun stream ->
            let outer = stream.UserState.InBrackets
            stream.UserState.InBrackets <- true
            let reply = inner stream
            stream.UserState.InBrackets <- outer
            reply

    joiner opening >>. within .>> word closing

let commaList (item: Grammar<'Item>) : Grammar<'Item list> = sepEndBy item (joiner ",")

let number: Grammar<Form> =
    fun stream ->
        let start = offset stream
        let isDigitAt (distance: int) = Char.IsAsciiDigit(stream.Peek distance)

        let skipDigits () =
            while isDigitAt 0 || (stream.Peek() = '_' && isDigitAt 1) do
                stream.Skip()

        if not (isDigitAt 0 || (stream.Peek() = '.' && isDigitAt 1)) then
            Reply(Error, NoErrorMessages)
        else
            skipDigits ()
            let wholeEnd = offset stream

            if stream.Peek() = '.' && isDigitAt 1 then
                stream.Skip()
                skipDigits ()

            let signed = stream.Peek 1 = '-' || stream.Peek 1 = '+'

            if
                (stream.Peek() = 'e' || stream.Peek() = 'E')
                && isDigitAt (if signed then 2 else 1)
            then
                stream.Skip 2
                skipDigits ()

            let isWhole = offset stream = wholeEnd
            endToken false stream
            let span = spanFrom start stream
            let digits = span.Text.Replace("_", "")
            let real = Double.Parse(digits, CultureInfo.InvariantCulture)

            match Int64.TryParse(digits, NumberStyles.None, CultureInfo.InvariantCulture) with
            | true, whole -> Reply(Integer whole)
            | _ when isWhole || Double.IsInfinity real -> Faults.fail span (NumberTooLarge span.Text)
            | _ -> Reply(Real real)

let text: Grammar<string> =
    let plain = many1Satisfy (fun c -> c <> '"' && c <> '\\' && c <> '\n')
    let escaped = pchar '\\' >>. ((anyOf "\"\\" |>> string) <|>% "\\")

    quietly (pchar '"') >>. manyStrings (plain <|> escaped)
    .>> (word "\"" <?> "a closing `\"`")
    |>> UnicodeForms.Composed
