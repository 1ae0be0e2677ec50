/// PRISM's operators on results that are known only to lie in a range: interval arithmetic.
module internal EcrmDsl.Language.Prism.Ranges

open System
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Prism.Tree

type Range = { Type: Kind; Low: float; High: float }

let point (kind: Kind) (value: float) : Range = {
    Type = kind
    Low = value
    High = value
}

let undecided: Range = { Type = Bool; Low = 0.0; High = 1.0 }

let isPoint (range: Range) : bool = range.Low.Equals range.High

/// With room for the rounding of any one operator; `log` rounds three times.
let widened (range: Range) : Range =
    let room (value: float) =
        if Double.IsFinite value then
            abs value * 1e-15 + Double.Epsilon
        else
            0.0

    {
        range with
            Low = range.Low - room range.Low
            High = range.High + room range.High
    }

/// Between its ends, 0 and 1, an operator is monotone in each argument, so its extremes lie among these.
let private corners (operator: string) (ranges: Range list) : float list list =
    let stops (range: Range) =
        List.distinct [ range.Low; range.High ]
        @ List.filter (fun inner -> range.Low < inner && inner < range.High) [ 0.0; 1.0 ]

    match operator with
    | "&"
    | "|"
    | "min"
    | "max" -> [ List.map _.Low ranges; List.map _.High ranges ]
    | _ -> List.foldBack (fun range tails -> List.allPairs (stops range) tails |> List.map List.Cons) ranges [ [] ]

let apply (span: Span) (operator: string) (given: (Span * Range) list) : Range =
    let ranges = List.map snd given

    let at (values: float list) =
        List.map2 (fun (place, range) value -> place, Terms.constant range.Type value) given values
        |> Terms.apply span operator

    let first = at (List.map _.Low ranges)

    match operator, ranges with
    | _ when List.forall isPoint ranges -> point first.Kind (first.Run [||])
    | ("=" | "!="), [ a; b ] when a.Low <= b.High && b.Low <= a.High -> undecided
    | "mod", [ _; divisor ] when divisor.Low > 0.0 -> {
        Type = Int
        Low = 0.0
        High = divisor.High - 1.0
      }
    | _ ->
        let values = [ for corner in corners operator ranges -> (at corner).Run [||] ]

        let range = {
            Type = first.Kind
            Low = List.min values
            High = List.max values
        }

        if (List.distinct values).Length > 1 && not (List.forall Double.IsFinite values) then
            fail "E805" span $"`{operator}` has no bound here, as it may be undefined within the error of its arguments" []
        elif first.Kind = Double && not (List.contains operator [ "?"; "min"; "max" ]) then
            widened range
        else
            range
