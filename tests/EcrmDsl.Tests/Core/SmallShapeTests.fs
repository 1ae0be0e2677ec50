/// Draws from gamma, beta and Dirichlet laws whose shapes are so small that most of their mass is next to 0 or 1.
module internal EcrmDsl.Tests.SmallShapeTests

open Expecto
open EcrmDsl.Numerics
open EcrmDsl.Sources

[<Tests>]
let tests =
    testList "laws with small shapes" [
        for shape in [ 1e-6; 0.001; 0.01; 0.1; 2.0 ] do
            test $"a Dirichlet law with three concentrations of {shape} has its moments" {
                let input =
                    UncertainInput("p", Array.create 3 (1.0 / 3.0), Concentrations = Array.create 3 shape)

                let draws =
                    Array.init 4000 (fun sample -> input.Draw(RandomStream(1L, int64 sample)))

                for part in 0..2 do
                    expectWithin 0.03 (draws |> Array.averageBy (Array.item part)) (1.0 / 3.0) "the mean"

                let squares = draws |> Array.averageBy (Array.sumBy (fun p -> p * p))
                expectWithin 0.01 squares ((shape + 1.0) / (3.0 * shape + 1.0)) "the mean sum of squares"
            }

        test "gamma quantiles are those of SciPy's gammaincinv" {
            for shape, share, expected in
                [
                    0.001, 0.6, 7.960233816822e-223
                    0.001, 0.99, 2.425942838558e-05
                    0.001, 0.9999, 1.501028147278e+00
                    0.01, 0.025, 3.522685997314e-161
                    0.01, 0.5, 4.465535018911e-31
                    0.01, 0.9, 1.503593623070e-05
                    0.01, 0.975, 4.713795843159e-02
                    0.01, 0.999, 1.509084147695e+00
                    0.5, 0.2, 3.209237733365e-02
                    0.5, 0.9, 1.352771727048e+00
                    1.0, 1e-12, 1.000000000001e-12
                    1.0, 0.05, 5.129329438755e-02
                    2.0, 1e-09, 4.472202623033e-05
                    5.0, 1e-08, 6.616397229219e-02
                    30.0, 0.025, 2.024087402142e+01
                    10000.0, 0.975, 1.019694182500e+04
                ] do
                expectWithin 1e-9 (GammaLaw.Quantile(shape, share) / expected) 1.0 $"gamma({shape}) at {share}"
        }

        test "the quantiles of beta(a, 1) are the powers share^(1/a), however small" {
            for a in [ 0.01; 0.1; 3.0 ] do
                for share in [ 0.025; 0.5; 0.975 ] do
                    expectWithin
                        1e-9
                        (BetaLaw.Quantile(a, 1.0, share) / share ** (1.0 / a))
                        1.0
                        $"beta({a}, 1) at {share}"
        }
    ]
