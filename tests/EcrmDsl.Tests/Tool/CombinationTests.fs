/// What each job does with each kind of source and question. The record is Fixtures/Combinations.txt; a change writes an .actual file beside it.
module internal EcrmDsl.Tests.CombinationTests

open System.IO
open System.Text.Json.Nodes
open Expecto

let private program =
    "param wear = 0.5 in 0.4..0.6
     state s in 0..2\nstart s = 0\nterminal when s == 2
     action run { track harm 1; k ~ categorical([0.7 - wear, wear, 0.3]); cost [1, 4, 2][k]; next s = k }
     action fix { cost 5; next s ~ {0: 0.5, 2: 0.5} }
     policy given = run"

let private withRates =
    "param wear = 0.5 in 0.4..0.6
     state s in 0..2\nstart s = 0\nterminal when s == 2
     action run { cost 1 + s; track harm 1; at rate wear { next s = 1 }; at rate 0.3 { next s = 2 } }
     action fix { cost 9; at rate 1 { next s = 0 }; at rate 1 { next s = 2 } }
     policy given = run"

let private rows (header: string) (row: int -> string -> int -> float -> int -> int -> string) =
    String.concat "\n" [
        header
        for state in 0..1 do
            for action, next, chance, cost, harm in
                [
                    "run", 0, 0.2, 1, 1
                    "run", 1, 0.5, 4, 1
                    "run", 2, 0.3, 2, 1
                    "fix", 0, 0.5, 5, 0
                    "fix", 2, 0.5, 5, 0
                ] do
                row state action next chance cost harm
    ]

let private prism =
    "mdp module m s : [0..2];
       [run] s<2 -> 0.2 : (s'=0) + 0.5 : (s'=1) + 0.3 : (s'=2);
       [fix] s<2 -> 0.5 : (s'=0) + 0.5 : (s'=2);
       [rest] s=2 -> true;
     endmodule
     rewards [run] true : 2.8; [fix] true : 5; endrewards"

/// Each with its file, its text and the options that it needs.
let sources = [
    "program.ecrm", program, []
    "rates.ecrm", withRates, []
    "table.csv",
    rows "state,action,next,probability,cost,harm" (fun s a next p cost harm -> $"{s},{a},{next},{p},{cost},{harm}"),
    [ "--start"; "0" ]
    "intervals.csv",
    rows "state,action,next,probability_min,probability_max,cost,harm" (fun s a next p cost harm ->
        $"{s},{a},{next},{p - 0.125},{p + 0.125},{cost},{harm}"),
    [ "--start"; "0" ]
    "log.csv",
    rows "state,action,next,count,cost,harm" (fun s a next p cost harm ->
        $"{s},{a},{next},{round (200.0 * p)},{cost},{harm}"),
    [ "--log"; "--terminal"; "2"; "--start"; "0" ]
    "chance.prism", prism, [ "--property"; "Pmax=? [ s=0 U s=1 ]" ]
    "reward.prism", prism, [ "--property"; "Rmin=? [ F s=2 ]" ]
]

let private horizons = [
    "discount", [ "--discount"; "0.5" ]
    "finite", [ "--horizon"; "3" ]
    "end", [ "--discount"; "1" ]
    "average", [ "--horizon"; "average" ]
]

let private measures = [
    "mean", []
    for name in [ "step"; "total"; "nested" ] do
        name, [ "--measure"; name; "--alpha"; "0.5"; "--lambda"; "0.25" ]
    for name in [ "var"; "evar" ] do
        name, [ "--measure"; name; "--alpha"; "0.5" ]
    "entropic", [ "--measure"; "entropic"; "--aversion"; "0.01" ]
]

let private extras = [
    "plain", []
    "required", [ "--require"; "harm <= 0.75" ]
    "radius", [ "--radius"; "0.05" ]
    "confidence", [ "--confidence"; "0.9" ]
    "required+radius", [ "--require"; "harm <= 0.75"; "--radius"; "0.05" ]
]

/// Each with its name in the record.
let private jobs (folder: string) (policy: string) = [
    "check", [ "check" ]
    "solve", [ "solve" ]
    "paper", [ "solve"; "--tau"; "0.1" ]
    "grid", [ "solve"; "--grid"; "4" ]
    "evaluate", [ "evaluate"; "--policy"; policy ]
    "simulate", [ "simulate"; "--policy"; policy; "--episodes"; "2"; "--steps"; "5" ]
    "compare", [ "compare"; "--measures"; "step" ]
    "frontier", [ "frontier"; "--against"; "harm" ]
    "sensitivity", [ "sensitivity"; "--samples"; "2" ]
    "simplify", [ "simplify" ]
    "sweep", [ "sweep"; "--vary"; "alpha=0.5" ]
    "verify", [ "verify" ]
    "learn", [ "learn"; "--episodes"; "2" ]
    "export", [ "export"; "--output"; Path.Combine(folder, "out.npz") ]
]

/// The code of the first error, or else the value to four digits, or else `ok`.
let private outcome (name: string) (ran: Ran) =
    let answer = JsonNode.Parse ran.Out

    match
        answer["diagnostics"].AsArray()
        |> Seq.tryFind (fun one -> text "severity" one = "error")
    with
    | Some error -> text "code" error
    | None when ran.Exit <> 0 -> $"exit{ran.Exit}"
    | None when List.contains name [ "solve"; "evaluate" ] ->
        let isRough = number "error_bound" answer > 1e-6
        System.Math.Round(number "value" answer + 1e-6, (if isRough then 0 else 3)).ToString "G"
    | None -> "ok"

let private record (file: string, content: string, needed: string list) =
    use scratch = new Repository.Scratch()
    let path = scratch.Write(file, content)

    let policy =
        if file.EndsWith ".ecrm" then
            "given"
        elif file = "chance.prism" then
            scratch.Write("given.csv", "s,action\n0,run\n")
        elif file = "reward.prism" then
            scratch.Write("given.csv", "s,action\n0,run\n1,run\n")
        else
            scratch.Write("given.csv", "state,action\n0,run\n1,run\n")

    [
        for horizon, span in horizons do
            for measure, risk in measures do
                for extra, more in extras do
                    let outcomes = [
                        for name, job in jobs scratch.Folder policy ->
                            name,
                            outcome
                                name
                                (ecrm (job.Head :: path :: job.Tail @ needed @ span @ risk @ more @ [ "--json" ]))
                    ]

                    // The commonest outcome comes first, and stands for all jobs that are not named.
                    let groups = [
                        for place, (result, same) in
                            List.groupBy snd outcomes
                            |> List.sortBy (fun (_, same) -> -same.Length)
                            |> List.indexed ->
                            if place = 0 then
                                result
                            else
                                $"""{result}: {String.concat " " (List.map fst same)}"""
                    ]

                    $"""{file} {horizon} {measure} {extra} | {String.concat "; " groups}"""
    ]

[<Tests>]
let tests =
    testList "every combination" [
        for (file, _, _) as source in sources do
            test $"each job does with {file} what the record says (slow)" {
                let recorded = Repository.fixture "Combinations.txt"

                let expected =
                    File.ReadAllLines recorded
                    |> Array.filter _.StartsWith(file + " ")
                    |> List.ofArray

                let actual = record source

                if actual <> expected then
                    File.WriteAllLines($"{recorded}.{file}.actual", actual)
                    failtest $"""these are new:{String.concat "\n" (List.truncate 10 (List.except expected actual))}"""
            }
    ]
