/// The settings of the parameters at which claims are tried, and how a failing one is shrunk.
module internal EcrmDsl.Language.Verifying.Settings

open System
open EcrmDsl.Diagnostics
open EcrmDsl.Numerics
open EcrmDsl.Language.Values
open EcrmDsl.Language.Checking.Typed

/// One parameter that can vary. Where its values are listed, a coordinate is a place in that list.
[<NoEquality; NoComparison>]
type Dimension = {
    Name: string
    Stated: float
    Low: float
    High: float
    /// Draws and shrinking keep to multiples of this, so that a counterexample has short numbers.
    Step: float
    IsWhole: bool
    Text: float -> string
    Plain: float -> obj
}

/// A coordinate for each dimension.
type Setting = float list

/// With more parameters than this, their corners are too many, and each end is tried by itself.
[<Literal>]
let private MostCornered = 5

/// The draws of one parameter that share a draw of the others, where a claim compares along it.
[<Literal>]
let private DrawsInALine = 10

let dimension (model: TypedModel) (parameter: Parameter) : Dimension option =
    let kind = parameter.Kind

    let number (value: Value) =
        if kind.IsReal then value.Real else float value.Bits

    let along (stated: float) (low: float) (high: float) (isWhole: bool) (valueAt: float -> Value) = {
        Name = parameter.Label
        Stated = Math.Clamp(stated, low, high)
        Low = low
        High = high
        Step =
            if isWhole || low = high then
                1.0
            else
                10.0 ** (floor (log10 (high - low)) - 3.0)
        IsWhole = isWhole || low = high
        Text =
            fun at ->
                if kind.IsReal then
                    Numbers.Exact (valueAt at).Real
                else
                    Types.show model.Labels Int32.MaxValue kind (valueAt at)
        Plain = valueAt >> Types.plain model.Labels kind
    }

    parameter.Latitude
    |> Option.map (function
        | Between(low, high) ->
            along
                (number parameter.Setting)
                low
                high
                kind.IsInteger
                (if kind.IsInteger then
                     int64 >> Value.ofInteger
                 else
                     Value.ofReal)
        | OneOf listed ->
            let values =
                Array.distinct (
                    if kind.IsInteger || kind.IsReal then
                        Array.sortBy number listed
                    else
                        listed
                )

            let stated = Array.IndexOf(values, parameter.Setting)
            along (float stated) 0.0 (float (values.Length - 1)) true (fun place -> values[int place]))

let private snapped (dimension: Dimension) (value: float) : float =
    Math.Clamp(Numbers.Rounded(round (value / dimension.Step) * dimension.Step, 15), dimension.Low, dimension.High)

let private drawn (random: RandomStream) (dimension: Dimension) : float =
    let width = dimension.High - dimension.Low

    if dimension.IsWhole then
        min dimension.High (dimension.Low + floor (random.NextDouble() * (width + 1.0)))
    else
        snapped dimension (dimension.Low + random.NextDouble() * width)

let stated (dimensions: Dimension list) : Setting = List.map _.Stated dimensions

let private product (values: Dimension -> float list) (dimensions: Dimension list) : Setting list =
    List.foldBack
        (fun dimension rest -> [
            for value in values dimension do
                for others in rest -> value :: others
        ])
        dimensions
        [ [] ]

let private ends (dimension: Dimension) : float list = [ dimension.Low; dimension.High ]

let private corners (dimensions: Dimension list) : Setting list =
    if dimensions.Length <= MostCornered then
        product ends dimensions
    else
        [
            List.map _.Low dimensions
            List.map _.High dimensions
            for index, dimension in List.indexed dimensions do
                for value in ends dimension do
                    List.updateAt index value (stated dimensions)
        ]

/// Whether trying every setting takes no more than the stated one, the corners and the draws would.
let isExhaustive (draws: int) (dimensions: Dimension list) : bool =
    dimensions |> List.forall _.IsWhole
    && dimensions
       |> List.fold (fun count dimension -> count * (dimension.High - dimension.Low + 1.0)) 1.0
       <= float (1 + (corners dimensions).Length + draws)

/// The stated setting comes first.
let tried (draws: int) (seed: int) (dimensions: Dimension list) : Setting list =
    let random = RandomStream(int64 seed, 0L)

    List.distinct [
        stated dimensions
        yield! corners dimensions

        if isExhaustive draws dimensions then
            yield! product (fun dimension -> [ dimension.Low .. dimension.High ]) dimensions
        else
            for _ in 1..draws do
                List.map (drawn random) dimensions
    ]

/// Groups of settings that differ only in the first dimension.
let lines (draws: int) (seed: int) (dimensions: Dimension list) : Setting list list =
    let along, others = dimensions.Head, dimensions.Tail
    let random = RandomStream(int64 seed, 1L)

    let line (count: int) (rest: Setting) = [
        for value in List.distinct (along.Stated :: ends along @ List.init count (fun _ -> drawn random along)) ->
            value :: rest
    ]

    if others.IsEmpty || isExhaustive draws dimensions then
        tried draws seed dimensions |> List.groupBy List.tail |> List.map snd
    else
        [
            line (min draws DrawsInALine) (stated others)
            yield! List.map (line 0) (corners others)
            for first in DrawsInALine..DrawsInALine .. draws - 1 do
                line (min DrawsInALine (draws - first)) (List.map (drawn random) others)
        ]

/// Moves each coordinate of a failing setting as near to its stated value as it still fails: all the way if it can, else by halving.
let shrink (fails: Setting -> bool) (dimensions: Dimension list) (failing: Setting) : Setting =
    let towardsStated (setting: Setting) (index: int, dimension: Dimension) =
        let failsAt (value: float) =
            fails (List.updateAt index value setting)

        let rec halve (passing: float) (failing: float) =
            match snapped dimension ((passing + failing) / 2.0) with
            | middle when middle <= min passing failing || middle >= max passing failing -> failing
            | middle when failsAt middle -> halve passing middle
            | middle -> halve middle failing

        let nearest =
            if setting[index] = dimension.Stated || failsAt dimension.Stated then
                dimension.Stated
            else
                halve dimension.Stated setting[index]

        List.updateAt index nearest setting

    let rec passes (left: int) (setting: Setting) =
        match List.fold towardsStated setting (List.indexed dimensions) with
        | nearer when left > 1 && nearer <> setting && dimensions.Length > 1 -> passes (left - 1) nearer
        | nearer -> nearer

    passes 3 failing
