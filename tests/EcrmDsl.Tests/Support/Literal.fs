/// Literal solvers for every horizon and measure, on models of a few states. They share no code with the product.
/// Each gives an interval that holds the optimum from state 0.
module internal EcrmDsl.Tests.Literal

open System
open System.Numerics
open EcrmDsl.Tests.Cases

/// Probability, next state and cost, by state and action.
type Rows = (float * int * float) list[][]

let statesOf (rows: Rows) = [ 0 .. rows.Length - 1 ]

let rec private settled (step: Set<int> -> Set<int>) (states: Set<int>) =
    if step states = states then
        states
    else
        settled step (step states)

let private leadsInto (states: Set<int>) =
    List.forall (fun (_, next, _) -> states.Contains next)

/// The states from which nothing can ever cost or pay again.
let ended (rows: Rows) =
    Set(statesOf rows)
    |> settled (fun kept ->
        kept
        |> Set.filter (fun state ->
            rows[state]
            |> Array.forall (fun action ->
                leadsInto kept action && List.forall (fun (_, _, cost) -> cost = 0.0) action)))

let private canEnd (over: Set<int>) (rows: Rows) =
    let reaching (kept: Set<int>) (near: Set<int>) =
        let advances action =
            leadsInto kept action
            && List.exists (fun (_, next, _) -> near.Contains next) action

        near + Set.filter (fun state -> Array.exists advances rows[state]) kept

    Set(statesOf rows) |> settled (fun kept -> settled (reaching kept) over)

let private reached (rows: Rows) =
    Set [ 0 ]
    |> settled (fun near ->
        near
        + Set [
            for state in near do
                for action in rows[state] do
                    for _, next, _ in action -> next
        ])

/// The model without the actions that risk never ending, and with a plain stop wherever the start does not lead or nothing is left.
let ending (rows: Rows) : Rows option =
    let over = ended rows
    let alive = canEnd over rows
    let safe = Array.map (Array.filter (leadsInto alive)) rows
    let live = reached safe - over

    if alive.Contains 0 then
        Some(
            Array.mapi
                (fun state own ->
                    if live.Contains state then
                        own
                    else
                        [| [ 1.0, state, 0.0 ] |])
                safe
        )
    else
        None

/// Numbers with 500 binary places, so that a discount of 1 − 1e-90 is an ordinary one.
module private Fixed =
    let one = BigInteger.One <<< 500
    let times (a: BigInteger) (b: BigInteger) = (a * b) >>> 500
    let over (a: BigInteger) (b: BigInteger) = (a <<< 500) / b
    let ofFloat (x: float) = BigInteger(Math.ScaleB(x, 500))
    let toFloat (x: BigInteger) = Math.ScaleB(float (x >>> 200), -300)

    /// x = b + M x, by Gauss and Jordan.
    let solve (m: BigInteger[][]) (b: BigInteger[]) =
        let n = b.Length

        let a =
            Array.init n (fun i ->
                Array.init (n + 1) (fun j ->
                    if j = n then b[i]
                    elif i = j then one - m[i][j]
                    else -m[i][j]))

        for k in 0 .. n - 1 do
            let pivot = a[k][k]
            a[k] <- a[k] |> Array.map (fun entry -> over entry pivot)

            for i in 0 .. n - 1 do
                let factor = a[i][k]

                if i <> k && not factor.IsZero then
                    a[i] <- Array.map2 (fun own other -> own - times factor other) a[i] a[k]

        a |> Array.map Array.last

