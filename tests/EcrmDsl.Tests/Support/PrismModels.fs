/// Small models in PRISM's language, and their values by trying every table.
module internal EcrmDsl.Tests.PrismModels

open System
open Expecto

let within (text: string) (job: string -> 'T) =
    use scratch = new Repository.Scratch()
    job (scratch.Write("m.prism", text))

let answer (text: string) (property: string) =
    within text (fun file -> json [ "solve"; file; "--property"; property ])

let expectValue (expected: float) (found: Text.Json.Nodes.JsonNode) =
    if Double.IsInfinity expected then
        Expect.isTrue (found["infinite"].GetValue<bool>() && isNull found["value"]) $"infinite: {found}"
    else
        expectWithin
            (number "error_bound" found + 1e-12 * expected)
            (number "value" found)
            expected
            (text "property" found)

        expectAtMost (number "error_bound" found) (1e-6 * expected + 1e-200) "the bound"

let walk =
    "mdp const int N = 3; formula inside = x>0 & x<N;
     module m x : [0..N] init 1;
       [bet] inside -> 0.4 : (x'=x+1) + 0.6 : (x'=x-1);
       [wait] inside -> true;
     endmodule
     label \"won\" = x=N; rewards \"bets\" [bet] true : 1; endrewards rewards \"held\" true : x; endrewards"

let many =
    "dtmc module m x : [0..4]; [] x>0 -> 0.5 : (x'=x-1) + 0.5 : true; endmodule init x>=2 endinit"

/// States 0 to 3 choose among rows with many free loops; 4 is the goal and 5 a trap.
let drawn (seed: int) =
    let random = Random seed

    let row () =
        List.init (random.Next(1, 3)) (fun _ ->
            if random.Next 4 = 0 then
                4
            else
                random.Next(if seed % 2 = 0 then 6 else 5)),
        float (random.Next 2 * random.Next 4)

    List.init 4 (fun _ -> List.init (random.Next(1, 4)) (fun _ -> row ()))

/// Where a table's chain is after 2^doublings steps, by repeated squaring, with a column for the total.
let afterSteps (doublings: int) (table: (int list * float) list) =
    let step =
        Array.init 7 (fun from ->
            Array.init 7 (fun next ->
                if from >= 4 then
                    (if next = from then 1.0 else 0.0)
                elif next = 6 then
                    snd table[from]
                else
                    fst table[from] |> List.averageBy (fun one -> if one = next then 1.0 else 0.0)))

    let squared (m: float[][]) _ =
        m
        |> Array.map (fun row -> Array.init 7 (fun j -> Seq.sum (Seq.init 7 (fun k -> row[k] * m[k][j]))))

    (List.fold squared step [ 1..doublings ])[0]

/// A table's chance of the goal, and its total until then.
let worth (table: (int list * float) list) =
    let limit = afterSteps 14 table
    limit[4], (if limit[4] > 1.0 - 1e-9 then limit[6] else infinity)

let tablesOf (model: (int list * float) list list) =
    List.foldBack
        (fun rows tables -> [
            for row in rows do
                for table in tables -> row :: table
        ])
        model
        [ [] ]

let written (model: (int list * float) list list) =
    let each (line: int -> int -> int list * float -> string) =
        model
        |> List.mapi (fun s rows -> List.mapi (line s) rows)
        |> List.concat
        |> String.concat "\n"

    let commands =
        each (fun s a (next, _) ->
            $"[a{a}] s={s} -> "
            + String.Join(" + ", [ for t in next -> $"1/{next.Length}:(s'={t})" ])
            + ";")

    let rewards = each (fun s a (_, amount) -> $"[a{a}] s={s} : {amount};")
    $"mdp module m s : [0..5];\n{commands}\nendmodule rewards {rewards} endrewards"
