/// Small models as tables, written out in the language, with plain references for what holds of them.
module internal EcrmDsl.Tests.Planted

open System

/// By state and action: equally likely outcomes, each a next state and a whole cost. Costs are few, so that actions tie.
type Table = (int * int)[][][]

let actions = [| "a"; "b" |]

let table (random: Random) : Table =
    let count = random.Next(2, 9)

    Array.init count (fun state ->
        Array.init actions.Length (fun _ ->
            Array.init 2 (fun _ -> Math.Clamp(state + random.Next(-2, 3), 0, count - 1), random.Next 4)))

/// `inside` gives further statements for an action, which may read the draw `side`.
let text (own: Table) (question: string) (inside: string -> string) : string =
    let listed (part: int * int -> int) (action: int) =
        "["
        + String.Join(
            ", ",
            own
            |> Array.map (fun state -> $"""[{String.Join(", ", Array.map part state[action])}]""")
        )
        + "]"

    String.Join(
        "\n",
        [
            question
            $"state x in 0..{own.Length - 1}"
            "start x = 0"
            for action, name in Array.indexed actions do
                $"action {name} {{ side ~ uniform(0..1); {inside name}"
                $"  cost {listed snd action}[x][side]; next x = {listed fst action}[x][side] }}"
            ""
        ]
    )

/// The fewest steps to each state that some allowed actions reach.
let distances (own: Table) (allows: int -> int -> bool) : Map<int, int> =
    let rec widen (known: Map<int, int>) (steps: int) =
        let fresh = [
            for KeyValue(state, distance) in known do
                for action in 0 .. actions.Length - 1 do
                    if distance = steps && allows state action then
                        yield! own.[state].[action] |> Array.map fst |> Array.filter (known.ContainsKey >> not)
        ]

        if fresh.IsEmpty then
            known
        else
            widen (List.fold (fun all state -> Map.add state (steps + 1) all) known fresh) (steps + 1)

    widen (Map [ 0, 0 ]) 0

/// Each action's mean cost in each state, with the values that follow it.
let actionValues (own: Table) (discount: float) (later: float[]) : float[][] =
    own
    |> Array.map (Array.map (Array.averageBy (fun (next, cost) -> float cost + discount * later[next])))

/// Those values at each time of a finite horizon.
let byTime (own: Table) (discount: float) (steps: int) : float[][] list =
    (Array.zeroCreate own.Length, [ 1..steps ])
    ||> List.mapFold (fun later _ ->
        let values = actionValues own discount later
        values, Array.map Array.min values)
    |> fst
    |> List.rev

/// The states that any actions can reach at each time.
let layers (own: Table) (steps: int) : Set<int> list =
    (Set [ 0 ], [ 2..steps ])
    ||> List.scan (fun now _ ->
        Set [
            for state in now do
                for action in own[state] do
                    yield! Array.map fst action
        ])