/// The paper's F for ever, by policy iteration over thresholds and actions. Each step before the end pays a toll.
let private stepForEver (case: Case) (rows: Rows) (discount: BigInteger) (toll: float) =
    let over = ended rows

    let choices = [|
        for state in statesOf rows do
            for action in rows[state] -> state, action
    |]

    let thresholds =
        if case.Lambda = 0.0 then
            [ 0.0 ]
        else
            List.distinct (
                0.0
                :: [
                    for _, action in choices do
                        yield! List.map (fun (_, _, cost) -> cost) action
                ]
            )

    let laws = [|
        for _, action in choices ->
            let total = action |> List.sumBy (fun (p, _, _) -> Fixed.ofFloat p)

            [
                for p, next, cost in action -> Fixed.over (Fixed.ofFloat p) total, next, Fixed.ofFloat cost
            ]
    |]

    let lambda = Fixed.ofFloat case.Lambda
    let slope = Fixed.over lambda (Fixed.ofFloat case.Alpha)

    let paid (choice: int) (threshold: BigInteger) =
        (if over.Contains(fst choices[choice]) then
             0I
         else
             Fixed.ofFloat toll)
        + Fixed.times lambda threshold
        + (laws[choice]
           |> List.sumBy (fun (p, _, cost) ->
               Fixed.times
                   p
                   (Fixed.times (Fixed.one - lambda) cost
                    + Fixed.times slope (max 0I (cost - threshold)))))

    let tables = [
        for threshold in thresholds -> Array.init choices.Length (fun choice -> paid choice (Fixed.ofFloat threshold))
    ]

    let ofState = [|
        for state in statesOf rows ->
            List.filter (fun choice -> fst choices[choice] = state) [ 0 .. choices.Length - 1 ]
    |]

    /// The best threshold and next choices after a law, as the chance, the payment and the choice of each outcome.
    let best (u: BigInteger[]) (law: (BigInteger * int * BigInteger) list) =
        tables
        |> List.map (fun table ->
            let picks = [
                for p, next, _ in law ->
                    let pick = ofState[next] |> List.minBy (fun choice -> table[choice] + u[choice])
                    p, table[pick], pick
            ]

            picks |> List.sumBy (fun (p, cost, pick) -> Fixed.times p (cost + u[pick])), picks)
        |> List.minBy fst

    let rec improve (u: BigInteger[]) =
        let m = Array.init u.Length (fun _ -> Array.create u.Length 0I)
        let b = Array.create u.Length 0I

        for choice, law in Array.indexed laws do
            for p, cost, pick in snd (best u law) do
                m[choice][pick] <- m[choice][pick] + Fixed.times discount p
                b[choice] <- b[choice] + Fixed.times discount (Fixed.times p cost)

        let next = Fixed.solve m b

        let isSettled (law: (BigInteger * int * BigInteger) list) (value: BigInteger) =
            value - Fixed.times discount (fst (best next law)) < Fixed.ofFloat (1e-53 * case.Scale)

        if Array.forall2 isSettled laws next then
            next
        else
            improve next

    Fixed.toFloat (fst (best (improve (Array.create choices.Length 0I)) [ Fixed.one, 0, 0I ]))

let private nearlyOne = Fixed.one - Fixed.ofFloat 1e-90

let stepDiscounted (case: Case) (rows: Rows) =
    stepForEver case rows (Fixed.ofFloat case.Gamma) 0.0

let stepAverage (case: Case) (rows: Rows) =
    1e-90 * stepForEver case rows nearlyOne 0.0

/// For a model from `ending`. The toll makes never ending far dearer than any total, unless a loop gains.
let stepUntilEnd (case: Case) (rows: Rows) =
    let value = stepForEver case rows nearlyOne (1e-45 * case.Scale)
    if value < -1e60 * case.Scale then -infinity else value

/// V(s) = min risk(t, c + γ V(s′)), backwards over some steps.
let recursive (case: Case) (rows: Rows) (steps: int) (risk: int -> (float * float) list -> float) =
    let back (time: int) (later: float[]) =
        let worth action =
            risk time [ for p, next, cost in action -> p, cost + case.Gamma * later[next] ]

        rows |> Array.map (Array.map worth >> Array.min)

    (List.foldBack back [ 0 .. steps - 1 ] (Array.zeroCreate rows.Length))[0]

let entropicOver (case: Case) (rows: Rows) (steps: int) (aversion: float) =
    recursive case rows steps (fun time atoms ->
        let left = aversion * pown case.Gamma time

        if left * case.Scale < 1e-8 then
            Enumeration.mean atoms
        else
            Enumeration.entropic left atoms)

/// The entropic optimum never rises with u = 1/β, which bounds the sum between two points of a grid.
let evarOver (case: Case) (rows: Rows) (steps: int) =
    let price = -log case.Alpha

    let points = [|
        for k in 0..400 ->
            let u = 1e-4 * case.Scale * pown 1.04 k
            u, entropicOver case rows steps (1.0 / u)
    |]

    Array.min [|
        yield snd points[0]
        for (u, _), (_, value) in Array.pairwise points -> value + u * price
    |],
    Array.min [| for u, value in points -> value + u * price |]

