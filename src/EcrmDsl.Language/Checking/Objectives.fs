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

/// The objective with the question as the file asks it, or None if there is no discount or a mistake.
let check
    (resolver: Resolver)
    (mustBeWhole: bool)
    (declarations: Declaration list)
    : (Objective * WrittenQuestion) option =
    let context = resolver.Context
    let written = Dictionary<string, Span * obj option>()

    let number (name: string) (expression: Expression) =
        resolver.Check(resolver.Top, expression)
        |> expect context Kind.Real
        |> evaluate context name
        |> Option.map _.Real

    // A parameter or a `let` hides a word such as `average`.
    let word (expression: Expression) =
        match expression.Form with
        | Reference name when
            not (
                resolver.Names.Declaration name
                |> Option.exists (fun content -> content.IsParam || content.IsLet)
            )
            ->
            Some name
        | _ -> None

    let horizon (expression: Expression) =
        match word expression with
        | Some "average" -> Some(box EcrmDsl.Horizon.Average)
        | Some "infinite" -> Some(box EcrmDsl.Horizon.Infinite)
        | Some other when
            not (Seq.contains other resolver.Names.All)
            && (Faults.nearest other [ "average"; "infinite" ]).IsSome
            ->
            context.Report(expression.Span, UnknownName(other, Faults.nearest other [ "average"; "infinite" ]))
            None
        | _ ->
            number "the horizon" expression
            |> Option.bind (fun steps ->
                match EcrmDsl.Horizon.Fault steps with
                | null -> Some(box (EcrmDsl.Horizon.Of(int steps)))
                | fault ->
                    context.Report(expression.Span, Worded fault)
                    None)

    // A measure is a bare word, or any constant string, so that a parameter can choose it.
    let measure (expression: Expression) =
        word expression
        |> Option.orElseWith (fun () ->
            resolver.Check(resolver.Top, expression)
            |> expect context Kind.Text
            |> evaluate context "the measure"
            |> Option.map Value.text)
        |> Option.bind (fun name ->
            match Option.ofNullable (MeasureRules.Parse name) with
            | Some known -> Some(box (MeasureRules.Name known))
            | None ->
                context.Report(expression.Span, Worded(MeasureRules.Unknown name))
                None)

    let write (name: string) (at: Span) (expression: Expression) =
        let value =
            match name with
            | "horizon" -> horizon expression
            | "measure" -> measure expression
            | _ -> number name expression |> Option.map box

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
