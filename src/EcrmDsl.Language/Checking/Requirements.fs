/// Checks `require`, and the requirements and the terms of a frontier that the caller's settings give.
module internal EcrmDsl.Language.Checking.Requirements

open System
open System.Collections.Generic
open System.Text.RegularExpressions
open EcrmDsl
open EcrmDsl.Diagnostics
open EcrmDsl.Queries
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Syntax.Tree
open EcrmDsl.Language.Checking.Typed
open EcrmDsl.Language.Checking.Linear

let ofProgram (resolver: Resolver) (actions: TypedAction list) : Vocabulary = {
    Resolver = resolver
    Tracked =
        List.distinct (
            tracked (List.collect (fun (action: TypedAction) -> action.AllSteps) actions)
            @ List.ofSeq resolver.Context.Tracked.Keys
        )
    Untracked = []
    Advice = "count an amount in an action, as in `track lost max(0, demand - stock)`"
    Condition = fun condition -> resolver.Check(resolver.Top, condition)
    Conditions = Dictionary()
}

/// The texts of the settings, each named after its option: the requirements, and the two sides of a frontier.
let sources (settings: ModelSettings) : Source list * Source option * Source option =
    let source (option: string) (text: string) = Source(option, text)

    List.map (source "--require") (List.ofSeq settings.AddedRequirements),
    Option.map (source "--against") (Option.ofObj settings.Against),
    Option.map (source "--gain") (Option.ofObj settings.Gain)

/// Every name in those texts, as far as they parse.
let namesIn (settings: ModelSettings) : string list =
    let added, against, gain = sources settings

    List.distinct [
        for source in added @ Option.toList against @ Option.toList gain do
            for whole in Result.toList (Parser.requirement settings.Limits source) do
                for part in within whole do
                    match part.Form with
                    | Reference name -> name
                    | _ -> ()
    ]

/// The names in those texts that the model leaves open. A setting may give one a value, so that a limit can be swept.
let openNames (settings: ModelSettings) (declarations: Declaration list) : string list =
    namesIn settings
    |> List.except [ for declared in List.choose declaredName declarations -> declared.Text ]
    |> List.except [ "total"; "steps"; "state"; "time"; "start" ]
    |> List.filter (Question.Part >> isNull)

/// A parameter for each open name that is given a value.
let parameters (settings: ModelSettings) (declarations: Declaration list) : Declaration list = [
    for name in List.filter settings.Parameters.ContainsKey (openNames settings declarations) do
        let place = {
            Source = Source($"--set {name}", name)
            Start = 0
            End = name.Length
        }

        {
            Content = Param({ Text = name; At = place }, { Form = Real 0.0; Span = place })
            Whole = place
        }
]

let private oneLine (span: Span) : string =
    Regex.Replace(span.Text.Trim(), @"\s*(?:#[^""\n]*)?\n\s*", " ")

let private comparison (known: Vocabulary) (whole: Expression) : Requirement option =
    let refuse (cause: string) (hint: string) =
        known.Resolver.Context.Report(whole.Span, NotRequirable(cause, [ hint ]))
        None

    let text = oneLine whole.Span

    match whole.Form with
    | Binary("<=" | ">=" as operator, left, right) ->
        (sum known left, sum known right)
        ||> Option.map2 (fun left right ->
            Requirement(text, left, (operator = "<="), right, Place = Func<_, _> whole.Span.Mark))
    | Binary("<" | ">" as operator, left, right) ->
        refuse
            "a requirement cannot be strict, because no policy would be the best one"
            $"write {left.Span.Text} {operator}= {right.Span.Text}"
    | Binary("==", left, right) ->
        refuse
            "a requirement compares with <= or >="
            $"write {left.Span.Text} <= {right.Span.Text}; for equality, also require {left.Span.Text} >= {right.Span.Text}"
    | Binary("and", _, _) -> refuse "a requirement is one comparison" "give each part a `require` of its own"
    | Binary("or", _, _) ->
        refuse "a choice between requirements is not linear" "solve with each of them, and take the better result"
    | _ -> refuse "a requirement compares two sides with <= or >=" "write one such as lost <= 0.02 * demanded"

