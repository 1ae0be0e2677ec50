/// PRISM's operators and functions, with their types. Every value is held as a float, in which an int is exact.
module internal EcrmDsl.Language.Prism.Terms

open System
open EcrmDsl.Diagnostics
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Prism.Tree

/// A fault while a term runs; the caller knows the state.
exception TroubleException of Span * string

[<NoEquality; NoComparison>]
type Shape =
    | Cell of int
    | Equal of int * float
    | All of Term list
    | Other

/// `Last` is the last variable that it reads, or -1 for a constant.
and [<NoEquality; NoComparison>] Term = {
    Kind: Kind
    Last: int
    Shape: Shape
    Run: int[] -> float
}

let constant (kind: Kind) (value: float) : Term = {
    Kind = kind
    Last = -1
    Shape = Other
    Run = fun _ -> value
}

let cell (kind: Kind) (index: int) : Term = {
    Kind = kind
    Last = index
    Shape = Cell index
    Run = fun cells -> float cells[index]
}

let conjuncts (term: Term) : Term list =
    match term.Shape with
    | All parts -> parts
    | _ -> [ term ]

let private describe (kind: Kind) =
    match kind with
    | Int -> "an int"
    | Double -> "a double"
    | Bool -> "a bool"

let expect (wanted: Kind) (span: Span) (term: Term) : Term =
    if term.Kind = wanted || (wanted = Double && term.Kind = Int) then
        term
    else
        fail "E803" span $"this is {describe term.Kind}, but {describe wanted} is needed" [
            if wanted = Int && term.Kind = Double then
                "floor(...), ceil(...) and round(...) give an int, which is at most 2,147,483,647"
        ]

let inline private truth (holds: bool) = if holds then 1.0 else 0.0

let private overflow (span: Span) (value: float) : float =
    raise (TroubleException(span, $"{Numbers.Short value} does not fit in an int, which is at most 2,147,483,647"))

/// An int has no negative zero.
let inline private whole (span: Span) (value: float) =
    if value >= float Int32.MinValue && value <= float Int32.MaxValue then
        float (int value)
    else
        overflow span value

/// Halves go up. Adding 0.5 first would itself round.
let private rounded (value: float) =
    if value - floor value >= 0.5 then
        floor value + 1.0
    else
        floor value

/// As in Java, where 1 has no infinite or undefined power.
let private power (x: float) (y: float) =
    if abs x = 1.0 && not (Double.IsFinite y) then
        nan
    else
        x ** y

let private logarithm (x: float) (radix: float) =
    if radix > 0.0 && radix <> 1.0 && Double.IsFinite radix then
        log x / log radix
    else
        nan

let private junction (isAnd: bool) (parts: Term list) : int[] -> float =
    let runs, neutral = parts |> List.map _.Run |> Array.ofList, truth isAnd

    fun cells ->
        let mutable i = 0

        while i < runs.Length && runs[i] cells = neutral do
            i <- i + 1

        if i = runs.Length then neutral else 1.0 - neutral

let private comparison (operator: string) (f: int[] -> float) (g: int[] -> float) : int[] -> float =
    match operator with
    | "<" -> fun c -> truth (f c < g c)
    | "<=" -> fun c -> truth (f c <= g c)
    | ">" -> fun c -> truth (f c > g c)
    | ">=" -> fun c -> truth (f c >= g c)
    | "!=" -> fun c -> truth (f c <> g c)
    | _ -> fun c -> truth (f c = g c)

let private against (operator: string) (i: int) (k: float) : int[] -> float =
    match operator with
    | "<" -> fun c -> truth (float c[i] < k)
    | "<=" -> fun c -> truth (float c[i] <= k)
    | ">" -> fun c -> truth (float c[i] > k)
    | ">=" -> fun c -> truth (float c[i] >= k)
    | "!=" -> fun c -> truth (float c[i] <> k)
    | _ -> fun c -> truth (float c[i] = k)

/// A constant's value, unless working it out is a fault. That fault may sit in a branch that is never taken.
let private known (term: Term) : float option =
    try
        if term.Last < 0 then Some(term.Run [||]) else None
    with TroubleException _ ->
        None

let private all (kind: Kind) (some: (Span * Term) list) =
    some |> List.iter (fun (place, term) -> expect kind place term |> ignore)

let private numeric (some: (Span * Term) list) =
    all Double some

    if some |> List.forall (fun (_, term) -> term.Kind = Int) then
        Int
    else
        Double

let private alike (some: (Span * Term) list) =
    if (snd some.Head).Kind = Bool then
        all Bool some
        Bool
    else
        numeric some

