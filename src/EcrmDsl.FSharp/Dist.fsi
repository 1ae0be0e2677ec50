namespace EcrmDsl.FSharp

open EcrmDsl

/// A finite distribution. It is worked out when it is first used, and a mistake in it then comes back as an Error.
[<Sealed>]
type Dist<'T> =
    /// Every path with its probability. Raises an EcrmException for a mistake.
    member internal Paths: struct ('T * float)[]

/// Makes and combines distributions. The named ones are those of the .ecrm language.
[<RequireQualifiedAccess>]
module Dist =
    /// One value, for sure.
    val certainly: value: 'T -> Dist<'T>

    /// Values with their probabilities, which must add up to 1.
    val weighted: outcomes: seq<'T * float> -> Dist<'T>

    /// Each element equally likely.
    val uniform: values: seq<'T> -> Dist<'T>

    /// True with probability p.
    val bernoulli: p: float -> Dist<bool>

    /// The successes in n tries.
    val binomial: n: int -> p: float -> Dist<int>

    /// Its tail is cut where less than 1e-12 is left, as are the other endless ones.
    val poisson: mean: float -> Dist<int>

    /// The failures before the first success.
    val geometric: p: float -> Dist<int>

    /// The failures before the r-th success.
    val negativeBinomial: r: float -> p: float -> Dist<int>

    /// A normal distribution, rounded to integers.
    val normal: mean: float -> sd: float -> Dist<int>

    /// The successes in n tries, whose chance is drawn from beta(a, b).
    val betaBinomial: n: int -> a: float -> b: float -> Dist<int>

    /// The good ones among those drawn without putting back.
    val hypergeometric: all: int -> good: int -> drawn: int -> Dist<int>

    /// A normal law as n equally likely values: the means of its n slices of equal probability.
    val normalSlices: mean: float -> sd: float -> n: int -> Dist<float>

    /// The exponential of a normal law, as n such values.
    val lognormal: mu: float -> sigma: float -> n: int -> Dist<float>

    /// A gamma law as n such values.
    val gamma: shape: float -> scale: float -> n: int -> Dist<float>

    /// An exponential law as n such values.
    val exponential: mean: float -> n: int -> Dist<float>

    /// A beta law as n such values.
    val beta: a: float -> b: float -> n: int -> Dist<float>

    /// A Weibull law as n such values.
    val weibull: shape: float -> scale: float -> n: int -> Dist<float>

    /// A triangular law as n such values.
    val triangular: low: float -> mode: float -> high: float -> n: int -> Dist<float>

    /// A uniform law on an interval as n such values.
    val uniformSlices: low: float -> high: float -> n: int -> Dist<float>

    /// Changes each value.
    val map: change: ('T -> 'U) -> source: Dist<'T> -> Dist<'U>

    /// Draws a value, and then from the distribution that it leads to.
    val bind: next: ('T -> Dist<'U>) -> source: Dist<'T> -> Dist<'U>

    /// Draws once for each item, independently.
    val traverse: each: ('T -> Dist<'U>) -> items: seq<'T> -> Dist<'U list>

    /// So many independent draws.
    val replicate: count: int -> source: Dist<'T> -> Dist<'T list>

    /// The mean.
    val mean: source: Dist<float> -> Result<float, Diagnostic list>

    /// The mean of the highest share alpha.
    val cvar: alpha: float -> source: Dist<float> -> Result<float, Diagnostic list>

    /// Adds up equal values. Between many draws, this keeps the number of paths from multiplying.
    val merge: source: Dist<'T> -> Dist<'T> when 'T: equality

    /// The distinct values with their probabilities.
    val outcomes: source: Dist<'T> -> Result<('T * float) list, Diagnostic list> when 'T: equality

/// The builder behind `dist { ... }`.
[<Sealed>]
type DistBuilder =
    internal new: unit -> DistBuilder
    /// `let!` draws.
    member Bind: source: Dist<'T> * next: ('T -> Dist<'U>) -> Dist<'U>
    /// A last draw needs no distribution for each of its values.
    member BindReturn: source: Dist<'T> * change: ('T -> 'U) -> Dist<'U>
    /// `and!` draws independently.
    member MergeSources: first: Dist<'T> * second: Dist<'U> -> Dist<'T * 'U>
    /// `for` runs its body once for each item, independently, and gives the list of the results.
    member For: items: seq<'T> * each: ('T -> Dist<'U>) -> Dist<'U list>

    /// `return`
    member Return: value: 'T -> Dist<'T>
    /// `return!`
    member ReturnFrom: source: Dist<'T> -> Dist<'T>

/// Brings `dist` into scope.
[<AutoOpen>]
module DistExpression =
    /// Writes a distribution as a program: `dist { let! demand = Dist.poisson 6.0 in return min stock demand }`.
    val dist: DistBuilder

module internal Results =
    /// Turns a fault in the user's model into an Error.
    val attempt: job: (unit -> 'T) -> Result<'T, Diagnostic list>
