/// The language, the commands and the controllers, with hidden states.
module internal EcrmDsl.Tests.HiddenCommandTests

open System
open System.IO
open Expecto
open EcrmDsl

let private tiger = Repository.example "tiger"
let private bearing = Repository.example "bearing"

let private machine =
    "discount 0.9
hidden state broken in bool
state age in 0..1
start broken ~ bernoulli(0.1), age = 0
let suspect = broken or age > 0
let twice(x) = 2 * x * int(broken)
action wait { cost 2 * int(broken); next age = 1 - age }
"

let private peeking = [
    "action mend when broken { cost 1 }", "a guard"
    "action mend when suspect { cost 1 }", "a guard"
    "action mend(n in 0..twice(1)) { cost n }", "the domain of an argument"
    "policy p = if suspect then wait else wait", "a policy"
    "policy p(x in 0..1) = if twice(x) > 0 then wait else wait", "a policy"
    "policy p = if belief(broken) > 0.5 and any([broken for i in 0..1]) then wait else wait", "a policy"
]

/// Listening until one side leads by two, for ever.
let private byTwo =
    let p, q, g = 0.85, 0.15, 0.95
    let right, wrong = p * p, q * q

    (-1.0 - g + g * g * (10.0 * right - 100.0 * wrong))
    / (1.0 - g * g * 2.0 * p * q - g * g * g * (right + wrong))

let private withRule (scratch: Repository.Scratch) =
    scratch.Write(
        "tiger.ecrm",
        File.ReadAllText tiger
        + "let odds = belief(tiger == left) * 1.0 + 0 * 1 * (2 - 2)
           policy sure(level in 0.55..0.95 by 0.1) = if odds > level then open(right) else if 1 - odds > level then open(left) else listen"
    )

