module internal EcrmDsl.Tests.KernelsTests

open System
open Expecto
open EcrmDsl
open EcrmDsl.Chains
open EcrmDsl.Numerics

let private atEveryLength (name: string) (check: (int -> float[]) -> int -> unit) =
    test $"{name} equals a scalar loop at every length" {
        let random = Random 1

        for length in 0..70 do
            check (fun count -> Array.init count (fun _ -> 4.0 * random.NextDouble() - 2.0)) length
    }

let private expectSame (actual: float[]) (expected: float[]) =
    Array.iter2 (fun a e -> expectWithin (1e-13 * max 1.0 (abs e)) a e $"at length {actual.Length}") actual expected

/// A chain whose rows have these successors, with random probabilities.
let private chainOf (random: Random) (count: int) (successors: int -> int list) =
    let builder = ChainBuilder()

    for node in 0 .. count - 1 do
        let weighted = [ for next in successors node -> next, 0.01 + random.NextDouble() ]

        for next, weight in weighted do
            builder.Add(next, weight / List.sumBy snd weighted)

        builder.EndRow()

    builder.Build()

[<Tests>]
let tests =
    testList "kernels" [
        atEveryLength "WeightedRows" (fun numbers length ->
            let table, weights, columns, sum =
                numbers (5 * length), numbers 3, [| 4; 0; 2 |], numbers length

            TableKernels.WeightedRows(ReadOnlySpan columns, ReadOnlySpan weights, table, Span sum)

            expectSame
                sum
                (Array.init length (fun h ->
                    Array.map2 (fun column weight -> weight * table[column * length + h]) columns weights
                    |> Array.sum)))

        atEveryLength "RowProducts" (fun numbers length ->
            let columns, weights, x, result =
                Array.init length (fun i -> 7 * i % 9), numbers length, numbers 9, numbers 1

            Kernels.RowProducts(Distributions<int>(1, [| 0; length |], columns, weights), 0, 1, x, result)

            expectSame result [|
                Array.map2 (fun column weight -> weight * x[column]) columns weights
                |> Array.sum
            |])

        atEveryLength "KeepLeast" (fun numbers length ->
            let values, before, picks = numbers length, numbers length, Array.create length 1L
            let least = Array.copy before
            TableKernels.KeepLeast(ReadOnlySpan values, 0.5, 2L, Span least, Span picks)

            Expect.equal
                (Array.zip least picks)
                (Array.map2 (fun value old -> min (value + 0.5, 2L) (old, 1L)) values before)
                "the least and the picks")

        atEveryLength "Hinge" (fun numbers length ->
            let thresholds, result = numbers length, numbers length
            TableKernels.Hinge(ReadOnlySpan thresholds, 0.3, 5.0, -1.0, Span result)
            expectSame result [| for eta in thresholds -> -1.0 + 5.0 * max 0.0 (0.3 - eta) |])

        atEveryLength "Exp" (fun numbers length ->
            let exponents, result =
                numbers length |> Array.map (fun x -> 250.0 * (x - 2.0)), numbers length

            Kernels.Exp(ReadOnlySpan exponents, Span result)
            Array.iter2 (fun x actual -> expectWithin (1e-14 * exp x + 1e-304) actual (exp x) "exp") exponents result)

        atEveryLength "Range" (fun numbers length ->
            let values = numbers (length + 1)
            Expect.equal (Kernels.Range(ReadOnlySpan values)) (Interval(Array.min values, Array.max values)) "the ends"

            Expect.isTrue
                (Double.IsNaN (Kernels.Range(ReadOnlySpan(Array.updateAt (length / 2) nan values))).Span)
                "a NaN is not lost")

        atEveryLength "Dot" (fun numbers length ->
            let a, b = numbers length, numbers length
            expectSame [| Kernels.Dot(ReadOnlySpan a, ReadOnlySpan b) |] [| Array.map2 (*) a b |> Array.sum |])

        atEveryLength "AddScaled" (fun numbers length ->
            let source, before = numbers length, numbers length
            let target = Array.copy before
            Kernels.AddScaled(ReadOnlySpan source, -0.7, Span target)
            expectSame target (Array.map2 (fun s t -> t - 0.7 * s) source before))

        property "chains of every shape are solved as Gaussian elimination solves them" 120 seeds (fun seed ->
            let random = Random seed
            let count, gamma = random.Next(1, 120), [| 0.5; 0.99; 0.9999 |].[random.Next 3]

            let shapes: (int -> int list)[] = [|
                fun node -> [ (node + 1) % count ]
                fun node -> [ max 0 (node - 1); min (count - 1) (node + 1) ]
                fun node -> [ for step in [ 1; count - 1; 11; 11 * count - 11 ] -> (node + step) % count ]
                fun node -> [ random.Next(node + 1); min (count - 1) (node + random.Next 2) ]
                fun node -> List.init 50 (fun _ -> min (count - 1) (node / 60 * 60 + random.Next 60))
                fun _ -> [ random.Next count ]
            |]

            let chain, b =
                chainOf random count shapes[seed % shapes.Length], Array.init count (fun _ -> random.NextDouble())

            let matrix =
                Array.init count (fun row -> Array.init count (fun column -> if row = column then 1.0 else 0.0))

            for row in 0 .. count - 1 do
                for i in chain.Starts[row] .. chain.Starts[row + 1] - 1 do
                    matrix[row][chain.AllValues[i]] <-
                        matrix[row][chain.AllValues[i]] - gamma * chain.AllProbabilities[i]

            let tolerance = 1e-9 / (1.0 - gamma)

            let struct (values, bound) =
                ChainSolver(gamma, Work.Default).Certified(chain, b, tolerance)

            expectAtMost bound tolerance "the bound"

            for solved in [ values; ComponentSolver.Solve(chain, b, gamma, 1e-10, Work.Default) ] do
                Array.iter2
                    (fun actual expected -> expectWithin tolerance actual expected "the value")
                    solved
                    (PaperReference.solveLinear matrix b))
    ]
