/// The methods that take over on long or large models, against values that are known in closed form.
module internal EcrmDsl.Tests.ClosedFormTests

open System
open Expecto
open EcrmDsl
open EcrmDsl.Numerics

let private solved (file: string) (model: string) (options: string list) =
    use scratch = new Repository.Scratch()
    json ([ "solve"; scratch.Write(file, model) ] @ options)

let private expectValue (expected: float) (slack: float) (answer: Text.Json.Nodes.JsonNode) =
    expectWithin (number "error_bound" answer + slack) (number "value" answer) expected "the value"

/// The mean of the worst share of a law, which is given by ascending value.
let private cvar (alpha: float) (law: (float * float) list) =
    let sum, _ =
        List.foldBack
            (fun (value, chance) (sum, left) -> sum + value * min chance left, left - min chance left)
            law
            (0.0, alpha)

    sum / alpha

[<Tests>]
let tests =
    testList "closed forms" [
        for alpha in [ 0.05; 0.3; 0.8 ] do
            test $"a fair coin under a discount of a half has a uniform total, at alpha {alpha}" {
                let model =
                    "discount 0.5\nstate s in 0..0\naction toss { c ~ binomial(1, 0.5); cost c }\naction pay { cost 1.1 }"

                let answer =
                    solved "m.ecrm" model (words $"--measure total --alpha {alpha} --lambda 0.5")

                expectValue (0.5 + 0.5 * (2.0 - alpha)) 0.0 answer
                Expect.isLessThan (number "error_bound" answer) 0.008 "within half a percent"
            }

        test "the total of a long way to the end is negative binomial" {
            let length, chance = 3000, 0.9

            let law =
                List.scan
                    (fun (steps, log) misses ->
                        steps + 1.0, log + Math.Log((1.0 - chance) * float (length + misses - 1) / float misses))
                    (float length, float length * Math.Log chance)
                    [ 1..length ]
                |> List.map (fun (steps, log) -> steps, exp log)

            let model =
                $"discount 1\nstate x in 0..{length}\nstart x = 0\nterminal when x == {length}\naction go {{ m ~ binomial(1, {chance}); next x = x + m; cost 1 }}"

            let answer = solved "m.ecrm" model (words "--measure total --alpha 0.1 --lambda 1")
            expectValue (cvar 0.1 law) 1e-6 answer
            Expect.isLessThan (number "error_bound" answer) 0.01 "nearly exact"
        }

        test "a large loop that is seldom completed keeps its tiny probability, on any number of threads" {
            let model =
                "mdp\nmodule m\n x : [0..4999] init 0;\n y : [0..2] init 0;\n [on] y=0 -> 0.5:(x'=mod(2*x,5000)) + 0.25:(x'=mod(2*x+1,5000)) + 1e-20:(y'=1) + 0.25:(y'=2);\n [off] y=0 -> (y'=2);\nendmodule\n"

            let answers = [
                for threads in [ "1"; "2" ] ->
                    solved "m.prism" model [ "--property"; "Pmax=? [ F y=1 ]"; "--threads"; threads ]
            ]

            expectValue 4e-20 1e-33 answers[0]
            Expect.isLessThan (number "error_bound" answers[0]) 1e-26 "a share of the value"
            Expect.equal (number "value" answers[1]) (number "value" answers[0]) "the same digits"
        }

        test "a table of keys numbers a retired key anew, and keeps the old one" {
            let table = KeyTable 1
            let add (key: int64) = table.Add(ReadOnlySpan [| key |])
            Expect.equal (List.map add [ 7L; 8L; 7L ]) [ 0; 1; 0 ] "before"
            table.Retire()
            Expect.equal (List.map add ([ 8L .. 99L ] @ [ 8L ])) ([ 2..93 ] @ [ 2 ]) "after"
            Expect.equal (table[1].ToArray()) [| 8L |] "the old key"
        }
    ]
