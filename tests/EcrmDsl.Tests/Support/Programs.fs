/// Random action bodies, with an interpreter that follows every path and merges none.
module EcrmDsl.Tests.Programs

open FsCheck
open FsCheck.FSharp

/// A name is given by its age among those in scope, so that a program stays valid when it shrinks.
type Term =
    | Number of int
    | Name of age: int
    | Plus of Term * Term
    | Times of Term * Term

type Line =
    | Let of Term
    | Toss of Term * Term
    | Roll of Term
    | Cost of Term
    | If of Term * Line list * Line list
    | For of Term * Line list
    /// Sets one of the three cells. The generator lets a path set each at most once.
    | Next of cell: int * Term

let private cells = [ "a"; "w[0]"; "w[1]" ]
let private given = "k" :: cells

let rec private written (names: string list) (term: Term) =
    match term with
    | Number n -> string n
    | Name age -> names[age % names.Length]
    | Plus(a, b) -> $"({written names a} + {written names b}) %% 5"
    | Times(a, b) -> $"({written names a} * {written names b}) %% 5"

let rec private block (names: string list) (lines: Line list) : string =
    match lines with
    | [] -> ""
    | line :: rest ->
        let fresh, show = $"_v{names.Length}", written names

        let binding (text: string) =
            text + "\n" + block (fresh :: names) rest

        let plain (text: string) = text + "\n" + block names rest

        match line with
        | Let term -> binding $"let {fresh} = {show term}"
        | Toss(a, b) -> binding $"{fresh} ~ {{{show a}: 0.25, {show b}: 0.75}}"
        | Roll term -> binding $"{fresh} ~ uniform(0..{show term} %% 3)"
        | Cost term -> plain $"cost {show term}"
        | Next(cell, term) -> plain $"next {cells[cell]} = {show term} %% 3"
        | If(term, yes, no) -> plain $"if {show term} < 2 {{\n{block names yes}}} else {{\n{block names no}}}"
        | For(term, body) -> plain $"for {fresh} in 1..{show term} %% 3 {{\n{block (fresh :: names) body}}}"

[<StructuredFormatDisplay("{Text}")>]
type Program = {
    Lines: Line list
} with

    member this.Text =
        $"\ndiscount 0.9\nstate a in 0..2\nstate w[2] in 0..2\naction act(k in 0..1) {{\n{block given this.Lines}}}\n"

let rec private value (names: int list) (term: Term) =
    match term with
    | Number n -> n
    | Name age -> names[age % names.Length]
    | Plus(a, b) -> (value names a + value names b) % 5
    | Times(a, b) -> (value names a * value names b) % 5

/// Every path, as its probability, next state and cost.
let rec private follow (names: int list) (lines: Line list) (p: float, next: int list, cost: int) =
    match lines with
    | [] -> [ p, next, cost ]
    | line :: rest ->
        let path, at = (p, next, cost), value names

        let drawn (options: (int * float) list) =
            options
            |> List.collect (fun (x, chance) -> follow (x :: names) rest (p * chance, next, cost))

        match line with
        | Let term -> drawn [ at term, 1.0 ]
        | Toss(a, b) -> drawn [ at a, 0.25; at b, 0.75 ]
        | Roll term -> drawn [ for x in 0 .. at term % 3 -> x, 1.0 / float (at term % 3 + 1) ]
        | Cost term -> follow names rest (p, next, cost + at term)
        | Next(cell, term) -> follow names rest (p, List.updateAt cell (at term % 3) next, cost)
        | If(term, yes, no) ->
            follow names (if at term < 2 then yes else no) path
            |> List.collect (follow names rest)
        | For(term, body) ->
            [ 1 .. at term % 3 ]
            |> List.fold (fun paths i -> List.collect (follow (i :: names) body) paths) [ path ]
            |> List.collect (follow names rest)

let paths (program: Program) (state: int list) (argument: int) =
    follow (argument :: state) program.Lines (1.0, state, 0)

let private term =
    let leaf =
        Gen.frequency [ 1, Gen.choose (0, 4) |> Gen.map Number; 4, Gen.choose (0, 6) |> Gen.map Name ]

    Gen.oneof [ leaf; Gen.two leaf |> Gen.map Plus; Gen.two leaf |> Gen.map Times ]

/// Lines that may set the free cells, and that make at most about 2^budget paths.
let rec private lines (length: int) (budget: int) (free: int list) : Gen<Line list> =
    let before (spent: int) (left: int list) (line: Gen<Line>) =
        Gen.map2 (fun line rest -> line :: rest) line (gen.Delay(fun () -> lines (length - 1) (budget - spent) left))

    let inner (budget: int) (cells: int list) =
        gen.Delay(fun () -> lines (length / 2 + 1) budget cells)

    if length <= 0 then
        Gen.constant []
    else
        Gen.oneof [
            before 0 free (Gen.map Let term)
            before 0 free (Gen.map Cost term)

            for cell in List.truncate 1 free do
                before 0 free.Tail (term |> Gen.map (fun term -> Next(cell, term)))

            if budget >= 1 then
                before 1 free (Gen.map Toss (Gen.two term))
                before 1 free (Gen.map Roll term)

            if budget >= 3 then
                let taken, left = List.splitAt (min 1 free.Length) free

                before
                    2
                    left
                    (Gen.map3 (fun term yes no -> If(term, yes, no)) term (inner (budget / 2) taken) (inner 2 taken))

                before 3 free (Gen.map2 (fun term body -> For(term, body)) term (inner (budget / 2 - 1) []))
        ]

let rec private smaller (all: Line list) : Line list seq =
    all
    |> Cases.smallerLists 0 (function
        | If(term, yes, no) ->
            Seq.append
                (smaller yes |> Seq.map (fun yes -> If(term, yes, no)))
                (smaller no |> Seq.map (fun no -> If(term, yes, no)))
        | For(term, body) -> smaller body |> Seq.map (fun body -> For(term, body))
        | _ -> Seq.empty)

let programs: Arbitrary<Program> =
    let program =
        Gen.zip (Gen.choose (1, 10)) (Gen.shuffle [ 0; 1; 2 ])
        |> Gen.bind (fun (length, free) -> lines length 8 (List.ofArray free))

    Arb.fromGenShrink (
        program |> Gen.map (fun lines -> { Lines = lines }),
        fun program -> smaller program.Lines |> Seq.map (fun lines -> { Lines = lines })
    )
