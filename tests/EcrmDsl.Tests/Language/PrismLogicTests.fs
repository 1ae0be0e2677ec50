/// PRISM's operators, and the properties beyond one probability or one total until a target.
module internal EcrmDsl.Tests.PrismLogicTests

open System
open System.IO
open Expecto
open EcrmDsl
open EcrmDsl.Tests.PrismModels

/// Each follows PRISM's grammar and its evaluator.
let private truths = [
    "2^3^2=512 & (2^3)^2=64 & -2^2=4 & 2^-1.0=0.5 & 2^-1^2=2 & 8/2/2=2 & 8/2*2=8 & 2--1=3"
    "(false => true => false) & (true | false <=> true) & !(true | true => false) & !!true & !false & true"
    "round(0.49999999999999994)=0 & round(-0.5)=0 & round(-0.5000000000000001)=-1 & round(2.5)=3"
    "floor(-0.5)=-1 & ceil(-0.5)=0 & 1/ceil(-0.5)>0 & 1/(0*-1)>0 & 1/-0>0 & 1/-0.0<0"
    "-2147483647-1 = (-2)^31 & mod(-2147483647-1, 2147483647)=2147483646 & 0^0=1 & 3000000000>2e9"
    "!(log(8,1)>0) & !(log(8,0)<=0) & !(log(8,1/0)<=0) & !(pow(1,1/0)>0) & log(0,2)<-1e308"
    "min(2.5)=2.5 & max(1,2,3)^2=9 & func(pow,2,3)=8 & 1E+1=10 & 25e-1=2.5"
    "(x=1 | 2^(x-2)>0) & !(x!=1 & 2^(x-2)>0) & (x!=1 => mod(1,0)=0) & (x=1 ? 0 : 2^(x-2))=0"
]

let private undefined = [
    "2147483647+x>0", "does not fit in an int"
    "-2147483647-2*x<0", "does not fit in an int"
    "-(-2147483647-x)>0", "does not fit in an int"
    "65536*65536>0", "does not fit in an int"
    "2^31>0", "does not fit in an int"
    "floor(1/0)>0", "does not fit in an int"
    "2^-1>0", "negative exponent"
    "mod(1,-2)=1", "not positive"
    "mod(3000000000,2)=0", "2,147,483,647"
    "mod(1.0,2)=1", "a double"
    "true=1", "an int"
    "floor(1,2)=1", "2 arguments"
]

let private won = "Pmax=? [ F \"won\" ]"

let private values = [
    walk, "Rmax=? [ C ]", 35.0 / 19.0
    walk, "Rmin=? [ C ]", 0.0
    walk, "R{1+1}min=? [ C ]", infinity
    walk, "R{2}max=? [ C ]", infinity
    walk, $"1 - {won}", 15.0 / 19.0
    walk, $"{won} / Rmax=? [ C ]", 4.0 / 35.0
    walk, $"max({won}, 0.1)^2 * N + x", 48.0 / 361.0 + 1.0
    walk, $"log({won}, 0.5)", Math.Log2(19.0 / 4.0)
    walk, $"P<0.5 [ F \"won\" ] ? round(19 * {won}) : 0", 4.0
    walk, "1 + Rmax=? [ F !inside ]", infinity
    walk, "1 / Rmax=? [ F !inside ]", 0.0
    many, "filter(max, T=? [ F x=0 ], \"init\") - filter(min, T=? [ F x=0 ], \"init\")", 4.0
    "dtmc const T = 2; module m round : [0..1]; S : bool; [] round<1 -> 0.5 : (round'=1) + 0.5 : true; endmodule",
    "P=? [ F<=T (round=1 & !S & T>=2) ]",
    0.75
]

