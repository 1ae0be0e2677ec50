/// The named distributions on the integers.
module internal EcrmDsl.Language.Values.Families

open System
open EcrmDsl
open EcrmDsl.Diagnostics
open EcrmDsl.Models
open EcrmDsl.Language.Syntax

/// An endless tail is cut where less than this is left.
[<Literal>]
let private Cut = 1e-12

/// A name and a type, what it must be, and the test of that.
type Parameter = string * Kind * string * (float -> bool)

[<NoEquality; NoComparison>]
type Family = {
    Name: string
    Parameters: Parameter list
    /// The type of its values.
    Gives: Kind
    /// What is wrong with the parameters taken together.
    Clash: float[] -> string option
    /// The parameters as the usual form of the law has them.
    Usual: float[] -> float[]
    /// Takes a check of the length so far, and the parameters.
    Build: (int64 -> unit) -> float[] -> Distribution
}

let private consecutive (first: int64) (weights: ResizeArray<float>) : Distribution =
    Distribution.Of(
        weights
        |> Seq.mapi (fun i weight -> struct (Value.ofInteger (first + int64 i), weight))
    )

/// Gives the last value all that lies beyond it.
let private cutTail (weights: ResizeArray<float>) : unit =
    let total = Seq.sum weights

    while weights.Count > 1 && weights[weights.Count - 1] < Cut * total do
        weights[weights.Count - 2] <- weights[weights.Count - 2] + weights[weights.Count - 1]
        weights.RemoveAt(weights.Count - 1)

/// Walks out from the mode by P(k + 1)/P(k), which neither overflows nor loses the middle to underflow.
let private fromMode (check: int64 -> unit) (mode: float) (last: float) (ratio: float -> float) : Distribution =
    let weights = ResizeArray [ 1.0 ]
    let mutable k = mode

    while k > 0.0 && weights[weights.Count - 1] > 1e-300 do
        check (if mode > 1e15 then Int64.MaxValue else int64 weights.Count)
        k <- k - 1.0
        weights.Add(weights[weights.Count - 1] / ratio k)

    let first = int64 k
    let smallest = if Double.IsInfinity last then 1e-30 else 1e-300
    weights.Reverse()
    k <- mode

    while k < last && weights[weights.Count - 1] > smallest do
        check (int64 weights.Count)
        weights.Add(weights[weights.Count - 1] * ratio k)
        k <- k + 1.0

    if Double.IsInfinity last then
        cutTail weights

    consecutive first weights

/// Rounding may leave a probability just outside 0..1, as in 1 - 0.8 - 0.2.
let private isProbability (p: float) : bool =
    p >= -Mdp.ProbabilitySlack && p <= 1.0 + Mdp.ProbabilitySlack

let private negativeBinomial (check: int64 -> unit) (r: float) (p: float) : Distribution =
    let p = min p 1.0
    fromMode check (max 0.0 (floor ((r - 1.0) * (1.0 - p) / p))) infinity (fun k -> (k + r) * (1.0 - p) / (k + 1.0))

let private binomial (check: int64 -> unit) (n: float) (p: float) : Distribution =
    let p = Math.Clamp(p, 0.0, 1.0)
    fromMode check (min n (floor ((n + 1.0) * p))) n (fun k -> (n - k) / (k + 1.0) * (p / (1.0 - p)))

let private roundedNormal (check: int64 -> unit) (mean: float) (sd: float) : Distribution =
    let below (x: float) =
        MathNet.Numerics.SpecialFunctions.Erfc((mean - x) / (sd * sqrt 2.0)) / 2.0

    let above (x: float) =
        MathNet.Numerics.SpecialFunctions.Erfc((x - mean) / (sd * sqrt 2.0)) / 2.0

    let centre = Math.Round(mean, MidpointRounding.AwayFromZero)

    check (
        if abs mean + 16.0 * sd > 1e15 then
            Int64.MaxValue
        else
            int64 (14.0 * sd)
    )

    let mutable low = centre
    let mutable high = centre

    while sd > 0.0 && below (low - 0.5) >= Cut do
        low <- low - 1.0

    while sd > 0.0 && above (high + 0.5) >= Cut do
        high <- high + 1.0

    let low, high = low, high

    let mass (k: float) =
        let from = if k = low then -infinity else k - 0.5
        let upTo = if k = high then infinity else k + 0.5

        if low = high then 1.0
        elif k < centre then below upTo - below from
        else above from - above upTo

    consecutive (int64 low) (ResizeArray(Array.init (int (high - low) + 1) (fun i -> mass (low + float i))))

