/// PRISM's `multi(...)`.
module internal EcrmDsl.Tests.PrismMultiTests

open System
open System.IO
open System.Text.Json.Nodes
open Expecto
open EcrmDsl
open EcrmDsl.Tests.PrismModels

/// From the hall, each door leads to its room or, at times, into the pit. Only the left room has a way back.
let private rooms =
    "mdp module m x : [0..3];
       [left] x=0 -> 0.8 : (x'=1) + 0.2 : (x'=3);
       [right] x=0 -> 0.5 : (x'=2) + 0.5 : (x'=3);
       [wait] x=0 -> true;
       [back] x=1 -> (x'=0);
       [sit] x>0 -> true;
     endmodule
     rewards \"doors\" [left] true : 1; [right] true : 1; endrewards
     rewards \"waits\" [wait] true : 1; endrewards
     rewards \"rent\" x!=2 : 1; endrewards
     rewards \"mood\" [left] true : -2; [wait] true : 1; endrewards"

let private optima = [
    "Pmax=? [ F x=1 ]", 0.8
    "Pmax=? [ F x=2 ], P>=0.8 [ F x=1 ]", 0.4
    "Pmax=? [ F<=2 x=2 ], P>=0.4 [ F x=1 ]", 0.25
    "Pmax=? [ F<=3 x=2 ], P>=0.4 [ F<=1 x=1 ]", 0.45
    "Pmax=? [ x=0 U x=2 ], P>=0.4 [ F x=1 ]", 0.25
    "Pmax=? [ G x!=3 ], P>=0.25 [ F x=2 ]", 0.75
    "Pmax=? [ G<=1 x!=3 ], P>=0.5 [ F x=2 ]", 1.0
    "Pmin=? [ F x=3 ], P<=0.5 [ G x=0 ]", 0.1
    "Pmax=? [ F x=0 ], P>=1 [ true ]", 1.0
    "R{\"doors\"}min=? [ C ], P>=0.4 [ F x=1 ]", 0.5
    "R{\"doors\"}max=? [ C ], P<=0.5 [ F x=3 ]", 2.5
    "R{\"doors\"}min=? [ C ], R{\"waits\"}<=3 [ C ]", 1.0
    "R{\"waits\"}min=? [ C<=4 ], R{\"doors\"}<=0.5 [ C ]", 2.0
    "R{\"mood\"}min=? [ C<=1 ], P<=0.1 [ F x=3 ]", -0.5
    "Pmax=? [ F x=2 ], R{\"waits\"}>=7 [ C ]", 0.5
    "R{\"waits\"}max=? [ C ], R{\"waits\"}<=5 [ C ]", 5.0
    "R{\"waits\"}min=? [ C ], R{\"waits\"}>=5 [ C ]", 5.0
    "R{\"rent\"}min=? [ C ], P>=0.1 [ F x=2 ]", infinity
    "R{\"doors\"}min=? [ F x>1 ], P<=0.6 [ F x=3 ]", 1.0
    "R{\"doors\"}min=? [ F x>1 ], P>=0.4 [ F x=1 ]", 1.4
    "R{\"doors\"}min=? [ F x=1 ], P>=0.1 [ F x=2 ]", infinity
    "R{\"waits\"}max=? [ F x>0 ], R{\"rent\"}<=3 [ F x>0 ]", 2.0
    "Pmin=? [ F x=3 ], R{\"doors\"}<=9 [ F x>0 ]", 0.2
    "Pmax=? [ F x=2 ], R{\"doors\"}>=1000 [ F x=2 ]", 0.5
    "R{\"rent\"}min=? [ LRA ], P>=0.8 [ F x=1 ]", 0.6
    "R{\"waits\"}max=? [ LRA ], S>=0.1 [ x=2 ]", 0.8
    "Pmax=? [ G x!=3 ], R{\"rent\"}<=0.75 [ S ]", 0.75
    "Pmax=? [ F<=1 x=1 ], R{\"waits\"}>=0.9 [ LRA ]", 0.4
]

let private verdicts = [
    "P>=0.8 [ F x=1 ], P>=0.4 [ F x=2 ]", true
    "P>=0.8 [ F x=1 ], P>=0.401 [ F x=2 ]", false
    "P>=0.5 [ G x=0 ], R{\"waits\"}>=1000 [ C ]", true
    "P>=1 [ G x=0 ], R{\"waits\"}<=1000 [ C ]", false
    "R{\"rent\"}<=1000 [ C ]", false
    "P>=0.5 [ F false ]", false
    "R{\"doors\"}<=1000 [ F x=2 ]", false
    "S>=0.5 [ x=2 ], S>=0.5 [ x=3 ]", true
    "S>=0.51 [ x=2 ]", false
]

let private refusals = [
    "Pmax=? [ G F x=1 ], P>=0.1 [ F x=2 ]", "LTL"
    "Pmax=? [ F x=1 ], P>0.1 [ F x=2 ]", "strict"
    "R{\"doors\"}max=? [ F x=1 ], P>=0.1 [ F x=2 ]", "miss the target"
    "Rmin=? [ LRA ], R<=4 [ C ]", "a total beside the long run"
    "Pmax=? [ F x=1 ], Pmax=? [ F x=2 ], Pmax=? [ F x=3 ]", "more than two"
    "Pmax=? [ F x=1 ], x=0", "one P, R or S"
    "P=? [ F x=1 ], P>=0.1 [ F x=2 ]", "each policy"
    "Pmax=? [ F x=1 ], P>=0.6 [ F x=2 ]", "cannot be met"
    "Pmax=? [ F x=1 ], R{\"rent\"}<=9 [ C ]", "cannot be met"
    "R{\"waits\"}max=? [ C ], P>=0.1 [ F x=2 ]", "for ever"
    "R{\"rent\"}min=? [ C ], Pmax=? [ F x=2 ]", "infinite"
]

let private expectOptimum (expected: float) (found: JsonNode) =
    if Double.IsInfinity expected then
        expectValue expected found
    else
        expectWithin (number "error_bound" found + 1e-9) (number "value" found) expected (text "property" found)
        expectAtMost (number "error_bound" found) 1e-5 "the bound"

let private cornersOf (found: JsonNode) = [
    for point in found["points"].AsArray() -> Math.Round(number "against" point, 9), Math.Round(number "value" point, 9)
]

/// The goal is never left, so a mix of two tables is optimal.
let private agreesWithMixes (seed: int) =
    let model, level = drawn seed, 0.013 + 0.1 * float (abs (seed % 10))

    let tables =
        tablesOf model
        |> List.map (fun table ->
            let first, second = afterSteps 14 table, afterSteps 15 table
            first[4], (if second[6] - first[6] > 1e-6 then infinity else first[6]))
        |> List.distinct

    let totals = [
        for high, total in tables |> List.filter (fun (chance, _) -> chance >= level) do
            total

            for low, other in tables do
                if low < level && Double.IsFinite(total + other) then
                    other + (total - other) * (level - low) / (high - low)
    ]

    within (written model) (fun file ->
        let call = [ "solve"; file; "--property"; $"multi(Rmin=? [ C ], P>={level} [ F s=4 ])" ]

        if totals.IsEmpty then
            expectMentions [ "cannot be met" ] (string (jsonExiting 1 call))
        else
            expectOptimum (List.min totals) (json call))

[<Tests>]
let tests =
    testList "multi" [
        for parts, expected in optima do
            test $"the optimum of {parts}" { expectOptimum expected (answer rooms $"multi({parts})") }

        for parts, expected in verdicts do
            test $"whether {parts} can be met" {
                Expect.equal ((answer rooms $"multi({parts})").["holds"].GetValue<bool>()) expected parts
            }

        for parts, words in refusals do
            test $"{parts} is refused" {
                within rooms (fun file ->
                    expectMentions [ words ] (ecrm [ "solve"; file; "--property"; $"multi({parts})" ]).Error)
            }

        property "an optimum agrees with mixing every two tables" 150 seeds agreesWithMixes

        test "a frontier gives its parts in their order and with their own signs" {
            let corners (parts: string) =
                cornersOf (answer rooms $"multi({parts})")

            Expect.equal (corners "Pmax=? [ F x=1 ], Pmax=? [ F x=2 ]") [ 0.0, 0.5; 0.8, 0.4 ] "both high"
            Expect.equal (corners "Pmin=? [ F x=3 ], Pmax=? [ F x=2 ]") [ 0.0, 0.0; 0.5, 0.5 ] "one low"
            Expect.equal (corners "Pmax=? [ F x=1 ], Pmin=? [ F x=2 ]") [ 0.8, 0.0 ] "no conflict"

            Expect.equal
                (corners "Pmax=? [ F x=1 ], Pmax=? [ F x=2 ], P<=0.4 [ F x=1 ]")
                [ 0.0, 0.5; 0.4, 0.45 ]
                "under a bound"
        }

        test "a saved policy remembers, tosses its coin, and is worth the optimum" {
            within rooms (fun file ->
                let asked = [ file; "--property"; "multi(Pmax=? [ F<=3 x=2 ], P>=0.4 [ F x=1 ])" ]

                for saved in [ file + ".json"; file + ".csv" ] do
                    json ("solve" :: asked @ [ "--output"; saved ]) |> ignore
                    let found = json ("evaluate" :: asked @ [ "--policy"; saved ])
                    expectWithin 1e-7 (number "value" found) 0.45 saved
                    expectWithin 1e-7 (number "total" (found["tracked"].["P [ F x=1 ]"])) 0.4 "the bounded part")
        }

        test "an answer without a policy saves none, and says why" {
            within rooms (fun file ->
                for parts, words in
                    [
                        "P>=0.9 [ F x=1 ]", "cannot be met"
                        "Pmax=? [ F x=1 ], Pmax=? [ F x=2 ]", "frontier"
                        "R{\"rent\"}min=? [ C ]", "infinite"
                    ] do
                    let ran =
                        ecrm [ "solve"; file; "--property"; $"multi({parts})"; "--output"; file + ".json" ]

                    expectMentions [ words ] ran.Error
                    Expect.isFalse (File.Exists(file + ".json")) parts)
        }

        test "the command frontier takes the property, and saves a policy for any point" {
            within rooms (fun file ->
                let asked (first: string) = [ file; "--property"; $"multi({first} [ F x=1 ], Pmax=? [ F x=2 ])" ]
                let saved = file + ".json"

                let found =
                    json ("frontier" :: asked "Pmax=?" @ [ "--at"; "-0.4"; "--save"; saved ])

                Expect.equal (cornersOf found) [ -0.8, 0.4; 0.0, 0.5 ] "less is better"
                let given = json ("evaluate" :: asked "P>=0.4" @ [ "--policy"; saved ])
                expectWithin 1e-7 (number "value" given) 0.45 "the saved policy")
        }

        test "a sweep and the library keep the bounds, and refuse a frontier" {
            within (rooms + " const double level;") (fun file ->
                let bounded, both =
                    "multi(Pmax=? [ F x=2 ], P>=level [ F x=1 ])", "multi(Pmax=? [ F x=2 ], Pmax=? [ F x=1 ])"

                let sweep (property: string) = [ "sweep"; file; "--property"; property; "--vary"; "level=0.4,0.8" ]
                expectWithin 1e-7 (number "value" (json (sweep bounded)).["rows"].[1]) 0.4 "the sweep"
                let ran = ecrm (sweep both)
                expectMentions [ "frontier" ] (ran.Out + ran.Error)

                let solved (property: string) =
                    let loaded =
                        ModelFile.Load(
                            file,
                            ModelSettings(Property = property, Parameters = readOnlyDict [ "level", "0.4" ])
                        )

                    loaded.Process.Solve loaded.Objective

                expectWithin 1e-7 (solved bounded).Value 0.45 "the library"
                Expect.equal (solved "multi(P>=level [ F x=2 ])").Holds (Nullable true) "within reach"
                Expect.equal (solved "multi(P>=2*level [ F x=2 ])").Holds (Nullable false) "out of reach"
                Expect.throwsT<EcrmException> (fun () -> solved both |> ignore) "a frontier")
        }

        test "a file of properties holds all three kinds" {
            within rooms (fun file ->
                File.WriteAllLines(
                    file + ".props",
                    [
                        for first, second in [ "P>=0.8", "P>=0.5"; "P>=0.8", "Pmax=?"; "Pmax=?", "Pmax=?" ] ->
                            $"multi({first} [ F x=1 ], {second} [ F x=2 ])"
                    ]
                )

                let all = (json [ "solve"; file; "--properties"; file + ".props" ]).["properties"]
                Expect.isFalse (all[0].["holds"].GetValue<bool>()) "the bounds"
                expectOptimum 0.4 all[1]
                Expect.equal (cornersOf all[2]) [ 0.0, 0.5; 0.8, 0.4 ] "the frontier")
        }
    ]