[<Tests>]
let tests =
    testList "ecrm with hidden states" [
        for line, what in peeking do
            test $"`{line}` cannot read what is hidden" {
                use scratch = new Repository.Scratch()

                expectRefused [ "check"; scratch.Write("m.ecrm", machine + line) ] [
                    $"{what} cannot read `broken`"
                    "m.ecrm:8"
                ]
            }

        for line in
            [
                "action mend when belief(broken) > 0.5 { cost 1 }"
                "action mend { cost belief(broken) }"
                "terminal when belief(broken) > 0.5"
                "require chance(belief(broken) > 0.5) <= 1"
            ] do
            test $"`{line}` cannot read the belief" {
                use scratch = new Repository.Scratch()
                expectRefused [ "check"; scratch.Write("m.ecrm", machine + line) ] [ "m.ecrm:8" ]
            }

        test "a user's names hide the new words" {
            let model =
                "discount 0.5
                 param hidden = 2
                 let belief(x) = x + hidden
                 state s in 0..0
                 action go { observe ~ bernoulli(0.5); cost belief(int(observe)) }"

            expectWithin 1e-7 (solve (modelOf model)).Value 5.0 "the value"
        }

        test "a cost is not seen unless it is observed" {
            let model (seen: string) =
                PomdpFile
                    .Parse(
                        $"horizon 2\nhidden state good in 0..1\naction pull(arm in 0..1) {{ reward int(arm == good); {seen} }}"
                    )
                    .Solve()
                    .Value

            expectWithin 1e-7 (model "") 1.0 "without"
            expectWithin 1e-7 (model "observe arm == good") 1.5 "with"
        }

        test "a rule on the belief is evaluated, tuned and simulated" {
            use scratch = new Repository.Scratch()
            let path = withRule scratch
            let answer = json [ "evaluate"; path; "--policy"; "sure(0.95)" ]
            expectWithin 1e-8 (number "value" answer) byTwo "its value"
            expectAtMost (number "gap" answer) 1e-6 "its loss"
            expectWithin 1e-8 (number "value" (json [ "tune"; path ])) byTwo "the tuned value"

            let total =
                (json [ "simulate"; path; "--policy"; "sure(0.95)"; "--episodes"; "500" ])["total"]

            expectWithin 6.0 (number "mean" total) byTwo "the mean of its episodes"
        }

        test "a rule that meets endless beliefs says that they were rounded" {
            let ran = ecrm [ "evaluate"; bearing; "--policy"; "watch(0.7)" ]
            expectMentions [ "N452"; "does not cover" ] ran.Error
            Expect.isFalse (ran.Out.Contains "exact") ran.Out
        }

        test "a rare state's belief is not rounded away" {
            use scratch = new Repository.Scratch()

            // Nothing is seen, so the belief passes the limit in the 21st step, and the rule runs in a cycle.
            let model =
                "discount 0.99\nhidden state ill in bool\nstart ill = false
                 action wait { cost 1000 * int(ill); hint ~ binomial(3, if ill then 0.500001 else 0.5); observe hint; falls ~ bernoulli(0.00002); next ill = ill or falls }
                 action treat { cost 5; next ill = false }
                 policy p = if belief(ill) > 0.00041 then treat else wait"

            let waiting =
                List.sum [ for t in 0..20 -> 0.99 ** float t * 1000.0 * (1.0 - 0.99998 ** float t) ]

            let expected = (waiting + 5.0 * 0.99 ** 21.0) / (1.0 - 0.99 ** 22.0)
            let answer = json [ "evaluate"; scratch.Write("m.ecrm", model); "--policy"; "p" ]
            expectWithin 1e-3 (number "value" answer) expected "the cycle's cost"
        }

        test "an action with a huge penalty leaves the value and its bound alone" {
            use scratch = new Repository.Scratch()

            let answer =
                json [
                    "solve"
                    scratch.Write("m.ecrm", File.ReadAllText tiger + "action never { cost 1e12 }")
                ]

            expectWithin 1e-6 (number "value" answer) byTwo "the value"
            expectAtMost (number "error_bound" answer) 0.02 "the bound"
        }

        test "a small policy is shown as steps and as thresholds, with the worth of seeing all" {
            let answer = json [ "solve"; tiger; "--explain" ]
            expectWithin 1e-7 (number "value" answer) byTwo "the value"
            expectWithin 1e-6 (number "fully_seen" answer) 200.0 "the right door in every step"
            Expect.equal (answer["steps"].AsArray().Count) 5 "the steps"
            expectMentions [ "from 0.15 to 0.85  listen"; "after right go to 2" ] (ecrm [ "solve"; tiger ]).Out
        }

        test "simplify says what fewer steps lose, and saves them" {
            use scratch = new Repository.Scratch()

            let answer =
                json [ "simplify"; bearing; "--steps"; "3"; "--output"; scratch.Path "p.json" ]

            let worth = json [ "evaluate"; bearing; "--policy"; scratch.Path "p.json" ]
            Expect.equal (answer["steps"].AsArray().Count) 3 "the steps"
            expectWithin 1e-7 (number "value" worth) (number "value" answer) "its value"
            expectWithin 1e-3 (number "loss" answer) (number "value" worth - 27.8149) "its loss"
        }

        test "a controller runs a stored policy, tells its belief, and refuses what cannot happen" {
            let policy = PomdpPolicyFiles.Load(Repository.fixture "pomdp-policy-v1.json")
            let run = policy.Start()
            Expect.equal (run.Action, run.Observe "left") ("listen", "listen") "the first actions"
            let fault = Expect.throwsC (fun () -> run.Observe "roar" |> ignore) _.Message
            expectMentions [ "`roar` cannot be seen"; "`left` or `right`" ] fault
            expectWithin 1e-12 run.Belief["tiger=left"] 0.85 "the belief, as it was"
            expectWithin 1e-12 run.Possible["left"] (0.85 * 0.85 + 0.15 * 0.15) "the next hint"

            for resumed in
                [
                    policy.Resume(run.Save())
                    policy.Resume(File.ReadAllText(Repository.fixture "pomdp-controller-v1.json"))
                ] do
                Expect.equal (resumed.Observe "left", resumed.Time) ("open(right)", 2) "after two hints"
                expectWithin 1e-12 resumed.Belief["tiger=left"] (0.85 * 0.85 / 0.745) "the belief"
        }

        test "a policy is refused where it does not fit" {
            use scratch = new Repository.Scratch()
            let saved = scratch.Path "p.json"
            json [ "solve"; tiger; "--horizon"; "3"; "--output"; saved ] |> ignore
            expectRefused [ "evaluate"; tiger; "--policy"; saved ] [ "the policy ends" ]
            expectRefused [ "evaluate"; bearing; "--policy"; saved ] [ "`listen`"; "not on offer" ]
            expectRefused [ "evaluate"; Repository.example "pump"; "--policy"; saved ] [ "ecrm-pomdp-policy" ]

            expectRefused [ "evaluate"; tiger; "--policy"; Repository.fixture "policy-v1.json" ] [
                "no policy for hidden states"
            ]
        }

        test "no job answers as if the hidden state were seen" {
            use scratch = new Repository.Scratch()

            for call in
                [
                    "compare"
                    "learn"
                    "solve --tau 0.1"
                    $"""export --output {scratch.Path "t.csv"}"""
                ] do
                expectRefused ((words call).Head :: tiger :: (words call).Tail) [ "E456"; "hidden" ]

            expectMentions
                [ "PomdpFile" ]
                (Expect.throwsC
                    (fun () -> let file = ModelFile.Load tiger in file.Process.Solve file.Objective |> ignore)
                    _.Message)

            expectMentions [ "E456" ] (ecrmWithInput ":value tiger=left\n" [ "repl"; tiger ]).Error
        }

        test "a search that is out of time gives both bounds" {
            let answer = jsonExiting 3 [ "solve"; tiger; "--seconds"; "1e-9" ]
            expectAtMost (number "value" answer) byTwo "the value"
            expectAtMost byTwo (number "bound" answer) "the optimum"
        }

        test "an interrupt stops a search with the best so far, and its progress shows both bounds" {
            let stop, heard = Diagnostics.SoftStop(), ResizeArray<string>()

            let progress = {
                new IProgress<WorkProgress> with
                    member _.Report(now) =
                        if now.Detail.Contains "none beats" then
                            heard.Add now.Detail
                            stop.TryRequest() |> ignore
            }

            let rule =
                Studies.PomdpStudy.RuleFor(SolveOptions(), false, fun () -> stop.IsRequested)

            let problem = Hidden.PomdpProblem(exampleModel "tiger", Work(Progress = progress))
            let found = stop.Listening(fun () -> PomdpSolution.Of(problem, rule))
            Expect.equal (heard.Count, found.Converged) (1, false) "one report, and then the stop"
            Expect.isTrue (found.Value < byTwo && byTwo < found.Bound) "the bounds"
        }

        test "sweep, sensitivity and verify go by what can be seen" {
            use scratch = new Repository.Scratch()
            let swept = ecrm [ "sweep"; withRule scratch; "--vary"; "hearing=0.5,0.85" ]
            // Without a hint, it is best to listen for ever.
            expectMentions [ "0.5      -20 "; "0.85     19.3714" ] swept.Out

            let ran =
                ecrm [ "sensitivity"; tiger; "--range"; "hearing=0.8:0.86"; "--samples"; "4" ]

            expectMentions [ "stays best for `hearing` from 0.83" ] ran.Out
            Expect.isTrue ((json [ "verify"; bearing ])["passed"] |> _.GetValue<bool>()) "the checks"
        }

        test "the REPL gives the belief after a history" {
            let ran =
                ecrmWithInput
                    ":belief listen: left then listen: left\n:belief listen: up\n:solve --horizon 1\n:policy\n"
                    [ "repl"; tiger ]

            expectMentions [ "96.98%  tiger=left"; "open(left)" ] ran.Out
            expectMentions [ "`up` cannot be seen" ] ran.Error
        }
    ]