/// A limit that reads the time is checked again for each. That does not put the time into the units' states.
let private eachStep (known: Vocabulary) (span: Span) (inner: Expression) : Requirement option =
    let context = known.Resolver.Context
    let readsTime, timeUses = ref false, context.TimeUses.Count

    let at (time: int) =
        context.LimitTime <- Some(time, readsTime)

        let found =
            if time > 0 && context.HasErrors then
                None
            else
                comparison known inner

        context.LimitTime <- None
        found

    let first = at 0
    let mentions = context.Mentions.Count
    let isNeeded = readsTime.Value && context.Member |> Option.forall _.IsFirst

    let later =
        [
            for time in 1 .. (if isNeeded then defaultArg context.Steps 1 else 1) - 1 -> at time
        ]
        |> List.choose id

    context.Mentions.RemoveRange(mentions, context.Mentions.Count - mentions)

    if context.Steps.IsSome then
        context.TimeUses.RemoveRange(timeUses, context.TimeUses.Count - timeUses)

    first
    |> Option.map (fun own ->
        if
            later
            |> List.exists (fun other -> List.ofSeq other.Excess.Multiples <> List.ofSeq own.Excess.Multiples)
        then
            context.Report(
                span,
                NotRequirable(
                    "what this limit counts changes with the time",
                    [ "only its constant may; track an amount that reads the time instead" ]
                )
            )

        let capacities = [| for one in own :: later -> 0.0 - one.Excess.Constant |]
        let varies = Array.exists ((<>) capacities[0]) capacities

        Requirement(
            oneLine span,
            own.Left,
            own.IsAtMost,
            own.Right,
            Place = Func<_, _> span.Mark,
            EachStep = if varies then capacities else capacities[..0]
        ))

let private requirement (known: Vocabulary) (whole: Expression) : Requirement option =
    match whole.Form with
    | Unary(EachStep, inner) -> eachStep known whole.Span inner
    | _ -> comparison known whole

let private terms (known: Vocabulary) (whole: Expression) : Sum option =
    let refuse (cause: string) (hint: string) =
        known.Resolver.Context.Report(whole.Span, NotRequirable(cause, [ hint ]))
        None

    match whole.Form with
    | Unary(EachStep, left)
    | Binary(("<=" | ">=" | "<" | ">" | "=="), left, _) ->
        refuse "a frontier takes terms, and tries every limit on them" $"write only {left.Span.Text}"
    | _ ->
        match sum known whole with
        | Some found when Seq.isEmpty found.Quantities ->
            refuse
                "this is a constant, which no policy changes"
                "name a tracked amount, `total`, `steps`, `chance(...)` or `cvar(total, alpha)`"
        | found -> found

/// The model's own requirements are checked even when the settings drop them.
let check (known: Vocabulary) (declarations: Declaration list) : Demands =
    let context = known.Resolver.Context

    let read (meaning: Vocabulary -> Expression -> 'Meaning option) (source: Source) =
        match Parser.requirement context.Settings.Limits source with
        | Ok expression -> meaning known expression
        | Error _ when Regex.IsMatch(source.Text, @"^require\s+\w") ->
            context.Report(
                {
                    Source = source
                    Start = 0
                    End = "require".Length
                },
                Misused("this text needs no `require`", "leave that word out")
            )

            None
        | Error fault ->
            context.Diagnostics.Add fault
            None

    for name in known.Tracked do
        match known.Resolver.Names.Place name with
        | Some place when place.Source <> context.Source ->
            context.Report(
                place,
                Misused(
                    $"`{name}` is a tracked amount, which cannot be set",
                    "set its limit, as in " + Setting.Require.To $"{name} <= most" + " with `most`"
                )
            )
        | _ -> ()

    let timeUses = context.TimeUses.Count

    let own =
        declarations
        |> List.choose (fun declaration ->
            match declaration.Content with
            | Require whole -> requirement known whole
            | _ -> None)

    if context.Settings.DropsRequirements then
        known.Conditions.Clear()
        context.TimeUses.RemoveRange(timeUses, context.TimeUses.Count - timeUses)

    let added, against, gain = sources context.Settings

    let all =
        (if context.Settings.DropsRequirements then [] else own)
        @ List.choose (read requirement) added

    let against, gain = Option.bind (read terms) against, Option.bind (read terms) gain

    {
        Requirements = List.distinctBy _.Text all
        Against = against
        Gain = gain
        Conditions = [ for KeyValue(text, condition) in known.Conditions -> text, condition ]
    }
