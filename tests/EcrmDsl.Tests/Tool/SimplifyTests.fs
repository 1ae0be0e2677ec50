module internal EcrmDsl.Tests.SimplifyTests

open System.IO
open System.Text.RegularExpressions
open Expecto
open EcrmDsl
open EcrmDsl.Tool.Documents
open EcrmDsl.Tool.Renderers

let private call (command: string) (name: string) (options: string) =
    [ command; Repository.example name ] @ words options

/// Each question with the worst table and the worst last rule that it may find, in the model's sense.
let private questions = [
    "inventory", "", Some 270.67, None
    "maintenance", "", Some 75.71, None
    "inventory", "--lambda 0", None, Some 2
    "pump", "--lambda 0", None, Some 2
    "pump", "--horizon 12", None, None
    "pump", "--horizon average", None, Some 2
    "secretary", "--set candidates=20", None, Some 3
    "gambler", "", None, Some 2
    "betting", "", None, None
    "treatment", "--measure nested", None, None
    "salmon", "", None, Some 1
    "four-by-three", "", None, None
]

/// Follows the rules that `:policy` prints for inventory, as a person would, and writes them down as a policy table.
let private readBack (printed: string) =
    let rows = ResizeArray [ "stock,action,step,threshold_min,next_threshold" ]
    let stocks = ref [ 0 ]

    for found in
        Regex.Matches(
            printed,
            @"^  (?:stock=(\d+)(?:\.\.(\d+))?)? +order\(([^)]+)\)( at the first step| later| if you start here| if the target is (\S+?)(?: to \S+?)?)?(?:; next target (\S+))?$",
            RegexOptions.Multiline
        ) do
        let part (i: int) = found.Groups[i].Value

        if part 1 <> "" then
            stocks.Value <- [ int (part 1) .. int (if part 2 = "" then part 1 else part 2) ]

        for stock in stocks.Value do
            let amount =
                match (part 3).Split " - " with
                | [| level; _ |] -> int level - stock
                | plain -> int plain[0]

            let step =
                if part 4 = "" then
                    ""
                elif (part 4).Contains "first" || (part 4).Contains "start" then
                    "first"
                else
                    "later"

            if
                step = "later"
                && not (rows.Exists(fun row -> row.StartsWith $"{stock},"))
                && stock > 0
            then
                rows.Add $"{stock},order({amount}),first,,"

            if not ((part 4).Contains "start") then
                rows.Add $"{stock},order({amount}),{step},{part 5},{part 6}"

    String.concat "\n" rows