let private unsupported = [
    "Pmax=? [ F (X x=1) ]", "`X`"
    "Pmax=? [ X X x=1 ]", "`X`"
    "Pmax=? [ x=1 W<=3 x=2 ]", "`W`"
    "Pmax=? [ x=1 R x=2 ]", "`R`"
    "Pmax=? [ G F x=1 ]", "LTL"
    "Pmax=? [ !(x=1 U x=2) | (G (x=1 => (F x=2))) ]", "LTL"
    "Rmin=? [ F (x=1 & (F x=2)) ]", "LTL"
    "Rmin=? [ x=1 U x=2 ]", "a reward over `U`"
    "Pmax=? [ F P>0.5 [ F x=1 ] ]", "nested"
    "Pmax=? [ F>=2 x=1 ]", "lower bound"
    "Pmax=? [ x=1 U[1,2] x=2 ]", "lower bound"
    "Rmax=? [ I=3 ]", "`I`"
    "1 - multi(Pmax=? [ F x=3 ], R{\"bets\"}<=3 [ C ])", "`multi(...)`"
    "R{1}/{2}max=? [ S ]", "ratio"
    "R(path)max=? [ C ]", "`path`"
    "E [ F x=1 ]", "`E`"
    "!A [ G x=1 ]", "`A`"
    "<<*>> P>0.5 [ F x=1 ]", "`<<...>>`"
    "[[]] (P>0.5 [ F x=1 ])", "`[[...]]`"
    "filter(&, x>0)", "`&`"
    "filter(max, Pmax=? [ F x=3 ], x>0)", "other states"
    "Pmax=? [ F x=3 {x>0}{min}{max} ]", "braces"
]

/// A table's total for ever, by doubling the steps. It is infinite if the last doubling still adds to it.
let private totalOf (table: (int list * float) list) =
    let first, second = (afterSteps 14 table)[6], (afterSteps 15 table)[6]
    if second - first > 1e-6 then infinity else first

let private agreesForEver (seed: int) =
    let model = drawn seed
    let totals = tablesOf model |> List.map totalOf

    within (written model) (fun file ->
        let saved = file + ".csv"

        let savedTable () =
            let actions =
                File.ReadAllLines saved
                |> Seq.map _.Split(',')
                |> Seq.map (fun row -> row[0], row[1])
                |> Map

            model
            |> List.mapi (fun state rows ->
                match actions.TryFind(string state) with
                | Some action when action.StartsWith 'a' -> rows[int (action.Substring 1)]
                | _ -> rows.Head)

        for property, expected, worthOf in
            [
                "Rmin=? [C]", List.min totals, totalOf
                "Rmax=? [C]", List.max totals, totalOf
                "Rmax=? [F s=4]", tablesOf model |> List.map (worth >> snd) |> List.max, worth >> snd
            ] do
            let hasPolicy = Double.IsFinite expected || property.StartsWith "Rmax"
            let output = if hasPolicy then [ "--output"; saved ] else []
            expectValue expected (json ([ "solve"; file; "--property"; property ] @ output))

            if hasPolicy then
                if Double.IsInfinity expected then
                    expectValue infinity (json [ "evaluate"; file; "--property"; property; "--policy"; saved ])

                let achieved = worthOf (savedTable ())
                Expect.isTrue (achieved = expected || abs (achieved - expected) < 1e-6) $"{property} gets {achieved}")

let private answersTo (model: string) (questions: string) =
    within model (fun file ->
        File.WriteAllText(file + ".props", questions)
        jsonExiting 1 [ "solve"; file; "--properties"; file + ".props" ])

let private expectRefused (mentions: string list) (call: string list) =
    let ran = within walk (fun file -> ecrm (call.Head :: file :: call.Tail))
    Expect.equal ran.Exit 1 "the exit code"
    expectMentions mentions ran.Error

