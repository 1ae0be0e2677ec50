/// Turns where the parser stopped, and what it expected, into advice.
module internal EcrmDsl.Language.Syntax.SyntaxErrors

open System
open System.Text
open System.Text.RegularExpressions
open FParsec
open EcrmDsl.Language.Syntax.Tree
open EcrmDsl.Language.Syntax.Lexemes

let rec private expectations (messages: ErrorMessageList) : string list = [
    for message in ErrorMessageList.ToSortedArray messages do
        match message with
        | Expected label -> label
        | NestedError(_, _, inner) -> yield! expectations inner
        | _ -> ()
]

/// Whether the parser wanted a word that may begin the next line.
let awaitsNextLine (messages: ErrorMessageList) : bool =
    expectations messages
    |> List.exists (fun label -> List.contains label [ "`then`"; "`else`"; "`{`" ])

let private lengthOfToken (rest: string) : int =
    let runOf (belongs: char -> bool) =
        rest |> Seq.takeWhile belongs |> Seq.length

    if rest = "" || rest[0] = '\n' then
        0
    elif continuesWord rest[0] then
        runOf continuesWord
    elif rest.StartsWith "..." then
        3
    elif "=<>!&|*/.".Contains rest[0] then
        min 2 (runOf (fun c -> c = rest[0] || c = '='))
    elif Char.IsSurrogatePair(rest, 0) then
        2
    else
        1

let private wordAdvice (word: string) (after: string) (expected: string list) : string list =
    let misspelt (known: string list) (otherwise: string) =
        match Faults.nearest word known with
        | Some near when near <> word -> [ $"did you mean `{near}`?" ]
        | _ -> [ otherwise ]

    if List.contains word reservedWords && List.contains "a name" expected then
        [ $"`{word}` is reserved: choose another name" ]
    elif word = "elif" || word = "elseif" then
        [ "write `else if`" ]
    elif word = "then" && List.contains "`{`" expected then
        [ "as a statement, `if` takes a block: `if c { ... } else { ... }`" ]
    elif List.contains "a statement" expected then
        if List.contains word [ "final"; "require"; "property"; "import"; "fleet" ] then
            [ $"`{word}` is a declaration: write it outside the action" ]
        elif List.contains word declarationWords then
            [ "is a `}` missing above?" ]
        elif after.StartsWith '(' && (Faults.nearest word statementWords).IsNone then
            [ $"to run a step, write `do {word}(...)`" ]
        else
            misspelt
                statementWords
                "a statement is a draw (`x ~ d`) or starts with let, var, cost, reward, track, next, stop, observe, if, for, do or assert"
    elif List.contains "a declaration" expected then
        if after.StartsWith '=' then
            [ $"write `param {word} = ...` or `let {word} = ...`" ]
        elif List.contains word statementWords then
            [ $"`{word}` belongs inside an action" ]
        else
            misspelt declarationWords ("a declaration starts with one of: " + String.concat ", " declarationWords)
    else
        []

let private operators: string list =
    "and or + - * / % ^ == != < <= > >=".Split ' ' |> List.ofArray

let private startsLine (before: string) : bool = before.TrimEnd(' ', '\t').EndsWith '\n'

let private advice (found: string) (before: string) (after: string) (expected: string list) : string list =
    match found with
    | _ when List.contains found operators && startsLine before -> [ "to continue a line, end it with the operator" ]
    | "=" when not (List.contains "a value" expected) -> [ "to compare, write `==`" ]
    | "&&"
    | "&" -> [ "write `and`" ]
    | "||"
    | "|" -> [ "write `or`" ]
    | "!" -> [ "write `not`" ]
    | "'" -> [ "a string takes double quotes" ]
    | "*" when before.EndsWith '*' -> [ "write `^` for a power" ]
    | "//" -> [ "a comment starts with `#`" ]
    | "/" when before.EndsWith '/' -> [ "a comment starts with `#`; to divide and round down, write floor(a / b)" ]
    | "," when
        Char.IsAsciiDigit(Seq.last ("x" + before))
        && Char.IsAsciiDigit((after + "x")[0])
          ->
          [ "numbers take a decimal point and no thousands separator" ]
    | "<"
    | "<="
    | ">"
    | ">="
    | "=="
    | "≤"
    | "≥" when not (List.contains "a value" expected || List.contains "`=`" expected) -> [
        "comparisons do not chain: write `a < b and b < c`"
      ]
    | _ when List.contains "`else`" expected -> [ "an `if` that gives a value needs both `then` and `else`" ]
    | ""
    | "}"
    | ")"
    | "]" when
        (found <> "" || after = "")
        && [ "`}`"; "`)`"; "`]`" ]
           |> List.exists (fun closing -> List.contains closing expected)
          ->
          [ "a bracket that was opened above is not closed" ]
    | _ when found <> "" && startsWord found[0] -> wordAdvice found (after.TrimStart()) expected
    | _ -> []

