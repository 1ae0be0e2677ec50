/// The formats of other tools for hidden states.
module internal EcrmDsl.Tests.PomdpFileTests

open Expecto
open EcrmDsl.Tests.PomdpTexts

let private valueOf (name: string) (source: string) (options: string list) =
    use scratch = new Repository.Scratch()
    number "value" (json ([ "solve"; scratch.Write(name, source) ] @ options))

let private forms = [
    "matrices and wildcards", cassandra, tigerValue
    "counts, numbers and single entries",
    "discount : 0.95 values:cost states: 2 actions: 3 observations: 2 # all on one line\nstart: 0.5 0.5\n"
    + "T: * : * : * 0.5\nT:0:0:0 1 T:0:0:1 0 T: 0 : 1\n0 1\nO: * : * : * 0.5\nO: 0 : 0\n.85 .15\nO: 0 : 1 : 0 1.5e-1\nO: 0 : 1 : 1 +0.85\n"
    + "R: 0 : * : * : * 1\nR: 1 : 0\n100 100\n100 100\nR: 1 : 1 : *\n-10 -10\nR: 2 : 0 : * : * -10\nR: 2 : 1 : * : * 100",
    -tigerValue
    "reset, and a start that includes states",
    preamble
    + "start include: left right\nT: * : *\nreset\nT: listen\n1 0\n0 1\n"
    + observations
    + rewards,
    tigerValue
    "a start in one state", preamble + "start: right\n" + transitions + observations + rewards, 10.0 + 0.95 * tigerValue
    "a start by its number", preamble + "start: 0\n" + transitions + observations + rewards, 10.0 + 0.95 * tigerValue
    "a start that excludes a state",
    preamble + "start exclude: left\n" + transitions + observations + rewards,
    10.0 + 0.95 * tigerValue
    "no observations, so that all is seen",
    "discount: 0.5\nvalues: reward\nstates: a b\nactions: x y\nT: * uniform\nR: x : a : * 2\nR: y : b\n4 4\n",
    6.0
]

let private faults = [
    "a.pomdp", cassandra.Replace("0.85 0.15", "0.85 0.25"), [ "add up to 1.1"; "`listen`"; "a.pomdp:14" ]
    "a.pomdp", cassandra.Replace("T: open-left", "T: open-lift"), [ "did you mean `open-left`"; "a.pomdp:8" ]
    "a.pomdp", cassandra.Replace("0.15 0.85\n", "0.15\n"), [ "probability 2 of 2"; "`R`"; "a.pomdp:16" ]
    "a.pomdp", cassandra.Replace("0.15 0.85\n", "0.15 0.85 0\n"), [ "all its numbers already"; "a.pomdp:15" ]
    "a.pomdp", cassandra.Replace("T: open-right\nuniform\n", ""), [ "no probabilities"; "`open-right`" ]
    "a.pomdp", cassandra.Replace("values: reward\n", ""), [ "no `values:`" ]
    "a.pomdp", cassandra.Replace("0.95", "1.5"), [ "the discount is 1.5"; "a.pomdp:1" ]
    "a.pomdp", cassandra.Replace("states: left right", "states: 2000000000"), [ "--limit states"; "a.pomdp:3" ]
    "a.pomdp", "values: cost\nstates: 100000\nactions: 2\nT: * uniform", [ "--limit work"; "a.pomdp:4" ]
    "a.pomdpx", pomdpx.Replace("</ObsFunction>", ""), [ "not valid XML"; "a.pomdpx:" ]
    "a.pomdpx", pomdpx.Replace("0 1 1 0", "0 1 1"), [ "3 numbers"; "needs 4"; "a.pomdpx:22" ]
    "a.pomdpx", pomdpx.Replace("0.85 0.15 0.15", "0.85 0.35 0.15"), [ "`roar` given act=listen, tiger_1=left"; "1.2" ]
    "a.pomdpx", pomdpx.Replace("listen * - -", "hark * - -"), [ "`hark` is no value of `act`" ]
    "a.pomdpx", pomdpx.Replace("<Parent>odd_0", "<Parent>tiger_1"), [ "cannot depend on" ]
    "a.pomdpx", pomdpx.Replace("TBL", "DD"), [ "no decision diagrams" ]
]

/// By hand. With one lift: peek, and follow the hint. With two: lift the first, and the second if need be.
let private properties = [
    "Pmax=? [ F \"found\" ]", "1", 0.8
    "Pmax=? [ F<=2 \"found\" ]", "1", 0.7
    "Pmin=? [ F \"found\" ]", "1", 0.0
    "Pmax=? [ !\"glint\" U \"found\" ]", "1", 0.7
    "Rmin=? [ F \"found\" ]", "2", 3.9
    "Rmax=? [ C<=3 ]", "2", 3.0 + 0.7 * 3.0
]

[<Tests>]
let tests =
    testList "files with hidden states" [
        for form, source, value in forms do
            test $"a .pomdp file with {form} is read" {
                expectWithin 1e-3 (valueOf "a.pomdp" source []) value "the value"
            }

        test "a .pomdpx file is read" { expectWithin 1e-3 (valueOf "a.pomdpx" pomdpx []) tigerValue "the value" }

        test "probabilities that miss 1 by their rounding are scaled, with a notice" {
            use scratch = new Repository.Scratch()

            let ran =
                ecrm [
                    "solve"
                    scratch.Write("a.pomdp", cassandra.Replace("0.85 0.15", "0.85 0.149999"))
                ]

            expectMentions [ "N550"; "0.999999"; "a.pomdp:14" ] ran.Error
            expectMentions [ "19.37" ] ran.Out
        }

        for name, source, parts in faults do
            test $"{name} is refused with {parts.Head}" {
                use scratch = new Repository.Scratch()
                expectRefused [ "solve"; scratch.Write(name, source) ] parts
            }

        for asked, lifts, value in properties do
            test $"PRISM's pomdp answers {asked}" {
                expectWithin
                    1e-5
                    (valueOf "cups.prism" cups [ "--property"; asked; "--set"; $"lifts={lifts}" ])
                    value
                    "the value"
            }

        test "a total is infinite where only a policy that sees all would reach the target" {
            use scratch = new Repository.Scratch()

            let answer =
                json [
                    "solve"
                    scratch.Write("cups.prism", cups)
                    "--property"
                    "Rmin=? [ F \"found\" ]"
                ]

            Expect.isTrue (answer["infinite"].GetValue<bool>()) "infinite"
        }

        for source, asked, parts in
            [
                cups, "Rmax=? [ F \"found\" ]", [ "hidden"; "miss the target" ]
                cups, "Rmax=? [ S ]", [ "hidden"; "average" ]
                cups, "1 - Pmax=? [ F \"found\" ]", [ "one P or R operator" ]
                cups.Replace("[peek] phase = 1", "[peek] phase = 1 & coin = 1"),
                "Pmax=? [ F \"found\" ]",
                [ "look the same"; "coin=1"; "coin=2" ]
            ] do
            test $"PRISM's pomdp refuses {asked} with {parts[0]}" {
                use scratch = new Repository.Scratch()
                expectRefused [ "solve"; scratch.Write("cups.prism", source); "--property"; asked ] parts
            }

        for name in [ "tiger"; "bearing"; "screening" ] do
            test $"{name} has the same value after an export" {
                use scratch = new Repository.Scratch()
                let path = scratch.Path "a.pomdp"
                json [ "export"; Repository.example name; "--output"; path ] |> ignore

                expectWithin
                    1e-4
                    (number "value" (json [ "solve"; path ]))
                    (number "value" (json [ "solve"; Repository.example name ]))
                    "the value"
            }
    ]
