namespace EcrmDsl.FSharp

open System
open EcrmDsl
open EcrmDsl.Diagnostics
open EcrmDsl.Models
open EcrmDsl.Processes
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Values

[<Sealed>]
type Dist<'T>(paths: Lazy<struct ('T * float)[]>) =
    member internal _.Paths: struct ('T * float)[] = paths.Value

module internal Results =
    let attempt (job: unit -> 'T) : Result<'T, Diagnostic list> =
        try
            Ok(job ())
        with :? EcrmException as error ->
            Error(List.ofSeq error.Diagnostics)

[<RequireQualifiedAccess>]
module Dist =
    let private refuse (fault: Fault) : 'Never =
        raise (EcrmException [| Faults.describe fault |])

    let private checkSize (size: int64) : unit =
        if size > Limit.List.Default then
            let message =
                $"a distribution has more than {Numbers.Grouped Limit.List.Default} paths"

            refuse (Worded(Diagnostic.Error(Limits.Code, message, [| "put Dist.merge between the draws" |])))

    let private ofFamily
        (families: Families.Family list)
        (name: string)
        (given: float list)
        (read: Value -> 'T)
        : Dist<'T> =
        Dist(
            lazy
                match
                    Families.build
                        (families |> List.find (fun family -> family.Name = name))
                        checkSize
                        (Array.ofList given)
                with
                | Ok made ->
                    Array.map2
                        (fun value probability -> struct (read value, probability))
                        made.Values
                        made.Probabilities
                | Error fault -> refuse fault
        )

    let private named (name: string) (given: float list) : Dist<int> =
        ofFamily Families.all name given (fun value ->
            if abs value.Bits > int64 Int32.MaxValue then
                refuse (BadArgument $"this {name} has values beyond an int")
            else
                int value.Bits)

    let private sliced (name: string) (given: float list) (n: int) : Dist<float> =
        ofFamily Laws.all name (given @ [ float n ]) _.Real

    let certainly (value: 'T) : Dist<'T> =
        Dist(Lazy<_>([| struct (value, 1.0) |]))

    let weighted (outcomes: seq<'T * float>) : Dist<'T> =
        Dist(
            lazy
                let all = Array.ofSeq outcomes
                let total = Array.sumBy snd all

                for _, probability in
                    all
                    |> Array.filter (fun (_, probability) ->
                        Double.IsNaN probability || probability < -Mdp.ProbabilitySlack) do
                    refuse (BadProbabilities $"a probability is {Numbers.Short probability}")

                if abs (total - 1.0) > Mdp.ProbabilitySlack then
                    refuse (BadProbabilities $"these probabilities add up to {Numbers.Short total}, not 1")

                [|
                    for value, probability in all do
                        if probability > 0.0 then
                            struct (value, probability / total)
                |]
        )

    let uniform (values: seq<'T>) : Dist<'T> =
        Dist(
            lazy
                match values |> Seq.truncate (int Limit.List.Default + 1) |> Array.ofSeq with
                | [||] -> refuse (BadArgument "there is no value to draw")
                | all ->
                    checkSize all.LongLength
                    all |> Array.map (fun value -> struct (value, 1.0 / float all.Length))
        )

    let map (change: 'T -> 'U) (source: Dist<'T>) : Dist<'U> =
        Dist(
            lazy
                (source.Paths
                 |> Array.map (fun (struct (value, probability)) -> struct (change value, probability)))
        )

    let bind (next: 'T -> Dist<'U>) (source: Dist<'T>) : Dist<'U> =
        Dist(
            lazy
                let paths = ResizeArray()

                for value, probability in source.Paths do
                    for result, chance in (next value).Paths do
                        paths.Add(struct (result, probability * chance))

                    checkSize (int64 paths.Count)

                paths.ToArray()
        )

    let traverse (each: 'T -> Dist<'U>) (items: seq<'T>) : Dist<'U list> =
        Dist(
            lazy
                let extend (paths: struct ('U list * float)[]) (item: 'T) =
                    let own = (each item).Paths
                    checkSize (paths.LongLength * own.LongLength)

                    [|
                        for earlier, probability in paths do
                            for value, chance in own -> struct (value :: earlier, probability * chance)
                    |]

                Seq.fold extend [| struct ([], 1.0) |] items
        )
        |> map List.rev

    let replicate (count: int) (source: Dist<'T>) : Dist<'T list> =
        Dist(
            lazy
                if count < 0 then
                    refuse (BadArgument $"the count is {Numbers.Whole(int64 count)}, but must be 0 or more")

                (traverse id (Seq.replicate count source)).Paths
        )

    /// Its values in ascending order, and their probabilities.
    let private ascending (source: Dist<float>) : float[] * float[] =
        let values = [| for value, _ in source.Paths -> value |]
        let probabilities = [| for _, probability in source.Paths -> probability |]
        Array.Sort(values, probabilities)
        values, probabilities

    let mean (source: Dist<float>) : Result<float, Diagnostic list> =
        Results.attempt (fun () ->
            let values, probabilities = ascending source
            Numerics.Risk.Mean(ReadOnlySpan values, ReadOnlySpan probabilities))

    let cvar (alpha: float) (source: Dist<float>) : Result<float, Diagnostic list> =
        Results.attempt (fun () ->
            if not (alpha > 0.0 && alpha <= 1.0) then
                refuse (BadArgument $"the share is {Numbers.Short alpha}, but must be above 0 and at most 1")

            let values, probabilities = ascending source
            Numerics.Risk.TailMean(ReadOnlySpan values, ReadOnlySpan probabilities, alpha))

    let betaBinomial (n: int) (a: float) (b: float) : Dist<int> = named "beta_binomial" [ float n; a; b ]

    let hypergeometric (all: int) (good: int) (drawn: int) : Dist<int> =
        named "hypergeometric" [ float all; float good; float drawn ]

    let normalSlices (mean: float) (sd: float) (n: int) : Dist<float> = sliced "normal" [ mean; sd ] n

    let lognormal (mu: float) (sigma: float) (n: int) : Dist<float> = sliced "lognormal" [ mu; sigma ] n

    let gamma (shape: float) (scale: float) (n: int) : Dist<float> = sliced "gamma" [ shape; scale ] n

    let exponential (mean: float) (n: int) : Dist<float> = sliced "exponential" [ mean ] n

    let beta (a: float) (b: float) (n: int) : Dist<float> = sliced "beta" [ a; b ] n

    let weibull (shape: float) (scale: float) (n: int) : Dist<float> = sliced "weibull" [ shape; scale ] n

    let triangular (low: float) (mode: float) (high: float) (n: int) : Dist<float> =
        sliced "triangular" [ low; mode; high ] n

    let uniformSlices (low: float) (high: float) (n: int) : Dist<float> = sliced "uniform" [ low; high ] n

    let merge (source: Dist<'T>) : Dist<'T> when 'T: equality =
        let total (value: 'T, same: struct ('T * float)[]) =
            struct (value, same |> Array.sumBy (fun (struct (_, probability)) -> probability))

        Dist(
            lazy
                (source.Paths
                 |> Array.groupBy (fun (struct (value, _)) -> value)
                 |> Array.map total)
        )

    let outcomes (source: Dist<'T>) : Result<('T * float) list, Diagnostic list> when 'T: equality =
        Results.attempt (fun () -> [ for value, probability in (merge source).Paths -> value, probability ])

    let bernoulli (p: float) : Dist<bool> = named "bernoulli" [ p ] |> map ((=) 1)

    let binomial (n: int) (p: float) : Dist<int> = named "binomial" [ float n; p ]

    let poisson (mean: float) : Dist<int> = named "poisson" [ mean ]

    let geometric (p: float) : Dist<int> = named "geometric" [ p ]

    let negativeBinomial (r: float) (p: float) : Dist<int> = named "negative_binomial" [ r; p ]

    let normal (mean: float) (sd: float) : Dist<int> = named "normal" [ mean; sd ]

[<Sealed>]
type DistBuilder internal () =
    member _.Bind(source: Dist<'T>, next: 'T -> Dist<'U>) : Dist<'U> = Dist.bind next source
    member _.BindReturn(source: Dist<'T>, change: 'T -> 'U) : Dist<'U> = Dist.map change source

    member _.MergeSources(first: Dist<'T>, second: Dist<'U>) : Dist<'T * 'U> =
        first |> Dist.bind (fun one -> second |> Dist.map (fun other -> one, other))

    member _.For(items: seq<'T>, each: 'T -> Dist<'U>) : Dist<'U list> = Dist.traverse each items

    member _.Return(value: 'T) : Dist<'T> = Dist.certainly value
    member _.ReturnFrom(source: Dist<'T>) : Dist<'T> = source

[<AutoOpen>]
module DistExpression =
    let dist: DistBuilder = DistBuilder()
