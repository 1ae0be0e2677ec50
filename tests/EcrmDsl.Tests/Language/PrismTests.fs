module internal EcrmDsl.Tests.PrismTests

open System
open System.IO
open Expecto
open EcrmDsl
open EcrmDsl.Tests.PrismModels

let private pair =
    "dtmc global g : bool;
     module a x : [0..1]; [go] x=0 & y=0 -> 0.5 : (x'=1) + 0.5 : true; [] x=1 & !g -> (g'=true); endmodule
     module b = a [x=y, y=x] endmodule"

/// Each step towards either end falls back to the middle with probability 1/2, so iteration crawls.
let private crawl =
    "dtmc module m x : [0..36] init 18;
       [] x=18 -> 0.3 : (x'=17) + 0.7 : (x'=19);
       [] x>0 & x<18 -> 0.5 : (x'=x-1) + 0.5 : (x'=18);
       [] x>18 & x<36 -> 0.5 : (x'=x+1) + 0.5 : (x'=18);
     endmodule"

let private rare =
    "dtmc module m x : [0..31]; [] x<30 -> 0.1 : (x'=x+1) + 0.9 : (x'=31); endmodule"

let private known = [
    walk, "Pmax=? [ F \"won\" ]", 4.0 / 19.0
    walk, "Pmin=? [ F \"won\" ]", 0.0
    walk, "Pmin=? [ (G x>0) ]", 4.0 / 19.0
    walk, "Pmax=? [ G<=9 x>0 ]", 1.0
    walk, "Pmax=? [ x<2 U \"won\" ]", 0.0
    walk, "Pmax=? [ F<=2 \"won\" ]", 0.16
    walk, "Pmax=? [ F<2 \"won\" ]", 0.0
    walk, "Pmax=? [ F<=0 \"init\" ]", 1.0
    walk, "R{\"bets\"}min=? [ F \"deadlock\" ]", 35.0 / 19.0
    walk, "Rmax=? [ F !inside ]", infinity
    walk, "Rmin=? [ F \"won\" ]", infinity
    walk, "R{2}max=? [ C<=3 ]", 3.0
    walk, "R{\"held\"}min=? [ LRA ]", 12.0 / 19.0
    walk, "Smax=? [ \"won\" ]", 4.0 / 19.0
    pair, "P=? [ F x=1 & y=1 ]", 1.0 / 3.0
    pair, "T=? [ F g ]", 7.0 / 3.0
    crawl, "P=? [ F x=0 ]", 0.3
    crawl, "T=? [ F x=0 | x=36 ]", 3.0 * 2.0 ** 17.0 - 2.0
    rare, "P=? [ F x=30 ]", 1e-30
    rare, "P=? [ F<=40 x=30 ]", 1e-30
    many, "filter(max, T=? [ F x=0 ], \"init\")", 8.0
    many, "filter(min, T=? [ F x=0 ], \"init\")", 4.0
]

let private truths = [
    "1+2*3=7 & 2-1-1=0 & 7/2=3.5 & -2^2=4 & 2*3^2=18"
    "!1=2 & (false & true | true) & (false => false <=> true) & 1<2 = 2<3"
    "(true ? 1 : false ? 2 : 3)=1 & mod(-1,3)=2 & round(-1.5)=-1 & floor(1.5)=1 & ceil(1.5)=2"
    "min(3,1,2)=1 & func(max,1,2.5)=2.5 & pow(2,10)=1024 & log(4,2)=2 & 1e1=10 & .5=0.5"
]

let private one (commands: string) =
    $"mdp\nmodule m x : [0..1];\n{commands}\nendmodule"

