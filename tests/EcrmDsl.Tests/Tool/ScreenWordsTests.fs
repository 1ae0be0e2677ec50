/// What a screen says must hold under every kind of question.
module internal EcrmDsl.Tests.ScreenWordsTests

open System.Text.RegularExpressions
open Expecto
open EcrmDsl

let private said (call: string) =
    Regex.Replace((ecrm (words call)).Out, @"\s+", " ")

/// The times that `time 0, 2..3, from 8` or `always` stands for.
let private times (last: int) (text: string) = [
    for part in text.Replace("time ", "").Split ", " do
        match Regex.Split(part, @" |\.\.") with
        | [| "always" |] -> yield! [ 0..last ]
        | [| "from"; first |] -> yield! [ int first .. last ]
        | [| first; final |] -> yield! [ int first .. int final ]
        | _ -> int part
]

[<Tests>]
let tests =
    testList "the words on the screens" [
        test "every rule of a summary is what --where gives at each of its times, met or not" {
            let mutable state = ""

            let claims = [
                for row in
                    Regex.Matches(
                        (ecrm (words "solve example:betting")).Out,
                        @"(?m)^  (money=\d+)?\S* +(\S.*?)  +(bet\(\d\))$"
                    ) -> row.Groups[1].Value, row.Groups[2].Value, row.Groups[3].Value
            ]

            Expect.isGreaterThan claims.Length 5 "the summary has rules"

            for own, period, action in
                claims
                |> List.filter (fun (_, period, _) -> Regex.IsMatch(period, "^(time|from|always)")) do
                state <- if own = "" then state else own

                for time in times 9 period do
                    expectMentions [ $"{state} {action}" ] (said $"solve example:betting --where {state},time={time}")
        }

        test "a state that is never met is not given one action for all times, and an ended one is not called unmet" {
            use scratch = new Repository.Scratch()

            let file =
                scratch.Write(
                    "m.csv",
                    "state,action,next,probability,reward\nnew,run,new,0.5,10\nnew,run,gone,0.5,10\nspare,fix,new,1,-1\nspare,sell,gone,1,3\n"
                )

            let call = $"solve {file} --horizon 3 --start new"
            expectMentions [ "time 0..1: fix"; "time 2: sell" ] (said $"{call} --where state=spare")
            Expect.isFalse ((said call).Contains "spare fix") "the summary"
            expectMentions [ "gone every state is terminal" ] (said $"{call} --where state=gone")
        }

        test "episodes that are all cut at the same step say so" {
            expectMentions [ "had not ended" ] (said "simulate example:four-by-three --steps 1")
        }

        test "a slice that is never met says so" {
            expectMentions
                [ "No run from this start comes there" ]
                (said "solve example:betting --where money=13,time=1")

            Expect.isFalse ((said "solve example:betting --where money=5,time=0").Contains "No run") "the start is met"
        }

        test "a summary says that it leaves out forced actions" {
            for model in [ "betting"; "insurance"; "airline" ] do
                expectMentions [ "with only one action" ] (said $"solve example:{model}")
        }

        test "a loss against an optimum that is only an interval is an interval" {
            use scratch = new Repository.Scratch()

            let model =
                "discount 0.5\nrisk measure = total, alpha = 0.3, lambda = 0.5\nstate s in 0..0\naction toss { c ~ binomial(1, 0.5); cost c }\naction pay { cost 0.8 }\npolicy sure = pay"

            let screen = said $"""evaluate {scratch.Write("m.ecrm", model)} --policy sure"""
            let loss = Regex.Match(screen, @"is ([\d.]+) to ([\d.]+) .*worse than the optimum")
            Expect.isTrue (loss.Success && float loss.Groups[1].Value < float loss.Groups[2].Value) screen
        }

        test "a simulated step holds the final amount that follows it" {
            let answer = json (words "simulate example:gambler")
            Expect.equal (number "mean" answer["step"]) (number "mean" answer["total"]) "each episode is one step"
        }

        test "every screen of a reward property shows it" {
            use scratch = new Repository.Scratch()

            let file =
                scratch.Write(
                    "m.prism",
                    "mdp\nmodule m\n x:[0..1];\n [a] x=0 -> 0.5:(x'=1) + 0.5:true;\n [b] x=0 -> (x'=1);\nendmodule\nrewards true:1; endrewards\n"
                )

            for command in [ "solve"; "compare"; "simulate"; "simplify" ] do
                expectMentions [ "Rmax=?[F(x=1)]" ] (said $"{command} {file} --property Rmax=?[F(x=1)] --lambda 0.5")
        }
    ]
