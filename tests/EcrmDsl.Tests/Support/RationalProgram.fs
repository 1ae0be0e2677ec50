/// Linear programs in exact fractions, by the textbook's two-phase simplex method. Nothing here comes from the product.
module EcrmDsl.Tests.RationalProgram

open System.Numerics

[<Struct>]
type Fraction = {
    Above: bigint
    Below: bigint
} with

    static member Of(above: bigint, below: bigint) =
        let common = BigInteger.GreatestCommonDivisor(above, below) * bigint below.Sign

        {
            Above = above / common
            Below = below / common
        }

    static member Zero = { Above = 0I; Below = 1I }

    static member (+)(a: Fraction, b: Fraction) =
        Fraction.Of(a.Above * b.Below + b.Above * a.Below, a.Below * b.Below)

    static member (~-)(a: Fraction) = { a with Above = -a.Above }
    static member (-)(a: Fraction, b: Fraction) = a + -b

    static member (*)(a: Fraction, b: Fraction) =
        Fraction.Of(a.Above * b.Above, a.Below * b.Below)

    static member (/)(a: Fraction, b: Fraction) =
        Fraction.Of(a.Above * b.Below, a.Below * b.Above)

    member this.Sign = this.Above.Sign

    member this.Float =
        let shift = max 0 (int (this.Below.GetBitLength()) - 200)
        float (this.Above >>> shift) / float (this.Below >>> shift)

let whole (number: int) = Fraction.Of(bigint number, 1I)

let zero, one = whole 0, whole 1

/// To twelve significant digits.
let decimalOf (value: float) =
    let parts =
        value.ToString("E11", System.Globalization.CultureInfo.InvariantCulture).Split 'E'

    let digits, power = BigInteger.Parse(parts[0].Replace(".", "")), int parts[1] - 11
    Fraction.Of(digits * pown 10I (max power 0), pown 10I (max -power 0))

type Optimum =
    | Infeasible
    | Unbounded
    | Least of Fraction * x: Fraction[]

let private pivot (tableau: Fraction[][]) (basis: int[]) (row: int) (column: int) =
    let by = tableau[row][column]
    tableau[row] <- tableau[row] |> Array.map (fun entry -> entry / by)
    basis[row] <- column

    for other in 0 .. tableau.Length - 1 do
        let factor = tableau[other][column]

        if other <> row && factor.Sign <> 0 then
            tableau[other] <-
                Array.map2 (fun a (b: Fraction) -> if b.Sign = 0 then a else a - factor * b) tableau[other] tableau[row]

/// By Bland's rule, among the first columns. False if the objective in that row has no least value.
let rec private descend (tableau: Fraction[][]) (basis: int[]) (columns: int) (objective: int) =
    match Seq.init columns id |> Seq.tryFind (fun j -> (tableau[objective][j]).Sign < 0) with
    | None -> true
    | Some entering ->
        let ratio (i: int) =
            Array.last tableau[i] / tableau[i][entering]

        let earlier (a: int) (b: int) =
            let order = (ratio a - ratio b).Sign

            if order < 0 || order = 0 && basis[a] < basis[b] then
                a
            else
                b

        match
            List.init basis.Length id
            |> List.filter (fun i -> (tableau[i][entering]).Sign > 0)
        with
        | [] -> false
        | rows ->
            pivot tableau basis (List.reduce earlier rows) entering
            descend tableau basis columns objective

/// The least cost over x ≥ 0, where some rows equal their bounds and others are at most theirs.
let minimise (costs: Fraction[]) (equal: (Fraction[] * Fraction) list) (atMost: (Fraction[] * Fraction) list) =
    let rows = Array.ofList (atMost @ equal)
    let columns = costs.Length + atMost.Length

    let constraints =
        rows
        |> Array.mapi (fun i (entries, bound) ->
            let slacks = Array.init atMost.Length (fun j -> if j = i then one else zero)
            let row = Array.concat [ entries; slacks; [| bound |] ]
            if bound.Sign < 0 then Array.map (~-) row else row)

    // Each row begins with an artificial variable, which needs no column because it never comes back.
    let infeasibility =
        Array.init (columns + 1) (fun j -> -(constraints |> Array.sumBy (Array.item j)))

    let objective = Array.append costs (Array.create (atMost.Length + 1) zero)
    let tableau = Array.append constraints [| objective; infeasibility |]
    let basis = Array.init rows.Length ((+) columns)
    descend tableau basis columns (rows.Length + 1) |> ignore

    if (Array.last tableau[rows.Length + 1]).Sign <> 0 then
        Infeasible
    else
        for i in 0 .. rows.Length - 1 do
            if basis[i] >= columns then
                Array.tryFindIndex (fun (entry: Fraction) -> entry.Sign <> 0) tableau[i]
                |> Option.iter (pivot tableau basis i)

        let valueOf (j: int) =
            Array.tryFindIndex ((=) j) basis
            |> Option.fold (fun _ i -> Array.last tableau[i]) zero

        if descend tableau basis columns rows.Length then
            Least(-(Array.last tableau[rows.Length]), Array.init costs.Length valueOf)
        else
            Unbounded
