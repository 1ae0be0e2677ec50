/// Lists every policy of a tiny model, and values each straight from the definitions. It shares no code with the product.
module internal EcrmDsl.Tests.Enumeration

open EcrmDsl.Tests.Cases

let mean (atoms: (float * float) list) = List.sumBy (fun (p, x) -> p * x) atoms

/// By Rockafellar and Uryasev's formula, which needs no sorting.
let cvar (alpha: float) (atoms: (float * float) list) =
    List.min [
        for _, edge in atoms -> edge + List.sumBy (fun (p, x) -> p * max 0.0 (x - edge)) atoms / alpha
    ]

let rho (case: Case) (atoms: (float * float) list) =
    (1.0 - case.Lambda) * mean atoms + case.Lambda * cvar case.Alpha atoms

let rec product (options: 'Item list list) : 'Item list list =
    match options with
    | [] -> [ [] ]
    | first :: rest -> [
        for tail in product rest do
            for head in first -> head :: tail
      ]

/// What one history-dependent policy makes of the future: each outcome's probability, cost and sequel.
type Tree = Tree of (float * float * Tree) list

/// All policies for some decisions from a state. `final` is one more step, in a terminal state or at the horizon.
let rec trees (case: Case) (final: int -> float) (steps: int) (state: int) : Tree list =
    if steps = 0 || case.States[state].IsEmpty then
        [ Tree [ 1.0, final state, Tree [] ] ]
    else
        [
            for outcomes in case.Outcomes[state] do
                for sequels in product [ for _, next, _ in outcomes -> trees case final (steps - 1) next ] ->
                    Tree [ for (p, _, cost), sequel in List.zip outcomes sequels -> p, cost, sequel ]
        ]

let private costs (Tree branches) =
    if branches.IsEmpty then
        [ 1.0, 0.0 ]
    else
        [ for p, cost, _ in branches -> p, cost ]

/// The paper's F.
let stepValue (case: Case) (tree: Tree) =
    let rec later (Tree branches) =
        if branches.IsEmpty then
            0.0
        else
            let next = [
                for p, _, sequel in branches do
                    for q, cost in costs sequel -> p * q, cost
            ]

            case.Gamma
            * (rho case next + List.sumBy (fun (p, _, sequel) -> p * later sequel) branches)

    rho case (costs tree) + later tree

/// The distribution of the discounted total.
let rec totals (case: Case) (Tree branches) : (float * float) list =
    if branches.IsEmpty then
        [ 1.0, 0.0 ]
    else
        [
            for p, cost, sequel in branches do
                for q, rest in totals case sequel -> p * q, cost + case.Gamma * rest
        ]

let rec nestedValue (case: Case) (Tree branches) =
    if branches.IsEmpty then
        0.0
    else
        rho case [
            for p, cost, sequel in branches -> p, cost + case.Gamma * nestedValue case sequel
        ]

/// Totals that differ only by rounding count as one.
let valueAtRisk (alpha: float) (scale: float) (atoms: (float * float) list) =
    atoms
    |> List.map snd
    |> List.filter (fun edge ->
        List.sumBy (fun (p, x) -> if x > edge + 1e-12 * scale then p else 0.0) atoms
        <= alpha * (1.0 + 1e-11))
    |> List.min

let entropic (aversion: float) (atoms: (float * float) list) =
    let worst = atoms |> List.map snd |> List.max

    worst
    + log (List.sumBy (fun (p, x) -> p * exp (aversion * (x - worst))) atoms)
      / aversion

/// By thirds: for one distribution, it is convex in 1/β.
let evar (alpha: float) (scale: float) (atoms: (float * float) list) =
    let at u =
        entropic (1.0 / u) atoms - u * log alpha

    let narrow (low, high) _ =
        let left, right = (2.0 * low + high) / 3.0, (low + 2.0 * high) / 3.0
        if at left < at right then low, right else left, high

    if alpha = 1.0 then
        mean atoms
    else
        at (snd (List.fold narrow (0.0, 100.0 * scale) [ 1..60 ]))

/// The states from which nothing can ever cost or pay again.
let private ended (case: Case) =
    let outcomes = case.Outcomes

    let keep (states: Set<int>) =
        states
        |> Set.filter (fun state ->
            outcomes[state]
            |> Array.forall (List.forall (fun (_, next, cost) -> cost = 0.0 && states.Contains next)))

    List.fold (fun states _ -> keep states) (Set [ 0 .. outcomes.Length - 1 ]) case.States

let private times (a: float[][]) (b: float[][]) =
    a
    |> Array.map (fun row -> Array.init b[0].Length (fun j -> row |> Array.mapi (fun k x -> x * b[k][j]) |> Array.sum))

/// The gain and, if it ends for sure, the total of every policy that remembers its last choice. That is enough for F.
let endless (case: Case) (start: int) : (float * float option) list =
    let outcomes, over = case.Outcomes, ended case
    let own (state: int, action: int) = [ for p, _, cost in outcomes[state][action] -> p, cost ]

    let rec complete (decided: Map<int * int, (float * (int * int)) list>) (waiting: (int * int) list) =
        match waiting with
        | [] -> [ decided ]
        | choice :: rest when decided.ContainsKey choice -> complete decided rest
        | (state, action) as choice :: rest ->
            let options = [
                for next, same in List.groupBy (fun (_, next, _) -> next) (outcomes[state][action]) ->
                    [
                        for after in 0 .. (if over.Contains next then 0 else outcomes[next].Length - 1) ->
                            List.sumBy (fun (p, _, _) -> p) same, (next, after)
                    ]
            ]

            product options
            |> List.collect (fun picks -> complete (decided.Add(choice, picks)) (List.map snd picks @ rest))

    let value (first: int * int) (policy: Map<int * int, (float * (int * int)) list>) =
        let nodes = Array.ofSeq policy.Keys
        let at = Array.findIndex ((=) first) nodes

        // Staying put half of the time removes periods, and halves what a step adds.
        let mutable power = [|
            for node in nodes ->
                [|
                    for other in nodes ->
                        (if other = node then 0.5 else 0.0)
                        + (policy[node]
                           |> List.sumBy (fun (p, next) -> if next = other then p / 2.0 else 0.0))
                |]
        |]

        let step = [|
            for node in nodes ->
                [|
                    rho case [
                        for p, next in policy[node] do
                            for q, cost in own next -> p * q, cost
                    ]
                |]
        |]

        let mutable total = step |> Array.map (Array.map ((*) 0.5))

        for _ in 1..42 do
            total <- Array.map2 (Array.map2 (+)) total (times power total)

            power <-
                times power power
                |> Array.map (fun row -> row |> Array.map (fun p -> p / Array.sum row))

        let ends =
            Array.forall2 (fun (state, _) p -> over.Contains state || p < 1e-200) nodes power[at]

        (times power step).[at].[0],
        (if ends then
             Some(rho case (own first) + total[at][0])
         else
             None)

    [
        for action in 0 .. outcomes[start].Length - 1 do
            for policy in complete Map.empty [ start, action ] -> value (start, action) policy
    ]