let private foreignAdvice (character: string) : string =
    if "“”„‘’«»".Contains character then
        "use straight double quotes: \""
    elif "–—‐‑".Contains character then
        "for a minus, write -"
    elif character = "…" then
        "for a range, write two dots: .."
    elif character[0] >= '\uFF01' && character[0] <= '\uFF5E' then
        $"write {string (char (int character[0] - 0xFEE0))}"
    else
        "remove it, or move it into a string or a comment"

let private ahead (text: string) (offset: int) : string =
    text.Substring(offset, min 80 (text.Length - offset))

/// Where a line ends too early and the next begins with an operator, that operator is the mistake.
let private culprit (text: string) (offset: int) : int =
    let next = offset + Regex(@"\G(?:\n(?>\s+|#.*)*)?").Match(text, offset).Length
    let rest = ahead text next

    if List.contains (rest.Substring(0, lengthOfToken rest)) operators then
        next
    else
        offset

/// The innermost bracket that is still open at an offset.
let private openBracket (source: Source) (offset: int) : Span option =
    let step (opened: Span list) (found: Match) =
        match found.Value, opened with
        | ("(" | "[" | "{"), _ ->
            {
                Source = source
                Start = found.Index
                End = found.Index + 1
            }
            :: opened
        | (")" | "]" | "}"), _ :: outer -> outer
        | _ -> opened

    Regex.Matches(source.Text.Substring(0, offset), @"""(?:\\.|[^""\\\n])*""|#.*|[][(){}]")
    |> Seq.fold step []
    |> List.tryHead

/// Whether a line begins a new statement or declaration while a bracket waits to be closed.
let private overrunsBracket (before: string) (found: string) (rest: string) (expected: string list) : bool =
    startsLine before
    && (List.contains found (statementWords @ declarationWords)
        || Regex.IsMatch(rest, @"^\w+\s*~"))
    && not (List.contains "a statement" expected)
    && [ "`}`"; "`)`"; "`]`" ]
       |> List.exists (fun closing -> List.contains closing expected)

let describe (source: Source) (stopped: int) (messages: ErrorMessageList) : Span * Fault =
    let text = source.Text
    let offset = culprit text stopped

    let before, rest =
        text.Substring(max 0 (offset - 80), min 80 offset), ahead text offset

    let found = rest.Substring(0, lengthOfToken rest)
    let expected = expectations messages |> List.distinct

    // The end of the file is shown after the last thing written, not on an empty line.
    let start = if rest = "" then text.TrimEnd().Length else offset

    let span = {
        Source = source
        Start = start
        End = start + found.Length
    }

    if
        found <> ""
        && not (
            continuesWord found[0]
            || (found[0] >= ' ' && found[0] <= '~')
            || "≤≥≠×÷−".Contains found
        )
    then
        let codePoint =
            if Char.IsSurrogate found[0] && found.Length = 2 then
                Rune(found[0], found[1]).Value
            else
                int found[0]

        span, ForeignCharacter(found, codePoint, foreignAdvice found)
    else
        let shown =
            if rest = "" then "the end of the text"
            elif found = "" then "the end of the line"
            else $"`{found}`"

        let wanted =
            match List.rev expected with
            | [] -> "something else"
            | [ only ] -> only
            | last :: others -> String.concat ", " (List.rev others) + " or " + last

        let hints =
            match Habits.advice (before.Substring(before.LastIndexOf '\n' + 1)) rest expected with
            | Some hint -> [ hint ]
            | None -> advice found before (rest.Substring found.Length) expected

        match openBracket source offset with
        | Some bracket when overrunsBracket before found rest expected -> bracket, Unclosed(bracket.Text, span)
        | _ -> span, Fault.Unexpected(shown, wanted, hints)
