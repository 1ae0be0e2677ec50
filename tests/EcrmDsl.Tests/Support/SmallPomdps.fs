/// Tiny random models with hidden states, as tables and as text, and their values straight from the definition.
module internal EcrmDsl.Tests.SmallPomdps

open System

/// A state is a visible bit and a hidden number. After `Stops` there is no next state.
type Outcome = {
    Chance: float
    Cost: float
    Next: int * int
    Observed: int
    Stops: bool
}

type Small = {
    Hidden: int
    /// By the visible bit, the hidden number and the action.
    Outcomes: Outcome list[][][]
    Start: ((int * int) * float) list
    /// By the hidden number.
    Finals: float[]
}

type Question = {
    Discount: float
    Alpha: float
    Lambda: float
}

/// An action, and a plan for each pair of the visible bit and the observation.
type Tree = Tree of int * Map<int * int, Tree>

/// `stopping` is the chance that an outcome ends the process.
let random (stopping: float) (hasVisible: bool) (source: Random) : Small =
    let hidden = source.Next(2, 4)
    let bit () = if hasVisible then source.Next 2 else 0

    let outcomes () = [
        for chance in [ [ 0.5; 0.3; 0.2 ]; [ 0.8; 0.1; 0.1 ]; [ 0.05; 0.25; 0.7 ] ].[source.Next 3] ->
            {
                Chance = chance
                Cost = float (source.Next(-2, 5) * source.Next(1, 4))
                Next = bit (), source.Next hidden
                Observed = source.Next 2
                Stops = source.NextDouble() < stopping
            }
    ]

    {
        Hidden = hidden
        Outcomes = Array.init 2 (fun _ -> Array.init hidden (fun _ -> Array.init 2 (fun _ -> outcomes ())))
        Start = [
            for visible, share in (if hasVisible then [ 0, 0.25; 1, 0.75 ] else [ 0, 1.0 ]) do
                for own in 0 .. hidden - 1 -> (visible, own), share / float hidden
        ]
        Finals = Array.init hidden (fun _ -> float (source.Next 4))
    }

/// The model's text. `seen` is what its action observes, and may read `signal` and `after`.
let text (isHidden: bool) (seen: string) (small: Small) : string =
    let table (cell: Outcome -> string) =
        let listed (items: string seq) = "[" + String.concat ", " items + "]"

        listed (
            small.Outcomes
            |> Seq.map (Seq.map (Seq.map (Seq.map cell >> listed) >> listed) >> listed)
        )
        + "[v][h][a]"

    let drawn (cell: Outcome -> string) = table cell + "[k]"
    let starts = small.Start |> List.groupBy (fst >> fst)

    $"""state v in 0..1
        {if isHidden then "hidden " else ""}state h in 0..{small.Hidden - 1}
        start v ~ {{{String.Join(", ", [ for v, own in starts -> $"{v}: {List.sumBy snd own}" ])}}}, h ~ uniform(0..{small.Hidden - 1})
        final cost [{String.Join(", ", small.Finals)}][h]
        action act(a in 0..1) {{
          let p = {table (fun one -> string one.Chance)}
          k ~ {{0: p[0], 1: p[1], 2: p[2]}}
          cost {drawn (fun one -> string one.Cost)}
          track uses a
          let signal = {drawn (fun one -> string one.Observed)}
          let after = {drawn (fun one -> string (snd one.Next))}
          if {drawn (fun one -> if one.Stops then "true" else "false")} {{ stop }}
          next v = {drawn (fun one -> string (fst one.Next))}
          next h = after
          {seen}
        }}"""

/// (1 − λ) E + λ CVaR of weighted costs, times their whole weight.
let private weightedRho (asked: Question) (costs: (float * float) list) : float =
    let tail, _ =
        costs
        |> List.sortByDescending fst
        |> List.fold
            (fun (sum, left) (cost, weight) -> sum + cost * min left weight, left - min left weight)
            (0.0, asked.Alpha * List.sumBy snd costs)

    (1.0 - asked.Lambda) * List.sumBy (fun (cost, weight) -> cost * weight) costs
    + asked.Lambda * tail / asked.Alpha

let private paths (small: Small) (action: int) (weights: ((int * int) * float) list) = [
    for (visible, hidden), weight in weights do
        for outcome in small.Outcomes[visible].[hidden].[action] -> outcome, weight * outcome.Chance
]

let private bySignal (after: (Outcome * float) list) = [
    for signal, same in
        after
        |> List.filter (fun (one, _) -> not one.Stops)
        |> List.groupBy (fun (one, _) -> fst one.Next, one.Observed) ->
        signal, [ for one, weight in same -> one.Next, weight ]
]

/// The risk of all steps after a plan's first, each given what was seen before the decision that precedes it.
let rec private later (asked: Question) (small: Small) (steps: int) (Tree(action, plans)) weights : float =
    let after = paths small action weights
    let groups = bySignal after

    let costs = [
        for one, weight in after do
            if one.Stops then
                0.0, weight
        for signal, own in groups do
            match plans.TryFind signal with
            | Some(Tree(next, _)) -> yield! [ for one, weight in paths small next own -> one.Cost, weight ]
            | None -> yield! [ for (_, hidden), weight in own -> small.Finals[hidden], weight ]
    ]

    let rest =
        if steps = 1 then
            0.0
        else
            groups
            |> List.sumBy (fun (signal, own) -> later asked small (steps - 1) plans[signal] own)

    asked.Discount * (weightedRho asked costs + rest)

/// Every plan for some steps.
let rec private trees (small: Small) (steps: int) weights : Tree list = [
    for action in 0..1 do
        let extend (so: Map<_, _> list) (signal, own) =
            List.allPairs so (trees small (steps - 1) own)
            |> List.map (fun (plans, plan) -> plans.Add(signal, plan))

        let groups =
            if steps = 1 then
                []
            else
                bySignal (paths small action weights)

        for plans in List.fold extend [ Map.empty ] groups -> Tree(action, plans)
]

let rec private uses (asked: Question) (small: Small) (Tree(action, plans)) weights : float =
    let rest =
        bySignal (paths small action weights)
        |> List.sumBy (fun (signal, own) ->
            plans.TryFind signal
            |> Option.fold (fun _ plan -> uses asked small plan own) 0.0)

    float action * List.sumBy snd weights + asked.Discount * rest

/// For each thing that is seen at the start: the value of every plan, with its expected uses of action 1.
let allPlans (asked: Question) (steps: int) (small: Small) : (float * float) list list = [
    for _, weights in List.groupBy (fst >> fst) small.Start ->
        [
            for Tree(action, _) as plan in trees small steps weights ->
                weightedRho asked [ for one, weight in paths small action weights -> one.Cost, weight ]
                + later asked small steps plan weights,
                uses asked small plan weights
        ]
]

let best (asked: Question) (steps: int) (small: Small) : float =
    allPlans asked steps small |> List.sumBy (List.map fst >> List.min)
