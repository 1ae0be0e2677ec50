/// `require` and `--require`, on programs and on data, in sweeps and in the REPL. The values are worked out by hand.
module internal EcrmDsl.Tests.RequireTests

open System.Text.Json.Nodes
open Expecto
open EcrmDsl
open EcrmDsl.Tool.Repl

/// Being cheap with the chance p costs 5 - 4p, and harms p.
let private coin =
    "horizon 1\nstate s in 0..1\nstart s = 0\naction cheap { cost 1; track harm 1; next s = 1 }\naction clean { cost 5 }\n"

let private valueOf (source: string) =
    let file = ModelFile.Parse source
    file.Process.Solve(file.Objective).Value

let private header = "state,action,next,probability,cost,harm\n"

/// The same coin, as a table whose harm depends on the outcome.
let private table =
    header + "s,cheap,s,0.5,1,2\ns,clean,s,1,5,0\ns,cheap,t,0.5,1,0\n"

let private onTable (text: string) (options: string list) (judge: string list -> unit) =
    use scratch = new Repository.Scratch()
    judge ([ "solve"; scratch.Write("m.csv", text); "--start"; "s" ] @ options)

let private typed (file: string, text: string) (lines: string list) =
    use scratch = new Repository.Scratch()
    ecrmWithInput (String.concat "\n" ($":load {scratch.Write(file, text)}" :: lines) + "\n") []

let private expectValues (expected: float list) (ran: Ran) =
    let values = [
        for found in System.Text.RegularExpressions.Regex.Matches(ran.Out, @": ([\d.]+), starting with") ->
            float found.Groups[1].Value
    ]

    Expect.equal values expected (ran.Out + ran.Error)

let private meanings = [
    "require harm <= 0.25", 4.0
    "require 0.25 >= harm", 4.0
    "param most = 1\nlet part(n) = 1 / n\nrequire 2 * (harm - most * part(8)) <= part(4)", 4.0
    "require -harm / 2 >= -0.125", 4.0
    "require 1 - harm / steps >= 0.75", 4.0
    "require 100 * harm / steps + 5 <= 30", 4.0
    "require harm <= cvar({0: 0.5, 0.25: 0.5}, 0.5)", 4.0
    "param on = true\nrequire (if on then harm else steps) <= 0.25", 4.0
    "require total >= 2", 2.0
    "require harm <= 0.5; require harm <= 0.25", 4.0
    "let bad = s == 1\nrequire chance(bad) <= 0.25", 4.0
    "require chance(s == 1 and time == 1) <= 0.25", 4.0
    "require chance(s == 1 and time == 0) <= 0.25", 1.0
    "require chance(total < 5) <= 0.25", 4.0
    "require chance(5 <= total) >= 0.75", 4.0
    "require chance(total <= 5) >= 1", 1.0
    // A user's names hide all the new words.
    "param total = 0.25\nrequire harm <= total", 4.0
    "param steps = 4\nparam require = 1\nrequire steps * harm <= require", 4.0
    "let chance(p) = p / 2\nlet cvar(a, b) = a * b\nrequire harm <= cvar(chance(1), 0.5)", 4.0
]

