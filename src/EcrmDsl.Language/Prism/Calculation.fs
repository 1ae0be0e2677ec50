namespace EcrmDsl.Language.Prism

open System
open System.Collections.Generic
open System.Runtime.CompilerServices
open EcrmDsl
open EcrmDsl.Models
open EcrmDsl.Queries
open EcrmDsl.Solving
open EcrmDsl.Language.Prism.Tree
open EcrmDsl.Language.Prism.Ranges

/// Answers a property that may calculate with results, such as `1 - Pmax=? [ F a ]`. Each operator in it is solved by itself.
[<Sealed>]
type internal Calculation(names: Names, queries: Queries, start: string, settle: Property -> Objective, work: Work) =
    let solved = Dictionary<string, Range>()

    /// Writes out the other properties that it names.
    let rec inlined (within: string list) (expr: Expr) : Expr =
        RuntimeHelpers.EnsureSufficientExecutionStack()

        match expr.Form with
        | LabelName name when List.contains name within -> fail "E803" expr.Span $"`\"{name}\"` is defined by itself" []
        | LabelName name -> names.Property name |> Option.fold (fun _ -> inlined (name :: within)) expr
        | Apply(operator, parts) -> {
            expr with
                Form = Apply(operator, List.map (inlined within) parts)
          }
        | _ -> expr

    let resultOf (mdp: Mdp, objective: Objective) : Range =
        let property = mdp.Property

        let value, error =
            if property.IsInfinite then
                infinity, 0.0
            else
                Solver.Solve(mdp, objective, null, work)
                |> fun found -> found.Value, found.ErrorBound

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

    let rec rangeOf (expr: Expr) : Range =
        match Fragment.single expr, expr.Form with
        | Some(query, filter), _ ->
            let text = Queries.TextOf expr.Span

            if not (solved.ContainsKey text) then
                Fragment.pathOf expr.Span query |> ignore

                if filter.IsNone then
                    queries.OnlyStart(expr.Span, start) |> ignore

                solved[text] <- resultOf (queries.Pose(expr.Span, query, filter, start, settle))

            solved[text]
        | None, Apply(operator, parts) when (Fragment.firstLogic expr).IsSome ->
            apply expr.Span operator [ for part in parts -> part.Span, rangeOf part ]
        | None, _ -> queries.AtStart(expr, start) ||> point

    let calculated (expr: Expr) =
        let property =
            Property(Queries.TextOf expr.Span, false, Horizon.Infinite, Parts = Array.empty)

        let objective = settle property

        let range =
            match rangeOf expr with
            | exact when isPoint exact && not (Double.IsInteger exact.Low) -> widened exact
            | range -> range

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
            solved.Values
            |> Seq.map (_.High >> abs)
            |> Seq.filter Double.IsFinite
            |> Seq.fold max (abs value)

        let answered =
            property.Calculated(Array.ofSeq solved.Keys, (range.Type = Bool), error, size)

        queries.Known(answered, value, start), objective

    member _.Pose(written: Expr) : Mdp * Objective =
        let expr = inlined [] written

        match Fragment.single expr with
        | Some(query, filter) -> queries.Pose(expr.Span, query, filter, start, settle)
        | None -> calculated expr
