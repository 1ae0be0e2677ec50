namespace EcrmDsl.Language.Prism

open System
open System.Collections.Generic
open System.Runtime.CompilerServices
open EcrmDsl
open EcrmDsl.Planning
open EcrmDsl.Properties
open EcrmDsl.Processes
open EcrmDsl.Queries
open EcrmDsl.Sources
open EcrmDsl.Language.Prism.Tree
open EcrmDsl.Language.Prism.Ranges

/// Poses a property that may calculate with results, such as `1 - Pmax=? [ F a ]`. Each operator in it becomes a model of its own.
[<Sealed>]
type internal Calculator
    (names: Names, queries: Queries, start: string, settle: Property -> Objective, guarded: (unit -> Plan) -> Plan) =
    let texts, parts = List<string>(), List<Plan>()

    /// Writes out the other properties that it names.
    let rec inlined (within: string list) (expr: Expr) : Expr =
        RuntimeHelpers.EnsureSufficientExecutionStack()

        match expr.Form with
        | LabelName name when List.contains name within -> fail "E803" expr.Span $"`\"{name}\"` is defined by itself" []
        | LabelName name -> names.Property name |> Option.fold (fun _ -> inlined (name :: within)) expr
        | Apply(operator, operands) -> {
            expr with
                Form = Apply(operator, List.map (inlined within) operands)
          }
        | _ -> expr

    let resultOf (part: Plan) (struct (value: float, error: float)) : Range =
        let property = part.Target

        let range =
            widened {
                Type = Double
                Low = value - error
                High = value + error
            }

        if property.Bound.HasValue then
            Option.ofNullable (property.Holds(value, error))
            |> Option.fold (fun _ holds -> point Bool (if holds then 1.0 else 0.0)) undecided
        elif error = 0.0 then
            point Double value
        elif property.IsProbability then
            {
                range with
                    Low = max 0.0 range.Low
                    High = min 1.0 range.High
            }
        else
            range

    /// Poses the operators, and gives what calculates with their results.
    let rec plan (expr: Expr) : Range[] -> Range =
        match Fragment.single expr, expr.Form with
        | Some(query, filter), _ ->
            let text = Queries.TextOf expr.Span

            if not (texts.Contains text) then
                Fragment.pathOf query |> ignore

                if filter.IsNone then
                    queries.OnlyStart(expr.Span, start) |> ignore

                let reduced, objective = queries.Pose(expr.Span, query, filter, start, settle)
                parts.Add(reduced.Asking objective)
                texts.Add text

            Array.item (texts.IndexOf text)
        | None, Apply(operator, operands) when (Fragment.firstLogic expr).IsSome ->
            let planned = [ for operand in operands -> operand.Span, plan operand ]
            fun results -> apply expr.Span operator [ for span, range in planned -> span, range results ]
        | None, _ ->
            let known = queries.AtStart(expr, start) ||> point
            fun _ -> known

    let answered (expr: Expr) (property: Property) (results: Range[]) (found: Range) : Reduced =
        let range =
            if isPoint found && not (Double.IsInteger found.Low) then
                widened found
            else
                found

        if not (range.Low > -infinity) then
            fail "E805" expr.Span $"""the result is {if range.Low < 0.0 then "minus infinity" else "not a number"}""" []

        let value =
            if isPoint range then
                range.Low
            else
                range.Low / 2.0 + range.High / 2.0

        let error =
            if isPoint range then
                0.0
            else
                Math.BitIncrement(max (range.High - value) (value - range.Low))

        // A difference can be no more precise than its parts.
        let size =
            results
            |> Seq.map (_.High >> abs)
            |> Seq.filter Double.IsFinite
            |> Seq.fold max (abs value)

        queries.Known(property.Calculated(property.Parts, (range.Type = Bool), error, size), value, start)

    /// For a calculation the model only stands in, until it is given the results of its parts.
    let pose (expr: Expr) : Reduced * Objective * (Model -> Model) =
        match Fragment.single expr with
        | Some(query, filter) ->
            let reduced, objective = queries.Pose(expr.Span, query, filter, start, settle)
            reduced, objective, id
        | None ->
            queries.RefuseIfHidden expr

            let over (operators: string[]) =
                Property(Queries.TextOf expr.Span, false, Horizon.Infinite, Parts = operators)

            let objective = settle (over Array.empty)
            let calculate = plan expr
            let property, posed = over (texts.ToArray()), parts.ToArray()

            let combine (found: struct (float * float)[]) =
                let results = Array.map2 resultOf posed found
                guarded (fun () -> (answered expr property results (calculate results)).Asking objective)

            queries.Known(property, 0.0, start),
            objective,
            (fun model -> model.Calculating(Calculation(posed, combine)))

    /// The last of the three gives the model what else the property needs.
    member _.Pose(written: Expr, limits: Limits) : Reduced * Objective * (Model -> Model) =
        match inlined [] written with
        | {
              Form = Apply("multi", parts)
              Span = span
          } ->
            queries.RefuseIfHidden written
            let multi, objective = queries.Multi(span, parts, start, limits, settle)
            multi.Reduced, objective, multi.Complete
        | expr -> pose expr
