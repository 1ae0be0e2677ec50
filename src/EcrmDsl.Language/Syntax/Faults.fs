namespace EcrmDsl.Language.Syntax

open System
open EcrmDsl
open EcrmDsl.Diagnostics
open EcrmDsl.Processes

/// Why an action is never available.
type internal Idleness =
    | GuardNeverPassed
    | OnlyWhenTerminal
    | StartIsTerminal

/// Everything that can be wrong with a model's text. Each case has one stable code.
type internal Fault =
    | Unexpected of found: string * expected: string * hints: string list
    | Unclosed of bracket: string * reached: Span
    | ForeignCharacter of character: string * codePoint: int * hint: string
    | NumberTooLarge of text: string
    | UnknownName of name: string * nearest: string option
    /// A name that another language has.
    | Foreign of name: string * hint: string
    | UndeclaredLabel of name: string * nearest: string option
    | Repeated of what: string * first: Span
    | Rebound of name: string * first: Span
    | LabelClash of name: string * declaration: Span
    | Circular of names: string list
    | WrongType of needed: string * found: string * hints: string list
    | RealForInteger of source: string * hints: string list
    | WrongArgumentCount of name: string * needed: string * given: int * hints: string list
    | NotConstant of what: string * variable: string
    | NotAStateVariable of name: string * nearest: string option
    | StartLeavesOut of variables: string list
    | MissingPart of part: string * example: string
    | BadDomain of cause: string * hint: string
    | UnknownParameter of name: string * known: string list
    | Misused of cause: string * hint: string
    | TimeWithoutHorizon
    | NotRequirable of cause: string * hints: string list
    | UnknownAmount of name: string * hints: string list
    | BadImport of cause: string * hints: string list
    | BadClaim of cause: string * hints: string list
    /// The values that a rule is given.
    | BadValues of cause: string * hints: string list
    | BadFleet of cause: string * hints: string list
    /// A limit of each step counts something that is only known after the action.
    | DrawnUse of limit: string
    /// Something that decides reads a hidden variable.
    | ReadsHidden of what: string * variable: string
    | AssertionFails of condition: string * values: string list
    | OutOfRange of cell: string * verb: string * value: string * domain: string * hints: string list
    | BadProbabilities of cause: string
    | SwappedProbabilities of cause: string
    | SetTwice of cell: string
    | DeadEnd of state: string * emptyDomains: (string * string) list * isGuarded: bool
    | Arithmetic of cause: string * hints: string list
    | BadIndex of index: int64 * length: int64
    | MissingKey of key: string * keys: string
    | BadArgument of cause: string
    | RepeatedChoice of choice: string
    | NeverUsed of name: string
    | Hides of name: string * hidden: Span
    | NarrowNormal of sd: float
    | OnlyNamed of word: string
    | EmptyLoop of range: string
    | BracketedRange of range: string
    | NeverAvailable of action: string * Idleness
    | NothingPaid
    | NeverPaid of word: string * isOnlyWhenTerminal: bool
    | TooFewSlices of slices: int64 * alpha: float
    | NeverSet of variable: string
    | TrackedAlike of name: string * other: Span
    /// A diagnostic that the core or a table reader has worded.
    | Worded of Diagnostic

/// A fault met while evaluating. Notes say how evaluation got there.
type internal FaultException(fault: Fault, span: Span, context: string list) =
    inherit Exception()
    member _.Fault: Fault = fault
    member _.Span: Span = span
    member _.Context: string list = context

