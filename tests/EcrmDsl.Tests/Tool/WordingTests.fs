/// What the screens and pages say of a policy must be true as it stands.
module internal EcrmDsl.Tests.WordingTests

open System.IO
open System.Text.RegularExpressions
open Expecto

let private screen (line: string) = (ecrm (words line)).Out

let private oneLine (text: string) = Regex.Replace(text, @"\s+", " ")

let private page (call: string list) =
    use scratch = new Repository.Scratch()
    ecrm (call @ [ "--output"; scratch.Path "page.html" ]) |> ignore
    oneLine (visibleText (scratch.Path "page.html"))

let private inspections = [
    Repository.path "examples/inspections.csv"
    yield! words "--log --columns state=grade --start 1 --discount 0.95"
]

/// The least and the greatest amount that a screen's line names, with the targets that it is for.
let private claims (text: string) = [
    for found in
        Regex.Matches(text, @"time (\d+)  (?:one of )?(order.*) if the target is (at most |above )?(\S+)(?: to (\S+))?") do
        let amounts = [
            for digits in Regex.Matches(found.Groups[2].Value, @"\d+") -> int digits.Value
        ]

        let edge = float found.Groups[4].Value

        let targets =
            match found.Groups[3].Value with
            | "at most " -> -infinity, edge
            | "above " -> edge + 0.01, infinity
            | _ ->
                edge,
                (if found.Groups[5].Success then
                     float found.Groups[5].Value
                 else
                     edge)

        int found.Groups[1].Value, (List.min amounts, List.max amounts), targets
]

[<Tests>]
let tests =
    testList "the words for a policy" [
        test "a short line on a budget names every action that the whole policy takes there" {
            let call =
                "solve example:inventory --horizon 6 --measure total --alpha 0.3 --lambda 0.8"

            let brief, whole = claims (screen call), claims (screen $"{call} --where stock=0")
            Expect.isTrue (brief |> List.exists (fun (_, (least, most), _) -> least < most)) "some lines are joined"

            for time, (least, most), (low, high) in brief do
                for own, (amount, _), (first, last) in whole do
                    if own = time && first < high && last > low then
                        Expect.isTrue
                            (least <= amount && amount <= most)
                            $"order({amount}) at time {time}, from {first}"
        }

        for model in [ "courier"; "spares" ] do
            test $"a coin that only picks a threshold names its action once, in {model}" {
                let text = oneLine (screen $"solve example:{model} --alpha 0.2 --lambda 0.6")
                expectMentions [ "chooses at random"; "%] or next allowance" ] text
                Expect.isFalse (Regex.IsMatch(text, @" (\S+) \[[^\]]*\] or \1 \[")) text
            }

        test "neighbouring cases of a short rule differ in their action" {
            expectMentions
                [ "if time <= 36 or not best_so_far then pass else hire" ]
                (screen "simplify example:secretary")
        }

        test "a table has the times of a state that the policy avoids" {
            use scratch = new Repository.Scratch()

            let model =
                "horizon 4\nstate x in 0..2\nstart x = 0\naction stay { cost int(x == 2) }\naction move { cost 2.5; next x = 2 - x }"

            json [ "solve"; scratch.Write("m.ecrm", model); "--output"; scratch.Path "p.csv" ]
            |> ignore

            expectMentions
                [ "x,time_from,time_to,action"; "\n2,0,1,move"; "\n2,2,3,stay" ]
                (File.ReadAllText(scratch.Path "p.csv"))
        }

        for model, table in
            [
                "secretary", "best_so_far,action\ntrue,pass\ntrue,hire\nfalse,pass"
                "pump --horizon 2", "age,action\n0,run\n1,renew\n1,run"
            ] do
            test $"a table for {model} that has lost its times is told so" {
                use scratch = new Repository.Scratch()

                let call =
                    words $"evaluate example:{model} --policy" @ [ scratch.Write("p.csv", table) ]

                expectRefused call [ "is listed more than once"; "needs the column `time`" ]
            }

        test "a log's report names its column and its size, and calls a worst case one" {
            let logged (more: string list) =
                number "logged" (json ("solve" :: inspections @ more))

            let rows = File.ReadAllLines(List.head inspections).Length - 2
            let doubt = [ "--confidence"; "0.9" ]

            page ("report" :: inspections @ doubt)
            |> expectMentions [
                $"fitted to {rows - 24} steps"
                "the column grade"
                $"As logged, at worst {logged doubt:G7}"
                $"As logged, as observed {logged []:G7}"
                "Value from there, at worst"
            ]
        }

        test "a log's screen has the start's advice, however well that is observed" {
            use scratch = new Repository.Scratch()
            let steps = [ for state in 0..59 -> $"s{state},go,s{(state + 1) % 60},1,{100 - state}" ]

            let log =
                scratch.Write("log.csv", String.concat "\n" ("state,action,next,cost,count" :: steps))

            let text = (ecrm ([ "solve"; log ] @ words "--log --discount 0.9 --start s0")).Out
            expectMentions [ "s0 go 100"; "more that are better observed" ] (oneLine text)
        }

        test "a frontier's page has the policy at each corner" {
            page (words "frontier example:courier --require none --against euros")
            |> expectMentions [
                "Corner 1: euros 6"
                "Corner 3: euros 18.4444"
                "leg=0..5 motorway"
                "motorway, not lanes"
            ]
        }

        test "a lone declared policy has no status on a frontier" {
            let text = screen "frontier example:spares --require none --against lost"
            expectMentions [ "refill" ] text
            Expect.isFalse (text.Contains "efficient") text
        }

        test "a report explains its coin before the figures, and the two sides of a requirement" {
            let text = page (words "report example:spares")
            Expect.isLessThan (text.IndexOf "picks one at random") (text.IndexOf "Expected cost") "the place"
            expectMentions [ "picks one at random"; "what the two sides of a requirement come to" ] text
        }

        test "a sweep's page has every change, and announces failed points" {
            let call =
                words "sweep example:pump --vary lambda=0:0.4:0.05 --vary alpha=0.05,0.1,0.2,0.5"

            let changes =
                (json call).["rows"].AsArray()
                |> Seq.filter (fun row -> not (isNull row["policy_change"]))

            Expect.isGreaterThan (Seq.length changes) 10 "more than a screen has"
            Expect.equal (Regex.Count(page call, "From lambda")) (Seq.length changes) "the changes"
            expectMentions [ "1 of 2 points failed" ] (page (words "sweep example:inventory --vary capacity=-1,10"))
        }

        test "a sweep does not call a policy changed for states that are only added" {
            use scratch = new Repository.Scratch()

            let model =
                "param top = 3\ndiscount 0.9\nstate x in 0..top\naction up { cost x; next x = min(x + 1, top) }\naction reset { cost 0.5; next x = 0 }"

            let text =
                (ecrm [ "sweep"; scratch.Write("m.ecrm", model); "--vary"; "top=3,5" ]).Out

            expectMentions [ "the same actions in those that both have" ] (oneLine text)
            Expect.isFalse (text.Contains "changed") text
        }
    ]
