/// Small random fleets, as text and as plain arrays, with dynamic programming over all joint states.
module internal EcrmDsl.Tests.SmallFleets

open System

/// By state and action. Action 0 uses nothing.
type Member = {
    Costs: float[][]
    Uses: int[][]
    Moves: float[][][]
    Start: int
}

type Fleet = {
    Members: Member list
    Capacity: int
    /// None for a discount alone.
    Steps: int option
    Discount: float
}

let generate (seed: int) (actions: int) (mostUsed: int) : Fleet =
    let random = Random seed

    let one () =
        let table cell =
            Array.init 3 (fun _ -> Array.init actions cell)

        let law _ =
            let cuts = Array.sort [| random.Next 9; random.Next 9 |]

            [|
                float cuts[0] / 8.0
                float (cuts[1] - cuts[0]) / 8.0
                float (8 - cuts[1]) / 8.0
            |]

        {
            Costs = table (fun action -> float (random.Next(0, if action = 0 then 20 else 12)))
            Uses = table (fun action -> if action = 0 then 0 else random.Next(1, mostUsed + 1))
            Moves = table law
            Start = random.Next 3
        }

    let steps = if random.Next 2 = 0 then Some(random.Next(1, 6)) else None

    {
        Members = List.init (random.Next(2, 4)) (fun _ -> one ())
        Capacity = random.Next(1, mostUsed + 1)
        Steps = steps
        Discount = if steps.IsSome && random.Next 2 = 0 then 1.0 else 0.75
    }

let private listed (show: 'Item -> string) (items: 'Item seq) =
    "[" + String.Join(", ", Seq.map show items) + "]"

let private real (number: float) = $"%.3f{number}"

/// `header` says what `u` is.
let textWith (header: string) (fleet: Fleet) : string =
    let each show = listed show fleet.Members

    $"""{header}
        discount {fleet.Discount}
        {fleet.Steps |> Option.fold (fun _ steps -> $"horizon {steps}") ""}
        let costs = {each (fun one -> listed (listed string) one.Costs)}
        let uses = {each (fun one -> listed (listed string) one.Uses)}
        let moves = {each (fun one -> listed (listed (listed real)) one.Moves)}
        state s in 0..2
        start s = {each (fun one -> string one.Start)}[u]
        action go(a in 0..{fleet.Members.Head.Uses[0].Length - 1}) {{
          cost costs[u][s][a]
          track used uses[u][s][a]
          next s ~ categorical(moves[u][s][a])
        }}"""

let text (fleet: Fleet) : string =
    textWith $"fleet u in 0..{fleet.Members.Length - 1}\nrequire used <= {fleet.Capacity} each step" fleet

let rec private tuples (length: int) (values: int) : int list list =
    if length = 0 then
        [ [] ]
    else
        [
            for rest in tuples (length - 1) values do
                for first in 0 .. values - 1 -> first :: rest
        ]

let used (fleet: Fleet) (states: int list) (actions: int list) : int =
    List.sum (List.map3 (fun one (s: int) (a: int) -> one.Uses[s][a]) fleet.Members states actions)

/// The value of the start, if each step takes the best of the actions that `allowed` gives for its time and states.
let valueAmong (allowed: int -> int list -> int list list) (fleet: Fleet) : float =
    let all = tuples fleet.Members.Length 3

    let step (time: int) (later: float list) = [
        for states in all ->
            List.min [
                for actions in allowed time states do
                    let parts = List.zip3 fleet.Members states actions

                    let chance (next: int list) =
                        List.fold2
                            (fun product (one, s: int, a: int) (n: int) -> product * (one.Moves[s][a]).[n])
                            1.0
                            parts
                            next

                    List.sumBy (fun (one, s: int, a: int) -> one.Costs[s][a]) parts
                    + fleet.Discount
                      * List.fold2 (fun sum next value -> sum + chance next * value) 0.0 all later
            ]
    ]

    // Under the discount alone, what comes after 85 steps is below 1e-8.
    let values =
        List.foldBack step [ 0 .. defaultArg fleet.Steps 85 - 1 ] (List.map (fun _ -> 0.0) all)

    values[List.findIndex ((=) (List.map _.Start fleet.Members)) all]

let optimum (fleet: Fleet) : float =
    let choices = tuples fleet.Members.Length fleet.Members.Head.Uses[0].Length

    valueAmong
        (fun _ states ->
            choices
            |> List.filter (fun actions -> used fleet states actions <= fleet.Capacity))
        fleet

/// For two actions: whether acting is better in each state, if it costs this much more.
let private acts (discount: float) (one: Member) (price: float) : bool[] =
    let worth (values: float[]) (s: int) (a: int) =
        one.Costs[s][a]
        + price * float a
        + discount * Array.sum (Array.map2 (*) (one.Moves[s][a]) values)

    let values =
        Seq.fold
            (fun values _ -> Array.init 3 (fun s -> min (worth values s 0) (worth values s 1)))
            (Array.zeroCreate 3)
            [ 1..70 ]

    Array.init 3 (fun s -> worth values s 1 < worth values s 0)

/// Whittle's index of each state, by bisection; None if a grid of prices shows that the unit has none.
let whittle (discount: float) (one: Member) : float[] option =
    let grid = [ for price in 0..80 -> acts discount one (float price) ]

    let rec index (s: int) (low: float) (high: float) =
        let middle = (low + high) / 2.0

        if high - low < 1e-6 then low
        elif (acts discount one middle)[s] then index s middle high
        else index s low middle

    if
        List.pairwise grid
        |> List.forall (fun (before, after) -> Array.forall2 (>=) before after)
    then
        Some(Array.init 3 (fun s -> index s 0.0 100.0))
    else
        None