module internal Faults =
    let fail (span: Span) (fault: Fault) : 'Never = raise (FaultException(fault, span, []))

    let nearest (name: string) (known: string seq) : string option =
        Option.ofObj (Spelling.Nearest(name, known))

    let private suggestion (nearest: string option) : string list =
        nearest |> Option.map (fun name -> $"did you mean `{name}`?") |> Option.toList

    let private quoted (names: string list) : string =
        names |> List.map (fun name -> $"`{name}`") |> String.concat ", "

    let valueComesFirst: string =
        "the value comes before its probability: {value: probability, ...}"

    /// `lineOf` names another place.
    let private words (lineOf: Span -> string) (fault: Fault) : string * string * string list =
        match fault with
        | Unexpected(found, expected, hints) -> "E101", $"expected {expected}, but found {found}", hints
        | Unclosed(bracket, reached) ->
            "E101", $"this `{bracket}` is not closed", [ $"close it before the `{reached.Text}` of {lineOf reached}" ]
        | ForeignCharacter(character, codePoint, hint) ->
            "E102", $"the character `{character}` (U+{codePoint:X4}) has no meaning here", [ hint ]
        | NumberTooLarge text ->
            "E103", $"the number {text} is too large", [ "integers go up to about 9.2e18, and reals to about 1.8e308" ]
        | UnknownName(name, nearest) ->
            let otherwise = [
                "declare it with `param`, `let` or `state`; a name bound in a block ends with it"
            ]

            "E201", $"`{name}` is not defined", (if nearest.IsSome then suggestion nearest else otherwise)
        | Foreign(name, hint) -> "E201", $"`{name}` is not defined", [ hint ]
        | UndeclaredLabel(name, nearest) ->
            "E201",
            $"`{name}` is not defined",
            suggestion nearest
            @ [
                $"a label is declared in the domain of a state variable or an action's argument: `state s in {{{name}, ...}}`"
                $"anywhere else a string works: \"{name}\""
            ]
        | Rebound(name, first) ->
            "E202",
            $"the name `{name}` is given twice",
            [
                $"the first is on {lineOf first}, and a `let` never changes its value"
                $"to change it, declare it once with `var {name} = ...`, and then write `{name} = ...`"
            ]
        | LabelClash(name, declaration) ->
            "E202",
            $"`{name}` cannot be a label, because {lineOf declaration} declares that name",
            [ $"rename the label, or `{declaration.Text}`" ]
        | Repeated(what, first) ->
            "E202", $"{what} is given twice", [ $"the first is on {lineOf first}; rename or remove one" ]
        | Circular names ->
            "E203",
            $"`{names.Head}` is defined in terms of itself",
            [
                String.concat " needs " (names @ [ names.Head ])
                "definitions and functions cannot be recursive"
            ]
        | WrongType(needed, found, hints) -> "E204", $"this is {found}, but {needed} is needed", hints
        | RealForInteger(source, hints) ->
            "E205",
            "this is a real number, but an integer is needed",
            $"write floor({source}) or round({source})" :: hints
        | WrongArgumentCount(name, needed, given, hints) ->
            "E206", $"`{name}` takes {needed}, but is given {Numbers.Whole(int64 given)}", hints
        | NotConstant(what, variable) ->
            "E207",
            $"{what} must be a constant, but this depends on the state variable `{variable}`",
            [ "it is worked out once, before there is any state" ]
        | NotAStateVariable(name, nearest) ->
            let otherwise = [ $"declare it, as in `state {name} in 0..10`" ]
            "E208", $"`{name}` is not a state variable", (if nearest.IsSome then suggestion nearest else otherwise)
        | StartLeavesOut variables ->
            "E209",
            $"the start gives no value for {quoted variables}",
            [ "name every state variable, with `=` for a value or `~` for a distribution" ]
        | MissingPart(part, example) -> "E210", $"the model has no {part}", [ $"add one, such as `{example}`" ]
        | BadDomain(cause, hint) -> "E211", cause, [ hint ]
        | UnknownParameter(name, known) ->
            let listed =
                if known.IsEmpty then
                    "the model declares no `param`"
                else
                    $"its parameters are {quoted known}"

            let instead =
                match name.Replace("α", "alpha").Replace("λ", "lambda") with
                | "discount"
                | "alpha"
                | "lambda"
                | "horizon"
                | "measure"
                | "aversion"
                | "radius"
                | "confidence"
                | "start" as option -> [ $"it has an option of its own: `--{option}`" ]
                | _ -> suggestion (nearest name known)

            "E212", $"there is no parameter `{name}` to set", instead @ [ listed ]
        | Misused(cause, hint) -> "E213", cause, [ hint ]
        | TimeWithoutHorizon ->
            "E214",
            "`time` has a meaning only with a finite horizon",
            [
                "add one, such as `horizon 12`; or count the steps yourself, in a state variable"
            ]
        | NotRequirable(cause, hints) -> "E450", cause, hints
        | BadValues(cause, hints) -> "E609", cause, hints
        | UnknownAmount(name, hints) -> "E201", $"`{name}` is neither a tracked amount nor a constant", hints
        | BadImport(cause, hints) -> "E215", cause, hints
        | BadClaim(cause, hints) -> "E216", cause, hints
        | BadFleet(cause, hints) -> "E217", cause, hints
        | ReadsHidden(what, variable) ->
            "E218",
            $"{what} cannot read `{variable}`, which is hidden",
            [
                if what = "a policy" then
                    $"it can read the probability of a condition, as in `belief({variable} == ...) > 0.5`"
                else
                    "what is on offer would give it away; offer the action anyway, and let its body say what it does in each case"
            ]
        | DrawnUse limit ->
            "E453",
            $"this amount depends on a draw, so `{limit}` could not be kept for sure",
            [
                "track what the action itself takes, before any draw; or leave out `each step`, to limit the expected total"
            ]
        | AssertionFails(condition, values) ->
            "E309",
            $"the assertion `{condition}` does not hold",
            [
                if not values.IsEmpty then
                    "there, " + String.concat ", " values
            ]
        | OutOfRange(cell, verb, value, domain, hints) ->
            "E301", $"`{cell}` would {verb} {value}, outside {domain}", hints
        | BadProbabilities cause -> "E302", cause, [ "probabilities lie from 0 to 1 and add up to 1; none is rescaled" ]
        | SwappedProbabilities cause -> "E302", cause, [ valueComesFirst ]
        | SetTwice cell ->
            "E303",
            $"the next value of `{cell}` is set twice",
            [ "set it once on each path, in the branches of an `if`" ]
        | DeadEnd(state, emptyDomains, isGuarded) ->
            "E304",
            $"no action is available in state {state}, and it is not terminal",
            [
                for action, domain in emptyDomains do
                    $"`{action}` has nothing to choose from, because `{domain}` is empty there"
                let remedy =
                    match emptyDomains, isGuarded with
                    | [], _ -> "loosen a `when` guard"
                    | _, true -> "widen the range, loosen a `when` guard"
                    | _, false -> "widen the range"

                $"{remedy}, add an action for it, or end there with `terminal when ...`"
            ]
        | Arithmetic(cause, hints) -> "E305", cause, hints
        | BadIndex(index, length) ->
            let valid =
                if length = 0L then
                    "it is empty"
                else
                    $"its indices are 0..{Numbers.Whole(length - 1L)}"

            "E306", $"there is no element {Numbers.Whole index}", [ valid ]
        | MissingKey(key, keys) -> "E306", $"the lookup has no key {key}", [ $"its keys are {keys}" ]
        | BadArgument cause -> "E307", cause, []
        | RepeatedChoice choice ->
            "E308", $"the choice {choice} arises twice", [ "remove the repeated value from the argument's domain" ]
        | NeverUsed name -> "W201", $"`{name}` is never used", [ "remove it, or start its name with _ to keep it" ]
        | Hides(name, hidden) ->
            "W202", $"`{name}` hides the `{name}` of {lineOf hidden}", [ "rename one, so that each has one meaning" ]
        | NarrowNormal sd ->
            "W203",
            $"`normal` is rounded to integers, which loses most of an sd of {Numbers.Short sd}",
            [
                $"for real values, give their number as a third argument, as in normal(0, {Numbers.Short sd}, 21)"
            ]
        | OnlyNamed word ->
            "W204",
            $"this only names a value `{word}`, so nothing is added to the step's {word}",
            [ $"in an action, write `{word} e`; for a random amount, `d ~ ...; {word} d`" ]
        | EmptyLoop range ->
            "W205", $"the range {range} is empty, so this `for` never runs", [ "a range runs from low to high" ]
        | BracketedRange range ->
            "W206", "this list has one element, which is a whole range", [ $"drop the brackets: {range}" ]
        | NeverAvailable(action, idleness) ->
            let hints =
                match idleness with
                | GuardNeverPassed -> [ "no reachable state passes its guard and domains" ]
                | OnlyWhenTerminal -> [
                    "only terminal states pass its guard and domains, and no action is taken in those"
                    "to pay on arriving there, write `final cost e` or `final reward e`"
                  ]
                | StartIsTerminal -> [ "every start state is terminal: change the start, or `terminal when ...`" ]

            "W301", $"the action `{action}` is never available", hints
        | NothingPaid ->
            "W302",
            "every step's cost or reward is 0, so all policies are equally good",
            [
                "no reachable state gets to an amount other than 0, or the amounts cancel out"
                "a state variable means its value before the step, and no step is taken from a terminal state"
                "to pay on arriving there, write `final cost e` or `final reward e`"
            ]
        | NeverPaid(word, true) ->
            "W303",
            $"this {word} is never paid: it arises only in terminal states, and no step is taken from those",
            [ $"to pay it on arriving there, write `final {word} ...` outside the action" ]
        | NeverPaid(word, false) ->
            "W303",
            $"this {word} is never paid: no reachable state gets to it",
            [ "a state variable means its value before the step, also after `next`" ]
        | TooFewSlices(slices, alpha) ->
            "W207",
            $"""with {Numbers.Count(slices, "value")}, this law cannot show its worst {Numbers.Percent alpha}, so that tail looks too mild""",
            [ $"give it at least {Numbers.Short(ceil (1.0 / alpha - 1e-9))} values" ]
        | NeverSet variable ->
            "W208",
            $"no action sets `{variable}`, so it keeps the value that it starts with",
            [
                $"set it with `next {variable} = ...`; if it is meant to stay, start its name with _"
            ]
        | TrackedAlike(name, other) ->
            "W209",
            $"the tracked name `{name}` is nearly `{other.Text}` of {lineOf other}, and is counted apart from it",
            [
                $"if they are one amount, write `{other.Text}`; else give them names that differ more"
            ]
        | Worded diagnostic -> diagnostic.Code, diagnostic.Message, List.ofSeq diagnostic.Notes

    let private describeWith (lineOf: Span -> string) (context: string list) (fault: Fault) : Diagnostic =
        let code, message, notes = words lineOf fault

        let severity, cause =
            match fault with
            | Worded diagnostic -> diagnostic.Severity, diagnostic.Cause
            | NeverUsed _
            | Hides _
            | NarrowNormal _
            | OnlyNamed _
            | EmptyLoop _
            | BracketedRange _
            | NeverAvailable _
            | NothingPaid
            | NeverPaid _
            | NeverSet _
            | TrackedAlike _
            | TooFewSlices _ -> Severity.Warning, Cause.Other
            | AssertionFails _ -> Severity.Error, Cause.Assertion
            | UnknownName _
            | UndeclaredLabel _
            | NotAStateVariable _
            | MissingPart _ -> Severity.Error, Cause.Incomplete
            | _ -> Severity.Error, Cause.Other

        Diagnostic(severity, code, message, Array.ofList (context @ notes)).Because cause

    /// The diagnostic of a fault that has no place.
    let describe (fault: Fault) : Diagnostic =
        describeWith (fun other -> other.LineFrom other.Source) [] fault

    /// The diagnostic of a fault at a place, with how evaluation got there before the advice.
    let reachedAt (context: string list) (span: Span) (fault: Fault) : Diagnostic =
        span.Mark(describeWith (fun other -> other.LineFrom span.Source) context fault)

    let at (span: Span) (fault: Fault) : Diagnostic = reachedAt [] span fault

    let ofException (error: FaultException) : Diagnostic =
        reachedAt error.Context error.Span error.Fault

    /// Runs a job whose fault is the caller's to see.
    let reporting (job: unit -> 'Result) : 'Result =
        try
            job ()
        with :? FaultException as error ->
            raise (EcrmException [| ofException error |])

    let isLimit (fault: Fault) : bool =
        match fault with
        | Worded diagnostic -> diagnostic.IsOverLimit
        | _ -> false
