/// Policies as tables: what they keep, what they tolerate, and what is refused before it is followed.
module internal EcrmDsl.Tests.PolicyTableTests

open System.IO
open System.Text.RegularExpressions
open Expecto

let private model (amount: string) =
    $"""discount 0.9
param shock = 8
state x in 0..2
start x = 0
terminal when x == 2
action run {{
  d ~ {{0: 0.4, 1: 0.6}}
  bad ~ bernoulli(0.1)
  {amount} (x + (if bad then shock else 0))
  next x = x + d
}}
action safe {{
  {amount} 3
  next x = x + 1
}}
"""

let private total = "--measure total --alpha 0.3 --lambda 0.5 --tolerance 0.05"

let private saving (scratch: Repository.Scratch) (amount: string) (options: string) (name: string) =
    json (words $"""solve {scratch.Write("m.ecrm", model amount)} {options} --output {scratch.Path name}""")
    |> ignore

    File.ReadAllText(scratch.Path name)

let private evaluating (scratch: Repository.Scratch) (options: string) (name: string) =
    words
        $"""evaluate {scratch.Path "m.ecrm"} {options.Replace("--tolerance 0.05", "")} --policy {scratch.Path name} --limit budgets=1e5"""

let private slips = [
    "p.csv", "budget.reset", "budget.rest", "did you mean `budget.reset`"
    "p.csv", "budget.unit", "unit", "no `budget.unit` column"
    "p.csv", ",later,", ",latter,", "`latter` is not a step"
    "p.csv", @"(?<=later.*\n).*later.*\n", "", "leave some budgets without a rule"
    "p.json", "next_threshold\"", "next_treshold\"", "`next_treshold` a slip"
    "p.json", "up_to", "upto", "`upto` a slip"
    "p.json", "\"later", "\"Later", "`Later` a slip"
    "p.json", "\"budget", "\"bugdet", "`bugdet` a slip"
]

[<Tests>]
let tests =
    testList "policy tables" [
        for amount in [ "cost"; "reward 0 -" ] do
            for horizon in [ ""; "--horizon 6"; "--horizon 6 --discount 1" ] do
                test $"a budget means the same in each format, under other amounts and starts: {amount} {horizon}" {
                    use scratch = new Repository.Scratch()

                    for name in [ "p.json"; "p.csv"; "p.xlsx" ] do
                        saving scratch amount $"{total} {horizon}" name |> ignore

                    for change in [ ""; "--set shock=2.3"; "--set shock=-4"; "--set shock=30"; "--start x=1" ] do
                        let evaluated (name: string) =
                            json (evaluating scratch $"{total} {horizon} {change}" name)

                        let whole = evaluated "p.json"
                        let allowed = min 1e-9 (2.0 * number "error_bound" whole)

                        for table in [ "p.csv"; "p.xlsx" ] do
                            expectWithin allowed (number "value" (evaluated table)) (number "value" whole) change
                }

        test "a budget's table that is cut off anywhere is refused" {
            use scratch = new Repository.Scratch()
            let whole = (saving scratch "cost" total "p.csv").TrimEnd()

            for length in 1 .. whole.Length - 1 do
                scratch.Write("p.csv", whole.Substring(0, length)) |> ignore
                let ran = ecrm (evaluating scratch total "p.csv")

                Expect.isTrue
                    (ran.Exit = 1 && not (ran.Error.Contains "E430"))
                    $"after {length} characters: {ran.Error}"
        }

        for name, pattern, replacement, message in slips do
            test $"a slip is refused: {message}" {
                use scratch = new Repository.Scratch()

                scratch.Write(name, Regex(pattern).Replace(saving scratch "cost" total name, replacement, 1))
                |> ignore

                expectRefused (evaluating scratch total name) [ message ]
            }

        test "a budget that is never set anew is followed only while it matters" {
            use scratch = new Repository.Scratch()
            scratch.Write("m.ecrm", model "cost") |> ignore
            let header = "x,action,step,budget.max,budget.reset,budget.unit,budget.discount"

            scratch.Write("p.csv", $"{header}\n0,run,first,,2.7,0.025,0.9\n0,run,later,,,0.025,0.9\n1,run,,,,0.025,0.9")
            |> ignore

            expectRead (evaluating scratch "" "p.csv") ((0.8 + 0.54 * 1.8 / 0.64) / 0.64) []
        }

        test "a budget that drifts over countless amounts is refused before it fills the memory" {
            use scratch = new Repository.Scratch()
            let header = "x,action,step,budget.reset,budget.unit,budget.discount"

            let policy =
                scratch.Write("p.csv", $"{header}\n0,run,first,40,1e-7,0.9\n0,run,later,,1e-7,0.9\n1,run,,,1e-7,0.9")

            expectRefused [ "evaluate"; scratch.Write("m.ecrm", model "cost"); "--policy"; policy ] [
                "runs far past all its rules"
            ]
        }

        for name, table in
            [
                "a code fence", "```csv\nx,action\n0,safe\n1,safe\n```"
                "a fence, with the action first", "```\naction,x\nsafe,0\nsafe,1\n```"
                "Markdown", "| x | action |\n|---|:--|\n| 0 | safe |\n| 1 | safe |"
                "units and a total", "x,decision,count\n(step),(name),\n0,safe,1\n1,safe,1\nTotal,,2"
            ] do
            test $"a typed table may have {name}" {
                use scratch = new Repository.Scratch()
                scratch.Write("m.ecrm", model "cost") |> ignore
                scratch.Write("p.csv", table) |> ignore
                expectRead (evaluating scratch "" "p.csv") 5.7 [ "N509" ]
            }
    ]
