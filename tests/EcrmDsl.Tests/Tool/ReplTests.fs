module internal EcrmDsl.Tests.ReplTests

open System
open System.IO
open Expecto
open EcrmDsl
open EcrmDsl.Tool.Terminals
open EcrmDsl.Tool.Repl

let private script (lines: string list) =
    ecrmWithInput (String.concat "\n" lines + "\n") []

let private succeeding (lines: string list) =
    let ran = script lines
    Expect.equal ran.Exit 0 ran.Error
    ran.Out

let private loadInventory = ":load " + Repository.example "inventory"

let private tiny = [
    "discount 0.5"
    "state s in 0..1"
    "param fee = 1"
    "action pay { cost fee }"
]

[<Tests>]
let tests =
    testList "the REPL" [
        test "a script prints its results and nothing else" {
            Expect.equal
                (succeeding [
                    "# a comment"
                    ""
                    "let d = {0: 0.9,"
                    "  10: 0.1}"
                    "mean(d)"
                    "cvar(d,"
                    "0.2)"
                    "if true"
                    "then d"
                    "else d"
                ])
                "1\n5\n{0: 0.9, 10: 0.1}\n"
                "the output"
        }

        test "a table without a discount can be checked, and is solved once it has one" {
            use scratch = new Repository.Scratch()

            let path =
                scratch.Write("loop.csv", "state,action,next,probability,cost\na,go,a,1,1\n")

            let ran =
                script [ ":load " + path; ":check"; ":solve"; ":set discount=0.75"; ":solve" ]

            expectMentions [ "E404" ] ran.Error
            expectMentions [ "To solve it, give --discount or --horizon."; "Expected cost  4 " ] ran.Out
        }

        test "with a table's own start, :policy shows the last solve, whatever its options" {
            use scratch = new Repository.Scratch()
            let path = scratch.Path "pump.csv"
            json [ "export"; "example:pump"; "--output"; path ] |> ignore

            let policyAfter (options: string) =
                let ran =
                    script [
                        $":load {path} --discount 0.95 --lambda 0.2 --start age=3"
                        $":solve {options}"
                        ":policy"
                    ]

                ran.Out[ran.Out.LastIndexOf "Policy" ..]

            Expect.notEqual (policyAfter "--grid 2") (policyAfter "") "so coarse a grid changes the policy"
        }

        test "a whole example can be piped in" {
            expectMentions [ "7.461849" ] (succeeding [ File.ReadAllText(Repository.example "cliffwalk"); ":solve" ])
        }

        for failing in
            [
                "param fee = \"high\""
                "action pay { cost fe }"
                ":set fee=true"
                ":set nothing=1"
                ":set lambda=2"
                ":drop fee"
                ":load missing.ecrm"
                ":why s=9"
                ":solv"
                "1 / 0"
                "let x = ("
            ] do
            test $"`{failing}` fails, changes nothing, and the script goes on to exit 1" {
                let ran = script (tiny @ [ failing; ":show"; ":value 0" ])

                Expect.equal
                    (ran.Exit, ran.Out)
                    (1, succeeding (tiny @ [ ":show"; ":value 0" ]))
                    "the exit code and the output"

                expectMentions [ "error[" ] ran.Error
            }

        test "a repeated name replaces the earlier one in its place, and a setting of it too" {
            let out =
                succeeding (
                    tiny
                    @ [
                        ":set fee=9"
                        "risk alpha = 0.2, lambda = 1"
                        "param fee = 3"
                        "risk lambda = 0.5"
                        ":show"
                    ]
                )

            Expect.equal
                out
                "discount 0.5\nstate s in 0..1\nparam fee = 3\naction pay { cost fee }\nrisk alpha = 0.2, lambda = 0.5\n"
                "the model"
        }

        test "each solve says what changed" {
            succeeding [ loadInventory; ":solve"; ":set lambda=1 capacity=15"; ":solve" ]
            |> expectMentions [
                "lambda 0.5 -> 1; capacity 20 -> 15"
                "from 281.234 to 143.8076"
                "stock=0  order(12) -> order(3)"
            ]
        }

        test "the options of one command do not outlast it" {
            expectMentions
                [ "591.8745"; "from stock=0: 281.234" ]
                (succeeding [ loadInventory; ":solve --lambda 0"; ":value 0" ])
        }

        test "why splits each action's value, and names its outcomes" {
            let out =
                Text.RegularExpressions.Regex.Replace(
                    succeeding [ ":load " + Repository.example "newsvendor"; ":why closed=false" ],
                    " +",
                    " "
                )

            expectMentions
                [
                    "worst\n buy(3) 13.5 19.5 13.5 0 21, closed=true, 90% 1, closed=true, 5%\n"
                    "buy(20) -35 45 -35 0"
                ]
                out
        }

        test "why's best value is the state's value, with and without risk" {
            for lambda, value in [ "0", "591.874"; "0.5", "281.234" ] do
                expectMentions
                    [ value ]
                    ((succeeding [ loadInventory; $":set lambda={lambda}"; ":why 0" ]).Split('\n').[2])
        }

        test "a saved model keeps its comments, has the settings in it, and finds its tables" {
            use scratch = new Repository.Scratch()
            Directory.CreateDirectory(scratch.Path "out") |> ignore
            scratch.Write("fees.csv", "fee\n1\n3\n") |> ignore

            let model =
                scratch.Write(
                    "m.ecrm",
                    "# why\nparam times = 1 # each\ndiscount 0.5\nstate s in 0..1\naction pay { cost times * s * sum(column(\"fees.csv\", \"fee\")) }\n"
                )

            succeeding [
                ":load " + model
                ":set times=2 discount=0.75 start=s=1"
                ":save " + scratch.Path "out/saved.ecrm"
            ]
            |> ignore

            Expect.stringStarts
                (File.ReadAllText(scratch.Path "out/saved.ecrm"))
                "# why\nparam times = 2 # each\n"
                "the text"

            expectWithin 1e-7 (number "value" (json [ "solve"; scratch.Path "out/saved.ecrm" ])) 32.0 "the value"
            Expect.equal (script [ ":load " + model; ":save " + model ]).Exit 1 "never over the input"
        }

        test "a table can be loaded before its discount is known" {
            use scratch = new Repository.Scratch()

            let table =
                scratch.Write("m.csv", "state,action,next,probability,cost\nnew,run,new,1,2\n")

            expectMentions [ "from new: 8," ] (succeeding [ ":load " + table; ":set discount=0.75"; ":value new" ])
        }

        test "help lists every command" {
            expectMentions [ for name in Interpreter.CommandNames -> ":" + name ] (succeeding [ ":help" ])
            expectMentions [ "--episodes" ] (succeeding [ ":help simulate" ])
        }

        test "a data file is read once, until :reload" {
            use scratch = new Repository.Scratch()
            let data = scratch.Write("d.csv", "x\n1\n")

            let model =
                scratch.Write(
                    "m.ecrm",
                    "discount 0.5\nlet d = column(\"d.csv\", \"x\")\nstate s in 0..0\naction a { cost d[0] }"
                )

            use screen = new StringWriter()

            let repl = Interpreter(Terminal(TextReader.Null, screen, screen), false, Nullable())

            let answer (line: string) =
                screen.GetStringBuilder().Clear() |> ignore
                Expect.equal (repl.Execute line) 0 (string screen)
                (string screen).Trim()

            answer $":load {model}" |> ignore
            File.WriteAllText(data, "x\n10\n")
            answer "let other = 1" |> ignore
            Expect.equal (answer "sum(d)") "1" "before"
            expectMentions [ ": 2," ] (answer ":value 0")
            answer ":reload" |> ignore
            expectMentions [ ": 20," ] (answer ":value 0")
        }

        test "a comment may follow a command" {
            use scratch = new Repository.Scratch()

            succeeding (
                tiny
                @ [
                    ":set fee=3 # dearer"
                    $""":save {scratch.Path "#1.ecrm"} # keep"""
                    ":check #"
                ]
            )
            |> ignore

            expectMentions [ "fee = 3" ] (File.ReadAllText(scratch.Path "#1.ecrm"))
        }

        test ":save keeps a copy of a file that it did not write" {
            use scratch = new Repository.Scratch()
            let precious = scratch.Write("precious.ecrm", "# a week's work")

            expectMentions
                [ "precious.ecrm.bak" ]
                (succeeding (tiny @ [ $":save {precious}"; "param fee = 2"; $":save {precious}" ]))

            Expect.equal (File.ReadAllText(precious + ".bak")) "# a week's work" "the copy"
            Expect.hasLength (Directory.GetFiles scratch.Folder) 2 "the files"
        }

        test "a solve is not compared with one of another model" {
            let shown = succeeding (tiny @ [ ":solve"; loadInventory; ":solve" ])
            Expect.isFalse (shown.Contains "Since the last") shown
        }

        test "a name that is needed is not dropped, and the message says by what" {
            expectMentions [ "`fee` stays"; "action pay { cost fee }" ] (script (tiny @ [ ":drop fee" ])).Error
        }

    ]
