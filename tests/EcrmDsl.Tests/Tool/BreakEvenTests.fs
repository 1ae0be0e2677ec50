/// What ends the stretch in which today's policy stays best, and against what the value of information is measured.
module internal EcrmDsl.Tests.BreakEvenTests

open Expecto

let private withFile (name: string) (contents: string) (job: (string -> string list) -> unit) =
    use scratch = new Repository.Scratch()
    let path = scratch.Write(name, contents)
    job (fun options -> [ "sensitivity"; path ] @ words options)

let private oneDecision (parameter: string) (actions: string) =
    withFile "m.ecrm" $"param {parameter}\nhorizon 1\nstate s in 0..0\n{actions}"

let private limits (call: string list) =
    let swing = (json call).["parameters"].[0]
    text "limit_low" swing, text "limit_high" swing

/// The screen without its line breaks.
let private said (call: string list) =
    String.concat " " (words ((ecrm call).Out.Replace('\n', ' ')))

[<Tests>]
let tests =
    testList "break-even points" [
        for question in
            [
                ""
                "--discount 0.999"
                "--discount 1"
                "--lambda 0.5"
                "--radius 0.1"
                "--horizon 5"
            ] do
            test $"a model with one action has none, also where its amounts pass through 0: {question}" {
                for scale in [ "1"; "1e9"; "1e-6" ] do
                    withFile
                        "m.ecrm"
                        ("param w = 1.0 in -3..6\ndiscount 0.9\nstate s in 0..1\nstart s = 0\nterminal when s == 1\n"
                         + $"action only {{ k ~ categorical([0.6, 0.4]); cost {scale} * w * [3, 2][k]; next s = [1, 0][k] }}")
                        (fun call ->
                            let swing = (json (call $"--samples 0 {question}")).["parameters"].[0]
                            Expect.equal (number "holds_from" swing, number "holds_to" swing) (-3.0, 6.0) scale)
            }

        test "a range is rounded inwards" {
            let actions =
                "action own { cost 0 }\naction low { cost p - 2.341 }\naction high { cost 7.669 - p }"

            oneDecision "p = 5.0 in 1..9" actions (fun call ->
                expectMentions [ "from 2.35 to 7.66" ] (said (call "--samples 0")))
        }

        test "the edge of a valid model is called that" {
            let good = "action good { k ~ {1: p - 0.2, 2: rest}; cost k }\n"

            oneDecision "p = 0.3 in 0.1..0.5" (good + "action bad { cost 50 }") (fun call ->
                Expect.equal (limits (call "--samples 0")) ("invalid_model", "end_of_range") "the limits"

                expectMentions
                    [
                        "over the whole valid range of `p`. `p` makes no valid model below 0.2."
                        "wherever valid"
                    ]
                    (said (call "--samples 0")))

            oneDecision "p = 0.3 in 0.1..0.5" (good + "action rival { cost 3.2 - 3.5 * p }") (fun call ->
                Expect.equal (limits (call "--samples 0")) ("invalid_model", "break_even") "the limits"
                expectMentions [ "for `p` up to 0.4. `p` makes no valid model below 0.2." ] (said (call "--samples 0")))
        }

        test "a single value without a model does not hide the break-even point beyond it" {
            oneDecision "x = 1.0 in -3..1" "action a { cost x / x }\naction b { cost 3.25 + x }" (fun call ->
                let swing = (json (call "--samples 0")).["parameters"].[0]
                expectWithin 1e-3 (number "holds_from" swing) -2.25 "the break-even point")
        }

        test "a policy that cannot be followed does not break even, and another baseline is named" {
            oneDecision
                "x = 1.0 in 0..4"
                "action cheap when x < 3 { cost 1 }\naction dear { cost 5 }\npolicy careful = dear"
                (fun call ->
                    Expect.equal (limits (call "--samples 0")) ("end_of_range", "cannot_be_followed") "the limits"
                    let samples = (json (call "--samples 200")).["samples"]
                    let followed = number "chance_followed" samples["policies"].[0]
                    Expect.equal (text "evpi_baseline" samples) "careful" "the baseline"
                    expectWithin 1e-9 (number "evpi" samples) (4.0 * followed) "the value of information"
                    expectMentions [ "against always following the policy `careful`" ] (said (call "--samples 200"))
                    expectMentions [ "W473" ] (ecrm (call "--samples 200")).Error)
        }

        test "the logged behaviour is no baseline where a drawn log lacks today's action" {
            withFile "log.csv" "state,action,next,cost,count\na,rare,a,1,1\na,usual,a,5,50" (fun call ->
                let call = call "--log --horizon 1 --resample --samples 300"
                let samples = (json call).["samples"]
                let followed = number "chance_followed" samples["policies"].[0]
                expectWithin 0.09 followed (1.0 - (50.0 / 51.0) ** 51.0) "the chance that the rare step is drawn"
                Expect.equal (samples["evpi"], samples["evpi_baseline"]) (null, null) "the value of information"
                Expect.equal (number "mean_loss" samples) 0.0 "the loss where it can be followed"
                expectMentions [ "W473"; "has no figure" ] (ecrm call).Error)
        }
    ]