[<Tests>]
let tests =
    testList "PRISM's logic" [
        for truth in truths do
            test truth { expectValue 1.0 (answer walk $"Pmin=? [ F<=0 x!=1 | ({truth}) ]") }

        for expression, cause in undefined do
            test $"{expression} is refused" { expectRefused [ cause ] [ "solve"; "--property"; expression ] }

        for model, property, expected in values do
            test $"{property} is {expected}" { expectValue expected (answer model property) }

        for property, name in unsupported do
            test $"{property} is refused by name" { expectRefused [ "E802"; name ] [ "solve"; "--property"; property ] }

        property
            "totals for ever, and their saved policies, agree with trying every table (slow)"
            150
            seeds
            agreesForEver

        test "a calculation claims only what the errors of its parts allow" {
            let holds property =
                (answer walk property).["holds"].GetValue<bool>()

            Expect.isTrue (holds $"{won} > 0.2 & !P>0 [ F \"won\" ]") "both"
            Expect.isFalse (holds $"{won} = 0.2") "apart"

            within walk (fun file ->
                Expect.isNull (jsonExiting 3 [ "solve"; file; "--property"; $"{won} = 4/19" ]).["holds"] "too close"
                let floored = jsonExiting 3 [ "solve"; file; "--property"; $"floor(19 * {won})" ]
                expectWithin (number "error_bound" floored) (number "value" floored) 4.0 "at a jump")

            expectRefused [ "no bound" ] [ "solve"; "--property"; $"1 / ({won} - 4/19)" ]
        }

        test "a calculation is swept and loaded, but has no policy and no risk" {
            within walk (fun file ->
                let rows =
                    (json [ "sweep"; file; "--property"; $"1 - {won}"; "--vary"; "N=2,3" ]).["rows"]

                expectWithin 1e-12 (number "value" rows[1]) (15.0 / 19.0) "the sweep"
                let loaded = ModelFile.Load(file, ModelSettings(Property = $"{won} - 1"))
                expectWithin 1e-12 (loaded.Process.Solve loaded.Objective).Value (-15.0 / 19.0) "the library")

            expectRefused [ "no policy"; won ] [ "simulate"; "--property"; $"1 - {won}" ]
            expectRefused [ "no worst cases" ] [ "solve"; "--property"; $"1 - {won}"; "--lambda"; "1" ]
        }

        test "a policy with a finite total is told from an infinite optimum" {
            within walk (fun file ->
                File.WriteAllText(file + ".csv", "x,action\n1,bet\n2,bet\n")

                let found =
                    json [
                        "evaluate"
                        file
                        "--property"
                        "Rmax=? [ F !inside ]"
                        "--policy"
                        file + ".csv"
                    ]

                expectValue (35.0 / 19.0) found
                Expect.isNull found["gap"] "an infinite gap")
        }

        test "the REPL goes on after an answer without a solution" {
            within walk (fun file ->
                let solves =
                    [ "Rmax=? [F x=3]"; won; $"1 - {won}"; "Rmax=? [F x=3]" ]
                    |> List.map (fun one -> $":set property={one}\n:solve\n")

                let ran = ecrmWithInput ($":load {file}\n" + String.concat "" solves) []
                expectMentions [ "This policy may miss"; "0.2105263"; "0.7894737" ] ran.Out
                Expect.isFalse (ran.Error.Contains "error") ran.Error)
        }

        test "no fault of one property costs another its answer" {
            for broken in
                [
                    "Pmax=? [ F x=3"
                    "Pmax=? [ F x=3 ]] // a; (b"
                    "multi(Pmax=? [ F x=3 ],\n  Pmax=? [ F & ])"
                    "Pmax=? [ F " + String('(', 200_000)
                    "const int k = 3 +;\nPmax=? [ F<=k x=3 ]"
                    "label won = x=3;"
                    "R{\"bad\"}min=? [ F !inside ]"
                    "Pmax=? [ F x=open ]"
                    "\"self\": 1 - \"self\""
                ] do
                let all =
                    (answersTo
                        (walk + " const open; rewards \"bad\" true : -1; endrewards")
                        $"\"win\": {won};;\n{broken}\n1 - \"win\"\n2 * {won}").["properties"]

                Expect.isNotNull all[1].["error"] broken

                for index, expected in [ 0, 4.0; 2, 15.0; 3, 8.0 ] do
                    expectValue (expected / 19.0) all[index]
        }

        test "a fault of the model is reported once" {
            let found =
                answersTo "mdp module m x : [0..1]; [] true -> (x'=x+1); endmodule" "Pmax=? [F x=1]; Pmin=? [F x=1]"

            Expect.equal (isNull found["properties"], found["diagnostics"].AsArray().Count) (true, 1) $"{found}"
        }

        test "the endings .mdp and .dtmc are PRISM's, unless the file declares actions as .ecrm does" {
            use scratch = new Repository.Scratch()

            for name in [ "m.mdp"; "m.DTMC" ] do
                expectValue (4.0 / 19.0) (json [ "solve"; scratch.Write(name, walk); "--property"; won ])

            let own =
                scratch.Write("own.mdp", "discount 0.5\nstate s in 0..1\naction a { cost 1 }")

            expectWithin 1e-6 (number "value" (json [ "solve"; own ])) 2.0 "the other language"
        }
    ]