/// From each value's logarithm, for a law that can have two peaks.
let private fromLogs (check: int64 -> unit) (first: float) (last: float) (weight: float -> float) : Distribution =
    check (int64 (last - first) + 1L)
    let logs = Array.init (int (last - first) + 1) (fun i -> weight (first + float i))
    let most = Array.max logs
    consecutive (int64 first) (ResizeArray(logs |> Array.map (fun log -> max 1e-300 (exp (log - most)))))

let private ways (n: float) (k: float) : float =
    let factorial (x: float) =
        MathNet.Numerics.SpecialFunctions.GammaLn(x + 1.0)

    factorial n - factorial k - factorial (n - k)

let nonNegative (name: string) (kind: Kind) : Parameter =
    name, kind, "0 or more", (fun x -> x >= 0.0)

let positive (name: string) : Parameter =
    name, Kind.Real, "above 0", (fun x -> x > 0.0)

let private chance = "p", Kind.Real, "from 0 to 1", isProbability

let private positiveChance =
    "p", Kind.Real, "above 0 and at most 1", (fun p -> p > 0.0 && isProbability p)

let family (name: string) (parameters: Parameter list) (build: (int64 -> unit) -> float[] -> Distribution) : Family = {
    Name = name
    Parameters = parameters
    Gives = Kind.Integer
    Clash = fun _ -> None
    Usual = id
    Build = build
}

let all: Family list = [
    {
        family "bernoulli" [ chance ] (fun check x -> binomial check 1.0 x[0]) with
            Gives = Kind.Bool
    }
    family "binomial" [ nonNegative "n" Kind.Integer; chance ] (fun check x -> binomial check x[0] x[1])
    family "poisson" [ nonNegative "mean" Kind.Real ] (fun check x ->
        fromMode check (floor x[0]) infinity (fun k -> x[0] / (k + 1.0)))
    family "geometric" [ positiveChance ] (fun check x -> negativeBinomial check 1.0 x[0])
    family "negative_binomial" [ nonNegative "r" Kind.Real; positiveChance ] (fun check x ->
        negativeBinomial check x[0] x[1])
    family "normal" [ ("mean", Kind.Real, "a number", Double.IsFinite); nonNegative "sd" Kind.Real ] (fun check x ->
        roundedNormal check x[0] x[1])
    family "beta_binomial" [ nonNegative "n" Kind.Integer; positive "a"; positive "b" ] (fun check x ->
        fromLogs check 0.0 x[0] (fun k ->
            ways x[0] k
            + MathNet.Numerics.SpecialFunctions.BetaLn(k + x[1], x[0] - k + x[2])))
    {
        family
            "hypergeometric"
            [ for name in [ "all"; "good"; "drawn" ] -> nonNegative name Kind.Integer ]
            (fun check x ->
                fromLogs check (max 0.0 (x[2] + x[1] - x[0])) (min x[1] x[2]) (fun k ->
                    ways x[1] k + ways (x[0] - x[1]) (x[2] - k))) with
            Clash =
                fun x ->
                    if max x[1] x[2] > x[0] then
                        Some "cannot have more good or drawn ones than there are in all"
                    else
                        None
    }
]

/// Checks the parameters and builds the distribution. `check` hears of its length as it grows.
let build (family: Family) (check: int64 -> unit) (given: float[]) : Result<Distribution, Fault> =
    let fault (value: float, (name: string, _, need: string, holds: float -> bool)) =
        if Double.IsFinite value && holds value then
            None
        else
            Some $"the {name} of {family.Name} is {Numbers.Short value}, but must be {need}"

    let clash () =
        family.Clash given
        |> Option.map (fun cause -> $"the arguments of {family.Name} {cause}")

    match Seq.zip given family.Parameters |> Seq.tryPick fault |> Option.orElseWith clash with
    | Some cause -> Error(BadArgument cause)
    | None ->
        match family.Build check given with
        | made when
            family.Gives.IsReal
            && made.Values |> Array.exists (fun value -> not (Double.IsFinite value.Real))
            ->
            Error(BadArgument $"this {family.Name} has values too large to hold")
        | made -> Ok made

let make (family: Family) (machine: Machine) (span: Span) (given: float[]) : Distribution =
    let distribution =
        build family (fun length -> machine.CheckLength(length, span)) given
        |> Result.defaultWith (Faults.fail span)

    machine.Spend(int64 distribution.Values.Length, span)
    distribution