/// The paper's F over some steps, with the threshold in the state.
let stepOver (case: Case) (rows: Rows) (steps: int) =
    let thresholds = 0.0 :: List.ofArray case.Costs

    let paid action threshold =
        case.Lambda * threshold
        + (action
           |> List.sumBy (fun (p, _, cost) ->
               p
               * ((1.0 - case.Lambda) * cost
                  + case.Lambda / case.Alpha * max 0.0 (cost - threshold))))

    let before (after: float[][]) law =
        List.min [
            for threshold in thresholds ->
                law
                |> List.sumBy (fun (p, next, _) ->
                    p
                    * Array.min (Array.map2 (fun action rest -> paid action threshold + rest) rows[next] after[next]))
        ]

    let back after _ =
        rows |> Array.map (Array.map (fun action -> case.Gamma * before after action))

    before (List.fold back (Array.map (Array.map (fun _ -> 0.0)) rows) [ 2..steps ]) [ 1.0, 0, 0.0 ]

/// The tables from states to actions that end for sure, each as a model.
let private endingTables (rows: Rows) =
    let over = ended rows

    Enumeration.product [ for own in rows -> List.ofArray own ]
    |> List.map (List.map Array.singleton >> Array.ofList)
    |> List.filter (fun table -> (canEnd over table).Contains 0)
    |> List.map (fun table ->
        let live = reached table - over

        table
        |> Array.mapi (fun state own -> if live.Contains state then own[0] else []))
    |> List.distinct

/// log E exp(βZ) / β of a chain, by eliminating its states. The matrix holds logarithms, and its last column is the end.
let private entropicOfChain (chain: (float * int * float) list[]) (aversion: float) =
    let plus a b =
        if a = -infinity || b = infinity then b
        elif b = -infinity || a = infinity then a
        else max a b + log (1.0 + exp (-abs(a - b)))

    let n = chain.Length
    let m = Array.init n (fun _ -> Array.create (n + 1) -infinity)

    for state, outcomes in Array.indexed chain do
        for p, next, cost in (if outcomes.IsEmpty then [ 1.0, n, 0.0 ] else outcomes) do
            m[state][next] <- plus (m[state][next]) (log p + aversion * cost)

    let loops (k: int) =
        if m[k][k] < -1e-12 then
            -log(1.0 - exp (m[k][k]))
        else
            infinity

    for k in n - 1 .. -1 .. 1 do
        for i in 0 .. k - 1 do
            for j in 0..n do
                if (j < k || j = n) && m[i][k] > -infinity && m[k][j] > -infinity then
                    m[i][j] <- plus (m[i][j]) (m[i][k] + loops k + m[k][j])

    (loops 0 + m[0][n]) / aversion

let entropicUntilEnd (rows: Rows) (aversion: float) =
    List.min [ for chain in endingTables rows -> entropicOfChain chain aversion ]

/// For one policy the sum is convex in 1/β, and infinite up to some point.
let evarUntilEnd (case: Case) (rows: Rows) =
    let ofChain chain =
        let at power =
            let u = case.Scale * exp power
            entropicOfChain chain (1.0 / u) - u * log case.Alpha

        let narrow (low, high) _ =
            let left, right = (2.0 * low + high) / 3.0, (low + 2.0 * high) / 3.0
            if at left < at right then low, right else left, high

        at (snd (List.fold narrow (-18.0, 14.0) [ 1..45 ]))

    endingTables rows |> List.map ofChain |> List.min

/// With λ below 1. For each table, the worst weights are found by policy iteration.
let nestedUntilEnd (case: Case) (rows: Rows) =
    let ofChain (chain: (float * int * float) list[]) =
        let reweigh (values: float[]) _ =
            let m = Array.init chain.Length (fun _ -> Array.create chain.Length 0I)
            let b = Array.create chain.Length 0I

            for state, outcomes in Array.indexed chain do
                let mutable left = case.Alpha

                for p, next, cost in outcomes |> List.sortByDescending (fun (_, next, cost) -> cost + values[next]) do
                    let weight =
                        Fixed.ofFloat ((1.0 - case.Lambda) * p + case.Lambda * min p left / case.Alpha)

                    left <- max 0.0 (left - p)
                    m[state][next] <- m[state][next] + weight
                    b[state] <- b[state] + Fixed.times weight (Fixed.ofFloat cost)

            Array.map Fixed.toFloat (Fixed.solve m b)

        (List.fold reweigh (Array.zeroCreate chain.Length) [ 1..8 ])[0]

    endingTables rows |> List.map ofChain |> List.min