let private program =
    testList "in a program" [
        for source, value in meanings do
            test (source.ReplaceLineEndings "; ") { expectWithin 1e-6 (valueOf (coin + source)) value "the value" }

        test "no condition holds after a stop" {
            let source =
                "horizon 2\nstate s in 0..1\nstart s = 1\naction go { cost 1; stop }\naction stay_on { cost 5 }\nrequire chance(s == 0) <= 0"

            expectWithin 1e-9 (valueOf source) 1.0 "the value"
        }

        test "a tracked amount named total hides the model's own" {
            expectWithin 1e-6 (valueOf (coin.Replace("harm", "total") + "require total <= 0.25")) 4.0 "the value"
        }

        test "the option adds to the model's own, and none drops those" {
            use scratch = new Repository.Scratch()
            let solving = [ "solve"; scratch.Write("m.ecrm", coin + "require harm <= 0.5") ]
            expectRead (solving @ [ "--require"; "harm <= 0.75" ]) 3.0 []
            expectRead (solving @ [ "--require"; "none" ]) 1.0 []
            expectRead (solving @ [ "--require"; "harm <= 0.75"; "--require"; "none" ]) 2.0 []
            expectRead (solving @ [ "--require"; "harm <= most"; "--set"; "most=1/4" ]) 4.0 []
            expectRefused (solving @ [ "--require"; "harm <= 1"; "--set"; "harm=1" ]) [ "tracked amount" ]
        }

        test "a dropped requirement needs no horizon" {
            use scratch = new Repository.Scratch()

            let file =
                scratch.Write("m.ecrm", coin + "require chance(s == 1 and time == 1) <= 0.5")

            expectRead [ "solve"; file; "--require"; "none"; "--horizon"; "average" ] 1.0 []
        }

        test "check refuses what a solve would" {
            use scratch = new Repository.Scratch()
            let file = scratch.Write("m.ecrm", coin + "require harm <= 0.5")
            expectRefused [ "check"; file; "--measure"; "evar"; "--lambda"; "1" ] [ "E450"; "evar" ]
            expectRefused [ "check"; file; "--require"; "harm / (harm - 1) <= 1" ] [ "can be negative" ]
        }

        test "learn and export say that they leave requirements out" {
            use scratch = new Repository.Scratch()
            let file = scratch.Write("m.ecrm", coin + "require harm <= 0.5")

            for call in
                [
                    [ "learn"; file; "--episodes"; "20" ]
                    [ "export"; file; "--output"; scratch.Path "m.csv" ]
                ] do
                expectMentions [ "warning"; "requirements"; "harm <= 0.5" ] (ecrm call).Error
        }

        test "a PRISM model is pointed to multi" {
            use scratch = new Repository.Scratch()

            let file =
                scratch.Write("m.prism", "mdp\nmodule m\n x : [0..1];\n [] true -> true;\nendmodule\n")

            expectRefused [ "check"; file; "--require"; "total <= 1" ] [ "multi(" ]
        }
    ]

let private tables = [
    "rows in any order", table, "harm <= 0.25", 4.0
    "a name spelt otherwise", table.Replace("harm", "Harm Done"), "harm_done <= 0.25", 4.0
    "a state's name", table, "chance(state == \"t\") <= 0.125", 4.0
    "several names", table, "chance(state not in [\"s\"]) <= 0.125", 4.0
    "the column of the costs", table, "cost >= 2", 2.0
    "a row for every state", header + "*,cheap,*,1,1,1\ns,clean,s,1,5,0\nt,cheap,t,1,1,9\n", "harm <= 0.25", 4.0
    "a wide table",
    "state,action,s,t,cost,harm\ns,cheap,0.5,0.5,1,1\ns,clean,1,,5,0\nt,rest,,1,0,0\n",
    "harm <= 0.25",
    4.0
    "epochs",
    "epoch,"
    + header
    + "1,s,cheap,s,1,1,1\n1,s,clean,s,1,5,0\n2,s,cheap,s,1,1,7\n2,s,clean,s,1,5,7\n",
    "harm <= 0.25",
    4.0
    "a table that is read from its bytes",
    table + String.concat "" [ for i in 1..5000 -> $"u{i},rest,u{i},1,0,{i}\n" ],
    "harm <= 0.25",
    4.0
]

let private data =
    testList "on a table" [
        for name, text, requirement, value in tables do
            test name {
                onTable text [ "--horizon"; "1"; "--require"; requirement ] (fun call -> expectRead call value [])
            }

        test "states that are numbers can be ordered" {
            use scratch = new Repository.Scratch()
            let file = scratch.Write("m.csv", header + "1,cheap,10,1,1,0\n1,clean,2,1,5,0\n")

            for condition in [ "state >= 9"; "state == 10"; "state == \"10\"" ] do
                expectRead
                    [
                        "solve"
                        file
                        "--horizon"
                        "1"
                        "--start"
                        "1"
                        "--require"
                        $"chance({condition}) <= 0.25"
                    ]
                    4.0
                    []
        }

        for text, requirement, words in
            [
                table, "hram <= 1", [ "hram"; "did you mean `harm`" ]
                table, "chance(state == \"u\") <= 0.1", [ "no state `u`" ]
                table, "chance(state == t) <= 0.1", [ "write \"t\"" ]
                table, "require harm <= 1", [ "leave that word out" ]
                table, "harm <=", [ "E101"; "--require" ]
                table.Replace("5,0", "5,"), "harm <= 1", [ "m.csv:3"; "`harm` cell is empty" ]
            ] do
            test $"{requirement} is refused" {
                onTable text [ "--horizon"; "1"; "--require"; requirement ] (fun call -> expectRefused call words)
            }
    ]