[<Tests>]
let tests =
    testList "policies to follow" [
        for name, options, table, cases in questions do
            test $"simplify {name} {options}: what it prints achieves the printed value" {
                use scratch = new Repository.Scratch()

                let found =
                    json (call "simplify" name options @ [ "--output"; scratch.Path "t.csv" ])

                let sign, rules =
                    (if text "sense" found = "cost" then 1.0 else -1.0), List.ofSeq (found["rules"].AsArray())

                let saved =
                    json (call "evaluate" name options @ [ "--policy"; scratch.Path "t.csv" ])

                expectWithin 1e-6 (number "value" saved) (number "table_value" found) "the saved table"

                Option.iter
                    (fun worst -> expectAtMost (sign * number "table_value" found) (sign * worst) "the table")
                    table

                Expect.isNonEmpty rules "rules"

                let model =
                    scratch.Write(
                        "m.ecrm",
                        String.concat "\n" (File.ReadAllText(Repository.example name) :: List.map (text "policy") rules)
                    )

                for rule in rules do
                    let pasted =
                        json (
                            [ "evaluate"; model; "--policy"; (words (text "policy" rule))[1] ]
                            @ words options
                        )

                    expectWithin 1e-6 (number "value" pasted) (number "value" rule) (text "policy" rule)

                    expectWithin
                        1e-6
                        (number "loss" rule)
                        (sign * (number "value" rule - number "value" found))
                        "the loss"

                    expectAtMost
                        (sign * number "table_value" found)
                        (sign * number "value" rule + 1e-6)
                        "the table beside a rule"

                for most in Option.toList cases do
                    expectAtMost (number "loss" (List.last rules)) 1e-6 "the last rule's loss"

                    Expect.isLessThanOrEqual
                        (int ((words (text "policy" (List.last rules))).[1].Substring 6))
                        most
                        "its cases"
            }

        test "a table has no rules, but a plain table" {
            use scratch = new Repository.Scratch()

            let table =
                scratch.Write("m.csv", "state,action,next,probability,cost\na,x,a,1,1\na,y,a,1,2")

            expectMentions [ "Rules need"; "loses nothing" ] (ecrm [ "simplify"; table; "--discount"; "0.5" ]).Out
        }

        test "the library simplifies too" {
            let file = ModelFile.Load(Repository.example "insurance")
            let found = file.Simplify()
            expectWithin 1e-9 found.TableValue 7.8975 "the table"
            expectWithin 1e-9 (file.PlainTable(found).Evaluate file.Objective).Value 7.8975 "the table as a policy"
        }

        test "the printed policy with its targets, read back and followed, achieves the printed value" {
            use scratch = new Repository.Scratch()
            let printed = (ecrmWithInput ":load example:inventory\n:policy" [ "repl" ]).Out
            Expect.isFalse (Regex.IsMatch(printed, @"order\(\d+\.\.")) "no range of actions"

            expectWithin
                1e-6
                (number
                    "value"
                    (json (
                        call "evaluate" "inventory" ""
                        @ [ "--policy"; scratch.Write("p.csv", readBack printed) ]
                    )))
                (number "value" (json (call "solve" "inventory" "")))
                "the value"
        }

        test "a slice with two free variables is a map, and a wrong one is refused" {
            let sliced (slice: string) =
                ecrm (call "solve" "maintenance" "--lambda 0" @ [ "--where"; slice ])

            expectMentions [ "Policy where wear[2]=0"; "wear[1]=0"; "wear[0]=4" ] (sliced "wear[2]=0").Out
            expectMentions [ "E414"; "wear[0], wear[1]" ] (sliced "age=1").Error

            expectMentions
                [ "time 0..36"; "accept" ]
                (ecrmWithInput ":load example:airline\n:policy request=saver seats=30" [ "repl" ]).Out
        }

        test "ties are marked, and a state with one action takes no row" {
            expectMentions [ "Another action ties" ] (ecrm (call "solve" "gambler" "")).Out
            Expect.isFalse ((ecrm (call "solve" "airline" "")).Out.Contains "request=none  ") "a row for no request"
        }

        test "a sweep says how the policy changes" {
            expectMentions
                [ "From lambda=0.2: renew, not run, at age=4..9." ]
                (ecrm (call "sweep" "pump" "--vary lambda=0,0.2")).Out
        }

        test "a narrow terminal never breaks a number" {
            let document = Document()

            document.Table(
                [| "Policy"; "mean"; "step"; "total" |],
                [ [| "neutral"; "123456.789"; "223456.789"; "323456.789" |] ]
            )

            document.KeyFigures [
                [| "Risk-adjusted cost"; "1234567.891"; "optimal, proven to within 6.6e-9" |]
            ]

            let screen = ScreenRenderer.Text(document, false, 30, true)
            Expect.all (screen.Split '\n') (fun line -> line.Length <= 30) screen
            expectMentions [ "323456.789"; "1234567.891"; "6.6e-9" ] screen
        }

        test "a report opens with the model, and claims no safety that its figures do not show" {
            use scratch = new Repository.Scratch()

            json (call "report" "platelets" "--set most=3" @ [ "--output"; scratch.Path "r.html" ])
            |> ignore

            File.ReadAllText(scratch.Path "r.html")
            |> expectMentions [
                "A blood bank"
                "most = 3"
                "A short rule"
                "Expected wasted"
                "less safe in the total"
                "sampled"
            ]
        }
    ]
