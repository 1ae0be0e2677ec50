/// The named laws by their mean and standard deviation, which is how most people know them.
module internal EcrmDsl.Language.Values.Moments

open System
open MathNet.Numerics
open EcrmDsl.Language.Values.Families

let private anyMean: Parameter = "mean", Kind.Real, "a number", Double.IsFinite

/// `usual` gives the law's own parameters, and `clash` what no such law can have. A count of slices stays the last parameter.
let private form
    (name: string)
    (mean: Parameter)
    (clash: float -> float -> string option)
    (usual: float -> float -> float list)
    : Family =
    let own =
        Families.all @ Laws.all |> List.findBack (fun family -> family.Name = name)

    let count =
        if own.Gives.IsReal then
            [ List.last own.Parameters ]
        else
            []

    let converted (given: float[]) =
        Array.append (Array.ofList (usual given[0] given[1])) given[2..]

    {
        own with
            Parameters = [ mean; positive "sd" ] @ count
            Clash = fun given -> clash given[0] given[1]
            Usual = converted
            Build = fun check given -> own.Build check (converted given)
    }

let private never (_: float) (_: float) : string option = None

/// The log of 1 + (sd / mean)² for a Weibull law, which falls as its shape grows.
let private weibullSpread (shape: float) : float =
    SpecialFunctions.GammaLn(1.0 + 2.0 / shape)
    - 2.0 * SpecialFunctions.GammaLn(1.0 + 1.0 / shape)

let private weibull (mean: float) (sd: float) : float list =
    let wanted = log (1.0 + (sd / mean) ** 2.0)

    let shape =
        exp (RootFinding.Bisection.FindRoot((fun x -> weibullSpread (exp x) - wanted), log 0.05, log 1e4, 1e-14, 200))

    [ shape; mean / SpecialFunctions.Gamma(1.0 + 1.0 / shape) ]

let private unless (holds: bool) (cause: string) : string option = if holds then None else Some cause

let all: Family list = [
    form "gamma" (positive "mean") never (fun mean sd -> [ (mean / sd) ** 2.0; sd * sd / mean ])
    form "lognormal" (positive "mean") never (fun mean sd ->
        let variance = log (1.0 + (sd / mean) ** 2.0)
        [ log mean - variance / 2.0; sqrt variance ])
    form
        "beta"
        (positive "mean")
        (fun mean sd -> unless (sd * sd < mean * (1.0 - mean)) "must have sd^2 below mean * (1 - mean)")
        (fun mean sd ->
            let total = mean * (1.0 - mean) / (sd * sd) - 1.0
            [ mean * total; (1.0 - mean) * total ])
    form
        "weibull"
        (positive "mean")
        (fun mean sd ->
            unless (sd >= 1e-3 * mean && sd <= 100.0 * mean) "must have an sd from 0.001 to 100 times the mean")
        weibull
    form "uniform" anyMean never (fun mean sd -> [ mean - sqrt 3.0 * sd; mean + sqrt 3.0 * sd ])
    form "triangular" anyMean never (fun mean sd -> [ mean - sqrt 6.0 * sd; mean; mean + sqrt 6.0 * sd ])
    form
        "negative_binomial"
        (positive "mean")
        (fun mean sd -> unless (sd * sd > mean) "must have sd^2 above the mean; poisson has them equal")
        (fun mean sd -> [ mean * mean / (sd * sd - mean); mean / (sd * sd) ])
]
