/// Checks `discount`, `horizon` and `risk`, and lets the caller's settings replace them.
module internal EcrmDsl.Language.Checking.Objectives

open System
open System.Collections.Generic
open EcrmDsl
open EcrmDsl.Queries
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Values
open EcrmDsl.Language.Syntax.Tree
open EcrmDsl.Language.Checking.Terms

let private number (resolver: Resolver) (name: string) (expression: Expression) =
    resolver.Check(resolver.Top, expression)
    |> expect resolver.Context Kind.Real
    |> evaluate resolver.Context name
    |> Option.map _.Real

/// A parameter or a `let` hides a word such as `average`.
let private word (resolver: Resolver) (expression: Expression) =
    match expression.Form with
    | Reference name when
        not (
            resolver.Names.Declaration name
            |> Option.exists (fun content -> content.IsParam || content.IsLet)
        )
        ->
        Some name
    | _ -> None

let private horizon (resolver: Resolver) (expression: Expression) =
    match word resolver expression with
    | Some "average" -> Some(box EcrmDsl.Horizon.Average)
    | Some "infinite" -> Some(box EcrmDsl.Horizon.Infinite)
    | Some other when
        not (Seq.contains other resolver.Names.All)
        && (Faults.nearest other [ "average"; "infinite" ]).IsSome
        ->
        resolver.Context.Report(expression.Span, UnknownName(other, Faults.nearest other [ "average"; "infinite" ]))
        None
    | _ ->
        number resolver "the horizon" expression
        |> Option.bind (fun steps ->
            match EcrmDsl.Horizon.Fault steps with
            | null -> Some(box (EcrmDsl.Horizon.Of(int steps)))
            | fault ->
                resolver.Context.Report(expression.Span, Worded fault)
                None)

/// A measure is a bare word, or any constant string, so that a parameter can choose it.
let private measure (resolver: Resolver) (expression: Expression) =
    word resolver expression
    |> Option.orElseWith (fun () ->
        resolver.Check(resolver.Top, expression)
        |> expect resolver.Context Kind.Text
        |> evaluate resolver.Context "the measure"
        |> Option.map Value.text)
    |> Option.bind (fun name ->
        match Option.ofNullable (MeasureRules.Parse name) with
        | Some known -> Some(box (MeasureRules.Name known))
        | None ->
            resolver.Context.Report(expression.Span, Worded(MeasureRules.Unknown name))
            None)

/// The objective with the question as the file asks it, or None if there is no discount or a mistake.
let check
    (resolver: Resolver)
    (mustBeWhole: bool)
    (declarations: Declaration list)
    : (Objective * WrittenQuestion) option =
    let context = resolver.Context
    let written = Dictionary<string, Span * obj option>()

    let write (name: string) (at: Span) (expression: Expression) =
        let value =
            match name with
            | "horizon" -> horizon resolver expression
            | "measure" -> measure resolver expression
            | _ -> number resolver name expression |> Option.map box

        if not (written.TryAdd(name, (expression.Span, value))) then
            context.Report(at, Repeated($"`{name}`", fst written[name]))

    let ofRisk = [
        for part in Question.Parts do
            if isNull part.Prefix then
                part.Name
    ]

    for declaration in declarations do
        match declaration.Content with
        | Discount value -> write "discount" declaration.Whole value
        | Content.Horizon value -> write "horizon" declaration.Whole value
        | Risk settings ->
            for name, value in settings do
                match Question.Part name.Text with
                | part when not (isNull part) && List.contains part.Name ofRisk -> write part.Name name.At value
                | _ ->
                    let listed =
                        String.Join(", ", List.take (ofRisk.Length - 1) ofRisk)
                        + " and "
                        + List.last ofRisk

                    context.Report(
                        name.At,
                        Misused($"`risk` has no setting `{name.Text}`", $"its settings are {listed}")
                    )
        | _ -> ()

    let places = Dictionary<string, Func<Diagnostic, Diagnostic>>()
    let mutable question = Question.None

    for KeyValue(name, (span, value)) in written do
        places[name] <- Func<Diagnostic, Diagnostic> span.Mark
        question <- (Question.Part name).With.Invoke(question, Option.toObj value)

    let asked = WrittenQuestion(context.Source.Name, question, places)

    Question.Settle(asked, context.Settings.Question, mustBeWhole, context.Diagnostics)
    |> Option.ofObj
    |> Option.map (fun objective -> objective, asked)