let private faults = [
    one "[] x=0 -> (x'=1)", "Pmax=? [ F x=1 ]", [ "E801"; "m.prism:4"; "`;`" ]
    one "[] x=0 -> 0.5 : (x'=1) + 0.4 : true;", "Pmax=? [ F x=1 ]", [ "E804"; "m.prism:3"; "0.9"; "x=0" ]
    one "[] true -> (x'=x+1);", "Pmax=? [ F x=1 ]", [ "E804"; "outside 0..1"; "x=1" ]
    one "[] true -> (x'=x/1);", "Pmax=? [ F x=1 ]", [ "E803"; "a double" ]
    one "[] xx=0 -> true;", "Pmax=? [ F x=1 ]", [ "E803"; "`xx`" ]
    one "" + " module n y : bool; [] y -> (x'=0); endmodule", "Pmax=? [ F y ]", [ "E803"; "another module" ]
    one "[] x=0 -> [0.4,0.6] : (x'=1) + [0.4,0.6] : true;", "Pmax=? [ F true ]", [ "E805"; "maxmin" ]
    "popta", "Pmax=? [ F true ]", [ "E802"; "`popta`" ]
    one "" + " system m endsystem", "Pmax=? [ F true ]", [ "E802"; "`system`" ]
    "const int K; " + one "[] x<K -> true;", "Pmax=? [ F true ]", [ "--set K=" ]
    "formula f = f; " + one "[] f -> true;", "Pmax=? [ F true ]", [ "by itself" ]
    one ("[] " + String('(', 200_000) + " -> true;"), "Pmax=? [ F true ]", [ "nested too deeply" ]
    walk, "P=? [ F \"won\" ]", [ "E805"; "min=?" ]
    walk, "Pmax=? [ X \"won\" ]", [ "E802"; "`X`" ]
    walk, "R{\"bet\"}min=? [ F \"won\" ]", [ "E805"; "bets, held" ]
    many, "filter(sum, T=? [ F x=0 ], \"init\")", [ "E802"; "`sum`" ]
    many, "T=? [ F x=0 {x=2} ]", [ "E802"; "braces" ]
    many, "!P>0.5 [ F<=4 x=0 ]", [ "3 initial states"; "--start" ]
    many, "T=? [ F x=0 ]", [ "3 initial states"; "filter(max" ]
]

let private agreesWithEveryTable (seed: int) =
    let model = drawn seed
    let chances, totals = tablesOf model |> List.map worth |> List.unzip

    within (written model) (fun file ->
        for property, expected in
            [
                "Pmax=? [F s=4]", List.max chances
                "Pmin=? [F s=4]", List.min chances
                "Pmin=? [G s!=4]", 1.0 - List.max chances |> fun rest -> if rest < 1e-9 then 0.0 else rest
                "Rmin=? [F s=4]", List.min totals
                "Rmax=? [F s=4]", List.max totals
            ] do
            expectValue expected (json [ "solve"; file; "--property"; property ])

            if Double.IsFinite expected then
                let solution =
                    solve (Language.Prism.PrismFile(file).Load(ModelSettings(Property = property), Work.Default))

                expectWithin
                    1e-6
                    (Evaluation.Of(solution.Policy, solution.Objective).Value)
                    expected
                    $"the policy of {property}")

