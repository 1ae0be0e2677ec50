/// A literal solver for the worst case, which lists every corner of each set. It shares no code with the product.
module internal EcrmDsl.Tests.Corners

open EcrmDsl.Tests.Cases

/// A choice's outcomes, as next state and cost, with the corners of its set of laws.
type Choice = {
    Outcomes: (int * float)[]
    Laws: float[][]
}

let rec private orders (items: int list) : int list list =
    match items with
    | [] -> [ [] ]
    | _ -> [
        for first in items do
            for rest in orders (List.except [ first ] items) -> first :: rest
      ]

/// Each order hands some probability out, up to each outcome's room.
let private handedOut (mass: float) (room: float[]) (order: int list) =
    let shares = Array.zeroCreate room.Length

    order
    |> List.fold
        (fun left i ->
            shares[i] <- if room[i] < left + 1e-15 then room[i] else left
            max 0.0 (left - shares[i]))
        mass
    |> ignore

    shares

let ofIntervals (bounds: (float * float)[]) : float[][] =
    let low = Array.map fst bounds

    [|
        for order in orders [ 0 .. low.Length - 1 ] ->
            handedOut (1.0 - Array.sum low) (bounds |> Array.map (fun (a, b) -> b - a)) order
            |> Array.map2 (+) low
    |]
    |> Array.distinct

let ofBall (radius: float) (law: float[]) : float[][] =
    [|
        for order in orders [ 0 .. law.Length - 1 ] ->
            let taken = handedOut radius law order

            law
            |> Array.mapi (fun i p -> p - taken[i] + (if i = List.last order then Array.sum taken else 0.0))
    |]
    |> Array.distinct

let worst (laws: float[][]) (amounts: float[]) : float =
    laws
    |> Array.map (Array.fold2 (fun sum amount p -> sum + p * amount) 0.0 amounts)
    |> Array.max

let private stepCost (case: Case) (cost: float) (threshold: float) =
    (1.0 - case.Lambda) * cost
    + case.Lambda * (threshold + max 0.0 (cost - threshold) / case.Alpha)

/// One backup of values by state and threshold. The mean and `nested` have one threshold, which they ignore.
let private backup (measure: string) (case: Case) (thresholds: float[]) (own: Choice[]) (x: float[][]) =
    thresholds
    |> Array.map (fun held ->
        Array.min [|
            for choice in own do
                for handed in 0 .. thresholds.Length - 1 ->
                    let amounts =
                        choice.Outcomes
                        |> Array.map (fun (next, cost) ->
                            (if measure = "step" then stepCost case cost held else cost)
                            + case.Gamma * x[next][handed])

                    if measure = "nested" then
                        choice.Laws
                        |> Array.map (fun law -> Enumeration.rho case (List.ofArray (Array.zip law amounts)))
                        |> Array.max
                    else
                        worst choice.Laws amounts
        |])

let private thresholdsOf (measure: string) (model: Choice[][]) (more: float list) =
    if measure = "step" then
        model
        |> Array.collect (Array.collect (_.Outcomes >> Array.map snd))
        |> Array.append (Array.ofList more)
        |> Array.distinct
    else
        [| 0.0 |]

/// The value of state 0 over some steps. A finite horizon has 0 among its thresholds.
let over (measure: string) (case: Case) (model: Choice[][]) (steps: int) (isFinite: bool) : float =
    let thresholds = thresholdsOf measure model (if isFinite then [ 0.0 ] else [])

    [ 1..steps ]
    |> List.fold
        (fun x _ -> model |> Array.map (fun own -> backup measure case thresholds own x))
        (model |> Array.map (fun _ -> Array.zeroCreate thresholds.Length))
    |> Array.head
    |> Array.min

/// In units of a model's scale.
[<Literal>]
let Price = 2e3

/// Value iteration from above, where giving up has a price. A value that depends on that price is infinite.
let untilEnd (measure: string) (case: Case) (model: Choice[][]) (ended: Set<int>) : float =
    let thresholds = thresholdsOf measure model [ 0.0 ]

    let rest =
        thresholds
        |> Array.map (fun held -> if measure = "step" then stepCost case 0.0 held else 0.0)

    let rec settle (price: float) (x: float[][]) =
        let next =
            model
            |> Array.mapi (fun state own ->
                if ended.Contains state then
                    rest
                else
                    backup measure case thresholds own x |> Array.map (min price))

        if Array.min next[0] < -price then
            -infinity
        elif
            Array.forall2 (Array.forall2 (fun a b -> abs (a - b) < 1e-12 * case.Scale + 1e-15 * abs a)) x next
            || Array.min (Array.map Array.min next) < -50.0 * price
        then
            Array.min next[0]
        else
            settle price next

    let at (price: float) =
        settle price (model |> Array.map (fun _ -> Array.create thresholds.Length price))

    let low, high = at (Price * case.Scale), at (2.0 * Price * case.Scale)
    if high - low > 1e-7 * case.Scale then infinity else low