let private sweeps =
    testList "in a sweep" [
        for name, source, options in
            [
                "m.ecrm", coin + "param most = 1.0\nrequire harm <= most", []
                "m.csv", table, [ "--horizon"; "1"; "--start"; "s"; "--require"; "harm <= most" ]
            ] do
            test $"a limit of {name} varies" {
                use scratch = new Repository.Scratch()
                let sweeping = [ "sweep"; scratch.Write(name, source) ] @ options
                let rows: JsonNode = (json (sweeping @ [ "--vary"; "most=-1,0.1,0.25,2" ]))["rows"]

                Expect.equal
                    [ for row in rows.AsArray() -> row["met"].GetValue<bool>() ]
                    [ false; true; true; true ]
                    "met"

                expectMentions [ "cannot be met"; "harm <= 0" ] (text "error" rows[0])
                Expect.isTrue (rows[2].["policy_changed"].GetValue<bool>()) "the coin's chances differ"

                for point, value, left, price in [ 2, 4.0, 0.25, 4.0; 3, 1.0, 1.0, 0.0 ] do
                    expectWithin 1e-6 (number "value" rows[point]) value "the value"
                    expectWithin 1e-6 (number "requirements.0.left" rows[point]) left "the left side"
                    expectWithin 1e-6 (number "requirements.0.price" rows[point]) price "the price"

                let plain: JsonNode =
                    (json (sweeping @ [ "--vary"; "most=0.25"; "--deterministic" ]))["rows"]

                expectWithin 1e-6 (number "value" plain[0]) 5.0 "without a coin"
                expectRefused (sweeping @ [ "--vary"; "most=-2,-1" ]) [ "cannot be met" ]
            }

        test "results under other requirements are not mixed in" {
            use scratch = new Repository.Scratch()

            let sweeping (limit: string) = [
                "sweep"
                scratch.Write("m.ecrm", coin)
                "--vary"
                "horizon=1,2"
                "--output"
                scratch.Path "s.csv"
                "--require"
                limit
            ]

            Expect.equal (ecrm (sweeping "harm <= 0.5" @ [ "--shard"; "1/2" ])).Exit 0 "the shard"
            expectRefused (sweeping "harm <= 0.25") [ "other settings" ]
        }
    ]

let private repl =
    testList "in the REPL" [
        for file, options in
            [
                ("m.ecrm", coin), ":set lambda=0"
                ("m.csv", table), ":set horizon=1 start=s"
            ] do
            test $"each change of a requirement on {fst file} is noticed" {
                let ask = if fst file = "m.csv" then ":value s" else ":value s=0"

                [
                    options
                    "require harm <= 0.25"
                    "require harm <= 0.5"
                    "require total >= 3.5"
                    ":drop require total"
                    ":set require=none"
                    "require harm <= 0.75"
                    ":drop require"
                    ":set require=harm <= 0.25"
                    ":set require=harm <= 0.5"
                ]
                |> List.collect (fun line -> [ line; ask ])
                |> typed file
                |> expectValues [ 1.0; 4.0; 3.0; 3.5; 3.0; 1.0; 2.0; 1.0; 4.0; 3.0 ]
            }

        test "a saved model has the requirements that were in force" {
            use scratch = new Repository.Scratch()
            let saved = scratch.Path "saved.ecrm"

            typed ("m.ecrm", coin + "require harm <= 0.1\n") [
                ":set require=none"
                ":set require=harm <= 0.5"
                $":save {saved}"
            ]
            |> ignore

            expectRead [ "solve"; saved ] 3.0 []
        }

        test "only the start has a value, and no action has" {
            let ran =
                typed ("m.ecrm", coin + "require chance(time == 1 and s == 1) <= 0.5\n") [
                    ":value s=1, time=1"
                    ":why s=0"
                ]

            expectMentions [ "an action has no value of its own" ] ran.Error
            expectValues [] ran

            let other =
                typed ("m.csv", table) [ ":set discount=0.5 start=s"; "require harm <= 0.5"; ":value t" ]

            expectMentions [ "only the start has a value" ] other.Error
        }

        test "a name `require` is still an expression" {
            Expect.stringEnds
                (typed ("m.ecrm", coin) [ "let require = 3"; "require - 1"; "require" ]).Out
                "2\n3\n"
                "the values"
        }

        test "Tab offers the terms of a requirement" {
            let session = Session.Empty(ModelSettings()).Declare(coin, Work.Default)

            for line, word in
                [
                    "require ha", "harm"
                    "require harm / ste", "steps"
                    ":set require=chan", "chance"
                    "requ", "require"
                ] do
                let struct (_, words) = Completions.At(session, line, line.Length)
                Expect.equal (List.ofSeq words) [ word ] line
        }
    ]

[<Tests>]
let tests = testList "require" [ program; data; sweeps; repl ]
