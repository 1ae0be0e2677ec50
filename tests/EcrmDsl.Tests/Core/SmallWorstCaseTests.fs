/// Probabilities near 0 and near 1, where nature picks the laws.
module internal EcrmDsl.Tests.SmallWorstCaseTests

open Expecto

let private ferry =
    """mdp
       const int n;
       module ferry
         pier : [0..n+1] init 1;
         [on]   pier>0 & pier<n+1 -> [0.9,1] : (pier'=pier+1) + [1e-6,0.1] : (pier'=pier-1);
         [back] pier>0 & pier<n+1 -> [0.9,1] : (pier'=pier-1) + [1e-6,0.1] : (pier'=pier+1);
         [stay] pier=0 | pier=n+1 -> true;
       endmodule"""

let private guard =
    """mdp
       module guard
         x : [0..3];
         [a] x<2 -> [1e-7,2e-7] : (x'=x+1) + [0.9999998,0.9999999] : (x'=3);
         [b] x<2 -> [1e-7,3e-7] : (x'=x+1) + [0.9999997,0.9999999] : (x'=3);
         [c] x>=2 -> true;
       endmodule"""

/// The gambler's ruin from the first of some piers, where each step goes on with some chance against another.
let private crosses (on: float) (back: float) (piers: int) =
    (1.0 - back / on) / (1.0 - pown (back / on) (piers + 1))

let private expectDigits (name: string) (source: string) (options: string list) (expected: float) =
    use scratch = new Repository.Scratch()
    let call = scratch.Write(name, source) :: options
    let answer = json ("solve" :: call @ [ "--output"; scratch.Path "policy.json" ])

    let achieved =
        json ("evaluate" :: call @ [ "--policy"; scratch.Path "policy.json" ])

    for result in [ answer; achieved ] do
        let bound = number "error_bound" result
        expectAtMost bound (1e-7 * expected) "the bound"
        expectWithin (bound + 1e-14 * expected) (number "value" result) expected "the value"

[<Tests>]
let tests =
    testList "small values in the worst case" [
        for aims, on, back in
            [
                "maxmax", 1.0 - 1e-6, 1e-6
                "maxmin", 0.9, 0.1
                "minmax", 0.1, 0.9
                "minmin", 1e-6, 1.0 - 1e-6
            ] do
            test $"the ferry has the value of the gambler's ruin (P{aims})" {
                expectDigits
                    "ferry.prism"
                    ferry
                    [ "--set"; "n=8"; "--property"; $"P{aims}=? [ F pier=9 ]" ]
                    (crosses on back 8)
            }

        for aims, expected in [ "maxmax", 2e-20; "minmin", 1e-20 ] do
            test $"an interval narrower than rounding keeps both ends (P{aims})" {
                let source =
                    "mdp\nmodule m\nx : [0..2];\n[a] x=0 -> [1e-20,2e-20] : (x'=1) + [0.5,1] : (x'=2);\n[b] x>0 -> true;\nendmodule"

                expectDigits "narrow.prism" source [ "--property"; $"P{aims}=? [ F x=1 ]" ] expected
            }

        for aims, expected in [ "maxmax", 9e-14; "minmax", 4e-14; "maxmin", 1e-14 ] do
            for within in [ ""; "<=3" ] do
                test $"two rare steps multiply (P{aims}, F{within})" {
                    expectDigits "guard.prism" guard [ "--property"; $"P{aims}=? [ F{within} x=2 ]" ] expected
                }

        for horizon in [ "--discount 1"; "--horizon 5" ] do
            test $"a radius keeps the digits of a rare cost ({horizon})" {
                let source =
                    """state x in 0..3
                       start x = 0
                       terminal when x == 3
                       action go { hit ~ bernoulli(1e-7); cost int(hit and x == 2); next x = if hit then x + 1 else 3 }"""

                expectDigits "rare.ecrm" source (words $"--radius 5e-8 {horizon}") (pown 1.5e-7 3)
            }

            test $"a table of intervals keeps the digits of a rare cost ({horizon})" {
                let table =
                    "state,action,next,probability_min,probability_max,cost\n"
                    + "a,go,b,1e-12,3e-12,0\na,go,z,0.9,1,0\nb,go,y,0,2e-12,1\nb,go,z,0.9,1,0\n"
                    + "y,go,y,1,1,0\nz,go,z,1,1,0\n"

                expectDigits "rare.csv" table (words $"--start a {horizon}") 6e-24
            }

        // The loop is left for x=1 or x=2, so only the ratio of those two chances matters.
        for rare in [ "e-9"; "e-15" ] do
            for aims, expected in
                [
                    "maxmax", 3.0 / 4.0
                    "maxmin", 2.0 / 6.0
                    "minmax", 2.0 / 3.0
                    "minmin", 1.0 / 4.0
                ] do
                test $"a loop that is seldom left keeps its digits (P{aims}, 1{rare})" {
                    let source =
                        $"""mdp
                            module m
                              x : [0..3];
                              [a] x=0 -> [1{rare},2{rare}] : (x'=1) + [1{rare},3{rare}] : (x'=2) + [0.9,1] : (x'=3);
                              [b] x=0 -> [2{rare},3{rare}] : (x'=1) + [1{rare},4{rare}] : (x'=2) + [0.9,1] : (x'=3);
                              [c] x=3 -> (x'=0);
                              [d] x=1 | x=2 -> true;
                            endmodule"""

                    expectDigits "loop.prism" source [ "--property"; $"P{aims}=? [ F x=1 ]" ] expected
                }

        test "a probability that nature can make 0 within some steps is exactly 0" {
            use scratch = new Repository.Scratch()

            let source =
                "mdp\nmodule m\n x : [0..2];\n [a] x=0 -> [0,0.5] : (x'=1) + [0.5,1] : (x'=2);\n [b] x>0 -> true;\nendmodule"

            let answer =
                json [
                    "solve"
                    scratch.Write("m.prism", source)
                    "--property"
                    "Pmaxmin=? [ F<=2 x=1 ]"
                ]

            Expect.equal (number "value" answer, number "error_bound" answer) (0.0, 0.0) "the value and its bound"
        }
    ]