[<Tests>]
let tests =
    testList "PRISM" [
        test "the explored process holds the labels, and each reward structure as a named amount" {
            let text =
                "dtmc module m x : [0..1]; [a] x=0 -> (x'=1); [b] x=0 -> (x'=1); endmodule label \"done\" = x=1;
                 rewards \"paid\" [a] true : 2; [b] true : 6; endrewards rewards x=1 : 7; endrewards"

            let source = Language.Syntax.Source("mixed.pm", text)
            let declarations = Language.Prism.Grammar.model source
            let modules = Language.Prism.Modules(source, declarations, readOnlyDict [])

            let whole =
                Language.Prism
                    .Exploration(modules, declarations, "mixed.pm", Processes.Limits.Default, Work.Default)
                    .Whole.Process

            for label, states in
                [
                    "init", [| true; false |]
                    "done", [| false; true |]
                    "deadlock", [| false; true |]
                ] do
                Expect.equal whole.Labels[label].Value states label

            Expect.equal (whole.Means("paid", Work.Default)) [| 4.0; 0.0 |] "by name"
            Expect.equal (whole.Means("2", Work.Default)) [| 0.0; 7.0 |] "by number"

            Expect.equal
                [
                    for outcome in whole.Trackers[0].Outcomes.Invoke(0, 1) -> outcome.Probability, outcome.Cost
                ]
                [ 0.5, 2.0; 0.5, 6.0 ]
                "a step that mixes actions keeps its law"
        }

        test "loading leaves a filter and a calculation unsolved" {
            within many (fun file ->
                let load (property: string) =
                    Language.Prism.PrismFile(file).Load(ModelSettings(Property = property), Work.Default)

                let filter = "filter(max, T=? [ F x=0 ], \"init\")"
                Expect.isGreaterThan (load filter).Mdp.Start.Length 1 "no start is picked yet"
                let sum = load $"1 + {filter}"
                Expect.equal sum.Calculation.Parts.Length 1 "the operator waits"
                expectWithin 1e-6 (solve (Properties.Preliminaries.Solve(sum, Work.Default))).Value 9.0 "the result")
        }

        for model, property, expected in known do
            test $"{property} is {expected}" { expectValue expected (answer model property) }

        for truth in truths do
            test truth { expectValue 1.0 (answer walk $"Pmin=? [ F<=0 {truth} ]") }

        for index, (model, property, mentions) in List.indexed faults do
            test $"fault {index} is refused with {mentions}" {
                let ran = within model (fun file -> ecrm [ "solve"; file; "--property"; property ])
                Expect.equal ran.Exit 1 "the exit code"
                expectMentions mentions ran.Error
            }

        property "values and policies agree with trying every table" 150 seeds agreesWithEveryTable

        test "a bound holds under every policy, and 0 and 1 are exact" {
            for model, property, holds in
                [
                    walk, "P>0 [ F \"won\" ]", false
                    walk, "P<0.22 [ F \"won\" ]", true
                    walk, "R<=9 [ F !inside ]", false
                    rare, "P>0 [ F x=30 ]", true
                    rare, "P>=1 [ F x=31 ]", false
                    rare, "P>=1 [ F<=30 x>=30 ]", true
                    rare, "P>=1 [ F<=29 x>=30 ]", false
                ] do
                Expect.equal ((answer model property).["holds"].GetValue<bool>()) holds property
        }

        test "a bound that the value equals is not guessed" {
            let found =
                within crawl (fun file -> jsonExiting 3 [ "solve"; file; "--property"; "P>=0.3 [ F x=0 ]" ])

            Expect.isNull found["holds"] "holds"
        }

        test "a property that cannot be answered leaves the others of its file" {
            within walk (fun file ->
                let questions = file + ".props"

                File.WriteAllText(
                    questions,
                    "\"next\": Pmax=? [ X x=2 ]\nPmax=? [ F x=3 ] + ;\n\"win\": Pmax=? [ F x=3 ]\nRmin=? [ F !inside ]"
                )

                let all =
                    (jsonExiting 1 [ "solve"; file; "--properties"; questions ]).["properties"]

                expectMentions [ "`X`"; "`;`" ] (text "error" all[0] + text "error" all[1])
                expectValue (35.0 / 19.0) all[3]
                expectValue (4.0 / 19.0) (json [ "solve"; file; "--properties"; questions; "--property"; "win" ]))
        }

        test "with no property, the labels and rewards are listed" {
            expectMentions
                [ "\"won\""; "\"bets\", \"held\""; "--property" ]
                (within walk (fun file -> ecrm [ "solve"; file ])).Error
        }

        test "risk is refused for a probability, and a discount for any property" {
            for options in [ "--lambda 0.5"; "--discount 0.9" ] do
                expectMentions
                    [ "E805" ]
                    (within walk (fun file -> ecrm ([ "solve"; file; "--property"; "Pmax=? [F x=3]" ] @ words options)))
                        .Error
        }

        test "the other commands, the REPL and the library take a property" {
            within walk (fun file ->
                let asked, beside =
                    [ file; "--property"; "Rmin=? [F !inside]" ],
                    fun (name: string) -> Path.Combine(Path.GetDirectoryName file, name)

                json ("solve" :: asked @ [ "--output"; beside "p.csv" ]) |> ignore

                expectWithin
                    1e-9
                    (number "value" (json ("evaluate" :: asked @ [ "--policy"; beside "p.csv" ])))
                    (35.0 / 19.0)
                    "the policy"

                for call in
                    [
                        [ "check" ]
                        [ "simulate" ]
                        [ "compare" ]
                        [ "verify" ]
                        [ "simplify" ]
                        [ "report"; "--output"; beside "r.html" ]
                        [ "sweep"; "--vary"; "N=3,4" ]
                    ] do
                    let ran = ecrm (call.Head :: asked @ call.Tail)
                    Expect.equal ran.Exit 0 $"{call.Head}: {ran.Error}"

                let typed =
                    ecrmWithInput $":load {file}\n:set property=Rmin=? [F x=0 | x=N]\n:set N=2\n:solve\n:why x=1\n" []

                expectMentions [ "is 1, proven"; "bet" ] typed.Out
                let loaded = ModelFile.Load(file, ModelSettings(Property = "P<0.5 [F x=3]"))
                Expect.equal (loaded.Process.Solve loaded.Objective).Holds (Nullable true) "holds")
        }

        test "a probability can be swept and reported, without a tail" {
            within walk (fun file ->
                let asked, page = [ file; "--property"; "Pmax=? [F x=N]" ], file + ".html"
                let rows = (json ("sweep" :: asked @ words "--vary N=2,3")).["rows"].AsArray()

                for row, ruin in Seq.zip rows [ 0.4; 4.0 / 19.0 ] do
                    expectWithin (number "error_bound" row + 1e-12) (number "value" row) ruin "the gambler's chance"
                    expectWithin 1e-6 (number "expected" row) ruin "what the policy reaches"
                    Expect.isNull row["tail"] "the tail"

                json ("report" :: asked @ [ "--output"; page ]) |> ignore
                expectMentions [ "the highest probability"; "0.21053" ] (File.ReadAllText page)
                Expect.isFalse ((File.ReadAllText page).Contains "The price of caution") "no caution to price")
        }

        test "every screen says how a probability is counted, and that PRISM models get no rules" {
            within walk (fun file ->
                let said command =
                    (ecrm [ command; file; "--property"; "Pmax=? [F x=N]" ]).Out

                let why = ecrmWithInput $":load {file}\n:set property=Pmax=? [F x=N]\n:why x=1\n" []

                for screen in [ said "simulate"; said "compare"; why.Out ] do
                    expectMentions [ "so its mean is the probability" ] (screen.ReplaceLineEndings " ")

                Expect.isFalse (why.Out.Contains "tail" || (said "check").Contains "reward") "no tail, and no reward"
                expectMentions [ "for .ecrm models only" ] (said "simplify"))
        }

        test "an exported model has the same mean" {
            use scratch = new Repository.Scratch()
            let file = scratch.Path "m.prism"
            expectMentions [ "W802"; "averaged" ] (ecrm [ "export"; "example:inventory"; "--output"; file ]).Error
            let own = json (words "solve example:inventory --horizon 5 --discount 1 --lambda 0")

            expectWithin
                1e-6
                (number
                    "value"
                    (json [
                        "solve"
                        file
                        "--property"
                        (if text "sense" own = "cost" then "Rmin" else "Rmax") + "=? [ C<=5 ]"
                    ]))
                (number "value" own)
                "the value"
        }
    ]
