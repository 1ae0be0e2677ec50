/// Evenly spaced numbers, and how a value is put on a state variable's grid.
module internal EcrmDsl.Language.Checking.Grids

open System
open System.Globalization
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Values
open EcrmDsl.Language.Checking.Typed
open EcrmDsl.Language.Checking.Terms

/// A value within this share of a step from a point is that point.
[<Literal>]
let private Rounding = 1e-9

/// In decimals, so that three steps of 0.1 are the 0.3 that a person would write.
let private point (low: float) (step: float) (index: int) : float =
    if abs low < 1e14 && abs step > 1e-14 && abs step < 1e14 then
        Double.Parse(
            (decimal low + decimal index * decimal step).ToString CultureInfo.InvariantCulture,
            CultureInfo.InvariantCulture
        )
    else
        low + float index * step

/// `low..high by step`. The points are integers if the low end and the step are.
let stepped (context: Context) (span: Span) (low: Term) (high: Term) (step: Term) : Term =
    let kind, (low, step) = Operators.numbers context low step
    let high = expect context Kind.Real high

    let real (value: Value) =
        if kind.IsReal then value.Real else float value.Bits

    compound context (Kind.List kind) span [ low; high; step ] (fun machine ->
        let first, last, stride = low.Run machine, (high.Run machine).Real, step.Run machine

        if real stride = 0.0 then
            Faults.fail step.Span (BadArgument "the step after `by` is 0")

        let count =
            int64 (Math.Clamp(floor ((last - real first) / real stride + Rounding) + 1.0, 0.0, 1e18))

        machine.Allot(count, span)

        let points =
            Array.init (int count) (fun i ->
                if kind.IsReal then
                    Value.ofReal (point first.Real stride.Real i)
                else
                    Value.ofInteger (first.Bits + int64 i * stride.Bits))

        Value(0L, Items(points, Step = real stride)))

/// A variable's grid as the settings want it. A finer one may need reals; a coarser one keeps its ends, and the points where the model starts.
let regridded (context: Context) (name: string) (span: Span) (kind: Kind, grid: Items) : Kind * Items =
    match context.Settings.Regridding with
    | null -> kind, grid
    | wanted when
        grid.Step = 0.0
        || not (isNull wanted.Variables || wanted.Variables.ContainsKey name)
        ->
        kind, grid
    | wanted ->
        let count, step =
            (grid.Length - 1L) * int64 wanted.Times + 1L, grid.Step / float wanted.Times

        let first = if kind.IsReal then grid[0L].Real else float grid[0L].Bits

        let kept =
            if isNull wanted.Variables then
                [||]
            else
                wanted.Variables[name]

        let isWhole = kind.IsInteger && Double.IsInteger step
        context.Machine.Allot(count, span)

        let points = [|
            for i in 0 .. int count - 1 do
                let x = point (point first grid.Step (i / wanted.Times)) step (i % wanted.Times)

                if not wanted.IsHalved || i % 2 = 0 || i = int count - 1 || Array.contains x kept then
                    if isWhole then
                        Value.ofInteger (int64 x)
                    else
                        Value.ofReal x
        |]

        (if isWhole then Kind.Integer else Kind.Real),
        Items(points, Step = (if wanted.IsHalved then 2.0 * step else step))

/// The points that stand for a number, with the weights that keep its mean. One that the domain cannot hold is left as it is.
let private landing (variable: Variable) : float -> Distribution =
    let isReal, domain = variable.CellType.IsReal, variable.Domain

    let points =
        domain.ToArray()
        |> Array.sortBy (fun value -> if isReal then value.Real else float value.Bits)

    let numbers =
        points
        |> Array.map (fun value -> if isReal then value.Real else float value.Bits)

    let certain =
        points |> Array.map (fun value -> Distribution([| value |], [| 1.0 |]))

    fun x ->
        let above =
            match Array.BinarySearch(numbers, x) with
            | found when found >= 0 -> found
            | missed -> ~~~missed

        let isAt (at: int) =
            at >= 0
            && at < numbers.Length
            && abs (numbers[at] - x) <= Rounding * abs domain.Step + 1e-13 * abs x

        if isAt above then
            certain[above]
        elif isAt (above - 1) then
            certain[above - 1]
        elif above = 0 || above = numbers.Length || domain.Step = 0.0 then
            let outside =
                if isReal then
                    Value.ofReal x
                else
                    Value.ofInteger (int64 (if above = 0 then floor x else ceil x))

            Distribution([| outside |], [| 1.0 |])
        else
            let share = (x - numbers[above - 1]) / (numbers[above] - numbers[above - 1])
            variable.IsSplit <- true
            Distribution([| points[above - 1]; points[above] |], [| 1.0 - share; share |])

/// The distribution of the point that a number goes to.
let split (context: Context) (variable: Variable) (value: Term) : Term =
    let lands = landing variable

    map context (Kind.Distribution variable.CellType) value.Span (expect context Kind.Real value) (fun _ x ->
        Value.ofDistribution (lands x.Real))
    |> applying Operation.Split

/// Makes each real of a value that is within rounding of a point that point, and splits none.
let snapped (variable: Variable) : Value -> Value =
    let rec snap (points: Value[]) (value: Value) =
        match value.Ref with
        | :? Items as items -> Value.ofItems (Array.map (snap points) (items.ToArray()))
        | _ ->
            points
            |> Array.tryFind (fun point ->
                abs (point.Real - value.Real)
                <= Rounding * abs variable.Domain.Step + 1e-13 * abs value.Real)
            |> Option.defaultValue value

    if variable.CellType.IsReal then
        snap (variable.Domain.ToArray())
    else
        id