let private arithmetic (span: Span) (operator: string) (given: (Span * Term) list) : Kind * Shape * (int[] -> float) =
    let terms = List.map snd given

    let giving (kind: Kind) (run: int[] -> float) =
        numeric given |> ignore
        kind, Other, run

    match operator, terms |> List.map _.Run with
    | "-", [ f ] when numeric given = Int -> Int, Other, (fun c -> whole span (-(f c)))
    | "-", [ f ] -> Double, Other, (fun c -> -(f c))
    | "+", [ f; g ] when numeric given = Int -> Int, Other, (fun c -> whole span (f c + g c))
    | "+", [ f; g ] -> Double, Other, (fun c -> f c + g c)
    | "-", [ f; g ] when numeric given = Int -> Int, Other, (fun c -> whole span (f c - g c))
    | "-", [ f; g ] -> Double, Other, (fun c -> f c - g c)
    | "*", [ f; g ] when numeric given = Int -> Int, Other, (fun c -> whole span (f c * g c))
    | "*", [ f; g ] -> Double, Other, (fun c -> f c * g c)
    | "/", [ f; g ] -> giving Double (fun c -> f c / g c)
    | "min", _ ->
        numeric given,
        Other,
        terms
        |> List.map _.Run
        |> List.reduce (fun f g -> id (fun c -> Math.Min(f c, g c)))
    | "max", _ ->
        numeric given,
        Other,
        terms
        |> List.map _.Run
        |> List.reduce (fun f g -> id (fun c -> Math.Max(f c, g c)))
    | "floor", [ f ] -> giving Int (fun c -> whole span (floor (f c)))
    | "ceil", [ f ] -> giving Int (fun c -> whole span (ceil (f c)))
    | "round", [ f ] -> giving Int (fun c -> whole span (rounded (f c)))
    | "log", [ f; g ] -> giving Double (fun c -> logarithm (f c) (g c))
    | ("pow" | "^"), [ f; g ] when numeric given = Int ->
        Int,
        Other,
        (fun c ->
            if g c < 0.0 then
                raise (
                    TroubleException(span, "an int has no negative exponent; write the base as a double, as in 2.0")
                )
            else
                whole span (f c ** g c))
    | ("pow" | "^"), [ f; g ] -> Double, Other, (fun c -> power (f c) (g c))
    | "mod", [ f; g ] ->
        all Int given

        Int,
        Other,
        (fun c ->
            if g c <= 0.0 then
                raise (TroubleException(span, "the divisor of mod is not positive"))
            else
                (f c % g c + g c) % g c)
    | _ ->
        fail "E803" span $"""there is no function `{operator}` with {Numbers.Count(int64 given.Length, "argument")}""" []

let private applied (span: Span) (operator: string) (given: (Span * Term) list) : Kind * Shape * (int[] -> float) =
    let terms = List.map snd given

    let logical (shape: Shape) (run: int[] -> float) =
        all Bool given
        Bool, shape, run

    match operator, terms |> List.map _.Run with
    | "&", _ ->
        List.collect conjuncts terms
        |> fun parts -> logical (All parts) (junction true parts)
    | "|", _ -> logical Other (junction false terms)
    | "!", [ f ] ->
        match terms.Head.Shape with
        | Cell index -> logical (Equal(index, 0.0)) (against "=" index 0.0)
        | _ -> logical Other (fun c -> 1.0 - f c)
    | "=>", [ f; g ] -> logical Other (fun c -> if f c = 0.0 then 1.0 else g c)
    | "<=>", [ f; g ] -> logical Other (comparison "=" f g)
    | ("=" | "!=" | "<" | "<=" | ">" | ">="), [ f; g ] ->
        (if operator = "=" || operator = "!=" then alike else numeric) given |> ignore

        match terms.Head.Shape, known terms[1] with
        | Cell index, Some value ->
            Bool, (if operator = "=" then Equal(index, value) else Other), against operator index value
        | _ -> Bool, Other, comparison operator f g
    | "?", [ test; f; g ] ->
        all Bool [ given.Head ]
        alike given.Tail, Other, (fun c -> if test c <> 0.0 then f c else g c)
    | _ -> arithmetic span operator given

let apply (span: Span) (operator: string) (given: (Span * Term) list) : Term =
    let kind, shape, run = applied span operator given

    let term = {
        Kind = kind
        Last = given |> List.map (snd >> _.Last) |> List.max
        Shape = shape
        Run = run
    }

    known term |> Option.map (constant kind) |> Option.defaultValue term
