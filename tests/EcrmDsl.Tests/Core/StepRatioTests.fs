module internal EcrmDsl.Tests.StepRatioTests

open System
open Expecto
open EcrmDsl

let private codes (kappa1: float) (kappa2: float) =
    let file =
        ModelFile.Parse "discount 0.5\nstate s in 0..0\nstart s = 0\naction a { cost 1 }\naction b { cost 2 }"

    let options =
        SolveOptions(Tau = 0.1, Kappa1 = Nullable kappa1, Kappa2 = Nullable kappa2)

    [
        for found in file.Process.Solve(file.Objective, options).Diagnostics -> found.Code
    ]

[<Tests>]
let tests =
    test "a ratio of the kappas that is outside Theorem 4 is warned of" {
        Expect.equal (codes 1.9 1.0) [] "below 1 / discount"
        Expect.equal (codes 2.0 1.0) [ "W422" ] "at it"
        Expect.equal (codes 1.0 0.1) [ "W422" ] "above it"
    }
