/// What other languages allow, and how to say it in this one.
module internal EcrmDsl.Language.Syntax.Habits

open System.Text.RegularExpressions

let private (|Like|_|) (pattern: string) (text: string) : string list option =
    match Regex.Match(text, pattern) with
    | found when found.Success -> Some [ for group in Seq.tail (Seq.cast<Group> found.Groups) -> group.Value ]
    | _ -> None

/// Advice from the line before the place where the parser stopped, the text from there on, and what it expected.
let advice (before: string) (rest: string) (expected: string list) : string option =
    let wants (label: string) = List.contains label expected

    let followsValue =
        not (List.exists wants [ "a value"; "a name"; "a statement"; "a declaration"; "`=`"; "`in`" ])

    match before, rest with
    | _, Like @"^\.\.\." _ -> Some "a range takes two dots, and includes both ends: 0..3"
    | Like @"\.\.$" _, Like "^[<=]" _ -> Some "a range includes both ends: write 0..n, or 0..n - 1"
    | Like @"\b(let|var)\s+(\w+)\s*$" [ word; name ], Like "^~" _ ->
        Some $"a draw takes no `{word}`: write `{name} ~ ...`, inside an action"
    | Like @"\blet\s+\w+\s*$" _, Like @"^\(" _ ->
        Some "declare a function outside the action; it may use state variables there"
    | Like @"\b(cost|reward)\s*\+$" [ word ], Like "^=" _ when wants "a value" ->
        Some $"write `{word} e`, with no `=`; each such statement adds to the step's total"
    | Like @"\bnext\s+(\w.*?)\s*$" [ target ], Like @"^([-+*/])(?:=|\1)" [ operator ] when wants "`~`" ->
        Some $"write `next {target} = {target} {operator} ...`"
    | _, Like @"^(\w+)\s*([-+*/])=" [ name; operator ] when wants "a statement" ->
        Some
            $"for a state variable, write `next {name} = {name} {operator} ...`; for a `var`, `{name} = {name} {operator} ...`"
    | Like @"^\s*(state|param|action|start|discount|horizon|final|risk|terminal|policy|require|cost|reward|next)\s+$" [ word ],
      _ when followsValue -> Some $"the line above is unfinished, so `{word}` was read as a part of it"
    | Like @"^\s*final\s*$" _, _ when wants "`cost`" -> Some "write `final cost e` or `final reward e`"
    | Like @"\bstop\s+$" _, Like @"^(?:if|when)\b" _ -> Some "write `if c { stop }`"
    | Like @"\bnext\s+$" _, Like @"^(\p{L}\w*)" [ name ] when followsValue ->
        Some $"a next value cannot be read: name it with `let new_{name} = ...`, then set `next {name} = new_{name}`"
    | Like @"\bstate\s+\w+\s*\[[^\]]*\]\s*$" _, Like @"^\[" _
    | Like @"\bstate\s+\w+\s*\[[^\]]*$" _, Like "^," _ ->
        Some "an array has one dimension: declare `g[rows * columns]`, and index it as `g[row * columns + column]`"
    | _, Like "^," _ when expected = [ "`]`" ] -> Some "index a list of lists in two steps: m[i][j]"
    | Like @"\b(state)\s+\w+\s*$" [ word ], Like "^," _
    | Like @"^\s*(state|param|let|next)\s" [ word ], Like @"^,\s*\p{L}\w*\s*(?:[=~]|in\b)" _ ->
        Some $"each name takes a `{word}` of its own, on a new line or after `;`"
    | _, Like "^," _ when wants "`in`" -> Some "each name takes an `in` of its own"
    | _, Like @"^for\b" _ when wants "`:`" && wants "`}`" ->
        Some "build a list with square brackets: [e for i in range]"
    | _, Like @"^for\b" _ when wants "`,`" && wants "`}`" ->
        Some "build the distribution from lists: categorical(values, [p for i in values])"
    | _, Like @"^when\b" _ when Regex.IsMatch(before, @"\bunder\s+\w+\s*$") -> Some "`when` stands before `under`"
    | _, Like @"^(?:increases|grows|decreases|rise|fall)\b" _ when followsValue ->
        Some "write `rises with` or `falls with`"
    | Like @"^\s*property\s+\w+\s*$" _, _ when wants "`=`" ->
        Some "a property has a name, as in `property fits = always stock <= capacity`"
    | _, Like @"^if\b" _ when Regex.IsMatch(before, @"\b(?:always|with)\s") && followsValue -> Some "write `when`"
    | _, Like @"^if\b" _ when wants "`when`" -> Some "write `when`"
    | _, Like @"^(?:if\b|\?)" _ when followsValue ->
        Some "the condition comes first: `if c then a else b` for a value, `if c { ... }` for statements"
    | _, Like @"^mod\b" _ when followsValue -> Some "write `%` for the remainder"
    | _, Like @"^div\b" _ when followsValue -> Some "to divide and round down, write floor(a / b)"
    | _, Like @"^step\b" _ when followsValue -> Some "write `by`, as in 0..100 by 5"
    | Like @"\btrack\s+(\w+)\s*$" [ name ], _ when wants "a value" ->
        Some $"write the amount after the name, with no `=`: `track {name} e` adds up e, and `track {name} 1` counts"
    | Like @"(\d[\d.]*)%\s*$" [ number ], _ when wants "a value" ->
        Some $"`%%` is the remainder: for a share, write {number} / 100 or a decimal"
    | _ -> None
