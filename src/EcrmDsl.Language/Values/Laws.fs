/// Continuous laws as n equally likely values: the means of their n slices of equal probability.
module internal EcrmDsl.Language.Values.Laws

open System
open MathNet.Numerics
open MathNet.Numerics.Distributions
open EcrmDsl.Numerics
open EcrmDsl.Language.Values.Families

/// `partial` gives, from the parameters and a share p, the integral of the quantile function from 0 to p.
let private law (name: string) (parameters: Parameter list) (partial: float[] -> float -> float) : Family = {
    family name (parameters @ [ "n", Kind.Integer, "1 or more", (fun n -> n >= 1.0) ]) (fun check given ->
        let count = Array.last given
        check (int64 count)

        let edges =
            Array.init (int count + 1) (fun k -> if k = 0 then 0.0 else partial given (float k / count))

        Distribution.Of(
            Array.pairwise edges
            |> Seq.map (fun (low, high) -> struct (Value.ofReal (count * (high - low)), 1.0))
        )) with
        Gives = Kind.Real
}

let private anyNumber (name: string) : Parameter =
    name, Kind.Real, "a number", Double.IsFinite

let private standard (p: float) : float =
    if p >= 1.0 then infinity else Normal.InvCDF(0.0, 1.0, p)

let private gammaBelow (shape: float) (x: float) : float =
    if Double.IsInfinity x then
        1.0
    else
        SpecialFunctions.GammaLowerRegularized(shape, x)


let private triangular (given: float[]) (p: float) : float =
    let low, mode, high = given[0], given[1], given[2]

    let bend (side: float) (share: float) =
        2.0 / 3.0 * sqrt ((high - low) * side) * share ** 1.5

    if p * (high - low) <= mode - low then
        low * p + bend (mode - low) p
    else
        (low + mode + high) / 3.0 - high * (1.0 - p) + bend (high - mode) (1.0 - p)

let private ascending (given: float[]) : string option =
    if
        given[.. given.Length - 2]
        |> Array.pairwise
        |> Array.forall (fun (low, high) -> low <= high)
    then
        None
    else
        Some "must run from low to high"

let all: Family list = [
    law "normal" [ anyNumber "mean"; nonNegative "sd" Kind.Real ] (fun x p ->
        x[0] * p - x[1] * Normal.PDF(0.0, 1.0, standard p))
    law "lognormal" [ anyNumber "mu"; nonNegative "sigma" Kind.Real ] (fun x p ->
        exp (x[0] + x[1] * x[1] / 2.0) * Normal.CDF(0.0, 1.0, standard p - x[1]))
    law "gamma" [ positive "shape"; positive "scale" ] (fun x p ->
        x[0]
        * x[1]
        * gammaBelow (x[0] + 1.0) (if p >= 1.0 then infinity else GammaLaw.Quantile(x[0], p)))
    law "exponential" [ nonNegative "mean" Kind.Real ] (fun x p ->
        x[0] * (if p >= 1.0 then 1.0 else p + (1.0 - p) * log (1.0 - p)))
    law "beta" [ positive "a"; positive "b" ] (fun x p ->
        x[0] / (x[0] + x[1])
        * SpecialFunctions.BetaRegularized(x[0] + 1.0, x[1], BetaLaw.Quantile(x[0], x[1], p)))
    law "weibull" [ positive "shape"; positive "scale" ] (fun x p ->
        x[1]
        * SpecialFunctions.Gamma(1.0 + 1.0 / x[0])
        * gammaBelow (1.0 + 1.0 / x[0]) (-log(1.0 - p)))
    {
        law "triangular" [ anyNumber "low"; anyNumber "mode"; anyNumber "high" ] triangular with
            Clash = ascending
    }
    {
        law "uniform" [ anyNumber "low"; anyNumber "high" ] (fun x p -> x[0] * p + (x[1] - x[0]) * p * p / 2.0) with
            Clash = ascending
    }
]

/// The quantile function of each law, from its parameters without the count of slices.
let quantile (name: string) (x: float[]) (p: float) : float =
    match name with
    | "normal" -> x[0] + x[1] * standard p
    | "lognormal" -> exp (x[0] + x[1] * standard p)
    | "gamma" -> x[1] * GammaLaw.Quantile(x[0], p)
    | "exponential" -> -x[0] * log (1.0 - p)
    | "beta" -> BetaLaw.Quantile(x[0], x[1], p)
    | "weibull" -> x[1] * (-log(1.0 - p)) ** (1.0 / x[0])
    | "uniform" -> x[0] + p * (x[1] - x[0])
    | "triangular" when p * (x[2] - x[0]) <= x[1] - x[0] -> x[0] + sqrt (p * (x[2] - x[0]) * (x[1] - x[0]))
    | "triangular" -> x[2] - sqrt ((1.0 - p) * (x[2] - x[0]) * (x[2] - x[1]))
    | _ -> invalidArg (nameof name) "There is no such law."
